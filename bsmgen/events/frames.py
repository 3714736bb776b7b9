"""Compiled rotations and boosts. A frame is an array [axis, component]: its four axes, seen from the laboratory."""

from math import exp, sqrt

import numpy as np

from bsmgen.amplitudes.external import direction
from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.compiled.lanes import Lanes, load, store, tuple_of
from bsmgen.kinematics import Vector, dot
from bsmgen.sampling.random import random_phase, uniform

Quaternion = tuple[float, float, float, float]

_ROOT_RATIO = np.sqrt(np.arange(5)[:, None] / np.arange(5).clip(1))


@inlined
def random_rotation(random: np.ndarray) -> Quaternion:
    """A uniform rotation (Shoemake, Graphics Gems III, 124)."""
    share = uniform(random)
    first, second = sqrt(share), sqrt(1 - share)
    one, other = random_phase(random), random_phase(random)
    return first * one.real, first * one.imag, second * other.real, second * other.imag


@inlined
def wigner_matrix(out: np.ndarray, states: int, rotation: Quaternion) -> None:
    """D(rotation) for 2 j + 1 = `states`, from 2, by coupling one spin 1/2 after another."""
    w, x, y, z = rotation
    down_down, down_up, up_down, up_up = complex(w, z), complex(y, -x), complex(-y, -x), complex(w, -z)
    out[0, 0], out[0, 1], out[1, 0], out[1, 1] = down_down, down_up, up_down, up_up
    for n in range(2, states):
        for row in range(n, -1, -1):
            source, ways, down, up = (row - 1, n, up_down, up_up) if row == n else (row, n - row, down_down, down_up)
            for column in range(n, -1, -1):
                left = down * out[source, column] if column < n else 0j
                right = up * out[source, column - 1] if column > 0 else 0j
                a, b = _ROOT_RATIO[n - column, ways], _ROOT_RATIO[column, ways]
                out[row, column] = complex(a * left.real + b * right.real, a * left.imag + b * right.imag)


@inlined
def _axes(frame: np.ndarray) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return load(frame, 0), load(frame, 4), load(frame, 8), load(frame, 12)


@inlined
def _set_axes(frame: np.ndarray, t: Lanes, x: Lanes, y: Lanes, z: Lanes) -> None:
    store(frame, 0, t)
    store(frame, 4, x)
    store(frame, 8, y)
    store(frame, 12, z)


@routine
def rotate_frame(frame: np.ndarray, rotation: Quaternion) -> None:
    (w, x, y, z), (t, a, b, c) = rotation, _axes(frame)
    new_a = a * (1 - 2 * (y * y + z * z)) + 2 * (b * (x * y + w * z) + c * (x * z - w * y))
    new_b = b * (1 - 2 * (x * x + z * z)) + 2 * (a * (x * y - w * z) + c * (y * z + w * x))
    new_c = c * (1 - 2 * (x * x + y * y)) + 2 * (a * (x * z + w * y) + b * (y * z - w * x))
    _set_axes(frame, t, new_a, new_b, new_c)


@inlined
def set_identity(frame: np.ndarray) -> None:
    for mu in range(4):
        for nu in range(4):
            frame[mu, nu] = 1.0 if mu == nu else 0.0


@inlined
def collision_frame(out: np.ndarray, rapidity: float, mirrored: bool, random: np.ndarray) -> None:
    """The partons' rest frame, at a random azimuth; `mirrored` turns it so that the first parton moves along -z."""
    boost = exp(rapidity)
    set_identity(out)
    out[0, 0] = out[3, 3] = (boost + 1 / boost) / 2
    out[0, 3] = out[3, 0] = (boost - 1 / boost) / 2
    phase = random_phase(random)
    a, b = phase.real, phase.imag
    rotate_frame(out, (0.0, a, b, 0.0) if mirrored else (a, 0.0, 0.0, b))
    for mu in (0, 3):  # keeps the partons exactly on the axis
        out[3, mu] = out[0, 3 - mu] * (-1 if mirrored else 1)


@routine
def helicity_frame(out: np.ndarray, frame: np.ndarray, product: Record) -> None:
    """The rest frame in which a product's helicity states are the states of J_z (see amplitudes/external.py).

    `out` may be `frame` itself.
    """
    length, cos, sin, cos_phi, sin_phi = direction(product.px, product.py, product.pz)
    gamma, beta_gamma = product.e / product.mass, length / product.mass
    t, a, b, c = _axes(frame)
    radial = a * cos_phi + b * sin_phi
    tilt = (cos - 1) * radial - sin * c
    along = sin * radial + cos * c
    new_t, new_c = gamma * t + beta_gamma * along, beta_gamma * t + gamma * along
    _set_axes(out, new_t, a + cos_phi * tilt, b + sin_phi * tilt, new_c)


@inlined
def _seen_from_outside(frame: np.ndarray, p: Vector) -> Lanes:
    t, x, y, z = _axes(frame)
    return t * p[0] + x * p[1] + y * p[2] + z * p[3]


@inlined
def set_momentum(particle: Record, frame: np.ndarray, p: Vector) -> None:
    particle.e, particle.px, particle.py, particle.pz = tuple_of(_seen_from_outside(frame, p))


@routine
def carried(vector: Vector, old: Vector, new: Vector) -> Vector:
    """The vector after the boost that takes one four-velocity to the other, and leaves all that is normal to both."""
    both = (old[0] + new[0], old[1] + new[1], old[2] + new[2], old[3] + new[3])
    pull, push = dot(both, vector) / (1 + dot(old, new)), 2 * dot(old, vector)
    return (
        vector[0] - pull * both[0] + push * new[0],
        vector[1] - pull * both[1] + push * new[1],
        vector[2] - pull * both[2] + push * new[2],
        vector[3] - pull * both[3] + push * new[3],
    )


@inlined
def momentum_of(particle: Record) -> Vector:
    return particle.e, particle.px, particle.py, particle.pz


@inlined
def velocity_of(particle: Record) -> Vector:
    return (
        particle.e / particle.mass,
        particle.px / particle.mass,
        particle.py / particle.mass,
        particle.pz / particle.mass,
    )


@inlined
def compose(out: np.ndarray, outer: np.ndarray, inner: np.ndarray) -> None:
    """The frame that is `inner` as seen from `outer`."""
    for axis in range(4):
        store(out, 4 * axis, _seen_from_outside(outer, tuple_of(load(inner, 4 * axis))))
