"""Adaptive densities on the unit interval, linear between evenly spaced knots.

Such a density is a sum of triangles, one on each knot. It has no steps, which keeps the largest weight low, and its
value at a given point is found without a search, which a sum over many channels needs.
"""

from typing import NamedTuple

import numpy as np

from bsmgen.compiled import inlined, routine
from bsmgen.sampling.random import uniform

CELLS = 48
KNOTS = CELLS + 1

_AREAS = np.r_[0.5, np.ones(CELLS - 1), 0.5] / CELLS  # of the triangles of height 1
_PRIOR_POINTS = 3.0  # at a knot; a knot with fewer points than this hardly moves
_POINTS_TO_RESOLVE = 40.0  # knots are smoothed together until they hold about this many points
_FLOOR = 0.02  # of the flat density


class Knots(NamedTuple):
    heights: np.ndarray  # [axis, knot]: the density
    cumulative: np.ndarray  # [axis, knot]: the running probability of the triangles


def knots_from(heights: np.ndarray) -> Knots:
    """The densities with these shapes."""
    heights = heights / (heights @ _AREAS)[:, None]
    cumulative = np.cumsum(heights * _AREAS, axis=1)
    cumulative[:, -1] = 1.0
    return Knots(heights, cumulative)


def refined(knots: Knots, moments: np.ndarray, points: np.ndarray, power: float) -> Knots:
    """One step towards the densities for which the mean of weight ** `power` is least.

    `moments` is what `add_moment` has gathered, and `points` the effective number of points on each axis. The step
    is that of Kleiss and Pittau for channels (Comput. Phys. Commun. 83 (1994) 141), with each triangle as a channel.
    """
    totals = moments.sum(axis=1, keepdims=True)
    expected = knots.heights * _AREAS * points[:, None]
    found = np.divide(moments * points[:, None], totals, out=expected.copy(), where=totals > 0)
    occupied = np.exp(-(knots.heights * _AREAS * np.log(knots.heights)).sum(axis=1)) * CELLS
    widths = np.clip(np.sqrt(_POINTS_TO_RESOLVE * occupied / np.maximum(points, 1e-9)), 0.5, occupied / 5 + 0.5)
    expected, found = _smoothed(expected, widths), _smoothed(found, widths)
    ratios = (found + _PRIOR_POINTS) / (expected + _PRIOR_POINTS)
    return knots_from(np.maximum(knots.heights * ratios ** (1 / power), _FLOOR))


def _smoothed(counts: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The counts near each knot, with a Gaussian window of each axis' own width."""
    distances = np.subtract.outer(np.arange(KNOTS), np.arange(KNOTS))
    steps = np.round(2 * np.log2(widths))
    smoothed = np.empty_like(counts)
    for step in np.unique(steps):
        window = np.exp(-0.5 * (distances / 2 ** (step / 2)) ** 2)
        smoothed[steps == step] = np.einsum("ak,kl->al", counts[steps == step], window)
    return smoothed


@routine
def draw_coordinate(knots: Knots, axis: int, random: np.ndarray) -> float:
    target, knot, step = uniform(random), 0, 32
    while step:
        following = min(knot + step, KNOTS)
        knot = following if knots.cumulative[axis, following - 1] < target else knot
        step >>= 1
    u = abs(knot + uniform(random) - uniform(random)) / CELLS
    return min(u, 2 - u)  # the triangles at the ends are folded inwards


@inlined
def _cell(u: float) -> tuple[int, float]:
    position = min(max(u, 0.0), 1.0) * CELLS if u == u else 0.0
    cell = min(int(position), CELLS - 1)
    return cell, position - cell


@inlined
def knot_density(knots: Knots, axis: int, u: float) -> float:
    cell, along = _cell(u)
    return (1 - along) * knots.heights[axis, cell] + along * knots.heights[axis, cell + 1]


@inlined
def add_moment(moments: np.ndarray, knots: Knots, axis: int, u: float, value: float) -> None:
    """Share `value` between the two triangles that could have given `u`."""
    cell, along = _cell(u)
    upper = along * knots.heights[axis, cell + 1] / knot_density(knots, axis, u)
    moments[axis, cell] += value * (1 - upper)
    moments[axis, cell + 1] += value * upper
