"""Files that a release stored, one folder for each version of the formats. They must open in every later release."""

import shutil
from pathlib import Path

import pyhepmc
import pytest

import bsmgen


@pytest.fixture(autouse=True, params=sorted((Path(__file__).parent / "released").iterdir()), ids=lambda path: path.name)
def among_the_files(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "copy"))


def events_in(path):
    with pyhepmc.open(path) as events:
        return {event.event_number: [particle.momentum.e for particle in event.particles] for event in events}


def test_a_prepared_run_gives_the_events_that_it_gave():
    bsmgen.run(bsmgen.load_prepared("run.npz", ["events=4", "output=again.hepmc"]))
    for number, energies in (events_in("part-1.hepmc") | events_in("part-2.hepmc")).items():
        assert events_in("again.hepmc")[number] == pytest.approx(energies, rel=1e-9)


def test_shards_merge():
    summary = bsmgen.merge(["part-2.hepmc", "part-1.hepmc"], "all.hepmc")
    assert list(events_in("all.hepmc")) == [1, 2, 3, 4]
    assert summary["cross_section_pb"] == pytest.approx(0.55, rel=0.05)


def test_an_unfinished_run_is_finished():
    reports, source = [], bsmgen.load_prepared("run.npz", ["events=1998", "output=unfinished.hepmc"])
    bsmgen.run(source, shard=(167, 333), resume=True, progress=lambda done, total: reports.append(done))
    assert reports == [4, 6]
    assert list(events_in("unfinished.hepmc")) == list(range(997, 1003))
