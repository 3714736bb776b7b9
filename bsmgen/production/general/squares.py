"""The compiled squared amplitudes of a pool's trials, and the spin states of those that become events.

Visits of the same part are evaluated together, a row at a time, and decays before their parents. Each decay hands its
parent a matrix in the states of the virtual particle, so the cost of a chain is the sum of the costs of its parts.
"""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.evaluate import copy_amplitudes, evaluate_row, flow_weights, load_point, set_virtuality
from bsmgen.amplitudes.tables import LANES, AmplitudeTables, Record, Workspace
from bsmgen.compiled import inlined, kernel, routine
from bsmgen.compiled.views import as_views
from bsmgen.phase_space.splits import momentum_of
from bsmgen.phase_space.tables import BEAM, MAX_PRODUCTS, SpaceTables
from bsmgen.production.general.spin_algebra import condense, copy_values, dress, overlap, reduce_to
from bsmgen.production.general.tables import PartTables, Pool
from bsmgen.sampling.random import uniform

# What `square_trials` is asked for. A magnitude counts every row as positive, so that one can be drawn by its size.
SQUARES, MAGNITUDES, EVENTS = range(3)

MOST_CONDENSED = 64  # columns; a larger part keeps its own rows, which costs more negative weights and nothing else


class SquaringScratch(NamedTuple):
    heads: np.ndarray  # [part]: its first visit, or -1
    following: np.ndarray  # [visit]: the next one of the same part, or -1
    lanes: np.ndarray  # [lane]: its visit
    external: np.ndarray
    weights: np.ndarray
    amplitudes: np.ndarray
    dressed: np.ndarray
    line: np.ndarray
    matrices: np.ndarray  # [visit]: its decay matrix
    density: np.ndarray
    eigen: np.ndarray  # [2, MOST_CONDENSED^2]
    states: np.ndarray  # [2, most_state]
    # The rows of the part at hand, and their signs. For events, a copy of those of each visit to a decay.
    rows: np.ndarray
    signs: np.ndarray
    decay_rows: np.ndarray
    decay_signs: np.ndarray


def squaring_scratch(tables: PartTables, amplitudes: Sequence[AmplitudeTables], visits: int) -> SquaringScratch:
    """Room for any of these versions of the parts' amplitudes."""
    parts, most_state = tables.parts, int(tables.settings["most_state"][0])
    programs = np.stack([version.programs for version in amplitudes])
    columns = parts["end_column"] - parts["first_column"]
    sizes = np.maximum(
        (programs["ranks"] * programs["helicities"]).max(axis=0), np.minimum(columns, MOST_CONDENSED) ** 2
    )
    kept = (parts["incoming"] == 1) & (most_state > 0)
    states = parts["parent_states"].max()
    return SquaringScratch(
        heads=np.zeros(len(parts), np.int64),
        following=np.zeros(visits, np.int64),
        lanes=np.zeros(LANES, np.int64),
        external=np.zeros((2 + MAX_PRODUCTS, 4)),
        weights=np.zeros(max(programs["flows"].max(), sizes.max())),
        amplitudes=np.zeros(sizes.max(), complex),
        dressed=np.zeros(sizes.max(), complex),
        line=np.zeros(states, complex),
        matrices=np.zeros((visits, states, states), complex),
        density=np.zeros((states, states), complex),
        eigen=np.zeros((2, MOST_CONDENSED**2), complex),
        states=np.zeros((2, most_state), complex),
        rows=np.zeros(sizes.max(), complex),
        signs=np.zeros(sizes.max()),
        decay_rows=np.zeros((visits, sizes[kept].max(initial=0)), complex),
        decay_signs=np.zeros((visits, (sizes // columns)[kept].max(initial=0))),
    )


@inlined
def _load(
    space: SpaceTables,
    part: Record,
    pool: Pool,
    visit: int,
    ratio: float,
    work: Workspace,
    lane: int,
    external: np.ndarray,
) -> None:
    systems, channel = pool.systems[visit], space.channels[pool.points[visit].channel]
    first = systems[BEAM if part.incoming == 2 else channel.whole]
    external[0, 0], external[0, 1], external[0, 2], external[0, 3] = momentum_of(first)
    external[1, 0], external[1, 1], external[1, 2], external[1, 3] = (
        sqrt(channel.mass_b**2 + first.pz**2),
        0.0,
        0.0,
        -first.pz,
    )
    for n in range(part.products):
        leg = part.incoming + n
        external[leg, 0], external[leg, 1], external[leg, 2], external[leg, 3] = momentum_of(systems[1 << n])
    load_point(work, lane, external, part.incoming + part.products, part.incoming, ratio)
    for step in space.masses[channel.first_mass : channel.end_mass]:
        if step.legs & (step.legs - 1):
            set_virtuality(work, lane, step.legs << part.incoming, systems[step.legs].pole, systems[step.legs].offset)


@inlined
def _gather_rows(tables: PartTables, part: Record, program: Record, scratch: SquaringScratch) -> int:
    """Sort `scratch.amplitudes` into the rows that are not zero, with their signs. Returns their number."""
    columns, count = tables.offsets[part.first_column : part.end_column], 0
    for rank in range(program.ranks):
        for start in tables.offsets[part.first_row : part.first_column]:
            is_zero = True
            for k in range(len(columns)):
                value = scratch.amplitudes[rank * program.helicities + start + columns[k]]
                scratch.rows[count * len(columns) + k] = value
                is_zero &= value == 0
            scratch.signs[count] = 1.0 if rank < program.ranks - program.negative_ranks else -1.0
            count += not is_zero
    if program.negative_ranks and len(columns) <= MOST_CONDENSED and tables.settings[0].most_state:
        condense(scratch.rows, scratch.signs, count, len(columns), scratch.eigen[0], scratch.eigen[1])
        return len(columns)
    return count


@routine
def _dress_with_decays(tables: PartTables, pool: Pool, visit: int, rows: np.ndarray, scratch: SquaringScratch) -> None:
    """Set `scratch.dressed` to a visit's rows with the matrices of its chain's particles applied."""
    part, child = tables.parts[pool.visits[visit].part], pool.visits[visit].first_child
    size = pool.visits[visit].rows * (part.end_column - part.first_column)
    copy_values(scratch.dressed, rows, size)
    for product in tables.products[part.first_product : part.first_product + part.products]:
        if product.first_part < product.end_part:
            dress(scratch.dressed, size, product.states, product.stride, scratch.matrices[child], scratch.line)
            child += 1


@routine
def _draw_index(weights: np.ndarray, count: int, random: np.ndarray) -> int:
    total = 0.0
    for n in range(count):
        total += weights[n]
    remaining, chosen = total * uniform(random), 0
    for n in range(count):
        if weights[n] > 0 and remaining > 0:
            remaining, chosen = remaining - weights[n], n
    return chosen


@inlined
def _parent_density(
    tables: PartTables,
    pool: Pool,
    visit: int,
    end: int,
    size: int,
    stride: int,
    state: np.ndarray,
    scratch: SquaringScratch,
) -> None:
    """Set `scratch.density` to that of a visit's parent, given the decays from the next visit to `end` - 1."""
    dressed = scratch.states[1]
    copy_values(dressed, state, size)
    for later in range(visit + 1, end):
        states = tables.parts[pool.visits[later].part].parent_states
        dress(dressed, size, states, pool.visits[later].stride, scratch.matrices[later], scratch.line)
    reduce_to(scratch.density, dressed, state, size, tables.parts[pool.visits[visit].part].parent_states, stride)


@inlined
def _attach(
    state: np.ndarray, size: int, states: int, stride: int, row: np.ndarray, width: int, old: np.ndarray
) -> None:
    """Replace one index of `state` by the `width` states of its products, through a `row` of [parent, products]."""
    copy_values(old, state, size)
    for block in range(size // (states * stride)):
        for k in range(width):
            for inner in range(stride):
                total = 0j
                for a in range(states):
                    total += old[(block * states + a) * stride + inner] * row[a * width + k]
                state[(block * width + k) * stride + inner] = total


@inlined
def _move_strides(tables: PartTables, pool: Pool, first: int, visit: int, end: int, width: int) -> int:
    """Keep track of each index when that of a visit's parent has been replaced. Returns the new end of the visits."""
    part, stride = tables.parts[pool.visits[visit].part], pool.visits[visit].stride
    outer = stride * part.parent_states
    for other in range(first, end):
        if other > visit and pool.visits[other].stride >= outer:
            pool.visits[other].stride = pool.visits[other].stride // part.parent_states * width
        for n in range(tables.parts[pool.visits[other].part].products if other < visit else 0):
            if pool.strides[other, n] >= outer:
                pool.strides[other, n] = pool.strides[other, n] // part.parent_states * width
    for n in range(part.products):
        product = tables.products[part.first_product + n]
        pool.strides[visit, n] = stride * product.stride
        if product.first_part < product.end_part:
            pool.visits[end].stride, pool.strides[visit, n], end = pool.strides[visit, n], 0, end + 1
    return end


@routine
def _draw_state(tables: PartTables, pool: Pool, slot: int, out: np.ndarray, scratch: SquaringScratch) -> None:
    """Draw a row of each visit by its weight, parents first, and join them into the event's spin state.

    `scratch.rows` holds the rows of production.
    """
    trial, first, state = pool.trials[slot], slot * tables.settings[0].most_visits, scratch.states[0]
    state[0], size, end, pool.visits[first].stride, trial.sign = 1.0, 1, first + 1, 1, 1.0
    for visit in range(first, first + trial.visits):
        part, count, stride = tables.parts[pool.visits[visit].part], pool.visits[visit].rows, pool.visits[visit].stride
        rows, signs = (scratch.decay_rows[visit], scratch.decay_signs[visit])
        if visit == first:
            rows, signs = scratch.rows, scratch.signs
        columns = part.end_column - part.first_column
        width = columns // part.parent_states
        _dress_with_decays(tables, pool, visit, rows, scratch)
        if part.parent_states > 1:
            _parent_density(tables, pool, visit, end, size, stride, state, scratch)
            dress(scratch.dressed, count * columns, part.parent_states, width, scratch.density, scratch.line)
        for row in range(count):
            scratch.weights[row] = overlap(scratch.dressed, rows, row * columns, columns)
        chosen = _draw_index(scratch.weights, count, pool.random[slot])
        _attach(state, size, part.parent_states, stride, rows[chosen * columns :], width, scratch.states[1])
        size, trial.sign = size // part.parent_states * width, trial.sign * signs[chosen]
        end = _move_strides(tables, pool, first, visit, end, width)
    copy_values(out, state, size)


@inlined
def _sum_rows(tables: PartTables, pool: Pool, visit: int, task: int, scratch: SquaringScratch) -> float:
    """The square of the rows at hand. For a decay, leave its matrix instead."""
    part, count = tables.parts[pool.visits[visit].part], pool.visits[visit].rows
    columns = part.end_column - part.first_column
    _dress_with_decays(tables, pool, visit, scratch.rows, scratch)
    for row in range(count if task == SQUARES else 0):
        for i in range(row * columns, (row + 1) * columns if scratch.signs[row] < 0 else 0):
            scratch.dressed[i] = -scratch.dressed[i]
    if part.incoming == 2:
        return overlap(scratch.dressed, scratch.rows, 0, count * columns)
    states = part.parent_states
    reduce_to(scratch.matrices[visit], scratch.dressed, scratch.rows, count * columns, states, columns // states)
    return 0.0


@inlined
def _collect(
    tables: PartTables,
    amplitudes: AmplitudeTables,
    pool: Pool,
    work: Workspace,
    lane: int,
    task: int,
    states: np.ndarray,
    scratch: SquaringScratch,
) -> None:
    """Take what the task needs from one lane of the row that was evaluated last."""
    visit, settings = scratch.lanes[lane], tables.settings[0]
    index, slot = pool.visits[visit].part, visit // settings.most_visits
    part, program, trial = tables.parts[index], amplitudes.programs[index], pool.trials[slot]
    draws_state = task == EVENTS and settings.most_state > 0
    if task == EVENTS:
        flow_weights(amplitudes, index, work, lane, scratch.weights)
        pool.visits[visit].flow = _draw_index(scratch.weights, program.flows, pool.random[slot])
    square = work.squares[lane]
    if part.incoming == 1 or part.has_chain or draws_state or task == MAGNITUDES:
        copy_amplitudes(amplitudes, index, work, lane, scratch.amplitudes)
        count = pool.visits[visit].rows = _gather_rows(tables, part, program, scratch)
        if draws_state and part.incoming == 2:
            _draw_state(tables, pool, slot, states[slot], scratch)
            return
        square = _sum_rows(tables, pool, visit, task if settings.most_state else SQUARES, scratch)
        if draws_state:
            copy_values(scratch.decay_rows[visit], scratch.rows, count * (part.end_column - part.first_column))
            for row in range(count):
                scratch.decay_signs[visit, row] = scratch.signs[row]
    if part.incoming == 2:
        trial.magnitude, trial.sign = abs(square), -1.0 if square < 0 else 1.0
        trial.square = square if task == SQUARES else trial.square


@kernel
def square_trials(
    tables: PartTables,
    space: SpaceTables,
    amplitudes: AmplitudeTables,
    pool: Pool,
    work: Workspace,
    scratch: SquaringScratch,
    slots: np.ndarray,
    task: int,
    states: np.ndarray,
) -> None:
    """Set the SQUARES of the trials, or their MAGNITUDES; or for EVENTS draw their flows, signs and spin `states`."""
    tables, space, amplitudes, pool, work, scratch, states = as_views(
        (tables, space, amplitudes, pool, work, scratch, states)
    )
    settings = tables.settings[0]
    for index in range(len(tables.parts)):
        scratch.heads[index] = -1
    for slot in slots:
        for visit in range(slot * settings.most_visits, slot * settings.most_visits + pool.trials[slot].visits):
            index = pool.visits[visit].part
            scratch.following[visit], scratch.heads[index] = scratch.heads[index], visit
    for index in range(len(tables.parts) - 1, -1, -1):
        visit = scratch.heads[index]
        while visit >= 0:
            count = 0
            while visit >= 0 and count < LANES:
                alpha_s = tables.parts[index].alpha_s or pool.trials[visit // settings.most_visits].alpha_s
                strong_ratio = sqrt(alpha_s / settings.alpha_s)
                _load(space, tables.parts[index], pool, visit, strong_ratio, work, count, scratch.external)
                scratch.lanes[count], visit, count = visit, scratch.following[visit], count + 1
            evaluate_row(amplitudes, index, work, count)
            for lane in range(count):
                _collect(tables, amplitudes, pool, work, lane, task, states, scratch)
