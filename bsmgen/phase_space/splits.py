"""The compiled split of a system into two, and its inverse.

The measure is the two-body phase space |p| / (4 pi m) dcos(theta) / 2 dphi / (2 pi). For an exchange, t is linear in
cos(theta), which gives the t-channel chain of Byckling and Kajantie, Nucl. Phys. B 9 (1969) 568.
"""

from math import atan2, cos, log, pi, sin, sqrt

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.kinematics import Direction, Vector, at_rest_of, boosted, breakup_momentum
from bsmgen.phase_space.tables import BEAM

_DEGENERATE = 1e-14  # a direction whose square is this small a part of its vector's is lost in rounding
_NEAREST_POLE = 1e-13  # in 1 - cos(theta)


@inlined
def momentum_of(system: Record) -> Vector:
    return system.e, system.px, system.py, system.pz


@inlined
def set_momentum(system: Record, p: Vector) -> None:
    system.e, system.px, system.py, system.pz = p


@inlined
def _difference(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@inlined
def _dot(a: Direction, b: Direction) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _scaled(a: Direction, factor: float) -> Direction:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def _across(a: Direction, z: Direction) -> Direction:
    along = _dot(a, z)
    return a[0] - along * z[0], a[1] - along * z[1], a[2] - along * z[2]


@routine
def _axes(split: Record, point: Record, systems: np.ndarray) -> tuple[Direction, Direction, Direction, float, float]:
    """The axes x, y and z in the rest frame of the system that splits; the first beam lies in the x-z plane.

    Then the length of either product's momentum, and for an exchange the distance of its pole in cos(theta).
    """
    whole, first = systems[split.first | split.second], systems[split.first]
    beam, other = momentum_of(systems[BEAM]), momentum_of(systems[split.other])
    if split.is_exchange and split.other:  # the beam less all that it has emitted, whose sum is not at hand
        total, rest = momentum_of(systems[split.other | split.first | split.second]), momentum_of(whole)
        other = _difference(beam, _difference(total, rest))
    elif not split.is_exchange and not split.other:
        other = (point.axis_e, point.axis_x, point.axis_y, point.axis_z)
    polar, side = at_rest_of(other, momentum_of(whole), whole.mass), at_rest_of(beam, momentum_of(whole), whole.mass)
    z, x = (polar[1], polar[2], polar[3]), (side[1], side[2], side[3])
    polar_length = sqrt(_dot(z, z))
    z = _scaled(z, 1 / polar_length) if polar_length**2 > _DEGENERATE * polar[0] ** 2 else (0.0, 0.0, 1.0)
    x = _across(x, z)
    if not _dot(x, x) > _DEGENERATE * side[0] ** 2:
        x = _across((1.0, 0.0, 0.0) if abs(z[0]) < 0.6 else (0.0, 1.0, 0.0), z)
    x = _scaled(x, 1 / sqrt(_dot(x, x)))
    y = (z[1] * x[2] - z[2] * x[1], z[2] * x[0] - z[0] * x[2], z[0] * x[1] - z[1] * x[0])
    length, gap = breakup_momentum(whole.mass, first.mass, systems[split.second].mass), 0.0
    if split.is_exchange:
        forward_t = (polar[0] - sqrt(first.mass**2 + length**2)) ** 2 - (polar_length - length) ** 2
        gap = min(max((split.pole - forward_t) / (2 * polar_length * length), _NEAREST_POLE), 1e3)
    return x, y, z, length, gap


@inlined
def draw_split(split: Record, point: Record, systems: np.ndarray, u: float, v: float) -> bool:
    """Set the momenta of the two parts. False if they are too heavy."""
    whole = systems[split.first | split.second]
    if not whole.mass > systems[split.first].mass + systems[split.second].mass:
        return False
    x, y, z, length, gap = _axes(split, point, systems)
    versine = min(gap * ((1 + 2 / gap) ** u - 1), 2.0) if gap else 2 * u  # 1 - cos(theta)
    transverse, phi = length * sqrt(versine * (2 - versine)), 2 * pi * (v - 0.5)
    a, b, c = transverse * cos(phi), transverse * sin(phi), length * (1 - versine)
    p = (a * x[0] + b * y[0] + c * z[0], a * x[1] + b * y[1] + c * z[1], a * x[2] + b * y[2] + c * z[2])
    for part, sign in ((systems[split.first], 1.0), (systems[split.second], -1.0)):
        own = (sqrt(part.mass**2 + length**2), sign * p[0], sign * p[1], sign * p[2])
        set_momentum(part, boosted(own, momentum_of(whole), whole.mass))
    return True


@inlined
def split_density(split: Record, point: Record, systems: np.ndarray) -> tuple[float, float, float]:
    """The u and v that give the point's split, and the density of the map."""
    whole = systems[split.first | split.second]
    x, y, z, length, gap = _axes(split, point, systems)
    own = at_rest_of(momentum_of(systems[split.first]), momentum_of(whole), whole.mass)
    p = (own[1], own[2], own[3])
    a, b, c = _dot(p, x), _dot(p, y), _dot(p, z)
    size = sqrt(a * a + b * b + c * c)
    versine = (a * a + b * b) / (size * (size + c)) if c > 0 else 1 - c / size
    u, density = versine / 2, 4 * pi * whole.mass / length
    if gap:
        span = log(1 + 2 / gap)
        u, density = log(1 + versine / gap) / span, density * 2 / ((gap + versine) * span)
    return u, atan2(b, a) / (2 * pi) + 0.5, density
