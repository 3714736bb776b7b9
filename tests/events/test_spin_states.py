"""The steps of a cascade on arbitrary tensors, against the density matrices of the paper."""

from itertools import product

import numpy as np
import pytest
from numba import njit
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from bsmgen.compiled.views import as_views
from bsmgen.events.frames import wigner_matrix
from bsmgen.events.spin import draw_product_state, orient_decay
from bsmgen.events.tables import LEVEL
from bsmgen.sampling.random import seed_key

DRAWS = 40_000


def complex_normal(random, *shape):
    values = random.normal(size=shape) + 1j * random.normal(size=shape)
    return values / np.linalg.norm(values)


def level_of(states, pending):
    level = np.zeros(1, LEVEL)
    level["states"], level["pending"] = states, pending
    return level


def assert_mean_projector(vectors, expected):
    """Each part of each element within 5 standard errors: false alarms below 3e-5 for a matrix."""
    projectors = np.einsum("na,nb->nab", vectors, vectors.conj())
    for part in (np.real, np.imag):
        errors = part(projectors).std(axis=0) / np.sqrt(len(vectors))
        assert (abs(part(projectors).mean(axis=0) - part(expected)) <= 5 * errors + 1e-12).all()


@njit
def fill_product_states(out, tensor, level, parent, joint, random):
    for n in range(len(out)):
        draw_product_state(out[n], tensor, level[0], parent, out.shape[1], joint, random)


@pytest.mark.parametrize("parents, states, later", [(1, 2, 2), (2, 3, 1), (3, 2, 6), (5, 4, 3)])
def test_the_states_of_a_product_average_to_its_density_matrix(parents, states, later):
    random = np.random.default_rng(1)
    tensor, parent = complex_normal(random, parents, states, later), complex_normal(random, parents)
    drawn, joint = np.zeros((DRAWS, states), complex), np.zeros(states * later, complex)
    fill_product_states(drawn, tensor.ravel(), level_of(parents, states * later), parent, joint, seed_key(1))
    density = np.einsum("a,b,air,bjr->ij", parent, parent.conj(), tensor, tensor.conj())
    assert_mean_projector(drawn, density / np.trace(density))


@njit
def fill_turned(tensors, wigners, level, parent, random):
    tensors, wigners, parent, random = as_views((tensors, wigners, parent, random))
    for n in range(len(tensors)):
        wigner_matrix(wigners[n], len(parent), orient_decay(tensors[n], level[0], 0, parent, random))


@pytest.mark.parametrize("states", [2, 3, 4, 5])
def test_a_decay_is_turned_by_its_rate(states):
    """The reference integrates over all rotations, with Wigner matrices from the generators."""
    random = np.random.default_rng(2)
    amplitudes, parent = complex_normal(random, states), complex_normal(random, states)
    turned, wigners = np.tile(amplitudes, (DRAWS, 1)), np.zeros((DRAWS, states, states), complex)
    fill_turned(turned, wigners, level_of(states, 1), parent, seed_key(2))
    np.testing.assert_allclose(turned, wigners.conj() @ amplitudes, atol=1e-12)

    spin, m = (states - 1) / 2, np.arange(states) - (states - 1) / 2
    raising = np.diag(np.sqrt(spin * (spin + 1) - m[:-1] * m[1:]), -1)
    generators = np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])
    # Nine nodes in each Euler angle integrate the product of four Wigner matrices of spin 2 exactly.
    azimuths, (cosines, weights) = 2 * np.pi * np.arange(9) / 9, np.polynomial.legendre.leggauss(9)
    angles = np.array(list(product(azimuths, np.arccos(cosines), azimuths)))
    axes = Rotation.from_euler("zyz", angles).as_rotvec()
    uniform = expm(-1j * np.tensordot(axes, generators, 1)).conj() @ amplitudes
    rates = np.tile(np.repeat(weights, 9), 9) * abs(uniform @ parent) ** 2
    assert_mean_projector(turned, np.einsum("n,na,nb->ab", rates, uniform, uniform.conj()) / rates.sum())
