"""The tables that lie above the partonic weights, made from those weights at the corners of their cells."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bsmgen.amplitudes.ragged import starts_of
from bsmgen.production.pairs.tables import Squares

_CELLS = 80_000  # of all envelopes together
_SIDES = (8, 64)  # the fewest and the most cells along one side
_SIDE_STEP = 4  # so that many envelopes have one size, and are made together


def node_counts(cross_sections: np.ndarray) -> np.ndarray:
    """The nodes along a side of each interval's envelope. Half of the cells go to those that make most events."""
    importance = cross_sections ** (2 / 3)
    cells = _CELLS / 2 * (1 / len(importance) + importance / importance.sum())
    sides = _SIDE_STEP * np.round(np.sqrt(cells) / _SIDE_STEP)
    return 1 + np.clip(sides, *_SIDES).astype(np.int64)


def blank_squares(sides: np.ndarray) -> Squares:
    return Squares(sides, starts_of(sides**2), np.zeros((sides**2).sum()))


def envelopes_over(nodes: Squares) -> Squares:
    envelopes = blank_squares(nodes.sides - 1)
    for side in np.unique(nodes.sides):
        chosen = nodes.sides == side
        heights = nodes.values[nodes.starts[chosen, None] + np.arange(side**2)].reshape(-1, side, side)
        places = envelopes.starts[chosen, None] + np.arange((side - 1) ** 2)
        envelopes.values[places] = _ceilings(heights).reshape(places.shape)
    return envelopes


def _ceilings(heights: np.ndarray) -> np.ndarray:
    """[table, cell, cell], from the `heights` [table, node, node]."""
    # Between the nodes a smooth function rises above them by up to an eighth of its second differences.
    side = heights.shape[1]
    nearest = np.clip(np.arange(side) - 1, 0, side - 3)
    bends = sum(np.abs(np.diff(heights, 2, axis)).take(nearest, axis) for axis in (1, 2))
    corners = sliding_window_view(1.01 * heights + bends / 4, (2, 2), axis=(1, 2))
    return np.asarray(corners.max(axis=(-2, -1)))
