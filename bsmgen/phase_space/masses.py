"""The compiled steps that draw the masses of a point, and their inverse.

The measure is ds / (2 pi) for each mass, and ds / s for that of a whole collision.
"""

from math import pi, sqrt

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.sampling.maps import CAUCHY, FIXED, draw_offset, offset_coordinate


@inlined
def _total_mass(steps: np.ndarray, chosen: int, systems: np.ndarray) -> float:
    total, n = 0.0, 0
    while chosen >> n:
        if chosen >> n & 1:
            total += systems[steps[n].legs].mass
        n += 1
    return total


@routine
def _offset_range(steps: np.ndarray, step: Record, energy: float, systems: np.ndarray) -> tuple[float, float, float]:
    """The least and the greatest offset from the step's pole, and the shape of its map in that range."""
    ceiling = energy if step.above < 0 else systems[steps[step.above].legs].mass
    least = max(step.least, _total_mass(steps, step.below, systems))
    most = max(min(step.most, ceiling - _total_mass(steps, step.beside, systems)), 0.0)
    low, high = least * least - step.pole, most * most - step.pole
    if step.reach:  # taken from the pole, as the ends of a narrow window round to the pole itself
        low = max(low, step.reach * (step.reach - 2 * sqrt(step.pole)) if step.reach**2 < step.pole else low)
        high = min(high, step.reach * (step.reach + 2 * sqrt(step.pole)))
    # A peak outside the range shows only its tail.
    return low, high, max(step.shape, low, -high) if step.kind == CAUCHY else step.shape


@inlined
def draw_masses(steps: np.ndarray, energy: float, systems: np.ndarray, coordinates: np.ndarray) -> int:
    """Set the masses of `steps`. Returns the number of coordinates used, or -1 if a mass has no room."""
    used = 0
    for step in steps:
        system = systems[step.legs]
        system.pole, system.offset, system.mass, system.is_exact = step.pole, 0.0, step.least, True
        if step.kind != FIXED:
            low, high, shape = _offset_range(steps, step, energy, systems)
            if not low < high:
                return -1
            system.offset = draw_offset(step.kind, shape, low, high, coordinates[used])[0]
            system.mass, used = sqrt(max(step.pole + system.offset, 0.0)), used + 1
    return used


@inlined
def mass_density(
    steps: np.ndarray, whole: int, energy: float, systems: np.ndarray, coordinates: np.ndarray
) -> tuple[int, float]:
    """Write the coordinates that give the point's masses. Returns their number and the density of the maps."""
    used, density = 0, 1.0
    for step in steps:
        if step.kind != FIXED:
            system = systems[step.legs]
            low, high, shape = _offset_range(steps, step, energy, systems)
            offset = (system.pole - step.pole) + system.offset
            coordinates[used], own = offset_coordinate(step.kind, shape, low, high, offset)
            density *= own * (system.mass**2 if step.legs == whole else 2 * pi)
            used += 1
    return used, density
