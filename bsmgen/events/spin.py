"""The compiled steps of the spin-correlation algorithm (Gigg and Richardson, section 2).

The paper sums over every state that nothing has analysed yet. Here those states are drawn by their weights instead,
which gives the same distributions. So its density matrices and decay matrices are all pure, and are held as vectors.

A collision or decay is one tensor [state of the parent, state of each analysed product], with the colours and the other
helicities drawn for good. Products decay in turn, so the one at hand is always the first index after the parent's. It
gets its state for one draw of the later products' states. That draw is then forgotten, and the finished cascade hands
back a vector that is contracted with the whole tensor.

A decay's amplitudes are known at one orientation. Turning the decay by R multiplies them by the Wigner matrix
D(R)*, so its orientation can be drawn from the parent's state without evaluating them again.
"""

from math import sqrt

import numpy as np

from bsmgen.amplitudes.evaluate import norm2
from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.compiled.views import local_complex
from bsmgen.events.frames import Quaternion, random_rotation, wigner_matrix
from bsmgen.events.tables import MAX_STATES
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


@routine
def draw_product_state(
    out: np.ndarray,
    tensor: np.ndarray,
    level: Record,
    parent: np.ndarray,
    states: int,
    joint: np.ndarray,
    random: np.ndarray,
) -> None:
    """The normalised state of a level's next product, which has so many `states`, when the parent's is `parent`.

    The mean of its projector is the paper's density matrix. `joint` is scratch memory.
    """
    parents, pending, total = level.states, level.pending, 0.0
    for term in range(pending):
        amplitude = parent[0] * tensor[term]
        for a in range(1, parents):
            amplitude += parent[a] * tensor[a * pending + term]
        joint[term] = amplitude
        total += norm2(amplitude)
    later, rest = 1, 0
    if pending > states:
        target, passed, chosen = total * uniform(random), 0.0, 0
        for term in range(pending - 1):
            passed += norm2(joint[term])
            chosen += passed < target
        later, total = pending // states, 0.0
        rest = chosen % later
        for state in range(states):
            total += norm2(joint[state * later + rest])
    scale = 1 / sqrt(total)
    for state in range(states):
        out[state] = _scaled(joint[state * later + rest], scale)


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
def _orient(
    states: int, tensor: np.ndarray, pending: int, term: int, parent: np.ndarray, random: np.ndarray
) -> Quaternion:
    wigner, vector = local_complex((MAX_STATES, MAX_STATES)), local_complex((MAX_STATES,))
    bound = 0.0
    for a in range(states):
        bound += norm2(tensor[a * pending + term])
    while True:
        rotation = random_rotation(random)
        wigner_matrix(wigner, states, rotation)
        _turn(vector, wigner, tensor, states, pending, term)
        amplitude = parent[0] * vector[0]
        for a in range(1, states):
            amplitude += parent[a] * vector[a]
        if not norm2(amplitude) < bound * uniform(random):
            break
    for other in range(pending):
        _turn(vector, wigner, tensor, states, pending, other)
        for a in range(states):
            tensor[a * pending + other] = vector[a]
    return rotation


@routine
def orient_decay(tensor: np.ndarray, level: Record, term: int, parent: np.ndarray, random: np.ndarray) -> Quaternion:
    """Draw a rotation of a decay by its rate for the normalised state of its `parent`, and turn the `tensor` by it.

    The rate is a sum over the products' states, and the integral of each term is independent of the parent's state.
    So the caller has drawn one `term`, and the rotation comes from that alone.
    """
    if level.states == 2:  # with a constant for the usual spins, the compiler unrolls every loop
        return _orient(2, tensor, level.pending, term, parent, random)
    if level.states == 3:
        return _orient(3, tensor, level.pending, term, parent, random)
    return _orient(level.states, tensor, level.pending, term, parent, random)


@inlined
def measure_helicity(random: np.ndarray, frame: np.ndarray, state: np.ndarray, vector: np.ndarray) -> int:
    """Draw the laboratory helicity of a spin-1/2 particle at rest in `frame`; `vector` projects on that state."""
    x, y, z = frame[1, 0], frame[2, 0], frame[3, 0]
    length = sqrt(x * x + y * y + z * z)
    x, y, z = (x / length, y / length, z / length) if length else (0.0, 0.0, 1.0)
    mean = z * (norm2(state[1]) - norm2(state[0])) + 2 * (state[0] * state[1].conjugate() * complex(x, -y)).real
    helicity = 1 if 2 * uniform(random) < 1 + mean else -1
    x, y, z = helicity * x, helicity * y, helicity * z
    # Either column of the projector will do, and the longer one is exact.
    vector[0], vector[1] = (complex(1 - z), complex(x, y)) if z < 0 else (complex(x, -y), complex(1 + z))
    return helicity
