"""Cross sections against closed forms, and against quadratures that share nothing with the integrator."""

from math import atanh, log, pi, sqrt

import numpy as np
import pytest
from scipy.integrate import quad

import bsmgen
from bsmgen import InputError
from bsmgen.jobs.preparation import Setup
from bsmgen.jobs.summary import overweight_entries
from support.events import Events, agrees, card, cross_section, direction, mass

PICOBARN = 0.3893793721e9
ALPHA, ALPHA_S, M_TOP = 1 / 127.9, 0.118, 172.5
SM = {"name": "sm", "couplings": "tree"}
UNDECAYED = {"decays": {"particles": "none"}}
PHOTON_ONLY = "e- e+ > gamma > mu- mu+"


def point_like(s):
    return 4 * pi * ALPHA**2 / (3 * s) * PICOBARN


def top_pairs_from_quarks(s):
    """Combridge, Nucl. Phys. B 151 (1979) 429, as is the next."""
    rho = 4 * M_TOP**2 / s
    return 8 * pi * ALPHA_S**2 / (27 * s) * np.sqrt(1 - rho) * (1 + rho / 2) * PICOBARN


def top_pairs_from_gluons(s):
    rho = 4 * M_TOP**2 / s
    beta = np.sqrt(1 - rho)
    bracket = (1 + rho + rho**2 / 16) * np.log((1 + beta) / (1 - beta)) - beta * (7 / 4 + 31 * rho / 16)
    return pi * ALPHA_S**2 / (3 * s) * bracket * PICOBARN


@pytest.mark.parametrize("energy", [345.001, 500, 1e5])
def test_top_pairs_at_fixed_energy(energy):
    from_gluons = cross_section(SM, "g g", energy, "g g > t tbar", precision=1e-4, **UNDECAYED)
    from_quarks = cross_section(SM, "u ubar", energy, "u ubar > t tbar QED=0", precision=1e-4, **UNDECAYED)
    assert from_gluons == pytest.approx(top_pairs_from_gluons(energy**2), rel=5e-4)
    assert from_quarks == pytest.approx(top_pairs_from_quarks(energy**2), rel=5e-4)


@pytest.mark.parametrize("first, second", [(0, 0), (-1, 1), (0.8, -0.3), (0.8, 0.3)])
def test_polarised_beams(first, second):
    value = cross_section(SM, "e- e+", 50, PHOTON_ONLY, polarisation=[first, second], precision=1e-5)
    assert value == pytest.approx(point_like(50**2) * (1 - first * second), rel=1e-4)


def test_the_w_sees_left_handed_electrons_alone():
    def rate(polarisation):
        return cross_section(SM, "e- e+", 500, "e- e+ > nu_e nu_ebar", polarisation=[polarisation, 0])

    assert rate(-1) > 100 * rate(1)


@pytest.mark.parametrize("cuts, limit", [({"eta_max": 1}, np.tanh(1)), ({"pt_min": 20}, 0.6)])
def test_cuts_on_identical_photons(cuts, limit):
    expected = 2 * pi * ALPHA**2 / 50**2 * (2 * atanh(limit) - limit) * PICOBARN
    value = cross_section(SM, "e- e+", 50, "e- e+ > gamma gamma", cuts=cuts, precision=1e-5)
    assert value == pytest.approx(expected, rel=1e-4)


def test_eta_is_cut_in_the_laboratory():
    """Beams of 100 and 25 GeV move with a rapidity of log 2."""
    low, high = np.tanh(-1.5 + log(2)), np.tanh(1.5 - log(2))
    expected = point_like(100**2) * 3 / 8 * (high - low + (high**3 - low**3) / 3)
    run = card(SM, "e- e+", [100, 25], PHOTON_ONLY, cuts={"eta_max": 1.5})
    assert bsmgen.cross_sections(run, 1e-4).cross_section_pb == pytest.approx(expected, rel=5e-4)
    assert 1.49 < abs(np.arctanh(direction(Events(run, 2000).check().of(13))[:, 2])).max() <= 1.5


def folded(pdf, pairs, partonic, s, least, scale):
    """Gauss-Legendre quadrature over log(tau) and the rapidity."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    u, w = (nodes + 1) / 2, weights / 2
    log_tau = log(least / s) * (1 - u**2)[:, None]
    x1, x2 = np.exp(log_tau * u).ravel(), np.exp(log_tau * (1 - u)).ravel()
    measure = (-2 * log(least / s) * u * w)[:, None] * -log_tau * w
    density = sum(pdf.xf(a, x1, scale) * pdf.xf(b, x2, scale) for a, b in pairs)
    return (measure.ravel() * density * partonic(x1 * x2 * s)).sum()


@pytest.mark.parametrize("beams, sign", [("p p", 1), ("p pbar", -1)])
def test_hadrons_fold_the_partonic_cross_sections(beams, sign):
    run = card(SM, beams, 1960, "p p > t tbar QED=0", scale=200, **UNDECAYED)
    pdf, result = Setup(run).collider.pdf, bsmgen.cross_sections(run, 1e-3)
    quarks = [(q, -sign * q) for q in range(-5, 6) if q]
    expected = sum(
        folded(pdf, pairs, partonic, 1960**2, 4 * M_TOP**2, 200.0)
        for pairs, partonic in ((quarks, top_pairs_from_quarks), ([(21, 21)], top_pairs_from_gluons))
    )
    assert result.cross_section_pb == pytest.approx(expected, rel=4e-3)


def test_an_electron_on_a_proton():
    """Photon and Z exchange with the up quark, at high transverse momentum."""
    run = card(SM, "e- p", [27.5, 920], "e- u > e- u", scale=100, cuts={"pt_min": 50})
    setup = Setup(run)
    pdf, s = setup.collider.pdf, setup.collider.s
    sin2 = 1 - (80.379 / 91.1876) ** 2

    def by_t(q2, s_hat):
        z = q2 / (q2 + 91.1876**2) / (sin2 * (1 - sin2))
        electron, up = (-0.5 + sin2, sin2), (0.5 - 2 / 3 * sin2, -2 / 3 * sin2)
        shapes = [[1, (1 - q2 / s_hat) ** 2], [(1 - q2 / s_hat) ** 2, 1]]
        total = sum((-2 / 3 + z * electron[i] * up[j]) ** 2 * shapes[i][j] for i in (0, 1) for j in (0, 1))
        return pi * ALPHA**2 / q2**2 * total * PICOBARN

    def by_x(x):
        half = sqrt(1 - 100**2 / (x * s)) / 2
        return pdf.xf(2, np.array([x]), 100.0)[0] / x * quad(by_t, x * s * (0.5 - half), x * s * (0.5 + half), x * s)[0]

    expected = quad(by_x, 100**2 / s, 1, epsrel=1e-4)[0]
    assert bsmgen.cross_sections(run, 1e-3).cross_section_pb == pytest.approx(expected, rel=4e-3)
    Events(setup, 500).check()


def test_w_pairs_at_100_tev_need_no_cut():
    """Far above threshold the forward peak gives pi alpha^2 / (2 s sin^4) (log(s / m^2) + constant)."""
    low, high = (
        cross_section(SM, "e- e+", energy, "e- e+ > W+ W-", precision=1e-4, **UNDECAYED) * energy**2
        for energy in (1e4, 1e5)
    )
    slope = pi * ALPHA**2 / (2 * (1 - (80.379 / 91.1876) ** 2) ** 2) * PICOBARN
    assert (high - low) / log(100) == pytest.approx(slope, rel=2e-3)


def test_a_subprocess_named_twice_counts_once_and_k_factor_scales():
    once = cross_section(SM, "e- e+", 500, "e- e+ > t tbar", **UNDECAYED)
    assert cross_section(SM, "e- e+", 500, "e- e+ > t tbar", "e+ e- > tbar any", **UNDECAYED) == once
    assert cross_section(SM, "e- e+", 500, "e- e+ > t tbar", k_factor=1.5, **UNDECAYED) == pytest.approx(1.5 * once)


@pytest.mark.parametrize("ratio", [1e-2, 1e-6, 1e-12, 1e-20])
def test_a_narrow_resonance_keeps_its_rate_times_branching_ratio(ratio):
    """The narrow-width formula, 16 pi^2 (2J + 1) / 4 / 64 * 2 Gamma_gg / m, for gluons to a graviton of 1 TeV."""
    model = {"name": "rs", "couplings": "tree", "parameters": {"lambda": 1e4 * sqrt(1e-3 / ratio)}}
    run = card(model, "p p", 13600, "g g > G > e+ e-", scale=1000, cuts={"mass_min": 500, "mass_max": 1500})
    setup = Setup(run)
    table = setup.catalogue.table(setup.model["G"])
    widths = {abs(mode.products[0].pid): mode.width for mode in table.modes}
    assert table.width / 1000 == pytest.approx(ratio, rel=0.1, abs=0)
    pdf, log_tau = setup.collider.pdf, 2 * log(1000 / 13600)
    u, w = (np.array(np.polynomial.legendre.leggauss(48)) + np.array([[1], [0]])) / 2
    luminosity = (
        -log_tau * (w * pdf.xf(21, np.exp(log_tau * u), 1e3) * pdf.xf(21, np.exp(log_tau * (1 - u)), 1e3)).sum()
    )
    expected = 5 * pi**2 / 8 * widths[21] / 1000**3 * luminosity * widths[11] / table.width * PICOBARN
    assert bsmgen.cross_sections(run, 1e-3).cross_section_pb == pytest.approx(expected, rel=4e-3 + 3 * ratio, abs=0)
    events = Events(setup, 2000).check()
    offsets = abs(mass(events.of(11) + events.of(-11)) - 1000)
    assert agrees(offsets < table.width / 2, 0.5) if ratio > 1e-9 else np.median(offsets) < 1e-8


def test_unweighted_events_follow_the_weights():
    """The shares of the subprocesses and the tail of the mass. Equal shares would fail."""
    run = card(SM, "p p", 1960, "p p > t tbar QED=0", scale=200, **UNDECAYED)
    events = Events(run, 100_000).check()
    info = events.prepared.info
    for number, part in enumerate(info.subprocesses):
        share, error = part.cross_section_pb / info.cross_section_pb, part.error_pb / info.cross_section_pb
        assert agrees(events.batch.events["subprocess"] == number, share, error + 1e-5)
    tail = cross_section(SM, "p p", 1960, "p p > t tbar QED=0", scale=200, cuts={"mass_min": 500}, **UNDECAYED)
    assert agrees(mass(events.of(6) + events.of(-6)) > 500, tail / info.cross_section_pb, 1e-4)
    assert agrees(events.of(6)[:, 3], 0)
    assert events.batch.overweights < 100


def test_the_share_above_the_bounds_is_measured():
    """The weights are nearly flat. Once the bound is below them all, it is itself all that is sampled."""
    prepared = Setup(card(SM, "e- e+", 50, PHOTON_ONLY)).prepare()
    assert prepared.generator().generate(1, 5000).overweights == 0
    bounds = prepared.tables.hard.regions.bounds
    bounds[:] *= 0.5
    batch = prepared.generator().generate(1, 5000)
    share = overweight_entries(5000, batch.overweights, batch.excess)["share_above_bounds"]
    assert batch.overweights == 5000
    assert share == pytest.approx(1 - bounds.sum() / prepared.info.cross_section_pb, abs=0.002)


@pytest.mark.parametrize(
    "beams, energy, process, cut",
    [
        ("e- e+", 500, "e- e+ > e- e+", "cuts.pt_min or cuts.eta_max"),
        ("p p", 13600, "p p > j j", "cuts.pt_min"),
        ("p p", 13600, "p p > e+ e-", "cuts.mass_min"),
        ("p p", 13600, "p p > Z0 j", "cuts.pt_min"),
    ],
)
def test_a_divergent_process_is_refused_with_the_cut_that_it_needs(beams, energy, process, cut):
    with pytest.raises(InputError, match=f"diverges .* it needs {cut}"):
        cross_section(SM, beams, energy, process, **UNDECAYED)
    assert cross_section(SM, beams, energy, process, cuts={"pt_min": 50}, precision=0.01, **UNDECAYED) > 0


def test_graviton_pairs_get_a_warning(caplog):
    cross_section("rs", "e- e+", 2500, "e- e+ > G Z0", **UNDECAYED)
    assert not caplog.messages
    cross_section("rs", "e- e+", 2500, "e- e+ > G any", cuts={"pt_min": 50}, **UNDECAYED)
    assert "e- e+ > G G is incomplete" in caplog.text
