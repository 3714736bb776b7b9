"""Feynman rules of a spin-2 field h that couples as -c h_{mu nu} T^{mu nu}, so that c is the usual kappa / 2.

They are those of Han, Lykken and Zhang, hep-ph/9811350, without gauge-fixing terms, and follow the conventions of
`bsmgen.model.rules`. The rules for bosons are derived here: in the flat-space rule, the volume element becomes
1 + c h and each inverse metric g - 2 c h.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from bsmgen.model.particle import Particle
from bsmgen.model.rules import Chirality, Options, chiral, ffv, rule, vvv
from bsmgen.model.structures import SCALAR_CURRENTS, VECTOR_CURRENTS, three_vector
from bsmgen.model.vertex import Vertex

# A sign and scalar products, such as "+ p1.e2 p2.e1", of the momenta p and polarisations e of the legs.
Monomials = Sequence[str]

PROJECTORS = ("Identity", "ProjM", "ProjP")
_VARIED_CURRENT = (
    "(Metric(1004,2004)*Gamma(3,1,-1)-(Metric(1004,3)*Gamma(2004,1,-1)+Metric(2004,3)*Gamma(1004,1,-1))/2)"
)
YANG_MILLS = ("+ p1.e3 e1.e2", "- p2.e3 e1.e2", "+ p2.e1 e2.e3", "- p3.e1 e2.e3", "+ p3.e2 e1.e3", "- p1.e2 e1.e3")


def sst(scalar: Particle, tensor: Particle, c: float, **options: Unpack[Options]) -> Vertex:
    """-i c [(m^2 + p1.p2) g_{mu nu} - p1_mu p2_nu - p1_nu p2_mu]."""
    couplings = {_varied(["- p1.p2"], 3): c, _varied(["-"], 3): c * scalar.mass**2}
    return rule((scalar.anti, scalar, tensor), couplings, **options)


def vvt(vector: Particle, tensor: Particle, c: float, **options: Unpack[Options]) -> Vertex:
    """-i c [(m^2 + p1.p2) C_{mu nu, rho sigma} + D_{mu nu, rho sigma}]."""
    couplings = {_varied(["+ p1.p2 e1.e2", "- p1.e2 p2.e1"], 3): c, _varied(["+ e1.e2"], 3): c * vector.mass**2}
    return rule((vector.anti, vector, tensor), couplings, **options)


def fft(
    fermion: Particle,
    tensor: Particle,
    c: float,
    *,
    left: Chirality = None,
    right: Chirality = None,
    **options: Unpack[Options],
) -> Vertex:
    """-(i c / 4) fbar [(gamma_mu k_nu + gamma_nu k_mu - 2 g_{mu nu} kslash) (left P_L + right P_R) + 4 g_{mu nu} m] f.

    k is p2 - p1.
    """
    kinetic = (
        "(Gamma(1003,1,-1)*(P(2003,2)-P(2003,1))+Gamma(2003,1,-1)*(P(1003,2)-P(1003,1))"
        "-2*Metric(1003,2003)*Gamma(-2,1,-1)*(P(-2,2)-P(-2,1)))"
    )
    couplings = chiral([f"{kinetic}*{matrix}(-1,2)" for matrix in PROJECTORS], -c / 4, left, right)
    couplings["Metric(1003,2003)*Identity(1,2)"] = -c * fermion.signed_mass
    return rule((fermion.anti, fermion, tensor), couplings, **options)


def ffvt(
    f1: Particle,
    f2: Particle,
    vector: Particle,
    tensor: Particle,
    g: complex,
    c: float,
    *,
    left: Chirality = None,
    right: Chirality = None,
    **options: Unpack[Options],
) -> Vertex:
    """-(i g c / 2) f1bar (C_{mu nu, rho sigma} - g_{mu nu} g_{rho sigma}) gamma^sigma (left P_L + right P_R) f2."""
    return with_tensor(ffv(f1, f2, vector, g, left=left, right=right, **options), tensor, c)


def vvvt(
    v1: Particle, v2: Particle, v3: Particle, tensor: Particle, g: complex, c: float, **options: Unpack[Options]
) -> Vertex:
    """-i g c [C_{mu nu, rho sigma} (p1 - p2)_lambda + cyclic + F_{mu nu, rho sigma lambda}]."""
    return with_tensor(vvv(v1, v2, v3, g, **options), tensor, c)


def with_tensor(vertex: Vertex, tensor: Particle, c: float) -> Vertex:
    """The contact rule that joins the tensor to any rule of the Standard Model. It adds one order of NP."""
    terms = (
        replace(
            term,
            coupling=c * term.coupling,
            lorentz=_contact(term.lorentz, len(vertex.particles) + 1),
            orders=dict(Counter(term.orders) + Counter(NP=1)),
        )
        for term in vertex.terms
    )
    return replace(vertex, particles=(*vertex.particles, tensor), terms=tuple(terms))


def _varied(monomials: Monomials, leg: int) -> str:
    """The part linear in c h, the field of the given leg, of a flat-space rule."""
    mu, nu = 1000 + leg, 2000 + leg
    text = ""
    for monomial in monomials:
        sign, *products = monomial.split()
        pairs = [product.split(".") for product in products]
        flat = [_product(a, b) for a, b in pairs]
        parts = ["*".join([f"Metric({mu},{nu})", *flat])]
        for k, (a, b) in enumerate(pairs):
            varied = f"({_component(a, mu)}*{_component(b, nu)}+{_component(a, nu)}*{_component(b, mu)})"
            parts.append("*".join([varied, *flat[:k], *flat[k + 1 :]]))
        text += f"{sign}({'-'.join(parts)})"
    return text.removeprefix("+")


def _component(vector: str, index: int) -> str:
    return f"{'P' if vector[0] == 'p' else 'Metric'}({index},{vector[1:]})"


def _product(a: str, b: str) -> str:
    return _component(a, int(b[1:])) if b[0] == "e" else f"{_component(a, -1)}*{_component(b, -1)}"


def _contact(structure: str, leg: int) -> str:
    if structure in VECTOR_CURRENTS:
        return f"{_VARIED_CURRENT}*{PROJECTORS[VECTOR_CURRENTS.index(structure)]}(-1,2)"
    if structure in SCALAR_CURRENTS:
        return f"{_varied(['+'], leg)}*{structure}"
    return _varied(YANG_MILLS if structure == three_vector(1, 2, 3) else _monomials(structure), leg)


def _monomials(structure: str) -> Monomials:
    """A structure that is 1, or a sum of whole multiples of products of metrics."""
    monomials = []
    for sign, body in re.findall(r"([-+]?)([^-+]+)", structure):
        if not re.fullmatch(r"(\d\*)?Metric\(\d,\d\)(\*Metric\(\d,\d\))?|1", body):
            raise ValueError(f"no contact rule with a tensor is known for the structure {structure}")
        products = [f"e{a}.e{b}" for a, b in re.findall(r"\((\d),(\d)\)", body)]
        monomials += [" ".join([sign or "+", *products])] * (int(body[0]) if body[0].isdigit() else 1)
    return monomials
