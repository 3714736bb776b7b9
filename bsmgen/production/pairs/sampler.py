"""The collisions of any events of a 2 -> 2 run."""

import numpy as np

from bsmgen.amplitudes.tables import LANES
from bsmgen.amplitudes.workspace import workspace
from bsmgen.compiled.repeated import repeated
from bsmgen.production.collisions import Collisions, new_collisions
from bsmgen.production.pairs.drawing import Queues, draw_pairs
from bsmgen.production.pairs.tables import POINT, PairTables
from bsmgen.sampling.grid import new_trial


class PairSampler:
    """One sampler serves one thread."""

    def __init__(self, tables: PairTables) -> None:
        self._tables, self._trial, self._draw_pairs = tables, new_trial(), repeated(draw_pairs)
        self._work = workspace(tables.amplitudes, tuple(tables.beams["polarisation"]))
        programs, outcomes, states = tables.amplitudes.programs, tables.outcomes, tables.members["states"]
        self._most_amplitudes = int(np.maximum(programs["ranks"] * programs["helicities"], programs["flows"]).max())
        self._most_particles = int((outcomes["end"] - outcomes["first"]).max())
        self._most_states = int((states[outcomes["end"] - 2] * states[outcomes["end"] - 1]).max())

    def draw(self, key: np.ndarray, numbers: np.ndarray) -> Collisions:
        count, programs = len(numbers), len(self._tables.amplitudes.programs)
        queues = Queues(
            points=np.empty(count, POINT),
            streams=np.empty((count, 4), np.uint64),
            unplaced=np.empty(count, np.int64),
            rows=np.empty((programs, LANES), np.int64),
            counts=np.zeros(programs, np.int64),
            external=np.zeros((4, 4)),
            amplitudes=np.empty(self._most_amplitudes, complex),
            weights=np.empty(self._most_amplitudes),
        )
        collisions = new_collisions(count, self._most_particles, self._most_states)
        self._draw_pairs(
            self._tables, queues, self._trial, self._work, key, np.ascontiguousarray(numbers, np.int64), collisions
        )
        return collisions
