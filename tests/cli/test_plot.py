import gzip
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pyhepmc
import pytest

import bsmgen
from bsmgen.plots import distributions
from bsmgen.plots.distributions import MISSING_PT, PAIR_MASS, PT, RAPIDITY, Tally
from bsmgen.plots.page import measure
from support.runs import TOP, invoke, names_in, succeed

SUFFIXES = (".hepmc", ".hepmc.zst", ".lhe.gz", ".hepmc2")
CARD = TOP | {"decays": {}, "events": 400}
# As another program might write it: attributes on the tags, and weights that differ.
WEIGHTED_LHE = """<?xml version="1.0"?>
<LesHouchesEvents version="1.0">
<header>
BLOCK QNUMBERS 52 # dark
 1 0
 3 1
</header>
<init>
2212 2212 6500 6500 0 0 0 0 -4 2
3.0 0.1 1 1
5.0 0.1 1 2
</init>
<event npLO=" 0 ">
2 1 3.0 100 0.01 0.1
-11 1 0 0 0 0 30 0 40 50 0 0 9
52 1 0 0 0 0 0 10 0 10 0 0 9
</event>
<event>
2 1 1.0 100 0.01 0.1
11 1 0 0 0 0 0 80 0 80 0 0 9
53 1 0 0 0 0 0 -20 0 20 0 0 9
</event>
</LesHouchesEvents>"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    paths = {suffix: tmp_path_factory.mktemp("events") / f"top{suffix}" for suffix in SUFFIXES}
    for path in paths.values():
        bsmgen.run(bsmgen.load_card(CARD | {"output": str(path)}))
    return paths


def by_name(paths, particles, invisible=(), bins=40):
    return {(d.particles, d.quantity): d for d in measure(paths, particles, invisible, bins)[0]}


def check_against_pyhepmc(path, paths):
    """All of `paths` hold the events of `path`."""
    with pyhepmc.open(path) as file:
        events = list(file)
    choices = {
        "e-, mu+": lambda p: abs(p.pid) in (11, 13) and p.status == 1,
        "t": lambda p: abs(p.pid) == 6 and any(abs(child.pid) == 24 for child in p.children),
    }
    expected = {("", MISSING_PT): []}
    for event in events:
        neutrinos = [p.momentum for p in event.particles if abs(p.pid) in (12, 14, 16) and p.status == 1]
        expected["", MISSING_PT].append(sum(neutrinos, pyhepmc.FourVector()).pt())
        for name, is_chosen in choices.items():
            ranked = sorted((p.momentum for p in event.particles if is_chosen(p)), key=lambda p: p.pt(), reverse=True)
            expected.setdefault((name, PT), []).extend(p.pt() for p in ranked[:1])
            expected.setdefault((name, RAPIDITY), []).extend(p.rap() for p in ranked[:1])
            expected.setdefault((name, PAIR_MASS), []).extend((ranked[0] + p).m() for p in ranked[1:2])
    found, per_event = by_name(paths, list(choices)), events[-1].cross_section.xsec() / len(events)
    assert found.keys() == expected.keys()
    for key, distribution in found.items():
        counts, widths = np.histogram(expected[key], distribution.edges)[0], np.diff(distribution.edges)
        assert len(widths) <= 40
        assert counts.sum() >= 0.998 * len(expected[key]) > 0
        for values, errors in zip(distribution.values, distribution.errors, strict=True):
            if key == ("t", PAIR_MASS):  # 500 GeV is an edge, and rounding picks the side
                assert values @ widths == pytest.approx(counts.sum() * per_event, rel=1e-6)
            else:
                assert values * widths == pytest.approx(counts * per_event, rel=1e-6)
                assert errors * widths == pytest.approx(np.sqrt(counts) * per_event, rel=1e-6)


def test_every_format_gives_the_histograms_that_pyhepmc_and_numpy_do(files):
    check_against_pyhepmc(files[".hepmc"], list(files.values()))


@pytest.mark.slow
def test_a_particle_that_a_shower_copies_counts_once(tmp_path):
    pytest.importorskip("pythia8mc")
    paths = [tmp_path / "a.hepmc", tmp_path / "a.hepmc2"]
    for path in paths:
        bsmgen.run(bsmgen.load_card(CARD | {"output": str(path), "events": 40, "shower": "pythia8"}))
    check_against_pyhepmc(paths[0], paths)


def test_weights_cross_sections_and_invisible_particles_of_another_programs_file(tmp_path, files):
    path = tmp_path / "other.txt"
    path.write_bytes(gzip.compress(WEIGHTED_LHE.replace("\n", "\r\n").encode()))

    def pb_at(distribution, value):
        return (distribution.values[0] * np.diff(distribution.edges))[np.digitize(value, distribution.edges) - 1]

    found = by_name([path, files[".hepmc"]], ["11", "dark"])
    assert [pb_at(found["11", PT], pt) for pt in (30, 55, 80)] == pytest.approx([6, 0, 2])
    assert pb_at(found["11", RAPIDITY], np.log(3)) == pytest.approx(6)
    assert pb_at(found["dark", PT], 10) == pytest.approx(6)
    assert [pb_at(found["", MISSING_PT], pt) for pt in (0, 10, 20)] == pytest.approx([2, 6, 0])
    found = by_name([path], ["11"], ["53"])
    assert [pb_at(found["", MISSING_PT], pt) for pt in (10, 20)] == pytest.approx([6, 2])


def test_a_tally_loses_nothing_as_it_widens():
    values, tally = np.random.default_rng(1).normal(size=(4, 500)) * [[0.1], [10], [3000], [1]], Tally()
    for block in values:
        tally.add(block, np.ones(500))
    edges = tally.step * np.arange(-16000, 16001, 4)
    assert tally.within(edges)[0].tolist() == np.histogram(values, edges)[0].tolist()


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(distributions, "_BLOCK_EVENTS", 200)
    monkeypatch.setattr("bsmgen.output.compression._BLOCK_BYTES", 10_000)
    head, _, rest = WEIGHTED_LHE.partition("<event ")
    peaks = []
    for copies in (500, 500, 5000):
        path = tmp_path / "a.lhe"
        path.write_text(head + ("<event " + rest.removesuffix("</LesHouchesEvents>")) * copies + "</LesHouchesEvents>")
        tracemalloc.start()
        assert measure([path], ["11"], [], 40)[1][0].events == 2 * copies
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 300_000


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_the_command_draws_and_overwrites_only_with_force(folder, files, name, magic):
    Path("_$x^$.lhe").write_text(WEIGHTED_LHE)
    arguments = "plot", files[".hepmc"], "_$x^$.lhe", "--output", name, "--particles", "W+", "--particles", "h0"
    assert "--particles h0: no event has such a particle" in succeed(*arguments, "--log").stderr
    assert Path(name).read_bytes().startswith(magic)
    assert invoke(*arguments).exit_code == 2
    succeed("plot", "_$x^$.lhe", "--output", name, "--force")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", [], "a.lhe: is not a file of HepMC3, HepMC2 or LHE events"),
        (WEIGHTED_LHE[:-40], [], "a.lhe: is cut short"),
        (WEIGHTED_LHE + "\n" + WEIGHTED_LHE, [], "goes on after the end of its events"),
        (WEIGHTED_LHE.replace("0 80 0", "0 x 0"), [], "event 2 of the file is damaged"),
        (WEIGHTED_LHE.replace("30 0 40", "nan 0 40"), [], "event 1 of the file is damaged"),
        (WEIGHTED_LHE.partition("<event")[0] + "</LesHouchesEvents>", [], "holds no events"),
        (WEIGHTED_LHE.replace("3.0 0.1", "-5.0 0.1"), [], "gives no cross section"),
        (WEIGHTED_LHE, ["--particles", "darkk"], "did you mean 'dark'?"),
        (WEIGHTED_LHE, ["--output", "a.gif"], "end the name in .pdf or .png"),
        (WEIGHTED_LHE, ["absent.hepmc"], "absent.hepmc: cannot be read"),
    ],
    ids=range(10),
)
def test_bad_input_is_refused(folder, text, options, cause):
    Path("a.lhe").write_text(text)
    result = invoke("plot", "a.lhe", *options)
    assert (result.exit_code, names_in(folder)) == (2, ["a.lhe", "top.yaml"])
    assert cause in result.stderr


def test_a_missing_matplotlib_is_named(folder, files, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = invoke("plot", files[".hepmc"])
    assert result.exit_code == 2
    assert "pip install 'bsmgen[plot]'" in result.stderr
