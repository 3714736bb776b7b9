"""Weights at many model points from those at a few, where the squared amplitude is a polynomial in the parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

Parameters = Mapping[str, float]
# The ratios [event, point] to the nominal squared amplitude, for the same few events each time.
Probe = Callable[[Sequence[Parameters]], np.ndarray]

MOST_DEGREE = 8

_CHECKED_POINTS = 6
_TOLERANCE = 1e-7  # of a weight
_NEGLIGIBLE = 1e-10


class Basis(NamedTuple):
    """The weights at all points are those at the nominal one and at the `chosen` ones, times `blend`."""

    chosen: list[int]
    blend: np.ndarray  # [1 + chosen, point]


def each_alone(count: int) -> Basis:
    return Basis(list(range(count)), np.eye(1 + count, count, -1))


def scattered_point(points: Sequence[Parameters], nominal: Parameters, seed: int) -> dict[str, float]:
    """A point within the range of the others, at which no two parameters agree and none vanishes by chance."""
    random, scattered = np.random.default_rng(seed), {}
    for name in dict.fromkeys(name for point in points for name in point):
        values = [point[name] for point in (nominal, *points) if name in point]
        low, high = min(values), max(values)
        low = low if low < high else 0.7 * high
        scattered[name] = low + (high - low) * random.uniform(0.1, 0.9)
    return scattered


def polynomial_basis(points: Sequence[Parameters], nominal: Parameters, probe: Probe) -> Basis | None:
    """None if the weights are no polynomial. `nominal` has the values that are known to hold where a point has none."""
    degree = _degree(scattered_point(points, nominal, 1), scattered_point(points, nominal, 2), probe)
    if degree is None:
        return None
    basis = _spanning(_coordinates(points, nominal), degree)
    others = np.setdiff1d(np.arange(len(points)), basis.chosen)
    checked = np.random.default_rng(0).permutation(others)[:_CHECKED_POINTS].tolist()
    if not checked:
        return each_alone(len(points))
    ratios = probe([points[n] for n in basis.chosen + checked])
    known, direct = np.insert(ratios[:, : len(basis.chosen)], 0, 1.0, axis=1), ratios[:, len(basis.chosen) :]
    return basis if np.allclose(known @ basis.blend[:, checked], direct, _TOLERANCE, _TOLERANCE) else None


def _degree(start: Parameters, end: Parameters, probe: Probe) -> int | None:
    """The degree along a line in no special direction is the total degree."""
    nodes = chebyshev.chebpts1(MOST_DEGREE + 2)
    line = [{name: start[name] + (end[name] - start[name]) * (1 + t) / 2 for name in start} for t in nodes]
    coefficients = abs(chebyshev.chebfit(nodes, probe(line).T, MOST_DEGREE + 1))
    degree = int(np.flatnonzero((coefficients > _NEGLIGIBLE * coefficients.max(axis=0)).any(axis=1)).max(initial=0))
    return degree if degree <= MOST_DEGREE else None


def _coordinates(points: Sequence[Parameters], nominal: Parameters) -> np.ndarray:
    """A row for the nominal point and for each other, in which the parameters are linear. Each column is at most 1.

    A parameter whose default is not known here has a second column, which says whether the point sets it.
    """
    rows, columns = [nominal, *({**nominal, **point} for point in points)], []
    for name in dict.fromkeys(name for point in points for name in point):
        columns.append([row.get(name, 0.0) - nominal.get(name, 0.0) for row in rows])
        if name not in nominal:
            columns.append([float(name in row) for row in rows])
    coordinates = np.array(columns).T
    return coordinates / np.where(coordinates.any(axis=0), abs(coordinates).max(axis=0), 1.0)


def _spanning(coordinates: np.ndarray, degree: int) -> Basis:
    """The fewest points whose values fix every polynomial of this degree at the others.

    Powers of random linear forms span the polynomials, and there need be only a few more of them than such points.
    """
    random, count = np.random.default_rng(0), 64
    spread = 1 / np.sqrt(max((coordinates**2).sum(axis=1).mean(), 1e-3))
    while True:
        features = (1 + coordinates @ random.normal(0, spread, (coordinates.shape[1], count))) ** degree
        chosen = _independent_rows(features)
        if len(chosen) < 0.8 * count:
            blend = np.linalg.lstsq(features[chosen].T, features[1:].T, rcond=None)[0]
            return Basis([row - 1 for row in chosen[1:]], blend)
        count *= 3


def _independent_rows(matrix: np.ndarray) -> list[int]:
    """Row 0 and then always the row furthest from the span of those so far (Gram and Schmidt, with pivoting)."""
    residuals, chosen, row = matrix / np.linalg.norm(matrix, axis=1, keepdims=True), [], 0
    while (length := np.linalg.norm(residuals[row])) > _NEGLIGIBLE:
        chosen.append(row)
        direction = residuals[row] / length
        residuals = residuals - np.outer(residuals @ direction, direction)
        row = int(np.einsum("pf,pf->p", residuals, residuals).argmax())
    return chosen
