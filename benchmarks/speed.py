"""Measures every figure of docs/performance.md, beside Pythia 8 where there is a ratio.

    make bench [SECTIONS="rates jobs ..."]

Needs Linux, pythia8mc and two idle cores. All but the section `jobs` run on one of them. The section `amplitudes`
also times release 1.0.0, if this is a git clone that has it.
"""

import compileall
import hashlib
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

import bsmgen
from bsmgen.jobs.preparation import PreparedRun, Setup
from bsmgen.output.compression import GZIP, ZSTD
from bsmgen.output.formats import FORMATS
from bsmgen.production.hard import sampler
from bsmgen.production.pairs.tables import PairTables
from bsmgen.resources import bundled_spectra, shipped_cards
from bsmgen.sampling.random import seed_key

REPEATS = 3  # the fastest counts, since other work on a machine only ever slows one down
CORES = sorted(os.sched_getaffinity(0))
PROJECT = Path(__file__).resolve().parents[1]
LADDER = PROJECT / "tests" / "support" / "ladder.py"
FIRST_RELEASE = "0b8cef8"
LHC = {"particles": ["p", "p"], "energy": 13600}
STRONG = ["p p > ~g ~g", "p p > squark ~g", "p p > squark squark"]
PYTHIA_STRONG = (
    "gg2gluinogluino qqbar2gluinogluino qg2squarkgluino gg2squarkantisquark qqbar2squarkantisquark qq2squarksquark"
)
STABLE_TAUS = {"decays": {"stable": ["tau-"]}}
SPS1A = {"model": {"name": "mssm", "slha": "sps1a.slha"}, "beams": LHC, "processes": STRONG}
# With these the gluino, chi_20 and chi_1+ have only three-body decays.
HEAVY_SFERMIONS = {"~chi_1+": 170} | {
    family + code: 1200 if code < 7 else 300
    for family in (1000000, 2000000)
    for code in (*range(1, 7), *range(11, 17, family // 1000000))
}

CARDS: dict[str, dict[str, Any]] = {
    "susy": SPS1A | STABLE_TAUS,
    "top": {"model": "sm", "beams": {"particles": ["e-", "e+"], "energy": 500}, "processes": ["e- e+ > t tbar"]}
    | STABLE_TAUS,
    "graviton": {
        "model": {"name": "rs", "parameters": {"graviton_mass": 1000, "lambda": 10000}},
        "beams": LHC,
        "processes": ["p p > G > e+ e-"],
    },
    "tth": {"model": "sm", "beams": LHC, "processes": ["p p > t tbar h0 QED<=1"]} | STABLE_TAUS,
    "vbf": {
        "model": {"name": "sm", "couplings": "tree"},
        "beams": LHC | {"flavours": 4},
        "processes": ["p p > h0 j j $$ W+ W- Z0 QCD=0"],
    }
    | STABLE_TAUS,
    "susy with taus": SPS1A,
    "three-body gluinos": SPS1A | {"model": SPS1A["model"] | {"masses": HEAVY_SFERMIONS}, "processes": STRONG[:1]},
}
PYTHIA = {
    "susy": ["Beams:eCM = 13600", "SLHA:file = tables.slha", *(f"SUSY:{name} = on" for name in PYTHIA_STRONG.split())],
    "top": ["Beams:eCM = 500", "Beams:idA = 11", "Beams:idB = -11", "PDF:lepton = off", "Top:ffbar2ttbar(s:gmZ) = on"],
    "graviton": [
        *("Beams:eCM = 13600", "ExtraDimensionsG*:gg2G* = on", "ExtraDimensionsG*:ffbar2G* = on"),
        *("5100039:m0 = 1000", "5100039:onMode = off", "5100039:onIfAny = 11"),
    ],
    "tth": ["Beams:eCM = 13600", "HiggsSM:gg2Httbar = on", "HiggsSM:qqbar2Httbar = on"],
    "vbf": ["Beams:eCM = 13600", "HiggsSM:ff2Hff(t:ZZ) = on", "HiggsSM:ff2Hff(t:WW) = on"],
}
PYTHIA_FIRST_EVENT = """
import sys, pythia8mc
pythia = pythia8mc.Pythia("", False)
sys.exit(not (all(map(pythia.readString, sys.argv[1:])) and pythia.init() and pythia.next()))
"""
JETS = {"j": {"pt_min": 50, "eta_max": 5}, "j j": {"delta_r_min": 0.4}}
GLUINOS_AND_JETS = SPS1A | {"processes": ["p p > ~g ~g j j $$ squark QED=0"], "cuts": JETS}
FOUR_OUT = {"model": "sm", "beams": LHC, "processes": ["p p > t tbar j j QED=0"], "cuts": JETS}
SCANS = {
    "gluino pairs at SPS 1a": (SPS1A | {"processes": STRONG[:1]}, "model.masses.~g"),
    "squarks and gluinos at SPS 1a": (SPS1A, "model.masses.~g"),
}


class Run(NamedTuple):
    name: str
    jobs: int = 1
    event_format: str = "hepmc3"


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def command(*arguments: object, status: int = 0, cores: int = 1, cache: str | None = None) -> Usage:
    """The wall time and peak memory of one command, whose output is thrown away."""
    os.sched_setaffinity(0, CORES[:cores])
    environment = os.environ | ({"BSMGEN_CACHE": cache} if cache else {})
    start = time.perf_counter()
    with tempfile.TemporaryFile() as errors:
        words = [sys.executable, "-m", "bsmgen", *map(str, arguments)]
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=errors, env=environment)
        _, code, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(code) != status:
            errors.seek(0)
            sys.exit(errors.read().decode())
    return Usage(time.perf_counter() - start, usage.ru_maxrss / 1024)


def fastest(*arguments: object, cores: int = 1) -> float:
    return min(command(*arguments, cores=cores).seconds for _ in range(REPEATS))


def saved(card: dict[str, Any]) -> str:
    Path("card.yaml").write_text(yaml.safe_dump(card))
    return "card.yaml"


def prepared(name: str) -> Path:
    path = Path(f"{name}.prepared")
    if not path.exists():
        command("prepare", saved(CARDS[name]), "--output", path)
    return path


def rates_of(*runs: Run, events: int = 400_000) -> list[float]:
    """Events a second with their text written, between a short and a long run. The runs take turns."""

    def seconds(run: Run, count: int) -> float:
        options = ("--set", f"format={run.event_format}", "--jobs", run.jobs, "--events", count)
        return command("run", prepared(run.name), "--output", "-", *options, cores=run.jobs).seconds

    times = [[(seconds(run, 1000), seconds(run, 1000 + events)) for run in runs] for _ in range(REPEATS)]
    short, long = np.min(times, axis=0).T
    return (events / (long - short)).tolist()


def pythia_lines(name: str) -> list[str]:
    return ["Print:quiet = on", "SLHA:verbose = 0", "PartonLevel:all = off", "HadronLevel:all = off", *PYTHIA[name]]


def started_pythia(name: str) -> Any:
    import pythia8mc

    pythia = pythia8mc.Pythia("", False)
    for line in pythia_lines(name):
        pythia.readString(line)
    if not pythia.init():
        sys.exit("Pythia did not start")
    return pythia


def pythia_rate(name: str) -> float:
    """Of the event loop alone: hard process and resonance decays, no shower and no file."""
    pythia, found = started_pythia(name), []
    for _ in range(REPEATS):
        start, events = time.perf_counter(), 0
        while time.perf_counter() - start < 4:
            events += sum(pythia.next() for _ in range(500))
        found.append(events / (time.perf_counter() - start))
    return max(found)


def pythia_start(name: str) -> float:
    """As a whole process, like ours."""
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", PYTHIA_FIRST_EVENT, *pythia_lines(name)], check=True, capture_output=True)
    return time.perf_counter() - start


def rates() -> None:
    command("decays", "--slha", "sps1a.slha", "--output", "tables.slha", "--force")
    *found, as_hepmc2 = rates_of(*map(Run, CARDS), Run("susy", event_format="hepmc2"))
    for name, value in zip(CARDS, found, strict=True):
        if name in PYTHIA:
            theirs = pythia_rate(name)
            print(f"{name}: {value:.0f} events/s, Pythia {theirs:.0f}/s, ratio {value / theirs:.1f}")
        else:
            print(f"{name}: {value:.0f} events/s")
    print(f"HepMC2 takes {found[0] / as_hepmc2:.2f} times as long as HepMC3")


def amplitudes() -> None:
    Path("release").mkdir()
    archive = subprocess.run(["git", "-C", PROJECT, "archive", FIRST_RELEASE], capture_output=True)
    if not archive.returncode:
        subprocess.run(["tar", "-x", "-C", "release"], input=archive.stdout, check=True)
    release = [] if archive.returncode else ["--release", "release"]
    subprocess.run([sys.executable, PROJECT / "benchmarks" / "amplitudes.py", *release], check=True)


def many_particles() -> None:
    usage = command("run", saved(GLUINOS_AND_JETS), "--events", 10_000, "--output", "-")
    print(f"10,000 events of gluino pairs with two jets: {usage.seconds:.0f} s, {usage.megabytes:.0f} MB")


def scans() -> None:
    for name, (card, key) in SCANS.items():
        few, many = (
            fastest("scan", saved(card), "--vary", f"{key}=700:900:{points}", "--output", "scan.csv", "--force")
            for points in (2, 22)
        )
        print(f"a point of a scan of {name}: {(many - few) / 20:.2f} s")


def start_up() -> None:
    one_event = ("run", shipped_cards()["sps1a"], "--events", 1, "--output", "-")
    print(f"first run after installing: {command(*one_event, cache='empty-cache').seconds:.1f} s")
    Path("new.slha").write_text(bundled_spectra()["sps1a.slha"].read_text())
    new_spectrum = ("--set", f"model.slha={Path('new.slha').resolve()}", "--set", "model.masses.~g=610")
    Path("tables.slha").write_text(Path("new.slha").read_text())
    turns = [(command(*one_event, *new_spectrum).seconds, pythia_start("susy")) for _ in range(2 * REPEATS)]
    ours, theirs = np.min(turns, axis=0)
    print(f"first event with a new spectrum: {ours:.1f} s, Pythia {theirs:.1f} s, ratio {ours / theirs:.1f}")
    many = ("run", shipped_cards()["tth"], "--events", 1, "--output", "-")
    print(f"then the first run with three particles out: {command(*many, cache='empty-cache').seconds:.1f} s")
    from_prepared = command("run", prepared("susy"), "--events", 1, "--output", "-")
    print(f"first event of a prepared run: {from_prepared.seconds:.1f} s")
    print(f"decays --slha sps1a.slha: {command('decays', '--slha', 'sps1a.slha').seconds:.1f} s")
    print(f"--help: {command('--help').seconds:.2f} s")
    Path("malformed.yaml").write_text("modle: sm\n")
    print(f"refusing a malformed card: {command('run', 'malformed.yaml', status=2).seconds:.2f} s")


def memory() -> None:
    for events in (10**5, 10**7):
        usage = command("run", shipped_cards()["sps1a"], "--events", events, "--output", "-")
        print(f"peak memory at {events:.0e} events: {usage.megabytes:.0f} MB")


def jobs() -> None:
    one, two = rates_of(Run("susy"), Run("susy", jobs=2), events=10**6)
    print(f"--jobs 2: {two / one:.2f} times one job")
    digests = set()
    for count in (1, 2):
        command(
            "run", prepared("susy"), "--events", 20_000, "--jobs", count, "--output", "e.hepmc", "--force", cores=count
        )
        digests.add(hashlib.sha256(Path("e.hepmc").read_bytes()).hexdigest())
    print(f"the same bytes: {len(digests) == 1}")
    seconds, results = [], set()
    for count in (1, 2):
        os.sched_setaffinity(0, CORES[:count])
        setup = Setup(bsmgen.load_card(FOUR_OUT), count)
        _ = setup.hard_plan
        seconds.append(min(timeit.repeat(lambda setup=setup: results.add(setup.rates().total), number=1, repeat=2)))
    print(f"integrating t tbar j j with --jobs 2: {seconds[0] / seconds[1]:.2f} times one job's {seconds[0]:.1f} s")
    print(f"the same result: {len(results) == 1}")


def microseconds(*actions: Callable[[], object]) -> list[float]:
    """For each event, of actions on 1000 events. They take turns, and each is warmed by a call before it is timed."""
    turns = [[timeit.timeit(action, setup=action, number=1) for action in actions] for _ in range(30 * REPEATS)]
    return (1000 * np.min(turns, axis=0)).tolist()


def efficiency(run: PreparedRun) -> float:
    """The share of the hard stage's trial points that become events."""
    hard = run.tables.hard
    bounds = hard.regions.bounds if isinstance(hard, PairTables) else hard.parts.bounds
    return run.info.cross_section_pb / bounds.sum()


def stages() -> None:
    def measure(name: str) -> dict[str, float]:
        run = bsmgen.load_prepared(prepared(name)).prepared
        generator, hard_stage = run.generator(), sampler(run.tables.hard)
        batch = generator.generate(1, 1000)
        text = bytes(FORMATS["hepmc3"].events(batch, run.info))
        hard, whole, printing, zstd, gzip = microseconds(
            partial(hard_stage.draw, seed_key(1), np.arange(1000)),
            partial(generator.generate, 1, 1000),
            partial(FORMATS["hepmc3"].events, batch, run.info),
            partial(ZSTD.compress, text),
            partial(GZIP.compress, text),
        )
        return {
            "hard process": hard,
            "decays": whole - hard,
            "HepMC3 text": printing,
            "zstd": zstd,
            "gzip": gzip,
            "(particles)": len(batch.particles) / 1000,
            "(unweighting efficiency in %)": 100 * efficiency(run),
        }

    for name in CARDS:
        print(f"{name}, microseconds an event:", ", ".join(f"{stage} {t:.1f}" for stage, t in measure(name).items()))


def chains() -> None:
    for rungs in (6, 11, 21):
        model = {"name": str(LADDER), "parameters": {"rungs": rungs}}
        card = {"model": model, "beams": CARDS["top"]["beams"], "processes": ["e- e+ > F0 F0bar"]}
        generator = Setup(bsmgen.load_card(card)).prepare().generator()
        (each,) = microseconds(partial(generator.generate, 1, 1000))
        print(f"two chains of {rungs - 1} decays: {each:.1f} microseconds an event")


SECTIONS = {
    section.__name__: section
    for section in (rates, amplitudes, start_up, scans, many_particles, memory, jobs, stages, chains)
}

if __name__ == "__main__":
    for folder in ("bsmgen", "models"):  # as pip does; an editable install may never have been byte-compiled
        compileall.compile_dir(PROJECT / folder, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for chosen in sys.argv[1:] or SECTIONS:
            os.sched_setaffinity(0, CORES[:1])
            SECTIONS[chosen]()
            sys.stdout.flush()
