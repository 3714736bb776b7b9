"""Momenta for tests of amplitudes."""

import numpy as np


def on_shell(mass, *momentum):
    return np.array([np.linalg.norm([mass, *momentum]), *momentum])


def dot(a, b):
    return a[..., 0] * b[..., 0] - (a[..., 1:] * b[..., 1:]).sum(axis=-1)


def mass_of(momentum):
    return np.sqrt(dot(momentum, momentum))


def collisions(particles, count=1, size=300.0, seed=1):
    """Momenta [point, leg] with two beams along z, in a frame that moves along z. `size` is a typical momentum."""
    rng, (first, second, *masses) = np.random.default_rng(seed), [particle.mass for particle in particles]
    vectors = size * rng.normal(size=(count, len(masses), 3))
    vectors -= vectors.mean(axis=1, keepdims=True)
    outgoing = np.concatenate([np.sqrt(np.square(masses) + (vectors**2).sum(axis=2))[..., None], vectors], axis=2)
    s = outgoing[..., 0].sum(axis=1) ** 2
    along = np.sqrt((s - (first + second) ** 2) * (s - (first - second) ** 2) / (4 * s))
    beams = [[on_shell(first, 0, 0, p), on_shell(second, 0, 0, -p)] for p in along]
    momenta = np.concatenate([beams, outgoing], axis=1)
    momenta[..., ::3] = momenta[..., ::3] @ [[np.cosh(0.2), np.sinh(0.2)], [np.sinh(0.2), np.cosh(0.2)]]
    return momenta
