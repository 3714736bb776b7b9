"""Compiled wavefunctions of external particles (Gigg and Richardson, appendix A.3).

A state of helicity h is the rest state with J_z = h, boosted along z and turned by R(phi, theta, -phi), as in Jacob
and Wick. States are ordered by rising helicity; a massless particle has only the first and the last. An outgoing
particle takes the conjugate of its incoming wavefunction: epsilon*, or v = C ubar^T.
"""

from math import comb, sqrt

import numpy as np

from bsmgen.compiled import inlined, routine

_BINOMIAL = np.array([[comb(n, k) for k in range(5)] for n in range(5)], float)


@inlined
def stretched_coupling(n1: int, k1: int, n2: int, k2: int) -> float:
    """The Clebsch-Gordan coefficient of the largest spin in j1 x j2, with n = 2 j and k = j + m."""
    return sqrt(_BINOMIAL[n1, k1] * _BINOMIAL[n2, k2] / _BINOMIAL[n1 + n2, k1 + k2])


@inlined
def direction(px: float, py: float, pz: float) -> tuple[float, float, float, complex]:
    """|p|, cos(theta), sin(theta) and exp(i phi), with theta = 0 at rest and phi = 0 on the z axis."""
    transverse2 = px * px + py * py
    length = sqrt(transverse2 + pz * pz)
    if transverse2 == 0:
        return length, -1.0 if pz < 0 else 1.0, 0.0, 1.0 + 0j
    transverse = sqrt(transverse2)
    return length, pz / length, transverse / length, complex(px / transverse, py / transverse)


@inlined
def spinors(
    out: np.ndarray, at: int, mass: float, energy: float, length: float, cos: float, sin: float, phase: complex
) -> None:
    """u[component, helicity] in the chiral representation."""
    larger = sqrt((1 + abs(cos)) / 2)
    half_cos, half_sin = (larger, sin / (2 * larger)) if cos >= 0 else (sin / (2 * larger), larger)
    large = sqrt(energy + length)
    small = mass / large  # sqrt(E - p) without the cancellation
    down, up = -phase.conjugate() * half_sin, phase * half_sin
    out[at + 0], out[at + 1] = large * down, small * half_cos
    out[at + 2], out[at + 3] = large * half_cos, small * up
    out[at + 4], out[at + 5] = small * down, large * half_cos
    out[at + 6], out[at + 7] = small * half_cos, large * up


@inlined
def vectors(
    out: np.ndarray, at: int, mass: float, energy: float, length: float, cos: float, sin: float, phase: complex
) -> None:
    """epsilon[component, helicity]."""
    states = 3 if mass > 0 else 2
    norm = -phase * sqrt(0.5)
    plus = (
        0j,
        norm * complex(cos * phase.real, -phase.imag),
        norm * complex(cos * phase.imag, phase.real),
        norm * -sin,
    )
    along = (length, energy * sin * phase.real, energy * sin * phase.imag, energy * cos)
    for mu in range(4):
        out[at + mu * states] = -plus[mu].conjugate()
        out[at + mu * states + states - 1] = plus[mu]
        if mass > 0:
            out[at + mu * states + 1] = along[mu] / mass


@routine
def external_states(
    out: np.ndarray, at: int, spin: int, signed_mass: float, outgoing: bool, momentum: np.ndarray, scratch: np.ndarray
) -> None:
    """Write the wavefunctions [component, helicity] of a particle with 2S + 1 = `spin` to `out[at:]`."""
    if spin == 1:
        out[at] = 1
        return
    mass = abs(signed_mass)
    states = spin if mass > 0 else 2
    length, cos, sin, phase = direction(momentum[1], momentum[2], momentum[3])
    target, spinors_at, vectors_at = (out, at, at) if spin <= 3 else (scratch, 12, 0)
    if spin % 2 == 0:
        spinors(target, spinors_at, mass, momentum[0], length, cos, sin, phase)
    if spin >= 3:
        vectors(target, vectors_at, mass, momentum[0], length, cos, sin, phase)
    if spin > 3:
        _couple_to_vector(out, at, spin, states, scratch)
    size = states * (4 if spin <= 3 else 16)
    if outgoing:
        for i in range(at, at + size):
            out[i] = out[i].conjugate()
    if spin % 2 == 0:
        for start in range(at, at + size, 4 * states):
            for i in range(start, start + states):
                a, b, c, d = out[i], out[i + states], out[i + 2 * states], out[i + 3 * states]
                if outgoing:  # C gamma^0
                    a, b, c, d = d, -c, -b, a
                if signed_mass < 0:  # psi -> i gamma5 psi makes the mass positive
                    a, b, c, d = -1j * a, -1j * b, 1j * c, 1j * d
                out[i], out[i + states], out[i + 2 * states], out[i + 3 * states] = a, b, c, d


@inlined
def _couple_to_vector(out: np.ndarray, at: int, spin: int, states: int, scratch: np.ndarray) -> None:
    """Spin 3/2 or 2 from the vectors at `scratch[0:]` and the spinors at `scratch[12:]`, or the vectors again."""
    vector_states = 3 if states == spin else 2
    other_at, other_states = (12, 2) if spin == 4 else (0, vector_states)
    for i in range(at, at + 16 * states):
        out[i] = 0
    for k1 in range(vector_states):
        for k2 in range(other_states):
            if states == spin:
                state, coupling = k1 + k2, stretched_coupling(2, k1, spin - 3, k2)
            else:
                state, coupling = k1, 1.0 * (k1 == k2)
            for mu in range(4):
                for other in range(4):
                    product = scratch[mu * vector_states + k1] * scratch[other_at + other * other_states + k2]
                    out[at + (4 * mu + other) * states + state] += coupling * product
