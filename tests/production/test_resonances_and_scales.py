"""Named resonances, and the default scale. Each mean has a false-alarm rate of 7e-6."""

import numpy as np
import pytest

import bsmgen
from bsmgen.jobs.preparation import Setup
from support.events import Events, agrees, card, cross_section, direction, mass, seen_from

UNDECAYED = {"decays": {"particles": "none"}}
ZPRIME = {"name": "zprime", "parameters": {"zprime_mass": 1000}}


@pytest.mark.parametrize(("keys", "is_flat"), [({}, True), ({"scale": "mean_mt"}, False)])
def test_a_scalar_decays_isotropically_by_default(keys, is_flat):
    events = Events(card("sm", "p p", 13000, "g g > h0 > gamma gamma", **keys), 20_000)
    cosines = direction(seen_from(events.of(25), events.at(5)))[:, 2]
    assert agrees(abs(cosines), 0.5) == is_flat


def test_the_default_scale_is_chosen_for_each_subprocess():
    events = Events(card("sm", "p p", 13000, "p p > t tbar QED=0", "u dbar > W+ h0", **UNDECAYED), 5000)
    first, second, scales = events.at(4), events.at(5), events.batch.events["scale"]
    is_top = abs(events.pid[events.start + 4]) == 6
    mean_mt = sum(np.sqrt(p[:, 0] ** 2 - p[:, 3] ** 2) for p in (first, second)) / 2
    assert 0 < is_top.mean() < 1
    assert scales == pytest.approx(np.where(is_top, mean_mt, mass(first + second)))


def test_a_limit_on_its_modes_leaves_a_particle_as_a_propagator():
    process = ("sm", "e- e+", 500, "e- e+ > Z0 > Z0 h0")
    limited = cross_section(*process, decays={"modes": ["Z0 > mu- mu+"], "particles": ["Z0"]})
    (table,) = bsmgen.decay_tables({"model": "sm"}, ["Z0"])
    (to_muons,) = (mode.br for mode in table.modes if abs(mode.products[0].pid) == 13)
    assert limited == pytest.approx(to_muons * cross_section(*process), rel=1e-4)


def test_a_limit_on_its_modes_still_chooses_among_the_final_states_of_a_resonance():
    run = card("sm", "e- e+", 500, "e- e+ > Z0 > any any", decays={"modes": ["Z0 > mu- mu+"]})
    assert [set(part.outgoing) for part in bsmgen.cross_sections(run).processes] == [{13, -13}]


@pytest.mark.parametrize(
    ("cuts", "key"), [({"mass_min": 1500}, "mass_min"), ({"mass_max": 800}, "mass_max"), ({"pt_min": 600}, "pt_min")]
)
def test_a_cut_that_removes_a_resonance_gets_a_warning(caplog, cuts, key):
    cross_section(ZPRIME, "p p", 13600, "p p > Zp > e+ e-", cuts={"mass_min": 900}, precision=0.01)
    assert "removes" not in caplog.text
    cross_section(ZPRIME, "p p", 13600, "p p > Zp > e+ e-", cuts=cuts, precision=0.01)
    assert f"cuts.{key}: this cut removes the peak of Zp" in caplog.text


@pytest.mark.parametrize(
    ("process", "cuts", "warns"),
    [
        ("u ubar > Zp > e+ e-", {"e+ e-": {"mass_min": 1500}}, True),
        ("u ubar > Zp > e+ e-", {"e-": {"pt_min": 600}}, True),
        ("u ubar > Zp > e+ e- g", {"e+ e-": {"mass_max": 800}, "j": {"pt_min": 50}}, True),
        ("u ubar > Zp > e+ e- g", {"e-": {"pt_min": 600}, "j": {"pt_min": 50}}, False),
        ("u ubar > Zp > e+ e-", {"e+ e-": {"mass_min": 900}}, False),
    ],
)
def test_so_does_a_cut_on_named_particles(caplog, process, cuts, warns):
    _ = Setup(card(ZPRIME, "p p", 13600, process, cuts=cuts)).hard_plan
    assert ("cuts: this cut removes the peak of Zp" in caplog.text) == warns


@pytest.mark.parametrize("polarisation", [0, -1])
def test_an_unpolarised_neutrino_beam_gets_a_warning(caplog, polarisation):
    _ = Setup(card("sm", "nu_mu e-", 100, "nu_mu e- > mu- nu_e", polarisation=[polarisation, 0])).collider
    assert ("a real beam has the polarisation -1" in caplog.text) == (not polarisation)


def test_a_resonance_of_absurd_mass_is_refused():
    with pytest.raises(bsmgen.InputError, match=r"Zp has a mass of 1e\+25 GeV, which is far beyond"):
        cross_section({"name": "zprime", "parameters": {"zprime_mass": 1e25}}, "p p", 13600, "p p > Zp > e+ e-")


def test_the_factor_that_limited_modes_cost_is_printed(caplog):
    caplog.set_level("INFO")
    process = ("sm", "e- e+", 500, "e- e+ > t tbar")
    factor = cross_section(*process, decays={"modes": ["W+ > e+ nu_e"]}) / cross_section(*process)
    assert f"multiplies the cross section by {factor:.3g} " in caplog.text


@pytest.mark.parametrize("energy", [1e4, 1e12])
def test_a_heavy_exchange_is_finite_at_any_energy(energy):
    """Combridge, Nucl. Phys. B 151 (1979) 429."""
    rho = (2 * 172.5 / energy) ** 2
    beta = np.sqrt(1 - rho)
    shape = (1 + rho + rho**2 / 16) * np.log((1 + beta) ** 2 / rho) - beta * (7 / 4 + 31 * rho / 16)
    expected = np.pi * 0.118**2 / (3 * energy**2) * shape * 0.3893793721e9
    found = cross_section({"name": "sm", "couplings": "tree"}, "g g", energy, "g g > t tbar QED=0", **UNDECAYED)
    assert found == pytest.approx(expected, rel=4e-3, abs=0)


def test_a_resonance_that_decays_to_jets_has_a_scale_when_it_is_merged():
    lines = ("u ubar > Zp > b bbar", "u ubar > Zp > b bbar g")
    run = card(ZPRIME, "p p", 13600, *lines, shower={"merging_scale": 100}, cuts={"mass_min": 800}, **UNDECAYED)
    without_jet, with_jet = (part.cross_section_pb for part in bsmgen.cross_sections(run, 0.02).processes)
    assert 0.05 < with_jet / without_jet < 1
