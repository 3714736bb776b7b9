"""Giving the decays after the commas of a line to the outgoing particles before them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

from bsmgen.decays.table import threshold
from bsmgen.inputs.process_line import ProcessLine, Word
from bsmgen.model.groups import Groups
from bsmgen.model.particle import Particle
from bsmgen.production.subprocesses.names import outgoing_slots
from bsmgen.production.subprocesses.overlaps import Alternatives, Overlaps
from bsmgen.production.subprocesses.subprocess import Subprocess

log = logging.getLogger(__name__)


class Chain:
    """The decays that follow one process, each as it was written and with its subprocesses.

    They are given out as MadGraph does. If there are as many as there are particles that they can decay, each of those
    takes one. Otherwise each particle takes all that are listed for it.
    """

    def __init__(
        self,
        line: ProcessLine,
        decays: Sequence[tuple[ProcessLine, list[Subprocess]]],
        groups: Groups,
        overlaps: Overlaps,
    ) -> None:
        self._line, self._decays, self._groups, self._overlaps = line, decays, groups, overlaps
        self._slots = outgoing_slots(groups, line)
        self._parents = [{decay.incoming[0] for decay in subprocesses} for _, subprocesses in decays]
        self._alternatives: dict[tuple[Particle, tuple[int, ...]], Alternatives] = {}
        self._warned: set[str] = set()

    def decayed(self, found: Mapping[Subprocess, list[int]]) -> list[Subprocess]:
        """The subprocesses with their decays. `found` gives the place in the line of each one's outgoing legs."""
        decayed = []
        for subprocess, places in found.items():
            taken = self._taken(dict(sorted(zip(places, subprocess.outgoing, strict=True))))
            legs = [
                leg._replace(decays=self._decays_of(leg.particle, taken[place])) if place in taken else leg
                for leg, place in zip(subprocess.outgoing_legs, places, strict=True)
            ]
            decayed.append(replace(subprocess, outgoing_legs=tuple(legs)))
        for written, decays in self._decays:
            if any(decay.incoming[0] in decay.outgoing for decay in decays):
                self._warn(f"in '{written.text}' a particle decays to itself, which only its line shape allows", "self")
            elif decays and all(map(_is_closed, decays)):
                self._warn_of_closed_decay(written, decays[0])
        self._warn_of_unused_decays({particle for subprocess in found for particle in subprocess.outgoing})
        return decayed

    def _taken(self, outgoing: dict[int, Particle]) -> dict[int, tuple[int, ...]]:
        """By its place in the line, the numbers of the decays that a particle takes."""
        listed = {
            place: numbers
            for place, particle in outgoing.items()
            if (numbers := tuple(n for n, parents in enumerate(self._parents) if particle in parents))
        }
        if len(listed) != len(self._decays):
            return listed
        if all(n in numbers for n, numbers in enumerate(listed.values())):
            self._warn_of_one_sided_groups(outgoing, listed)
            return {place: (n,) for n, place in enumerate(listed)}
        has_single_parents = all(len(parents) == 1 for parents in self._parents)
        for order in permutations(range(len(listed))) if has_single_parents else ():
            if all(n in numbers for n, numbers in zip(order, listed.values(), strict=True)):
                return {place: (n,) for n, place in zip(order, listed, strict=True)}
        return listed

    def _decays_of(self, parent: Particle, numbers: tuple[int, ...]) -> Alternatives:
        if (parent, numbers) not in self._alternatives:
            decays = [decay for n in numbers for decay in self._decays[n][1] if decay.incoming[0] == parent]
            self._alternatives[parent, numbers] = self._overlaps.shared(self._overlaps.unite(decays))
        return self._alternatives[parent, numbers]

    def _warn_of_one_sided_groups(self, outgoing: dict[int, Particle], listed: dict[int, tuple[int, ...]]) -> None:
        """In `p p > w w, w > l vl, w > j j` the W+ never decays to jets, which few would expect."""
        for (m, first), (n, second) in permutations(enumerate(listed), 2):
            a, b = outgoing[first], outgoing[second]
            could_swap = a != b and self._slots[first] == self._slots[second] and n in listed[first]
            if m < n and could_swap and m in listed[second] and self._decays[m][0].text != self._decays[n][0].text:
                self._warn(
                    f"as in MadGraph, {a} takes only the decay '{self._decays[m][0].text}' and {b} only "
                    f"'{self._decays[n][0].text}'; for the other way round, add a line with the decays exchanged",
                    topic="order",
                )

    def _warn_of_closed_decay(self, written: ProcessLine, decay: Subprocess) -> None:
        """Of `h0 > Z0 Z0` with both decays written, the usual window keeps a hundredth."""
        (parent,) = decay.incoming
        example = f", as in '{parent} > {' '.join(map(str, _final_words(written)))}'" if written.decays else ""
        self._warn(
            f"'{written.text}' is closed at the poles: {parent} has {parent.mass:.6g} GeV and its products "
            f"{threshold(decay.outgoing):.6g} GeV. A chain keeps its particles within decays.window widths of their "
            f"masses, so most or all of the rate may be missing. Write the products of a virtual particle in its "
            f"place{example}, or widen the window",
            topic=f"closed {written.text}",
        )

    def _warn_of_unused_decays(self, produced: set[Particle]) -> None:
        products = {particle for _, decays in self._decays for decay in decays for particle in decay.outgoing}
        for (written, _), parents in zip(self._decays, self._parents, strict=True):
            if parents.isdisjoint(produced):
                hint = "; a decay of a decay product needs parentheses, as in 'p p > t t~, (t > W+ b, W+ > e+ nu_e)'"
                self._warn(
                    f"the decay '{written.text}' is not used, because no {written.incoming[0]} comes out of the "
                    f"process before it{hint * bool(parents & products)}",
                    topic=written.text,
                )
        for particle in produced.difference(*self._parents):
            for written, _ in self._decays:
                if particle in self._groups.resolve(written.incoming[0]):
                    self._warn(
                        f"'{written.text}' has no diagram for {particle}, so the chain does not decay it", "undecayed"
                    )

    def _warn(self, message: str, topic: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            log.warning("%s: %s", self._line.where, message)


def _is_closed(decay: Subprocess) -> bool:
    return threshold(decay.outgoing) >= decay.incoming[0].mass


def _final_words(line: ProcessLine) -> list[Word]:
    """Its outgoing particles, with each one that has a decay under the same name replaced by the products."""
    words: list[Word] = []
    unused = list(line.decays)
    for word in line.outgoing:
        own = [decay for decay in (*unused, *line.decays) if decay.incoming[0].text == word.text]
        unused = [decay for decay in unused if not own or decay is not own[0]]
        words += _final_words(own[0]) if own else [word]
    return words
