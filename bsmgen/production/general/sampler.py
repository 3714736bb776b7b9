"""Trials for the integration, and unweighted collisions, from the general tables."""

from math import log
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import AmplitudeTables, Workspace
from bsmgen.amplitudes.workspace import workspace
from bsmgen.compiled.repeated import repeated
from bsmgen.errors import BsmgenError
from bsmgen.production.collisions import Collisions, new_collisions
from bsmgen.production.general.records import record_scratch, write_collisions
from bsmgen.production.general.squares import EVENTS, MAGNITUDES, SQUARES, square_trials, squaring_scratch
from bsmgen.production.general.tables import GeneralTables, PointTables, new_pool
from bsmgen.production.general.trials import ANY_PART, draw_trials, drawing_scratch, start_streams
from bsmgen.production.general.weights import NO_LESSON, Lesson, weigh_trials, weighing_scratch
from bsmgen.production.tables import LOG_SCALE_STEP

SLOTS = 1000

_MOST_ROUNDS = 10_000_000  # of trials for one event; far beyond the least efficient real case
_MOST_ATTEMPTS = 10_000_000
_NO_STATES = np.zeros((0, 0), complex)


class Trials(NamedTuple):
    """Each took `attempts` draws, of which all but the last had no weight."""

    weights: np.ndarray  # signed
    magnitudes: np.ndarray  # what unweighting takes for their sizes
    attempts: np.ndarray
    luminosities: np.ndarray  # [trial, member of its part]


class GeneralSampler:
    """A point depends on the tables, the key and its number alone. One sampler serves one thread."""

    def __init__(self, tables: GeneralTables) -> None:
        self.tables = tables
        self._pool = new_pool(tables.parts, SLOTS)
        self._drawing, self._weighing = drawing_scratch(tables.parts), weighing_scratch(tables.parts)
        self._recording = record_scratch(tables.parts)
        programs = (tables.amplitudes, *(point.amplitudes for point in tables.points))
        self._squaring = squaring_scratch(tables.parts, programs, len(self._pool.visits))
        self._work = self._workspace(tables.amplitudes)
        self._draw_trials, self._square_trials = repeated(draw_trials), repeated(square_trials)
        self._weigh_trials = repeated(weigh_trials)
        # Where cascades need a spin state, one of positive or of negative weight is drawn by its size.
        self._needs_magnitudes = tables.is_signed and bool(tables.parts.settings["most_state"][0])

    def survey(self, key: np.ndarray, first: int, parts: np.ndarray, attempts: int, lesson: Lesson) -> Trials:
        """A trial in each of at most SLOTS `parts`, numbered from `first`, with at most this many `attempts`."""
        slots, trials = np.arange(len(parts)), self._pool.trials[: len(parts)]
        start_streams(self._pool.random, key, first + slots)
        self._draw(slots, parts, attempts)
        self._square(slots, SQUARES)
        if self._needs_magnitudes:
            self._square(slots, MAGNITUDES)
        self._weigh(slots, lesson)
        sizes = trials["weight"].copy()
        weights = np.divide(sizes * trials["square"], trials["magnitude"], out=np.zeros(len(parts)), where=sizes != 0)
        return Trials(weights, sizes, trials["attempts"].copy(), self._pool.luminosities[: len(parts)].copy())

    def draw(self, key: np.ndarray, numbers: np.ndarray) -> Collisions:
        """The collisions of the events with these numbers."""
        settings, points = self.tables.parts.settings[0], self.tables.blend.shape[1]
        out = new_collisions(len(numbers), settings["most_particles"], settings["final_states"], points)
        for start in range(0, len(numbers), SLOTS):
            own = slice(start, start + SLOTS)
            self._unweight(key, np.ascontiguousarray(numbers[own], np.int64))
            self._finish(Collisions(*(array[own] for array in out)))
        return out

    def _unweight(self, key: np.ndarray, numbers: np.ndarray) -> None:
        """Leave an accepted trial in a slot for each number."""
        start_streams(self._pool.random, key, numbers)
        pending, parts = np.arange(len(numbers)), np.full(len(numbers), ANY_PART)
        for _ in range(_MOST_ROUNDS):
            self._draw(pending, parts, _MOST_ATTEMPTS)
            self._square(pending, MAGNITUDES if self._needs_magnitudes else SQUARES)
            pending = pending[: self._weigh(pending, NO_LESSON)]
            if not len(pending):
                return
        raise BsmgenError("event generation is stuck: no hard process was accepted")

    def _finish(self, out: Collisions) -> None:
        tables, slots = self.tables, np.arange(len(out.collisions))
        if tables.varies_scale or tables.blend.size:
            self._fill_ratios(slots, out.ratios)
        self._square(slots, EVENTS, states=out.states)
        write_collisions(tables.parts, tables.space, tables.beams, tables.pdf, self._pool, self._recording, out)

    def _fill_ratios(self, slots: np.ndarray, out: np.ndarray) -> None:
        tables, trials = self.tables, self._pool.trials[: len(slots)]

        def squares(amplitudes: AmplitudeTables | None = None) -> np.ndarray:
            self._square(slots, SQUARES, amplitudes)
            return trials["square"].copy()

        nominal, alpha_s = squares(), trials["alpha_s"].copy()
        log_scales = LOG_SCALE_STEP * np.arange(len(tables.alpha_s))
        for column, factor in enumerate((0.5, 2.0) if tables.varies_scale else ()):
            trials["alpha_s"] = np.interp(np.log(trials["scale"]) + log(factor), log_scales, tables.alpha_s)
            out[:, column] = squares() / nominal
        trials["alpha_s"] = alpha_s
        if tables.blend.size:
            others = [squares(point.amplitudes) * self._other_factors(point, len(slots)) for point in tables.points]
            # Not a matrix product, whose rounding would depend on the number of events in the batch.
            out[:, 2:] = np.einsum("be,bp->ep", np.array([nominal, *others]) / nominal, tables.blend)

    def _other_factors(self, point: PointTables, count: int) -> np.ndarray:
        """What another model point changes besides the amplitudes, which is mostly the line shapes of a chain."""
        tables, pool = self.tables.parts, self._pool
        factors, most_visits = np.ones(count), int(tables.settings["most_visits"][0])
        for n in range(most_visits):
            slots = np.flatnonzero(pool.trials["visits"][:count] > n)
            parts = pool.visits["part"][slots * most_visits + n]
            factors[slots] *= point.factors[parts]
            for row in np.flatnonzero(point.widths != tables.products["width"]):
                part = np.searchsorted(tables.parts["first_product"], row, side="right") - 1
                own, product = slots[parts == part], tables.products[row]
                systems = pool.systems[own * most_visits + n, 1 << (row - tables.parts["first_product"][part])]
                distance = ((systems["pole"] - product["mass"] ** 2) + systems["offset"]) / product["mass"]
                factors[own] *= (distance**2 + product["width"] ** 2) / (distance**2 + point.widths[row] ** 2)
        return factors

    def _workspace(self, amplitudes: AmplitudeTables) -> Workspace:
        first, second = self.tables.beams["polarisation"]
        return workspace(amplitudes, (first, second))

    def _draw(self, slots: np.ndarray, parts: np.ndarray, attempts: int) -> None:
        tables = self.tables
        environment = (tables.cuts, tables.filter, tables.beams, tables.alpha_s, tables.pdf)
        self._draw_trials(tables.parts, tables.space, *environment, self._pool, self._drawing, slots, parts, attempts)

    def _square(
        self, slots: np.ndarray, task: int, amplitudes: AmplitudeTables | None = None, states: np.ndarray = _NO_STATES
    ) -> None:
        tables = self.tables
        amplitudes, work = (amplitudes, self._workspace(amplitudes)) if amplitudes else (tables.amplitudes, self._work)
        self._square_trials(
            tables.parts, tables.space, amplitudes, self._pool, work, self._squaring, slots, task, states
        )

    def _weigh(self, slots: np.ndarray, lesson: Lesson) -> int:
        return self._weigh_trials(self.tables.parts, self.tables.space, self._pool, self._weighing, lesson, slots)
