"""Quarks and gluons need the mass of hadrons, and vector bosons with little mass make mesons."""

from math import pi, sqrt

import numpy as np
import pytest

from bsmgen.decays.table import codes
from support.decay_tables import hand_written, near, ratios_of, simplified, table_of, widths_of, with_file
from support.events import Events, card, mass, setup_of

G_F, PION, MUON, PION_CONSTANT = 1.16638e-5, 0.13957, 0.10566, 0.1304
ALPHA = 1 / 137.036


def is_coloured(table):
    return any(product.colour != 1 for mode in table.modes for product in mode.products)


def stau(gap):
    """A right stau above a bino."""
    return simplified({"~tau_1-": 300 + gap, "~chi_10": 300})


@pytest.mark.parametrize("gap, length, to_pion", [(0.1, 8.3e14, 0), (0.2, 4.8e11, 0.85), (0.5, 1.8e8, 0.85)])
def test_a_virtual_tau_decays_as_the_real_one(gap, length, to_pion):
    """The figures are closed forms of a virtual tau, without two pions."""
    table = table_of(stau(gap), "~tau_1-")
    assert not is_coloured(table)
    assert table.lifetime_mm == near(length, 0.04)
    assert ratios_of(table).get("~chi_10 nu_tau pi-", 0) == near(to_pion, 0.02)


def test_a_listed_mode_with_a_closed_tau_has_the_computed_shares():
    setup = setup_of(stau(0.5), decays={"branching_ratios": {"~tau_1- > ~chi_10 tau-": 1}})
    options = setup.decay_plan.options(setup.model["~tau_1+"])
    shares = {codes(route.products): weight for route, weight in options if weight > 1e-6}
    computed = {codes(mode.products): mode.br for mode in table_of(stau(0.5), "~tau_1+").modes}
    assert shares == pytest.approx(computed, rel=0.02)


def test_a_light_dark_photon_has_only_electrons():
    table = table_of(hand_written("dark_photon", mass=0.1), "X")
    assert list(widths_of(table)) == ["e- e+"]
    assert table.lifetime_mm == near(7.83, 0.01)


@pytest.mark.parametrize(
    "pole, products, to_electrons, to_these",
    [
        (0.775, "pi- pi+", 4.72e-5, 1),
        (0.78266, "pi- pi+ pi0", 7.38e-5, 0.892),
        (1.01946, "K- K+", 2.98e-4, 0.491),
        (1.01946, "K_L0 K_S0", 2.98e-4, 0.339),
    ],
)
def test_a_dark_photon_follows_the_measured_peaks_of_r(pole, products, to_electrons, to_these):
    """At the peak of a vector meson R is 9 B(ee) B(products) / alpha^2."""
    widths = widths_of(table_of(hand_written("dark_photon", mass=pole), "X"))
    assert widths[products] / widths["e- e+"] == near(9 * to_electrons * to_these / ALPHA**2, 0.06)


def test_a_virtual_dark_photon_has_the_hadrons_of_a_real_one():
    """Its spectrum of electrons, weighted by the real boson's R at each mass, gives the rate to two pions."""
    model = hand_written("dark_photon", gap=0.7)
    masses = np.linspace(2 * PION, 0.7, 14)[1:-1]
    real = [widths_of(table_of(hand_written("dark_photon", mass=float(m)), "X")) for m in masses]
    ratio = np.array([widths["pi- pi+"] / widths["e- e+"] for widths in real])
    # A heavy fermion's vector current gives (gap^2 - m^2)^(3/2) for each m^2, whose integral is 2 gap^5 / 5.
    expected = (ratio * (0.7**2 - masses**2) ** 1.5 * 2 * masses).sum() * (masses[1] - masses[0]) / (0.4 * 0.7**5)
    widths = widths_of(table_of(model, "chi2"))
    assert widths["chi1 pi- pi+"] / widths["chi1 e- e+"] == near(expected, 0.04)


def test_a_virtual_dark_photon_makes_the_omega_of_its_measured_width():
    """A narrow peak adds 9 pi M Gamma(ee) / alpha^2 to the integral of R over m^2."""
    widths, pole = widths_of(table_of(hand_written("dark_photon", gap=1.5), "chi2")), 0.78266
    area = 9 * pi * pole * 0.64e-6 / ALPHA**2
    expected = area * (1.5**2 - pole**2) ** 1.5 / (0.4 * 1.5**5)
    assert widths["chi1 omega"] / widths["chi1 e- e+"] == near(expected, 0.05)


def test_a_heavy_neutrino_decays_to_pions_by_their_decay_constant():
    widths = widths_of(table_of(hand_written("heavy_neutrino", mass=0.5), "X"))
    x, y = (MUON / 0.5) ** 2, (PION / 0.5) ** 2
    unit = 1e-6 * G_F**2 * (0.974 * PION_CONSTANT) ** 2 * 0.5**3 / (16 * pi)
    momentum = sqrt((1 - x - y) ** 2 - 4 * x * y)
    assert widths["mu- pi+"] == widths["mu+ pi-"] == near(unit * ((1 - x) ** 2 - y * (1 + x)) * momentum, 0.04)
    assert widths["nu_mu pi0"] == near(unit / 0.974**2 / 2 * (1 - (0.135 / 0.5) ** 2) ** 2, 0.04)


@pytest.mark.parametrize(
    "coupling, products, threshold",
    [("odd", "g g", 3 * PION), ("even", "u ubar", 2 * PION), ("even", "s sbar", 0.9874), ("even", "b bbar", 10.558)],
)
def test_a_spinless_particle_needs_its_lightest_hadrons(coupling, products, threshold):
    below, above = (
        widths_of(table_of(hand_written("light_scalar", mass=threshold + step, **{coupling: 1e-6}), "X"))
        for step in (-1e-3, 0.02)
    )
    assert products not in below
    assert products in above


@pytest.mark.parametrize("scalar_mass, warns", [(0.2, False), (1, True), (3, False)])
def test_a_rate_of_light_gluons_is_called_an_estimate(scalar_mass, warns, caplog):
    table_of(hand_written("light_scalar", mass=scalar_mass, odd=1e-6), "X")
    assert ("quark-level estimate" in caplog.text) == warns


def test_a_four_body_stop_makes_mesons_beside_its_bottom_quark():
    bottom = setup_of("sm").model["b"].mass
    model = simplified({"~t_1": 301 + bottom, "~chi_10": 300})
    ratios = ratios_of(table_of(model, "~t_1"))
    assert "~chi_10 b pi+" in ratios
    assert not any("dbar" in products or "sbar" in products for products in ratios)


def test_no_pair_of_quarks_in_an_event_is_lighter_than_its_lightest_meson():
    model = simplified({"~chi_1+": 302.3, "~chi_10": 300})
    events = Events(card(model, "e- e+", 1000, "e- e+ > ~chi_1+ ~chi_1-"), 3000).check()
    for quark, antiquark, meson in ((2, -1, PION), (4, -3, 1.968)):
        pairs = mass(events.of(quark, 1000024) + events.of(antiquark, 1000024))
        assert pairs.min() > meson - 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    "model, beams, process",
    [
        (stau(1.5), "e- e+", "e- e+ > ~tau_1- ~tau_1+"),
        (hand_written("dark_photon", mass=0.78), "e- e+", "e- e+ > X gamma"),
        (hand_written("dark_photon", gap=1.5), "e- e+", "e- e+ > chi1 chi2"),
        (hand_written("heavy_neutrino", mass=1.9), "e- e+", "e- e+ > X nu_mu"),
    ],
)
def test_meson_modes_give_events(model, beams, process):
    events = Events(card(model, beams, 700, process, cuts={"pt_min": 10}), 500).check()
    assert len(events.rows(211)) > 50


def test_a_row_of_quarks_below_the_pion_is_impossible(tmp_path, caplog):
    text = "BLOCK MASS\n 1000022 300\n 1000024 300.1\nDECAY 1000024 1e-15\n 1 3 1000022 2 -1"
    table = table_of(with_file(tmp_path, text), "~chi_1+")
    assert list(widths_of(table)) == ["~chi_10 e+ nu_e"]
    assert "lightest hadrons" in caplog.text
