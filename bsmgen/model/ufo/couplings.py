"""The values of a model's couplings, split by their powers of g_s, which are found by varying alpha_s."""

from typing import NamedTuple

import numpy as np

from bsmgen.model.ufo.evaluator import ReadError, Record
from bsmgen.model.ufo.formulas import Point

# Values of g_s over its input value. All but the last fix a polynomial, and the last tests it.
_RATIOS = (1.0, 0.5, 1.5, 0.25, 1.75, 0.75, 1.25, 0.6)
_POWERS = np.array(_RATIOS)[:, None] ** np.arange(len(_RATIOS) - 1)
_SINGLE_POWERS = range(-4, 25)
_TOLERANCE = 1e-9
_SAME_POWER = 1e-6  # a coupling whose terms nearly cancel keeps only some of its digits


class _Split(NamedTuple):
    parts: dict[int, complex]
    is_frozen: bool = False


class Couplings:
    def __init__(self, point: Point, strong: dict[str, int]) -> None:
        """`strong` has the power of g_s in each parameter of `point.externals` that runs."""
        self.point, self._strong = point, strong.keys()
        self._varied = []
        for ratio in _RATIOS[1:]:
            scaled = {name: point.externals[name] * ratio**power for name, power in strong.items()}
            self._varied.append(Point(point.formulas, {**point.externals, **scaled}))

    @property
    def frozen(self) -> list[str]:
        """The couplings that depend on alpha_s but are no polynomial in g_s, and so do not run."""
        results = self.point.results.items()
        return sorted(str(key) for key, (split, _) in results if isinstance(split, _Split) and split.is_frozen)

    def parts(self, coupling: Record) -> dict[int, complex]:
        """The parts that sum to the coupling, by their power of g_s. There is none if it vanishes."""
        return self.point.remembered(coupling, lambda: self._split(coupling)).parts

    def _split(self, coupling: Record) -> _Split:
        try:
            value, sources = self.point.number(coupling["value"])
        except ReadError as error:
            raise ReadError(f"its coupling {coupling} has no value: {error}") from error
        if not value:
            return _Split({})
        try:
            shares = self._shares(coupling, value) if self._strong & sources else {0: 1}
        except ReadError:
            shares = {}
        parts = {power: complex(value * share) for power, share in shares.items() if share}
        return _Split(parts) if parts else _Split({0: complex(value)}, is_frozen=True)

    def _shares(self, coupling: Record, value: complex) -> dict[int, complex]:
        """The share of each power of g_s; there is none if the coupling is no polynomial."""
        ratios = [1.0, *(point.number(coupling["value"])[0] / value for point in self._varied[:2])]
        for power in _SINGLE_POWERS:
            if all(abs(ratio / g**power - 1) < _SAME_POWER for ratio, g in zip(ratios, _RATIOS, strict=False)):
                return {power: 1}
        ratios += [point.number(coupling["value"])[0] / value for point in self._varied[2:]]
        shares = np.linalg.solve(_POWERS[:-1], ratios[:-1])
        shares[abs(shares) < _TOLERANCE] = 0
        is_polynomial = abs(_POWERS[-1] @ shares - ratios[-1]) < 10 * _TOLERANCE
        return dict(enumerate((shares / shares.sum()).tolist())) if is_polynomial else {}
