"""Spin correlations against closed forms. Each mean has a false-alarm rate of 7e-6, and fails without them."""

from math import sqrt

import numpy as np
import pytest

from support.events import Events, agrees, card, cosine, direction, mass, seen_from
from support.points import M_W, M_Z, mssm_blocks, write_slha

SM = {"name": "sm", "couplings": "tree"}
correlated = pytest.mark.parametrize("correlations", [True, False])


def decays(correlations, *modes, **keys):
    return {"modes": list(modes), "off_shell": False, "spin_correlations": correlations} | keys


def decay_cosine(events, rows):
    """Of each particle in its parent's frame, from the parent's line of flight in the grandparent's."""
    parent, grandparent = events.momenta[events.parent[rows]], events.momenta[events.parent[events.parent[rows]]]
    flying = seen_from(grandparent, parent)
    return cosine(seen_from(flying, seen_from(grandparent, events.momenta[rows])), flying)


@correlated
def test_the_helicity_of_the_w_in_top_decay(correlations):
    model = SM | {"masses": {"b": 1e-3}}
    run = card(model, "e- e+", 500, "e- e+ > t tbar", decays=decays(correlations, "t > b W+", "W+ > e+ nu_e"))
    events, left = Events(run, 20_000).check(), 2 * M_W**2 / (172.5**2 + 2 * M_W**2)
    for lepton in (11, -11):
        cos = decay_cosine(events, events.rows(lepton))
        assert agrees(cos, -left / 2) == correlations
        assert agrees(cos**2, (1 + left) / 5) == correlations


@correlated
@pytest.mark.parametrize("beams, trace", [("g g", -3), ("u ubar", 1)])
def test_top_pairs_at_threshold_are_a_singlet_or_a_triplet(correlations, beams, trace):
    """The leptons analyse the spins fully, so the mean cosine between them is -trace / 9."""
    run = card(SM, beams, 345.01, f"{beams} > t tbar", decays=decays(correlations, "t > b W+", "W+ > e+ nu_e"))
    events = Events(run, 20_000).check()
    leptons = (seen_from(events.of(6 * sign), events.of(-11 * sign)) for sign in (1, -1))
    assert agrees(cosine(*leptons), -trace / 9) == correlations


@correlated
def test_twins_that_decay_differently_each_keep_their_own_spin(correlations):
    """A heavy scalar gives two longitudinal Z bosons, apart from the transverse share 2 / (2 + x^2)."""
    model = SM | {"masses": {"h0": 220}}
    modes = decays(correlations, "Z0 > e- e+", "Z0 > nu_e nu_ebar")
    events = Events(card(model, "b bbar", 220, "b bbar > h0 > Z0 Z0", decays=modes), 60_000).check()
    transverse = 2 / (2 + (220**2 / (2 * M_Z**2) - 1) ** 2)
    electrons, neutrinos = events.rows(11), events.rows(12)
    mixed = np.intersect1d(events.event[electrons], events.event[neutrinos])
    first, second = (decay_cosine(events, rows[np.isin(events.event[rows], mixed)]) for rows in (electrons, neutrinos))
    vector = 4 * (1 - (M_W / M_Z) ** 2) - 1
    analysing = 2 * abs(vector) / (1 + vector**2)
    assert agrees(first**2, (1 + transverse) / 5) == agrees(second**2, (1 + transverse) / 5) == correlations
    assert agrees(first * second, correlations * transverse * analysing / 4)


@correlated
@pytest.mark.parametrize("higgs, sign", [("H0", 1), ("A0", -1)])
def test_the_planes_of_two_tau_decays_tell_the_parity(correlations, higgs, sign, tmp_path):
    """1 -+ (pi^2 / 16) cos(phi) between the planes (Kraemer, Kuehn, Stong and Zerwas, hep-ph/9404280)."""
    model = {"name": "mssm", "slha": str(write_slha(tmp_path / "a.slha", mssm_blocks())), "couplings": "tree"}
    run = card(model, "b bbar", 720, f"b bbar > {higgs} > tau- tau+", decays=decays(correlations, "15 > 16 -211"))
    events = Events(run, 10_000).check()
    axis = direction(events.of(15))
    planes = [np.cross(axis, events.of(pion)[:, 1:]) for pion in (211, -211)]
    cos_phi = cosine(*(np.pad(plane, ((0, 0), (1, 0))) for plane in planes))
    assert agrees(cos_phi, -sign * np.pi**2 / 32) == correlations


@correlated
def test_a_squark_cascade_has_the_charge_asymmetry_of_barr(correlations, tmp_path):
    """m^2(q l) over its end point is distributed as 2x for the near positron, and 2(1 - x) for the near electron."""
    model = {"name": "mssm", "slha": str(write_slha(tmp_path / "a.slha", mssm_blocks())), "couplings": "tree"}
    modes = decays(correlations, "~u_L > u ~chi_20", "~chi_20 > ~e_R- e+", "~chi_20 > ~e_R+ e-")
    modes["particles"] = ["~u_L", "~chi_20"]
    events = Events(card(model, "u u", 1500, "u u > ~u_L ~u_R", decays=modes), 10_000).check()
    squark, neutralino, slepton = (events.setup.model[name].mass for name in ("~u_L", "~chi_20", "~e_R-"))
    end = sqrt((squark**2 - neutralino**2) * (neutralino**2 - slepton**2)) / neutralino
    for lepton, mean in ((-11, 2 / 3), (11, 1 / 3)):
        rows = events.rows(lepton)
        x = (mass(events.momenta[rows] + events.of(2)[events.event[rows]]) / end) ** 2
        assert agrees(x, mean) == correlations


@pytest.mark.parametrize("beams, shape", [("g g", [1, 0, 0, 0, -1]), ("u ubar", [1, 0, -3, 0, 4])])
def test_a_graviton_shows_its_spin(beams, shape):
    run = card({"name": "rs", "couplings": "tree"}, beams, 1000, f"{beams} > G > e- e+")
    cos, density = direction(Events(run, 20_000).check().of(11))[:, 2], np.polynomial.Polynomial(shape)
    assert agrees(cos**2, (density * [0, 0, 1]).integ()(1) / density.integ()(1))
    assert not agrees(cos**2, 1 / 3)


def test_an_undecayed_tau_carries_its_helicity():
    run = card(SM, "u dbar", 500, "u dbar > tau+ nu_tau", decays={"particles": "none"})
    events = Events(run, 1000).check()
    assert (events.particles["helicity"][events.rows(-15)] == 1).mean() > 0.99
