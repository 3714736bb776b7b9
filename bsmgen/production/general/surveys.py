"""Surveys: so many trials in each part of production, on any number of threads, always with the same result."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from bsmgen.errors import InputError
from bsmgen.phase_space.tables import Moments
from bsmgen.production.general.sampler import SLOTS, GeneralSampler, Trials
from bsmgen.production.general.tables import GeneralTables
from bsmgen.production.general.weights import Lesson
from bsmgen.sampling.random import seed_key

_KEY = seed_key(0x5EED_0F_5EED)[::-1].copy()  # not that of any run's events
_BLOCKS_PER_JOB = 4  # in memory at once
_MOST_KEPT = 2_000_000  # magnitudes of one part


@dataclass
class Tally:
    """The trials of one part. Attempts that failed the cuts count as points of weight 0."""

    sums: np.ndarray  # [member]
    squares: np.ndarray  # [member]
    trials: int = 0
    attempts: int = 0
    square: float = 0.0
    magnitude: float = 0.0
    magnitudes: list[np.ndarray] = field(default_factory=list)

    def add(self, trials: Trials) -> None:
        luminosities = trials.luminosities[:, : len(self.sums)]
        per_luminosity = np.divide(
            trials.weights, luminosities.sum(axis=1), out=np.zeros(len(luminosities)), where=trials.weights != 0
        )
        shares = per_luminosity[:, None] * luminosities
        self.sums += shares.sum(axis=0)
        self.squares += (shares**2).sum(axis=0)
        self.square += float((trials.weights**2).sum())
        self.magnitude += float(trials.magnitudes.sum())
        if self.trials < _MOST_KEPT:
            self.magnitudes.append(trials.magnitudes)
        self.trials += len(trials.weights)
        self.attempts += int(trials.attempts.sum())

    @property
    def value(self) -> float:
        return float(self.sums.sum()) / max(self.attempts, 1)

    @property
    def size(self) -> float:
        """The integral of the magnitudes."""
        return self.magnitude / max(self.attempts, 1)

    @property
    def variance(self) -> float:
        """Of `value`."""
        return float(self._variance(self.sums.sum(), self.square))

    @property
    def member_variances(self) -> np.ndarray:
        return self._variance(self.sums, self.squares)

    def _variance(self, sums: np.ndarray, squares: np.ndarray | float) -> np.ndarray:
        attempts = max(self.attempts, 2)
        return np.maximum(squares - sums**2 / attempts, 0.0) / (attempts * (attempts - 1.0))


class Surveyor:
    """Numbers its trials in one sequence, so no two surveys share a point. `report` is told of each block of trials."""

    def __init__(self, tables: GeneralTables, jobs: int, report: Callable[[int], None]) -> None:
        self.tables, self._jobs, self._report = tables, jobs, report
        self._done = 0
        self._samplers = [GeneralSampler(tables) for _ in range(jobs)]

    def new_tallies(self) -> list[Tally]:
        parts = self.tables.parts.parts[: len(self.tables.parts.bounds)]
        return [Tally(np.zeros(count), np.zeros(count)) for count in parts["end_member"] - parts["first_member"]]

    def survey(self, tallies: list[Tally], counts: np.ndarray, attempts: int, lesson: Lesson) -> None:
        """Add `counts[part]` trials to each tally, and what they teach to the lesson's moments."""
        for parts, trials, moments in self._blocks(np.asarray(counts, np.int64), attempts, lesson):
            if not np.isfinite(trials.weights).all():
                raise InputError(
                    "model: an amplitude overflows in part of its phase space; check the masses and couplings"
                )
            starts = np.flatnonzero(np.diff(parts, prepend=-1))
            for start, end in zip(starts, [*starts[1:], len(parts)], strict=True):
                tallies[parts[start]].add(Trials(*(array[start:end] for array in trials)))
            for total, own in zip(lesson.moments, moments, strict=True):
                total += own
            self._done += len(parts)
            self._report(self._done)

    def _blocks(
        self, counts: np.ndarray, attempts: int, lesson: Lesson
    ) -> Iterator[tuple[np.ndarray, Trials, Moments]]:
        first, ends, idle = self._done, np.cumsum(counts), list(self._samplers)

        def work(start: int) -> tuple[np.ndarray, Trials, Moments]:
            parts = np.searchsorted(ends, np.arange(start, min(start + SLOTS, ends[-1])), side="right")
            own = lesson._replace(moments=Moments(*(np.zeros(array.shape) for array in lesson.moments)))
            sampler = idle.pop()
            sampler.tables = self.tables
            trials = sampler.survey(_KEY, first + start, parts, attempts, own)
            idle.append(sampler)
            return parts, trials, own.moments

        starts, stride = range(0, ends[-1], SLOTS), _BLOCKS_PER_JOB * self._jobs
        if self._jobs == 1:
            yield from map(work, starts)
            return
        with ThreadPoolExecutor(self._jobs) as pool:
            pending = deque[Future]()
            for start in starts:
                pending.append(pool.submit(work, start))
                if len(pending) == stride:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)
