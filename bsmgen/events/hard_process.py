"""The compiled drawing of an event's hard process, which is level 0 of its cascade."""

from math import exp, log

import numpy as np

from bsmgen.amplitudes.tables import Record, Workspace
from bsmgen.compiled import embedded, routine
from bsmgen.events.batch import FIRST_INCOMING, FIRST_OUTGOING
from bsmgen.events.frames import collision_frame
from bsmgen.events.levels import draw_flow_tags, keep_amplitudes, open_level, slot
from bsmgen.events.masses import MAX_TRIALS, draw_masses, fit_momenta
from bsmgen.events.record import write_incoming, write_products
from bsmgen.events.tables import EventTables, Stack
from bsmgen.production.luminosity import luminosity, passes_cuts
from bsmgen.production.scattering import alpha_s_at, envelope_at, partonic_point, polarised_square
from bsmgen.sampling.grid import Trial, random_point
from bsmgen.sampling.random import pick, uniform

_CUT_TRIALS = 1000  # draws of masses that pass the cuts, before the pole masses, which do, are kept


@embedded
def draw_collision(tables: EventTables, at: Record, trial: Trial, work: Workspace, progress: Record) -> int:
    """Leave an unweighted point in `at` and `work`, and return its interval."""
    regions, scattering = tables.scattering_regions, tables.scattering
    for _ in range(MAX_TRIALS):
        region = pick(trial.random, regions.cumulative, 0, len(regions.cumulative))
        interval, weight = scattering.intervals[region], random_point(regions, region, trial)
        partonic = partonic_point(
            scattering.collider[0], scattering.subprocesses[interval.subprocess], interval, trial.point, at
        )
        weight *= luminosity(scattering, region, trial.point, at) if partonic else 0.0
        hurdle, envelope = (
            regions.bounds[region] * uniform(trial.random),
            envelope_at(tables.envelopes, region, trial.point),
        )
        if weight * envelope > hurdle:
            at.alpha_s = alpha_s_at(scattering.alpha_s, at.log_scale)
            at.squared = polarised_square(tables.amplitudes, scattering, region, at, at.alpha_s, work)
            partonic *= at.squared
            if weight * partonic > hurdle:
                progress.overweights += partonic > envelope or weight * partonic > regions.bounds[region]
                return region
    raise RuntimeError("no hard process was accepted")


@routine
def _draw_masses_within_cuts(
    random: np.ndarray, species: np.ndarray, outgoing: np.ndarray, window: float, collider: Record, at: Record
) -> None:
    for attempt in range(_CUT_TRIALS + 1):
        if attempt < _CUT_TRIALS:
            draw_masses(random, species, outgoing, at.sqrt_s, window)
        else:
            for product in outgoing:
                product.mass = species[product.species].mass
        fit_momenta(outgoing, at.sqrt_s)
        passed = True
        for product in outgoing:
            passed &= passes_cuts(collider, abs(product.px), product.pz, product.e, at.rapidity)
        if passed:
            return


@embedded
def start_cascade(
    tables: EventTables, stack: Stack, random: np.ndarray, work: Workspace, particles: np.ndarray, event: Record
) -> None:
    """Write the collision that was drawn last."""
    amplitudes, scattering, cascade = tables.amplitudes, tables.scattering, tables.cascade
    progress, at, settings = stack.progress[0], stack.collision[0], cascade.settings[0]
    index, level, products, frame = event.subprocess, stack.levels[0], stack.products[0], stack.frames[0]
    sub, program, layout = scattering.subprocesses[index], amplitudes.programs[index], cascade.layouts[index]
    open_level(cascade, index, program, level, products, work.external, 0, random)
    outgoing = products[FIRST_INCOMING:FIRST_OUTGOING]
    _draw_masses_within_cuts(random, cascade.species, outgoing, settings.window, scattering.collider[0], at)
    level.bare = level.dressed = slot(settings, 0, False)
    level.states, level.spectators, level.needed = 1, program.ranks * program.helicities // level.product_states, False
    if level.last_spinning:
        keep_amplitudes(stack.tensors, level.bare, program, work.amplitudes)
    mirrored = sub.mirrored and uniform(random) < 0.5
    collision_frame(frame, -at.rapidity if mirrored else at.rapidity, mirrored, random)
    tags = draw_flow_tags(
        layout, program, amplitudes.currents, amplitudes.mixing, scattering.beams, work.partial, random
    )
    write_incoming(particles[progress.first :], cascade, sub, tags, mirrored, frame, work.external)
    progress.size = progress.first + FIRST_OUTGOING
    write_products(particles, progress, cascade, layout, tags, progress.first + FIRST_INCOMING, products, frame, random)
    event.scale, event.alpha_s = at.scale, at.alpha_s
    x1, x2 = exp(at.log_x1), exp(at.log_x2)
    event.x1, event.x2, event.xf1, event.xf2 = (x2, x1, at.xf2, at.xf1) if mirrored else (x1, x2, at.xf1, at.xf2)


@embedded
def vary_scale(tables: EventTables, region: int, at: Record, work: Workspace, out: np.ndarray) -> None:
    """The squared amplitude with alpha_s at half and at twice the scale, over the nominal one."""
    for n in range(2):
        alpha_s = alpha_s_at(tables.scattering.alpha_s, at.log_scale + (2 * n - 1) * log(2))
        out[n] = polarised_square(tables.amplitudes, tables.scattering, region, at, alpha_s, work) / at.squared
