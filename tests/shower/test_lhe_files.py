"""The Les Houches files of real runs, in Pythia and in pylhe."""

import json
from pathlib import Path

import pylhe
import pytest

from bsmgen.resources import shipped_cards

# Pythia reports this for gluinos that it makes itself as well, which a test below shows.
RECOILER = "SimpleTimeShower::branch: flawed recoiler identity"
# These arise in any run of Pythia, after the hard process, and it draws that stage again.
REDRAWN = (
    "StringFragmentation::",
    "MiniStringFragmentation::",
    "Pythia::next: hadronLevel failed; try again",
    "SimpleSpaceShower::pT2nearThreshold: stuck in loop",  # an incoming c or b quark at its mass
)


@pytest.mark.slow
@pytest.mark.parametrize("card", shipped_cards())
def test_pythia_showers_each_shipped_card_and_loses_no_event(written, pythia_for, errors_of, card):
    path = written(card, ".lhe", "events=100")
    pythia = pythia_for(path)
    for event in pylhe.LHEFile.fromfile(path).events:
        assert pythia.next()
        taken = sorted(pythia.process[i].id() for i in range(3, pythia.process.size()))
        assert taken == sorted(particle.id for particle in event.particles)
    assert pythia.infoPython().nAccepted() == 100
    assert {error for error in errors_of(pythia) if not error.startswith(REDRAWN)} <= {RECOILER}


@pytest.mark.slow
def test_the_flawed_recoiler_also_comes_with_pythias_own_gluinos(pythia8mc, errors_of):
    pythia, spectrum = pythia8mc.Pythia("", False), Path(__file__).parents[2] / "models/spectra/sps1a.slha"
    for setting in (
        "Print:quiet = on",
        f"SLHA:file = {spectrum}",
        "SUSY:gg2gluinogluino = on",
        "HadronLevel:all = off",
    ):
        assert pythia.readString(setting)
    assert pythia.init()
    for _ in range(1000):
        pythia.next()
    assert RECOILER in errors_of(pythia)


def test_a_broken_colour_line_is_seen_as_an_error(written, pythia_for, errors_of):
    path = written("top-pairs", ".lhe", "events=1")
    path.write_text(path.read_text().replace(" 501 ", " 777 ", 1))
    pythia = pythia_for(path)
    assert not pythia.next()
    assert any("colour" in error for error in errors_of(pythia))


def test_pylhe_reads_a_real_run(written):
    path = written("leptoquark", ".lhe.gz", "events=50", "variations.scale=true")
    file, summary = pylhe.LHEFile.fromfile(path), json.loads(Path(f"{path}.json").read_text())
    assert sum(part.xSection for part in file.init.procInfo) == pytest.approx(summary["cross_section_pb"], rel=1e-10)
    events = list(file.events)
    assert len(events) == 50
    for event in events:
        assert list(event.weights) == [str(n) for n in range(1, len(summary["weight_names"]))]
        for component in ("px", "py", "pz", "e"):
            balance = sum(p.status * getattr(p, component) for p in event.particles if abs(p.status) == 1)
            assert balance == pytest.approx(0, abs=1e-6)
