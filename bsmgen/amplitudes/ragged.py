"""Arrays that hold lists of different lengths end to end."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np


def starts_of(counts: Any) -> np.ndarray:
    return np.cumsum(counts, dtype=int) - np.asarray(counts, int)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges of `counts[n]` numbers from `starts[n]`, end to end."""
    return np.repeat(starts - starts_of(counts), counts) + np.arange(counts.sum())


def stretches(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the lengths of the stretches in which no column changes."""
    is_edge = np.ones(len(columns[0]) + 1, bool)
    is_edge[1:-1] = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    edges = np.flatnonzero(is_edge)
    return edges[:-1], np.diff(edges)


def split(array: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
    return [array[start:end] for start, end in pairwise([0, *np.cumsum(counts).tolist()])]


def joined(arrays: Sequence[np.ndarray], kind: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arrays end to end, with the start and the length of each."""
    counts = np.array([len(array) for array in arrays], int)
    return np.concatenate([np.zeros(0, kind), *arrays], dtype=kind), starts_of(counts), counts
