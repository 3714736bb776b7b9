import re
from decimal import Decimal

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bsmgen.errors import BsmgenError
from bsmgen.events.batch import PARTICLE
from bsmgen.output.momenta import put_momentum
from bsmgen.output.numbers import NUMBER_WIDTH, SLACK, put_integer, put_number


def printer(put):
    @numba.njit
    def put_all(at, values):
        for value in values:
            at = put(at, value)
        return at

    def words(values):
        buffer = np.zeros(len(values) * 5 * NUMBER_WIDTH + 2 * SLACK, np.uint8)
        end = put_all(buffer.ctypes.data, np.array(values)) - buffer.ctypes.data
        assert not buffer[end + SLACK :].any()
        return buffer[:end].tobytes().decode().split(" ")[1:]

    return words


numbers, integers, momenta = printer(put_number), printer(put_integer), printer(put_momentum)


def assert_as_python(values):
    for value, word in zip(values, numbers(values), strict=True):
        assert re.fullmatch(r"-?\d+(\.\d*[1-9])?(e[-+]\d+)?", word) and len(word) < NUMBER_WIDTH
        assert Decimal(word) == Decimal(f"{value:.11e}"), value


def with_neighbours(values):
    return [*values, *np.nextafter(values, 0), *np.nextafter(values, np.inf)]


def test_short_forms():
    values = [0.0, -0.0, 6800.0, -0.5, 1.777, 1e-4, 1.5e-5, 9999999.5, 1e7, 123.4567890126]
    assert " ".join(numbers(values)) == "0 0 6800 -0.5 1.777 0.0001 1.5e-5 9999999.5 1e+7 123.456789013"


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_any_number(values):
    assert_as_python(values)


def test_random_numbers_of_every_size():
    random = np.random.default_rng(1)
    assert_as_python(random.integers(1, 0x7FF << 52, 30000).view(float))
    assert_as_python(random.normal(size=50000) * 10 ** random.uniform(-6, 9, 50000))


def test_powers_and_carries():
    mantissas = ("1", "9.999999999995", "9.9999999999996", "1.999999999995", "1.234567899995")
    assert_as_python(with_neighbours([float(f"{m}e{e}") for m in mantissas for e in range(-323, 308)]))
    assert_as_python(with_neighbours(2.0 ** np.arange(-1074, 1024)))


def test_ties():
    random = np.random.default_rng(2)
    digits = random.integers(10**11, 10**12, 3000)
    assert_as_python(with_neighbours([float(f"{d}5e{random.integers(-320, 290)}") for d in digits]))
    assert_as_python([*(digits + 0.5), *(10.0 * digits + 5), *(1000.0 * digits + 500), *(digits // 100 + 0.125)])


def as_particles(rows):
    particles = np.zeros(len(rows), PARTICLE)
    for name, column in zip(("px", "py", "pz", "e", "mass"), np.transpose(rows), strict=True):
        particles[name] = column
    return particles


def test_a_momentum_has_the_text_of_its_numbers():
    random = np.random.default_rng(4)
    usual = random.choice([-1, 1], 100_000) * 10 ** random.uniform(0, 5, 100_000)
    short = [round(value, places) for value in usual[:2000].tolist() for places in range(11)]
    ties = [float(f"{digits}5e{random.integers(-12, -7)}") for digits in random.integers(10**11, 10**12, 3000)]
    mantissas = ("1", "3", "9.999999999995", "9.9999999999996", "1.999999999995", "2.9999999999996", "1.00000000001")
    edges = [float(f"{mantissa}e{power}") for mantissa in mantissas for power in range(-2, 9)]
    for values in (usual, short, with_neighbours(ties), with_neighbours(edges), [0.0, -0.0, 1e-300, -1e300]):
        rows = random.choice(usual, (len(values), 5))
        rows[np.arange(len(values)), random.integers(4, size=len(values))] = values
        assert momenta(as_particles(rows)) == numbers(rows.ravel())


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_number_that_is_not_finite_is_refused(value):
    with pytest.raises(BsmgenError, match="not finite"):
        numbers([value])
    with pytest.raises(BsmgenError, match="not finite"):
        momenta(as_particles([[2.0, value, 3.0, 4.0, 0.0]]))


def test_integers():
    edges = [sign * (10**power + step) for power in range(16) for step in (-1, 0, 1) for sign in (1, -1)]
    values = [*edges, *range(-1100, 1100), *np.random.default_rng(3).integers(-(2**40), 2**40, 1000)]
    assert integers(values) == [str(value) for value in values]
