"""The compiled test of whole events against the card's `filter`."""

from typing import NamedTuple

import numpy as np

from bsmgen.compiled import kernel
from bsmgen.compiled.views import as_views
from bsmgen.events.batch import FINAL
from bsmgen.production.cuts import CutTables, passes


class FilterTables(NamedTuple):
    cuts: CutTables
    pids: np.ndarray  # every code that an event can hold, rising
    classes: np.ndarray  # those of the cuts, for each code
    efficiency: float = 1.0  # as measured; it only guides how many attempts are made at once


@kernel
def judge_events(
    cuts: CutTables,
    events: np.ndarray,
    particles: np.ndarray,
    classes: np.ndarray,
    candidates: np.ndarray,
    passed: np.ndarray,
) -> None:
    """Say of each event whether its final particles pass. `classes` has an entry for each of the `particles`."""
    cuts, candidates = as_views((cuts, candidates))
    for n in range(len(events)):
        count = 0
        for i in range(events[n].start, events[n].start + events[n].size):
            particle = particles[i]
            if particle.status == FINAL and particle.parent > 1:  # a beam's own photon goes down the pipe
                own = candidates[count]
                own.classes, own.pid = classes[i], particle.pid
                own.e, own.px, own.py, own.pz = particle.e, particle.px, particle.py, particle.pz
                count += 1
        passed[n] = passes(cuts, candidates[:count])
