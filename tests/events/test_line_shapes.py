"""The dependence of line shapes on rates, and masses inside a collision. Each mean has a false-alarm rate of 7e-6."""

import numpy as np
import pytest

import bsmgen
from bsmgen.decays.line_shapes import running_width
from bsmgen.jobs.preparation import Setup
from support.events import Events, agrees, card, cosine, mass, seen_from, setup_of
from support.points import M_W

SM = {"name": "sm", "couplings": "tree"}


def limited_plan(model, mode):
    setup = setup_of(model, decays={"modes": [mode]})
    setup.decay_plan.limit_modes([])
    return setup.decay_plan, setup.model[mode.split()[0]]


@pytest.mark.parametrize(
    ("model", "mode", "rate"),
    [
        (SM, "Z0 > nu_e nu_ebar", lambda m: m**2),
        (SM | {"masses": {"h0": 400}}, "h0 > t tbar", lambda m: m**2 * np.maximum(1 - (345 / m) ** 2, 0) ** 1.5),
        (SM | {"masses": {"b": 1e-3}}, "t > b W+", lambda m: (m**2 - M_W**2) ** 2 * (1 + 2 * (M_W / m) ** 2)),
        ({"name": "rs", "couplings": "tree"}, "G > gamma gamma", lambda m: m**4),
    ],
)
def test_the_running_width_for_each_spin(model, mode, rate):
    plan, particle = limited_plan(model, mode)
    masses = particle.mass * np.array([0.6, 0.9, 1, 1.5])
    assert running_width(plan, particle, masses) == pytest.approx(rate(masses) / rate(particle.mass), rel=1e-6)


def test_z_pairs_have_the_masses_of_madevent():
    """Its central 98% are 74 to 112 GeV; a Breit-Wigner of fixed width gives 69 to 106."""
    events = Events(card(SM, "p p", 13600, "p p > Z0 Z0", decays={"modes": ["Z0 > e- e+"]}), 50_000)
    assert np.quantile(mass(events.of(23)), [0.01, 0.99]) == pytest.approx([74, 112], abs=2)


def test_a_threshold_gets_a_warning_whose_chain_runs(caplog):
    Setup(card(SM, "e- e+", 250, "e- e+ > W+ W-")).prepare()
    assert not caplog.messages
    Setup(card(SM, "e- e+", 162, "e- e+ > W+ W-")).prepare()
    (message,) = caplog.messages
    assert "above its threshold" in message
    (subprocess,) = Setup(card(SM, "e- e+", 162, message.split("'")[1])).subprocesses
    assert all(subprocess.decays)


def test_masses_drawn_under_a_resonance_keep_its_mass_and_the_helicity_bases():
    """The W is broad, so that the boosts are large. Its helicity fractions stay those at the poles."""
    model = SM | {"masses": {"b": 1e-3}, "widths": {"W+": 20, "t": 1e-3}}
    run = card(model, "e- e+", 420, "e- e+ > t tbar, t > W+ b", decays={"modes": ["W+ > e+ nu_e", "t > b W+"]})
    events, left = Events(run, 40_000).check(), 2 * M_W**2 / (172.5**2 + 2 * M_W**2)
    top, boson = events.of(6), events.of(24)
    assert abs(mass(top) - 172.5).max() < 0.02
    assert mass(boson).std() > 10
    flying = seen_from(top, boson)
    cos = cosine(seen_from(flying, seen_from(top, events.of(-11))), flying)
    assert agrees(cos, -left / 2)
    assert agrees(cos**2, (1 + left) / 5)


def test_the_cuts_hold_after_the_masses_are_drawn():
    run = card(
        SM, "e- e+", 500, "e- e+ > Z0 gamma gamma", cuts={"gamma": {"pt_min": 60}, "gamma gamma": {"mass_min": 200}}
    )
    events = Events(run, 3000).check()
    photons = events.momenta[(events.pid == 22) & (events.particles["parent"] == 2)]
    assert np.hypot(photons[:, 1], photons[:, 2]).min() >= 60
    assert mass(photons[::2] + photons[1::2]).min() >= 200
    assert mass(events.of(23)).std() > 3


def test_a_lone_resonance_takes_each_mode_by_its_rate_at_that_mass():
    """Below the threshold of top pairs, which is within its width, it can only decay to b quarks."""
    model = SM | {"masses": {"h0": 350}}
    run = card(
        model, "p p", 13600, "b bbar > h0", decays={"modes": ["h0 > t tbar", "h0 > b bbar"], "particles": ["h0"]}
    )
    events = Events(run, 20_000).check()
    masses, is_top = mass(events.of(25)), abs(events.pid[events.start + 5]) == 6
    (table,) = bsmgen.decay_tables(run, ["h0"])
    widths = {abs(mode.products[0].pid): mode.width for mode in table.modes if len(mode.products) == 2}
    odds = widths[6] / widths[5] * (np.maximum(1 - (345 / masses) ** 2, 0) / (1 - (345 / 350) ** 2)) ** 1.5
    assert (masses < 345).any()
    assert not is_top[masses < 345].any()
    assert agrees(is_top - odds / (1 + odds), 0, 0.002)
