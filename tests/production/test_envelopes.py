"""The tables that reject 2 -> 2 points before their amplitude is computed."""

import numpy as np
import pytest

from bsmgen.production.pairs.envelopes import blank_squares, envelopes_over, node_counts
from bsmgen.production.pairs.scattering import envelope_at

SHAPES = {
    "threshold": lambda x, y: np.sqrt(y) * (1 + x * x),
    "peak between nodes": lambda x, y: 1 / (0.05 + (x - 0.43) ** 2 + (y - 0.56) ** 2),
    "steep": lambda x, y: np.exp(9 * x - 5 * y),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_envelopes_of_several_sizes_lie_above_their_weights(shape):
    nodes, scales = blank_squares(np.array([33, 9, 65, 9])), (1, 100, 0.01, 3)
    for side, start, scale in zip(nodes.sides, nodes.starts, scales, strict=True):
        steps = np.linspace(0, 1, side)
        nodes.values[start : start + side**2] = scale * shape(steps[:, None], steps).ravel()
    envelopes, points = envelopes_over(nodes), np.random.default_rng(1).random((3000, 2))
    for region, scale in enumerate(scales):
        ceilings = np.array([envelope_at.py_func(envelopes, region, point) for point in points])
        weights = scale * shape(*points.T)
        assert (weights < ceilings).all() and ceilings.sum() < 4 * weights.sum()


def test_the_commonest_processes_get_the_finest_cells():
    sides = node_counts(np.r_[100.0, 1.0, np.zeros(1000)])
    assert sides[0] > sides[1] > sides[2] == 9
