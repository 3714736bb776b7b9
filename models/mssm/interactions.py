"""The tree rules of the MSSM beyond the gauge sector of the Standard Model, read off its Lagrangian.

The Lagrangian is that of Martin, hep-ph/9709356, sections 3 and 6.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

from bsmgen.model.rules import added, ffs, ffv, rule, vss
from bsmgen.model.structures import VVS
from bsmgen.model.vertex import Vertex

from .algebra import Monomial, Polynomial, both_chiralities, in_order, total
from .fields import ROOT_2, Fields, Superfield
from .spectrum import Spectrum

# Four squarks, as two pairs that are both singlets or both octets: paired as the legs come, and crossed.
SINGLET_PAIRS = ("Identity(1,2)*Identity(3,4)", "Identity(1,4)*Identity(3,2)")
OCTET_PAIRS = ("T(-1,1,2)*T(-1,3,4)", "T(-1,1,4)*T(-1,3,2)")


def tree_rules(spectrum: Spectrum, fields: Fields) -> Iterator[Vertex]:
    # Photons and gluons couple by the exact charges, however few digits the mixing matrices have.
    for particle in spectrum.new_particles:
        yield from spectrum.sm.gauge_rules(particle)
    yield from _weak_fermion_rules(spectrum, fields)
    yield from _weak_scalar_rules(fields)
    yield from _yukawa_rules(spectrum, fields)
    yield from _scalar_rules(spectrum, fields)


def _has_w_or_z(monomial: Monomial) -> bool:
    return any(particle.spin == 3 and particle.mass for particle in monomial)


def _weak_fermion_rules(spectrum: Spectrum, fields: Fields) -> Iterator[Vertex]:
    """psi^dagger sigmabar^mu A_mu psi for higgsinos, and 2 Tr(lambda^dagger sigmabar^mu [A_mu, lambda]) for winos."""
    winos, bosons = fields.gauginos.isospin_matrix, fields.connection.isospin_matrix
    current = total(row.fermion.dagger * column.fermion * a for row, a, column in fields.elements(fields.connection))
    for (i, j), wino in winos.items():
        current += 2 * wino.dagger * total(winos[k, j] * bosons[i, k] - winos[i, k] * bosons[k, j] for k in (0, 1))
    current = current.where(lambda m: _has_w_or_z(m) and abs(m[0].pid) not in spectrum.sm.fermions)
    # Reversing the fermion flow turns gamma^mu P_L into -gamma^mu P_R.
    for legs, left, right in both_chiralities(current.collected(), (-1 * current.swapped(0)).collected()):
        if in_order(legs, 0):
            yield ffv(legs[0].anti, legs[1], legs[2], left=left, right=right)


def _weak_scalar_rules(fields: Fields) -> Iterator[Vertex]:
    """|(d - i A) phi|^2."""
    currents = []
    moved: dict[Superfield, Polynomial] = defaultdict(Polynomial)
    for row, a, column in fields.elements(fields.connection):
        currents.append(a * row.scalar.dagger * column.scalar)
        moved[row] += a * column.scalar
    current = total(currents).where(lambda m: len(m) == 3 and _has_w_or_z(m))
    for (vector, s2, s3), c in current.antisymmetrised(1).items():
        yield vss(vector, s2, s3, c)
    merged = (Polynomial(part.collected().items()) for part in moved.values())
    seagulls = total(part.dagger * part for part in merged).where(lambda m: len(m) > 2 and _has_w_or_z(m))
    for legs, c in seagulls.derivatives().items():
        yield rule(legs, {VVS: c})


def _yukawa_rules(spectrum: Spectrum, fields: Fields) -> Iterator[Vertex]:
    """-sqrt(2) phi^dagger lambda psi - W_ij psi_i psi_j / 2, and their conjugates."""
    sm = spectrum.sm
    gauginos = fields.gauginos.times(*spectrum.gaugino_couplings, sm.g_s)
    terms = []
    for row, gaugino, column in fields.elements(gauginos):
        strength = spectrum.higgsino_coupling if row in fields.higgs_superfields else 1
        terms.append(-ROOT_2 * strength * row.scalar.dagger * gaugino * column.fermion)
    for f in fields.conjugate:
        for sign, a, b, higgs in fields.yukawa_terms(f):
            terms.append(
                -sign * spectrum.yukawas.get(f, 0) * (a.scalar * b.fermion + a.fermion * b.scalar) * higgs.fermion
            )
            # Each Higgs boson sees the Yukawa coupling at its own mass.
            bosons = Polynomial((m, c * sm.higgs_mass_term(f, m[0])) for m, c in higgs.scalar.terms if m)
            terms.append(-sign / spectrum.vev(f) * a.fermion * b.fermion * bosons)
    left_handed = total(terms).where(lambda m: len(m) == 3)
    for legs, left, right in both_chiralities(left_handed.derivatives(), left_handed.dagger.derivatives()):
        order = "QCD" if spectrum.gluino in legs else "QED"
        yield ffs(legs[0].anti, legs[1], legs[2], left=left, right=right, orders={order: 1})


def _scalar_rules(spectrum: Spectrum, fields: Fields) -> Iterator[Vertex]:
    potential = _f_terms(spectrum, fields) + _d_terms(spectrum, fields) + _soft_terms(spectrum, fields)
    if spectrum.sm.running:
        potential += _top_loop_term(spectrum, fields)
    for legs, c in potential.where(lambda m: len(m) > 2 and not _is_four_squarks(m)).derivatives().items():
        yield rule(legs, {"1": -c})

    squarks = (m.triality * s.scalar.dagger * s.scalar for m in fields.multiplets for s in m.members)
    octet = _merged(total(squarks))
    parts: dict[Monomial, list[Vertex]] = defaultdict(list)
    for quartic, colours, order in (
        (potential.where(_is_four_squarks), SINGLET_PAIRS, "QED"),
        (spectrum.sm.g_s**2 / 2 * octet * octet, OCTET_PAIRS, "QCD"),
    ):
        for colour, paired in zip(colours, _pairings(quartic), strict=True):
            for legs, c in paired.collected().items():
                parts[legs].append(rule(legs, {"1": -c}, colour=colour, orders={order: 2}))
    yield from map(added, parts.values())


def _f_terms(spectrum: Spectrum, fields: Fields) -> Polynomial:
    """|dW / d phi|^2, with W = mu (Hu+ Hd- - Hu0 Hd0) and the Yukawa couplings."""
    gradient: dict[Superfield, Polynomial] = defaultdict(Polynomial)
    for sign, up, down in ((1, fields.up_charged, fields.down_charged), (-1, fields.up_neutral, fields.down_neutral)):
        gradient[up] += sign * spectrum.mu * down.scalar
        gradient[down] += sign * spectrum.mu * up.scalar
    for f, yukawa in spectrum.yukawas.items():
        for sign, a, b, c in fields.yukawa_terms(f):
            for varied, first, second in ((a, b, c), (b, a, c), (c, a, b)):
                gradient[varied] += sign * yukawa * first.scalar * second.scalar
    return total(part.dagger * part for part in gradient.values())


def _d_terms(spectrum: Spectrum, fields: Fields) -> Polynomial:
    """(g phi^dagger T phi)^2 / 2 for hypercharge and isospin."""
    sm = spectrum.sm
    doublets = [[member.scalar for member in m.members] for m in fields.multiplets if len(m.members) == 2]
    y = _merged(total(m.hypercharge * s.scalar.dagger * s.scalar for m in fields.multiplets for s in m.members))
    t3 = _merged(0.5 * total(upper.dagger * upper - lower.dagger * lower for upper, lower in doublets))
    raising = total(upper.dagger * lower for upper, lower in doublets)
    return (sm.e / sm.cos_w) ** 2 / 2 * y * y + sm.g**2 / 2 * (t3 * t3 + raising * raising.dagger)


def _soft_terms(spectrum: Spectrum, fields: Fields) -> Polynomial:
    cubic = total(
        sign * trilinear * a.scalar * b.scalar * higgs.scalar
        for f, trilinear in spectrum.trilinears.items()
        for sign, a, b, higgs in fields.yukawa_terms(f)
    )
    return cubic + cubic.dagger


def _top_loop_term(spectrum: Spectrum, fields: Fields) -> Polynomial:
    """The leading correction, a multiple of (Hu^dagger Hu)^2, of the size that the light Higgs boson's mass needs.

    The size follows from the light boson's eigenvalue equation, projected on the direction of the expectation value.
    """
    sm, alpha, beta = spectrum.sm, spectrum.alpha, spectrum.beta
    projected = sm.higgs.mass**2 * math.sin(beta - alpha) + sm.z.mass**2 * math.cos(2 * beta) * math.sin(alpha + beta)
    shift_of_mass_squared = projected / (math.sin(beta) * math.cos(alpha))
    square = total(part.scalar.dagger * part.scalar for part in (fields.up_neutral, fields.up_charged))
    return shift_of_mass_squared / (2 * (sm.vev * math.sin(beta)) ** 2) * square * square


def _is_four_squarks(monomial: Monomial) -> bool:
    return len(monomial) == 4 and all(particle.colour != 1 for particle in monomial)


def _merged(bilinear: Polynomial) -> Polynomial:
    """With equal products of two scalars summed."""
    return Polynomial(Polynomial((_antitriplet_first(m), c) for m, c in bilinear.terms).collected().items())


def _antitriplet_first(pair: Monomial) -> Monomial:
    return tuple(sorted(pair, key=lambda particle: (particle.colour, particle.pid)))


def _pairings(quartic: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The derivatives of products of two pairs of squarks, split into those paired as the legs come, and crossed."""
    straight, crossed = [], []
    for monomial, c in quartic.terms:
        pairs = [_antitriplet_first(monomial[:2]), _antitriplet_first(monomial[2:])]
        for first, second in permutations(pairs):
            if first[0].pid <= second[0].pid:
                if first[1].pid <= second[1].pid:
                    straight.append(((*first, *second), c))
                if second[1].pid <= first[1].pid:
                    crossed.append(((first[0], second[1], second[0], first[1]), c))
    return Polynomial(straight), Polynomial(crossed)
