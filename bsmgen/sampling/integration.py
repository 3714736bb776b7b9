"""Adaptive integration over many regions at once, and the bounds that unweight them afterwards."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from bsmgen.errors import InputError
from bsmgen.sampling.grid import BINS, REPLICAS, Regions, Tally, flat_regions, new_tally

Survey = Callable[[Regions, Tally], None]

_FEWEST_POINTS = 128
_MOST_POINTS = 1 << 25  # in one region
_ADAPTATIONS = 4
_TRUSTED_VISITS = 100  # to a bin; with fewer it is averaged with its neighbours, the more often the fewer they are
_MOST_SMOOTHINGS = 12
_POWER = 4  # of the peaks when they are averaged, so that a high one is not lost among its neighbours
_LARGEST_WEIGHT = 1e75  # far beyond any physical one, and far below those whose squares overflow
_GRID_FLOOR = 0.1  # of the mean bin, so that no part of a region is starved


@dataclass(frozen=True)
class Integrals:
    """The integral of each group of regions, with its standard error."""

    values: np.ndarray
    errors: np.ndarray


class Integrator:
    """Integrates regions that add up in groups; `groups[region]` rises from 0.

    `survey` evaluates the points that a tally asks for. Results come only from points taken after the grids are
    frozen, and their errors from the spread of independent replicas.
    """

    def __init__(self, survey: Survey, dimensions: np.ndarray, groups: np.ndarray) -> None:
        self._survey, self._dimensions, self._groups = survey, dimensions, groups
        self._regions = flat_regions(dimensions)
        self._tally = new_tally(len(groups), len(self._regions.edges), salt=0)

    def adapt(self, effort: Callable[[np.ndarray], np.ndarray], stays_flat: np.ndarray | None = None) -> None:
        """Fit the grids, then take a first sample. `effort` gives each group's points from the groups' integrals.

        A group that `stays_flat` is too rare to be worth a first look, which would only make it quicker to draw.
        """
        wanted = np.full(len(self._groups), _FEWEST_POINTS)
        if stays_flat is not None:
            wanted[stays_flat[self._groups]] = 0
        sizes = np.zeros(len(self._groups))
        for step in range(1, _ADAPTATIONS + 1):
            self._sample(wanted)
            sizes = np.where(wanted > 0, np.maximum(self._means(), self._tally.largest / 20), sizes)
            self._refine()
            self._tally = new_tally(len(self._groups), len(self._regions.edges), salt=step)
            totals = np.bincount(self._groups, sizes)
            shares = np.divide(sizes, totals[self._groups], out=np.ones_like(sizes), where=totals[self._groups] > 0)
            points = effort(totals)[self._groups] * shares ** (2 / 3)
            wanted = np.where(points >= _ADAPTATIONS * _FEWEST_POINTS, points / _ADAPTATIONS, 0)
        self._sample(np.maximum(points, _FEWEST_POINTS))

    def converge(self, tolerance: Callable[[np.ndarray], np.ndarray]) -> None:
        """Add points until each group's error is below the `tolerance` of the integrals, or the limit is reached."""
        while True:
            result = self.integrals()
            allowed = tolerance(result.values)
            self._add_where(result.errors[self._groups] > allowed[self._groups], self._groups)
            if not self._sample(self._tally.wanted):
                return

    def converge_total(self, precision: float) -> None:
        """Add points until the sum of all groups has this relative error, or the limit is reached."""
        while True:
            result = self.integrals()
            short = np.hypot.reduce(result.errors) > precision * result.values.sum()
            self._add_where(np.full(len(self._groups), short), np.zeros_like(self._groups))
            if not self._sample(self._tally.wanted):
                return

    def integrals(self) -> Integrals:
        variances = np.bincount(self._groups, self._variances())
        return Integrals(np.bincount(self._groups, self._means()), np.sqrt(variances))

    def unweighting(self, pools: np.ndarray) -> Regions:
        """The regions with their bounds, to be picked in proportion within each pool; `pools[region]` rises."""
        spacing = self._tally.done ** (-1 / np.clip(self._dimensions, 2, 3))  # by which the points can miss a maximum
        margin = np.where(self._dimensions > 0, 1.02 + 4 * spacing, 1)
        bounds = self._tally.largest * margin
        parts = np.split(bounds, np.flatnonzero(np.diff(pools)) + 1)
        cumulative = np.concatenate([np.cumsum(part) / (part.sum() or 1) for part in parts])
        return self._regions._replace(bounds=bounds, cumulative=cumulative)

    def _sample(self, wanted: np.ndarray) -> bool:
        """Bring the regions up to the power of 2 nearest to `wanted` points; false if they were there already."""
        tally = self._tally
        tally.wanted[:] = np.where(self._dimensions > 0, 2 ** np.round(np.log2(np.maximum(wanted, 1))), 1) * (
            wanted > 0
        )
        if (tally.wanted == tally.done).all():
            return False
        self._survey(self._regions, tally)
        tally.done[:] = tally.wanted
        if not (abs(tally.sums) < _LARGEST_WEIGHT).all():
            raise InputError("model: an amplitude overflows in part of its phase space; check the masses and couplings")
        return True

    def _add_where(self, short: np.ndarray, groups: np.ndarray) -> None:
        """Ask for twice the points in the `short` regions where they cut their group's error fastest."""
        done = self._tally.done
        gains = np.where(done < _MOST_POINTS, self._variances() / done, 0)
        best = np.zeros(groups.max() + 1)
        np.maximum.at(best, groups, self._variances() / done)
        self._tally.wanted[short & (gains > best[groups] / 8)] *= 2

    def _means(self) -> np.ndarray:
        return self._tally.sums.sum(axis=1) / np.maximum(self._tally.done, 1)

    def _variances(self) -> np.ndarray:
        variances = self._tally.sums.var(axis=1, ddof=1) * REPLICAS / self._tally.done.astype(float) ** 2
        return np.where(self._dimensions > 0, variances, 0)

    def _refine(self) -> None:
        """Move the edges so that every bin of an axis has the same largest weight, which is best for unweighting."""
        tally, edges = self._tally, self._regions.edges
        highest = tally.peaks.max(axis=1)
        rows = np.flatnonzero(highest > 0)
        if not rows.size:
            return
        visits = np.repeat(tally.done, self._dimensions)[rows] / BINS
        heights = (tally.peaks[rows] / highest[rows, None]) ** _POWER
        for smoothing in range(min(ceil(_TRUSTED_VISITS / visits.min()), _MOST_SMOOTHINGS)):
            padded = np.hstack([heights[:, :1], heights, heights[:, -1:]])
            blend = np.clip(_TRUSTED_VISITS / visits - smoothing, 0, 1)[:, None] / 3
            heights = (1 - 2 * blend) * heights + blend * (padded[:, :-2] + padded[:, 2:])
        heights **= 1 / _POWER
        heights += _GRID_FLOOR * heights.mean(axis=1, keepdims=True)
        cumulative = np.pad(heights.cumsum(axis=1) / heights.sum(axis=1, keepdims=True), ((0, 0), (1, 0)))
        apart = 2 * np.arange(len(rows))[:, None]  # lets one call interpolate every axis
        moved = np.interp(np.linspace(0, 1, BINS + 1) + apart, (cumulative + apart).ravel(), edges[rows].ravel())
        edges[rows, 1:-1] = moved[:, 1:-1]
