"""The MSSM from a few masses."""

import logging
import math
import re
from pathlib import Path

import numpy as np
import pyhepmc
import pytest

import bsmgen
from bsmgen.errors import InputError
from bsmgen.inputs.card import parse_card
from bsmgen.model.assumptions import warn_of_assumed_lifetimes
from bsmgen.model.loading import load_model
from bsmgen.model.particle import HBAR_C
from support.events import Events, agrees, card, cosine, cross_section, seen_from
from support.model_probes import squared, width
from support.points import load

STOP = {"~t_1": 1000, "~chi_10": 200}
WINOS = {"~chi_20": 300, "~chi_1+": 300, "~chi_10": 100}
HIGGSINOS = {"~chi_20": 210, "~chi_1+": 205, "~chi_10": 200}
NEUTRALINOS = (1000022, 1000023, 1000025, 1000035)

TWO_MASSES = "BLOCK MASS\n 1000006 1000\n 1000022 200\nDECAY 1000006 1.0\n 1.0 2 6 1000022\nDECAY 1000022 0\n"
HEAVY = [*range(1000001, 1000007), *range(2000001, 2000007), *range(1000011, 1000017), 2000011, 2000013, 2000015]
GLUINO = (
    "BLOCK MASS\n"
    + "".join(f" {pid} 1.0E+05\n" for pid in (*HEAVY, *NEUTRALINOS[1:], 1000024, 1000037))
    + " 1000021 1500\n 1000022 100\nDECAY 1000022 0\nDECAY 1000021 1.0\n 1.0 3 1000022 6 -6\n"
)


def mssm(**keys):
    return load_model(bsmgen.load_card({"model": {"name": "mssm"} | keys}, need_run=False).model)


def content(model):
    """B, W or H for each neutralino that is at least 99.8% a bino, a wino or a higgsino."""
    rows = np.array([[model.slha.get("NMIX", i, j) for j in range(1, 5)] for i in range(1, 5)]) ** 2
    shares = np.column_stack([rows[:, :2], rows[:, 2:].sum(axis=1)])
    return "".join("BWH"[row.argmax()] if row.max() > 0.998 else "?" for row in shares)


def test_what_is_not_named_is_decoupled():
    model = mssm(masses=STOP)
    light = {p.name for p in model.particles if p.pid > 25 and p not in model.decoupled}
    assert light == STOP.keys()
    assert {p.mass for p in model.decoupled} == {1e5}


def test_a_particle_wins_over_its_group_and_a_small_group_over_a_large_one():
    masses = {"~t_1": 1000, "squark": 1e4, "first": 2000, "~chi_10": 200}
    settings = {"model": {"name": "mssm", "masses": masses}, "groups": {"first": ["~u_L", "~d_Lbar"]}}
    model = load_model(bsmgen.load_card(settings, need_run=False).model)
    assert [model[name].mass for name in ("~t_1", "~t_2", "~u_L", "~d_L", "~u_R")] == [1000, 1e4, 2000, 2000, 1e4]


@pytest.mark.parametrize(
    ("masses", "expected"),
    [
        ({"n1": 100}, "B"),
        (WINOS, "BWHH"),
        ({"n1": 100, "n2": 101, "x1+": 101}, "BWHH"),
        ({"n1": 100, "x1+": 300}, "BWHH"),
        ({"n1": 300, "x1+": 300.16}, "W"),
        ({"n1": 300, "x1+": 300.16, "n2": 600}, "WBHH"),
        (HIGGSINOS, "HH"),
        ({"n1": 200, "n2": 200.1, "x1+": 200.35}, "HH"),
        ({"n1": 200, "n2": 200, "x1+": 200}, "HH"),
        ({"n1": 1, "n2": 200, "n3": 200}, "BHHW"),
        ({"n1": 97, "n2": 181, "n3": 364, "n4": 382, "x1+": 182, "x2+": 380}, "BWHH"),
        ({"n1": 100, "n2": 110, "n3": 500, "n4": 800, "x1+": 105, "x2+": 500}, "HHWB"),
    ],
)
def test_the_content_follows_from_the_masses(masses, expected):
    assert content(mssm(masses=masses)).startswith(expected)


def test_the_content_follows_from_a_word_and_from_the_files_decays():
    assert content(mssm(masses=WINOS, mixing={"neutralino": "Higgsino"})).startswith("HH")
    assert content(mssm(masses=WINOS, mixing="wino")).startswith("W")
    close = "BLOCK MASS\n 1000022 100\n 1000023 130\n 1000011 120\n"
    assert content(mssm(slha=close)).startswith("HH")
    assert content(mssm(slha=close + "DECAY 1000023 1\n 1 2 1000011 -11\n")).startswith("BW")
    gauge_mediated = "BLOCK MASS\n 1000022 400\n 1000039 1e-9\nDECAY 1000022 1e-10\n 1 2 1000039 {}\n"
    assert [content(mssm(slha=gauge_mediated.format(pid)))[0] for pid in (22, 25)] == ["B", "H"]


@pytest.mark.parametrize(
    ("masses", "energy", "process"),
    [
        (WINOS, 3e3, "W+ W- > x1+ x1-"),
        (WINOS, 5e4, "W+ Z0 > x1+ n1"),
        (WINOS | {"~chi_10": -100}, 5e4, "W+ Z0 > x1+ n1"),
        ({"n1": 300, "x1+": 300}, 3e3, "W+ W- > n1 n1"),
        ({"n1": 200, "n2": 200, "x1+": 200}, 3e3, "Z0 Z0 > n1 n1"),
        ({"n1": 50, "n2": 200, "n3": 200, "x1+": 200}, 3e3, "W+ W- > n1 n1"),
        ({"n1": 50, "n2": 200, "n3": 200, "x1+": 200}, 3e3, "W+ Z0 > x1+ n2"),
        ({"t1": 500, "t2": 700, "n1": 100}, 3e3, "Z0 Z0 > t1 t1~"),
        ({"t1": 500, "n1": 100}, 3e3, "W+ W- > t1 t1~"),
        ({"ta1-": 300, "svt": 290, "n1": 100}, 3e3, "W+ W- > ta1- ta1+"),
    ],
)
def test_amplitudes_with_longitudinal_bosons_do_not_grow(masses, energy, process):
    """A wrong sign or size of a coupling would make |M|^2 grow at least as s, by a factor 16 here.

    A wino and a bino meet only through the higgsinos, so their amplitude levels off above those.
    """
    model = load("mssm", masses=masses)
    assert squared(model, process, 4 * energy) < max(2 * squared(model, process, energy), 1e-4)


def test_a_higgsino_decays_equally_to_the_z_and_the_higgs_boson():
    """The equivalence theorem, which relates the mixing matrix to the Higgs couplings, however pure the states."""
    model = load("mssm", masses={"n1": 1, "n2": 1000, "n3": 1000, "x1+": 1000})
    to_z, to_h = (sum(width(model, f"{chi} > n1 {boson}") for chi in ("n2", "n3")) for boson in ("Z0", "h0"))
    assert to_z == pytest.approx(to_h, rel=0.04)
    assert width(model, "x1+ > n1 W+") == pytest.approx(to_z, rel=0.01)


@pytest.mark.parametrize(
    ("masses", "left"),
    [(STOP, 0), (STOP | WINOS, 1), (STOP | {"~b_1": 900}, 1), (STOP | {"~t_2": 1300}, math.sqrt(0.5))],
)
def test_the_stop_has_the_hand_that_its_decays_need(masses, left):
    assert mssm(masses=masses).slha.get("STOPMIX", 1, 1) == pytest.approx(left)


def test_a_mixing_is_a_word_or_an_angle_and_wins_over_a_file():
    assert mssm(masses=STOP, mixing={"stop": 60}).slha.get("STOPMIX", 1, 1) == pytest.approx(0.5)
    assert mssm(masses=STOP, mixing="left").slha.get("STOPMIX", 1, 1) == 1
    assert mssm(slha="sps1a.slha", mixing={"stau": "left"}).slha.get("STAUMIX", 1, 1) == 1
    assert mssm(masses={"~t_2": 500}, mixing={"stop": "left"}).slha.get("STOPMIX", 2, 1) == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"masses": STOP, "mixing": {"stop": "rigth"}}, "mixing.stop: expected left or .*did you mean 'right'"),
        ({"masses": STOP, "mixing": {"top": "left"}}, "no mixing 'top'; it has neutralino, sbottom, stau, stop"),
        ({"masses": STOP, "mixing": "photino"}, "no mixing 'photino'; it has bino, higgsino, left"),
        ({"slha": "sps1a.slha", "mixing": {"neutralino": "wino"}}, "the spectrum has its own mixing"),
        ({"masses": {"~t_1": 0}}, "masses.~t_1: must be above 0"),
        ({"masses": {"t": 170}}, "needs a spectrum file"),
        ({"slha": "BLOCK MASS\n 1000021 %MGLU%\n"}, "unfilled template; put numbers for %MGLU%"),
    ],
)
def test_bad_input_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        mssm(**keys)


def test_the_completed_spectrum_gives_the_same_model_again():
    first = mssm(masses={"n1": 50, "n2": 200, "n3": 200, "x1+": 200, "t1": 500, "t2": 800})
    again = mssm(slha=first.slha.text)
    assert not again.assumptions
    for decay in ("n2 > n1 h0", "n3 > n1 Z0", "t2 > t1 h0", "t1 > b x1+"):
        assert width(again, decay) == width(first, decay) > 0


def test_the_run_names_its_assumptions_and_warns_where_the_rate_depends_on_them(caplog):
    caplog.set_level(logging.INFO)
    stops = {"name": "mssm", "masses": {"~t_1": 200, "~chi_10": 10}}
    cross_section(stops, "g g", 1000, "g g > ~t_1 ~t_1bar")
    assert "it is assumed that ~t_1 is right-handed" in caplog.text
    assert "depends on" not in caplog.text
    cross_section(stops, "e- e+", 1000, "e- e+ > ~t_1 ~t_1bar")
    assert "the cross section of ~t_1 depends on the assumption that ~t_1 is right-handed" in caplog.text


def test_a_missing_weak_partner_is_warned_of_only_beside_weak_bosons(caplog):
    chargino = {"name": "mssm", "masses": {"~chi_1+": 200, "~chi_10": 10}, "mixing": "bino"}
    cross_section(chargino, "e- e+", 1000, "e- e+ > ~chi_1+ ~chi_1-")
    assert not caplog.text
    cross_section(chargino, "W+ W-", 1000, "W+ W- > ~chi_1+ ~chi_1-")
    assert "set model.masses for ~chi_20" in caplog.text


def test_a_visible_flight_gets_a_warning(caplog):
    model = mssm(masses=WINOS)
    warn_of_assumed_lifetimes(model, {model["n2"]: HBAR_C / 40, model["x1+"]: 1e-8, model["tau-"]: 2e-12})
    assert [record.message.split(".")[0] for record in caplog.records] == ["~chi_20 is long-lived, with c tau = 40 mm"]


def test_files_of_masses_and_decays_alone_run():
    """Gluino pairs of this point give 0.00848 pb in a whole spectrum with squarks at 100 TeV."""
    gluinos = Events(card({"name": "mssm", "slha": GLUINO}, "p p", 13000, "p p > ~g ~g"), 20)
    assert gluinos.prepared.info.cross_section_pb == pytest.approx(0.00848, rel=0.005)
    assert (abs(gluinos.pid) == 6).sum() == 80
    stops = Events(card({"name": "mssm", "slha": TWO_MASSES}, "p p", 13000, "p p > ~t_1 ~t_1bar"), 20)
    assert (stops.pid == 1000022).sum() == 40


def test_the_stop_card_agrees_with_a_whole_spectrum():
    """The file's own gluino is light, but it enters stop pairs only through tops in the proton."""
    whole = bsmgen.load_card("stop-pairs", ["model.slha=sps1a.slha", "model.mixing={}", "decays={particles: none}"])
    simplified = bsmgen.cross_sections("stop-pairs").cross_section_pb
    assert simplified == pytest.approx(bsmgen.cross_sections(whole).cross_section_pb, rel=0.01)
    assert simplified == pytest.approx(5.66e-3, rel=0.01)
    assert bsmgen.decay_tables("stop-pairs", "~chi_10")[0].width == 0


@pytest.mark.parametrize(("hand", "sign"), [("left", -1), ("right", 1)])
def test_the_top_has_the_polarisation_of_the_closed_form(hand, sign):
    """For a pure bino and stop, P = +- sqrt(Kallen) / (M^2 - m_t^2 - m_chi^2) (Perelstein and Weiler, 0811.1024).

    The lepton follows 1 + P cos(theta), so three times the mean cosine is P. False alarms: 7e-6 for each hand.
    """
    model = {"name": "mssm", "masses": {"~t_1": 500, "~chi_10": 300}, "mixing": {"stop": hand}}
    decays = {"modes": ["W+ > e+ nu_e"], "off_shell": False}
    events = Events(card(model, "g g", 1001, "g g > ~t_1 ~t_1bar", decays=decays), 40_000)
    stop, top, lepton = (events.of(pid) for pid in (1000006, 6, -11))
    top, lepton = seen_from(stop, top), seen_from(stop, lepton)
    spare = 500**2 - 172.5**2 - 300**2
    expected = sign * math.sqrt(spare**2 - 4 * 172.5**2 * 300**2) / spare
    assert agrees(3 * cosine(top, seen_from(top, lepton)), expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stop-pairs", "four-tops", "compressed-wz", "disappearing-track"])
def test_each_shipped_simplified_model_is_showered_without_a_lost_event(name, tmp_path, caplog):
    pytest.importorskip("pythia8mc")
    output = tmp_path / "events.hepmc"
    bsmgen.run(bsmgen.load_card(name, ["events=50", "shower=pythia8", f"output={output}"]))
    with pyhepmc.open(output) as file:
        finals = [[particle.pid for particle in event.particles if particle.status == 1] for event in file]
    assert [[pid for pid in final if 10**6 < abs(pid) < 10**7] for final in finals] == [[1000022, 1000022]] * 50
    assert min(map(len, finals)) > 20
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_the_examples_of_the_manual_run(capsys):
    page = (Path(__file__).parents[2] / "docs" / "simplified-models.md").read_text(encoding="utf-8")
    for text in re.findall(r"^```yaml\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        assert load_model(parse_card(text, need_run=False).model).decoupled
    exec(re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[0], {})
    assert 1e-3 < float(capsys.readouterr().out) < 2e-3


@pytest.mark.parametrize(
    "model",
    [
        {"masses": {"squark": 1000, "~chi_10": 100}},
        {"masses": {"squark": 1000, "~t_1": 900, "~chi_10": 100}},
        {"masses": {"squark": 1000}, "slha": "sps1a.slha"},
    ],
)
def test_a_stop_beside_a_light_scharm_keeps_its_flavour(model):
    (table,) = bsmgen.decay_tables({"model": {"name": "mssm"} | model}, "~t_1")
    assert sum(mode.br for mode in table.modes if {p.pid for p in mode.products} == {4, 1000022}) < 1e-4
