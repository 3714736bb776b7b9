"""The cross sections that a run reports: those of its hard stage, times the efficiency of its filter."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot, sqrt

import numpy as np

from bsmgen.errors import InputError
from bsmgen.events.generator import EventGenerator, EventTables
from bsmgen.events.variations import WeightVariations
from bsmgen.output.run_info import SubprocessInfo
from bsmgen.production.hard import Production, Progress
from bsmgen.production.subprocesses import Subprocess
from bsmgen.sampling.integration import Integrals

_BLOCK = 5000  # events of a sample that are made at once
_VARIATION_EVENTS = 20_000  # whose mean weights give the cross section of each variation
_HOPELESS = 300_000  # events, of which a filter must pass at least one
_MOST_FILTERED = 10.0  # over the square of the precision: enough for an efficiency of a tenth
_FILTER_EVENTS = (1_000_000, 50_000_000)  # the limits on that number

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


def with_variations(rates: Rates, tables: EventTables, variations: WeightVariations) -> Rates:
    generator = EventGenerator(tables, variations, seed=0)
    blocks = (generator.generate(first, _BLOCK).weights for first in range(1, _VARIATION_EVENTS, _BLOCK))
    means = sum(weights.sum(axis=0) for weights in blocks) / np.float64(_VARIATION_EVENTS)
    return replace(rates, shifts=_shifts(rates.absolute * np.asarray(means)))


def after_filter(
    rates: Rates, tables: EventTables, variations: WeightVariations, precision: float, where: str, progress: Progress
) -> Rates:
    """Try the filter on events of a seed of their own, until its efficiency is known to the relative `precision`."""
    generator, most = (
        EventGenerator(tables, variations, seed=0),
        np.clip(_MOST_FILTERED / precision**2, *_FILTER_EVENTS),
    )
    passed, signed = np.zeros((2, len(rates.subprocesses)))
    sums, tried, spread = np.zeros(1 + len(variations.names)), 0, np.inf
    while tried < most and (spread > precision * abs(sums[0]) or (variations.names and tried < _VARIATION_EVENTS)):
        if tried >= _HOPELESS and not passed.any():
            raise InputError(f"{where}: none of {tried} events passes this filter; loosen it, or use `cuts` as well")
        batch = generator.unfiltered(np.arange(tried + 1, tried + _BLOCK + 1))
        chosen = generator.passes_filter(batch)
        owners, weights = batch.events["subprocess"][chosen], batch.weights[chosen]
        passed += np.bincount(owners, minlength=len(passed))
        signed += np.bincount(owners, weights[:, 0], len(passed))
        sums, tried = sums + weights.sum(axis=0), tried + _BLOCK
        spread = sqrt(max(passed.sum() - sums[0] ** 2 / tried, 1.0))
        progress(tried, max(tried, int(min(tried * (spread / (precision * abs(sums[0]) or 1e-9)) ** 2, most))))
    efficiency, each = passed.sum() / tried, rates.absolute / tried
    log.info("the filter passes %.3g%% of the events, and the cross section includes that", 100 * efficiency)
    if spread > precision * abs(sums[0]):
        log.warning("%s: only %d of %d trial events passed, which limits the precision", where, passed.sum(), tried)
    errors = np.hypot(each * np.sqrt(passed - signed**2 / tried), efficiency * rates.parts.errors)
    return Rates(
        subprocesses=rates.subprocesses,
        parts=Integrals(each * signed, errors),
        error=hypot(each * spread, efficiency * rates.error),
        absolute=efficiency * rates.absolute,
        efficiency=efficiency,
        shifts=_shifts(each * sums),
    )


def _shifts(cross_sections: np.ndarray) -> tuple[float, ...]:
    return tuple((cross_sections[1:] - cross_sections[0]).tolist())
