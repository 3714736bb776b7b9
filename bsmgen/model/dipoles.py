"""The one-loop transition dipole of two neutral fermions, from a model's tree rules.

A fermion and a boson run in the loop, and the photon or gluon leaves from either. Vector bosons are taken in the
background-field Feynman gauge, with Goldstone couplings fixed by the Ward identity. Summed over the MSSM's loops,
these are the diagrams of Haber and Wyler, Nucl. Phys. B323, 267.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bsmgen.model.couplings import Bilinear, Couplings
from bsmgen.model.particle import Particle

# Double-exponential nodes on [0, 1] resolve the ends, where a light particle makes the integrand peak.
_STEP = 0.1
_NODES = np.arange(-28, 29)[:, None] * _STEP
_X = 1 / (1 + np.exp(-np.pi * np.sinh(_NODES)))
_X_WEIGHTS = _STEP * np.pi * np.cosh(_NODES) * _X * _X[::-1]
_T, _T_WEIGHTS = np.polynomial.legendre.leggauss(16)
_T, _T_WEIGHTS = (_T + 1) / 2, _T_WEIGHTS / 2


def transition_dipole(
    couplings: Couplings, light: Particle, heavy: Particle, charge: Callable[[Particle], float]
) -> complex:
    """`left` of `dipole(light, heavy, boson)`, for two Majorana fermions; `right` is minus its conjugate.

    `charge` gives the boson's coupling to the loop's fermion, times the loop's colour factor. An absorptive part is
    added in quadrature, which keeps the width and leaves the vertex hermitian.
    """
    exits = {(b.f1, b.boson): b for b in couplings.bilinears(light) if b.f2 == light}
    entries = [a for a in couplings.bilinears(heavy) if a.f2 == heavy and charge(a.f1) and (a.f1, a.boson) in exits]
    dispersive = absorptive = 0j
    for a in entries:
        b = exits[a.f1, a.boson]
        integrals = _integrals(a.f1.mass, a.boson.mass, heavy.mass, light.mass) / (16 * math.pi**2)
        if a.boson.spin == 1:
            weights = [*_mass_terms(a, b), 0, 0, 0]
        else:
            weights = [*_mass_terms(_goldstone(a), _goldstone(b)), *_mass_terms(a, b)]
        dispersive += charge(a.f1) * complex(integrals.real @ weights)
        absorptive += charge(a.f1) * complex(integrals.imag @ weights)
    return dispersive * math.hypot(1, abs(absorptive / dispersive)) if dispersive else 0


def _mass_terms(a: Bilinear, b: Bilinear) -> tuple[complex, complex, complex]:
    """The couplings with the chirality flipped in the loop, on the incoming leg, and on the outgoing leg."""
    return (
        a.f1.signed_mass * b.right.conjugate() * a.left,
        a.f2.signed_mass * b.right.conjugate() * a.right,
        b.f2.signed_mass * b.left.conjugate() * a.left,
    )


def _goldstone(vector: Bilinear) -> Bilinear:
    m1, m2 = (fermion.signed_mass / vector.boson.mass for fermion in (vector.f1, vector.f2))
    return vector._replace(left=m1 * vector.left - m2 * vector.right, right=m1 * vector.right - m2 * vector.left)


@lru_cache(1024)  # most loops are the same at each point of a scan
def _integrals(fermion: float, boson: float, incoming: float, outgoing: float) -> np.ndarray:
    """What multiplies the three `_mass_terms` in a loop with a scalar of these masses, then with a vector.

    The Feynman parameters y and z belong to the two lines that meet the photon, and x is their sum.
    """
    fermion_rest, fermion_x, fermion_y, fermion_z = _moments(*_contour(fermion, boson, incoming, outgoing))
    boson_rest, boson_x, boson_y, boson_z = _moments(*_contour(boson, fermion, incoming, outgoing))
    with_y, with_z = fermion_y + boson_y, fermion_z + boson_z
    in_loop, on_legs = fermion_x + boson_rest, fermion_rest + boson_x
    return np.array([in_loop, with_y, with_z, 4 * on_legs, 2 * (with_y - on_legs), 2 * (with_z - on_legs)])


def _moments(x: np.ndarray, t: np.ndarray, weights: np.ndarray) -> tuple[complex, ...]:
    """The integrals of 1 - x, x, (1 - x) y and (1 - x) z."""
    with_x = weights * x
    with_both = (with_x * (1 - x)).sum(axis=0)
    return (weights * (1 - x)).sum(), with_x.sum(), with_both @ t, with_both @ (1 - t)


def _contour(emitter: float, spectator: float, incoming: float, outgoing: float) -> tuple[np.ndarray, ...]:
    """Nodes x and t = y / x, and weights dy dz / denominator. Above threshold they go round the poles."""
    x, t, weights = _X, _T, _X_WEIGHTS * _T_WEIGHTS
    if incoming > emitter + spectator:
        slope = (emitter**2 - spectator**2) / (_T * incoming**2 + (1 - _T) * outgoing**2) - 1 + 2 * _X
        # Bounded, so that the path stays short where the slope is steep.
        push, bulge = np.tanh(slope), _X * (1 - _X)
        x, t = _X - 1j * bulge * push, _T + 1j * _T * (1 - _T)
        weights = weights * (1 - 1j * ((1 - 2 * _X) * push + 2 * bulge * (1 - push**2))) * (1 + 1j * (1 - 2 * _T))
    external = t * incoming**2 + (1 - t) * outgoing**2
    return x, t, weights * x / ((1 - x) * spectator**2 + x * emitter**2 - x * (1 - x) * external)
