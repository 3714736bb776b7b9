"""Random numbers, maps and the integrator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy import stats

from bsmgen.amplitudes.packing import pack
from bsmgen.decays.channels import channel_integrator
from bsmgen.decays.table import Route
from bsmgen.sampling.maps import CAUCHY, FLAT, LOGARITHMIC, draw_offset, offset_coordinate
from bsmgen.sampling.random import pick, random_phase, seed_key, start_stream, uniform
from bsmgen.sampling.sobol import MAX_DIMENSIONS, sobol_coordinate
from support.events import setup_of


@njit
def fill_streams(key, state, out):
    for number in range(out.shape[0]):
        start_stream(state, key, number)
        for n in range(out.shape[1]):
            out[number, n] = uniform(state)


@njit
def fill_sobol(out):
    for index in range(out.shape[0]):
        for axis in range(out.shape[1]):
            out[index, axis] = sobol_coordinate(axis, index, axis)


def test_neighbouring_events_and_seeds_have_independent_uniform_numbers():
    """False alarms: 1e-4 for the distribution, and 1e-4 for the correlations together."""
    numbers = np.empty((2, 50_000, 3))
    for seed in (0, 1):
        fill_streams(seed_key(seed), np.zeros(4, np.uint64), numbers[seed])
    assert stats.kstest(numbers.ravel(), "uniform").pvalue > 1e-4
    columns = np.column_stack([numbers[0, 1:], numbers[0, :-1], numbers[1, 1:]])
    assert abs(np.corrcoef(columns.T) - np.eye(9)).max() < 4.7 / np.sqrt(len(columns))


def test_a_random_phase_is_that_of_the_next_uniform_number():
    @njit
    def both(state, twin):
        return [(random_phase(state), uniform(twin)) for _ in range(10_000)]

    phases, numbers = np.transpose(both(seed_key(1), seed_key(1)))
    np.testing.assert_allclose(phases, np.exp(2j * np.pi * numbers), rtol=0, atol=2e-15)


@pytest.mark.parametrize("count", [2, 3, 7, 64, 100])
def test_a_pick_is_where_the_next_uniform_number_falls(count):
    @njit
    def both(state, twin, cumulative):
        return [(pick(state, cumulative, 1, len(cumulative) - 1), uniform(twin)) for _ in range(2000)]

    shares = np.cumsum(np.arange(1, count + 1) % 3)  # some of which are 0
    cumulative = np.r_[1.0, shares / shares[-1], 0.0]
    picks, numbers = np.transpose(both(seed_key(2), seed_key(2), cumulative))
    assert np.array_equal(picks, 1 + np.searchsorted(cumulative[1:-1], numbers))


def test_sobol_points_fill_the_cells_that_scipys_fill():
    """Scrambling permutes the cells of each pair of axes, and keeps their counts."""
    ours, theirs = np.empty((1024, MAX_DIMENSIONS)), stats.qmc.Sobol(MAX_DIMENSIONS, scramble=False).random(1024)
    fill_sobol(ours)
    for first in range(MAX_DIMENSIONS):
        for second in range(first):
            counts = [
                np.histogram2d(p[:, first], p[:, second], 32, [[0, 1], [0, 1]])[0].ravel() for p in (ours, theirs)
            ]
            assert sorted(counts[0]) == sorted(counts[1])


@settings(max_examples=200, derandomize=True)
@given(st.sampled_from([FLAT, CAUCHY, LOGARITHMIC]), st.floats(-20, 2), st.floats(0.01, 5), st.floats(0.01, 0.99))
def test_a_map_has_the_jacobian_and_the_density_that_it_states(kind, exponent, span, u):
    shape = 10**exponent
    low, high = (shape, shape * 10**span) if kind == LOGARITHMIC else (-shape * 10**span, shape)
    offset, jacobian = draw_offset.py_func(kind, shape, low, high, u)
    before, after = (draw_offset.py_func(kind, shape, low, high, u + step)[0] for step in (-1e-6, 1e-6))
    assert low < offset < high
    assert jacobian == pytest.approx((after - before) / 2e-6, rel=1e-5, abs=0)
    assert jacobian * offset_coordinate.py_func(kind, shape, low, high, offset)[1] == pytest.approx(1)


def test_errors_are_honest():
    """A hundred copies of one integral. Their pulls have a spread outside this range with a chance below 1e-3."""
    setup = setup_of({"name": "sm", "couplings": "tree"})
    route = Route(setup.model["t"], tuple(setup.model[name] for name in ("b", "e+", "nu_e")))
    channels = [setup.catalogue.channels.channel(route)] * 100
    integrator = channel_integrator(pack([channel.amplitude for channel in channels]), channels)
    integrator.adapt(lambda widths: np.full(100, 2000))
    result = integrator.integrals()
    assert 0.75 < np.std((result.values - result.values.mean()) / result.errors) < 1.4
