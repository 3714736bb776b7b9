"""From one process line to its subprocesses: the members of its groups, their diagrams and their orders."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import prod
from typing import NamedTuple

from bsmgen.amplitudes.diagram_orders import DiagramOrders, Limits
from bsmgen.amplitudes.diagrams import Diagrams, DiagramSearch
from bsmgen.amplitudes.orders import WEIGHTED
from bsmgen.errors import InputError
from bsmgen.inputs.process_line import ProcessLine, narrow, order_range
from bsmgen.model.groups import Groups
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.production.subprocesses.chains import Chain
from bsmgen.production.subprocesses.charges import Charges
from bsmgen.production.subprocesses.effective import EffectiveVertices
from bsmgen.production.subprocesses.names import Slot, incoming_slots, order_name, outgoing_slots, written_choice
from bsmgen.production.subprocesses.overlaps import Overlaps
from bsmgen.production.subprocesses.subprocess import Choice, Leg, Subprocess

MAX_SUBPROCESSES = 20_000
MAX_DIAGRAMS = 2_000_000  # of one line
_MAX_FINAL_STATES = 300_000  # that the groups of a line give, before any is ruled out
_FEW_CANDIDATES = 20  # for which a search is quicker than finding the model's charges
_HEAVIEST_LEPTON = 16

Legs = tuple[Leg, ...]

log = logging.getLogger(__name__)


class Start(NamedTuple):
    """The incoming legs of a subprocess, and whether it stands for its mirror image too."""

    legs: Legs
    mirrored: bool = False


class Expander:
    """With `leading`, a line that limits no order keeps its lowest, and the model's limits cap those of a line."""

    def __init__(self, model: Model, groups: Groups, leading: bool = False) -> None:
        self.model, self.groups, self._leading = model, groups, leading
        self.overlaps = Overlaps()
        self._effective = EffectiveVertices(model)

    def subprocesses(self, line: ProcessLine, starts: Sequence[Start], number: int = 1) -> list[Subprocess]:
        """Those that have a diagram, with their decays. A line that has none is refused."""
        slots = outgoing_slots(self.groups, line)
        choice = self._capped(written_choice(self.model, self.groups, line), line)
        decays = [
            (decay, self.subprocesses(decay, [Start((leg,)) for leg in incoming_slots(self.groups, decay)[0]], number))
            for decay in line.decays
        ]
        _warn_of_left_handed_vectors(line, slots)
        if decays:
            slots = [tuple(sorted(slot, key=_madgraph_rank)) for slot in slots]
        found = self._with_diagrams(line, choice, slots, self._candidates(line, starts, slots), number)
        if not found:
            raise _no_diagram(self.model, line, starts, slots)
        return Chain(line, decays, self.groups, self.overlaps).decayed(found) if decays else list(found)

    @cached_property
    def _charges(self) -> Charges:
        return Charges(self.model)

    def _capped(self, choice: Choice, line: ProcessLine) -> Choice:
        limits = dict(choice.limits.amplitude)
        for name, (_, most) in self.model.order_limits.items() if self._leading else ():
            if limits[name][1] > most:
                log.warning("%s: with `orders: leading`, the model's own limit %s<=%d holds", line.where, name, most)
                limits[name] = limits[name][0], most
        return replace(choice, limits=Limits(limits, choice.limits.squared))

    def _candidates(self, line: ProcessLine, starts: Sequence[Start], slots: list[Slot]) -> list[tuple[Start, Legs]]:
        """Each start with each final state that has the same conserved charges."""
        states = _final_states(line, slots)
        if len(starts) * len(states) <= _FEW_CANDIDATES:
            return [(start, state) for start in starts for state in states]
        by_charges = defaultdict(list)
        for state in states:
            by_charges[self._charges.of(_particles(state))].append(state)
        matches = [by_charges[self._charges.of(_particles(start.legs))] for start in starts]
        if len(slots) > 2:  # with two, most fail for want of a vertex, and each is quickly tried
            check_count(sum(map(len, matches)), line)
        return [(start, state) for start, states in zip(starts, matches, strict=True) for state in states]

    def _with_diagrams(
        self, line: ProcessLine, choice: Choice, slots: list[Slot], candidates: list[tuple[Start, Legs]], number: int
    ) -> dict[Subprocess, list[int]]:
        """The subprocesses within the line's limits, each with the place in the line of each outgoing leg."""
        found: dict[Subprocess, list[int]] = {}
        searches = _Searches(self.model, choice, lowest_only=self._leading and not line.has_limits)
        count = 0
        for start, state in candidates:
            places = _canonical_order(start.legs, state, slots)
            outgoing = tuple(state[place] for place in places)
            for effective in self._effective.options(start.legs, outgoing, slots, choice.required_codes):
                own_choice, diagrams = searches.find(effective, start.legs, outgoing)
                if diagrams:
                    found[Subprocess(start.legs, outgoing, own_choice, diagrams, line, number, start.mirrored)] = places
                    check_count(len(found), line)
                    _check_diagrams(count := count + diagrams.count(), line)
                    break
        limits = self._relative_limits(line, choice.limits, [subprocess.found for subprocess in found])
        if limits == choice.limits:
            return found
        orders = DiagramOrders(self.model, limits.names)
        return {
            replace(subprocess, choice=replace(subprocess.choice, limits=limits), found=diagrams): places
            for subprocess, places in found.items()
            if (diagrams := orders.within(subprocess.found, limits))
        }

    def _relative_limits(self, line: ProcessLine, limits: Limits, graphs: list[Diagrams]) -> Limits:
        """The limits, with those that are counted from the lowest order that any subprocess of the line has."""

        def powers(name: str) -> list[int]:
            orders = DiagramOrders(self.model, tuple(dict.fromkeys((name, *limits.names))))
            return sorted({kept[0] for diagrams in graphs for kept in orders.kept(diagrams, limits)})

        if graphs and line.ranked_limit:
            written, relation, rank = line.ranked_limit
            name, squared = order_name(self.model, written, line.where), dict(limits.squared)
            lowest, *higher = powers(name)
            order = 2 * lowest + 2 * (rank - 1)
            if rank > 1 and lowest + 1 in higher:
                skipped = "which counts in steps of 2 and so passes over the odd orders"
                log.warning("%s: %s^2 at -%d means %d as in MadGraph, %s", line.where, name, rank, order, skipped)
            narrow(squared, name, order_range(relation, order))
            return Limits(limits.amplitude, squared)
        if graphs and self._leading and not line.has_limits:
            return limits.with_weight(powers(WEIGHTED)[0])
        return limits


class _Searches:
    """The searches for the diagrams of one line: one for each set of effective vertices.

    With `lowest_only`, each subprocess keeps just its lowest weighted order, since the line's cannot be higher.
    """

    def __init__(self, model: Model, choice: Choice, lowest_only: bool) -> None:
        self._model, self._choice, self._lowest_only = model, choice, lowest_only
        self._orders = DiagramOrders(model, (WEIGHTED,) * lowest_only + choice.limits.names)
        self._barred = self._orders.beyond(choice.limits)
        self._searches: dict[frozenset[tuple[int, ...]], tuple[Choice, DiagramSearch]] = {}

    def find(self, effective: frozenset[tuple[int, ...]], incoming: Legs, outgoing: Legs) -> tuple[Choice, Diagrams]:
        if effective not in self._searches:
            choice = replace(self._choice, effective=effective)
            self._searches[effective] = choice, DiagramSearch(self._model, choice.selection(self._barred))
        choice, search = self._searches[effective]
        diagrams = self._orders.within(search.find(_particles(incoming), _particles(outgoing)), choice.limits)
        if diagrams and self._lowest_only:
            weight = self._orders.kept(diagrams, choice.limits)[0][0]
            diagrams = self._orders.within(diagrams, choice.limits.with_weight(weight))
        return choice, diagrams


def _no_diagram(model: Model, line: ProcessLine, starts: Sequence[Start], slots: list[Slot]) -> InputError:
    """The refusal of a line, with its likeliest cause."""
    start = f"{line.where}: '{line.text}' has no diagram"
    charges_in = {sum(leg.particle.three_charge for leg in legs) for legs, _ in starts}
    charges_out = {0}
    for slot in slots:
        charges_out = {before + leg.particle.three_charge for before in charges_out for leg in slot}
    if charges_in.isdisjoint(charges_out):
        return InputError(f"{start} in the model {model.name}: it does not conserve electric charge")
    conditions = ["within these coupling orders"] if line.has_limits else []
    if line.required or line.forbidden or line.not_in_s_channel:
        conditions.append("with these propagators")
    if conditions:
        return InputError(f"{start} {' and '.join(conditions)} in the model {model.name}")
    has_fermion = any(leg.particle.is_fermion for legs in (*(legs for legs, _ in starts), *slots) for leg in legs)
    hint = "" if has_fermion else "; bsmgen computes tree diagrams, and this may need a loop"
    return InputError(f"{start} in the model {model.name}{hint}")


def _warn_of_left_handed_vectors(line: ProcessLine, slots: list[Slot]) -> None:
    is_written = any("L" in word.polarisation for word in line.outgoing)
    legs = [leg for slot in slots for leg in slot if leg.particle.spin == 3 and leg.particle.mass]
    if is_written and any(leg.helicities == (-1,) for leg in legs):
        log.warning("%s: {L} is the left-handed state, which {-} names too; the longitudinal one is {0}", line.where)


def check_count(count: int, line: ProcessLine) -> None:
    if count > MAX_SUBPROCESSES:
        raise InputError(
            f"{line.where}: '{line.text}' takes the run past the limit of {MAX_SUBPROCESSES} subprocesses; use "
            "smaller groups or fewer beams.flavours, or make some of the particles in decays after commas"
        )


def _check_diagrams(count: int, line: ProcessLine) -> None:
    if count > MAX_DIAGRAMS:
        raise InputError(
            f"{line.where}: '{line.text}' has more than the limit of {MAX_DIAGRAMS} diagrams; limit the coupling "
            "orders (as with QED=0), leave out particles with '/', or make some particles in decays after commas"
        )


def _particles(legs: Legs) -> list[Particle]:
    return [leg.particle for leg in legs]


def _final_states(line: ProcessLine, slots: list[Slot]) -> list[Legs]:
    """Each choice of a leg for every slot. Of those that differ only in order, the first."""
    states: list[Legs] = [()]
    for slot in slots:
        if len(states) * len(slot) > _MAX_FINAL_STATES:
            count = prod(map(len, slots))
            raise InputError(f"{line.where}: the groups in '{line.text}' have {count} combinations; use smaller groups")
        longer: dict[tuple, Legs] = {}
        for state in states:
            keys = [leg.key for leg in state]
            for leg in slot:
                longer.setdefault(tuple(sorted([*keys, leg.key])), (*state, leg))
        states = list(longer.values())
    return states


def _madgraph_rank(leg: Leg) -> tuple[bool, int, bool, bool]:
    """MadGraph sorts the members of a group so, which decides who takes which decay when a group is named twice."""
    particle = leg.particle
    return bool(particle.mass), -abs(particle.colour), particle.is_fermion, particle.pid < 0


def _canonical_order(incoming: Legs, state: Legs, slots: list[Slot]) -> list[int]:
    """For each outgoing leg its place in the line.

    Legs from equal groups are sorted by the incoming fermion whose line they can continue, so that subprocesses which
    differ only in flavour agree leg by leg.
    """
    places = list(range(len(state)))
    if len(incoming) == len(state) == 2:
        return places
    partons = _particles(incoming)

    def rank(place: int) -> tuple[bool, int, int, bool]:
        particle = state[place].particle
        same = [n for n, parton in enumerate(partons) if parton == particle]
        partners = [n for n, parton in enumerate(partons) if _generation(parton) == _generation(particle)]
        return particle.is_fermion, [*same, *partners, len(partons)][0], abs(particle.pid), particle.pid < 0

    for alike in _equal_slots(slots):
        for leg, place in zip(alike, sorted(alike, key=rank), strict=True):
            places[leg] = place
    return places


def _generation(particle: Particle) -> tuple[int, bool]:
    """Equal for the two quarks or leptons of a doublet."""
    code = abs(particle.pid)
    return code + code % 2 * (code <= _HEAVIEST_LEPTON), particle.pid < 0


def _equal_slots(slots: list[Slot]) -> Iterator[list[int]]:
    for first, slot in enumerate(slots):
        if slots.index(slot) == first:
            yield [place for place, other in enumerate(slots) if other == slot]
