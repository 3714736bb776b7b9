"""The compiled loop that turns collisions into events."""

import numpy as np

from bsmgen.amplitudes.tables import Record, Workspace
from bsmgen.compiled import inlined, kernel
from bsmgen.compiled.views import as_views
from bsmgen.events.cascade import run_cascade
from bsmgen.events.collision import start_cascade
from bsmgen.events.record import write_radiation
from bsmgen.events.tables import CascadeTables, Stack
from bsmgen.phase_space.decay_trees import DecayPoints
from bsmgen.production.collisions import Collisions
from bsmgen.sampling.grid import Trial
from bsmgen.sampling.random import start_stream


@inlined
def _describe(event: Record, collision: Record) -> None:
    event.subprocess, event.scale, event.alpha_s = collision.subprocess, collision.scale, collision.alpha_s
    if collision.mirrored:
        event.x1, event.x2, event.xf1, event.xf2 = collision.x2, collision.x1, collision.xf2, collision.xf1
    else:
        event.x1, event.x2, event.xf1, event.xf2 = collision.x1, collision.x2, collision.xf1, collision.xf2


@kernel
def decay_collisions(
    tables: CascadeTables,
    stack: Stack,
    trial: Trial,
    points: DecayPoints,
    work: Workspace,
    key: np.ndarray,
    collisions: Collisions,
    first: int,
    events: np.ndarray,
    particles: np.ndarray,
) -> int:
    """Fill the numbered `events` from `first` on, appending to `particles`. Returns the first with no room."""
    tables, stack, trial, points, work, collisions, particles = as_views(
        (tables, stack, trial, points, work, collisions, particles)
    )
    progress = stack.progress[0]
    for n in range(first, len(events)):
        if progress.size + tables.extent[0].size > len(particles):
            return n
        event, collision = events[n], collisions.collisions[n]
        hard = collisions.particles[n][: collision.size]
        start_stream(trial.random, key, event.number)
        progress.first, progress.next_tag = progress.size, collision.next_tag
        progress.overweights, progress.excess = collision.excess > 0, collision.excess / (1 - collision.excess)
        start_cascade(tables, stack, collision, hard, collisions.states[n], particles, trial.random)
        run_cascade(tables, stack, hard, trial, points, work, particles)
        _describe(event, collision)
        for side in range(2):
            if tables.beams[side].radiates:
                write_radiation(particles, progress, side, 1 - (event.x2 if side else event.x1))
        event.start, event.size = progress.first, progress.size - progress.first
        event.overweights, event.excess = progress.overweights, progress.excess
    return len(events)
