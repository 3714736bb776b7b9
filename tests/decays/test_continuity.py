"""Widths and shares are continuous in every mass and coupling.

Each sweep has a fixed seed. A step of 1e-10 changes no true rate by 0.5%, and the integrals are good to 0.3% each, so
the tolerance of 2% is 4.7 standard errors of a difference: a false alarm has a chance below 1e-5 for each comparison.
"""

import numpy as np
import pytest

from support.decay_tables import hand_written, near, ratios_of, simplified, table_of, widths_of

PION, TAU, BOTTOM, W, Z, TOP = 0.13957, 1.77686, 4.7796, 80.379, 91.1876, 172.5
HADRONIC = (PION, 2 * PION, 3 * PION, 0.4937, 0.9874, 1.05, 1.5, TAU, 1.968, 2.0, 2.984, 3.74)


def above(light, heavy):
    return lambda gap: simplified({heavy: 300 + gap, light: 300})


def of_mass(name, **parameters):
    return lambda mass: hand_written(name, mass=mass, **parameters)


# The model as a function of a mass, the particle, and the masses at which a mode opens or a rule changes.
SWEEPS = {
    "chargino": (above("~chi_10", "~chi_1+"), "~chi_1+", (*HADRONIC, W)),
    "stau": (above("~chi_10", "~tau_1-"), "~tau_1-", HADRONIC[:7]),
    "stop": (above("~chi_10", "~t_1"), "~t_1", (*(BOTTOM + gap for gap in (PION, TAU, 2, W, 1.25 * W)), TOP)),
    "Higgs": (lambda mass: {"name": "sm", "masses": {"h0": mass}}, "h0", (10.558, W, Z, 2 * W, 2 * Z, 2 * TOP)),
    "dark photon": (of_mass("dark_photon"), "X", (*HADRONIC, 10.558)),
    "dark fermion": (lambda gap: hand_written("dark_photon", gap=gap), "chi2", HADRONIC),
    "heavy neutrino": (of_mass("heavy_neutrino"), "X", (0.135, PION + 0.10566, TAU, 2, 2.1057, W + 0.10566, Z)),
    "scalar": (of_mass("light_scalar", odd=1e-6, even=1e-7), "X", (*HADRONIC, 10.558)),
}


def assert_alike(first, second):
    assert second.width == near(first.width, 0.02)
    before, after = ratios_of(first), ratios_of(second)
    for products in before.keys() | after.keys():
        assert after.get(products, 0) == pytest.approx(before.get(products, 0), rel=0.02, abs=2e-3), products


def assert_continuous_at(name, masses):
    model_at, particle, _ = SWEEPS[name]
    for mass in map(float, masses):
        step = 1e-10 * min(mass, 1)
        assert_alike(table_of(model_at(mass - step), particle), table_of(model_at(mass + step), particle))


@pytest.mark.parametrize("name", SWEEPS)
def test_a_table_is_continuous_across_a_threshold_drawn_at_random(name):
    assert_continuous_at(name, np.random.default_rng(len(name)).choice(SWEEPS[name][2], 1))


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_a_table_is_continuous_across_every_threshold_and_between_them(name):
    thresholds = SWEEPS[name][2]
    between = np.exp(np.random.default_rng(11).uniform(np.log(min(thresholds)), np.log(max(thresholds)), 2))
    assert_continuous_at(name, [*thresholds, *between])


@pytest.mark.parametrize("particle, mode", [("h0", "Zd e- e+"), ("S", "Zd e- e+"), ("F", "mu- mu- mu+ mu+")])
def test_a_weak_short_decay_hides_no_longer_one(particle, mode):
    couplings = np.random.default_rng(5).uniform(1, 10, 2) * [-1e-13, 1e-11]
    without = table_of(hand_written("weak_shortcuts"), particle)
    assert mode in widths_of(without)
    for coupling in couplings.tolist():
        table = table_of(hand_written("weak_shortcuts", weak=coupling), particle)
        assert_alike(without, table)
        assert widths_of(table)[mode] == near(widths_of(without)[mode], 0.03)


@pytest.mark.parametrize("coupling", [0, 1e-9, 1])
def test_the_tail_of_a_closed_z_stays_beside_an_open_pair(coupling):
    widths = widths_of(table_of(hand_written("weak_shortcuts", weak=coupling), "h0"))
    assert widths["Zd e- e+"] == near(7.82e-8, 0.02)


def test_diagrams_that_are_not_gauge_invariant_never_make_a_mode():
    """Alone, the contact vertex of a graviton and three gauge bosons would grow as (E / m)^6."""
    table = table_of({"name": "rs", "parameters": {"graviton_mass": 1e4, "lambda": 1e9}}, "G")
    assert sum(mode.br for mode in table.modes if len(mode.products) > 2) < 0.01


@pytest.mark.parametrize("mass", [1e9, 1e20])
def test_an_absurd_mass_has_a_table_of_two_bodies(mass):
    table = table_of({"name": "mssm", "slha": "sps1a.slha", "masses": {"~t_1": mass}}, "~t_1")
    assert {len(mode.products) for mode in table.modes} == {2}
