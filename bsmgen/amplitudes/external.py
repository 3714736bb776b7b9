"""Compiled wavefunctions of external particles, for a row of points (Gigg and Richardson, appendix A.3).

A state of helicity h is the rest state with J_z = h, boosted along z and turned by R(phi, theta, -phi), as in Jacob
and Wick. States are ordered by rising helicity; a massless particle has only the first and the last. An outgoing
particle takes the conjugate of its incoming wavefunction: epsilon*, or v = C ubar^T.
"""

from math import comb, sqrt

import numpy as np

from bsmgen.compiled import inlined, routine
from bsmgen.compiled.complex_lanes import complex_lanes, conjugate, times_i
from bsmgen.compiled.lanes import Lanes, where

Momenta = tuple[Lanes, Lanes, Lanes, Lanes]

_BINOMIAL = np.array([[comb(n, k) for k in range(5)] for n in range(5)], float)


@inlined
def stretched_coupling(n1: int, k1: int, n2: int, k2: int) -> float:
    """The Clebsch-Gordan coefficient of the largest spin in j1 x j2, with n = 2 j and k = j + m."""
    return sqrt(_BINOMIAL[n1, k1] * _BINOMIAL[n2, k2] / _BINOMIAL[n1 + n2, k1 + k2])


@inlined
def direction(px: Lanes, py: Lanes, pz: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """|p|, and the cosine and sine of theta and of phi, with theta = 0 at rest and phi = 0 on the z axis.

    It takes plain numbers too.
    """
    transverse2 = px * px + py * py
    length, transverse, is_on_axis = sqrt(transverse2 + pz * pz), sqrt(transverse2), transverse2 == 0
    cos, sin = where(is_on_axis, where(pz < 0, -1.0, 1.0), pz / length), where(is_on_axis, 0.0, transverse / length)
    return length, cos, sin, where(is_on_axis, 1.0, px / transverse), where(is_on_axis, 0.0, py / transverse)


@routine
def spinors(out: np.ndarray, mass: Lanes, momentum: Momenta) -> None:
    """u[component, helicity] in the chiral representation."""
    length, cos, sin, cos_phi, sin_phi = direction(momentum[1], momentum[2], momentum[3])
    larger = sqrt((1 + abs(cos)) / 2)
    smaller = sin / (2 * larger)
    half_cos, half_sin = where(cos < 0, smaller, larger), where(cos < 0, larger, smaller)
    large = sqrt(momentum[0] + length)
    small = mass / large  # sqrt(E - p) without the cancellation
    down, up = complex_lanes(-cos_phi, sin_phi) * half_sin, complex_lanes(cos_phi, sin_phi) * half_sin
    large_cos, small_cos = complex_lanes(large * half_cos, 0), complex_lanes(small * half_cos, 0)
    out[0], out[1] = large * down, small_cos
    out[2], out[3] = large_cos, small * up
    out[4], out[5] = small * down, large_cos
    out[6], out[7] = small_cos, large * up


@routine
def vectors(out: np.ndarray, states: int, mass: Lanes, momentum: Momenta) -> None:
    """epsilon[component, helicity]."""
    length, cos, sin, cos_phi, sin_phi = direction(momentum[1], momentum[2], momentum[3])
    norm, gamma = complex_lanes(cos_phi, sin_phi) * -sqrt(0.5), momentum[0] / mass
    plus = (
        complex_lanes(0, 0),
        norm * complex_lanes(cos * cos_phi, -sin_phi),
        norm * complex_lanes(cos * sin_phi, cos_phi),
        norm * -sin,
    )
    along = (length / mass, gamma * sin * cos_phi, gamma * sin * sin_phi, gamma * cos)
    for mu in range(4):
        out[mu * states], out[mu * states + states - 1] = -1 * conjugate(plus[mu]), plus[mu]
        if states == 3:
            out[mu * states + 1] = complex_lanes(along[mu], 0)


@inlined
def external_states(
    out: np.ndarray, spin: int, signed_mass: float, mass: Lanes, outgoing: bool, momentum: Momenta, scratch: np.ndarray
) -> None:
    """Write the wavefunctions [component, helicity] for 2S + 1 = `spin`. The `mass` may be off shell."""
    if spin == 1:
        out[0] = complex_lanes(1, 0)
        return
    states = spin if signed_mass else 2
    if spin % 2 == 0:
        spinors(out if spin == 2 else scratch[12:], mass, momentum)
    if spin >= 3:
        vectors(out if spin == 3 else scratch, 3 if signed_mass else 2, mass, momentum)
    if spin > 3:
        _couple_to_vector(out, spin, states, scratch)
    size = states * (4 if spin <= 3 else 16)
    if outgoing:
        for i in range(size):
            out[i] = conjugate(out[i])
    if spin % 2 == 0 and (outgoing or signed_mass < 0):
        for start in range(0, size, 4 * states):
            for i in range(start, start + states):
                a, b, c, d = out[i], out[i + states], out[i + 2 * states], out[i + 3 * states]
                if outgoing:  # C gamma^0
                    a, b, c, d = d, -1 * c, -1 * b, a
                if signed_mass < 0:  # psi -> i gamma5 psi makes the mass positive
                    a, b, c, d = -1 * times_i(a), -1 * times_i(b), times_i(c), times_i(d)
                out[i], out[i + states], out[i + 2 * states], out[i + 3 * states] = a, b, c, d


@inlined
def _couple_to_vector(out: np.ndarray, spin: int, states: int, scratch: np.ndarray) -> None:
    """Spin 3/2 or 2 from the vectors at `scratch[0:]` and the spinors at `scratch[12:]`, or the vectors again."""
    vector_states = 3 if states == spin else 2
    other_at, other_states = (12, 2) if spin == 4 else (0, vector_states)
    for i in range(16 * states):
        out[i] = complex_lanes(0, 0)
    for k1 in range(vector_states):
        for k2 in range(other_states):
            if states == spin:
                state, coupling = k1 + k2, stretched_coupling(2, k1, spin - 3, k2)
            else:
                state, coupling = k1, 1.0 * (k1 == k2)
            for mu in range(4):
                for other in range(4):
                    product = scratch[mu * vector_states + k1] * scratch[other_at + other * other_states + k2]
                    place = (4 * mu + other) * states + state
                    out[place] = out[place] + coupling * product
