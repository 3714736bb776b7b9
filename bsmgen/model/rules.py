"""Feynman rules by name: the vertex types of Gigg and Richardson, hep-ph/0703199, appendix A.

Each function returns a `Vertex`. All momenta are incoming. A boson is listed as the particle that the vertex absorbs;
a pair of fermions `f1, f2` stands for the bilinear f1bar ... f2, in which either may be an antiparticle. `left` and
`right` multiply the chiral projectors: give neither for no projector, or one for that chirality alone.
The signs fit the covariant derivative d - i g A. Spin 2 is in `bsmgen.model.tensor_rules`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypedDict, Unpack

from bsmgen.model.particle import Particle
from bsmgen.model.structures import (
    SCALAR_CURRENTS,
    VECTOR_CURRENTS,
    VSS,
    VVS,
    conjugate_colour,
    conjugate_lorentz,
    only_colour,
    three_vector,
)
from bsmgen.model.vertex import Term, Vertex

Chirality = complex | None


class Options(TypedDict, total=False):
    """The keywords that every rule takes.

    `colour` is needed only where the legs form several singlets; three octets with a vector boson get -i f.
    `orders` defaults to one order of QCD for each gluon and QED for the rest, the number of legs less two in all.
    `strong_power` defaults to the order of QCD.
    """

    colour: str
    orders: Mapping[str, int]
    strong_power: int
    effective: bool


def rule(particles: Sequence[Particle], couplings: Mapping[str, complex], **options: Unpack[Options]) -> Vertex:
    """Any rule: i times the sum of the Lorentz structures, each times its coupling. See `Term` for their spelling."""
    if unknown := options.keys() - Options.__optional_keys__:
        raise TypeError(f"a Feynman rule takes no keyword '{unknown.pop()}'")
    if sum(particle.three_charge for particle in particles):
        raise ValueError(f"the vertex that absorbs {' '.join(map(str, particles))} does not conserve charge")
    factor, colour = (1, options["colour"]) if "colour" in options else only_colour(particles)
    orders = options["orders"] if "orders" in options else _usual_orders(particles)
    power = options.get("strong_power", orders.get("QCD", 0))
    terms = (Term(complex(1j * factor * c), lorentz, colour, orders, power) for lorentz, c in couplings.items() if c)
    return Vertex(tuple(particles), tuple(terms), options.get("effective", False))


def chiral(structures: Sequence[str], c: complex, left: Chirality, right: Chirality) -> dict[str, complex]:
    """The couplings of a bilinear, given its structure with no projector, with P_L and with P_R."""
    if left is None and right is None:
        return {structures[0]: c}
    left, right = left or 0, right or 0
    return {structures[0]: c * left} if left == right else {structures[1]: c * left, structures[2]: c * right}


def ffs(
    f1: Particle,
    f2: Particle,
    scalar: Particle,
    c: complex = 1,
    *,
    left: Chirality = None,
    right: Chirality = None,
    **options: Unpack[Options],
) -> Vertex:
    """i c f1bar (left P_L + right P_R) f2 S."""
    return rule((f1.anti, f2, scalar), chiral(SCALAR_CURRENTS, c, left, right), **options)


def ffv(
    f1: Particle,
    f2: Particle,
    vector: Particle,
    c: complex = 1,
    *,
    left: Chirality = None,
    right: Chirality = None,
    **options: Unpack[Options],
) -> Vertex:
    """i c f1bar gamma^mu (left P_L + right P_R) f2 V_mu."""
    return rule((f1.anti, f2, vector), chiral(VECTOR_CURRENTS, c, left, right), **options)


def dipole(
    f1: Particle,
    f2: Particle,
    vector: Particle,
    c: complex = 1,
    *,
    left: Chirality = None,
    right: Chirality = None,
    **options: Unpack[Options],
) -> Vertex:
    """(i c / 2) f1bar sigma^{mu nu} (left P_L + right P_R) f2 (d_mu V_nu - d_nu V_mu)."""
    structures = [
        f"P(-1,3)*Gamma(-1,1,-2)*Gamma(3,-2,-3)*{matrix}(-3,2)-P(3,3)*{matrix}(1,2)"
        for matrix in ("Identity", "ProjM", "ProjP")
    ]
    return rule((f1.anti, f2, vector), chiral(structures, c, left, right), **options)


def sss(s1: Particle, s2: Particle, s3: Particle, c: complex, **options: Unpack[Options]) -> Vertex:
    """i c."""
    return rule((s1, s2, s3), {"1": c}, **options)


def ssss(s1: Particle, s2: Particle, s3: Particle, s4: Particle, c: complex, **options: Unpack[Options]) -> Vertex:
    """i c."""
    return rule((s1, s2, s3, s4), {"1": c}, **options)


def vss(vector: Particle, s2: Particle, s3: Particle, c: complex, **options: Unpack[Options]) -> Vertex:
    """-i c (p2 - p3)^mu. A scalar s of charge q has `vss(photon, s.anti, s, e * q)`."""
    return rule((vector, s2, s3), {VSS: c}, **options)


def vvs(v1: Particle, v2: Particle, scalar: Particle, c: complex, **options: Unpack[Options]) -> Vertex:
    """i c g^{mu nu}."""
    return rule((v1, v2, scalar), {VVS: c}, **options)


def vvss(v1: Particle, v2: Particle, s3: Particle, s4: Particle, c: complex, **options: Unpack[Options]) -> Vertex:
    """i c g^{mu nu}."""
    return rule((v1, v2, s3, s4), {VVS: c}, **options)


def vvv(v1: Particle, v2: Particle, v3: Particle, c: complex, **options: Unpack[Options]) -> Vertex:
    """i c [(p1 - p2)^rho g^{mu nu} + (p2 - p3)^mu g^{nu rho} + (p3 - p1)^nu g^{rho mu}].

    A vector boson w of charge q has `vvv(photon, w.anti, w, e * q)`.
    """
    return rule((v1, v2, v3), {three_vector(1, 2, 3): c}, **options)


def vvvv(v1: Particle, v2: Particle, v3: Particle, v4: Particle, c: complex, **options: Unpack[Options]) -> Vertex:
    """i c [2 g^{12} g^{34} - g^{13} g^{24} - g^{14} g^{23}]; for four octets, the Yang-Mills rule with c = g^2."""
    legs = (v1, v2, v3, v4)
    if any(leg.colour != 8 for leg in legs) or "colour" in options:
        return rule(legs, {"2*Metric(1,2)*Metric(3,4)-Metric(1,3)*Metric(2,4)-Metric(1,4)*Metric(2,3)": c}, **options)
    parts = []
    for i, j, k in ((2, 3, 4), (3, 2, 4), (4, 2, 3)):
        options["colour"] = f"f(-1,1,{i})*f(-1,{j},{k})"
        parts.append(rule(legs, {f"Metric(1,{k})*Metric({i},{j})-Metric(1,{j})*Metric({i},{k})": c}, **options))
    return added(parts)


def svv(
    scalar: Particle,
    v2: Particle,
    v3: Particle,
    c: complex = 1,
    *,
    a00: complex = 0,
    a22: complex = 0,
    a23: complex = 0,
    a32: complex = 0,
    a33: complex = 0,
    dot: complex = 0,
    epsilon: complex = 0,
    **options: Unpack[Options],
) -> Vertex:
    """The general rule for a scalar and two vector bosons, v2 with the index mu and v3 with nu:

    i c [(a00 + dot p2.p3) g^{mu nu} + sum over i, j of aij pi^mu pj^nu + epsilon eps^{mu nu a b} p2_a p3_b].
    """
    couplings = {
        "Metric(2,3)": a00,
        "P(-1,2)*P(-1,3)*Metric(2,3)": dot,
        "P(2,2)*P(3,2)": a22,
        "P(2,2)*P(3,3)": a23,
        "P(2,3)*P(3,2)": a32,
        "P(2,3)*P(3,3)": a33,
        "Epsilon(2,3,-1,-2)*P(-1,2)*P(-2,3)": epsilon,
    }
    return rule((scalar, v2, v3), {structure: c * a for structure, a in couplings.items()}, **options)


def gauge_rules(particle: Particle, photon: Particle, e: float, gluon: Particle, g_s: float) -> Iterator[Vertex]:
    """All the couplings to photons and gluons of a scalar or a spin-1/2 particle, from its charge and colour."""
    if particle.spin > 2:
        raise ValueError(f"{particle} is neither a scalar nor of spin 1/2: write out its gauge couplings")
    if particle.colour < 0:
        particle = particle.anti
    charges = {photon: e * particle.charge, gluon: g_s * (particle.colour != 1)}
    for boson, charge in charges.items():
        if charge and particle.is_fermion:
            yield ffv(particle, particle, boson, charge)
        elif charge:
            yield vss(boson, particle.anti, particle, charge)
    if particle.is_fermion:
        return
    pair = (particle.anti, particle)
    if charges[photon]:
        yield vvss(photon, photon, *pair, 2 * charges[photon] ** 2)
    if charges[photon] and charges[gluon]:
        yield vvss(gluon, photon, *pair, 2 * charges[photon] * g_s)
    if charges[gluon]:
        generator, sign = {3: ("T", 1), 6: ("T6", 1), 8: ("f", -1)}[particle.colour]
        orderings = (f"{generator}({a},3,-1)*{generator}({b},-1,4)" for a, b in ((1, 2), (2, 1)))
        yield added([vvss(gluon, gluon, *pair, sign * g_s**2, colour=colour) for colour in orderings])


def added(vertices: Sequence[Vertex]) -> Vertex:
    """The sum of rules that have the same legs in the same order."""
    if any(vertex.particles != vertices[0].particles for vertex in vertices):
        raise ValueError("only rules with the same legs can be added")
    return replace(vertices[0], terms=tuple(term for vertex in vertices for term in vertex.terms))


def with_conjugates(*vertices: Vertex) -> Iterator[Vertex]:
    """Each rule and its hermitian conjugate: the "+ h.c." of a Lagrangian."""
    for vertex in vertices:
        yield vertex
        yield _conjugate(vertex)


def _conjugate(vertex: Vertex) -> Vertex:
    # The two fermions of each pair change places, so that the barred one still comes first.
    fermions = [leg for leg, particle in enumerate(vertex.particles, 1) if particle.is_fermion]
    new_leg = dict(zip(fermions[::2] + fermions[1::2], fermions[1::2] + fermions[::2], strict=True))
    particles = tuple(vertex.particles[new_leg.get(leg, leg) - 1].anti for leg in range(1, len(vertex.particles) + 1))
    terms = tuple(
        replace(
            term,
            coupling=-term.coupling.conjugate(),
            lorentz=conjugate_lorentz(term.lorentz, new_leg),
            colour=conjugate_colour(term.colour, new_leg),
        )
        for term in vertex.terms
    )
    return replace(vertex, particles=particles, terms=terms)


def _usual_orders(particles: Iterable[Particle]) -> dict[str, int]:
    is_gluon = [particle.colour == 8 and particle.spin == 3 and not particle.mass for particle in particles]
    strong = min(sum(is_gluon), len(is_gluon) - 2)
    return {name: order for name, order in (("QCD", strong), ("QED", len(is_gluon) - 2 - strong)) if order}
