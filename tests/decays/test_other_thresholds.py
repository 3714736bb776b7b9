"""The rules for light states and virtual particles, at other masses and spins than those that they were written for."""

from math import pi

import pytest

from support.decay_tables import near, ratios_of, simplified, table_of, widths_of

G_F, PION_CONSTANT = 1.16638e-5, 0.1304


def test_a_smuon_below_the_muon_decays_through_it_with_the_eighth_power_of_the_gap():
    near_gap, far_gap = (table_of(simplified({"~mu_R-": 150 + gap, "~chi_10": 150}), "~mu_R-") for gap in (0.01, 0.02))
    assert list(widths_of(far_gap)) == ["~chi_10 e- nu_ebar nu_mu"]
    assert far_gap.width / near_gap.width == near(2**8, 0.08)


def test_a_graviton_below_two_pions_has_only_photons_and_leptons():
    """Two photons have twice the width of a charged lepton, and four times that of a neutrino."""
    expected = {"gamma gamma": 4 / 9, "e- e+": 2 / 9} | {f"nu_{f} nu_{f}bar": 1 / 9 for f in ("e", "mu", "tau")}
    assert ratios_of(table_of({"name": "rs", "masses": {"G": 0.2}}, "G")) == pytest.approx(expected, rel=1e-3)


def test_a_light_z_prime_makes_pions_and_no_quarks():
    table = table_of({"name": "zprime", "masses": {"Zp": 0.6}, "parameters": {"coupling": 1e-4}}, "Zp")
    assert "pi- pi+" in widths_of(table)
    assert all(product.colour == 1 for mode in table.modes for product in mode.products)


def test_a_neutral_higgsino_makes_a_pion_by_its_decay_constant():
    """The width is G_F^2 f^2 gap^2 p / (2 pi), with p the pion's momentum."""
    model = simplified({"~chi_20": 200.5, "~chi_1+": 200.3, "~chi_10": 200}, mixing="higgsino")
    expected = (G_F * PION_CONSTANT * 0.5) ** 2 * (0.5**2 - 0.135**2) ** 0.5 / (2 * pi)
    assert widths_of(table_of(model, "~chi_20"))["~chi_10 pi0"] == near(expected, 0.03)
