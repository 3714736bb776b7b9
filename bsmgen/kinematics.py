"""Compiled four-vector arithmetic. A momentum is (E, px, py, pz)."""

from math import sqrt

import numpy as np

from bsmgen.compiled import inlined


@inlined
def dot(a: np.ndarray, b: np.ndarray) -> float:
    return a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]


@inlined
def breakup_momentum(mass: float, first: float, second: float) -> float:
    """|p| of either product of a two-body decay at rest; 0 if the decay is closed."""
    spare = mass - first - second
    if spare <= 0:
        return 0.0
    return sqrt(spare * (mass + first + second) * (mass - first + second) * (mass + first - second)) / (2 * mass)
