"""Any range of a run's events, as a batch."""

import numpy as np

from bsmgen.amplitudes.tables import workspace
from bsmgen.errors import BsmgenError
from bsmgen.events.batch import EVENT, PARTICLE, EventBatch
from bsmgen.events.event_loop import generate_events
from bsmgen.events.tables import EventTables, new_stack
from bsmgen.events.variations import WeightVariations
from bsmgen.sampling.grid import new_trial
from bsmgen.sampling.random import seed_key

_USUAL_SIZE = 48  # particles in an event; the buffer grows if they are more


class EventGenerator:
    """Event n depends on the tables, the seed and n alone. One generator serves one thread."""

    def __init__(self, tables: EventTables, variations: WeightVariations, seed: int) -> None:
        self._tables, self._variations, self._key = tables, variations, seed_key(seed)
        self._work, self._stack = workspace(tables.amplitudes), new_stack(tables.cascade)
        self._trial, self._usual_size = new_trial(len(self._work.momenta)), _USUAL_SIZE

    def generate(self, first: int, count: int) -> EventBatch:
        """The events numbered from `first`; a run starts at 1."""
        events, scale_ratios = np.zeros(count, EVENT), np.ones((count, 2))
        events["number"] = np.arange(first, first + count)
        largest = int(self._tables.cascade.settings["size"][0])
        particles = np.empty(count * min(largest, self._usual_size) + largest, PARTICLE)
        progress, done = self._stack.progress, 0
        progress[:] = 0
        while True:
            state = (self._tables, self._stack, self._trial, self._work, self._key)
            try:
                done += generate_events(*state, events[done:], particles, scale_ratios[done:])
            except RuntimeError as error:
                raise BsmgenError(f"event generation is stuck: {error}") from error
            if done == count:
                break
            particles = np.concatenate([particles, np.empty_like(particles)], dtype=PARTICLE)
            self._usual_size *= 2
        particles = particles[: progress["size"][0]]
        weights = self._variations.weights(self._tables.scattering, events, particles, scale_ratios)
        return EventBatch(events, particles, weights, int(progress["overweights"][0]))
