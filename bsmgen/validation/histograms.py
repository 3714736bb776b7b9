"""Normalised histograms, and the chi-squared test between events and a reference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

_LEAST_EXPECTED = 50  # events in a bin, for the tail of chi-squared to be trusted


@dataclass(frozen=True)
class Histogram:
    """The share of the weight in each bin, and the sum of the squared shares of its entries (0 if it is exact)."""

    edges: np.ndarray
    shares: np.ndarray
    squares: np.ndarray

    @property
    def covariance(self) -> np.ndarray:
        """Of the shares, given that they sum to 1."""
        mixed = np.outer(self.squares, self.shares)
        return np.diag(self.squares) - mixed - mixed.T + self.squares.sum() * np.outer(self.shares, self.shares)


def histogram(values: np.ndarray, weights: np.ndarray, edges: np.ndarray) -> Histogram:
    """Values beyond the edges count in the outer bins."""
    if not np.isfinite(values).all():
        raise ValueError("an observable is not finite")
    values, shares = np.clip(values, edges[0], edges[-1]), weights / weights.sum()
    return Histogram(edges, *(np.histogram(values, edges, weights=w)[0] for w in (shares, shares**2)))


def exact_histogram(coefficients: Sequence[float], edges: np.ndarray) -> Histogram:
    """Of a density that is a polynomial, with its coefficients in rising powers."""
    integrals = np.diff(Polynomial(coefficients).integ()(edges))
    return Histogram(edges, integrals / integrals.sum(), np.zeros(len(integrals)))


@dataclass(frozen=True)
class ChiSquared:
    value: float = 0.0
    degrees: int = 0

    def __add__(self, other: "ChiSquared") -> "ChiSquared":
        return ChiSquared(self.value + other.value, self.degrees + other.degrees)

    @property
    def p_value(self) -> float:
        """The chance of a larger value (Abramowitz and Stegun, 26.4.4 and 26.4.5)."""
        half, is_odd = max(self.value / 2, 1e-300), self.degrees % 2
        powers = np.arange(is_odd / 2, self.degrees / 2)
        series = sum(math.exp(n * math.log(half) - half - math.lgamma(n + 1)) for n in powers)
        return series + is_odd * math.erfc(math.sqrt(half))


def chi_squared(events: Histogram, reference: Histogram) -> ChiSquared:
    """Of unweighted events, with the errors of both. The emptiest bins are pooled, and the sum fixes the pool."""
    count = 1 / events.squares.sum()
    order = np.argsort(reference.shares)
    expected = count * reference.shares[order]
    pooled = max(np.searchsorted(expected, _LEAST_EXPECTED), np.searchsorted(expected.cumsum(), _LEAST_EXPECTED) + 1)
    kept = order[pooled:]
    covariance = reference.covariance + Histogram(events.edges, reference.shares, reference.shares / count).covariance
    difference = (events.shares - reference.shares)[kept]
    return ChiSquared(float(difference @ np.linalg.solve(covariance[np.ix_(kept, kept)], difference)), len(kept))
