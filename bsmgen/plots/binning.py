"""The bins of a histogram: the user's, or round ones that hold nearly all of the first events."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from bsmgen.plots.observables import MAX_BINS, Observable

_TAIL = 0.001  # the share of a file's entries that may lie beyond each end of an axis
_ROUND_WIDTHS = (1, 2, 2.5, 4, 5)  # times a power of ten
_SHARP = 1e-6  # a distribution this narrow, relative to its place, is a line
_NOTHING = 1e-20


def is_logarithmic(observable: Observable) -> bool:
    return observable.range.is_log if observable.range else observable.quantity.spacing == "log"


def bin_edges(observable: Observable, samples: Sequence[np.ndarray], most_bins: int) -> np.ndarray:
    """`samples` has values from each file, among which NaN stands for an event without the quantity."""
    given, is_log = observable.range, is_logarithmic(observable)
    low, high = (given.low, given.high) if given else _bulk(samples, is_log)
    if observable.quantity.spacing == "whole" and not is_log and not (given and given.bins):
        first = math.ceil(low) if given else 0
        width = math.ceil((high + 1 - first) / (MAX_BINS if given else most_bins))
        return np.arange(first, max(high, first) + width + 0.5, width) - 0.5
    if given:
        return (np.geomspace if is_log else np.linspace)(low, high, (given.bins or most_bins) + 1)
    if is_log:
        return 10 ** _round_edges(math.log10(low), math.log10(high), most_bins)
    return _round_edges(low, high, most_bins)


def _bulk(samples: Sequence[np.ndarray], is_log: bool) -> tuple[float, float]:
    usable = [values[np.isfinite(values) & (values > 0 if is_log else True)] for values in samples]
    lows = [np.quantile(values, _TAIL, method="lower") for values in usable if len(values)]
    highs = [np.quantile(values, 1 - _TAIL, method="higher") for values in usable if len(values)]
    return float(min(lows, default=1)), float(max(highs, default=1))


def _round_edges(low: float, high: float, most_bins: int) -> np.ndarray:
    size = max(abs(low), abs(high))
    if size < _NOTHING:
        return min(low, 0) + np.arange(most_bins + 1.0)
    if high - low <= _SHARP * size:  # such as the mass of a pair at a lepton collider
        width = 10.0 ** math.floor(math.log10(size) - 2)
        return high + width * (np.arange(most_bins + 1) - most_bins // 2 - 0.5)
    if most_bins == 1:
        return np.array([low, np.nextafter(high, np.inf)])
    powers = count(math.floor(math.log10((high - low) / most_bins)))
    candidates = (_multiples(width * 10.0**power, low, high) for power in powers for width in _ROUND_WIDTHS)
    return next(edges for edges in candidates if len(edges) - 1 <= most_bins)


def _multiples(width: float, low: float, high: float) -> np.ndarray:
    """From the last that is not above `low` to the first that is above `high`."""
    edges = width * np.arange(low // width - 1, high // width + 3)
    return edges[np.searchsorted(edges, low, "right") - 1 : np.searchsorted(edges, high, "right") + 1]
