"""Branching ratios, widths and lifetimes that a card sets. Each mean has a false-alarm rate of 7e-6."""

import logging
import re

import numpy as np
import pytest

from bsmgen import InputError
from bsmgen.api.decay_report import run_reports
from bsmgen.decays.computed import ComputedTables
from bsmgen.decays.notices import report_decays
from bsmgen.model.particle import HBAR_C
from support.decay_tables import hand_written, near, ratios_of, simplified, table_of, with_file
from support.events import Events, agrees, card, cross_section, mass, setup_of

STOPS = {"~t_1": 1000, "~chi_1+": 500, "~chi_10": 200}
STOP_RATIOS = {"~t_1 > t ~chi_10": 0.7, "~t_1 > b ~chi_1+": 0.3}
GLUINO = simplified({"~g": 1500, "~chi_10": 100})
WINO = "BLOCK MASS\n 1000022 600\n 1000024 600.16\nDECAY 1000024 6.582e-17"


def with_ratios(ratios):
    return {"decays": {"branching_ratios": ratios}}


@pytest.fixture
def no_tables(monkeypatch):
    monkeypatch.setattr(ComputedTables, "table", lambda self, parent: pytest.fail(f"{parent} got a table"))


def test_ratios_set_the_table_of_both_charges_and_keep_the_width():
    model = simplified(STOPS)
    table = table_of(model, "~t_1bar", **with_ratios(STOP_RATIOS))
    assert ratios_of(table) == pytest.approx({"~chi_10 tbar": 0.7, "~chi_1- bbar": 0.3})
    assert (table.origin, table.width) == ("card", table_of(model, "~t_1").width)


def test_ratios_give_their_events_and_leave_the_cross_section():
    run = (simplified(STOPS), "g g", 3000, "g g > ~t_1 ~t_1bar")
    events = Events(card(*run, **with_ratios(STOP_RATIOS)), 3000).check()
    assert agrees(np.isin(events.rows(1000006), events.parent[events.rows(6)]), 0.7)
    assert cross_section(*run, **with_ratios(STOP_RATIOS)) == cross_section(*run)


def test_a_mode_gets_its_amplitude_through_decoupled_particles():
    setup = setup_of(GLUINO, **with_ratios({"~g > t tbar ~chi_10": 1}))
    (option,) = setup.decay_plan.options(setup.model["~g"])
    exchanged = {abs(s.particle.pid) for s in setup.catalogue.channels.internal_particles(option.route)}
    assert exchanged == {1000006, 2000006}


def test_a_line_with_groups_is_shared_among_the_modes_that_have_diagrams():
    table = table_of(GLUINO, "~g", **with_ratios({"~g > j j ~chi_10": 1}))
    assert sorted(mode.products[1].pid for mode in table.modes) == [1, 2, 3, 4, 5]
    assert [mode.br for mode in table.modes] == pytest.approx([0.2] * 5)


def test_a_particle_wins_over_its_group():
    model = simplified({"squark": 1000, "~chi_20": 300, "~chi_10": 100})
    setup = setup_of(model, **with_ratios({"squark > j ~chi_10": 1, "~u_L > u ~chi_20": 1}))
    tables = {name: ratios_of(setup.catalogue.table(setup.model[name])) for name in ("~d_Rbar", "~u_Lbar")}
    assert tables == {"~d_Rbar": {"~chi_10 dbar": 1}, "~u_Lbar": {"~chi_20 ubar": 1}}


@pytest.mark.parametrize("gap, line", [(10, "b W+ ~chi_10"), (40, "t ~chi_10"), (150, "t ~chi_10")])
@pytest.mark.slow
def test_a_closed_mode_goes_through_virtual_particles(gap, line):
    model = simplified({"~t_1": 300 + gap, "~chi_10": 300}, widths={"~t_1": 1e-3})
    events = Events(card(model, "g g", 1500, "g g > ~t_1 ~t_1bar", **with_ratios({f"~t_1 > {line}": 1})), 2000).check()
    assert len(events.rows(24)) == 2000
    assert mass(events.of(5, 6 if "t " in line else 1000006) + events.of(24)).max() < gap + 0.1
    if gap > 10:
        assert agrees(np.isin(events.rows(24), events.parent[events.rows(12)]), 1 / 9)


@pytest.mark.parametrize(
    "ratios, cause",
    [
        ({"~t_1 > t ~chi_10": 0.7}, "sum to 0.7, not 1"),
        ({"~t_1 > t ~chi_10": 70}, "from 0 to 1"),
        ({"~t_1 > tbar ~chi_10": 1}, "violates charge; did you mean '~t_1 > ~chi_10 t'"),
        ({"~t_1 > t ~g": 1}, "closed"),
        ({"~t_1 > t ~chi10": 1}, "no particle"),
        ({"mu- > e- gamma": 1}, "always final"),
        (["~t_1 > t ~chi_10"], "modes with their ratios"),
    ],
)
def test_wrong_ratios_are_refused(ratios, cause):
    with pytest.raises(InputError, match=f"decays.branching_ratios.*{cause}"):
        _ = setup_of(simplified(STOPS), **with_ratios(ratios)).decay_plan


def test_a_particle_without_a_width_decays_promptly_by_its_ratios(caplog):
    table = table_of(simplified({"~chi_10": 200}), "~chi_10", **with_ratios({"~chi_10 > u d s": 1}))
    assert table.lifetime_mm < 1e-9
    assert "decays promptly" in caplog.text


def test_a_physical_width_that_makes_a_particle_fly_gets_a_warning(caplog):
    table = table_of(hand_written("dark_photon", mass=0.5), "X", **with_ratios({"X > pi+ pi-": 1}))
    assert f"c tau = {table.lifetime_mm:.3g} mm" in caplog.text


def test_a_lifetime_sets_the_width_and_shows_in_the_report():
    setup = setup_of(simplified({"~chi_1+": 300.3, "~chi_10": 300}, lifetimes={"chargino": 5, "~chi_1-": 100}))
    (report,) = run_reports(setup, [setup.catalogue.table(setup.model["~chi_1+"])])
    assert (report["width"], report["lifetime_mm"]) == near((HBAR_C / 100, 100), 1e-12)
    assert sum(mode["width"] for mode in report["modes"]) == near(report["width"], 1e-5)


def test_a_lifetime_overrules_a_file_that_calls_the_particle_stable(tmp_path):
    model = with_file(tmp_path, WINO.replace("6.582e-17", "0"), lifetimes={"~chi_1+": 100})
    assert "~chi_10 pi+" in ratios_of(table_of(model, "~chi_1+"))


def test_a_width_and_a_lifetime_for_one_particle_are_refused():
    with pytest.raises(InputError, match="another width or lifetime"):
        _ = setup_of(simplified(STOPS, widths={"~t_1": 1}, lifetimes={"~t_1bar": 1})).catalogue


def test_a_stated_width_is_replaced_with_a_warning_or_kept(tmp_path, caplog):
    kept = table_of(with_file(tmp_path, WINO), "~chi_1+", decays={"widths": "file"})
    assert kept.lifetime_mm == near(2998, 1e-3)
    assert "stated as" not in caplog.text
    computed = table_of(with_file(tmp_path, WINO), "~chi_1+")
    assert computed.lifetime_mm == near(68, 0.02)
    assert ratios_of(kept) == pytest.approx(ratios_of(computed))
    (warning,) = (message for message in caplog.messages if "stated as" in message)
    assert all(part in warning for part in ("~chi_1+", "2998 mm", f"{computed.lifetime_mm:.4g} mm", "widths: file"))


def test_given_widths_cost_no_table_and_need_no_mode(no_tables):
    setup = setup_of(simplified(STOPS, widths={"~t_1": 2, "~chi_10": 3, "slepton": 1, "b": 0.1}))
    assert [setup.catalogue.width(setup.model[name]) for name in ("~t_1bar", "~chi_10", "~e_L-")] == [2, 3, 1]


def test_a_cross_section_costs_no_table(no_tables):
    assert cross_section(simplified(STOPS), "g g", 3000, "g g > ~t_1 ~t_1bar") > 0


def test_a_limit_on_a_very_rare_mode_has_its_precise_ratio():
    alone, model = table_of(hand_written("weak_shortcuts"), "F").width, hand_written("weak_shortcuts", weak=3e-3)
    table = table_of(model, "F", decays={"modes": ["F > mu- mu- mu+ mu+"]})
    assert min(mode.width for mode in table.modes + table.rare) == near(alone, 0.02)


@pytest.mark.parametrize(
    "model, decays, warning",
    [
        (simplified({"~t_1": 500, "~chi_10": 600}), {}, "stable coloured particle, ~t_1 .* lighter than ~chi_10"),
        (simplified({"~t_1": 500, "~chi_10": 499.9}), {}, "stable coloured particle, ~t_1 .* 0.1 GeV above ~chi_10"),
        (simplified({"~t_1": 500, "~chi_10": 200, "~tau_1-": 150}), {}, "stable charged particle, ~tau_1-"),
        (simplified({"~t_1": 500, "~chi_10": 200}, widths={"~chi_10": 1}), {}, "~chi_10 a width .* no decay mode"),
        (simplified({"~t_1": 500, "~chi_10": 600}), {"stable": ["~t_1"]}, None),
        (simplified({"~t_1": 500, "~chi_10": 600}, widths={"~t_1": 0}), {}, None),
        (simplified({"~t_1": 500, "~chi_10": 200}), {}, None),
    ],
)
def test_a_stable_particle_that_the_card_did_not_ask_for_gets_a_warning(model, decays, warning, caplog):
    setup = setup_of(model, decays=decays)
    plan = setup.decay_plan
    caplog.clear()
    report_decays(plan, [setup.model["~t_1bar"]])
    warnings = [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
    assert len(warnings) == bool(warning)
    assert not warning or re.search(warning, warnings[0])


def test_ratios_for_a_tau_that_is_left_to_the_shower_are_refused():
    decays = {"particles": "none", "branching_ratios": {"tau- > pi- nu_tau": 1}}
    with pytest.raises(InputError, match="a shower decays a tau by its own table"):
        _ = setup_of("sm", decays=decays).decay_plan
