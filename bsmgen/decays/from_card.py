"""What a card sets by hand: branching ratios, widths and lifetimes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product
from math import inf

from bsmgen.decays.channels import Channels
from bsmgen.decays.hadrons import MESONS
from bsmgen.decays.overlaps import is_gauge_quantum
from bsmgen.decays.possible import why_impossible
from bsmgen.decays.search import State, in_order
from bsmgen.decays.table import Route, codes, conjugates, describe, threshold
from bsmgen.errors import InputError
from bsmgen.inputs.process_line import ModeLine, Word
from bsmgen.model.groups import Groups
from bsmgen.model.model import Model
from bsmgen.model.particle import HBAR_C, Particle

PROMPT_WIDTH = 1e-5  # over the mass: too narrow to see, and too short a life
_ROUNDING = 1.001e-3  # of a sum of ratios, so that three times 0.333 will do

Ratio = tuple[ModeLine, float]


def named_states(model: Model, groups: Groups, line: ModeLine) -> list[State]:
    """Each distinct set of products that a line stands for."""

    def named(word: Word) -> State:
        mesons = [meson for meson in MESONS.values() if word.text in (meson.name, str(meson.pid))]
        return tuple(mesons) if mesons and not model.lookup(word.text) else groups.resolve(word)

    return list(dict.fromkeys(map(in_order, product(*map(named, line.products)))))


def mode_codes(model: Model, groups: Groups, lines: Iterable[ModeLine]) -> set[tuple[int, tuple[int, ...]]]:
    """The PDG codes of the parent and the products of each mode that the lines name, and of its conjugate."""
    return {
        (own.pid, codes(products))
        for line in lines
        for parent, state in product(groups.resolve(line.parent), named_states(model, groups, line))
        for own, products in ((parent, state), (parent.anti, conjugates(state)))
    }


def card_widths(groups: Groups, widths: Mapping[Word, float], lifetimes: Mapping[Word, float]) -> dict[int, float]:
    """The width in GeV by positive PDG code. A particle's own entry wins over that of a group."""
    found: dict[tuple[bool, int], float] = {}
    for entries in (widths, lifetimes):
        for word, value in entries.items():
            members = {abs(particle.pid): particle for particle in groups.resolve(word)}
            for pid, particle in members.items():
                width = value if entries is widths else _width_of_lifetime(particle, value, word.where)
                if found.setdefault((len(members) == 1, pid), width) != width:
                    raise InputError(f"{word.where}: {particle} has another width or lifetime already")
    return {pid: width for (_, pid), width in sorted(found.items())}


def _width_of_lifetime(particle: Particle, length: float, where: str) -> float:
    width = HBAR_C / length if length else PROMPT_WIDTH * particle.mass
    if length < inf and width > particle.mass:
        raise InputError(f"{where}: {length:g} mm means a width above the mass of {particle}; give c tau in mm")
    return width


class CardRatios:
    """The tables of `decays.branching_ratios`. A particle's own lines win over those of a group."""

    def __init__(self, channels: Channels, groups: Groups, ratios: Iterable[Ratio]) -> None:
        self._channels, self._groups = channels, groups
        own, shared = defaultdict[Particle, list[Ratio]](list), defaultdict[Particle, list[Ratio]](list)
        for line, ratio in ratios:
            parents = groups.resolve(line.parent)
            if not any(self._possible(parent, line) for parent in parents):
                raise self._impossible(parents[0], line)
            for parent in parents:
                (own if len(parents) == 1 else shared)[parent].append((line, ratio))
        self._lines = {parent: lines for parent, lines in shared.items() if parent.anti not in own} | own
        for parent, lines in self._lines.items():
            if abs((total := sum(ratio for _, ratio in lines)) - 1) > _ROUNDING:
                raise InputError(
                    f"{lines[0][0].where}: the branching ratios of {parent} sum to {total:.6g}, not 1. They are its "
                    "whole table; to keep only some of its modes, use decays.modes"
                )

    def where(self, parent: Particle) -> str | None:
        """The place of the first line that sets the table of this particle or its antiparticle, if one does."""
        owner = next(filter(self._has_table, (parent, parent.anti)), None)
        return self._lines[owner][0][0].where if owner else None

    def ratios(self, parent: Particle) -> dict[State, float]:
        """Empty if the card gives none. A line with groups is shared equally among the modes that it stands for."""
        if not self._has_table(parent):
            return {conjugates(s): r for s, r in self.ratios(parent.anti).items()} if self.where(parent) else {}
        lines = self._lines[parent]
        total, found = sum(ratio for _, ratio in lines), defaultdict[State, float](float)
        for line, ratio in lines:
            states = self._meant(parent, line)
            if ratio and not states:
                raise self._impossible(parent, line)
            for state in states if ratio else ():
                found[state] += ratio / total / len(states)
        return found

    def _has_table(self, parent: Particle) -> bool:
        """A member of a group that can have none of the group's modes keeps its usual table."""
        return any(self._possible(parent, line) for line, _ in self._lines.get(parent, ()))

    def _possible(self, parent: Particle, line: ModeLine) -> list[State]:
        states = named_states(self._channels.model, self._groups, line)
        return [state for state in states if not why_impossible(parent, state)]

    def _meant(self, parent: Particle, line: ModeLine) -> list[State]:
        """Of the possible states, those that the model has diagrams for, and of those the ones open on shell."""

        def has_diagram(state: State) -> bool:
            is_radiative = len(state) > 2 and any(map(is_gauge_quantum, state))
            return not is_radiative and bool(self._channels.diagrams(Route(parent, state, effective=len(state) == 2)))

        states = self._possible(parent, line)
        if len(states) > 1:
            states = [state for state in states if len(state) <= 4 and has_diagram(state)] or states
        return [state for state in states if threshold(state) < parent.mass] or states

    def _impossible(self, parent: Particle, line: ModeLine) -> InputError:
        states = named_states(self._channels.model, self._groups, line)
        state = min(states, key=lambda s: (sum(p.three_charge for p in s) != parent.three_charge, threshold(s)))
        message = f"{line.where}: {describe(parent, state)} is impossible: {why_impossible(parent, state)}"
        if not why_impossible(parent.anti, state):
            message += f"; did you mean '{describe(parent, conjugates(state))}'?"
        return InputError(message)
