"""`shower.settings`."""

import pyhepmc
import pytest

import bsmgen
from bsmgen.jobs.preparation import Setup
from support.runs import TOP


def shower(*lines):
    return f"shower={{settings: {list(lines)!r}}}"


def test_settings_act_and_are_stored_and_named(tmp_path, caplog):
    lines = "HadronLevel:all = off  ! partons only", "6:mayDecay off"
    card = bsmgen.load_card(TOP, [shower(*lines), "decays.particles=none", "events=2"])
    bsmgen.prepare(card, tmp_path / "run.npz")
    bsmgen.run(bsmgen.load_prepared(tmp_path / "run.npz", [f"output={tmp_path}/a.hepmc"]))
    with pyhepmc.open(tmp_path / "a.hepmc") as file:
        for event in file:
            assert {abs(p.pid) for p in event.particles if p.status == 1} - {21, 22, 1, 2, 3, 4, 5} == {6}
        assert event.run_info.attributes["pythia_settings"].astype(str) == "\n".join(lines)
    assert "hand-over" not in caplog.text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("PartonLevel:MIP = off", "does not know .* did you mean 'PartonLevel:MPI'"),
        ("PartonLevel:MPI = of", "is on or off"),
        ("SpaceShower:alphaSvalue = 13", "not a value that Pythia allows"),
        ("Tune:pp = A14", "not a value that Pythia allows"),
        ("# PartonLevel:MPI = off", "is not of the form"),
    ],
)
def test_a_line_that_pythia_would_ignore_or_misread_is_refused_before_any_work(written, monkeypatch, line, cause):
    monkeypatch.delattr(Setup, "prepare")
    with pytest.raises(bsmgen.InputError, match=f"shower.settings: .*{cause}"):
        written(TOP, ".hepmc", shower(line))


def test_a_line_about_an_unknown_particle_is_refused(written):
    with pytest.raises(bsmgen.InputError, match="does not know '7654321:mayDecay = off'"):
        written(TOP, ".hepmc", shower("7654321:mayDecay = off"), "events=1")


def test_lines_that_work_against_the_hand_over_get_a_warning(written, caplog):
    lines = (
        "LesHouches:setLifetime = 2",
        "Beams:eCM = 100",
        "6:m0 = 150",
        "TauDecays:mode = 3",
        "6:onIfAny = 5",
        "24:onMode = off",
    )
    written(TOP, ".hepmc", shower(*lines, "PDF:lepton = off", "Tune:ee = 7", "24:onIfAny = 11"), "events=1")
    warned = [record.args[1] for record in caplog.records if "hand-over" in record.msg]
    assert warned == [*lines, "24:onIfAny = 11"]
    assert "decays this particle itself" in caplog.text
    assert "does not include this branching ratio" in caplog.text


def test_a_process_of_pythias_own_stops_the_run(written):
    with pytest.raises(bsmgen.BsmgenError, match="an event of its own"):
        written(TOP, ".hepmc", shower("WeakSingleBoson:ffbar2gmZ = on"), "events=5")
