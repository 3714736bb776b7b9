"""The channels of several processes as tables, and their adaptation to the points that have been drawn."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bsmgen.amplitudes.ragged import ranges, starts_of
from bsmgen.compiled.records import table
from bsmgen.phase_space import tables
from bsmgen.phase_space.outline import Outline
from bsmgen.phase_space.planning import ChannelPlan, MassStep, plan_channels
from bsmgen.phase_space.tables import Moments, SpaceTables
from bsmgen.sampling.knots import KNOTS, Knots, knots_from, refined
from bsmgen.sampling.maps import FIXED

_LEANING = np.exp(4 * np.linspace(-1, 1, KNOTS))  # the first guess at a rapidity that is mostly positive
_PRIOR_POINTS = 2.0  # in a channel; the share of one with fewer points than this hardly moves
_LEAST_SHARE = 0.002


class Space:
    """`ranges[n]` are the first and the end channel of the nth outline."""

    def __init__(self, outlines: Sequence[Outline]) -> None:
        planned = [(n, plan) for n, outline in enumerate(outlines) for plan in plan_channels(outline)]
        self._owners = np.array([n for n, _ in planned])
        self._peaks = [plan.peaks for _, plan in planned]
        rows: dict[str, list[dict[str, Any]]] = {"mass": [], "transverse": [], "split": []}
        channels, leanings = [], list[int | None]()
        for n, plan in planned:
            channel = _channel_row(outlines[n], plan)
            own = {
                "mass": list(_mass_rows(outlines[n], plan.masses)),
                "transverse": [
                    {name: getattr(s, name) for name in ("legs", "pt_min", "softening")} for s in plan.transverse
                ],
                "split": [split._asdict() for split in plan.splits],
            }
            for name, steps in own.items():
                channel |= {f"first_{name}": len(rows[name]), f"end_{name}": len(rows[name]) + len(steps)}
                rows[name] += steps
            axes = _leanings(outlines[n], plan)
            channels.append(channel | {"first_axis": len(leanings), "end_axis": len(leanings) + len(axes)})
            leanings += axes
        self._is_flat = np.array([lean is None for lean in leanings], bool)
        heights = _LEANING ** np.array([lean or 0 for lean in leanings]).reshape(-1, 1)
        self.tables = SpaceTables(
            channels=table(tables.CHANNEL, channels),
            cumulative=np.zeros(len(channels)),
            masses=table(tables.MASS_STEP, rows["mass"]),
            transverse=table(tables.TRANSVERSE_STEP, rows["transverse"]),
            splits=table(tables.SPLIT, rows["split"]),
            knots=knots_from(heights),
        )
        self._keep(np.arange(len(channels)), np.ones(len(channels)))

    @property
    def ranges(self) -> np.ndarray:
        starts = np.searchsorted(self._owners, np.arange(self._owners[-1] + 2))
        return np.column_stack([starts[:-1], starts[1:]])

    def new_moments(self) -> Moments:
        return Moments(np.zeros_like(self.tables.knots.heights), np.zeros((len(self._owners), 2)))

    def refine(self, moments: Moments, power: float, most_channels: int) -> None:
        """Move the densities and the shares towards the least mean of weight ** `power`, and drop idle channels."""
        channels, (sums, squares) = self.tables.channels, moments.channels.T
        points = np.repeat(_ratio(sums**2, squares), channels["end_axis"] - channels["first_axis"])
        self.tables = self.tables._replace(
            knots=refined(self.tables.knots, moments.knots, points * ~self._is_flat, power)
        )
        shares = refined_shares(channels["share"], sums, squares, self._owners, power)
        kept = [n for first, end in self.ranges for n in self._useful(shares, range(first, end), most_channels)]
        self._keep(np.array(kept), np.maximum(shares, _LEAST_SHARE)[kept])

    def _useful(self, shares: np.ndarray, own: range, most: int) -> list[int]:
        """The channels to keep, the likeliest first. A peak never loses its last channel, however rare it seems."""
        kept: list[int] = []
        for n in sorted(own, key=lambda n: -shares[n]):
            is_covered = any(self._peaks[n] <= self._peaks[other] for other in kept)
            if not is_covered or (len(kept) < most and shares[n] > 0.25 / most):
                kept.append(n)
        return kept

    def _keep(self, kept: np.ndarray, shares: np.ndarray) -> None:
        """Drop all other channels, with their axes."""
        self._owners, self._peaks = self._owners[kept], [self._peaks[n] for n in kept]
        channels = self.tables.channels[kept]
        channels["share"], cumulative = normalised(shares, self._owners)
        counts = channels["end_axis"] - channels["first_axis"]
        axes = ranges(channels["first_axis"], counts)
        channels["first_axis"], channels["end_axis"] = starts_of(counts), np.cumsum(counts)
        self._is_flat = self._is_flat[axes]
        knots = Knots(*(array[axes] for array in self.tables.knots))
        self.tables = self.tables._replace(channels=channels, cumulative=cumulative, knots=knots)


def refined_shares(
    shares: np.ndarray, sums: np.ndarray, squares: np.ndarray, owners: np.ndarray, power: float
) -> np.ndarray:
    """The step of Kleiss and Pittau for the shares of each owner's alternatives, damped where points are few."""
    totals = np.bincount(owners, sums)[owners]
    points = _ratio(totals**2, np.bincount(owners, np.sqrt(squares))[owners] ** 2)
    ratios = (_ratio(sums, totals) * points + _PRIOR_POINTS) / (shares * points + _PRIOR_POINTS)
    return normalised(shares * ratios ** (1 / power), owners)[0]


def normalised(shares: np.ndarray, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shares that add up to 1 for each owner, and their running sums. `owners` rises."""
    shares = shares / np.bincount(owners, shares)[owners]
    return shares, np.concatenate([np.cumsum(part) for part in np.split(shares, np.flatnonzero(np.diff(owners)) + 1)])


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    return np.divide(numerator, denominator, out=np.zeros(len(numerator)), where=denominator > 0)


def _channel_row(outline: Outline, plan: ChannelPlan) -> dict[str, Any]:
    mass_a, mass_b = outline.beams.masses if outline.beams else (0.0, 0.0)
    return {
        "whole": outline.whole,
        "recoil": outline.whole - sum(step.legs for step in plan.transverse),
        "is_collision": outline.beams is not None,
        "mass_a": mass_a,
        "mass_b": mass_b,
        "propagators": sum(1 << legs for legs in plan.propagators),
        "share": 1.0,
    }


def _leanings(outline: Outline, plan: ChannelPlan) -> list[int | None]:
    """For each axis, which way its density leans at first; None for the azimuth of a whole collision, which is flat."""
    axes: list[int | None] = [0 for step in plan.masses if step.kind != FIXED]
    for n, step in enumerate(plan.transverse):
        axes += [0, step.lean, 0 if n else None]
    for n in range(len(plan.splits)):
        axes += [0, None if outline.beams and not n and not plan.transverse else 0]
    return axes + [0] * bool(outline.beams and outline.beams.structured == 2)


def _mass_rows(outline: Outline, steps: Sequence[MassStep]) -> Iterator[dict[str, Any]]:
    """Each step with the earlier ones that bound it."""
    for n, step in enumerate(steps):
        earlier = {other.legs: index for index, other in enumerate(steps[:n])}
        outer = min((legs for legs in earlier if legs & step.legs == step.legs), key=int.bit_count, default=0)
        around = {legs: index for legs, index in earlier.items() if legs != outer}
        yield step._asdict() | {
            "least": step.pole**0.5 if step.kind == FIXED else _least_mass(outline, step),
            "most": outline.most_mass[step.legs],
            "below": _largest_within(step.legs, around),
            "beside": _largest_within((outer or outline.whole) ^ step.legs, around),
            "above": earlier.get(outer, -1),
        }


def _least_mass(outline: Outline, step: MassStep) -> float:
    """A window's own lower end is left to `reach`, which is exact however narrow it is."""
    least = outline.least_mass[step.legs]
    return 0.0 if step.reach and least <= step.pole**0.5 - step.reach else least


def _largest_within(legs: int, steps: dict[int, int]) -> int:
    """A bit for each of the steps that lies within `legs` and in no other such step."""
    inside = [other for other in steps if other | legs == legs]
    return sum(1 << steps[own] for own in inside if not any(own != other and own | other == other for other in inside))
