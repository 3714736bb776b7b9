"""The compiled steps of the spin-correlation algorithm (Gigg and Richardson, section 2).

A decay's amplitudes are known at one orientation. Turning the decay by R multiplies them by the Wigner matrix
D(R)*, so its orientation can be drawn from the parent's density matrix without evaluating them again.
"""

from math import sqrt

import numpy as np

from bsmgen.amplitudes.evaluate import norm2
from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.events.frames import Quaternion, random_rotation, wigner_matrix
from bsmgen.sampling.random import uniform


@routine
def reduce_to(
    out: np.ndarray, tensors: np.ndarray, level: Record, density: np.ndarray, outer: int, states: int, inner: int
) -> None:
    """The matrix, of trace 1, of one index of a level's amplitudes, summed over the others.

    The index has `states` values and the stride `inner`. For a product, `outer` is the number of the parent's states,
    which `density` weighs. For the parent itself it is 1, and the result is its decay matrix.
    """
    size = level.spectators * level.states * level.product_states
    block = size // level.spectators // outer
    for row in range(states):
        for column in range(row + 1):
            element = 0j
            for m in range(outer):
                for n in range(outer):
                    total = 0j
                    for spectator in range(0, size, block * outer):
                        left = level.dressed + spectator + m * block + row * inner
                        right = level.bare + spectator + n * block + column * inner
                        for before in range(0, block, states * inner):
                            for i in range(before, before + inner):
                                total += tensors[np.uintp(left + i)] * tensors[np.uintp(right + i)].conjugate()
                    element += total * density[m, n] if outer > 1 else total
            out[row, column], out[column, row] = element, element.conjugate()
    trace = 0.0
    for row in range(states):
        trace += out[row, row].real
    for row in range(states):
        for column in range(states):
            out[row, column] *= 1 / trace


@routine
def dress(
    tensors: np.ndarray, level: Record, target: int, matrix: np.ndarray, states: int, inner: int, scratch: np.ndarray
) -> None:
    """Apply a product's decay matrix to its index of the level's amplitudes, which then stand at `target`."""
    for before in range(0, level.spectators * level.states * level.product_states, states * inner):
        for i in range(before, before + inner):
            for row in range(states):
                scratch[0, row] = tensors[level.dressed + i + row * inner]
            for column in range(states):
                total = 0j
                for row in range(states):
                    total += scratch[0, row] * matrix[row, column]
                tensors[target + i + column * inner] = total
    level.dressed = target


@routine
def turn(out: np.ndarray, matrix: np.ndarray, wigner: np.ndarray, states: int, back: bool, scratch: np.ndarray) -> None:
    """D^dagger M D, which turns a density matrix; or `back`, D* M D^T, which turns a decay matrix."""
    for row in range(states):
        for column in range(states):
            total = 0j
            for k in range(states):
                total += matrix[row, k] * (wigner[column, k] if back else wigner[k, column])
            scratch[row, column] = total
    for row in range(states):
        for column in range(row + 1):
            total = 0j
            for k in range(states):
                total += (wigner[row, k] if back else wigner[k, row]).conjugate() * scratch[k, column]
            out[row, column], out[column, row] = total, total.conjugate()


@inlined
def _eigenvalue_bound(matrix: np.ndarray, states: int) -> float:
    """Gershgorin's bound on the largest eigenvalue of a matrix of trace 1."""
    bound = 0.0
    for row in range(states):
        total = 0.0
        for column in range(states):
            total += sqrt(norm2(matrix[row, column]))
        bound = max(bound, total)
    return min(bound, 1.0)


@inlined
def draw_orientation(
    random: np.ndarray, states: int, matrices: np.ndarray, turned: np.ndarray, wigner: np.ndarray
) -> Quaternion:
    """A rotation in proportion to the rate for the density matrix `matrices[0]` and the decay matrix `matrices[1]`.

    Leaves its Wigner matrix in `wigner`, and the density matrix of the turned frame in `turned`.
    """
    density, decay = matrices[0], matrices[1]
    bound = min(_eigenvalue_bound(density, states), _eigenvalue_bound(decay, states))
    while True:
        rotation = random_rotation(random)
        wigner_matrix(wigner, states, rotation)
        turn(turned, density, wigner, states, np.bool_(False), matrices[2])
        rate = 0.0
        for row in range(states):
            for column in range(states):
                rate += (turned[row, column] * decay[row, column]).real
        if not rate < bound * uniform(random):
            return rotation


@inlined
def measure_helicity(random: np.ndarray, frame: np.ndarray, density: np.ndarray, out: np.ndarray) -> int:
    """Draw the laboratory helicity of a spin-1/2 particle at rest in `frame`; `out` is the projector on that state."""
    x, y, z = frame[0, 1], frame[0, 2], frame[0, 3]
    length = sqrt(x * x + y * y + z * z)
    x, y, z = (x / length, y / length, z / length) if length else (0.0, 0.0, 1.0)
    mean = z * (density[1, 1] - density[0, 0]).real + 2 * (density[0, 1] * complex(x, -y)).real
    helicity = 1 if 2 * uniform(random) < 1 + mean else -1
    out[0, 0], out[1, 1] = (1 - helicity * z) / 2, (1 + helicity * z) / 2
    out[0, 1], out[1, 0] = 0.5 * helicity * complex(x, -y), 0.5 * helicity * complex(x, y)
    return helicity
