"""How the rate of a decay depends on the masses of its parent and its products, away from their poles.

A particle's mass m is drawn from P(m) m Gamma(m) / ((m^2 - M^2)^2 + M^2 Gamma^2), where Gamma(m) is the rate of the
mode that it takes and P(m) the rate of making it. For two bodies both come from the amplitude, whatever the spins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.squared import off_shell_squares
from bsmgen.decays.channels import Channel
from bsmgen.decays.hadrons import TAU
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import threshold
from bsmgen.model.particle import Particle

_NARROWEST = 1e-12  # width over mass; the digits of a file cannot show a narrower line shape
_LIGHTEST = 0.01  # of the pole mass; polarisation vectors grow without limit towards zero
_HEAVIEST = 10.0  # times the pole mass; the cells of a wider window would be too coarse to draw from


class Sweep(NamedTuple):
    """The masses to try for one leg of a decay, with the other legs at their poles. Leg 0 is the parent."""

    channel: Channel
    leg: int
    masses: np.ndarray


def line_width(plan: DecayPlan, particle: Particle) -> float:
    """The width of a particle's line shape in this run, or 0 if it keeps its pole mass."""
    if not (plan.settings.off_shell and plan.decays(particle)) or abs(particle.pid) == TAU:
        return 0.0
    width = plan.catalogue.width(particle)
    return width if width > _NARROWEST * particle.mass else 0.0


def window_ends(mass: float, width: float, window: float) -> tuple[float, float]:
    """The least and the greatest mass of a line shape, as distances from the pole."""
    return max(-window * width, (_LIGHTEST - 1) * mass), min(window * width, (_HEAVIEST - 1) * mass)


def running_width(plan: DecayPlan, particle: Particle, masses: np.ndarray) -> np.ndarray:
    """m Gamma(m) / (M Gamma(M)) at each of the `masses`, summed over the modes that the card allows."""
    options = plan.options(particle)
    sweeps = [Sweep(plan.catalogue.channels.channel(route), 0, masses) for route, _ in options]
    return np.average(relative_rates(sweeps), axis=0, weights=[weight for _, weight in options])


def relative_rates(sweeps: Sequence[Sweep]) -> list[np.ndarray]:
    """For each sweep, a factor at each of its masses that is 1 at the pole.

    For the parent it is m Gamma(m). For a product it is the squared amplitude alone, since the phase space depends on
    the masses that the other legs have in the event.
    """
    evaluated = [n for n, sweep in enumerate(sweeps) if len(sweep.channel.route.products) == 2]
    squares = dict(zip(evaluated, _relative_squares([sweeps[n] for n in evaluated]), strict=True))
    return [squares.get(n, 1.0) * _relative_volume(sweep) for n, sweep in enumerate(sweeps)]


def _relative_volume(sweep: Sweep) -> np.ndarray:
    """The parent's phase space: exact for two products, and for more the power law of massless ones."""
    route = sweep.channel.route
    if sweep.leg:
        return np.ones(len(sweep.masses))
    masses = np.append(sweep.masses, route.parent.mass)
    if len(route.products) == 2:
        volumes = _momentum(masses, *(product.mass for product in route.products)) / masses
    else:
        volumes = np.maximum(masses - threshold(route.products), 0) ** (2 * len(route.products) - 4)
    return volumes[:-1] / volumes[-1]


def _relative_squares(sweeps: Sequence[Sweep]) -> list[np.ndarray]:
    """Squared two-body amplitudes over their values at the poles. A closed point takes the nearest open one's."""
    if not sweeps:
        return []
    sizes = np.array([len(sweep.masses) + 1 for sweep in sweeps])  # the pole comes last
    which, ends = np.repeat(np.arange(len(sweeps)), sizes), np.cumsum(sizes)
    poles = np.array([[particle.mass for particle in sweep.channel.amplitude.particles] for sweep in sweeps])
    masses = poles[which]
    for sweep, end in zip(sweeps, ends, strict=True):
        masses[end - 1 - len(sweep.masses) : end - 1, sweep.leg] = sweep.masses
    is_open = masses[:, 0] > masses[:, 1] + masses[:, 2]
    amplitudes = [sweep.channel.amplitude for sweep in sweeps]
    squares = np.zeros(len(masses))
    squares[is_open] = off_shell_squares(amplitudes, which[is_open], _momenta(masses[is_open]))
    ratios = []
    for sweep, own, own_open in zip(sweeps, np.split(squares, ends[:-1]), np.split(is_open, ends[:-1]), strict=True):
        known, at_pole = own_open[:-1], own[-1]
        if at_pole > 0 and known.any():
            ratios.append(np.interp(sweep.masses, sweep.masses[known], own[:-1][known] / at_pole))
        else:
            ratios.append(np.ones(len(sweep.masses)))
    return ratios


def _momentum(mass: np.ndarray, first: np.ndarray | float, second: np.ndarray | float) -> np.ndarray:
    spare = np.maximum(mass - first - second, 0)
    return np.sqrt(spare * (mass + first + second) * abs(mass**2 - (first - second) ** 2)) / (2 * mass)


def _momenta(masses: np.ndarray) -> np.ndarray:
    """[point, leg, 4] for decays at rest, along z, from their masses [point, leg]."""
    momenta = np.zeros((len(masses), 3, 4))
    momenta[:, :, 3] = _momentum(*masses.T)[:, None] * [0, 1, -1]
    momenta[:, :, 0] = np.hypot(masses, momenta[:, :, 3])
    return momenta
