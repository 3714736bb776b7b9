"""The strong coupling and quark masses in the MS-bar scheme, at three loops."""

import math
from bisect import bisect

import numpy as np

# The coupling is frozen outside these scales, and wherever it would pass the ceiling.
LOWEST_SCALE = 1.0
HIGHEST_SCALE = 1e19
CEILING = 1.0
# In ln Q, near the lowest scale; it grows as the running slows. Interpolation is then good to 1e-5.
STEP = 0.02
THRESHOLDS = (1.5, 4.8, 173.0)
ZETA_3 = 1.2020569


class RunningCoupling:
    """alpha_s as a function of the scale in GeV, continuous across the thresholds of charm, bottom and top."""

    def __init__(self, alpha_s: float, scale: float) -> None:
        start = (math.log(scale), math.pi / alpha_s, 0.0)
        nodes = [*reversed(_evolve(start, LOWEST_SCALE)), start, *_evolve(start, HIGHEST_SCALE)]
        self._log_scales, self._inverses, self._log_masses = np.array(nodes).T.copy()

    def __call__(self, scale: float) -> float:
        return math.pi / self._interpolated(self._inverses, scale)

    def mass(self, mass: float, given_at: float, scale: float) -> float:
        """A running quark mass at `scale`."""
        at_scale, at_start = (self._interpolated(self._log_masses, q) for q in (scale, given_at))
        return mass * math.exp(at_scale - at_start)

    def pole_mass(self, mass: float) -> float:
        """The pole mass from m(m), at two loops (Gray, Broadhurst, Grafe and Schilcher, Z. Phys. C48, 673)."""
        a = self(mass) / math.pi
        light_flavours = flavours(0.8 * mass)
        return mass * (1 + 4 / 3 * a + (13.4434 - 1.0414 * light_flavours) * a * a)

    def mass_at_own_scale(self, pole_mass: float) -> float:
        """m(m) from the pole mass."""
        mass = pole_mass
        for _ in range(12):
            mass *= pole_mass / self.pole_mass(mass)
        return mass

    def _interpolated(self, values: np.ndarray, scale: float) -> float:
        return float(np.interp(math.log(max(scale, LOWEST_SCALE)), self._log_scales, values))


def flavours(scale: float) -> int:
    """The number of active quark flavours."""
    return 3 + bisect(THRESHOLDS, scale)


def _evolve(start: tuple[float, float, float], end: float) -> list[tuple[float, float, float]]:
    """Steps of (ln Q, pi / alpha_s, ln m) by the midpoint rule, landing on each threshold."""
    t, inverse, log_mass = start
    low, high = sorted((t, math.log(end)))
    stops = sorted((q for q in map(math.log, (*THRESHOLDS, end)) if low <= q <= high), key=lambda q: abs(q - t))
    nodes = []
    for stop in stops:
        while t != stop and inverse > math.pi / CEILING:
            longest = STEP * max(1.0, abs(t))
            following = stop if abs(stop - t) <= longest else t + math.copysign(longest, stop - t)
            step, n = following - t, flavours(math.exp((t + following) / 2))
            slope, mass_slope = _slopes(1 / (inverse + step / 2 * _slopes(1 / inverse, n)[0]), n)
            inverse = max(inverse + step * slope, math.pi / CEILING)
            t, log_mass = following, log_mass + step * mass_slope
            nodes.append((t, inverse, log_mass))
    return nodes


def _slopes(a: float, n: int) -> tuple[float, float]:
    """The derivatives by ln Q of 1 / a and of ln m, for a = alpha_s / pi and n flavours."""
    beta = ((11 - 2 * n / 3) / 4, (102 - 38 * n / 3) / 16, (2857 / 2 - 5033 * n / 18 + 325 * n * n / 54) / 64)
    gamma = (1, (202 / 3 - 20 * n / 9) / 16, (1249 - (2216 / 27 + 160 * ZETA_3 / 3) * n - 140 * n * n / 81) / 64)
    return 2 * (beta[0] + a * (beta[1] + a * beta[2])), -2 * a * (gamma[0] + a * (gamma[1] + a * gamma[2]))
