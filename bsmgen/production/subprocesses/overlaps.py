"""Counting once what several lines, or several decays of a chain, both name.

The legs of a subprocess stand for sets of final states. Where two such sets overlap, both are cut into cells that are
equal or disjoint. Subprocesses made of cells can then be compared leg by leg.
"""

import logging
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import combinations, permutations, product

from bsmgen.amplitudes.diagram_orders import DiagramOrders, Orders
from bsmgen.decays.table import codes
from bsmgen.errors import InputError
from bsmgen.production.subprocesses.subprocess import Leg, Subprocess

Alternatives = tuple[Subprocess, ...]

log = logging.getLogger(__name__)


class Overlaps:
    def __init__(self) -> None:
        self._alternatives: dict[frozenset[Hashable], Alternatives] = {}
        self._cells: dict[tuple[int, ...], dict[int, list[Alternatives]]] = {}
        self._warned: set[tuple[str, str]] = set()

    def shared(self, decays: Iterable[Subprocess]) -> Alternatives:
        """The one tuple that holds these decays."""
        by_key = {(decay.key, decay.choice): decay for decay in decays}
        return self._alternatives.setdefault(frozenset(by_key), tuple(by_key.values()))

    def unite(self, subprocesses: Iterable[Subprocess]) -> list[Subprocess]:
        """Subprocesses that have the same final states and diagrams as these, each once."""
        united = []
        for alike in _by_particles(subprocesses):
            kept: list[Subprocess] = []
            for pieces in self._cut(alike):
                for piece in pieces:
                    _refuse_ambiguous_legs(piece)
                    kept = self._with(kept, piece)
            united += kept
        return united

    def _with(self, kept: list[Subprocess], new: Subprocess) -> list[Subprocess]:
        for n, old in enumerate(kept):
            if old.key == new.key and (both := _merged(old, new)):
                return self._with(kept[:n] + kept[n + 1 :], both) if both is not old else kept
        for old in kept:
            if _overlap(old, new):
                raise InputError(
                    f"{new.line.where}: {new} is also in '{old.line.text}', with other {_difference(old, new)}, so "
                    "some events would be counted twice; write the two alike, or so that they do not overlap"
                )
            if old.key == new.key and not (old.choice.limits.squared or new.choice.limits.squared):
                self._warn_of_lost_interference(old, new)
        return [*kept, new]

    def _warn_of_lost_interference(self, old: Subprocess, new: Subprocess) -> None:
        if (old.line.text, new.line.text) not in self._warned:
            self._warned.add((old.line.text, new.line.text))
            log.warning(
                "%s: '%s' and '%s' have different diagrams of %s; they are added without their interference",
                *(new.line.where, old.line.text, new.line.text, new),
            )

    def _cut(self, alike: list[Subprocess]) -> list[list[Subprocess]]:
        """Each of some subprocesses with the same particles, as pieces whose legs have equal or disjoint decays."""
        lists = {id(leg.decays): leg.decays for subprocess in alike for leg in subprocess.outgoing_legs if leg.decays}
        if len(lists) < 2:
            return [[subprocess] for subprocess in alike]
        if tuple(lists) not in self._cells:
            self._cells[tuple(lists)] = self._cells_of(lists)
        cells = self._cells[tuple(lists)]
        cut = []
        for subprocess in alike:
            pieces: dict[Hashable, Subprocess] = {}
            choices = [
                [leg._replace(decays=cell) for cell in cells.get(id(leg.decays), [()])]
                for leg in subprocess.outgoing_legs
            ]
            for legs in product(*choices):
                piece = replace(subprocess, outgoing_legs=legs)
                pieces.setdefault(piece.key, piece)
            cut.append(list(pieces.values()))
        return cut

    def _cells_of(self, lists: dict[int, Alternatives]) -> dict[int, list[Alternatives]]:
        """Each list of decays as cells. A cell holds the decays that are in just the same lists."""
        pieces: dict[Subprocess, list[Subprocess]] = {}
        for alike in _by_particles(dict.fromkeys(decay for decays in lists.values() for decay in decays)):
            pieces |= zip(alike, self._cut(alike), strict=True)
        owners: dict[Hashable, tuple[Subprocess, set[int]]] = {}
        for name, decays in lists.items():
            for piece in (piece for decay in decays for piece in pieces[decay]):
                owners.setdefault((piece.key, piece.choice), (piece, set()))[1].add(name)
        cells = defaultdict(list)
        for piece, names in owners.values():
            cells[frozenset(names)].append(piece)
        return {name: [self.shared(cell) for names, cell in cells.items() if name in names] for name in lists}


def _by_particles(subprocesses: Iterable[Subprocess]) -> list[list[Subprocess]]:
    alike = defaultdict(list)
    for subprocess in subprocesses:
        alike[subprocess.incoming, codes(subprocess.outgoing)].append(subprocess)
    return list(alike.values())


def _refuse_ambiguous_legs(subprocess: Subprocess) -> None:
    for first, second in combinations(subprocess.outgoing_legs, 2):
        if first.particle == second.particle and first.key != second.key and _legs_overlap(first, second):
            what = "polarisations" if first.helicities != second.helicities else "decays"
            raise InputError(
                f"{subprocess.line.where}: '{subprocess.line.text}': the {what} of two {first.particle} overlap in "
                "part, so some events would be counted twice; write the two alike, or so that they do not overlap"
            )


def _overlap(first: Subprocess, second: Subprocess) -> bool:
    """Whether some final state gets a term of its squared amplitude from both."""
    if codes(first.outgoing) != codes(second.outgoing):
        return False
    if not all(map(_legs_overlap, first.incoming_legs, second.incoming_legs)):
        return False
    if not any(all(map(_legs_overlap, first.outgoing_legs, legs)) for legs in permutations(second.outgoing_legs)):
        return False
    if first.choice == second.choice:
        return True
    return bool(_terms(first, second) & _terms(second, first)) and bool(_shapes(first) & _shapes(second, like=first))


def _legs_overlap(first: Leg, second: Leg) -> bool:
    """A particle that the line does not decay may decay in any way afterwards."""
    if first.particle != second.particle:
        return False
    if first.helicities and second.helicities and set(first.helicities).isdisjoint(second.helicities):
        return False
    if first.decays is second.decays or not (first.decays and second.decays):
        return True
    return any(_overlap(a, b) for a, b in product(first.decays, second.decays))


def _difference(first: Subprocess, second: Subprocess) -> str:
    if first.key == second.key:
        return "coupling orders" if first.choice.limits != second.choice.limits else "diagrams"
    helicities = [sorted(leg.helicities for leg in s.incoming_legs + s.outgoing_legs) for s in (first, second)]
    return "polarisations" if helicities[0] != helicities[1] else "decays"


def _merged(first: Subprocess, second: Subprocess) -> Subprocess | None:
    """One subprocess with the diagrams of two that have the same legs, if there is one."""
    if first.choice == second.choice:
        return first
    for whole, part in ((first, second), (second, first)):
        if _holds(whole, part):
            return whole
    a, b = first.choice, second.choice
    both = replace(a, required=a.required | b.required, effective=a.effective | b.effective)
    if a.required and b.required and both == replace(b, required=both.required, effective=both.effective):
        return first.choosing(both)
    return None


def _holds(whole: Subprocess, part: Subprocess) -> bool:
    """Whether the square of one's amplitude has every term of the other's."""
    if not set(whole.vetoed) <= set(part.vetoed) or not _terms(part, whole) <= _terms(whole, part, of=part):
        return False
    choice = whole.choice
    has_every_diagram = not (choice.required or choice.forbidden or choice.not_in_s_channel)
    return has_every_diagram or _shapes(part, like=whole) <= _shapes(whole)


def _terms(subprocess: Subprocess, other: Subprocess, of: Subprocess | None = None) -> set[tuple[Orders, Orders]]:
    """The pairs of orders that its limits keep of its own diagrams, or of another's, for comparison with `other`."""
    limits = subprocess.choice.limits
    names, diagrams = tuple(sorted({*limits.names, *other.choice.limits.names})), (of or subprocess).found
    return limits.terms(names, DiagramOrders(diagrams.model, names).possible(diagrams))


def _shapes(subprocess: Subprocess, like: Subprocess | None = None) -> set[frozenset[tuple[int, int]]]:
    """The propagators of each diagram, with the outgoing particles in the order that `like` has them in."""
    outgoing = (like or subprocess).outgoing
    diagrams = subprocess.choice.diagrams(subprocess.found.model, subprocess.incoming, outgoing)
    return {frozenset((line.legs, line.pid) for line in lines) for lines in diagrams.topologies()}
