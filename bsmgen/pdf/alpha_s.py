"""The strong coupling that goes with a PDF set, in the three ways of LHAPDF 6: ipol, analytic and ode.

As in LHAPDF, AlphaS_OrderQCD counts the loops of the beta function, and 0 means a constant.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.polynomial import Polynomial, polyval

from bsmgen.pdf.files import Metadata
from bsmgen.pdf.interpolation import knot_slopes

Coupling = Callable[[np.ndarray], np.ndarray]

_DEFAULT_MASSES = {"Down": 0.005, "Up": 0.002, "Strange": 0.10, "Charm": 1.29, "Bottom": 4.19, "Top": 172.9}
_DEFAULT_ODE_RANGE = (0.1, 1950.0)  # GeV; LHAPDF freezes the coupling above it
_ODE_STEP = 0.05  # in log Q^2
_DIVERGED = 2.0
_SMALLEST, _LARGEST = 1e-6, 1e20

# d alpha / d log Q^2 = -sum_i b_i alpha^(i+2). Each b_i is a polynomial in nf (arXiv:1606.08659).
_BETA = (
    (33 / (12 * math.pi), -2 / (12 * math.pi)),
    (153 / (24 * math.pi**2), -19 / (24 * math.pi**2)),
    (0.719864327, -0.140904490, 0.00303291339),
    (1.172686, -0.2785458, 0.01624467, 0.0000601247),
    (1.714138, -0.5940794, 0.05607482, -0.0007380571, -0.00000587968),
)
# alpha(nf + 1) / alpha(nf) in powers of alpha(nf) / pi, of log(threshold^2 / mass^2) and of nf, with LHAPDF's figures.
_MATCHING = (
    ((0.0,), (1 / 6,)),
    ((-11 / 72,), (11 / 24,), (1 / 36,)),
    ((-0.972057, 0.0846515), (1.53067, -0.116319), (0.289931, 1 / 36), (1 / 216,)),
    (
        (-5.10032, 1.00993, 0.0219784),
        (7.03696, -1.22518, -0.0367852),
        (1.59462, 0.0267168, 0.00371335),
        (0.280575, 0.0522762, -0.00308642),
        (1 / 1296,),
    ),
)


def coupling_of(metadata: Metadata) -> Coupling:
    """alpha_s as a function of Q in GeV. It is infinite where the running has diverged."""
    kind = metadata.choice("AlphaS_Type", "analytic", "ipol", "ode")
    if kind == "ipol":
        log_q2, values = _table_knots(metadata), metadata.numbers("AlphaS_Vals")
        if len(values) != len(log_q2) or np.any(values <= 0):
            raise metadata.error("AlphaS_Vals", f"expected {len(log_q2)} positive values, one for each of AlphaS_Qs")
        return partial(_interpolated, log_q2, values)
    running = _Running.of(metadata)
    if running.loops == 0:
        return partial(np.full_like, fill_value=_positive(metadata, "AlphaS_MZ"), dtype=float)
    if kind == "ode":
        return partial(_interpolated, *_solve(running, metadata))
    keys = {nf: f"AlphaS_Lambda{nf}" for nf in (3, 4, 5)}
    lambdas = {nf: _positive(metadata, key) for nf, key in keys.items() if key in metadata}
    if not lambdas or running.most_flavours < min(lambdas):
        raise metadata.error("AlphaS_Type", "an analytic coupling needs AlphaS_Lambda3, 4 or 5 for its flavours")
    return partial(_analytic, running, lambdas)


@dataclass(frozen=True)
class _Running:
    loops: int
    fixed: bool
    most_flavours: int
    masses: tuple[float, ...]
    thresholds: tuple[float, ...]

    @staticmethod
    def of(metadata: Metadata) -> "_Running":
        def own(key: str) -> str:
            return f"AlphaS_{key}" if f"AlphaS_{key}" in metadata else key

        masses = {quark: metadata.number(own(f"M{quark}"), mass) for quark, mass in _DEFAULT_MASSES.items()}
        thresholds = masses
        if all(own(f"Threshold{quark}") in metadata for quark in masses):
            thresholds = {quark: metadata.number(own(f"Threshold{quark}")) for quark in masses}
        for quark in ("Charm", "Bottom", "Top"):
            if min(masses[quark], thresholds[quark]) <= 0:
                raise metadata.error(own(f"M{quark}"), "the mass and threshold of a heavy quark must be positive")
        return _Running(
            loops=metadata.integer("AlphaS_OrderQCD", len(_BETA), high=len(_BETA)),
            fixed=metadata.text(own("FlavorScheme"), "variable").lower() == "fixed",
            most_flavours=metadata.integer(own("NumFlavors"), 5, low=3, high=6),
            masses=tuple(masses.values()),
            thresholds=tuple(thresholds.values()),
        )

    def flavours(self, q: np.ndarray | float) -> np.ndarray:
        active = 3 + sum(np.greater(q, threshold) for threshold in self.thresholds[3:])
        return np.minimum(np.where(self.fixed, 6, active), self.most_flavours)

    def evolve(self, alpha: float, start: float, end: float) -> float:
        """Run between two scales that have no threshold between them, by the classical Runge-Kutta rule."""
        beta = [float(polyval(self.flavours(math.sqrt(start * end)), terms)) for terms in _BETA[: self.loops]]

        def slope(value: float) -> float:
            return -sum(b * min(abs(value), 2 * _DIVERGED) ** (i + 2) for i, b in enumerate(beta))

        span = 2 * math.log(end / start)
        steps = math.ceil(abs(span) / _ODE_STEP)
        for _ in range(steps):
            h = span / steps
            k1 = slope(alpha)
            k2 = slope(alpha + h * k1 / 2)
            k3 = slope(alpha + h * k2 / 2)
            alpha += h * (k1 + 2 * k2 + 2 * k3 + slope(alpha + h * k3)) / 6
        return alpha if alpha < _DIVERGED else math.inf

    def match(self, alpha: float, threshold: float, upwards: bool) -> float:
        """The coupling on the other side of a threshold."""
        light = int(self.flavours(threshold))
        if light == self.flavours(math.nextafter(threshold, math.inf)) or alpha >= _DIVERGED:
            return alpha
        log = 2 * math.log(threshold / self.masses[light])
        series = [1.0, *(polyval(log, [polyval(light, c) for c in order]) for order in _MATCHING[: self.loops])]
        forward = Polynomial([0.0, *series])
        inverse = identity = Polynomial([0.0, 1.0])
        for _ in series:  # each pass gains one order
            inverse = (inverse + identity - forward(inverse)).cutdeg(len(series))
        return math.pi * float((forward if upwards else inverse)(alpha / math.pi))


def _positive(metadata: Metadata, key: str, default: float | None = None) -> float:
    value = metadata.number(key, default)
    if not _SMALLEST <= value <= _LARGEST:
        raise metadata.error(key, f"must be from {_SMALLEST:g} to {_LARGEST:g}")
    return value


def _table_knots(metadata: Metadata) -> np.ndarray:
    """log Q^2 of AlphaS_Qs."""
    q = metadata.numbers("AlphaS_Qs")
    if len(q) < 2 or q[0] < _SMALLEST or q[-1] > _LARGEST or np.any(np.diff(q) < 0) or np.log(q[0]) == np.log(q[-1]):
        raise metadata.error("AlphaS_Qs", f"expected at least 2 rising scales from {_SMALLEST:g} to {_LARGEST:g}")
    return 2 * np.log(q)


def _interpolated(knots: np.ndarray, values: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Cubic Hermite in log Q^2, frozen above the table and a power law below it."""
    log_q2 = 2 * np.log(q)
    inside = np.clip(log_q2, knots[0], knots[-1])
    i = np.minimum(np.searchsorted(knots, inside, side="right"), np.searchsorted(knots, knots[-1])) - 1
    step = knots[i + 1] - knots[i]
    t = (inside - knots[i]) / step
    second = np.searchsorted(knots, knots[0], side="right")
    with np.errstate(all="ignore"):  # a diverged value is infinite, and a knot of no cell has no slope
        slopes = knot_slopes(knots, values)
        cubic = values[i] + t * t * (3 - 2 * t) * (values[i + 1] - values[i])
        cubic += step * t * (t - 1) * ((t - 1) * slopes[i] + t * slopes[i + 1])
        below = values[0] * (values[second] / values[0]) ** ((log_q2 - knots[0]) / (knots[second] - knots[0]))
    alpha = np.select([log_q2 < knots[0], log_q2 > knots[-1]], [below, values[-1]], cubic)
    return np.where(np.isfinite(alpha), alpha, np.inf)


def _analytic(running: _Running, lambdas: dict[int, float], q: np.ndarray) -> np.ndarray:
    """The expansion in 1 / log(Q^2 / Lambda^2), to four loops at most (Particle Data Group, review of QCD)."""
    nf = running.flavours(q) if running.fixed else np.clip(running.flavours(q), min(lambdas), max(lambdas))
    known = sorted(lambdas)
    scale = np.array([lambdas[n] for n in known])[np.searchsorted(known, nf, side="right") - 1]
    b0, b1, b2, b3 = (polyval(nf, terms) for terms in _BETA[:4])
    t = 2 * np.log(q / scale)
    with np.errstate(all="ignore"):
        log, y = np.log(t), 1 / (b0**2 * t)
        terms = [
            1.0,
            -y * b1 * log,
            y**2 * (b1**2 * (log**2 - log - 1) + b0 * b2),
            -(y**3) * (b1**3 * (log**3 - 2.5 * log**2 - 2 * log + 0.5) + 3 * b0 * b1 * b2 * log - b0**2 * b3 / 2),
        ]
        return np.where(t > 0, sum(terms[: running.loops]) / (b0 * t), np.inf)


def _solve(running: _Running, metadata: Metadata) -> tuple[np.ndarray, np.ndarray]:
    """A table of log Q^2 and alpha_s, run outwards from the reference point. Each threshold stands twice."""
    if "AlphaS_Reference" in metadata:
        reference, known = _positive(metadata, "AlphaS_MassReference"), _positive(metadata, "AlphaS_Reference")
    else:
        reference, known = _positive(metadata, "MZ", 91.1876), _positive(metadata, "AlphaS_MZ")
    low, high = np.exp(_table_knots(metadata)[[0, -1]] / 2) if "AlphaS_Qs" in metadata else _DEFAULT_ODE_RANGE
    low, high = min(low, reference / 2), max(high, reference)
    thresholds = {threshold for threshold in running.thresholds[3:] if low < threshold < high}
    regular = np.geomspace(low, high, math.ceil(2 * math.log(high / low) / _ODE_STEP) + 1)
    scales = sorted({*regular.tolist(), *thresholds})
    sides = []
    for upwards in (False, True):
        alpha, previous, rows = known, reference, []
        for q in sorted((q for q in scales if (q >= reference) == upwards), reverse=not upwards):
            alpha, previous = running.evolve(alpha, previous, q), q
            rows.append((q, alpha))
            if q in thresholds:
                alpha = running.match(alpha, q, upwards)
                rows.append((q, alpha))
        sides.append(rows)
    table = np.array(sides[0][::-1] + sides[1])
    return 2 * np.log(table[:, 0]), table[:, 1]
