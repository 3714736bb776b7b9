"""The compiled last step of a trial: its weight, from the summed density of the channels of each visit."""

from typing import NamedTuple

import numpy as np

from bsmgen.compiled import inlined, kernel
from bsmgen.compiled.views import as_views
from bsmgen.phase_space.points import channel_density, complete_systems
from bsmgen.phase_space.tables import MAX_AXES, Moments, SpaceTables
from bsmgen.production.general.tables import PartTables, Pool
from bsmgen.sampling.knots import add_moment


class WeighingScratch(NamedTuple):
    densities: np.ndarray  # [visit of the trial, channel of its part]
    totals: np.ndarray  # [visit of the trial]
    coordinates: np.ndarray  # [visit of the trial, channel of its part, axis]


class Lesson(NamedTuple):
    """What adaptation wants from each trial: importance * (weight / usual) ** power, with the ratio at most `cap`."""

    power: float
    cap: float
    usual: np.ndarray  # [part of production]
    importance: np.ndarray  # [part of production]
    moments: Moments


NO_LESSON = Lesson(0.0, 0.0, np.zeros(0), np.zeros(0), Moments(np.zeros((0, 0)), np.zeros((0, 2))))


def weighing_scratch(tables: PartTables) -> WeighingScratch:
    shape = (
        int(tables.settings["most_visits"][0]),
        int((tables.parts["end_channel"] - tables.parts["first_channel"]).max()),
    )
    return WeighingScratch(np.zeros(shape), np.zeros(shape[0]), np.zeros((*shape, MAX_AXES)))


@inlined
def _summed_density(
    tables: PartTables, space: SpaceTables, pool: Pool, visit: int, n: int, enough: float, scratch: WeighingScratch
) -> float:
    """The density of a visit's point. The sum starts with its own channel, and stops once it is above `enough`."""
    part, point, systems = tables.parts[pool.visits[visit].part], pool.points[visit], pool.systems[visit]
    own, total = point.channel - part.first_channel, 0.0
    for turn in range(part.end_channel - part.first_channel):
        if turn == 1:
            complete_systems((1 << part.products) - 1, systems)
        channel = own if turn == 0 else turn - (turn <= own)
        density = channel_density(space, part.first_channel + channel, point, systems, scratch.coordinates[n, channel])
        scratch.densities[n, channel] = density
        total += density
        if total > enough:
            break
    scratch.totals[n] = total
    return total


@inlined
def _learn(
    tables: PartTables, space: SpaceTables, pool: Pool, slot: int, lesson: Lesson, scratch: WeighingScratch
) -> None:
    trial, first = pool.trials[slot], slot * tables.settings[0].most_visits
    value = lesson.importance[trial.part] * min(trial.weight / lesson.usual[trial.part], lesson.cap) ** lesson.power
    for n in range(trial.visits):
        part = tables.parts[pool.visits[first + n].part]
        for own in range(part.end_channel - part.first_channel):
            index, share = part.first_channel + own, value * scratch.densities[n, own] / scratch.totals[n]
            if share > 0:
                channel = space.channels[index]
                lesson.moments.channels[index, 0] += share
                lesson.moments.channels[index, 1] += share * share
                for axis in range(channel.end_axis - channel.first_axis):
                    u = scratch.coordinates[n, own, axis]
                    add_moment(lesson.moments.knots, space.knots, channel.first_axis + axis, u, share)


@kernel
def weigh_trials(
    tables: PartTables, space: SpaceTables, pool: Pool, scratch: WeighingScratch, lesson: Lesson, slots: np.ndarray
) -> int:
    """Give the trials their weights. Moves the slots that are not accepted to the front, and returns their number.

    A weight is exact if it is above the trial's hurdle. Otherwise it is only known to be below.
    """
    tables, space, pool, scratch, lesson = as_views((tables, space, pool, scratch, lesson))
    rejected = 0
    for slot in slots:
        trial, first = pool.trials[slot], slot * tables.settings[0].most_visits
        weight = trial.factor * trial.magnitude if trial.visits else 0.0
        for n in range(trial.visits - 1, -1, -1):
            enough = weight / trial.hurdle if n == 0 else np.inf
            density = _summed_density(tables, space, pool, first + n, n, enough, scratch) if weight else 0.0
            weight = weight / density if density else 0.0  # no density means the edge of phase space, within rounding
        trial.weight = weight
        if lesson.power and weight > 0:
            _learn(tables, space, pool, slot, lesson, scratch)
        if not weight > trial.hurdle:
            slots[rejected], rejected = slot, rejected + 1
    return rejected
