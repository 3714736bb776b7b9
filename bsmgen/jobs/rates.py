"""The cross sections that a run reports: those of its hard stage, times the efficiency of its filter."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from math import ceil, hypot, sqrt

import numpy as np

from bsmgen.errors import InputError
from bsmgen.events.generator import EventGenerator, EventTables
from bsmgen.events.variations import WeightVariations
from bsmgen.output.run_info import SubprocessInfo
from bsmgen.production.hard import Production, Progress
from bsmgen.production.subprocesses import Subprocess
from bsmgen.sampling.integration import Integrals

_BLOCK = 2000  # events of a sample that are made at once
_VARIATION_EVENTS = 20_000  # whose mean weights give the cross section of each variation
_HOPELESS = 300_000  # events, of which a filter must pass at least one
_MOST_FILTERED = 10.0  # over the square of the precision: enough for an efficiency of a tenth
_FILTER_EVENTS = (1_000_000, 50_000_000)  # the limits on that number
_LEAST_WORTH = 0.05
_POINTS_SHOWN = 5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Rates:
    """In pb. `absolute` counts every event as +1, and `shifts` are those of the total for each varied weight."""

    subprocesses: Sequence[Subprocess]
    parts: Integrals
    error: float
    absolute: float
    efficiency: float = 1.0
    shifts: tuple[float, ...] = ()

    @property
    def total(self) -> float:
        return float(self.parts.values.sum())

    def infos(self) -> tuple[SubprocessInfo, ...]:
        return tuple(
            SubprocessInfo(
                name=str(subprocess),
                cross_section_pb=value,
                error_pb=error,
                line=subprocess.line_number,
                process_id=subprocess.process_id,
                outgoing=tuple(particle.pid for particle in subprocess.outgoing),
            )
            for subprocess, value, error in zip(
                self.subprocesses, self.parts.values.tolist(), self.parts.errors.tolist(), strict=True
            )
        )


def rates_of(production: Production) -> Rates:
    return Rates(production.subprocesses, production.cross_sections, production.error, production.absolute)


class _WeightSums:
    """The sums of each column of weights over a sample of events."""

    def __init__(self, variations: WeightVariations) -> None:
        self._points, self._events = variations.points, 0
        self._signed, self._sizes, self._squares = np.zeros((3, 1 + len(variations.names)))

    def add(self, weights: np.ndarray) -> None:
        self._events += len(weights)
        self._signed += weights.sum(axis=0)
        self._sizes += abs(weights).sum(axis=0)
        self._squares += (weights**2).sum(axis=0)

    def shifts(self, pb_per_event: float) -> tuple[float, ...]:
        return tuple((pb_per_event * (self._signed[1:] - self._signed[0])).tolist())

    def warn_of_uneven_points(self) -> None:
        """A weighted sample is worth (sum |w|)^2 / sum w^2 unweighted events."""
        first = len(self._signed) - len(self._points)
        is_uneven = self._sizes[first:] ** 2 < _LEAST_WORTH * self._events * self._squares[first:]
        if uneven := list(compress(self._points, is_uneven)):
            log.warning(
                "the weights of %s%s are too uneven to trust: they leave less than %.0f%% of the sample's statistical "
                "power. Generate the events at parameters that are nearer to theirs",
                ", ".join(uneven[:_POINTS_SHOWN]),
                f" and {len(uneven) - _POINTS_SHOWN} more points" if len(uneven) > _POINTS_SHOWN else "",
                100 * _LEAST_WORTH,
            )


def with_variations(rates: Rates, tables: EventTables, variations: WeightVariations) -> Rates:
    generator, sums = EventGenerator(tables, variations, seed=0), _WeightSums(variations)
    for first in range(1, _VARIATION_EVENTS, _BLOCK):
        sums.add(generator.generate(first, _BLOCK).weights)
    sums.warn_of_uneven_points()
    return replace(rates, shifts=sums.shifts(rates.absolute / _VARIATION_EVENTS))


def after_filter(
    rates: Rates, tables: EventTables, variations: WeightVariations, precision: float, where: str, progress: Progress
) -> Rates:
    """Try the filter on events of a seed of their own, until its efficiency is known to the relative `precision`."""
    generator, sums = EventGenerator(tables, variations, seed=0), _WeightSums(variations)
    passed, signed = np.zeros((2, len(rates.subprocesses)))
    most = int(np.clip(_MOST_FILTERED / precision**2, *_FILTER_EVENTS))
    tried, needed, spread = 0, 1, 0.0
    while tried < min(needed, most):
        if tried >= _HOPELESS and not passed.any():
            raise InputError(f"{where}: none of {tried} events passes this filter; loosen it, or use `cuts` as well")
        batch = generator.unfiltered(np.arange(tried + 1, tried + _BLOCK + 1))
        chosen = generator.passes_filter(batch)
        owners, weights = batch.events["subprocess"][chosen], batch.weights[chosen]
        passed += np.bincount(owners, minlength=len(passed))
        signed += np.bincount(owners, weights[:, 0], len(passed))
        sums.add(weights)
        tried += _BLOCK
        spread = sqrt(max(passed.sum() - signed.sum() ** 2 / tried, 1.0))  # of the signed count
        needed = ceil(tried * (spread / (precision * passed.sum())) ** 2) if passed.any() else most
        needed = max(needed, _VARIATION_EVENTS) if variations.names else needed
        progress(tried, max(tried, min(needed, most)))
    efficiency, pb_per_event = float(passed.sum()) / tried, rates.absolute / tried
    log.info("the filter passes %.3g%% of the events, and the cross section includes that", 100 * efficiency)
    if tried < needed:
        log.warning("%s: only %d of %d trial events passed, which limits the precision", where, passed.sum(), tried)
    sums.warn_of_uneven_points()
    errors = np.hypot(pb_per_event * np.sqrt(passed - signed**2 / tried), efficiency * rates.parts.errors)
    return Rates(
        subprocesses=rates.subprocesses,
        parts=Integrals(pb_per_event * signed, errors),
        error=hypot(pb_per_event * spread, efficiency * rates.error),
        absolute=efficiency * rates.absolute,
        efficiency=efficiency,
        shifts=sums.shifts(pb_per_event),
    )
