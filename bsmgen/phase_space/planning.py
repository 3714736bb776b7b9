"""Planning the channels of a process from the propagators of its diagrams."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from random import Random
from typing import NamedTuple

from bsmgen.phase_space.outline import Outline, Propagator, singles
from bsmgen.sampling.maps import CAUCHY, FIXED, FLAT, LOGARITHMIC, POWER

MOST_CHANNELS = 96  # unless the process has more patterns of resonances than that

_WIDTHS_IN_REACH = 5  # a pole this many widths outside a range still shapes it
_BROAD = 1e-3  # width over mass; the tails of a narrower resonance hold too little to need a channel
_SOFTEST = 1e-8  # of the energy; the least scale of a logarithmic map
_FREE_SCALE = 20.0  # GeV; a mass or pT that no cut or pole sets a scale for is drawn evenly below about this


class MassStep(NamedTuple):
    legs: int
    kind: int
    pole: float
    shape: float = 0.0
    reach: float = 0.0


class TransverseStep(NamedTuple):
    """`lean` is 1 if the set mostly goes along the first beam, -1 if along the second, and else 0."""

    legs: int
    pt_min: float
    softening: float
    lean: int


class Split(NamedTuple):
    first: int
    second: int
    other: int
    is_exchange: bool = False
    pole: float = 0.0


class ChannelPlan(NamedTuple):
    """The steps of a channel in the order that they are taken; phase_space/tables.py describes them."""

    masses: tuple[MassStep, ...]
    transverse: tuple[TransverseStep, ...]
    splits: tuple[Split, ...]
    propagators: frozenset[int]

    @property
    def peaks(self) -> frozenset[MassStep]:
        return frozenset(step for step in self.masses if step.kind in (CAUCHY, POWER))


class _Shape(NamedTuple):
    """What matters of a diagram. `rungs` are the sets that leave its t channel, from the first beam on."""

    peaks: tuple[MassStep, ...]
    groups: frozenset[int]
    rungs: tuple[int, ...]


def plan_channels(outline: Outline) -> list[ChannelPlan]:
    """A channel for each distinct pattern of peaks, or a choice of them that has every pattern of resonances."""
    planner = _Planner(outline)
    shapes = sorted({planner.shape(topology) for topology in outline.topologies or [frozenset()]}, key=_order)
    Random(0).shuffle(shapes)
    by_peaks = {shape.peaks: shape for shape in shapes}
    chosen: dict[ChannelPlan, None] = {}
    for shape in by_peaks.values():
        chosen |= dict.fromkeys(planner.channels(shape))
    for shape in shapes:
        if len(chosen) >= MOST_CHANNELS:
            break
        chosen |= dict.fromkeys(planner.channels(shape))
    return list(chosen)


def _order(shape: _Shape) -> tuple:
    return shape.peaks, sorted(shape.groups), shape.rungs


class _Planner:
    def __init__(self, outline: Outline) -> None:
        self._outline, self._whole = outline, outline.whole
        self._lines = {line for topology in outline.topologies for line in topology}
        self._peaks = {line: self._peak(line) for line in self._lines}

    def shape(self, topology: Iterable[Propagator]) -> _Shape:
        lines = [line for line in topology if not line.is_exchange]
        emitted = sorted((line.legs for line in topology if line.is_exchange), key=int.bit_count)
        rungs = tuple(outer ^ inner for inner, outer in pairwise([0, *emitted, self._whole])) if emitted else ()
        peaks = tuple(sorted(peak for line in lines if (peak := self._peaks[line])))
        groups = {line.legs for line in lines if self._peaks[line] or line.mass < self._outline.most_mass[line.legs]}
        return _Shape(peaks, frozenset(groups), rungs)

    def channels(self, shape: _Shape) -> Iterator[ChannelPlan]:
        beams = self._outline.beams
        if beams and beams.structured == 2 and not beams.radiation and shape.rungs:
            yield from self._plans(shape, *self._transverse(shape))
        yield from self._plans(shape, (), self._ladder(shape))

    def _peak(self, line: Propagator) -> MassStep | None:
        """The map of a line whose pole is within reach."""
        is_given = line.legs == self._whole and not self._outline.has_free_energy
        if line.is_exchange or is_given or not line.width or line.legs.bit_count() == 1:
            return None
        margin = _WIDTHS_IN_REACH * line.width
        if not self._outline.least_mass[line.legs] - margin < line.mass < self._outline.most_mass[line.legs] + margin:
            return None
        return MassStep(line.legs, CAUCHY, line.mass**2, line.mass * line.width)

    def _continuum(self, legs: int) -> MassStep:
        """The map of a mass without a resonance: from the nearest pole below its range, if there is one."""
        least, energy = self._outline.least_mass[legs], self._outline.energy
        below = [line.mass for line in self._lines if line.legs == legs and not line.is_exchange and line.mass <= least]
        if below:
            return MassStep(legs, LOGARITHMIC, min(max(below) ** 2, 0.999 * least**2 - (_SOFTEST * energy) ** 2))
        if not self._outline.has_free_energy or (self._outline.beams and self._outline.beams.radiation):
            return MassStep(legs, FLAT, 0.0)
        return MassStep(legs, LOGARITHMIC, -(min(_FREE_SCALE, energy / 100) ** 2))

    def _exchange_pole(self, emitted: int, rung: int) -> float:
        """The lightest exchange after the set `emitted`, moved away by as much as the cuts keep t from it."""
        lightest = min(line.mass for line in self._lines if line.is_exchange and line.legs == emitted)
        least_pt = max(self._outline.least_pt[emitted], self._outline.least_pt[rung] / 2)
        return lightest**2 + least_pt**2 + (_SOFTEST * self._outline.energy) ** 2

    def _ladder(self, shape: _Shape) -> list[Split]:
        """The splits of a t-channel chain and of the s-channel trees that hang from it."""
        if not shape.rungs:
            return self._tree(self._whole, 0, shape.groups)
        splits, emitted = [], 0
        for rung in shape.rungs[:-1]:
            rest = self._whole ^ emitted ^ rung
            splits.append(Split(rung, rest, emitted, True, self._exchange_pole(emitted | rung, rung)))
            emitted |= rung
        return splits + [split for rung in shape.rungs for split in self._tree(rung, self._whole, shape.groups)]

    def _transverse(self, shape: _Shape) -> tuple[tuple[TransverseStep, ...], list[Split]]:
        """The steps of all the systems that leave the t channel but one, and the splits of all of them."""
        outline = self._outline
        systems = {part: n for n, rung in enumerate(shape.rungs) for part in _outermost(rung, shape.groups, True)}
        middle = (len(shape.rungs) - 1) / 2
        if len(systems) == 2:  # one rapidity can lean either way by itself
            systems = dict.fromkeys(sorted(systems), 0)
        recoil = min(
            systems, key=lambda legs: (outline.least_pt[legs], -outline.least_mass[legs], abs(systems[legs] - middle))
        )
        steps = []
        for legs in sorted(systems.keys() - {recoil}):
            lean = (systems[legs] < systems[recoil]) - (systems[legs] > systems[recoil])
            steps.append(TransverseStep(legs, outline.least_pt[legs], self._softening(legs), lean))
        return tuple(steps), [
            split for legs in sorted(systems) for split in self._tree(legs, self._whole, shape.groups)
        ]

    def _softening(self, legs: int) -> float:
        """The pT^2 below which a system's spectrum is expected to be flat."""
        outline = self._outline
        beside_a_beam = [
            line.mass for line in self._lines if line.is_exchange and line.legs in (legs, self._whole ^ legs)
        ]
        scale = max(outline.least_mass[legs], min(beside_a_beam, default=0.0)) / 2
        floor = 0.0 if outline.least_pt[legs] else min(_FREE_SCALE, outline.energy / 100)
        return (min(scale, outline.energy / 10) or floor) ** 2

    def _tree(self, legs: int, parent: int, groups: frozenset[int]) -> list[Split]:
        """The splits that take a set down to single products. Where a vertex has more than two, the heaviest leads."""
        parts = sorted(_outermost(legs, groups, False), key=lambda part: (-self._outline.least_mass[part], part))
        if len(parts) < 2:
            return []
        first, second = parts[0], legs ^ parts[0]
        return [Split(first, second, parent), *self._tree(first, legs, groups), *self._tree(second, legs, groups)]

    def _plans(
        self, shape: _Shape, transverse: tuple[TransverseStep, ...], splits: list[Split]
    ) -> Iterator[ChannelPlan]:
        """A channel for each way to draw the masses that these steps need."""
        outline = self._outline
        steps = {legs: self._continuum(legs) for split in splits for legs in (split.first | split.second,)}
        steps |= {peak.legs: peak for peak in shape.peaks}
        for legs, (mass, width, reach) in zip(singles(self._whole), outline.products, strict=True):
            steps[legs] = (
                MassStep(legs, CAUCHY, mass**2, mass * width, reach) if width else MassStep(legs, FIXED, mass**2)
            )
        if not outline.has_free_energy:
            steps.pop(self._whole, None)
        variants = [list(steps.values())]
        if outline.beams and outline.beams.radiation and steps[self._whole].kind != FIXED:
            beam_peak = MassStep(self._whole, POWER, outline.energy**2, outline.beams.radiation)
            variants.append(list((steps | {self._whole: beam_peak}).values()))
        for variant in variants:
            for own in (variant, *self._tails(variant)):
                yield ChannelPlan(_in_order(own), transverse, tuple(splits), shape.groups)

    def _tails(self, steps: list[MassStep]) -> Iterator[list[MassStep]]:
        """The steps with resonances left unmapped, since a Cauchy map puts few points in a tail that counts.

        Where not all resonances can be on shell together, each in turn is left so; and then all that are broad.
        """
        peaks = [step for step in steps if step.kind == CAUCHY]
        broad = [peak for peak in peaks if peak.shape > _BROAD * peak.pole]
        for unmapped in (*([peak] for peak in self._crowded(peaks)), broad):
            yield [self._tail(step) if step in unmapped else step for step in steps]

    def _tail(self, peak: MassStep) -> MassStep:
        return peak._replace(kind=FLAT, shape=0.0) if peak.reach else self._continuum(peak.legs)

    def _crowded(self, peaks: list[MassStep]) -> list[MassStep]:
        """The resonances that compete for a mass which is too small for all of them at their poles."""
        poles = {peak.legs: peak.pole**0.5 for peak in peaks}
        crowded = set()
        for outer, room in [(self._whole, self._outline.energy), *poles.items()]:
            inside = _outermost(outer, frozenset(poles), False)
            if sum(poles.get(legs, self._outline.least_mass[legs]) for legs in inside) > room:
                crowded |= {outer, *inside}
        return [peak for peak in peaks if peak.legs in crowded]


def _in_order(steps: list[MassStep]) -> tuple[MassStep, ...]:
    """Fixed masses; then peaks from the outside in, while there is room for them; then the rest from the inside."""
    fixed = [step for step in steps if step.kind == FIXED]
    peaks = sorted((s for s in steps if s.kind in (CAUCHY, POWER)), key=lambda s: (-s.legs.bit_count(), s.shape))
    rest = sorted((s for s in steps if s not in fixed + peaks), key=lambda s: s.legs.bit_count())
    return *fixed, *peaks, *rest


def _outermost(legs: int, groups: frozenset[int], may_be_whole: bool) -> list[int]:
    """The largest groups within a set, and its products that are in none of them."""
    parts: list[int] = []
    for group in [*sorted(groups, key=lambda group: (-group.bit_count(), group)), *singles(legs)]:
        is_inside = group | legs == legs and (group != legs or may_be_whole or legs.bit_count() == 1)
        if is_inside and not any(group & part for part in parts):
            parts.append(group)
    return parts
