"""Events at the edges of the kinematics: no NaN, no hang and no broken conservation."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bsmgen
from bsmgen.jobs.preparation import Setup
from support.events import Events, card, cross_section

SPS1A = {"name": "mssm", "slha": "sps1a.slha"}
LEPTONIC = {"modes": ["t > b W+", "W+ > tau+ nu_tau"]}


@pytest.mark.parametrize("energy", [345 * (1 + 1e-13), 345 * (1 + 1e-8), 346, 1e5, [1e5, 0.3]])
def test_from_threshold_to_100_tev(energy):
    Events(card("sm", "e- e+", energy, "e- e+ > t tbar", decays=LEPTONIC), 2000).check()


def test_along_the_beam_axis():
    events = Events(card("sm", "e- e+", 1e5, "e- e+ > W+ W-"), 5000).check()
    assert (abs(events.of(24)[:, 1:3]).max(axis=1) < 1e-3 * 5e4).any()


def test_protons_at_100_tev_and_just_above_threshold():
    for energy in (1e5, 400):
        Events(card("sm", "p p", energy, "p p > t tbar", "p p > W+ W-", "p p > W+ Z0"), 2000).check()


def test_a_fixed_target():
    Events(card("sm", "mu+ e-", [1e8, 0.000511], "mu+ e- > mu+ e-", cuts={"pt_min": 1}), 500).check()


@pytest.mark.parametrize("ratio", [1e-20, 1e-12, 1e-6, 1 / 3])
def test_widths_from_nothing_to_a_third_of_the_mass(ratio):
    model = {"name": "sm", "widths": {"t": 172.5 * ratio, "W+": 80 * ratio, "Z0": 91 * ratio}}
    Events(card(model, "e- e+", 400, "e- e+ > t tbar", "e- e+ > Z0 h0"), 2000).check()


@pytest.mark.parametrize("gap", [0, 1e-9, 1e-3])
def test_degenerate_masses(gap):
    """The selectron is all but at rest in the decay of the neutralino, and the lightest neutralino in its own."""
    masses = {"~chi_10": 100, "~e_R-": 100.000511 + gap, "~chi_20": 100.001022 + 2 * gap}
    run = card(SPS1A | {"masses": masses}, "e- e+", 500, "e- e+ > ~chi_20 ~chi_20", "e- e+ > ~e_R- ~e_R+")
    Events(run, 1000).check()


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(1e-9, 1e3), st.floats(90, 3000), st.sampled_from([-1, 0, 0.3]), st.floats(1, 30))
def test_any_energy_mass_and_boost(excess, top, polarisation, boost):
    half = top * (1 + excess)
    model, energies = {"name": "sm", "couplings": "tree", "masses": {"t": top}}, [half * boost, half / boost]
    Events(
        card(model, "e- e+", energies, "e- e+ > t tbar", polarisation=[polarisation, 0], decays=LEPTONIC), 200
    ).check()


def test_an_event_depends_on_its_number_alone():
    generator = Setup(card("sm", "p p", 13600, "p p > t tbar")).prepare().generator()
    whole, part = generator.generate(1, 100), generator.generate(61, 40)
    assert (whole.particles[whole.events["start"][60] :] == part.particles).all()


@pytest.mark.slow
def test_ten_million_events_of_the_main_card():
    setup = Setup(bsmgen.load_card("sps1a"))
    prepared, excess = setup.prepare(), 0.0
    for first in range(1, 10**7, 5000):
        excess += Events(setup, 5000, first, prepared).check().batch.events["excess"].sum()
    assert excess < 10**7 * 1e-3


def test_a_broad_particle_gets_one_warning(caplog):
    Setup(
        card({"name": "sm", "widths": {"t": 50}}, "e- e+", 1000, "e- e+ > t tbar", decays={"particles": ["t"]})
    ).prepare()
    (message,) = caplog.messages
    assert "the width of t is 29% of its mass" in message
    assert message.endswith("as in 'e- e+ > t tbar, t > W+ b, tbar > W- bbar'")


def test_a_scalar_too_light_to_resolve_is_as_good_as_a_light_one():
    light, lighter = (
        cross_section({"name": "sm", "masses": {"h0": mass}}, "e- e+", 91, "e- e+ > mu- mu+") for mass in (1e-3, 1e-30)
    )
    assert lighter == pytest.approx(light, rel=2e-3)


@pytest.mark.parametrize(
    "model, decays, cause",
    [
        ({"name": "rs", "parameters": {"lambda": 1e-60}}, {}, "overflows"),
        ("rs", {"particles": ["gamma"]}, "always final"),
    ],
)
def test_what_cannot_be_computed_is_bad_input(model, decays, cause):
    with pytest.raises(bsmgen.InputError, match=cause):
        cross_section(model, "e- e+", 500, "e- e+ > mu- mu+", decays=decays)
