"""The histograms of event files, filled in one pass and in memory that does not grow with the files."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import hist
import numpy as np

from bsmgen.errors import InputError
from bsmgen.plots.bands import Band, find_band
from bsmgen.plots.binning import bin_edges, is_logarithmic
from bsmgen.plots.normalisation import WeightSums, normalisation
from bsmgen.plots.objects import Definitions, Scene
from bsmgen.plots.observables import Observable
from bsmgen.plots.reading import EventFile
from bsmgen.plots.request import Request

_EVENTS_FOR_RANGES = 20_000  # of each file
_EVENTS_PER_NOTICE = 200_000
_NOTABLE_OUTSIDE = 0.02  # the share of a file's entries beyond an axis that was chosen here
_MOST_PROCESSES = 12

log = logging.getLogger(__name__)


class Curve(NamedTuple):
    """One file's histogram of one observable. A band has a row for each end, and `parts` are by process id."""

    values: np.ndarray
    errors: np.ndarray
    bands: dict[str, np.ndarray]
    parts: dict[int, np.ndarray]


class Sample(NamedTuple):
    """`cross_section_pb` is None if the histograms are normalised to one."""

    label: str
    events: int
    cross_section_pb: float | None


@dataclass(frozen=True)
class Distribution:
    """A curve for each file: per unit of the observable, or of its logarithm, and for a count per bin."""

    observable: Observable
    edges: np.ndarray
    curves: list[Curve]


class _Block(NamedTuple):
    values: np.ndarray  # [observable, event]
    weights: np.ndarray  # [event, weight]
    process_ids: np.ndarray


def fill(
    files: Sequence[EventFile], observables: Sequence[Observable], definitions: Definitions, request: Request
) -> tuple[list[Distribution], list[Sample]]:
    """The distributions that some file has entries for. The files share their bins."""
    streams = [_measured(file, observables, definitions, bool(request.bands)) for file in files]
    first_blocks = [_first_blocks(stream, file) for stream, file in zip(streams, files, strict=True)]
    first_values = [np.hstack([block.values for block in blocks]) for blocks in first_blocks]
    all_edges = [
        bin_edges(observable, [values[index] for values in first_values], request.bins)
        for index, observable in enumerate(observables)
    ]
    samples, curves = [], []
    for index, file in enumerate(files):
        blocks = chain(first_blocks[index], streams[index])
        sample, own_curves = _curves_of_file(file, index, blocks, zip(observables, all_edges, strict=True), request)
        samples.append(sample)
        curves.append(own_curves)
    distributions = [
        Distribution(observable, edges, [curve or _empty(edges) for curve in found])
        for observable, edges, *found in zip(observables, all_edges, *curves, strict=True)
        if any(found)
    ]
    return distributions, samples


def _measured(
    file: EventFile, observables: Sequence[Observable], definitions: Definitions, all_weights: bool
) -> Iterator[_Block]:
    for columns in file.blocks(all_weights):
        scene = Scene(columns, definitions)
        if file.events_read // _EVENTS_PER_NOTICE > (file.events_read - scene.size) // _EVENTS_PER_NOTICE:
            log.info("%s: %d events read", file.path, file.events_read)
        values = np.array([observable.measure(scene) for observable in observables])
        yield _Block(values, columns.weights, columns.events["process_id"].copy())


def _first_blocks(stream: Iterator[_Block], file: EventFile) -> list[_Block]:
    blocks = []
    while file.events_read < _EVENTS_FOR_RANGES and (block := next(stream, None)):
        blocks.append(block)
    if not blocks:
        raise InputError(f"{file.path}: holds no events")
    return blocks


def _curves_of_file(
    file: EventFile,
    index: int,
    blocks: Iterable[_Block],
    axes: Iterable[tuple[Observable, np.ndarray]],
    request: Request,
) -> tuple[Sample, list[Curve | None]]:
    bands, sums = _bands_of(file, request), WeightSums()
    tallies = [_Tally(observable, edges, len(file.weight_names) if bands else 0) for observable, edges in axes]
    for block in blocks:
        sums.add(block.weights[:, 0])
        process_ids = block.process_ids if request.by_process else np.zeros_like(block.process_ids)
        if bands and block.weights.shape[1] != len(file.weight_names):
            raise InputError(f"{file.path}: its events do not all have the weights that it names")
        for tally, values in zip(tallies, block.values, strict=True):
            tally.add(values, block.weights, process_ids)
        if any(len(tally.process_ids) > _MOST_PROCESSES for tally in tallies):
            raise InputError(f"--by-process: {file.path} has more than {_MOST_PROCESSES} process ids")
    if not sums.absolute:
        raise InputError(f"{file.path}: all its weights are zero")
    cross_section, pb_per_weight = None, None
    if not request.normalise:
        given = request.cross_sections_pb[index] if request.cross_sections_pb else None
        cross_section, pb_per_weight = normalisation(file, sums, given)
    for tally in tallies:
        tally.warn_of_entries_outside(file)
    label = request.labels[index] if request.labels else str(file.path)
    curves = [tally.curve(pb_per_weight, bands, request.by_process) for tally in tallies]
    return Sample(label, sums.events, cross_section), curves


def _bands_of(file: EventFile, request: Request) -> list[Band]:
    bands = []
    for name in request.bands:
        if band := find_band(name, file.weight_names, request.pdf_errors, file.path):
            bands.append(band)
        else:
            log.warning(
                "%s has no weights for a %s band; a card asks for them with variations.%s", file.path, name, name
            )
    return bands


class _Tally:
    """The sums of one file's weights over one observable: the nominal one by process, and the first `columns`."""

    def __init__(self, observable: Observable, edges: np.ndarray, columns: int) -> None:
        self._observable, self._edges = observable, edges
        axis = hist.axis.Variable(edges)
        self._nominal = hist.Hist(axis, hist.axis.IntCategory([], growth=True), storage=hist.storage.Weight())
        self._varied: list[hist.Hist] = [hist.Hist(axis) for _ in range(columns)]

    @property
    def process_ids(self) -> list[int]:
        return list(self._nominal.axes[1])

    def add(self, values: np.ndarray, weights: np.ndarray, process_ids: np.ndarray) -> None:
        has_value = np.isfinite(values)
        values, weights = values[has_value], weights[has_value]
        self._nominal.fill(values, process_ids[has_value], weight=weights[:, 0])
        for varied, column in zip(self._varied, weights.T, strict=False):
            varied.fill(values, weight=column)

    def warn_of_entries_outside(self, file: EventFile) -> None:
        squares = self._nominal.variances(flow=True).sum(axis=1)
        if not self._observable.range and squares[0] + squares[-1] > _NOTABLE_OUTSIDE * squares.sum():
            text = self._observable.text
            log.warning(
                "%s: some entries of '%s' lie beyond its axis; set that with '%s = LOW:HIGH'", file.path, text, text
            )

    def curve(self, pb_per_weight: float | None, bands: Sequence[Band], by_process: bool) -> Curve | None:
        """Without `pb_per_weight`, the entries add up to one, with those beyond the axis. None if there are none."""
        sums, squares = self._nominal.values(flow=True), self._nominal.variances(flow=True)
        if not squares.any() or not (pb_per_weight or sums.sum()):
            return None
        scale = (pb_per_weight or 1 / sums.sum()) / self._widths()
        ends = {}
        if bands:
            varied = np.column_stack([histogram.values(flow=True) for histogram in self._varied])
            totals = varied.sum(axis=0)
            scaled = varied * pb_per_weight if pb_per_weight else varied / np.where(totals, totals, np.inf)
            ends = {band.name: band.ends(scaled[1:-1]) / self._widths() for band in bands}
        parts = dict(zip(self.process_ids, sums[1:-1].T * scale, strict=True)) if by_process else {}
        return Curve(sums[1:-1].sum(axis=1) * scale, np.sqrt(squares[1:-1].sum(axis=1)) * abs(scale), ends, parts)

    def _widths(self) -> np.ndarray:
        if self._observable.quantity.spacing == "whole":
            return np.ones(len(self._edges) - 1)
        return np.diff(np.log10(self._edges) if is_logarithmic(self._observable) else self._edges)


def _empty(edges: np.ndarray) -> Curve:
    return Curve(np.zeros(len(edges) - 1), np.zeros(len(edges) - 1), {}, {})
