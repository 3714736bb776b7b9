"""The compiled drawing of one decay: its point, its products' masses, its colours and spins, and its orientation."""

from math import sqrt

import numpy as np

from bsmgen.amplitudes.evaluate import copy_amplitudes, evaluate_row, flow_weights, norm2
from bsmgen.amplitudes.tables import Record, Workspace
from bsmgen.compiled import embedded, inlined, routine
from bsmgen.events.frames import random_rotation, rotate_frame
from bsmgen.events.masses import choose_decay, draw_masses, fit_momenta
from bsmgen.events.record import write_decay
from bsmgen.events.spin import gather_tensor, orient_decay
from bsmgen.events.tables import MAX_TRIALS, CascadeTables, Stack
from bsmgen.kinematics import dot
from bsmgen.phase_space.decay_trees import DecayPoints, place_decay
from bsmgen.sampling.grid import Trial, random_point
from bsmgen.sampling.random import pick, uniform


@embedded
def _draw_point(
    tables: CascadeTables, stack: Stack, channel: Record, trial: Trial, points: DecayPoints, work: Workspace
) -> int:
    """Draw a point of the channel, unweighted for an unpolarised parent, and return its lane.

    The trials are evaluated a row at a time, and the first that is accepted counts. A two-body decay, which is
    drawn only once, takes no random number from the event that happens to need it first.
    """
    regions, weights, progress = tables.regions, stack.weights, stack.progress[0]
    wanted, count = 1 if channel.products == 2 else len(weights), 0
    for _ in range(MAX_TRIALS):
        region = pick(trial.random, regions.cumulative, channel.first, channel.end)
        weight = random_point(regions, region, trial) * place_decay(tables.channels, region, trial, points, work, count)
        if weight:
            weights[count] = weight / regions.bounds[region]
            count += 1
        if count < wanted:
            continue
        evaluate_row(tables.amplitudes, channel.program, work, count)
        if channel.products == 2:
            return 0
        for lane in range(count):
            height = weights[lane] * work.squares[lane]
            if height > uniform(trial.random):
                progress.overweights += height > 1
                progress.excess += max(height - 1, 0.0)
                return lane
        count = 0
    raise RuntimeError("no decay was accepted")


@routine
def _accumulate(weights: np.ndarray) -> None:
    """Turn weights into running shares."""
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
        weights[i] = total
    for i in range(len(weights)):
        weights[i] *= 1 / total


@embedded
def _keep_amplitudes(tables: CascadeTables, stack: Stack, index: int, start: int, work: Workspace, lane: int) -> None:
    program = tables.amplitudes.programs[index]
    end = start + program.ranks * program.helicities
    copy_amplitudes(tables.amplitudes, index, work, lane, stack.amplitudes[start:end])
    for i in range(start, end):
        stack.chances[i] = norm2(stack.amplitudes[i])
    _accumulate(stack.chances[start:end])
    if program.flows > 1:
        flow_weights(tables.amplitudes, index, work, lane, stack.chances[end : end + program.flows])
        _accumulate(stack.chances[end : end + program.flows])


@inlined
def _open_products(
    tables: CascadeTables, parent: Record, products: np.ndarray, momenta: np.ndarray, random: np.ndarray
) -> None:
    """Set up the products at the masses of the point, and choose how each will decay. Leg 0 stands for the parent."""
    layout, channel = tables.layouts[parent.channel], tables.channels.channels[parent.channel]
    for row in tables.rows[layout.first : layout.end]:
        if row.leg:
            product, species = products[row.leg], tables.species[row.species]
            product.species, product.rates, product.mass = row.species, row.rates, species.mass
            product.has_line_shape = species.width > 0 and row.legs != channel.floating
            if channel.products == 2:  # leg 1 moves along +z; the lengths are fitted to the masses
                product.px, product.py, product.pz = 0.0, 0.0, 3.0 - 2 * row.leg
            else:
                product.px, product.py, product.pz = momenta[row.leg, 1], momenta[row.leg, 2], momenta[row.leg, 3]
    if channel.floating:
        _share_energy(products, channel, momenta, parent.mass)
    products[0].species, stride = parent.species, 1
    for leg in range(len(products) - 1, -1, -1):
        product, species = products[leg], tables.species[products[leg].species]
        product.states, product.stride = species.states if species.is_analysed else 1, stride
        stride *= species.states
        if leg:
            choose_decay(tables, product, random)


@inlined
def _share_energy(products: np.ndarray, channel: Record, momenta: np.ndarray, mass: float) -> None:
    """Carry a floating mass, drawn for a parent at its pole, over to the parent's real `mass`."""
    others, floating = 0.0, 0
    for leg in range(1, len(products)):
        if 1 << leg == channel.floating:
            floating = leg
        else:
            others += products[leg].mass
    drawn = sqrt(dot(momenta[floating], momenta[floating]))
    products[floating].mass = drawn * (mass - others) / (channel.mass - others)


@inlined
def _draw_tensor(
    stack: Stack, depth: int, program: Record, start: int, products: np.ndarray, random: np.ndarray
) -> int:
    """Draw an amplitude by its square, and make the level's tensor of those that differ in analysed spins alone.

    Returns the state of the analysed products in the one that was drawn.
    """
    level, tensor = stack.levels[depth], stack.tensors[depth]
    level.states, level.pending = products[0].states, 1
    for product in products[1:]:
        level.pending *= product.states
    size = level.states * level.pending
    if size == 1 or not program.colours:  # without an amplitude, every state is as likely as any other
        for i in range(size):
            tensor[i] = 0
        chosen = int(size * uniform(random))
        tensor[chosen] = 1
        return chosen % level.pending
    chosen = pick(random, stack.chances, start, start + program.ranks * program.helicities) - start
    first, term = start + chosen, 0
    for leg in range(len(products)):
        if products[leg].states > 1:
            state = chosen // products[leg].stride % products[leg].states
            first -= state * products[leg].stride
            term = term * products[leg].states + state if leg else 0
    gather_tensor(tensor, stack.amplitudes, first, products, stack.places)
    return term


@embedded
def draw_decay(
    tables: CascadeTables,
    stack: Stack,
    depth: int,
    trial: Trial,
    points: DecayPoints,
    work: Workspace,
    particles: np.ndarray,
) -> None:
    """Open level `depth` with the decay of the product at hand above it. Its frame and spin state are set."""
    random, level, frame = trial.random, stack.levels[depth], stack.frames[depth]
    parent = stack.products[depth - 1, stack.levels[depth - 1].leg]
    channel, start, lane = tables.channels.channels[parent.channel], stack.starts[parent.channel], 0
    program = tables.amplitudes.programs[channel.program]
    if not stack.is_kept[parent.channel]:
        lane = _draw_point(tables, stack, channel, trial, points, work)
        if program.colours:
            _keep_amplitudes(tables, stack, channel.program, start, work, lane)
        stack.is_kept[parent.channel] = channel.products == 2

    products = stack.products[depth][: channel.products + 1]
    _open_products(tables, parent, products, points.external[lane], random)
    draw_masses(tables, products[1:], parent.mass, stack.cells, random)
    fit_momenta(products[1:], parent.mass)

    level.leg, level.end_leg = 0, len(products)
    term = _draw_tensor(stack, depth, program, start, products, random)
    if level.states > 1:
        rotation = orient_decay(stack.tensors[depth], level, term, stack.states[depth], random)
    else:
        rotation = random_rotation(random)
    rotate_frame(frame, rotation)

    flows = start + program.ranks * program.helicities
    flow = pick(random, stack.chances, flows, flows + program.flows) - flows if program.colours else 0
    write_decay(particles, stack.progress[0], tables, parent, flow, products, frame, random)
