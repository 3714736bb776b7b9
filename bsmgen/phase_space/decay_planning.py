"""Planning the phase-space trees of a decay from the peaks of its diagrams."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from bsmgen.sampling.maps import CAUCHY, FIXED, FLAT, LOGARITHMIC

# A pole further than this many times the range of s from that range does not need a map of its own.
_NEAR = 0.3

MassRange = Callable[[int], tuple[float, float]]  # the least and the greatest mass of a set of legs


class Pole(NamedTuple):
    """A propagator that decays to this set of legs. The products are the legs from 1 on."""

    legs: int
    mass: float
    width: float


class Part(NamedTuple):
    """A row of `decay_trees.PART`."""

    legs: int
    kind: int
    least: float
    pole: float = 0.0
    shape: float = 0.0


def plan_trees(
    masses: Sequence[float],
    mass_range: MassRange,
    topologies: Iterable[Iterable[Pole]],
    least: dict[int, float],
    floating: Pole | None,
) -> list[list[Part]]:
    """A tree for each distinct pattern of peaks. `least` holds the sets of legs that have a floor on their mass."""
    leaves = [Part(1 << leg, FIXED, mass) for leg, mass in enumerate(masses, 1)]
    choices = [leaves]
    if floating:  # one tree for the peak and one for its tail, where both bosons are off shell
        shape = Part(floating.legs, CAUCHY, least[floating.legs], floating.mass**2, floating.mass * floating.width)
        choices = [[own if p.legs == own.legs else p for p in leaves] for own in (shape, shape._replace(kind=FLAT))]
    peak_of = {pole: _peak(mass_range, pole, least, bool(floating)) for poles in topologies for pole in poles}
    patterns = {frozenset(peak for pole in poles if (peak := peak_of[pole])) for poles in topologies}
    for legs, floor in least.items():  # a floor that takes much of the range needs a tree that starts there
        if legs.bit_count() > 1 and floor > _NEAR * mass_range(legs)[1]:
            patterns.add(frozenset([Part(legs, FLAT, floor)]))
    ordered = sorted(map(sorted, patterns or [frozenset()]))
    return [_tree(choice, pattern) for choice in choices for pattern in ordered]


def _peak(mass_range: MassRange, pole: Pole, least: dict[int, float], is_twin: bool) -> Part | None:
    lightest, heaviest = mass_range(pole.legs)
    low, high, position = max(lightest, least.get(pole.legs, 0.0)) ** 2, heaviest**2, pole.mass**2
    if pole.legs.bit_count() == 1 or is_twin:  # a twin's range moves with the floating mass, below the pole
        return None
    if position < low and low - position < _NEAR * (high - low):
        return Part(pole.legs, LOGARITHMIC, low**0.5, position - pole.mass * pole.width)
    shape = max(position - high, pole.mass * pole.width)
    if position >= low and 0 < shape < _NEAR * (high - low):
        return Part(pole.legs, CAUCHY, low**0.5, position, shape)
    return None


def _tree(leaves: list[Part], peaks: list[Part]) -> list[Part]:
    """Join the leaves in pairs, the lightest first, so that each of the nested `peaks` becomes a part."""
    loose, splits = list(leaves), list[Part]()
    everything = Part(sum(leaf.legs for leaf in leaves), FLAT, 0.0)
    for target in [*sorted(peaks, key=lambda peak: peak.legs.bit_count()), everything]:
        while len(inside := sorted((p for p in loose if p.legs & target.legs), key=lambda p: p.least)) > 1:
            # A peak is drawn while there is room. Otherwise the first leg leads, and so moves along +z.
            pair = sorted(inside[:2], key=lambda part: (part.kind != CAUCHY, part.legs))
            joined = Part(pair[0].legs | pair[1].legs, FLAT, pair[0].least + pair[1].least)
            if len(inside) == 2:
                joined = target._replace(least=max(target.least, joined.least))
            loose = [part for part in loose if part not in pair] + [joined]
            splits = pair + splits
    return splits


def dimensions(tree: list[Part]) -> int:
    """The number of masses and angles that the tree draws."""
    return sum(part.kind != FIXED for part in tree) + max(len(tree) - 3, 0)
