"""The compiled drawing of unweighted 2 -> 2 collisions.

Each event tries points from its own stream until one passes the envelope. That point then waits in a row with others
of its program for its amplitude, and the event tries again if it is rejected. So no event depends on the others.
"""

from math import exp, log
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.evaluate import copy_amplitudes, evaluate_row, flow_weights, norm2
from bsmgen.amplitudes.tables import LANES, Record, Workspace
from bsmgen.compiled import embedded, inlined, kernel, routine
from bsmgen.compiled.views import as_views
from bsmgen.production.collisions import FIRST_TAG, FROM_BEAMS, Collisions
from bsmgen.production.cuts import CUT_ON
from bsmgen.production.pairs.luminosity import luminosity
from bsmgen.production.pairs.scattering import envelope_at, fill_momenta, load_pair, partonic_point
from bsmgen.production.pairs.tables import PairTables
from bsmgen.production.strong_coupling import alpha_s_at
from bsmgen.sampling.grid import Trial, random_point
from bsmgen.sampling.random import pick, start_stream, uniform

_MAX_TRIALS = 100_000_000  # for one event; far beyond the least efficient real case


class Queues(NamedTuple):
    """Scratch memory."""

    points: np.ndarray  # [event]
    streams: np.ndarray  # [event, 4]
    unplaced: np.ndarray  # the events that need a point
    rows: np.ndarray  # [program, lane]: the events whose points wait
    counts: np.ndarray  # [program]
    external: np.ndarray
    amplitudes: np.ndarray
    weights: np.ndarray


@inlined
def _copy_stream(target: np.ndarray, source: np.ndarray) -> None:
    for word in range(4):
        target[word] = source[word]


@embedded
def _draw_point(tables: PairTables, at: Record, trial: Trial) -> int:
    """Leave in `at` a point that has passed its envelope, and return its program."""
    regions, scattering = tables.regions, tables.scattering
    for _ in range(at.trials, _MAX_TRIALS):
        at.trials += 1
        at.region = pick(trial.random, regions.cumulative, 0, len(regions.cumulative))
        interval, weight = scattering.intervals[at.region], random_point(regions, at.region, trial)
        sub = scattering.subprocesses[interval.subprocess]
        envelope = envelope_at(tables.envelopes, at.region, trial.point)  # early, as it may be slow to fetch
        partonic = partonic_point(scattering.collider[0], sub, interval, trial.point, at)
        if partonic:
            weight *= luminosity(scattering, at.region, trial.point, at) / regions.bounds[at.region]
            at.height, at.hurdle = weight * partonic, uniform(trial.random)
            at.ceiling = min(weight * envelope, 1.0)
            if at.ceiling > at.hurdle:
                return sub.program
    raise RuntimeError("no hard process was accepted")


@routine
def _draw_index(weights: np.ndarray, random: np.ndarray) -> int:
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
        weights[i] = total
    target, chosen = total * uniform(random), 0
    for i in range(len(weights) - 1):
        chosen += weights[i] < target
    return chosen


@inlined
def _draw_state(
    amplitudes: np.ndarray, weights: np.ndarray, c: Record, d: Record, state: np.ndarray, random: np.ndarray
) -> None:
    """Draw the colours and the helicities that are not analysed, and leave the amplitudes for those that are."""
    for i in range(len(amplitudes)):
        weights[i] = norm2(amplitudes[i])
    first = _draw_index(weights[: len(amplitudes)], random)
    first -= first % d.states if d.is_analysed else 0
    first -= first // d.states % c.states * d.states if c.is_analysed else 0
    for of_c in range(c.states if c.is_analysed else 1):
        for of_d in range(d.states if d.is_analysed else 1):
            state[of_c * d.states + of_d] = amplitudes[first + of_c * d.states + of_d]


@routine
def _write_particles(
    particles: np.ndarray, members: np.ndarray, tags: np.ndarray, sub: Record, at: Record, external: np.ndarray
) -> None:
    fill_momenta(external, sub, at)
    masses, size = (sub.mass_a, sub.mass_b, sub.mass_c, sub.mass_d), len(members)
    has_resonance = size > 4
    for n in range(size):
        particle, is_outgoing = particles[n], n >= size - 2
        particle.kind, particle.parent = members[n].kind, 2 if is_outgoing and has_resonance else FROM_BEAMS
        particle.colour = tags[n, 0] + np.sign(tags[n, 0]) * (FIRST_TAG - 1)
        particle.anticolour = tags[n, 1] + np.sign(tags[n, 1]) * (FIRST_TAG - 1)
        particle.classes = CUT_ON if is_outgoing else 0
        if members[n].is_analysed:
            particle.stride = 1 if n == size - 1 else members[size - 1].states
        if n == 2 and has_resonance:
            particle.is_decayed, particle.mass, particle.e = True, at.sqrt_s, at.sqrt_s
        else:
            leg = n + 4 - size if is_outgoing else n
            particle.mass, particle.e = masses[leg], external[leg, 0]
            particle.px, particle.pz = external[leg, 1], external[leg, 3]


@embedded
def _accept(
    tables: PairTables, index: int, queues: Queues, work: Workspace, lane: int, n: int, out: Collisions
) -> None:
    """Make the point in a lane the collision of event `n`."""
    at, random, collision = queues.points[n], queues.streams[n], out.collisions[n]
    collision.subprocess = tables.scattering.intervals[at.region].subprocess
    sub, outcome = tables.scattering.subprocesses[collision.subprocess], tables.outcomes[collision.subprocess]
    program = tables.amplitudes.programs[index]
    members = tables.members[outcome.first : outcome.end]
    collision.size, collision.next_tag = len(members), FIRST_TAG + outcome.tag_count
    collision.sign, collision.excess = 1.0, max(1 - at.ceiling / (at.height * at.squared), 0.0)
    collision.mirrored, collision.rapidity = sub.mirrored and uniform(random) < 0.5, at.rapidity
    collision.x1, collision.x2, collision.xf1, collision.xf2 = exp(at.log_x1), exp(at.log_x2), at.xf1, at.xf2
    collision.scale, collision.alpha_s = at.scale, alpha_s_at(tables.scattering.alpha_s, at.log_scale)
    c, d, flow = members[len(members) - 2], members[len(members) - 1], 0
    if c.is_analysed or d.is_analysed:
        amplitudes = queues.amplitudes[: program.ranks * program.helicities]
        copy_amplitudes(tables.amplitudes, index, work, lane, amplitudes)
        _draw_state(amplitudes, queues.weights, c, d, out.states[n], random)
    if program.flows > 1:
        flow_weights(tables.amplitudes, index, work, lane, queues.weights)
        flow = _draw_index(queues.weights[: program.flows], random)
    tags = tables.tags[outcome.tags + flow * len(members) :]
    _write_particles(out.particles[n], members, tags, sub, at, queues.external)


@embedded
def _judge_row(tables: PairTables, index: int, queues: Queues, work: Workspace, unplaced: int, out: Collisions) -> int:
    """Accept or reject the points that wait for program `index`. Returns the new number of unplaced events."""
    row = queues.rows[index][: queues.counts[index]]
    for variation in range(3 if tables.varies_scale else 1):
        shift = (2 * variation - 3) * log(2) if variation else 0.0  # to half the scale, then to twice it
        for lane in range(len(row)):
            at = queues.points[row[lane]]
            load_pair(tables.scattering, at, at.log_scale + shift, queues.external, work, lane)
        evaluate_row(tables.amplitudes, index, work, len(row))
        for lane in range(len(row)):
            n, at = row[lane], queues.points[row[lane]]
            if variation:
                out.ratios[n, variation - 1] = work.squares[lane] / at.squared
                continue
            at.squared = work.squares[lane]
            if at.height * at.squared > at.hurdle:
                _accept(tables, index, queues, work, lane, n, out)
            else:
                queues.unplaced[unplaced] = n
                unplaced += 1
    queues.counts[index] = 0
    return unplaced


@kernel
def draw_pairs(
    tables: PairTables,
    queues: Queues,
    trial: Trial,
    work: Workspace,
    key: np.ndarray,
    numbers: np.ndarray,
    out: Collisions,
) -> None:
    """Fill the blank collisions `out` for the events with these `numbers`."""
    tables, queues, trial, work, out = as_views((tables, queues, trial, work, out))
    for n in range(len(numbers)):
        start_stream(queues.streams[n], key, numbers[n])
        queues.unplaced[n], queues.points[n].trials = n, 0
    unplaced, waiting, sweep = len(numbers), 0, 0
    while unplaced or waiting:
        if unplaced:
            unplaced, waiting = unplaced - 1, waiting + 1
            n = queues.unplaced[unplaced]
            _copy_stream(trial.random, queues.streams[n])
            index = _draw_point(tables, queues.points[n], trial)
            _copy_stream(queues.streams[n], trial.random)
            queues.rows[index, queues.counts[index]] = n
            queues.counts[index] += 1
            if queues.counts[index] < LANES:
                continue
        else:  # no row can be filled any further
            while not queues.counts[sweep]:
                sweep = (sweep + 1) % len(queues.counts)
            index = sweep
        waiting -= queues.counts[index]
        unplaced = _judge_row(tables, index, queues, work, unplaced, out)
