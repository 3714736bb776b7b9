"""Parton densities between and beyond the knots of a grid, by the rules of LHAPDF 6 (arXiv:1412.7420)."""

import math
from typing import NamedTuple

import numpy as np

from bsmgen.compiled import inlined, kernel, routine
from bsmgen.compiled.views import as_views

MAX_PID = 100
GLUON = 21

_BUCKETS = 4096  # so fine that a bucket seldom holds a knot
_X_CELL, _Q_CELL, _FLAVOUR = range(3)

# The continuation beyond the grid is that of the MSTW code.
_LOGARITHMIC_ABOVE = 1e-3
_NEGLIGIBLE = 1e-5
_LEAST_ANOMALOUS_DIMENSION = -2.5
_Q2_STEP = 0.01


class PdfGrid(NamedTuple):
    """One member of a set, laid out for `parton_density`."""

    nodes: np.ndarray  # (flavour, Q, x, 4): x f, and its derivatives by log x, by log Q^2 and by both
    log_x: np.ndarray
    log_q2: np.ndarray  # a knot is repeated where two subgrids meet
    lookup: np.ndarray  # rows: x cell by bucket, Q cell by bucket, flavour by pid + MAX_PID (-1 if absent)
    floor: float  # the least value returned


def make_grid(x: np.ndarray, q: np.ndarray, pids: np.ndarray, xf: np.ndarray, floor: float = -math.inf) -> PdfGrid:
    """The grid through the values `xf` of shape (flavour, Q, x)."""
    log_x, log_q2 = np.log(x), 2 * np.log(q)
    by_x = knot_slopes(log_x, xf, axis=2)
    nodes = np.stack([xf, by_x, knot_slopes(log_q2, xf, axis=1), knot_slopes(log_q2, by_x, axis=1)], axis=-1)
    lookup = np.full((3, _BUCKETS + 1), -1, np.int32)
    lookup[_X_CELL], lookup[_Q_CELL] = _cells_by_bucket(log_x), _cells_by_bucket(log_q2)
    lookup[_FLAVOUR, pids + MAX_PID] = np.arange(len(pids))
    lookup[_FLAVOUR, MAX_PID] = lookup[_FLAVOUR, GLUON + MAX_PID]
    return PdfGrid(np.ascontiguousarray(nodes), log_x, log_q2, lookup, float(floor))


def knot_slopes(knots: np.ndarray, values: np.ndarray, axis: int = 0) -> np.ndarray:
    """The plain mean of the secants on either side of each knot; one-sided at an end or a repeated knot."""
    values = np.moveaxis(values, axis, -1)
    steps = np.diff(knots)
    secants = np.diff(values) / np.where(steps > 0, steps, np.inf)
    total = np.zeros(values.shape)
    total[..., 1:] += secants
    total[..., :-1] += secants
    return np.moveaxis(total / np.convolve(steps > 0, [1, 1]), -1, axis)


def _cells_by_bucket(knots: np.ndarray) -> np.ndarray:
    """For equal slices of an axis, the cell that holds a point just before the slice (to allow for rounding)."""
    starts = knots[0] + (np.arange(_BUCKETS + 1) - 0.01) * (knots[-1] - knots[0]) / _BUCKETS
    return np.clip(np.searchsorted(knots, starts, side="right") - 1, 0, len(knots) - 2)


EMPTY_GRID = make_grid(np.array([0.1, 1.0]), np.array([1.0, 10.0]), np.zeros(0, int), np.zeros((0, 2, 2)))


@inlined
def _cell(knots: np.ndarray, by_bucket: np.ndarray, value: float) -> int:
    """The last knot at or below a value in range, short of the very last."""
    last = len(knots) - 1
    cell = int(by_bucket[int((value - knots[0]) * (_BUCKETS / (knots[last] - knots[0])))])
    while knots[cell + 1] <= value and cell + 1 < last:
        cell += 1
    return cell


@inlined
def _hermite_weights(low: float, high: float, value: float, cubic: bool) -> tuple[float, float, float, float]:
    """The weights of the value and the slope at the low knot, then at the high knot."""
    step = high - low
    t = (value - low) / step
    if not cubic:
        return 1 - t, 0.0, t, 0.0
    upper = t * t * (3 - 2 * t)
    bump = (value - low) * (t - 1)
    return 1 - upper, bump * (t - 1), upper, bump * t


@inlined
def _along_x(row: np.ndarray, i: int, w: tuple[float, float, float, float]) -> tuple[float, float]:
    """x f and its slope in log Q^2, along one row of nodes."""
    value = (w[0] * row[i, 0] + w[1] * row[i, 1]) + (w[2] * row[i + 1, 0] + w[3] * row[i + 1, 1])
    return value, (w[0] * row[i, 2] + w[1] * row[i, 3]) + (w[2] * row[i + 1, 2] + w[3] * row[i + 1, 3])


@inlined
def _interpolate(grid: PdfGrid, flavour: int, log_x: float, log_q2: float) -> float:
    """Bicubic Hermite in (log x, log Q^2); bilinear in a subgrid of two Q knots."""
    nodes, xs, qs = grid.nodes, grid.log_x, grid.log_q2
    i, j = _cell(xs, grid.lookup[_X_CELL], log_x), _cell(qs, grid.lookup[_Q_CELL], log_q2)
    cubic = (j > 0 and qs[j - 1] < qs[j]) or (j + 2 < len(qs) and qs[j + 1] < qs[j + 2])
    u = _hermite_weights(xs[i], xs[i + 1], log_x, cubic)
    v = _hermite_weights(qs[j], qs[j + 1], log_q2, cubic)
    low, high = _along_x(nodes[flavour, j], i, u), _along_x(nodes[flavour, j + 1], i, u)
    return (v[0] * low[0] + v[1] * low[1]) + (v[2] * high[0] + v[3] * high[1])


@routine
def _continue_line(at: float, edge: float, inner: float, edge_value: float, inner_value: float) -> float:
    if at == edge:
        return edge_value
    t = (at - edge) / (inner - edge)
    if edge_value > _LOGARITHMIC_ABOVE and inner_value > _LOGARITHMIC_ABOVE:
        return edge_value * math.exp(t * math.log(inner_value / edge_value))
    return edge_value + t * (inner_value - edge_value)


@routine
def _extrapolate(grid: PdfGrid, flavour: int, log_x: float, log_q2: float) -> float:
    """Continue from the nearest point of the grid and its neighbours further in."""
    low_q, last = not log_q2 >= grid.log_q2[0], len(grid.log_q2) - 1
    x_edge, x_inner = log_x if log_x > grid.log_x[0] else grid.log_x[0], grid.log_x[1]
    q_edge = grid.log_q2[0] if low_q else min(log_q2, grid.log_q2[last])
    q_inner = min(q_edge + math.log1p(_Q2_STEP), grid.log_q2[last]) if low_q else grid.log_q2[last - 1]
    edge = in_q = in_x = in_both = 0.0
    for x in (x_edge, x_inner):  # a loop, so that the interpolation is compiled in once
        for q in (q_edge, q_inner):
            edge, in_q, in_x, in_both = in_q, in_x, in_both, _interpolate(grid, flavour, x, q)
    if not low_q:
        edge = _continue_line(log_q2, q_edge, q_inner, edge, in_q)
        in_x = _continue_line(log_q2, q_edge, q_inner, in_x, in_both)
        return _continue_line(log_x, x_edge, x_inner, edge, in_x)
    # A power of Q^2 that goes from the anomalous dimension at the edge to 1.
    edge = _continue_line(log_x, x_edge, x_inner, edge, in_x)
    in_q = _continue_line(log_x, x_edge, x_inner, in_q, in_both)
    power = max(_LEAST_ANOMALOUS_DIMENSION, (in_q - edge) / edge / _Q2_STEP) if abs(edge) >= _NEGLIGIBLE else 1.0
    ratio = math.exp(log_q2 - q_edge)
    return edge * ratio ** (power * ratio + 1 - ratio)


@inlined
def parton_density(grid: PdfGrid, pid: int, log_x: float, log_q2: float) -> float:
    """x f(x, Q^2) in a proton. It is 0 for a flavour that the set lacks, and above its last x."""
    flavour = grid.lookup[_FLAVOUR, pid + MAX_PID] if -MAX_PID <= pid <= MAX_PID else -1
    if flavour < 0 or log_x > grid.log_x[len(grid.log_x) - 1]:
        return 0.0
    if log_x >= grid.log_x[0] and grid.log_q2[0] <= log_q2 <= grid.log_q2[len(grid.log_q2) - 1]:
        value = _interpolate(grid, flavour, log_x, log_q2)
    else:
        value = _extrapolate(grid, flavour, log_x, log_q2)
    return grid.floor if value < grid.floor else value


@kernel
def fill_densities(grid: PdfGrid, pids: np.ndarray, log_x: np.ndarray, log_q2: np.ndarray, xf: np.ndarray) -> None:
    grid = as_views(grid)
    for i in range(len(xf)):
        xf[i] = parton_density(grid, pids[i], log_x[i], log_q2[i])
