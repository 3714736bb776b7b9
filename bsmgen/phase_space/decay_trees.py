"""The compiled phase space of a decay to any number of particles, and its weight.

A tree splits the products in two, again and again, with a map for the mass of each part. A channel has a tree for
each pattern of peaks, and weighs every point with the summed density of them all. The orientation of the whole is
left fixed: the first split is along z, the second in the x-z plane. A cascade then turns the whole decay, which is
why it does not use the general channels of points.py: two bodies need no draw here, and three need only two numbers.
"""

from math import cos, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.evaluate import evaluate_row, load_point, set_virtuality
from bsmgen.amplitudes.tables import LANES, AmplitudeTables, Record, Workspace, record
from bsmgen.compiled import inlined, kernel, routine
from bsmgen.compiled.views import as_views
from bsmgen.kinematics import boosted, breakup_momentum, dot
from bsmgen.sampling.grid import Regions, Tally, Trial, add_weight, survey_point
from bsmgen.sampling.maps import FIXED, draw_offset, offset_coordinate
from bsmgen.sampling.rows import WaitingRow, add_row, hold_point

# One part of a split. A tree is a run of pairs of them, outer splits first. `pole` is a mass squared.
PART = record(legs="i4", kind="i4", least="f8", pole="f8", shape="f8")

# A tree is a region of the integration.
TREE = record(channel="i4", first="i4", end="i4")

# A range of the mass squared of a set of legs that is cut out.
VETO = record(legs="i4", low="f8", high="f8")

# `first` and `end` are a range of trees. `floating` is the bit of the leg whose mass follows a line shape, or 0.
CHANNEL = record(
    program="i4",
    products="i4",
    first="i4",
    end="i4",
    first_veto="i4",
    end_veto="i4",
    floating="i4",
    floating_mass="f8",
    floating_width="f8",
    mass="f8",
    norm="f8",
    strong_ratio="f8",
)


class ChannelTables(NamedTuple):
    channels: np.ndarray
    trees: np.ndarray
    parts: np.ndarray
    vetoes: np.ndarray


class DecayPoints(NamedTuple):
    """Scratch memory for the points of decays."""

    external: np.ndarray  # [lane, leg, 4]
    momenta: np.ndarray  # [set of legs, 4]
    masses: np.ndarray  # [set of legs]
    # [set of legs, 2]: p^2 as a reference plus an offset, which resolves a peak far narrower than the rounding of p^2
    virtuality: np.ndarray


def new_points(tables: ChannelTables) -> DecayPoints:
    legs = 1 + int(tables.channels["products"].max(initial=2))
    sets = 1 << legs
    return DecayPoints(np.zeros((LANES, legs, 4)), np.zeros((sets, 4)), np.zeros(sets), np.zeros((sets, 2)))


@inlined
def _limits(part: Record, room: float) -> tuple[float, float]:
    return part.least**2 - part.pole, room**2 - part.pole


@inlined
def _split(momenta: np.ndarray, masses: np.ndarray, first: int, second: int, cos_theta: float, phi: float) -> None:
    """Decay the sum of two sets of legs into them, at these angles in its rest frame."""
    whole = first | second
    mass = masses[whole]
    length = breakup_momentum(mass, masses[first], masses[second])
    transverse = length * sqrt((1 - cos_theta) * (1 + cos_theta))
    x, y = (transverse * cos(phi), transverse * sin(phi)) if phi else (transverse, 0.0)
    frame = (momenta[whole, 0], momenta[whole, 1], momenta[whole, 2], momenta[whole, 3])
    for legs, sign in ((first, 1.0), (second, -1.0)):
        at_rest = (sqrt(masses[legs] ** 2 + length**2), sign * x, sign * y, sign * length * cos_theta)
        momenta[legs, 0], momenta[legs, 1], momenta[legs, 2], momenta[legs, 3] = boosted(at_rest, frame, mass)


@inlined
def _place_products(parts: np.ndarray, tree: Record, channel: Record, point: np.ndarray, out: DecayPoints) -> None:
    """Turn a point of the unit cube into the momentum and p^2 of each part of the tree."""
    masses, momenta, virtuality = out.masses, out.momenta, out.virtuality
    everything = (2 << channel.products) - 2
    masses[everything] = channel.mass
    for mu in range(4):
        momenta[everything, mu] = channel.mass if mu == 0 else 0.0
    axis = 0
    for n in range(tree.first, tree.end, 2):
        first, second = parts[n].legs, parts[n + 1].legs
        taken = parts[n + 1].least
        for part in parts[n : n + 2]:
            masses[part.legs], virtuality[part.legs, 0], virtuality[part.legs, 1] = part.least, part.least**2, 0.0
            if part.kind != FIXED:
                low, high = _limits(part, masses[first | second] - taken)
                offset = draw_offset(part.kind, part.shape, low, high, point[axis])[0]
                virtuality[part.legs, 0], virtuality[part.legs, 1] = part.pole, offset
                masses[part.legs] = sqrt(max(part.pole + offset, 0.0))
                axis += 1
            taken = masses[part.legs]
        angles = min((n - tree.first) // 2, 2)
        cos_theta = 2 * point[axis] - 1 if angles > 0 else 1.0
        _split(momenta, masses, first, second, cos_theta, 2 * pi * point[axis + 1] if angles > 1 else 0.0)
        axis += angles


@inlined
def _join_other_sets(parts: np.ndarray, tree: Record, channel: Record, out: DecayPoints) -> None:
    """Fill in the sets of products that are no part of the tree, which other trees and vetoes may ask for."""
    for legs in range(6, (2 << channel.products) - 2, 2):
        is_part = False
        for part in parts[tree.first : tree.end]:
            is_part |= part.legs == legs
        if not is_part:
            lowest = legs & -legs
            for mu in range(4):
                out.momenta[legs, mu] = out.momenta[legs - lowest, mu] + out.momenta[lowest, mu]
            out.virtuality[legs, 0], out.virtuality[legs, 1] = 0.0, dot(out.momenta[legs], out.momenta[legs])


@inlined
def _mass_squared(virtuality: np.ndarray, legs: int) -> float:
    return max(virtuality[legs, 0] + virtuality[legs, 1], 0.0)


@inlined
def _density(parts: np.ndarray, tree: Record, mass: float, virtuality: np.ndarray) -> float:
    """The density of a tree's points in Lorentz-invariant phase space, with ds / (2 pi) for each mass drawn."""
    density = 1.0
    for n in range(tree.first, tree.end, 2):
        first, second = parts[n].legs, parts[n + 1].legs
        whole = mass if n == tree.first else sqrt(_mass_squared(virtuality, first | second))
        first_mass, second_mass = sqrt(_mass_squared(virtuality, first)), sqrt(_mass_squared(virtuality, second))
        density *= 4 * pi * whole / breakup_momentum(whole, first_mass, second_mass)
        taken = parts[n + 1].least
        for part in parts[n : n + 2]:
            if part.kind != FIXED:
                low, high = _limits(part, whole - taken)
                offset = (virtuality[part.legs, 0] - part.pole) + virtuality[part.legs, 1]
                density *= 2 * pi * offset_coordinate(part.kind, part.shape, low, high, offset)[1]
            taken = first_mass
    return density


@inlined
def _phase_space_weight(tables: ChannelTables, channel: Record, virtuality: np.ndarray) -> float:
    for veto in tables.vetoes[channel.first_veto : channel.end_veto]:
        if veto.low <= _mass_squared(virtuality, veto.legs) < veto.high:
            return 0.0
    weight = channel.norm
    if channel.floating:
        s = _mass_squared(virtuality, channel.floating)
        if s < _mass_squared(virtuality, (2 << channel.products) - 2 - channel.floating):
            return 0.0
        mass, width = channel.floating_mass, channel.floating_width
        offset = virtuality[channel.floating, 1]  # s - mass^2, exact however narrow the peak
        weight *= 2 * s * width / mass / (offset**2 + (mass * width) ** 2)  # a width rising with the mass
    density = 0.0
    for other in tables.trees[channel.first : channel.end]:
        density += _density(tables.parts, other, channel.mass, virtuality)
    if not 0 < density < np.inf:  # on the edge of phase space, within rounding
        return 0.0
    return weight / density


@routine
def place_decay(
    tables: ChannelTables, region: int, trial: Trial, points: DecayPoints, work: Workspace, lane: int
) -> float:
    """Put `trial.point` in a lane. Times the squared amplitude, the result is the width in GeV per unit volume."""
    tree = tables.trees[region]
    channel, external = tables.channels[tree.channel], points.external[lane]
    _place_products(tables.parts, tree, channel, trial.point, points)
    if channel.end - channel.first > 1 or channel.first_veto < channel.end_veto or channel.floating:
        _join_other_sets(tables.parts, tree, channel, points)
    weight = _phase_space_weight(tables, channel, points.virtuality)
    if weight:
        for leg in range(channel.products + 1):
            legs = 1 << leg if leg else (2 << channel.products) - 2
            for mu in range(4):
                external[leg, mu] = points.momenta[legs, mu]
        load_point(work, lane, external, channel.products + 1, 1, channel.strong_ratio)
        for part in tables.parts[tree.first : tree.end]:
            if part.legs & part.legs - 1:
                set_virtuality(work, lane, part.legs, points.virtuality[part.legs, 0], points.virtuality[part.legs, 1])
    return weight


@kernel
def survey_decays(
    amplitudes: AmplitudeTables,
    tables: ChannelTables,
    trial: Trial,
    points: DecayPoints,
    row: WaitingRow,
    work: Workspace,
    regions: Regions,
    tally: Tally,
) -> None:
    amplitudes, tables, trial, points, row, work, regions, tally = as_views(
        (amplitudes, tables, trial, points, row, work, regions, tally)
    )
    for region in range(len(tables.trees)):
        count = 0
        for number in range(tally.done[region], tally.wanted[region]):
            weight = survey_point(regions, region, tally.salt, number, trial)
            weight *= place_decay(tables, region, trial, points, work, count)
            if weight:
                hold_point(row, count, number, weight, trial)
                count += 1
            else:
                add_weight(tally, regions, region, number, 0.0, trial)
            if count == LANES or (count and number + 1 == tally.wanted[region]):
                evaluate_row(amplitudes, tables.channels[tables.trees[region].channel].program, work, count)
                add_row(row, work.squares[:count], tally, regions, region, trial)
                count = 0
