"""Points of a survey that wait for their amplitudes, which are evaluated a row at a time."""

from typing import NamedTuple

import numpy as np

from bsmgen.compiled import routine
from bsmgen.sampling.grid import Regions, Tally, Trial, add_weight
from bsmgen.sampling.sobol import MAX_DIMENSIONS


class WaitingRow(NamedTuple):
    """By lane: the point's number in its region, its weight without the squared amplitude, and its bins."""

    numbers: np.ndarray
    weights: np.ndarray
    bins: np.ndarray


def new_row(lanes: int) -> WaitingRow:
    return WaitingRow(np.zeros(lanes, np.int64), np.zeros(lanes), np.zeros((lanes, MAX_DIMENSIONS), np.int64))


@routine
def hold_point(row: WaitingRow, lane: int, number: int, weight: float, trial: Trial) -> None:
    row.numbers[lane], row.weights[lane] = number, weight
    for axis in range(MAX_DIMENSIONS):
        row.bins[lane, axis] = trial.bins[axis]


@routine
def add_row(row: WaitingRow, squares: np.ndarray, tally: Tally, regions: Regions, region: int, trial: Trial) -> None:
    """Tally a point for each of the `squares`."""
    for lane in range(len(squares)):
        for axis in range(MAX_DIMENSIONS):
            trial.bins[axis] = row.bins[lane, axis]
        add_weight(tally, regions, region, row.numbers[lane], row.weights[lane] * squares[lane], trial)
