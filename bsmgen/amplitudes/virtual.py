"""Compiled states of virtual legs, through which a decay is joined to the production of its parent.

The states B_a are a basis of all components of the wavefunction: the physical helicities at the invariant mass of the
momentum, and then the rest. The decay is evaluated on them. The production is evaluated on the numerator of the
propagator times their duals, so the sum over a of the two amplitudes' product is that numerator exactly.
"""

from math import sqrt

import numpy as np

from bsmgen.amplitudes.external import Momenta, spinors, stretched_coupling, vectors
from bsmgen.compiled import inlined, routine
from bsmgen.compiled.complex_lanes import ComplexLanes, complex_lanes, conjugate, times_i
from bsmgen.compiled.lanes import Lanes, spread
from bsmgen.kinematics import dot

VIRTUAL_STATES = (0, 1, 4, 4, 16, 10)  # by 2S + 1

_SMALLEST_SHIFT = 1e-8
_VECTORS, _SPINORS = 0, 16  # their places in the scratch memory


def _coupling(spin: int) -> np.ndarray:
    """An orthonormal basis [state, vector, other] of products of a vector with a spinor or with a second vector."""
    clebsch_gordan = stretched_coupling.py_func  # type: ignore[attr-defined]
    physical, whole = np.zeros((spin, 16)), np.eye(16)
    for vector in range(3):
        for other in range(spin - 2):
            physical[vector + other, 4 * vector + other] = clebsch_gordan(2, vector, spin - 3, other)
    if spin == 5:
        whole = (whole + whole.reshape(4, 4, 16).swapaxes(0, 1).reshape(16, 16)) / 2
    remaining, states = whole - physical.T @ physical, list(physical)
    for product in range(16):
        if (share := remaining[product, product]) > 1e-9:
            states.append(remaining[product] / np.sqrt(share))
            remaining = remaining - np.outer(states[-1], states[-1])
    return np.pad(states, ((0, 16 - len(states)), (0, 0))).round(15).reshape(16, 4, 4)


_COUPLINGS = np.array([_coupling(4), _coupling(5)])


@inlined
def _complete_bases(out: np.ndarray, mass: Lanes, is_negative: bool, is_dual: bool, momentum: Momenta) -> None:
    """Write [component, state] of four vectors, the last along the momentum, and of four spinors, u and gamma5 u."""
    spare = out[_SPINORS + 16 :]
    vectors(spare, 3, mass, momentum)
    for mu in range(4):
        for state in range(4):
            value = spare[3 * mu + state] if state < 3 else complex_lanes(momentum[mu] / mass, 0)
            if is_dual:
                value = conjugate(value) * (1 if (mu == 0) == (state == 3) else -1)
            out[_VECTORS + 4 * mu + state] = value
    spinors(spare, mass, momentum)
    for component in range(4):
        for state in range(4):
            has_gamma5 = (state >= 2) != is_negative
            value = spare[2 * component + state % 2]
            if has_gamma5:
                value = times_i(value) * (-1 if component < 2 else 1)
            if is_dual:  # ubar / (ubar u)
                out[_SPINORS + 4 * (component ^ 2) + state] = conjugate(value) * ((-0.5 if has_gamma5 else 0.5) / mass)
            else:
                out[_SPINORS + 4 * component + state] = value


@inlined
def _coupled(bases: np.ndarray, spin: int, state: int, vectors_at: int, others_at: int) -> ComplexLanes:
    """One component of a state of spin 3/2 or 2."""
    total = complex_lanes(0, 0)
    for vector in range(4):
        for other in range(4):
            coupling = _COUPLINGS[spin - 4, state, vector, other]
            if coupling:
                total = total + coupling * bases[vectors_at + vector] * bases[others_at + other]
    return total


@routine
def virtual_states(
    out: np.ndarray, spin: int, signed_mass: float, is_dual: bool, momentum: Momenta, scratch: np.ndarray
) -> None:
    """Write the states [component, state], or their duals, which have lower indices."""
    if spin == 1:
        out[0] = complex_lanes(1, 0)
        return
    square, states = dot(momentum, momentum), VIRTUAL_STATES[spin]
    _complete_bases(scratch, sqrt(square), signed_mass < 0, is_dual, momentum)
    # The unphysical states count in proportion to p^2 - M^2. Production and decay each get the root of that.
    share = sqrt(abs(square - signed_mass**2) / (square + signed_mass**2) + _SMALLEST_SHIFT)
    last = _SPINORS if spin % 2 == 0 else _VECTORS
    for state in range(states):
        scale = spread(1.0) if state < spin else 1 / share if is_dual else share
        for component in range(4 if spin <= 3 else 16):
            if spin <= 3:
                value = scratch[last + 4 * component + state]
            else:
                value = _coupled(scratch, spin, state, _VECTORS + component // 4 * 4, last + component % 4 * 4)
            out[component * states + state] = scale * value
