"""The compiled steps of the spin-correlation algorithm (Gigg and Richardson, section 2).

The colours, and the helicities of particles that nothing analyses, are drawn and not summed over. What is left of a
collision or decay is then one tensor [state of the parent, state of each analysed product], and a finished cascade
hands back a vector over its parent's states, in place of the paper's decay matrix. Products decay in turn, so the one
at hand is always the first index after the parent's.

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


@inlined
def _scaled(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@routine
def gather_tensor(tensor: np.ndarray, amplitudes: np.ndarray, first: int, legs: np.ndarray, places: np.ndarray) -> int:
    """Copy out the amplitudes for every state of the analysed `legs`, the first slowest, and return their number.

    `first` is the place of the amplitude in which all of those have their lowest helicity.
    """
    places[0], count = first, 1
    for n in range(len(legs) - 1, -1, -1):
        for state in range(1, legs[n].states):
            for earlier in range(count):
                places[state * count + earlier] = places[earlier] + state * legs[n].stride
        count *= legs[n].states
    for i in range(count):
        tensor[i] = amplitudes[places[i]]
    return count


@inlined
def _product_density(
    parents: int, states: int, later: int, out: np.ndarray, tensor: np.ndarray, density: np.ndarray
) -> None:
    for row in range(states):
        for column in range(row + 1):
            out[row, column] = 0
    for rest in range(later):
        for row in range(states):
            for b in range(parents):
                weighted = 0j
                for a in range(parents):
                    weighted += density[a, b] * tensor[(a * states + row) * later + rest]
                for column in range(row + 1):
                    out[row, column] += weighted * tensor[(b * states + column) * later + rest].conjugate()
    trace = 0.0
    for row in range(states):
        trace += out[row, row].real
    for row in range(states):
        for column in range(row + 1):
            element = _scaled(out[row, column], 1 / trace)
            out[row, column], out[column, row] = element, element.conjugate()


@routine
def product_density(out: np.ndarray, tensor: np.ndarray, level: Record, density: np.ndarray, states: int) -> None:
    """The density matrix, of trace 1, of a level's next product, which has so many `states`.

    It is the sum of density[a, b] tensor[a, row, rest] tensor[b, column, rest]* over the parent's states a and b, and
    over the states of the later products.
    """
    parents, later = level.states, level.pending // states
    if (parents, states) == (1, 2):  # with constants for the usual spins, the compiler unrolls the loops
        _product_density(1, 2, later, out, tensor, density)
    elif (parents, states) == (2, 2):
        _product_density(2, 2, later, out, tensor, density)
    elif (parents, states) == (2, 3):
        _product_density(2, 3, later, out, tensor, density)
    else:
        _product_density(parents, states, later, out, tensor, density)


@routine
def absorb_product(tensor: np.ndarray, level: Record, vector: np.ndarray, states: int) -> None:
    """Contract the index of a level's next product with the `vector` that its cascade has handed back."""
    later, length2 = level.pending // states, 0.0
    for state in range(states):
        length2 += norm2(vector[state])
    scale = 1 / sqrt(length2)  # a long chain would otherwise overflow
    for a in range(level.states):
        for rest in range(later):
            total = 0j
            for state in range(states):
                total += tensor[a * level.pending + state * later + rest] * vector[state]
            tensor[a * later + rest] = _scaled(total, scale)
    level.pending = later


@inlined
def _eigenvalue_bound(matrix: np.ndarray, states: int) -> float:
    """A bound on the largest eigenvalue of a matrix of trace 1 (Wolkowicz and Styan, Lin. Alg. Appl. 29, 471)."""
    purity = 0.0
    for row in range(states):
        for column in range(states):
            purity += norm2(matrix[row, column])
    return (1 + sqrt(max((states - 1) * (states * purity - 1), 0.0))) / states


@inlined
def _turn(out: np.ndarray, wigner: np.ndarray, tensor: np.ndarray, states: int, pending: int, term: int) -> None:
    """The amplitude of one state of the products for each state of the parent, once the decay is turned."""
    for a in range(states):
        out[a] = 0
    for unturned in range(states):
        amplitude = tensor[unturned * pending + term]
        if amplitude != 0:
            for a in range(states):
                out[a] += wigner[a, unturned].conjugate() * amplitude


@inlined
def _expectation(density: np.ndarray, vector: np.ndarray, states: int) -> float:
    total = 0.0
    for row in range(states):
        below = 0j
        for column in range(row):
            below += density[row, column] * vector[column].conjugate()
        total += density[row, row].real * norm2(vector[row]) + 2 * (vector[row] * below).real
    return total


@inlined
def _orient(
    states: int,
    tensor: np.ndarray,
    pending: int,
    term: int,
    density: np.ndarray,
    wigner: np.ndarray,
    vector: np.ndarray,
    random: np.ndarray,
) -> Quaternion:
    norm = 0.0
    for a in range(states):
        norm += norm2(tensor[a * pending + term])
    bound = norm * _eigenvalue_bound(density, states)
    while True:
        rotation = random_rotation(random)
        wigner_matrix(wigner, states, rotation)
        _turn(vector, wigner, tensor, states, pending, term)
        if not _expectation(density, vector, states) < bound * uniform(random):
            break
    for other in range(pending):
        _turn(vector, wigner, tensor, states, pending, other)
        for a in range(states):
            tensor[a * pending + other] = vector[a]
    return rotation


@routine
def orient_decay(
    tensor: np.ndarray,
    level: Record,
    term: int,
    density: np.ndarray,
    wigner: np.ndarray,
    vector: np.ndarray,
    random: np.ndarray,
) -> Quaternion:
    """Draw a rotation of a decay by its rate for the parent's `density` matrix, and turn the `tensor` by it.

    The rate is a sum over the products' states, and the integral of each term is independent of the density matrix.
    So the caller has drawn one `term`, and the rotation comes from that alone.
    """
    if level.states == 2:  # constants, as in `product_density`
        return _orient(2, tensor, level.pending, term, density, wigner, vector, random)
    if level.states == 3:
        return _orient(3, tensor, level.pending, term, density, wigner, vector, random)
    return _orient(level.states, tensor, level.pending, term, density, wigner, vector, random)


@inlined
def measure_helicity(random: np.ndarray, frame: np.ndarray, density: np.ndarray, vector: np.ndarray) -> int:
    """Draw the laboratory helicity of a spin-1/2 particle at rest in `frame`; `vector` projects on that state."""
    x, y, z = frame[0, 1], frame[0, 2], frame[0, 3]
    length = sqrt(x * x + y * y + z * z)
    x, y, z = (x / length, y / length, z / length) if length else (0.0, 0.0, 1.0)
    mean = z * (density[1, 1] - density[0, 0]).real + 2 * (density[0, 1] * complex(x, -y)).real
    helicity = 1 if 2 * uniform(random) < 1 + mean else -1
    x, y, z = helicity * x, helicity * y, helicity * z
    # Either column of the projector will do, and the longer one is exact.
    vector[0], vector[1] = (complex(1 - z), complex(x, y)) if z < 0 else (complex(x, -y), complex(1 + z))
    return helicity
