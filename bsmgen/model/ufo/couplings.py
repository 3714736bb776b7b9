"""The values of a model's couplings, split by their powers of g_s, which are found by varying alpha_s."""

import numpy as np

from bsmgen.model.ufo.evaluator import ReadError, Record
from bsmgen.model.ufo.formulas import Point

# Values of g_s over its input value. All but the last fix a polynomial, and the last tests it.
_RATIOS = np.array([1.0, 0.5, 1.5, 0.25, 1.75, 0.75, 1.25, 0.6])
_POWERS = np.arange(len(_RATIOS) - 1)
_TOLERANCE = 1e-9


class Couplings:
    """`frozen` lists the couplings that depend on alpha_s but are no polynomial in g_s, and so do not run."""

    def __init__(self, point: Point, strong: dict[str, int]) -> None:
        """`strong` has the power of g_s in each parameter of `point.externals` that runs."""
        self.frozen: list[str] = []
        self._strong, self._known = strong.keys(), dict[Record, dict[int, complex]]()
        self._points = [point]
        for ratio in _RATIOS[1:].tolist():
            scaled = {name: point.externals[name] * ratio**power for name, power in strong.items()}
            self._points.append(Point(point.formulas, {**point.externals, **scaled}))

    def parts(self, coupling: Record) -> dict[int, complex]:
        """The parts that sum to the coupling, by their power of g_s. There is none if it vanishes."""
        if coupling not in self._known:
            try:
                value, sources = self._points[0].number(coupling["value"])
            except ReadError as error:
                raise ReadError(f"its coupling {coupling} has no value: {error}") from error
            parts = self._split(coupling, value) if value and self._strong & sources else {0: value}
            self._known[coupling] = {power: complex(part) for power, part in parts.items() if part}
        return self._known[coupling]

    def _split(self, coupling: Record, value: complex) -> dict[int, complex]:
        try:
            ratios = [point.number(coupling["value"])[0] / value for point in self._points[:3]]
            for power in range(-4, 13):
                if np.allclose(ratios, _RATIOS[:3] ** power, rtol=_TOLERANCE, atol=0):
                    return {power: value}
            ratios += [point.number(coupling["value"])[0] / value for point in self._points[3:]]
        except ReadError:
            ratios = []
        if ratios:
            powers = _RATIOS[:, None] ** _POWERS
            shares = np.linalg.solve(powers[:-1], ratios[:-1])
            shares[abs(shares) < _TOLERANCE] = 0
            if abs(powers[-1] @ shares - ratios[-1]) < 10 * _TOLERANCE:
                return dict(enumerate((value * shares / shares.sum()).tolist()))
        self.frozen.append(str(coupling))
        return {0: value}
