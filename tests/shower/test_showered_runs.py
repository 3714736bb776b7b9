"""`shower: pythia8`."""

import gzip
import logging
import pickle
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pyhepmc
import pytest
from particle.pdgid import three_charge

import bsmgen
from bsmgen.jobs.chunks import Encoder, Job
from bsmgen.jobs.preparation import Setup
from bsmgen.output.compression import PLAIN
from bsmgen.shower import showering as shower
from support.runs import TOP, TOP_CARD, invoke, names_in, start, top_prepared, top_run

CASCADE = ("tau-cascade", "events=30", "variations.scale=true", "model.widths={~chi_20: 1e-15}")
NEUTRALINO, STAU, TAU, GLUINO = 1000023, 1000015, 15, 1000021


@pytest.fixture(scope="module")
def pairs(events_of):
    """Each event of a cascade at the LHC, before and after the shower."""
    pytest.importorskip("pythia8mc")
    return list(zip(events_of(*CASCADE), events_of(*CASCADE, "shower=pythia8"), strict=True))


def showered_run(path, events=60, seed=1):
    return replace(top_run(path, events, seed), shower="pythia8")


def of_the_cascade(event):
    """The last copy of each sparticle that decays, and of each tau that one of them made."""
    found = [p for p in event.particles if abs(p.pid) in (NEUTRALINO, STAU, 1000002) and is_last(p)]
    taus = [child for p in found for child in p.children if abs(child.pid) == TAU]
    return sorted(found + [last_copy(tau) for tau in taus], key=lambda p: p.pid)


def is_last(particle):
    return all(child.pid != particle.pid for child in particle.children)


def last_copy(particle):
    return particle if is_last(particle) else last_copy(next(p for p in particle.children if p.pid == particle.pid))


def flight(particle):
    return np.array(list(particle.end_vertex.position - particle.production_vertex.position))


def test_momentum_and_charge_are_conserved_and_only_hadrons_are_left(pairs):
    for _, event in pairs:
        beams, final = [p for p in event.particles if not p.parents], [p for p in event.particles if p.status == 1]
        assert [(p.pid, p.status) for p in beams] == [(2212, 4)] * 2
        assert np.sum([list(p.momentum) for p in final], 0) == pytest.approx([0, 0, 0, 14000], abs=0.01)
        assert sum(three_charge(p.pid) for p in final) == 6
        assert {abs(p.pid) for p in final} <= {11, 12, 13, 14, 16, 22, 130, 211, 321, 2112, 2212, 1000022}
        assert len(final) > 20
        assert all(bool(p.children) == (p.status != 1) for p in event.particles)


def test_numbers_weights_and_cross_sections_carry_over(pairs):
    for before, after in pairs:
        assert (after.event_number, after.weights) == (before.event_number, before.weights)
        assert after.run_info.weight_names == before.run_info.weight_names
        assert [after.cross_section.xsec(n) for n in range(7)] == [before.cross_section.xsec(n) for n in range(7)]
        assert (after.pdf_info.x1, after.pdf_info.scale) == (before.pdf_info.x1, before.pdf_info.scale)
    assert [tool.name for tool in after.run_info.tools] == ["bsmgen", "Pythia8"]


def test_our_decays_and_lifetimes_are_kept(pairs):
    for before, after in pairs:
        assert len(of_the_cascade(before)) == 5
        for ours, theirs in zip(of_the_cascade(before), of_the_cascade(after), strict=True):
            assert Counter(p.pid for p in theirs.children) == Counter(p.pid for p in ours.children)
            assert theirs.generated_mass == pytest.approx(ours.generated_mass, rel=1e-4)
            assert (theirs.status == 2) == (abs(theirs.pid) == TAU)
            if abs(ours.pid) in (TAU, NEUTRALINO):
                proper = flight(ours)[3] / ours.momentum.e
                assert proper > 0
                assert flight(theirs) == pytest.approx(proper * np.array(list(theirs.momentum)), rel=1e-3, abs=1e-6)


@pytest.mark.slow
def test_a_tau_that_is_left_to_pythia_flies(events_of):
    """The mean of 400 lifetimes is within four standard errors in all but 1e-4 of the seeds."""
    settings = "decays.modes=[]", "decays.particles=[~tau_1-]", "events=200", "shower=pythia8"
    events = events_of("stau-rho", *settings)
    taus = [p for event in events for p in event.particles if abs(p.pid) == TAU]
    lengths = [flight(p)[3] * p.generated_mass / p.momentum.e for p in taus if p.status == 2]
    assert np.mean(lengths) == pytest.approx(0.087, rel=4 / 20)


def test_a_w_that_the_card_calls_stable_stays_so(events_of):
    for event in events_of(TOP, "decays={stable: [W+]}", "events=3", "shower=pythia8"):
        assert sum(abs(p.pid) == 24 and p.status == 1 for p in event.particles) == 2


def test_the_bytes_depend_on_neither_jobs_nor_shards_nor_resuming(tmp_path):
    one, two, merged, resumed, *shards = (tmp_path / f"{name}.hepmc.gz" for name in "abcdef")
    bsmgen.run(showered_run(one))
    bsmgen.run(showered_run(two), jobs=2)
    for index, path in enumerate(shards, 1):
        bsmgen.run(showered_run(path), shard=(index, 2))
    bsmgen.merge(shards, merged)

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bsmgen.run(showered_run(resumed), progress=interrupt)
    counts = []
    bsmgen.run(showered_run(resumed), resume=True, progress=lambda done, total: counts.append(done))
    assert counts == [25, 50, 60]
    assert one.read_bytes() == two.read_bytes() == merged.read_bytes() == resumed.read_bytes()
    assert gzip.decompress(one.read_bytes()).count(b"\nE ") == 60


@pytest.mark.slow
def test_an_event_with_protons_does_not_depend_on_those_before_it():
    job = Job(Setup(bsmgen.load_card("sps1a")).prepare(0.05), "hepmc3", PLAIN, "pythia8")
    elsewhere = Encoder(pickle.loads(pickle.dumps(job)))
    backwards = [elsewhere(range(n, n + 1)).data for n in range(200, 0, -1)]
    assert Encoder(job)(range(1, 201)).data == b"".join(reversed(backwards))


def test_no_two_events_attempts_or_neighbouring_runs_share_a_seed():
    seeds = [shower.shower_seed(seed, n, attempt) for seed in (0, 1, 2) for attempt in (1, 2) for n in range(1, 2000)]
    assert len(set(seeds)) == len(seeds)
    assert 1 <= shower.shower_seed(2**63 - 1, 10**12, 10) <= 900_000_000


@pytest.mark.slow
def test_standard_output_holds_the_events_alone_also_as_hepmc2(tmp_path, events_of):
    (tmp_path / "top.yaml").write_text(TOP_CARD + "shower: pythia8\nevents: 3\nformat: hepmc2\n")
    process = start("run", tmp_path / "top.yaml", "--output", "-", environment={"PYTHIA8DATA": str(tmp_path)})
    text, messages = process.communicate()
    assert process.returncode == 0, messages
    assert b"PYTHIA" not in text + messages
    assert {line.split()[0][:7] for line in text.splitlines() if line} == {b"HepMC::", *b"E N U C V P".split()}
    (tmp_path / "a.hepmc2").write_bytes(text)
    with pyhepmc.open(tmp_path / "a.hepmc2") as file:
        for old, new in zip(file, events_of(TOP, "shower=pythia8", "events=3"), strict=True):
            energies = [sorted(p.momentum.e for p in event.particles if p.status == 1) for event in (old, new)]
            assert energies[0] == pytest.approx(energies[1], rel=1e-10)


def spoil_event_2(monkeypatch, times):
    """Break a colour line of that event on its first attempts."""
    ask, spoilt = shower.Shower._ask, []

    def ask_badly(pythia, request):
        if request.number == 2 and len(spoilt) < times:
            spoilt.append(request.seed)
            request = request._replace(lines=b"\n".join(request.lines).replace(b" 501 ", b" 777 ", 1).splitlines())
        return ask(pythia, request)

    monkeypatch.setattr(shower.Shower, "_ask", ask_badly)
    return spoilt


def test_an_event_that_fails_is_tried_again_and_counted(tmp_path, monkeypatch, caplog):
    spoil_event_2(monkeypatch, 2)
    with caplog.at_level(logging.WARNING):
        bsmgen.run(showered_run(tmp_path / "a.hepmc", 3))
    assert "failed at first on 1 of the events" in caplog.text
    with pyhepmc.open(tmp_path / "a.hepmc") as file:
        notes = ["shower_attempts" in e.attributes and e.attributes["shower_attempts"].astype(int) for e in file]
    assert notes == [False, 3, False]


def test_a_hard_process_that_always_fails_is_replaced_with_a_warning(tmp_path, monkeypatch, caplog):
    spoil_event_2(monkeypatch, 10)
    bsmgen.run(showered_run(tmp_path / "a.hepmc", 3))
    assert "could not shower 1 hard processes" in caplog.text
    with pyhepmc.open(tmp_path / "a.hepmc") as file:
        assert [event.event_number for event in file] == [1, 2, 3]


def test_an_event_that_always_fails_ends_the_run(tmp_path, monkeypatch):
    seeds = spoil_event_2(monkeypatch, 1000)
    with pytest.raises(bsmgen.BsmgenError, match=r"(?s)failed on event 2, with 10 seeds for each of 3.*colour"):
        bsmgen.run(showered_run(tmp_path / "a.hepmc", 3))
    assert (len(set(seeds)), names_in(tmp_path)) == (30, [])


def test_pythia_starts_lazily_and_ends_with_its_encoder_and_its_death_is_reported():
    encoder = Encoder(Job(top_prepared(), "hepmc3", PLAIN, "pythia8"))
    assert "_pythia" not in vars(encoder._shower)
    encoder(range(1, 2))
    encoder._shower._pythia._process.kill()
    with pytest.raises(bsmgen.BsmgenError, match="stopped with signal 9 before it had showered event 2"):
        encoder(range(2, 3))
    encoder = Encoder(Job(top_prepared(), "hepmc3", PLAIN, "pythia8"))
    encoder(range(1, 2))
    process = encoder._shower._pythia._process
    del encoder
    assert process.poll() is not None


def test_a_missing_pythia_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pythia8mc", None)
    monkeypatch.delattr(Setup, "prepare")
    result = invoke("run", "sps1a", "--set", "shower=pythia8", "--output", tmp_path / "a.hepmc")
    assert (result.exit_code, names_in(tmp_path)) == (2, [])
    assert "pip install --prefer-binary pythia8mc" in result.stderr


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["beams.particles=[g, g]", "processes=[g g > t tbar]"], "needs beams of protons"),
        (["decays={stable: [t]}"], "decays.stable: .* To leave its decay to Pythia"),
    ],
)
def test_a_run_that_pythia_cannot_shower_is_refused(tmp_path, overrides, cause):
    with pytest.raises(bsmgen.InputError, match=cause):
        bsmgen.run(bsmgen.load_card(TOP, [*overrides, "shower=pythia8", f"output={tmp_path}/a.hepmc"]))
    assert names_in(tmp_path) == []


@pytest.mark.slow
@pytest.mark.parametrize(("setting", "stable"), [("decays.stable=[~g]", True), ("model.widths={~g: 1e-15}", False)])
def test_long_lived_gluinos_form_r_hadrons(events_of, setting, stable):
    card = "sps1a", "processes=[p p > ~g ~g]", setting, "events=10"
    for before, after in zip(events_of(*card), events_of(*card, "shower=pythia8"), strict=True):
        hadrons = [p for p in after.particles if 1000900 < abs(p.pid) < 1100000 and p.status in (1, 104)]
        assert [p.status == 1 for p in hadrons] == [stable] * 2
        if not stable:
            gluinos = [p for p in before.particles if p.pid == GLUINO]
            ours, theirs = (
                sorted(flight(p)[3] * p.generated_mass / p.momentum.e for p in side) for side in (gluinos, hadrons)
            )
            assert theirs == pytest.approx(ours, rel=1e-3)
