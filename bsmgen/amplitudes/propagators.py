"""Compiled propagators for spin 0 to 2: unitary gauge if massive, Feynman or de Donder gauge if not."""

import numpy as np

from bsmgen.compiled import inlined, routine

Four = tuple[complex, complex, complex, complex]
Momentum = tuple[float, float, float, float]

_SIGN = (1.0, -1.0, -1.0, -1.0)


@inlined
def _load(values: np.ndarray, at: int, stride: int) -> Four:
    return values[at], values[at + stride], values[at + 2 * stride], values[at + 3 * stride]


@inlined
def _store(values: np.ndarray, at: int, stride: int, four: Four) -> None:
    values[at], values[at + stride], values[at + 2 * stride], values[at + 3 * stride] = four


@inlined
def _slashed(p: Momentum, mass: float, psi: Four) -> Four:
    """(pslash + mass) psi."""
    a, b, c, d = psi
    plus, minus, transverse = p[0] + p[3], p[0] - p[3], complex(p[1], p[2])
    return (
        mass * a + minus * c - transverse.conjugate() * d,
        mass * b - transverse * c + plus * d,
        mass * c + plus * a + transverse.conjugate() * b,
        mass * d + transverse * a + minus * b,
    )


@inlined
def _project(values: np.ndarray, at: int, stride: int, p: Momentum, inverse_mass2: float) -> None:
    """Replace J_nu by (g^{mu nu} - p^mu p^nu / m^2) J_nu."""
    t, x, y, z = _load(values, at, stride)
    along = (p[0] * t + p[1] * x + p[2] * y + p[3] * z) * inverse_mass2
    _store(values, at, stride, (t - p[0] * along, -x - p[1] * along, -y - p[2] * along, -z - p[3] * along))


@inlined
def _scaled(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@inlined
def _spin_two(values: np.ndarray, at: int, stride: int, p: Momentum, inverse_mass2: float, scratch: np.ndarray) -> None:
    """(P P + P P) / 2 - P P / 3, with P the projector above; 1/2 in place of 1/3 if massless.

    Only the components with mu <= nu are used: they come in as T_mu_nu + T_nu_mu, or T_mu_mu on the diagonal.
    """
    trace = along = 0j
    for mu in range(4):
        scratch[mu] = 0
    for mu in range(4):
        for nu in range(mu, 4):
            half = _scaled(0.5 * inverse_mass2, values[at + (4 * mu + nu) * stride])
            scratch[mu] += _scaled(p[nu], half)
            scratch[nu] += _scaled(p[mu], half)
        trace += _scaled(_SIGN[mu], values[at + 5 * mu * stride])
    for mu in range(4):
        along += _scaled(p[mu], scratch[mu])
    trace = _scaled(1 / 3 if inverse_mass2 else 1 / 2, trace - along)
    for mu in range(4):  # the vector whose symmetrised product with p is the rest of the answer
        scratch[mu] = _scaled(0.5 * inverse_mass2 * p[mu], along + trace) - _scaled(_SIGN[mu], scratch[mu])
    for mu in range(4):
        for nu in range(mu, 4):
            i = at + (4 * mu + nu) * stride
            own = values[i] - _scaled(_SIGN[mu], trace) if mu == nu else _scaled(0.5 * _SIGN[mu] * _SIGN[nu], values[i])
            values[i] = own + _scaled(p[mu], scratch[nu]) + _scaled(p[nu], scratch[mu])


@routine
def _shifted_gamma(mu: int, p: Momentum, mass: float, psi: Four) -> Four:
    """(gamma^mu + p^mu / m) psi."""
    axis = (1.0 * (mu == 0), -1.0 * (mu == 1), -1.0 * (mu == 2), -1.0 * (mu == 3))
    return _slashed(axis, p[mu] / mass, psi)


@inlined
def _spin_three_halves(values: np.ndarray, at: int, stride: int, p: Momentum, mass: float) -> None:
    """(pslash + m) P^{mu nu} + (gamma^mu + p^mu / m) (pslash - m) (gamma^nu + p^nu / m) / 3."""
    a = b = c = d = 0j
    for nu in range(4):
        term = _shifted_gamma(nu, p, mass, _load(values, at + 4 * nu * stride, stride))
        a, b, c, d = a + term[0], b + term[1], c + term[2], d + term[3]
    inner = _slashed(p, -mass, (a, b, c, d))
    for spinor in range(4):
        _project(values, at + spinor * stride, 4 * stride, p, 1 / mass**2)
    for mu in range(4):
        first = _slashed(p, mass, _load(values, at + 4 * mu * stride, stride))
        second = _shifted_gamma(mu, p, mass, inner)
        for spinor in range(4):
            values[at + (4 * mu + spinor) * stride] = first[spinor] + second[spinor] * (1 / 3)


@routine
def propagate(
    values: np.ndarray,
    at: int,
    helicities: int,
    spin: int,
    mass: float,
    p: Momentum,
    denominator: complex,
    scratch: np.ndarray,
) -> None:
    """Apply the propagator to the current at `values[at:]`, whose Lorentz indices are lower before and upper after."""
    inverse_mass2 = 1 / mass**2 if mass else 0.0
    components = 1 if spin == 1 else 4 if spin <= 3 else 16
    for start in range(at, at + helicities):
        if spin % 2 == 0:
            for spinor in range(start, start + components * helicities, 4 * helicities):
                a, b, c, d = _load(values, spinor, helicities)
                _store(values, spinor, helicities, (-b, a, d, -c))  # the inverse of C
        if spin == 2:
            _store(values, start, helicities, _slashed(p, mass, _load(values, start, helicities)))
        elif spin == 3:
            _project(values, start, helicities, p, inverse_mass2)
        elif spin == 4:
            _spin_three_halves(values, start, helicities, p, mass)
        elif spin == 5:
            _spin_two(values, start, helicities, p, inverse_mass2, scratch)
    scale = (-1.0 if spin == 3 or spin == 4 else 1.0) / (denominator.real**2 + denominator.imag**2)
    factor = complex(denominator.imag * scale, denominator.real * scale)  # +- i / denominator
    for i in range(at, at + components * helicities):
        values[i] *= factor
