"""The compiled event loop: a hard process, then its decay chains, depth first and with spin correlations."""

from math import exp, log, sqrt

import numpy as np

from bsmgen.amplitudes.evaluate import flow_weight
from bsmgen.amplitudes.hadronic import dot
from bsmgen.amplitudes.tables import AmplitudeTables, Record, Workspace
from bsmgen.compiled import inlined, kernel, routine
from bsmgen.decays.phase_space import decay_weight
from bsmgen.events import frames, spin
from bsmgen.events.batch import FIRST_INCOMING, FIRST_OUTGOING
from bsmgen.events.masses import MAX_TRIALS, draw_masses, fit_momenta
from bsmgen.events.record import FIRST_TAG, write_incoming, write_products, write_radiation
from bsmgen.events.tables import CascadeTables, EventTables, Stack
from bsmgen.production.scattering import (
    RADIATING,
    alpha_s_at,
    beam_weight,
    passes_cuts,
    polarised_square,
    scattering_weight,
)
from bsmgen.sampling.grid import Trial, random_point
from bsmgen.sampling.random import pick, start_stream, uniform

_CUT_TRIALS = 1000  # draws of masses that pass the cuts, before the pole masses, which do, are kept


@inlined
def _is_accepted(weight: float, bound: float, random: np.ndarray, progress: Record) -> bool:
    progress.overweights += weight > bound
    return weight > bound * uniform(random)


@routine
def _draw_flow(
    amplitudes: AmplitudeTables, index: int, beams: np.ndarray, partial: np.ndarray, random: np.ndarray
) -> int:
    """A colour flow in proportion to its squared amplitude, for the point evaluated last."""
    program = amplitudes.programs[index]
    chosen, total = 0, 0.0
    if program.flows > 1:
        states_a, states_b = (
            amplitudes.currents[program.first].helicities,
            amplitudes.currents[program.first + 1].helicities,
        )
        rest = program.helicities // (states_a * states_b)
        for flow in range(program.flows):
            weight = 0.0
            for pair in range(states_a * states_b):
                factor = beam_weight(beams, states_a, states_b, pair) if program.incoming == 2 else 1.0
                for helicity in range(pair * rest, (pair + 1) * rest):
                    weight += factor * flow_weight(amplitudes.mixing, program, flow, partial, helicity)
            total += weight
            if weight > total * uniform(random):
                chosen = flow
    return chosen


@routine
def _open_level(
    tables: CascadeTables,
    index: int,
    program: Record,
    level: Record,
    products: np.ndarray,
    momenta: np.ndarray,
    floating: int,
    random: np.ndarray,
) -> None:
    """Set up the products of program `index` at their pole masses, and choose how each will decay."""
    layout, settings = tables.layouts[index], tables.settings[0]
    level.first_leg, level.end_leg, level.leg = program.incoming, program.legs, program.incoming - 1
    level.product_states, level.last_spinning = 1, 0
    for row in tables.rows[layout.first : layout.end]:
        if row.leg == 0:
            continue
        product, species = products[row.leg], tables.species[row.species]
        product.species, product.channel = row.species, -1
        product.px, product.py, product.pz = momenta[row.leg, 1], momenta[row.leg, 2], momenta[row.leg, 3]
        is_floating = row.legs == floating
        product.mass = product.least = sqrt(dot(momenta[row.leg], momenta[row.leg])) if is_floating else species.mass
        product.has_line_shape = species.width > 0 and not is_floating
        for _ in range(MAX_TRIALS if species.first < species.end else 0):
            product.channel = tables.options[pick(random, tables.cumulative, species.first, species.end)]
            threshold = tables.layouts[product.channel].threshold
            if product.has_line_shape:
                product.least = max(species.mass - settings.window * species.width, threshold)
            if threshold < product.mass:
                break
        level.product_states *= species.states
        is_analysed = product.channel >= 0 or species.shows_helicity
        if settings.spin_correlations and program.colours and species.states > 1 and is_analysed:
            level.last_spinning = max(level.last_spinning, row.leg)


@inlined
def _slot(settings: Record, depth: int, is_dressed: bool) -> int:
    """Where a level's amplitudes stand in the stack's tensors."""
    return settings.stored + (2 * depth + is_dressed) * settings.largest_amplitude


@inlined
def _keep_amplitudes(tensors: np.ndarray, at: int, program: Record, amplitudes: np.ndarray) -> None:
    for i in range(program.ranks * program.helicities):
        tensors[at + i] = amplitudes[i]


@inlined
def _flow_tags(layout: Record, program: Record, flow: int) -> int:
    return layout.tags + flow * (program.incoming + layout.end - layout.first)


@inlined
def _scatter(
    tables: EventTables, stack: Stack, trial: Trial, work: Workspace, particles: np.ndarray, event: Record
) -> None:
    """Draw the hard process, which is level 0, and write it."""
    regions, cascade, random = tables.scattering_regions, tables.cascade, trial.random
    progress, collision, settings = stack.progress[0], stack.collision[0], cascade.settings[0]
    region, trials = 0, 0
    while True:
        region = pick(random, regions.cumulative, np.int32(0), np.int32(len(regions.cumulative)))
        weight = random_point(regions, region, trial)
        weight *= scattering_weight(tables.amplitudes, tables.scattering, region, trial.point, work, collision)
        if _is_accepted(weight, regions.bounds[region], random, progress):
            break
        if (trials := trials + 1) > MAX_TRIALS:
            raise RuntimeError("no hard process was accepted")
    index = np.int64(tables.scattering.intervals[region].subprocess)
    sub, program, layout = (
        tables.scattering.subprocesses[index],
        tables.amplitudes.programs[index],
        cascade.layouts[index],
    )
    level, products, collider = stack.levels[0], stack.products[0], tables.scattering.collider[0]
    outgoing = products[FIRST_INCOMING:FIRST_OUTGOING]
    for attempt in range(_CUT_TRIALS + 1):
        if attempt in (0, _CUT_TRIALS):
            _open_level(cascade, index, program, level, products, work.external, np.int32(0), random)
        if attempt < _CUT_TRIALS:
            draw_masses(random, cascade.species, outgoing, collision.sqrt_s, settings.window)
        fit_momenta(outgoing, collision.sqrt_s)
        passed = True
        for product in outgoing:
            passed &= passes_cuts(collider, abs(product.px), product.pz, product.e, collision.rapidity)
        if passed:
            break
    level.bare = level.dressed = _slot(settings, 0, False)
    level.states, level.spectators, level.needed = 1, program.ranks * program.helicities // level.product_states, False
    if level.last_spinning:
        _keep_amplitudes(stack.tensors, level.bare, program, work.amplitudes)
    mirrored = sub.mirrored and uniform(random) < 0.5
    frames.collision_frame(stack.frames[0], -collision.rapidity if mirrored else collision.rapidity, mirrored, random)
    tags = _flow_tags(
        layout, program, _draw_flow(tables.amplitudes, index, tables.scattering.beams, work.partial, random)
    )
    write_incoming(particles[progress.first :], cascade, sub, tags, mirrored, stack.frames[0], work.external)
    progress.size = progress.first + FIRST_OUTGOING
    write_products(
        particles, progress, cascade, layout, tags, progress.first + FIRST_INCOMING, products, stack.frames[0], random
    )
    event.subprocess, event.scale, event.alpha_s = index, collision.scale, collision.alpha_s
    x1, x2, xf1, xf2 = exp(collision.log_x1), exp(collision.log_x2), collision.xf1, collision.xf2
    event.x1, event.x2, event.xf1, event.xf2 = (x2, x1, xf2, xf1) if mirrored else (x1, x2, xf1, xf2)


@inlined
def _draw_decay(tables: EventTables, channel: Record, trial: Trial, work: Workspace, progress: Record) -> None:
    """Leave in `work` a point of the channel, unweighted for an unpolarised parent."""
    regions = tables.channel_regions
    for _ in range(MAX_TRIALS):
        region = pick(trial.random, regions.cumulative, channel.first, channel.end)
        weight = random_point(regions, region, trial)
        weight *= decay_weight(tables.amplitudes, tables.channels, region, trial, work)
        if channel.products == 2 or _is_accepted(weight, regions.bounds[region], trial.random, progress):
            return
    raise RuntimeError("no decay was accepted")


@inlined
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
    level.bare = level.dressed = layout.stored if layout.stored >= 0 else _slot(settings, depth, False)
    if not stack.is_stored[index]:
        _draw_decay(tables, channel, trial, work, progress)
        _keep_amplitudes(stack.tensors, level.bare, program, work.amplitudes)
        stack.is_stored[index] = layout.stored >= 0
    if channel.products == 2:  # only the direction matters, as the momenta are fitted to the masses
        for leg in (1, 2):
            work.external[leg, 1], work.external[leg, 2], work.external[leg, 3] = 0.0, 0.0, 3.0 - 2 * leg
    _open_level(cascade, index, program, level, products, work.external, channel.floating, random)
    daughters = products[1 : program.legs]
    if channel.floating:
        _share_energy(daughters, channel.floating, channel.mass, parent.mass)
    draw_masses(random, cascade.species, daughters, parent.mass, settings.window)
    fit_momenta(daughters, parent.mass)
    level.states, level.spectators = cascade.species[parent.species].states, program.ranks
    is_polarised = is_polarised and program.colours > 0
    level.needed = is_polarised and (outer.needed or outer.leg < outer.last_spinning)
    density = stack.densities[depth]
    if is_polarised:
        spin.reduce_to(
            stack.matrices[1], stack.tensors, level, density, np.int64(1), level.states, level.product_states
        )
        rotation = spin.draw_orientation(random, level.states, stack.matrices, density, stack.rotations[depth])
    else:
        level.states, level.spectators = 1, level.spectators * level.states
        rotation = frames.random_rotation(random)
    frames.helicity_frame(stack.frames[depth], stack.frames[depth - 1], parent)
    frames.rotate_frame(stack.frames[depth], rotation)
    tags = _flow_tags(
        layout, program, _draw_flow(tables.amplitudes, index, tables.scattering.beams, work.partial, random)
    )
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


@inlined
def _cascade(tables: EventTables, stack: Stack, trial: Trial, work: Workspace, particles: np.ndarray) -> None:
    """Decay every product in turn. Each hands its decay matrix back up, which polarises those that follow."""
    species, settings, matrices = tables.cascade.species, tables.cascade.settings[0], stack.matrices
    depth = 0
    while depth >= 0:
        level = stack.levels[depth]
        level.leg += 1
        if level.leg == level.end_leg:
            has_matrix = level.needed
            if has_matrix:
                spin.reduce_to(
                    matrices[0], stack.tensors, level, matrices[2], np.int64(1), level.states, level.product_states
                )
                spin.turn(matrices[1], matrices[0], stack.rotations[depth], level.states, np.bool_(True), matrices[2])
            depth -= 1
        else:
            product = stack.products[depth, level.leg]
            kind = species[product.species]
            is_polarised = level.leg <= level.last_spinning and kind.states > 1
            has_matrix = is_polarised and kind.shows_helicity
            if has_matrix or (is_polarised and product.channel >= 0):
                stride = _stride(species, level, stack.products[depth])
                spin.reduce_to(
                    matrices[0],
                    stack.tensors,
                    level,
                    stack.densities[depth],
                    level.states,
                    np.int64(kind.states),
                    stride,
                )
            if product.channel >= 0:
                depth += 1
                _decay(tables, stack, trial, work, particles, depth, is_polarised)
            elif has_matrix:
                frames.helicity_frame(stack.frames[depth + 1], stack.frames[depth], product)
                helicity = spin.measure_helicity(trial.random, stack.frames[depth + 1], matrices[0], matrices[1])
                particles[product.particle].helicity = helicity
        if has_matrix:
            level, products = stack.levels[depth], stack.products[depth]
            states, stride = np.int64(species[products[level.leg].species].states), _stride(species, level, products)
            spin.dress(stack.tensors, level, _slot(settings, depth, True), matrices[1], states, stride, matrices[2])


@inlined
def _vary_scale(tables: EventTables, collision: Record, index: int, work: Workspace, out: np.ndarray) -> None:
    """The squared amplitude with alpha_s at half and at twice the scale, over the nominal one."""
    scattering = tables.scattering
    for n in range(2):
        alpha_s = alpha_s_at(scattering.alpha_s, log(collision.scale * (2.0 if n else 0.5)))
        strong_ratio = sqrt(alpha_s / scattering.collider[0].alpha_s)
        out[n] = polarised_square(tables.amplitudes, scattering.beams, index, work, strong_ratio) / collision.squared


@kernel
def generate_events(
    tables: EventTables,
    stack: Stack,
    trial: Trial,
    work: Workspace,
    key: np.ndarray,
    events: np.ndarray,
    particles: np.ndarray,
    scale_ratios: np.ndarray,
) -> int:
    """Fill the numbered `events`, appending to `particles`. Returns how many there was room for."""
    progress, collision, settings = stack.progress[0], stack.collision[0], tables.cascade.settings[0]
    for n in range(len(events)):
        if progress.size + settings.size > len(particles):
            return n
        event = events[n]
        start_stream(trial.random, key, event.number)
        progress.first, progress.next_tag = progress.size, FIRST_TAG
        _scatter(tables, stack, trial, work, particles, event)
        if settings.varies_scale:
            _vary_scale(tables, collision, event.subprocess, work, scale_ratios[n])
        _cascade(tables, stack, trial, work, particles)
        if tables.scattering.beams[0].structure == RADIATING:
            for side in range(2):
                write_radiation(particles, progress, side, 1 - (event.x2 if side else event.x1))
        event.start, event.size = progress.first, progress.size - progress.first
    return len(events)
