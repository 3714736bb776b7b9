"""Decay tables taken from an SLHA file, with their impossible rows weeded out."""

import logging
from collections import defaultdict

from bsmgen.decays.hadrons import MESONS
from bsmgen.decays.possible import why_impossible
from bsmgen.decays.search import State, in_order
from bsmgen.decays.table import DecayTable, Mode, by_frequency, threshold
from bsmgen.errors import InputError
from bsmgen.inputs.slha import DecayEntry, DecayRow, Slha
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle

_DROPPABLE = 0.01  # impossible rows up to this share are dropped; beyond it the table is not trusted
_UNNORMALISED = 1e-3  # what the rounding of a printed table can add up to

log = logging.getLogger(__name__)


def file_entry(slha: Slha | None, particle: Particle) -> tuple[DecayEntry, Particle] | None:
    """The particle's DECAY entry, or else its antiparticle's, with the particle that it is written for."""
    if particle.width_is_chosen and particle.stated_width is None:  # the card asks for it to be computed
        return None
    for state in (particle, particle.anti):
        if slha and state.pid in slha.decays:
            return slha.decays[state.pid], state
    return None


def file_width(slha: Slha | None, particle: Particle) -> float | None:
    """The total width that the file states. A negative one is refused only here, where a run needs it."""
    if not slha or not (found := file_entry(slha, particle)):
        return None
    if (width := found[0].width) is not None and width < 0:
        raise InputError(f"{slha.source}:{found[0].line}: the width of {particle} is negative, and this run needs it")
    return width


def table_from_file(model: Model, slha: Slha, entry: DecayEntry, parent: Particle) -> DecayTable | None:
    """The table of `entry`, or None if it is to be computed instead."""
    if file_width(slha, parent) == 0:
        return DecayTable(parent, 0.0, (), "file")
    rows = [row for row in entry.rows if row.br]
    if entry.width is None or not rows:
        return None
    known = MESONS | model.by_pid
    states = {
        row: in_order(tuple(known[pid] for pid in row.products)) for row in rows if set(row.products) <= set(known)
    }
    has_open_row = any(threshold(state) < parent.mass for state in states.values())
    kept: dict[tuple[State, bool], float] = defaultdict(float)
    for row in rows:
        unknown = f"the model has no particle {next((pid for pid in row.products if pid not in known), '')}"
        fault = why_impossible(parent, states[row], beside_open_modes=has_open_row) if row in states else unknown
        if fault is None:
            kept[states[row], row.br > 0] += abs(row.br)
            continue
        if row in states and threshold(states[row]) >= parent.mass:
            _refuse_loop(slha, parent, row)
        log.warning("%s:%d: this decay of %s is impossible: %s", slha.source, row.line, parent, fault)
    whole, possible = sum(abs(row.br) for row in rows), sum(kept.values())
    where = f"{slha.source}:{entry.line}"
    if possible <= (1 - _DROPPABLE) * whole:
        share = 100 * (1 - possible / whole)
        log.warning(
            "%s: impossible rows are %.3g%% of the table of %s, so it is computed instead", where, share, parent
        )
        return None
    if abs(whole - 1) > _UNNORMALISED:
        log.warning("%s: the branching ratios of %s sum to %.6g; they are scaled to 1", where, parent, whole)
    modes = (Mode(state, entry.width * br / possible, br / possible, on) for (state, on), br in kept.items())
    return DecayTable(parent, entry.width, by_frequency(modes), "file")


def _refuse_loop(slha: Slha, parent: Particle, row: DecayRow) -> None:
    """A loop among the tables always has a closed row, since the masses cannot fall all the way round."""
    seen, pending = set[int](), [abs(pid) for pid in row.products]
    while pending:
        pid = pending.pop()
        if pid == abs(parent.pid):
            raise InputError(f"{slha.source}:{row.line}: the decay table of {parent} loops back to {parent} itself")
        if pid not in seen:
            seen.add(pid)
            entries = [slha.decays[code] for code in (pid, -pid) if code in slha.decays and slha.decays[code].width]
            pending += [abs(code) for entry in entries for r in entry.rows if r.br for code in r.products]
