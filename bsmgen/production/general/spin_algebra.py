"""Compiled algebra on flat arrays of amplitudes. An index is named by its number of `states` and its `stride`."""

from math import sqrt

import numpy as np

from bsmgen.compiled import inlined, routine

_SWEEPS = 30
_CONVERGED = 1e-24  # an element whose square is this small a part of the whole matrix's is left


@inlined
def overlap(first: np.ndarray, second: np.ndarray, start: int, size: int) -> float:
    """Re sum first * conj(second) over a stretch of both."""
    total = 0.0
    for i in range(start, start + size):
        total += first[i].real * second[i].real + first[i].imag * second[i].imag
    return total


@routine
def copy_values(target: np.ndarray, source: np.ndarray, size: int) -> None:
    for i in range(size):
        target[i] = source[i]


@routine
def dress(values: np.ndarray, size: int, states: int, stride: int, matrix: np.ndarray, line: np.ndarray) -> None:
    """Replace values[a] by sum_b values[b] matrix[b, a] along one index. `line` is scratch."""
    for block in range(0, size, states * stride):
        for start in range(block, block + stride):
            for a in range(states):
                line[a] = 0
            for b in range(states):
                value = values[start + b * stride]
                if value != 0:
                    for a in range(states):
                        line[a] += value * matrix[b, a]
            for a in range(states):
                values[start + a * stride] = line[a]


@routine
def reduce_to(out: np.ndarray, dressed: np.ndarray, bare: np.ndarray, size: int, states: int, stride: int) -> None:
    """out[a, b] = sum dressed[a] conj(bare[b]), over all indices but one."""
    for a in range(states):
        for b in range(a + 1):
            total = 0j
            for block in range(0, size, states * stride):
                for start in range(block, block + stride):
                    total += dressed[start + a * stride] * bare[start + b * stride].conjugate()
            out[a, b], out[b, a] = total, total.conjugate()


@inlined
def _rotate(vectors: np.ndarray, columns: int, p: int, q: int, cosine: float, sine: complex) -> None:
    """Mix two rows by a unitary matrix."""
    for k in range(columns):
        first, second = vectors[p * columns + k], vectors[q * columns + k]
        vectors[p * columns + k] = cosine * first - sine * second
        vectors[q * columns + k] = sine.conjugate() * first + cosine * second


@routine
def condense(
    rows: np.ndarray, signs: np.ndarray, count: int, columns: int, matrix: np.ndarray, axes: np.ndarray
) -> None:
    """Replace `count` signed rows by `columns` rows that have the same sum of sign * row row^dagger.

    The new rows are its eigenvectors, found by Jacobi's method. So as little as possible is left to cancel between
    events of opposite signs. `matrix` and `axes` are scratch.
    """
    size = 0.0
    for a in range(columns):
        for b in range(columns):
            total = 0j
            for row in range(count):
                total += signs[row] * rows[row * columns + a].conjugate() * rows[row * columns + b]
            matrix[a * columns + b], axes[a * columns + b] = total, 1.0 * (a == b)
            size += total.real**2 + total.imag**2
    for _ in range(_SWEEPS):  # keeps the sum equal to axes^dagger matrix axes
        is_diagonal = True
        for p in range(columns):
            for q in range(p + 1, columns):
                element = matrix[p * columns + q]
                if element.real**2 + element.imag**2 > _CONVERGED * size:
                    is_diagonal = False
                    slope = (matrix[q * columns + q].real - matrix[p * columns + p].real) / (2 * abs(element))
                    tangent = (1.0 if slope >= 0 else -1.0) / (abs(slope) + sqrt(1 + slope * slope))
                    cosine = 1 / sqrt(1 + tangent * tangent)
                    sine = element * (cosine * tangent / abs(element))
                    _rotate(axes, columns, p, q, cosine, sine)
                    _rotate(matrix, columns, p, q, cosine, sine)
                    for k in range(0, columns * columns, columns):
                        first, second = matrix[k + p], matrix[k + q]
                        matrix[k + p] = cosine * first - sine.conjugate() * second
                        matrix[k + q] = sine * first + cosine * second
        if is_diagonal:
            break
    for row in range(columns):
        eigenvalue = matrix[row * columns + row].real
        signs[row] = 1.0 if eigenvalue >= 0 else -1.0
        for k in range(row * columns, (row + 1) * columns):
            rows[k] = axes[k] * sqrt(abs(eigenvalue))
