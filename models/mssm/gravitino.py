"""The gravitino and its couplings to the supercurrent (Moroi, hep-ph/9503210).

On its mass shell gamma^mu psi_mu vanishes, which leaves, with M the reduced Planck mass,

    M L = -sqrt(2) (D_mu phi)^dagger psibar^mu P_L chi + psibar^mu gamma^nu P_L lambda F_{mu nu} + h.c.

In this form no large terms cancel, however light the gravitino. It must not be an internal line.
"""

import logging
import math
from collections.abc import Iterator

from bsmgen.errors import InputError
from bsmgen.model.particle import Particle
from bsmgen.model.rules import added, chiral, rule
from bsmgen.model.vertex import Vertex

from .algebra import Monomial, both_chiralities, total
from .fields import ROOT_2, Fields
from .spectrum import GRAVITINO, Spectrum

log = logging.getLogger(__name__)

PLANCK_MASS = 2.435e18
GAUGE_MEDIATION = 2
# In GeV, for a gravitino that the file calls massless. Its couplings grow without bound as its mass falls.
STAND_IN_MASS = 1e-9

# The gravitino is leg 1 and its partner in the bilinear leg 2; {} is the projector.
TO_SCALAR = "P(1,3)*{}(1,2)"
TO_VECTOR = "Metric(1,3)*{}(1,2)"
TO_FIELD_STRENGTH = "(P(1,3)*Gamma(3,1,-1)-Metric(1,3)*P(-2,3)*Gamma(-2,1,-1))*{}(-1,2)"
TO_TWO_VECTORS = "(Metric(1,3)*Gamma(4,1,-1)-Metric(1,4)*Gamma(3,1,-1))*{}(-1,2)"


def find_gravitino(spectrum: Spectrum) -> Particle | None:
    """The gravitino, if the file gives its mass, is of gauge mediation, or names it in a decay."""
    inputs, slha = spectrum.inputs, spectrum.slha
    mass = abs(inputs.mass(GRAVITINO, 0))
    if not mass and GRAVITINO in inputs.card_masses:
        raise InputError(f"{inputs.card_masses[GRAVITINO]}: must be above 0, as it sets the couplings; 1 eV is 1e-9")
    if not mass and slha.get("MODSEL", 1) == GAUGE_MEDIATION and slha.get("MINPAR", 1) and slha.get("MINPAR", 2):
        f_term = slha.require("MINPAR", 1) * slha.require("MINPAR", 2) * inputs.entry("MINPAR", 6, default=1)
        mass = abs(f_term) / (math.sqrt(3) * PLANCK_MASS)
        log.info(f"{inputs.locate('MINPAR')}: the gravitino's mass is taken from these inputs as {mass:.4g} GeV")
    mass = mass or _mass_from_decays(spectrum)
    return gravitino_of(mass) if mass else None


def gravitino_of(mass: float) -> Particle:
    why = "its couplings are those of a gravitino on its mass shell"
    return Particle(GRAVITINO, "~Gravitino", spin=4, signed_mass=mass, aliases=("~G", "grv", "gld"), unsupported=why)


def _mass_from_decays(spectrum: Spectrum) -> float:
    """From the likeliest decay to a gravitino and a massless or light partner; 0 if the file names no gravitino."""
    slha, sm = spectrum.slha, spectrum.sm
    rows = [
        (table, row) for table in slha.decays.values() for row in table.rows if GRAVITINO in row.products and row.br
    ]
    # The width of each pair of partners, in units of m^5 / (48 pi M^2 m_gravitino^2).
    strengths = {(spectrum.gluino, sm.gluon): 1.0}
    strengths |= {(state, f): 1.0 for f, states in spectrum.sfermions.items() for state, _, _ in states}
    for neutralino, (bino, wino, *_) in zip(spectrum.neutralinos, spectrum.n, strict=True):
        strengths[neutralino, sm.photon] = abs(bino * sm.cos_w + wino * sm.sin_w) ** 2
    for table, row in sorted(rows, key=lambda entry: -abs(entry[1].br)):
        for (parent, partner), strength in strengths.items():
            is_this_mode = abs(table.pid) == parent.pid and sorted(map(abs, row.products)) == [partner.pid, GRAVITINO]
            if is_this_mode and table.width and strength and parent.mass > partner.mass:
                unit = strength * parent.mass**5 * (1 - (partner.mass / parent.mass) ** 2) ** 4 / (48 * math.pi)
                mass = math.sqrt(unit / abs(table.width * row.br)) / PLANCK_MASS
                say = log.info if slha.get("MASS", GRAVITINO) is None else log.warning
                say(f"{slha.source}:{row.line}: the gravitino's mass is taken from this width as {mass:.4g} GeV")
                return mass
    if not rows:
        return 0
    log.warning(
        f"{slha.source}:{rows[0][1].line}: this decay has a gravitino, but MASS {GRAVITINO} is 0 or missing. It is "
        f"given {STAND_IN_MASS:g} GeV, which matters only to the widths that are computed"
    )
    return STAND_IN_MASS


def gravitino_rules(spectrum: Spectrum, fields: Fields, gravitino: Particle) -> Iterator[Vertex]:
    sm = spectrum.sm
    members = [member for multiplet in fields.multiplets for member in multiplet.members]
    matter = -ROOT_2 * total(member.fermion * member.scalar.dagger for member in members).where(lambda m: len(m) == 2)
    elements = fields.elements(fields.connection)
    gauged = -1j * ROOT_2 * total(row.fermion * (a * column.scalar).dagger for row, a, column in elements)

    winos, bosons = fields.gauginos.isospin_matrix, fields.gauge_bosons.isospin_matrix
    linear = fields.gauginos.b * fields.gauge_bosons.b + fields.gauginos.octet * fields.gauge_bosons.octet
    linear += 2 * total(winos[i, j] * bosons[j, i] for i, j in winos)
    commutator = -2j * sm.g * total(winos[i, j] * bosons[j, k] * bosons[k, i] for i, j in winos for k in (0, 1))

    # A derivative is -i times the momentum. Reversing the fermion flow turns gamma P_L into -gamma P_R.
    parts: dict[Monomial, list[Vertex]] = {}
    for structure, left, right in (
        (TO_SCALAR, (-1j * matter).collected(), (-1j * matter.dagger).collected()),
        (TO_VECTOR, gauged.collected(), gauged.dagger.collected()),
        (TO_FIELD_STRENGTH, (-1j * linear).collected(), (1j * linear.dagger).collected()),
        (TO_TWO_VECTORS, commutator.antisymmetrised(1), (-1 * commutator.dagger).antisymmetrised(1)),
    ):
        for legs, c_left, c_right in both_chiralities(left, right):
            parts.setdefault(legs, []).append(_rule(gravitino, legs, structure, c_left, c_right))
    yield from map(added, parts.values())
    # The colour that is filled in is -i f.
    yield _rule(gravitino, (spectrum.gluino, sm.gluon, sm.gluon), TO_TWO_VECTORS, 1j * sm.g_s, -1j * sm.g_s)


def _rule(gravitino: Particle, legs: Monomial, structure: str, left: complex, right: complex) -> Vertex:
    structures = [structure.format(matrix) for matrix in ("Identity", "ProjM", "ProjP")]
    orders = {"NP": 1}
    if len(legs) == 3:
        orders["QCD" if any(leg.colour == 8 for leg in legs) else "QED"] = 1
    return rule((gravitino, *legs), chiral(structures, 1 / PLANCK_MASS, left, right), orders=orders, effective=True)
