import numpy as np
import pytest
from scipy import stats

from bsmgen.validation.histograms import ChiSquared, chi_squared, exact_histogram, histogram

EDGES = np.linspace(0, 1, 21)


@pytest.mark.parametrize("degrees", [1, 2, 19, 57, 114])
def test_p_value(degrees):
    for value in (0, 0.5, degrees, 3 * degrees + 20, 1e5):
        assert ChiSquared(value, degrees).p_value == pytest.approx(stats.chi2.sf(value, degrees), rel=1e-9, abs=0)


@pytest.mark.parametrize("is_weighted", [False, True])
def test_p_values_are_uniform_for_a_correct_sample(is_weighted):
    """The density 4 x^3 has nearly empty bins. The false-alarm rate is 1e-3."""
    random, p_values = np.random.default_rng(1), []
    for _ in range(400):
        events, points = histogram(random.random(4000) ** 0.25, np.ones(4000), EDGES), random.random(8000)
        reference = histogram(points, points**3, EDGES) if is_weighted else exact_histogram([0, 0, 0, 1], EDGES)
        p_values.append(chi_squared(events, reference).p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 1e-3


def test_a_wrong_shape_is_seen():
    events = histogram(np.random.default_rng(1).random(20_000) ** (1 / 3.7), np.ones(20_000), EDGES)
    assert chi_squared(events, exact_histogram([0, 0, 0, 1], EDGES)).p_value < 1e-6


def test_no_value_is_lost():
    assert histogram(np.array([-1.0, 2.0]), np.ones(2), EDGES).shares[[0, -1]].tolist() == [0.5, 0.5]
    with pytest.raises(ValueError, match="not finite"):
        histogram(np.array([np.nan]), np.ones(1), EDGES)
