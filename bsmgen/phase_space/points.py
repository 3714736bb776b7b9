"""Compiled drawing of a point in one channel, and the density of any channel at a point.

A process weighs each point with the summed density of all its channels (Kleiss and Pittau), so a point from a
channel that misses a peak is not given a large weight there.
"""

from math import sqrt

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import routine
from bsmgen.kinematics import breakup_momentum
from bsmgen.phase_space.masses import draw_masses, mass_density
from bsmgen.phase_space.splits import draw_split, set_momentum, split_density
from bsmgen.phase_space.tables import BEAM, SpaceTables
from bsmgen.phase_space.transverse import AXES_OF_A_STEP, draw_transverse, transverse_density
from bsmgen.sampling.knots import draw_coordinate, knot_density

_ROUNDING = 1e-6  # a coordinate further than this outside the unit interval is one that the channel cannot draw


@routine
def draw_point(
    space: SpaceTables, point: Record, systems: np.ndarray, coordinates: np.ndarray, random: np.ndarray
) -> bool:
    """Set the momenta of the products in the channel `point.channel`. False if the draw has no point.

    The caller has set the point's energy and axis. For a decay it has also set the whole system and the beam, and for
    a collision at a fixed energy the mass of the whole. A collision comes out in its own rest frame.
    """
    channel = space.channels[point.channel]
    for axis in range(channel.end_axis - channel.first_axis):
        point.spare = coordinates[axis] = draw_coordinate(space.knots, channel.first_axis + axis, random)
    for legs in range(1, channel.whole + 1):
        systems[legs].is_exact = False
    used = draw_masses(space.masses[channel.first_mass : channel.end_mass], point.energy, systems, coordinates)
    if used < 0:
        return False
    steps = space.transverse[channel.first_transverse : channel.end_transverse]
    if len(steps) and not draw_transverse(steps, channel, point.energy, systems, coordinates[used:]):
        return False
    used += AXES_OF_A_STEP * len(steps)
    if channel.is_collision:
        whole = systems[channel.whole]
        length = breakup_momentum(whole.mass, channel.mass_a, channel.mass_b)
        if not length or whole.mass > point.energy:
            return False
        set_momentum(whole, (whole.mass, 0.0, 0.0, 0.0))
        set_momentum(systems[BEAM], (sqrt(channel.mass_a**2 + length**2), 0.0, 0.0, length))
    for split in space.splits[channel.first_split : channel.end_split]:
        if not draw_split(split, point, systems, coordinates[used], coordinates[used + 1]):
            return False
        used += 2
    return True


@routine
def complete_systems(whole: int, systems: np.ndarray) -> None:
    """Work out the sets that the point's own channel did not pass through, which other channels need."""
    for legs in range(3, whole):
        system, lowest = systems[legs], legs & -legs
        if not system.is_exact:
            a, b = systems[lowest], systems[legs ^ lowest]
            set_momentum(system, (a.e + b.e, a.px + b.px, a.py + b.py, a.pz + b.pz))
            product = a.e * b.e - a.px * b.px - a.py * b.py - a.pz * b.pz
            system.pole, system.offset = 0.0, a.mass**2 + b.mass**2 + 2 * max(product, a.mass * b.mass)
            system.mass = sqrt(system.offset)


@routine
def channel_density(
    space: SpaceTables, index: int, point: Record, systems: np.ndarray, coordinates: np.ndarray
) -> float:
    """The density with which channel `index` is chosen and gives this point, whose `coordinates` there it writes."""
    channel = space.channels[index]
    masses = space.masses[channel.first_mass : channel.end_mass]
    used, density = mass_density(masses, channel.whole, point.energy, systems, coordinates)
    steps = space.transverse[channel.first_transverse : channel.end_transverse]
    if len(steps):
        density *= transverse_density(steps, channel, point.energy, systems, coordinates[used:])
    used += AXES_OF_A_STEP * len(steps)
    for split in space.splits[channel.first_split : channel.end_split]:
        coordinates[used], coordinates[used + 1], own = split_density(split, point, systems)
        density, used = density * own, used + 2
    coordinates[used] = point.spare
    for axis in range(channel.end_axis - channel.first_axis):
        if not -_ROUNDING <= coordinates[axis] <= 1 + _ROUNDING:
            return 0.0
        density *= knot_density(space.knots, channel.first_axis + axis, coordinates[axis])
    return channel.share * density if density > 0 else 0.0
