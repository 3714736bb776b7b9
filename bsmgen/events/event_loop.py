"""The compiled event loop: a hard process, then its decay chains."""

import numpy as np

from bsmgen.amplitudes.tables import Workspace
from bsmgen.compiled import kernel
from bsmgen.compiled.views import as_views
from bsmgen.events.cascade import run_cascade
from bsmgen.events.hard_process import draw_collision, start_cascade, vary_scale
from bsmgen.events.record import FIRST_TAG, write_radiation
from bsmgen.events.tables import EventTables, Stack
from bsmgen.production.tables import RADIATING
from bsmgen.sampling.grid import Trial
from bsmgen.sampling.random import start_stream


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
    tables, stack, trial, work, particles = as_views((tables, stack, trial, work, particles))
    progress, collision, settings = stack.progress[0], stack.collision[0], tables.cascade.settings[0]
    for n in range(len(events)):
        if progress.size + settings.size > len(particles):
            return n
        event = events[n]
        start_stream(trial.random, key, event.number)
        progress.first, progress.next_tag = progress.size, FIRST_TAG
        region = draw_collision(tables, collision, trial, work, progress)
        event.subprocess = tables.scattering.intervals[region].subprocess
        start_cascade(tables, stack, trial.random, work, particles, event)
        if settings.varies_scale:
            vary_scale(tables, region, collision, work, scale_ratios[n])
        run_cascade(tables, stack, trial, work, particles)
        if tables.scattering.beams[0].structure == RADIATING:
            for side in range(2):
                write_radiation(particles, progress, side, 1 - (event.x2 if side else event.x1))
        event.start, event.size = progress.first, progress.size - progress.first
    return len(events)
