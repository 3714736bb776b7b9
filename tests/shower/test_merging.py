"""`shower.merging_scale`."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyhepmc
import pytest

import bsmgen
from bsmgen.inputs.settings.shower import Shower
from bsmgen.jobs.merged_cross_section import after_merging
from bsmgen.output.run_info import SubprocessInfo
from bsmgen.shower.settings import check_run
from support.batches import run_info
from support.runs import top_prepared

PARTONS = ["PartonLevel:MPI = off", "HadronLevel:all = off"]
CARD = {
    "model": {"name": "zprime", "parameters": {"zprime_mass": 500}},
    "beams": {"particles": ["p", "p"], "energy": 13600, "flavours": 2},
    "processes": ["p p > Zp", "p p > Zp j"],
    "decays": {"modes": ["Zp > tau- tau+", "tau- > nu_tau pi-"]},
    "shower": {"merging_scale": 40, "merging_trials": 200, "settings": PARTONS},
    "events": 40,
}


def info_with(*outgoing, **changes):
    parts = tuple(SubprocessInfo("", 1, 0, n, outgoing=pids) for n, pids in enumerate(outgoing, 1))
    return run_info(subprocesses=parts, **changes)


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        (info_with((6, -6), (23, 21), merging_scale=50), "nothing to merge"),
        (info_with((23,), (23, 21, 21), merging_scale=50), "needs one with a single extra jet"),
        (info_with((23,), (23, 1, -1, 21), merging_scale=50), "3 extra jets"),
        (info_with((23,), (23, 21), merging_scale=50, leptons=True), "beams of protons"),
    ],
)
def test_lines_that_cannot_be_merged_are_refused(info, cause):
    with pytest.raises(bsmgen.InputError, match=cause):
        after_merging(replace(top_prepared(), info=info), Shower("pythia8"))


def test_a_run_whose_cuts_empty_the_line_without_jets_is_not_merged(caplog):
    info = run_info(subprocesses=(SubprocessInfo("", 1, 0, 2, outgoing=(25, 21)),), merging_scale=50)
    assert after_merging(replace(top_prepared(), info=info), Shower("pythia8")).info.merging_scale is None
    assert "nothing is merged" in caplog.text


@pytest.mark.parametrize(
    ("info", "warns"),
    [
        (info_with((6, -6), (-6, 6, 21)), True),
        (info_with((6, -6), (-6, 6, 21), merging_scale=50), False),
        (info_with((6, -6), (6, -6, 25), (23, 21)), False),
        (info_with((25,), (25, 5, -5), jet_flavours=4), False),
    ],
)
def test_extra_jets_without_merging_get_a_warning(caplog, info, warns):
    check_run(info, ())
    assert ("counted twice" in caplog.text) == warns


@pytest.mark.parametrize(
    ("process", "warns"),
    [("u ubar > Zp > t tbar{}", True), ("u ubar > Zp{}, Zp > t tbar", False), ("u ubar > Zp > e- e+{}", False)],
)
def test_jets_from_the_products_of_a_resonance_get_a_warning(written, caplog, process, warns):
    card = CARD | {"processes": [process.format(jet) for jet in ("", " g")], "decays": {"particles": "none"}}
    written(card, ".lhe", "shower={name: none, merging_scale: 40}", "events=1")
    assert ("counted twice" in caplog.text) == warns


@pytest.mark.slow
def test_a_merged_run_keeps_our_decays_and_is_the_same_in_shards(tmp_path, written):
    whole, shards = written(CARD, ".hepmc"), [tmp_path / f"{index}.hepmc" for index in (1, 2)]
    for index, path in enumerate(shards, 1):
        bsmgen.run(bsmgen.load_card(CARD, [f"output={path}"]), shard=(index, 2))
    bsmgen.merge(shards, tmp_path / "all.hepmc")
    assert (tmp_path / "all.hepmc").read_bytes() == whole.read_bytes()
    with pyhepmc.open(whole) as file:
        events = list(file)
    assert [(event.event_number, event.weights) for event in events] == [(n, [1]) for n in range(1, 41)]
    assert {event.attributes["signal_process_id"].astype(int) for event in events} == {1, 2}
    for event in events:
        assert sorted(p.pid for tau in event.particles if tau.status == 2 for p in tau.children) == [-211, -16, 16, 211]


@pytest.mark.slow
def test_the_cross_section_is_that_of_a_users_own_pythia_and_near_the_inclusive_one(tmp_path, written, pythia_for):
    """Each line agrees within four standard errors in all but 2e-4 of the seeds. Merging takes 30% from the first."""
    card, trials = CARD | {"decays": {"modes": ["Zp > mu- mu+"]}}, 1500
    summary = bsmgen.run(bsmgen.load_card(card, [f"shower.merging_trials={trials}", f"output={tmp_path}/a.hepmc"]))
    ours = Counter()
    for part in summary["processes"]:
        ours[part["line"]] += part["cross_section_pb"]
    path = written(card, ".lhe", "shower={name: none, merging_scale: 40}", f"events={trials}")
    before = bsmgen.cross_sections(bsmgen.load_card(card, ["processes=p p > Zp", "shower=none"])).cross_section_pb
    total = float(path.read_text().partition('totxsec="')[2].partition('"')[0])
    pythia, weights = pythia_for(path, *PARTONS, "Merging:includeWeightInXsection = off"), np.zeros((2, trials))
    for n in range(trials):
        assert pythia.next()
        info = pythia.infoPython()
        weights[info.codeSub() - 1, n] = total * info.mergingWeight()
    for line, theirs in enumerate(weights, 1):
        assert ours[line] == pytest.approx(theirs.mean(), abs=4 * theirs.std() * np.sqrt(2 / trials))
    assert summary["cross_section_pb"] == pytest.approx(before, rel=0.15)
    assert summary["error_pb"] == pytest.approx(weights.sum(0).std() / np.sqrt(trials), rel=0.3)
