"""Compiled sampling of regions, each a unit hypercube with its own VEGAS grid (Lepage, J. Comput. Phys. 27, 192)."""

from typing import NamedTuple

import numpy as np

from bsmgen.compiled import inlined, routine
from bsmgen.sampling.random import uniform
from bsmgen.sampling.sobol import MAX_DIMENSIONS, sobol_coordinate

BINS = 32
REPLICAS = 16  # independently scrambled copies of the point sequence, whose spread is the error


class Regions(NamedTuple):
    rows: np.ndarray  # region r has the axes rows[r] to rows[r + 1] - 1
    edges: np.ndarray  # [axis, BINS + 1]
    bounds: np.ndarray  # [region]: the weight against which points are unweighted
    cumulative: np.ndarray  # [region]: the running share of the bounds within its group


class Tally(NamedTuple):
    """One pass over the regions: their points `done` to `wanted` - 1 are to be added."""

    salt: int
    done: np.ndarray
    wanted: np.ndarray
    sums: np.ndarray  # [region, replica]
    largest: np.ndarray
    peaks: np.ndarray  # [axis, bin]: the largest weight there


class Trial(NamedTuple):
    """Scratch memory for one phase-space point."""

    random: np.ndarray
    point: np.ndarray
    bins: np.ndarray


def flat_regions(dimensions: np.ndarray) -> Regions:
    rows = np.concatenate([[0], np.cumsum(dimensions)]).astype(np.int64)
    edges = np.tile(np.linspace(0, 1, BINS + 1), (rows[-1], 1))
    return Regions(rows, edges, np.zeros(len(dimensions)), np.zeros(len(dimensions)))


def new_tally(regions: int, axes: int, salt: int) -> Tally:
    done, wanted = np.zeros((2, regions), np.int64)
    return Tally(salt, done, wanted, np.zeros((regions, REPLICAS)), np.zeros(regions), np.zeros((axes, BINS)))


def new_trial() -> Trial:
    return Trial(np.zeros(4, np.uint64), np.zeros(MAX_DIMENSIONS), np.zeros(MAX_DIMENSIONS, np.int64))


@inlined
def _through_grid(edges: np.ndarray, row: int, axis: int, u: float, trial: Trial) -> float:
    position = u * BINS
    index = int(position)
    width = edges[row, index + 1] - edges[row, index]
    trial.point[axis] = edges[row, index] + (position - index) * width
    trial.bins[axis] = index
    return width * BINS


@routine
def random_point(regions: Regions, region: int, trial: Trial) -> float:
    """Draw `trial.point` and return its Jacobian."""
    jacobian, first = 1.0, regions.rows[region]
    for axis in range(regions.rows[region + 1] - first):
        jacobian *= _through_grid(regions.edges, first + axis, axis, uniform(trial.random), trial)
    return jacobian


@routine
def survey_point(regions: Regions, region: int, salt: int, number: int, trial: Trial) -> float:
    """As `random_point`, but the point `number` of Sobol's sequence, scrambled anew for each replica."""
    jacobian, first = 1.0, regions.rows[region]
    for axis in range(regions.rows[region + 1] - first):
        u = sobol_coordinate(axis, number // REPLICAS, (salt << 40) + (first + axis) * REPLICAS + number % REPLICAS)
        jacobian *= _through_grid(regions.edges, first + axis, axis, u, trial)
    return jacobian


@routine
def add_weight(tally: Tally, regions: Regions, region: int, number: int, weight: float, trial: Trial) -> None:
    tally.sums[region, number % REPLICAS] += weight
    tally.largest[region] = max(tally.largest[region], weight)
    first = regions.rows[region]
    for axis in range(regions.rows[region + 1] - first):
        peaks = tally.peaks[first + axis]
        peaks[trial.bins[axis]] = max(peaks[trial.bins[axis]], weight)
