from pathlib import Path

import numba
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline

from bsmgen.pdf.interpolation import EMPTY_GRID
from bsmgen.pdf.sets import BUNDLED, load_pdf
from support.pdf_sets import INFO, SUBGRIDS, X, density, write_set


@pytest.fixture(scope="module")
def bundled():
    return load_pdf(BUNDLED, Path("/nowhere"), "card")


@pytest.fixture
def toy(tmp_path):
    return lambda **changes: load_pdf(write_set(tmp_path, **changes).name, tmp_path, "card")


def hermite(knots, values, at):
    secants = np.diff(values) / np.diff(knots)
    slopes = [secants[0], *(secants[1:] + secants[:-1]) / 2, secants[-1]]
    return float(CubicHermiteSpline(knots, values, slopes)(at))


def expected(pid, x, q):
    """First along log x, then along log Q, within one subgrid."""
    subgrid = max(i for i, qs in enumerate(SUBGRIDS) if qs[0] <= q)
    qs = SUBGRIDS[subgrid]
    rule = hermite if len(qs) > 2 else lambda knots, values, at: np.interp(at, knots, values)
    along_x = [rule(np.log(X), density(pid, X, knot, subgrid), np.log(x)) for knot in qs]
    return rule(np.log(qs), along_x, np.log(q))


def test_bundled_set_agrees_with_pythia(bundled):
    """Pythia draws other cubics through the same knots: equal on them, and close between them."""
    pythia = pytest.importorskip("pythia8mc").Pythia("", False)
    pythia.readString("PDF:pSet = 13")
    peer = pythia.getPDFPtr(2212)
    random = np.random.default_rng(1)
    on_knots = (
        random.choice(np.exp(bundled.grid.log_x[1:80]), 300),
        random.choice(np.exp(bundled.grid.log_q2[12:] / 2), 300),
    )
    between = 10 ** random.uniform(-5, -0.3, 300), 10 ** random.uniform(1.3, 3.9, 300)
    for (x, q), tolerance in ((on_knots, 1e-9), (between, 1e-2)):
        for pid in (21, 22, 1, 2, 3, 4, 5, -1, -2, -3, -4, -5):
            theirs = np.array([peer.xf(pid, a, b * b) for a, b in zip(x, q, strict=True)])
            sizeable = theirs > 1e-3
            ratio = bundled.xf(pid, x, q)[sizeable] / theirs[sizeable]
            assert abs(ratio - 1).max() < tolerance
            assert abs(np.median(ratio) - 1) < tolerance / 50


def test_bundled_set_obeys_the_sum_rules(bundled):
    x = np.geomspace(1e-9, 1, 20001)
    for q in (10.0, 1000.0):
        xf = {pid: bundled.xf(pid, x, q) for pid in bundled.flavours}
        step = np.log(x[1] / x[0])
        assert (sum(xf.values()) * x).sum() * step == pytest.approx(1, abs=0.01)
        assert (xf[2] - xf[-2]).sum() * step == pytest.approx(2, abs=0.02)
        assert (xf[1] - xf[-1]).sum() * step == pytest.approx(1, abs=0.02)


def test_bundled_coupling_is_what_lhapdf_gives(bundled):
    assert bundled.alpha_s([91.188, 109.8541, 1e4, 2e4]) == pytest.approx(
        [0.13000271085, 0.1262725, 0.07695485, 0.07695485], rel=1e-8
    )
    assert bundled.lhapdf_id == 247000


def test_every_grid_has_one_numba_type(bundled, toy):
    assert numba.typeof(bundled.grid) == numba.typeof(toy(ForcePositive=1).grid) == numba.typeof(EMPTY_GRID)


def test_interpolation_in_every_cell_and_on_every_knot(toy):
    pdf, knots = toy(), np.unique(np.concatenate(SUBGRIDS))
    for x in [*X, *(0.3 * X[1:] + 0.7 * X[:-1])]:
        for q in [*knots, *(0.4 * knots[1:] + 0.6 * knots[:-1])]:
            assert pdf.xf(-1, x, q) == pytest.approx(expected(-1, x, q), rel=1e-10, abs=1e-13)


def test_gluon_has_two_codes_and_absent_flavours_are_zero(toy):
    pdf = toy(ForcePositive=2)
    assert pdf.xf([0, 21], 0.1, 50) == pytest.approx(expected(0, 0.1, 50))
    assert pdf.xf([5, 22, 1000021, -1000021], 0.1, 50).tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize(("setting", "value"), [(0, -0.0024), (1, 0.0), (2, 1e-10)])
def test_force_positive(toy, setting, value):
    assert toy(ForcePositive=setting).xf(1, 1.0, 100) == pytest.approx(value, abs=1e-15)


def test_continuation(toy):
    pdf = toy()

    def f(x, q):
        return expected(2, x, q)

    def at_high_q(x):
        return f(x, 1e4) ** 2 / f(x, 900)

    def at_low_x(q):
        return f(1e-5, q) ** 2 / f(1e-4, q)

    high = 1e4**2 / 900
    assert pdf.xf(2, 1e-6, 50) == pytest.approx(at_low_x(50))
    assert pdf.xf(2, 0.1, high) == pytest.approx(at_high_q(0.1))
    assert pdf.xf(2, 0.9, high) == pytest.approx(2 * f(0.9, 1e4) - f(0.9, 900))
    assert pdf.xf(2, 1e-6, high) == pytest.approx(at_high_q(1e-5) ** 2 / at_high_q(1e-4))
    for x, at in ((0.1, lambda q: f(0.1, q)), (1e-6, at_low_x)):
        anomalous = (at(1.3 * 1.01**0.5) / at(1.3) - 1) / 0.01
        assert pdf.xf(2, x, 0.65) == pytest.approx(at(1.3) * 0.25 ** (anomalous / 4 + 0.75))
    assert pdf.xf(2, 1.001, 50) == 0
    assert np.isnan(pdf.xf(2, [np.nan, 0.1], [50, np.nan])).all()


def test_tabulated_coupling(toy):
    pdf, logs, values = toy(), np.log(INFO["AlphaS_Qs"]), INFO["AlphaS_Vals"]
    for q in (1.0, 1.5, 4.7, 4.75, 30.0, 5000.0, 1e4):
        part = slice(0, 3) if q < 4.75 else slice(3, None)
        assert pdf.alpha_s(q) == pytest.approx(hermite(logs[part], values[part], np.log(q)), rel=1e-12)
    assert pdf.alpha_s([0.5, 1e5]) == pytest.approx([0.45**2 / 0.3, 0.07])


def five_flavour_running(alpha, start, end, loops):
    beta = [23 / 12, 29 / 12, 9769 / 3456, 18.8522][:loops]

    def slope(_, a):
        return -sum(b * a ** (i + 2) for i, b in enumerate(beta))

    return np.pi * solve_ivp(slope, 2 * np.log([start, end]), [alpha / np.pi], rtol=1e-10, atol=1e-14).y[0, -1]


@pytest.mark.parametrize("loops", [1, 2, 3, 4])
def test_ode_coupling(toy, loops):
    pdf = toy(AlphaS_Type="ode", AlphaS_OrderQCD=loops, AlphaS_MZ=0.118, AlphaS_Qs=None, MBottom=4.75)
    for q in (6.0, 91.1876, 1500.0):
        assert pdf.alpha_s(q) == pytest.approx(five_flavour_running(0.118, 91.1876, q, loops), rel=2e-6)
    below, above = pdf.alpha_s([4.75 - 1e-9, 4.75 + 1e-9])
    a = above / np.pi
    step = [0, 11 / 72 * a**2, 11 / 72 * a**2 + 0.6335 * a**3, 11 / 72 * a**2 + 0.6335 * a**3 + 0.779 * a**4][loops - 1]
    assert below / above - 1 == pytest.approx(step, abs=2e-6)
    assert pdf.alpha_s(0.1) == np.inf


@pytest.mark.parametrize(("loops", "tolerance"), [(1, 1e-9), (2, 4e-3), (3, 7e-4), (4, 1e-4)])
def test_analytic_coupling_follows_the_beta_function(toy, loops, tolerance):
    pdf = toy(AlphaS_Type="analytic", AlphaS_OrderQCD=loops, AlphaS_Lambda4=0.296, AlphaS_Lambda5=0.213)
    low, high = pdf.alpha_s([91.1876, 2000.0])
    assert high == pytest.approx(five_flavour_running(low, 91.1876, 2000.0, loops), rel=tolerance)
    if loops == 4:
        assert low == pytest.approx(0.1184, abs=1e-4)  # the world average of 2009, with its Lambda
    if loops == 1:
        assert pdf.alpha_s([3.0, 0.2]) == pytest.approx([6 * np.pi / 25 / np.log(3 / 0.296), np.inf])


def test_order_zero_is_a_constant(toy):
    assert toy(AlphaS_Type="ode", AlphaS_OrderQCD=0, AlphaS_MZ=0.12).alpha_s([2, 500]).tolist() == [0.12, 0.12]
