"""Many particles at the edges: thresholds, very high energies, collinear limits and extreme widths."""

import numpy as np
import pytest

import bsmgen
from bsmgen.events.batch import EXCESS_UNIT
from bsmgen.jobs.preparation import Setup
from support.events import Events, card, cosine, mass, rate, same

SM = {"name": "sm", "couplings": "tree"}
UNDECAYED = {"decays": {"particles": "none"}}


def test_three_bodies_rise_from_their_threshold_as_the_square_of_the_spare_energy():
    model, threshold = {**SM, "masses": {"t": 175, "h0": 125}}, 475
    near, nearer = (
        rate(model, "e- e+", threshold + gap, "e- e+ > t tbar h0", **UNDECAYED) / gap**2 for gap in (1e-2, 1e-6)
    )
    assert same(near, nearer)
    Events(card(model, "e- e+", threshold + 1e-6, "e- e+ > t tbar h0"), 200).check()


def test_a_collinear_pair_at_its_cut_has_the_logarithm_of_the_splitting_function():
    """Each factor of ten in the least mass of the electron pair adds the same cross section."""
    model = {**SM, "widths": {"Z0": 2.5}}

    def above(least):
        cuts = {"e- e+": {"mass_min": least, "mass_max": 10 * least}, "gamma": {"eta_max": 1}}
        cuts["gamma lepton"] = {"mass_min": 100}
        return card(model, "mu- mu+", 1000, "mu- mu+ > gamma e- e+", cuts=cuts, **UNDECAYED)

    rates = [bsmgen.cross_sections(above(least), 0.005) for least in (1e-3, 1e-1)]
    assert same(*([result.cross_section_pb, result.error_pb] for result in rates))
    events = Events(above(1e-3), 1000).check()
    assert 0.999e-3 < mass(events.of(11) + events.of(-11)).min() < 1.05e-3
    assert cosine(events.of(11), events.of(-11)).min() > 0.99


@pytest.mark.parametrize("share", [1e-20, 1e-10, 1e-3])
def test_a_narrow_chain_is_production_times_branching_ratio(share):
    (table,) = bsmgen.decay_tables({"model": SM}, ["Z0"])
    partial = next(mode.width for mode in table.modes if {p.name for p in mode.products} == {"mu-", "mu+"})
    width = share * table.particle.mass
    model, in_window = {**SM, "widths": {"Z0": width}}, 2 / np.pi * np.arctan(30)
    chain = rate(model, "e- e+", 500, "e- e+ > Z0 h0, Z0 > mu- mu+", **UNDECAYED)
    assert same(chain, rate(model, "e- e+", 500, "e- e+ > Z0 h0", **UNDECAYED) * partial / width * in_window)


def test_a_chain_with_a_width_of_a_third_is_its_resonant_diagram():
    model = {**SM, "widths": {"Z0": 30}}
    chain = rate(model, "e- e+", 500, "e- e+ > Z0 h0, Z0 > nu_mu nu_mubar", **UNDECAYED)
    assert same(chain, rate(model, "e- e+", 500, "e- e+ > nu_mu nu_mubar h0", **UNDECAYED))


def test_fusion_at_100_tev_follows_the_logarithm_of_the_effective_w_approximation():
    """Far above the Higgs mass the cross section rises by G_F^3 m_W^4 / (4 sqrt(2) pi^3) for each unit of ln s."""
    model = Setup(card(SM, "mu- mu+", 1e5, "mu- mu+ > nu_mu nu_mubar h0")).model
    w, z = model["W+"].mass, model["Z0"].mass
    fermi = np.pi * model.alpha_em / (np.sqrt(2) * w**2 * (1 - w**2 / z**2))
    slope = fermi**3 * w**4 / (4 * np.sqrt(2) * np.pi**3) * 0.3893793721e9
    low, high = (rate(SM, "mu- mu+", energy, "mu- mu+ > nu_mu nu_mubar h0", **UNDECAYED) for energy in (1e4, 1e5))
    assert same(high, low + np.array([slope * np.log(100), 0]))


@pytest.mark.slow
def test_six_particles_through_two_tops_are_their_chain():
    keys = {"decays": {"particles": "none", "window": 50}, "precision": 0.01}
    chain = "e- e+ > t tbar, t > b mu+ nu_mu, tbar > bbar tau- nu_taubar"
    whole = "e- e+ > t tbar > b mu+ nu_mu bbar tau- nu_taubar QCD=0"
    assert same(rate(SM, "e- e+", 500, chain, **keys), rate(SM, "e- e+", 500, whole, **keys))


@pytest.mark.slow
def test_each_of_a_million_events_with_four_particles_at_100_tev():
    cuts = {"j": {"pt_min": 20}, "j j": {"delta_r_min": 0.1}}
    setup = Setup(card(SM, "p p", 1e5, "u u > W+ W+ d d QCD=0", cuts=cuts))
    prepared, block, excess = setup.prepare(), 20_000, 0
    for first in range(1, 10**6, block):
        events = Events(setup, block, first, prepared).check()
        excess += events.batch.excess
    assert excess * EXCESS_UNIT / 10**6 < 0.005


@pytest.mark.parametrize(
    "beams, energy, process, warns", [("p p", 13600, "u ubar", True), ("e- e+", 91, "e- e+", False)]
)
def test_a_broad_lone_resonance_gets_a_warning_where_it_is_made_at_its_pole(caplog, beams, energy, process, warns):
    Setup(card({**SM, "widths": {"Z0": 20}}, beams, energy, f"{process} > Z0")).prepare(0.02)
    assert ("the width of Z0 is 22% of its mass" in caplog.text) == warns


def test_widths_far_above_the_masses_get_warnings_and_do_not_stall_the_run(caplog):
    model = {"name": "sm", "widths": {"Z0": 1e6, "t": 1e6, "W+": 1e6}}
    Events(card(model, "e- e+", 500, "e- e+ > t tbar, t > W+ b, tbar > W- bbar"), 100).check()
    assert "the width of t is above its mass" in caplog.text
    assert "the width of W+ is 1.2e+04 of its mass" in caplog.text


@pytest.mark.parametrize(
    "mass, cuts, cause", [(0.5, {}, "cannot make a lone Zp below 1 GeV"), (500, {"pt_min": 20}, "no transverse mom")]
)
def test_a_lone_particle_that_cannot_be_made_says_why(mass, cuts, cause):
    with pytest.raises(bsmgen.InputError, match=cause):
        rate({"name": "zprime", "masses": {"Zp": mass}}, "p p", 13600, "p p > Zp", cuts=cuts, **UNDECAYED)


@pytest.mark.parametrize("mass, warns", [(346, True), (600, False)])
def test_a_mode_that_has_only_just_opened_gets_a_warning(caplog, mass, warns):
    model = {"name": "zprime", "masses": {"Zp": mass}}
    rate(model, "p p", 13600, "u ubar > Zp", decays={"modes": ["Zp > t tbar"]}, precision=0.1)
    assert ("as in 'u ubar > Zp, Zp > t tbar'" in caplog.text) == warns
