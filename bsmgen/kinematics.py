"""Compiled four-vector arithmetic. A momentum is (E, px, py, pz)."""

from math import sqrt
from typing import Any

from bsmgen.compiled import inlined


@inlined
def dot(a: Any, b: Any) -> Any:
    """Of two arrays or tuples, whose components may be lanes."""
    return a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]


@inlined
def triangle(mass: float, first: float, second: float) -> float:
    """Kallen's function of the three squared masses; 0 if the decay is closed."""
    spare = max(mass - first - second, 0.0)
    return spare * (mass + first + second) * (mass - first + second) * (mass + first - second)


@inlined
def breakup_momentum(mass: float, first: float, second: float) -> float:
    """|p| of either product of a two-body decay at rest; 0 if the decay is closed."""
    return sqrt(triangle(mass, first, second)) / (2 * mass) if mass - first > second else 0.0


Vector = tuple[float, float, float, float]
Direction = tuple[float, float, float]


@inlined
def boosted(p: Vector, frame: Vector, mass: float) -> Vector:
    """`p`, given in the rest frame of a system of this `mass`, when that system has the momentum `frame`."""
    energy = (p[0] * frame[0] + p[1] * frame[1] + p[2] * frame[2] + p[3] * frame[3]) / mass
    push = (p[0] + energy) / (frame[0] + mass)
    return energy, p[1] + push * frame[1], p[2] + push * frame[2], p[3] + push * frame[3]


@inlined
def at_rest_of(p: Vector, frame: Vector, mass: float) -> Vector:
    """The inverse of `boosted`."""
    return boosted(p, (frame[0], -frame[1], -frame[2], -frame[3]), mass)
