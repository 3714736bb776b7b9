"""The resonances that process lines name: how the card's limits on modes act on them, and what to say of them."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from math import hypot, sqrt

from bsmgen.decays.notices import warn_if_not_perturbative
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import threshold
from bsmgen.errors import InputError
from bsmgen.inputs.settings.card import Card
from bsmgen.model.groups import ANY
from bsmgen.model.particle import Particle
from bsmgen.production.beams import Collider
from bsmgen.production.general.parts import Part
from bsmgen.production.subprocesses import Subprocess

_MINOR_SHARE = 0.01  # of a resonance's decays
_OUT_OF_REACH = 1e6  # times the energy of the collision

log = logging.getLogger(__name__)


def within_limits(plan: DecayPlan, subprocesses: Sequence[Subprocess]) -> list[Subprocess]:
    """Apply `decays.modes` to the resonances, where it chooses among the final states of their lines.

    In a line such as p p > Zp > Zp h0 the resonance cannot be on shell. It is a propagator there, and not a decay.
    """
    plan.limit_modes(_resonances(subprocesses))
    allowed = [
        not part.resonances or any(plan.allows(resonance, part.outgoing) for resonance in part.resonances)
        for part in subprocesses
    ]
    chosen_lines = {part.line_number for part, is_allowed in zip(subprocesses, allowed, strict=True) if is_allowed}

    def is_propagator(part: Subprocess) -> bool:
        is_closed = all(resonance.mass <= threshold(part.outgoing) for resonance in part.resonances)
        return is_closed and part.line_number not in chosen_lines

    return [part for part, is_allowed in zip(subprocesses, allowed, strict=True) if is_allowed or is_propagator(part)]


def report_resonances(card: Card, plan: DecayPlan, collider: Collider, subprocesses: Sequence[Subprocess]) -> None:
    for resonance in _resonances(subprocesses):
        if resonance.mass > _OUT_OF_REACH * sqrt(collider.s):
            raise InputError(
                f"{card.where('processes')}: the resonance {resonance} has a mass of {resonance.mass:.3g} GeV, "
                f"which is far beyond the {sqrt(collider.s):.6g} GeV of the beams; masses are in GeV"
            )
        table = plan.catalogue.table(resonance)
        warn_if_not_perturbative(resonance, table.width)
        many_body = sum(mode.br for mode in table.modes if len(mode.products) > 2)
        lines = [part.line for part in subprocesses if resonance in part.resonances]
        if many_body > _MINOR_SHARE and any(word.text.lower() == ANY for line in lines for word in line.outgoing):
            log.info(
                "%.0f%% of the decays of %s have more than two products, and so no place in a 2 -> 2 process",
                100 * many_body,
                resonance,
            )


def warn_of_cut_pairs(card: Card, subprocesses: Sequence[Subprocess]) -> None:
    """For 2 -> 2 processes whose cuts treat all particles alike."""
    for resonance in _resonances(subprocesses):
        states = [part.outgoing for part in subprocesses if resonance in part.resonances]
        if key := _cut_on_peak(card, resonance, [state for state in states if threshold(state) < resonance.mass]):
            _warn_of_tail(card.where(f"cuts.{key}"), resonance)


def warn_of_cut_parts(card: Card, collider: Collider, parts: Sequence[Part]) -> None:
    """For any other processes: of a required s channel whose pole the cuts exclude wherever it is open."""
    keeps_peak: dict[Particle, bool] = defaultdict(bool)
    for part in parts:
        first, outline = part.family.members[0], part.outline
        for legs, particle in first.found.s_channels if first.required else ():
            products = [product for leg, product in enumerate(first.outgoing, 2) if legs >> leg & 1]
            room = sqrt(collider.s) - threshold(first.outgoing) + threshold(products)
            if particle in first.required and threshold(products) < particle.mass < room:
                keeps_peak[particle] |= outline.least_mass[legs >> 2] <= particle.mass <= outline.most_mass[legs >> 2]
    for particle, is_kept in keeps_peak.items():
        if not is_kept:
            _warn_of_tail(card.where("cuts" if card.cuts else "filter"), particle)


def _warn_of_tail(where: str, resonance: Particle) -> None:
    log.warning(
        "%s: this cut removes the peak of %s, whose mass is %.6g GeV, and leaves only its tail",
        *(where, resonance, resonance.mass),
    )


def _resonances(subprocesses: Sequence[Subprocess]) -> list[Particle]:
    return list(dict.fromkeys(particle for subprocess in subprocesses for particle in subprocess.resonances))


def _cut_on_peak(card: Card, resonance: Particle, states: Sequence[Sequence[Particle]]) -> str | None:
    """The key of a cut that no decay of a resonance at its pole to one of these states can pass."""
    cuts, mass = card.cuts, resonance.mass
    if not states:
        return None
    if not cuts.mass_min <= mass <= cuts.mass_max:
        return "mass_min" if mass < cuts.mass_min else "mass_max"
    if all(sum(hypot(particle.mass, cuts.pt_min) for particle in state) > mass for state in states):
        return "pt_min"
    return None
