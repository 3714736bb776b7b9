"""Any of a run's events, as a batch."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from bsmgen.amplitudes.workspace import workspace
from bsmgen.compiled.repeated import repeated
from bsmgen.errors import BsmgenError
from bsmgen.events.batch import EVENT, PARTICLE, EventBatch, joined
from bsmgen.events.event_loop import decay_collisions
from bsmgen.events.filtering import FilterTables, judge_events
from bsmgen.events.tables import CascadeTables, Stack, new_stack
from bsmgen.events.variations import WeightVariations
from bsmgen.phase_space.decay_trees import new_points
from bsmgen.production.collisions import Collisions
from bsmgen.production.cuts import CANDIDATE
from bsmgen.production.hard import HardTables, sampler
from bsmgen.sampling.grid import new_trial
from bsmgen.sampling.random import seed_key

_USUAL_SIZE = 48  # particles in an event; the buffer grows if they are more
_ATTEMPT_STEP = 0x2545F4914F6CDD1D  # between the streams of an event's attempts at the filter, modulo 2^64
_ATTEMPTS_AT_ONCE = 2000


@dataclass(frozen=True)
class EventTables:
    """All that the events of a run depend on, besides the seed."""

    hard: HardTables
    cascade: CascadeTables
    filter: FilterTables | None = None


class EventGenerator:
    """Event n depends on the tables, the seed and n alone. One generator serves one thread."""

    def __init__(self, tables: EventTables, variations: WeightVariations, seed: int) -> None:
        self._tables, self._variations, self._sampler = tables, variations, sampler(tables.hard)
        self._hard_key = seed_key(seed)
        self._cascade_key = ~self._hard_key
        self._scratch = (new_trial(), new_points(tables.cascade.channels), workspace(tables.cascade.amplitudes))
        self._stack: Stack | None = None
        self._usual_size = _USUAL_SIZE
        self._decay_collisions = repeated(decay_collisions)

    def generate(self, first: int, count: int) -> EventBatch:
        """The events numbered from `first`; a run starts at 1."""
        return self.generate_numbered(np.arange(first, first + count))

    def generate_numbered(self, numbers: np.ndarray) -> EventBatch:
        """The events with these numbers. Each 64-bit integer stands for an independent event."""
        numbers = np.ascontiguousarray(numbers, np.int64)
        if self._tables.filter is None or not len(numbers):
            return self.unfiltered(numbers)
        return self._filtered(numbers, self._tables.filter.efficiency)

    def unfiltered(self, numbers: np.ndarray) -> EventBatch:
        try:
            collisions = self._sampler.draw(self._hard_key, numbers)
            events, particles = self._decay(collisions, numbers)
        except RuntimeError as error:
            raise BsmgenError(f"event generation is stuck: {error}") from error
        weights = self._variations.weights(self._tables.hard, events, particles, collisions.ratios)
        return EventBatch(events, particles, weights * collisions.collisions["sign"][:, None])

    def passes_filter(self, batch: EventBatch) -> np.ndarray:
        tables = self._tables.filter
        assert tables is not None
        classes = tables.classes[np.searchsorted(tables.pids, batch.particles["pid"])]
        candidates, passed = np.zeros(batch.events["size"].max(), CANDIDATE), np.zeros(len(batch), bool)
        judge_events(tables.cuts, batch.events, batch.particles, classes, candidates, passed)
        return passed

    def _decay(self, collisions: Collisions, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cascade, count = self._tables.cascade, len(numbers)
        stack = self._stack = self._stack or new_stack(cascade, collisions)
        events, largest = np.zeros(count, EVENT), int(cascade.extent["size"][0])
        events["number"] = numbers
        particles = np.empty(count * min(largest, self._usual_size) + largest, PARTICLE)
        stack.progress["size"], done = 0, 0
        state = (cascade, stack, *self._scratch, self._cascade_key, collisions)
        while (done := self._decay_collisions(*state, done, events, particles)) < count:
            particles = np.concatenate([particles, np.empty_like(particles)], dtype=PARTICLE)
            self._usual_size *= 2
        return events, particles[: stack.progress["size"][0]]

    def _filtered(self, numbers: np.ndarray, efficiency: float) -> EventBatch:
        """For each number, the first of its own series of attempts that passes."""
        pending, made = np.arange(len(numbers)), 0
        found, owners = list[EventBatch](), list[np.ndarray]()
        while len(pending):
            tries = max(min(ceil(0.5 / efficiency), _ATTEMPTS_AT_ONCE // len(pending)), 1)
            streams = numbers[pending, None] + np.arange(made, made + tries) * _ATTEMPT_STEP
            batch = self.unfiltered(streams.ravel())
            passed = self.passes_filter(batch).reshape(streams.shape)
            is_done = passed.any(axis=1)
            if is_done.any():
                found.append(batch.take(np.flatnonzero(is_done) * tries + passed[is_done].argmax(axis=1)))
                owners.append(pending[is_done])
            pending, made = pending[~is_done], made + tries
        batch = joined(found).take(np.argsort(np.concatenate(owners)))
        batch.events["number"] = numbers
        return batch
