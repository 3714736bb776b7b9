"""Compiled hadronic currents of one, two and three pseudoscalar mesons, up to a constant factor.

The form factors are those of Kuehn and Santamaria, Z. Phys. C 48 (1990) 445, as TAUOLA has them.
"""

from math import sqrt

import numpy as np

from bsmgen.compiled import inlined, routine
from bsmgen.kinematics import Vector, breakup_momentum, dot

_PION_MASS = 0.13957
_RHO_MASS = 0.773


@routine
def _axial_phase_space(s: float) -> float:
    """Kuehn and Santamaria's fit g(s) to the running of the a1's width."""
    if s < (_RHO_MASS + _PION_MASS) ** 2:
        x = max(s - 9 * _PION_MASS**2, 0.0)
        return 4.1 * x**3 * (1 - 3.3 * x + 5.8 * x**2)
    return s * (1.623 + 10.38 / s - 9.32 / s**2 + 0.65 / s**3)


@inlined
def _breit_wigner(mass: float, s: float, running: float) -> complex:
    real = mass**2 - s
    return complex(real, running) * (mass**2 / (real**2 + running**2))


@inlined
def _vector_form_factor(resonances: np.ndarray, a: Vector, b: Vector) -> complex:
    """The sum of the p-wave resonances in the pair of mesons with the momenta a and b."""
    first, second = sqrt(abs(dot(a, a))), sqrt(abs(dot(b, b)))
    s = first**2 + second**2 + 2 * dot(a, b)
    total = 0j
    for resonance in resonances:
        if not resonance.axial:
            ratio = breakup_momentum(sqrt(s), first, second) / breakup_momentum(resonance.mass, first, second)
            running = resonance.width * resonance.mass**2 / sqrt(s) * ratio**3
            total += resonance.weight * _breit_wigner(resonance.mass, s, running)
    return total


@inlined
def _in_lane(momenta: np.ndarray, lane: int) -> Vector:
    return momenta[0, lane], momenta[1, lane], momenta[2, lane], momenta[3, lane]


@routine
def hadronic_current(
    out: np.ndarray, legs: int, resonances: np.ndarray, total: Vector, momenta: np.ndarray, lane: int
) -> None:
    """Write J_mu for the mesons in `legs`. Each meson but the last forms a vector resonance with the last.

    `momenta` [leg, component, lane] are the physical ones, and `total` is the momentum that flows in, minus their sum.
    """
    last = 0
    while legs >> (last + 1):
        last += 1
    s = dot(total, total)
    axial = 1.0 + 0j
    for resonance in resonances:
        if resonance.axial:
            running = resonance.mass * resonance.width * _axial_phase_space(s) / _axial_phase_space(resonance.mass**2)
            axial = _breit_wigner(resonance.mass, s, running)
    for mu in range(4):
        out[mu] = total[mu] if legs == 1 << last else 0.0
    for leg in range(last):
        if legs >> leg & 1:
            a, b = _in_lane(momenta[leg], lane), _in_lane(momenta[last], lane)
            form_factor = axial * _vector_form_factor(resonances, a, b)
            along = (dot(a, total) - dot(b, total)) / s
            for mu in range(4):
                out[mu] -= form_factor * (a[mu] - b[mu] - along * total[mu])
    for mu in range(1, 4):
        out[mu] = -out[mu]
