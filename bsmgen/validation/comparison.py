"""Generating a figure's events and reference, and judging their agreement."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from zlib import crc32

import numpy as np

from bsmgen.inputs.card import read_card
from bsmgen.jobs.preparation import Setup
from bsmgen.resources import shipped_cards
from bsmgen.validation.figures import Figure, Panel
from bsmgen.validation.histograms import ChiSquared, Histogram, chi_squared, exact_histogram, histogram
from bsmgen.validation.samples import Sample, from_events
from bsmgen.validation.whole_chain import WholeChain

EVENTS = 100_000  # in each panel
FALSE_ALARM_RATE = 1e-4  # for each figure

_POINTS_PER_EVENT = 2  # of the reference, whose points are weighted
_BINS = 20
_CHUNK = 10_000
_END_POINT_TOLERANCE = 0.005  # GeV; half the last digit that the paper gives
_END_POINT_GAP = 5  # the largest of n events falls short by this share over n with a chance of exp(-20), as m^3 rises


@dataclass(frozen=True)
class PanelResult:
    panel: Panel
    events: Histogram
    reference: Histogram
    uncorrelated: Histogram
    largest: float

    @property
    def reaches_end_point(self) -> bool:
        end = self.panel.end_point
        if end is None:
            return True
        gap = end * _END_POINT_GAP * self.events.squares.sum()
        return bool(end - gap - _END_POINT_TOLERANCE <= self.largest <= end + _END_POINT_TOLERANCE)


@dataclass(frozen=True)
class FigureResult:
    """Each panel has its own random numbers, so their chi-squared values add."""

    figure: Figure
    panels: tuple[PanelResult, ...]

    @property
    def agreement(self) -> ChiSquared:
        return sum((chi_squared(panel.events, panel.reference) for panel in self.panels), ChiSquared())

    @property
    def without_correlations(self) -> ChiSquared:
        """What the test would give if spin correlations were lost."""
        return sum((chi_squared(panel.uncorrelated, panel.reference) for panel in self.panels), ChiSquared())

    @property
    def passed(self) -> bool:
        return self.agreement.p_value > FALSE_ALARM_RATE and all(panel.reaches_end_point for panel in self.panels)


def compare(figure: Figure, events: int = EVENTS) -> FigureResult:
    seeds = (crc32(f"{figure.name} {n}".encode()) for n in range(len(figure.panels)))
    return FigureResult(figure, tuple(_panel(*pair, events) for pair in zip(figure.panels, seeds, strict=True)))


def _panel(panel: Panel, seed: int, count: int) -> PanelResult:
    path, overrides = shipped_cards()[panel.card], (*panel.overrides, f"seed={seed}")
    setup, edges = Setup(read_card(path, overrides)), np.linspace(*panel.limits, _BINS + 1)
    values, weights = _measured(panel, _events(setup, count))
    if panel.chains:
        reference = histogram(*_measured(panel, _points(setup, panel, _POINTS_PER_EVENT * count)), edges)
    else:
        reference = exact_histogram(panel.polynomial, edges)
    if panel.isotropic:
        shares = exact_histogram(panel.isotropic, edges).shares
        uncorrelated = Histogram(edges, shares, shares / count)
    else:
        plain = Setup(read_card(path, (*overrides, "decays.spin_correlations=false")))
        plain.model, plain.catalogue = setup.model, setup.catalogue
        uncorrelated = histogram(*_measured(panel, _events(plain, count)), edges)
    return PanelResult(panel, histogram(values, weights, edges), reference, uncorrelated, float(values.max()))


def _measured(panel: Panel, samples: Iterable[Sample]) -> tuple[np.ndarray, np.ndarray]:
    values, weights = zip(*((panel.observable(sample), sample.weights) for sample in samples), strict=True)
    return np.concatenate(values), np.concatenate(weights)


def _events(setup: Setup, count: int) -> Iterator[Sample]:
    generator = setup.prepare().generator()
    for done in range(0, count, _CHUNK):
        yield from_events(setup.model, generator.generate(done + 1, min(_CHUNK, count - done)))


def _points(setup: Setup, panel: Panel, count: int) -> Iterator[Sample]:
    """Each point belongs to a chain chosen at random, so the amplitudes alone set the chains' rates."""
    random = np.random.default_rng(setup.card.seed)
    sizes = random.multinomial(count, np.full(len(panel.chains), 1 / len(panel.chains)))
    for chain, size in zip(panel.chains, sizes, strict=True):
        whole = WholeChain(setup, chain)
        for done in range(0, size, _CHUNK):
            yield whole.sample(random, min(_CHUNK, size - done))
