"""The compiled placing of a hadron collision's systems by pT, azimuth and rapidity, and its inverse.

These are the variables in which cuts are made, as in Chili (Bothmann and others, arXiv:2302.10449). Here rapidities
are counted from that of the recoiling system, so that the partonic s does not depend on the rapidity of the whole:

    ds/s dPhi = (2 pi / s) prod dpT^2 dphi dy / (32 pi^3),  over all systems but the recoil.
"""

from math import atan2, cos, log, pi, sin, sqrt

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined
from bsmgen.kinematics import at_rest_of
from bsmgen.phase_space.splits import momentum_of, set_momentum

AXES_OF_A_STEP = 3  # pT, rapidity and azimuth. A rapidity y is 4 log(u / (1 - u)).


@inlined
def _pt_range(step: Record, energy: float) -> tuple[float, float]:
    """The least value of pT^2 + softening, and the logarithm of the greatest over the least."""
    low = step.pt_min**2 + step.softening
    return low, log((energy**2 / 4 + step.softening) / low)


@inlined
def _set_transverse(system: Record, px: float, py: float, boost: float) -> None:
    """`boost` is exp(rapidity)."""
    transverse_mass = sqrt(system.mass**2 + px * px + py * py)
    plus, minus = transverse_mass * boost, transverse_mass / boost
    set_momentum(system, ((plus + minus) / 2, px, py, (plus - minus) / 2))


@inlined
def _boost_of(system: Record) -> float:
    """exp(rapidity), from the light-cone component that has no cancellation."""
    ratio = (system.e + abs(system.pz)) / sqrt(system.mass**2 + system.px**2 + system.py**2)
    return ratio if system.pz > 0 else 1 / ratio


@inlined
def draw_transverse(steps: np.ndarray, channel: Record, energy: float, systems: np.ndarray, u: np.ndarray) -> bool:
    """Set the momenta of the steps and of the recoil, in their common rest frame. False if they need more energy."""
    e = px = py = pz = first_phi = 0.0
    for n in range(len(steps)):
        step, at = steps[n], AXES_OF_A_STEP * n
        low, span = _pt_range(step, energy)
        pt = sqrt(max(low * np.exp(span * u[at]) - step.softening, 0.0))
        phi = first_phi + 2 * pi * u[at + 2]
        system = systems[step.legs]
        _set_transverse(system, pt * cos(phi), pt * sin(phi), (u[at + 1] / (1 - u[at + 1])) ** 4)
        e, px, py, pz = e + system.e, px + system.px, py + system.py, pz + system.pz
        first_phi = first_phi if n else phi
    recoil, whole = systems[channel.recoil], systems[channel.whole]
    _set_transverse(recoil, -px, -py, 1.0)
    e += recoil.e
    whole.pole, whole.offset = 0.0, (e - pz) * (e + pz)
    if not 0 < whole.offset < energy**2:
        return False
    whole.mass = sqrt(whole.offset)
    for n in range(len(steps) + 1):
        system = systems[steps[n].legs] if n < len(steps) else recoil
        set_momentum(system, at_rest_of(momentum_of(system), (e, 0.0, 0.0, pz), whole.mass))
    return True


@inlined
def transverse_density(steps: np.ndarray, channel: Record, energy: float, systems: np.ndarray, u: np.ndarray) -> float:
    """Write the coordinates that give the point's systems, and return the density of the maps."""
    density, recoil_boost, first_phi = (
        systems[channel.whole].mass ** 2 / (2 * pi),
        _boost_of(systems[channel.recoil]),
        0.0,
    )
    for n in range(len(steps)):
        step, at = steps[n], AXES_OF_A_STEP * n
        system = systems[step.legs]
        low, span = _pt_range(step, energy)
        softened, odds = system.px**2 + system.py**2 + step.softening, sqrt(sqrt(_boost_of(system) / recoil_boost))
        phi = atan2(system.py, system.px)
        turn = (phi - first_phi) / (2 * pi)
        u[at], u[at + 1], u[at + 2] = log(softened / low) / span, odds / (1 + odds), turn + 1 if turn < 0 else turn
        density *= 16 * pi**2 / (softened * span) * odds / (4 * (1 + odds) ** 2)
        first_phi = first_phi if n else phi
    return density
