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
            out[row, column] = 0
    # The place of an amplitude is the sum of: spectator, m * block, before, row * inner, after.
    spectator = m = before = row = after = 0
    for i in range(size):
        value = tensors[level.dressed + i]
        if value != 0:
            for n in range(outer):
                weighted = value * density[m, n] if outer > 1 else value
                partner = level.bare + spectator + n * block + before + after
                for column in range(row + 1):
                    out[row, column] += weighted * tensors[partner + column * inner].conjugate()
        if (after := after + 1) == inner:
            after, row = 0, row + 1
            if row == states:
                row, before = 0, before + states * inner
                if before == block:
                    before, m = 0, m + 1
                    if m == outer:
                        m, spectator = 0, i + 1
    trace = 0.0
    for row in range(states):
        trace += out[row, row].real
    for row in range(states):
        for column in range(row + 1):
            element = complex(out[row, column].real * (1 / trace), out[row, column].imag * (1 / trace))
            out[row, column], out[column, row] = element, element.conjugate()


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
def _draw_final_state(random: np.ndarray, tensors: np.ndarray, level: Record) -> tuple[int, float]:
    """A colour and helicity state of the products, by its rate: where its amplitudes start, and their squared norm."""
    block, total = level.states * level.product_states, 0.0
    for i in range(level.bare, level.bare + level.spectators * block):
        total += norm2(tensors[i])
    remaining, chosen, chosen_norm = total * uniform(random), level.bare, 0.0
    for spectator in range(level.spectators):
        for start in range(level.bare + spectator * block, level.bare + spectator * block + level.product_states):
            norm = 0.0
            for state in range(level.states):
                norm += norm2(tensors[start + state * level.product_states])
            if norm > 0 and remaining > 0:
                remaining, chosen, chosen_norm = remaining - norm, start, norm
    return chosen, chosen_norm


@routine
def draw_orientation(
    random: np.ndarray, tensors: np.ndarray, level: Record, density: np.ndarray, wigner: np.ndarray, scratch: np.ndarray
) -> Quaternion:
    """A rotation of a decay, in proportion to its rate for the parent's `density` matrix; and its `wigner` matrix.

    The rate is a sum over the products' states, and the integral of each term is independent of the density matrix.
    So one term is drawn first, and the rotation from that term alone.
    """
    states = level.states
    start, norm = _draw_final_state(random, tensors, level)
    bound = norm * _eigenvalue_bound(density, states)
    while True:
        rotation = random_rotation(random)
        wigner_matrix(wigner, states, rotation)
        rate = 0.0
        for row in range(states):
            amplitude = below = 0j
            for k in range(states):
                amplitude += wigner[row, k].conjugate() * tensors[start + k * level.product_states]
            scratch[0, row] = amplitude
            for column in range(row):
                below += density[row, column] * scratch[0, column].conjugate()
            rate += density[row, row].real * norm2(amplitude) + 2 * (amplitude * below).real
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
