"""The usual distributions of an event file, filled in one pass and in a fixed amount of memory."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from bsmgen.errors import InputError
from bsmgen.plots.reading import EventReader, Seen

QUANTITIES = PT, RAPIDITY, PAIR_MASS = "pT of the hardest", "rapidity of the hardest", "mass of the hardest two"
MISSING_PT = "missing pT"

_HALF = 1 << 14  # cells on each side of zero
_FINEST_STEP = 2.0**-10
_BLOCK_EVENTS = 5000
_TAIL = 0.001  # the share of a distribution that may lie beyond each end of its axis
# A shower's record is full of virtual ones, so these count only when they are final.
_ONLY_FINAL = {1, 2, 3, 4, 5, 11, 12, 13, 14, 16, 21, 22}


class Selection(NamedTuple):
    """Particles with their antiparticles."""

    label: str
    pids: frozenset[int]  # positive


class Tally:
    """Sums of weights and of their squares in fine cells around zero, which double in width to hold every value."""

    def __init__(self) -> None:
        self.step, self.sums = _FINEST_STEP, np.zeros((2, 2 * _HALF))

    def add(self, values: np.ndarray, weights: np.ndarray) -> None:
        """A value that is not finite stands for an event without this quantity."""
        values, weights = values[np.isfinite(values)], weights[np.isfinite(values)]
        while abs(values).max(initial=0) >= _HALF * self.step:
            self.step *= 2
            self.sums = np.pad(self.sums[:, ::2] + self.sums[:, 1::2], ((0, 0), (_HALF // 2, _HALF // 2)))
        cells = np.floor(values / self.step).astype(int) + _HALF
        self.sums += [np.bincount(cells, weights**power, 2 * _HALF) for power in (1, 2)]

    @property
    def is_empty(self) -> bool:
        return not self.sums[1].any()

    def bulk(self) -> tuple[float, float]:
        """The range that leaves out the two tails."""
        rising = abs(self.sums[0]).cumsum()
        first, last = np.searchsorted(rising, np.array([_TAIL, 1 - _TAIL]) * rising[-1])
        return (first - _HALF) * self.step, (last + 1 - _HALF) * self.step

    def within(self, edges: np.ndarray) -> np.ndarray:
        """The two sums in each bin. The edges are multiples of `step`."""
        centres = (np.arange(-_HALF, _HALF) + 0.5) * self.step
        return np.array([np.histogram(centres, edges, weights=row)[0] for row in self.sums])


@dataclass(frozen=True)
class Sample:
    """A file's tallies: one for each of the QUANTITIES of each selection, then that of the missing pT."""

    name: str
    events: int
    cross_section_pb: float
    total_weight: float
    tallies: list[Tally]


class Distribution(NamedTuple):
    """`values` and `errors` have a row for each file, in pb per unit of the quantity."""

    particles: str
    quantity: str
    edges: np.ndarray
    values: np.ndarray
    errors: np.ndarray


def read_sample(
    reader: EventReader, selections: Sequence[Selection], invisible: Collection[int], progress: Callable[[int], None]
) -> Sample:
    """`progress` is told the number of events read."""
    tallies, events, total = [Tally() for _ in range(len(QUANTITIES) * len(selections) + 1)], 0, 0.0
    rows = ([event.weight, *_quantities(event.particles, selections, invisible)] for event in reader)
    while block := list(islice(rows, _BLOCK_EVENTS)):
        weights, *columns = np.array(block).T
        for tally, values in zip(tallies, columns, strict=True):
            tally.add(values, weights)
        events, total = events + len(block), total + weights.sum()
        progress(events)
    if not total > 0:
        raise InputError(f"{reader.path}: {'its weights have no positive sum' if events else 'holds no events'}")
    if not 0 < reader.cross_section_pb < math.inf:
        raise InputError(f"{reader.path}: gives no cross section to normalise to")
    return Sample(str(reader.path), events, reader.cross_section_pb, total, tallies)


def distributions(samples: Sequence[Sample], selections: Sequence[Selection], bins: int) -> list[Distribution]:
    """Those that some file has entries for, each in at most `bins` bins that the files share."""
    names = [(selection.label, quantity) for selection in selections for quantity in QUANTITIES] + [("", MISSING_PT)]
    scales = np.array([[sample.cross_section_pb / sample.total_weight] for sample in samples])
    found = []
    for (particles, quantity), *tallies in zip(names, *(sample.tallies for sample in samples), strict=True):
        if not all(tally.is_empty for tally in tallies):
            edges = _edges([tally for tally in tallies if not tally.is_empty], bins)
            sums, squares = np.stack([tally.within(edges) for tally in tallies], axis=1)
            per_unit = scales / np.diff(edges)
            found.append(Distribution(particles, quantity, edges, sums * per_unit, np.sqrt(squares) * per_unit))
    return found


def _edges(tallies: Sequence[Tally], bins: int) -> np.ndarray:
    step, (lows, highs) = max(tally.step for tally in tallies), zip(*(tally.bulk() for tally in tallies), strict=True)
    first, end = math.floor(min(lows) / step), math.ceil(max(highs) / step)
    if end - first < bins:  # a sharp line, such as the mass of a pair at a lepton collider
        first -= min((bins - end + first) // 2, abs(first))
        end = first + bins
    cells = math.ceil((end - first) / bins)  # in a bin
    return step * np.arange(first, end + cells, cells)


def _quantities(particles: list[Seen], selections: Sequence[Selection], invisible: Collection[int]) -> list[float]:
    found = []
    for selection in selections:
        chosen = [
            p for p in particles if abs(p.pid) in selection.pids and (p.is_final or abs(p.pid) not in _ONLY_FINAL)
        ]
        chosen.sort(key=lambda p: -math.hypot(p.px, p.py))
        found += [math.hypot(chosen[0].px, chosen[0].py), _rapidity(chosen[0])] if chosen else [math.nan] * 2
        found += [_mass(*chosen[:2]) if len(chosen) > 1 else math.nan]
    unseen = [p for p in particles if p.is_final and abs(p.pid) in invisible]
    return [*found, math.hypot(sum(p.px for p in unseen), sum(p.py for p in unseen))]


def _rapidity(p: Seen) -> float:
    return math.atanh(p.pz / p.e) if abs(p.pz) < p.e else math.nan


def _mass(a: Seen, b: Seen) -> float:
    energy, momentum = a.e + b.e, math.hypot(a.px + b.px, a.py + b.py, a.pz + b.pz)
    return math.sqrt(max((energy - momentum) * (energy + momentum), 0))
