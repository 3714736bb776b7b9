"""Files that a release stored, one folder for each version of the formats. They must open in every later release."""

import shutil
from pathlib import Path

import pyhepmc
import pytest
import yaml

import bsmgen
from bsmgen.jobs.preparation import Setup
from support.events import Events, agrees, cosine, direction, mass, seen_from


@pytest.fixture(autouse=True, params=sorted((Path(__file__).parent / "released").iterdir()), ids=lambda path: path.name)
def among_the_files(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "copy"))


def events_in(path):
    with pyhepmc.open(path) as events:
        return {event.event_number: [particle.momentum.e for particle in event.particles] for event in events}


def test_a_prepared_run_gives_the_physics_of_its_card():
    """The same events are promised within one version only. Each mean has a false-alarm rate of 7e-6."""
    prepared = bsmgen.load_prepared("run.npz").prepared
    setup = Setup(bsmgen.load_card(yaml.safe_load(prepared.info.card)))
    stored, fresh = Events(setup, 20_000, prepared=prepared).check(), Events(setup, 20_000)

    def observables(events):
        top, antitop, boson, antiboson = (events.of(pid) for pid in (6, -6, 24, -24))
        own, other = seen_from(top, boson), seen_from(antitop, antiboson)
        return direction(top)[:, 2], cosine(own, top), cosine(own, other), abs(mass(top) - 172.5) < 1

    for found, expected in zip(observables(stored), observables(fresh), strict=True):
        assert agrees(found, expected.mean(), expected.std() / len(expected) ** 0.5)


def test_shards_merge():
    summary = bsmgen.merge(["part-2.hepmc", "part-1.hepmc"], "all.hepmc")
    assert list(events_in("all.hepmc")) == [1, 2, 3, 4]
    assert summary["cross_section_pb"] == pytest.approx(0.55, rel=0.05)


def test_an_unfinished_run_is_finished():
    reports, source = [], bsmgen.load_prepared("run.npz", ["events=1998", "output=unfinished.hepmc"])
    kept = Path("unfinished.hepmc.part").read_bytes()
    bsmgen.run(source, shard=(167, 333), resume=True, progress=lambda done, total: reports.append(done))
    assert reports == [4, 6]
    assert Path("unfinished.hepmc").read_bytes().startswith(kept)
    assert list(events_in("unfinished.hepmc")) == list(range(997, 1003))


def test_a_missing_shard_is_made_from_the_prepared_run_and_merges_with_the_stored_one():
    bsmgen.run(bsmgen.load_prepared("run.npz", ["events=4", "output=late.hepmc"]), shard=(2, 2))
    bsmgen.merge(["part-1.hepmc", "late.hepmc"], "all.hepmc")
    assert events_in("all.hepmc") == events_in("part-1.hepmc") | events_in("late.hepmc")


def test_every_prepared_run_gives_sound_events():
    paths = sorted(Path().glob("*.npz"))
    assert paths
    for path in paths:
        prepared = bsmgen.load_prepared(path).prepared
        assert (
            len(Events(bsmgen.load_card(yaml.safe_load(prepared.info.card)), 200, prepared=prepared).check().batch)
            == 200
        )
