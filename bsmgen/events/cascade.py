"""The compiled decay chains of an event, depth first and with spin correlations."""

import numpy as np

from bsmgen.amplitudes.tables import Record, Workspace
from bsmgen.compiled import embedded, inlined
from bsmgen.decays.phase_space import decay_weight
from bsmgen.events.frames import helicity_frame, random_rotation, rotate_frame
from bsmgen.events.levels import draw_flow_tags, keep_amplitudes, open_level, slot
from bsmgen.events.masses import MAX_TRIALS, draw_masses, fit_momenta
from bsmgen.events.record import write_products
from bsmgen.events.spin import draw_orientation, dress, measure_helicity, reduce_to, turn
from bsmgen.events.tables import EventTables, Stack
from bsmgen.sampling.grid import Trial, random_point
from bsmgen.sampling.random import pick, uniform


@embedded
def _draw_decay(tables: EventTables, channel: Record, trial: Trial, work: Workspace, progress: Record) -> None:
    """Leave in `work` a point of the channel, unweighted for an unpolarised parent."""
    regions = tables.channel_regions
    for _ in range(MAX_TRIALS):
        region = pick(trial.random, regions.cumulative, channel.first, channel.end)
        weight = random_point(regions, region, trial)
        weight *= decay_weight(tables.amplitudes, tables.channels, region, trial, work)
        if channel.products == 2 or weight > regions.bounds[region] * uniform(trial.random):
            progress.overweights += channel.products > 2 and weight > regions.bounds[region]
            return
    raise RuntimeError("no decay was accepted")


@embedded
def _decay(
    tables: EventTables,
    stack: Stack,
    trial: Trial,
    work: Workspace,
    particles: np.ndarray,
    depth: int,
    is_polarised: bool,
) -> None:
    """Decay the current product of level `depth` - 1, whose density matrix is `matrices[0]` if it `is_polarised`."""
    cascade, random = tables.cascade, trial.random
    progress, settings, outer, level = (
        stack.progress[0],
        cascade.settings[0],
        stack.levels[depth - 1],
        stack.levels[depth],
    )
    parent, products = stack.products[depth - 1, outer.leg], stack.products[depth]
    index = parent.channel
    channel = tables.channels.channels[index - len(tables.scattering.subprocesses)]
    program, layout = tables.amplitudes.programs[index], cascade.layouts[index]
    level.bare = level.dressed = layout.stored if layout.stored >= 0 else slot(settings, depth, False)
    if not stack.is_stored[index]:
        _draw_decay(tables, channel, trial, work, progress)
        keep_amplitudes(stack.tensors, level.bare, program, work.amplitudes)
        stack.is_stored[index] = layout.stored >= 0
    if channel.products == 2:  # leg 1 moves along +z; the lengths are fitted to the masses
        for leg in (1, 2):
            work.external[leg, 1], work.external[leg, 2], work.external[leg, 3] = 0.0, 0.0, 3.0 - 2 * leg
    open_level(cascade, index, program, level, products, work.external, channel.floating, random)
    daughters = products[1 : program.legs]
    if channel.floating:
        _share_energy(daughters, channel.floating, channel.mass, parent.mass)
    draw_masses(random, cascade.species, daughters, parent.mass, settings.window)
    fit_momenta(daughters, parent.mass)
    level.states, level.spectators = cascade.species[parent.species].states, program.ranks
    is_polarised = is_polarised and program.colours > 0
    level.needed = is_polarised and (outer.needed or outer.leg < outer.last_spinning)
    if is_polarised:
        density, wigner, scratch = stack.matrices[0], stack.rotations[depth], stack.matrices[2]
        rotation = draw_orientation(random, stack.tensors, level, density, wigner, scratch)
        if level.last_spinning:
            turn(stack.densities[depth], density, wigner, level.states, False, scratch)
    else:
        level.states, level.spectators = 1, level.spectators * level.states
        rotation = random_rotation(random)
    helicity_frame(stack.frames[depth], stack.frames[depth - 1], parent)
    rotate_frame(stack.frames[depth], rotation)
    currents, mixing, beams = tables.amplitudes.currents, tables.amplitudes.mixing, tables.scattering.beams
    tags = draw_flow_tags(layout, program, currents, mixing, beams, work.partial, random)
    write_products(particles, progress, cascade, layout, tags, parent.particle, products, stack.frames[depth], random)


@inlined
def _share_energy(daughters: np.ndarray, floating: int, pole: float, mass: float) -> None:
    """Carry a floating mass, drawn for a parent at its `pole`, over to the parent's real `mass`."""
    others, leg = 0.0, 0
    for n in range(len(daughters)):
        if 2 << n == floating:
            leg = n
        else:
            others += daughters[n].mass
    daughters[leg].mass = daughters[leg].least = daughters[leg].mass * (mass - others) / (pole - others)


@inlined
def _stride(species: np.ndarray, level: Record, products: np.ndarray) -> int:
    """The stride of the current product's helicity in the level's amplitudes."""
    stride = 1
    for leg in range(level.leg + 1, level.end_leg):
        stride *= species[products[leg].species].states
    return stride


@embedded
def run_cascade(tables: EventTables, stack: Stack, trial: Trial, work: Workspace, particles: np.ndarray) -> None:
    """Decay every product in turn. Each hands its decay matrix back up, which polarises those that follow."""
    species, settings, matrices = tables.cascade.species, tables.cascade.settings[0], stack.matrices
    depth = 0
    while depth >= 0:
        level = stack.levels[depth]
        level.leg += 1
        if level.leg == level.end_leg:
            has_matrix = level.needed
            if has_matrix:
                reduce_to(matrices[0], stack.tensors, level, matrices[2], 1, level.states, level.product_states)
                turn(matrices[1], matrices[0], stack.rotations[depth], level.states, True, matrices[2])
            depth -= 1
        else:
            product = stack.products[depth, level.leg]
            kind = species[product.species]
            is_polarised = level.leg <= level.last_spinning and kind.states > 1
            has_matrix = is_polarised and kind.shows_helicity
            if has_matrix or (is_polarised and product.channel >= 0):
                stride = _stride(species, level, stack.products[depth])
                reduce_to(
                    matrices[0],
                    stack.tensors,
                    level,
                    stack.densities[depth],
                    level.states,
                    kind.states,
                    stride,
                )
            if product.channel >= 0:
                depth += 1
                _decay(tables, stack, trial, work, particles, depth, is_polarised)
            elif has_matrix:
                helicity_frame(stack.frames[depth + 1], stack.frames[depth], product)
                helicity = measure_helicity(trial.random, stack.frames[depth + 1], matrices[0], matrices[1])
                particles[product.particle].helicity = helicity
        if has_matrix:
            level, products = stack.levels[depth], stack.products[depth]
            states, stride = species[products[level.leg].species].states, _stride(species, level, products)
            dress(stack.tensors, level, slot(settings, depth, True), matrices[1], states, stride, matrices[2])
