"""`bsmgen plot` on event files: the histograms against pyhepmc and closed forms, and the command."""

import csv
import gzip
import math
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pyhepmc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

import bsmgen
from bsmgen.jobs.preparation import Setup
from bsmgen.plots.binning import bin_edges
from bsmgen.plots.names import Names
from bsmgen.plots.observables import QUANTITIES, Observable, parse_observable
from bsmgen.plots.page import measure
from bsmgen.plots.request import Request
from bsmgen.plots.symbols import number_symbol, particle_symbol
from support.pdf_sets import write_set
from support.runs import TOP, invoke, names_in, succeed

SUFFIXES = (".hepmc", ".hepmc.zst", ".lhe.gz", ".hepmc2", ".parquet")
CARD = TOP | {"decays": {}, "events": 400}
# As another program might write it: a header that is not XML, attributes on the tags, and weights that differ.
WEIGHTED_LHE = """<?xml version="1.0"?>
<LesHouchesEvents version="1.0">
<header>
cuts: 20 < pt & eta < 5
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
2 1 12.0 100 0.01 0.1
-11 1 0 0 0 0 30 0 40 50 0 0 9
52 1 0 0 0 0 0 10 0 10 0 0 9
# a comment with < in it

</event>
<event>
2 2 4.0 100 0.01 0.1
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


def by_name(paths, *observables, **options):
    return {d.observable.text: d for d in measure(paths, Request(observables, **options)).distributions}


def massless(pid, pt, eta=0.0, phi=0.0):
    momentum = pt * np.array([math.cos(phi), math.sin(phi), math.sinh(eta), math.cosh(eta)])
    return f"{pid} 1 0 0 0 0 {' '.join(map(str, momentum))} 0 0 9"


def lhe_file(events, process="8 0.1 1 1", strategy=3, header=""):
    """Each event is its weight, the lines of its particles, and any text to follow them."""
    lines = [
        '<LesHouchesEvents version="3.0">',
        header,
        "<init>",
        f"11 -11 50 50 0 0 0 0 {strategy} 1",
        process,
        "</init>",
    ]
    for weight, particles, *rest in events:
        lines += ["<event>", f"{len(particles)} 1 {weight} 100 0.0078 0.118", *particles, *rest, "</event>"]
    Path("a.lhe").write_text("\n".join([*lines, "</LesHouchesEvents>"]))
    return Path("a.lhe")


def pb_at(distribution, value):
    return (distribution.curves[0].values * np.diff(distribution.edges))[np.digitize(value, distribution.edges) - 1]


def check_against_pyhepmc(path, paths):
    """All of `paths` hold the events of `path`."""

    def is_prompt(particle):
        return all(not (p.status == 2 and abs(p.pid) > 100) and is_prompt(p) for p in particle.parents[:1])

    with pyhepmc.open(path) as file:
        events = list(file)
    choices = {
        "e-,mu+": lambda p: abs(p.pid) in (11, 13) and p.status == 1 and is_prompt(p),
        "t": lambda p: abs(p.pid) == 6 and any(abs(child.pid) == 24 for child in p.children),
    }
    expected = {"met": []}
    for event in events:
        neutrinos = [p.momentum for p in event.particles if abs(p.pid) in (12, 14, 16) and p.status == 1]
        expected["met"].append(sum(neutrinos, pyhepmc.FourVector()).pt())
        for name, is_chosen in choices.items():
            ranked = sorted((p.momentum for p in event.particles if is_chosen(p)), key=lambda p: p.pt(), reverse=True)
            expected.setdefault(f"pt {name}", []).extend(p.pt() for p in ranked[:1])
            expected.setdefault(f"rapidity {name}", []).extend(p.rap() for p in ranked[:1])
            expected.setdefault(f"mass {name} {name}", []).extend((ranked[0] + p).m() for p in ranked[1:2])
    found, per_event = by_name(paths, particles=["e-, mu+", "t"]), events[-1].cross_section.xsec() / len(events)
    assert found.keys() == expected.keys()
    for key, distribution in found.items():
        counts, widths = np.histogram(expected[key], distribution.edges)[0], np.diff(distribution.edges)
        assert len(widths) <= 40
        assert counts.sum() >= 0.998 * len(expected[key]) > 0
        for values, errors, *_ in distribution.curves:
            if key == "mass t t":  # 500 GeV may be an edge, and rounding picks the side
                assert values @ widths == pytest.approx(counts.sum() * per_event, rel=1e-6)
            else:
                assert values * widths == pytest.approx(counts * per_event, rel=1e-6)
                assert errors * widths == pytest.approx(np.sqrt(counts) * per_event, rel=1e-6)


def test_every_format_gives_the_histograms_that_pyhepmc_and_numpy_do(files):
    check_against_pyhepmc(files[".hepmc"], list(files.values()))


def test_every_format_gives_the_same_decay_lengths(files):
    (lengths,) = by_name(list(files.values()), "decay_length tau = 0:10:10").values()
    with pyhepmc.open(files[".hepmc"]) as file:
        events = list(file)
    taus = [[p for p in event.particles if abs(p.pid) == 15] for event in events]
    flights = [max(row, key=lambda p: p.momentum.pt()).end_vertex.position.length() for row in taus if row]
    counts = np.histogram(flights, lengths.edges)[0]
    assert counts[1:].sum() > 20
    for curve in lengths.curves:
        assert curve.values / curve.values[0] == pytest.approx(counts / counts[0])


@pytest.mark.slow
def test_after_a_shower_a_particle_counts_once_and_the_jets_are_those_of_the_partons():
    pytest.importorskip("pythia8mc")
    paths = [Path("a.hepmc"), Path("a.hepmc2"), Path("a.parquet")]
    for path in paths:
        bsmgen.run(bsmgen.load_card(CARD | {"output": str(path), "events": 40, "shower": "pythia8"}))
    check_against_pyhepmc(paths[0], paths)
    bsmgen.run(bsmgen.load_card(CARD | {"output": "partons.lhe", "events": 40}))
    (ht,) = by_name([Path("partons.lhe"), *paths], "ht = 0:600:600", normalise=True).values()
    partons, *showered = (curve.values @ ht.edges[1:] for curve in ht.curves)
    assert showered == [pytest.approx(showered[0])] * 3
    assert 0.75 * partons < showered[0] < partons  # some energy leaves the jets


JETS = [massless(21, 100), massless(1, 10, 0.3), massless(-2, 50, 1, 2), massless(21, 15, -2, -2)]
OTHERS = [massless(11, 40, 0, 0.1), massless(-13, 25, 3, 1), massless(12, 30, 1, 0.1 + math.pi), massless(1000021, 500)]


@pytest.mark.parametrize(
    ("observable", "options", "value"),
    [
        ("n j", {}, 2),
        ("n j", {"thresholds": ["j pt_min=5"]}, 3),
        ("n j", {"thresholds": ["j: pt_min = 5, eta_max = 1.5"], "jet_radius": 0.2}, 3),
        ("pt j", {}, 110),
        ("pt j", {"jet_radius": 0.2}, 100),
        ("pt j#2", {}, 50),
        ("eta j#2", {}, 1),
        ("ht", {}, 160),
        ("ht l", {}, 65),
        ("met", {}, 30),
        ("mass j", {}, math.sqrt(2 * 100 * 10 * (math.cosh(0.3) - 1))),
        ("mass l l", {}, math.sqrt(2 * 40 * 25 * (math.cosh(3) - math.cos(0.9)))),
        ("mass l e", {"thresholds": ["mu pt_min=1"]}, math.sqrt(2 * 40 * 25 * (math.cosh(3) - math.cos(0.9)))),
        ("delta_r l#2 j#2", {}, math.hypot(2, 1)),
        ("delta_phi l l", {}, 0.9),
        ("delta_eta l l", {}, 3),
        ("energy mu", {}, 25 * math.cosh(3)),
        ("mt l", {}, 2 * math.sqrt(40 * 30)),
        ("n l", {"thresholds": ["l eta_max=2.5"]}, 1),
        ("n mu-", {"exact_charges": True}, 0),
        ("n mu+", {"exact_charges": True}, 1),
        ("d01", {}, 110),
        ("d12", {}, 50),
        ("d23", {}, 15),
        ("d34", {}, 10 * 0.3 / 0.4),
    ],
)
def test_each_quantity_of_an_event_made_by_hand(observable, options, value):
    path = lhe_file([(1, JETS + OTHERS)])
    (found,) = by_name([path], f"{observable} = {value - 1e-5}:{value + 1e-5}:1", **options).values()
    assert found.curves[0].values[0] > 0


def test_weights_cross_sections_and_invisible_particles_of_another_programs_file(files, caplog):
    path = Path("other.txt")
    path.write_bytes(gzip.compress(b"\xef\xbb\xbf" + WEIGHTED_LHE.replace("\n", "\r\n").encode()))
    found = by_name([path, files[".hepmc"]], particles=["11", "dark"], by_process=True)
    assert [pb_at(found["pt 11"], pt) for pt in (30, 55, 80)] == pytest.approx([6, 0, 2])
    assert pb_at(found["rapidity 11"], np.log(3)) == pytest.approx(6)
    assert pb_at(found["pt dark"], 10) == pytest.approx(6)
    assert [pb_at(found["met"], pt) for pt in (0, 10, 20)] == pytest.approx([2, 6, 0])
    parts = found["met"].curves[0].parts
    assert {number: values @ np.diff(found["met"].edges) for number, values in parts.items()} == pytest.approx(
        {1: 6, 2: 2}
    )
    found = by_name([path], "met", invisible=["53"])
    assert [pb_at(found["met"], pt) for pt in (10, 20)] == pytest.approx([6, 2])
    assert not caplog.text


@pytest.mark.parametrize(
    ("process", "strategy", "weights", "options", "pb", "warning"),
    [
        ("-1 -1 1 1", -4, (250, 250), {}, 250, ""),
        ("0 0 1 1", 1, (200, 300), {}, 250, ""),
        ("1 1 1 1", 3, (250, 250), {}, 1, "1 pb, and its mean weight, 250, disagree"),
        ("1 1 1 1", 4, (250, 250), {}, 250, "1 pb, and its mean weight, 250, disagree"),
        ("1 1 1 1", 3, (250, 250), {"cross_sections_pb": [7]}, 7, ""),
        ("500 1 1 1", -4, (250, 250), {}, 500, ""),  # the weights add up to the cross section
        ("-1 0.01 1 1", -3, (-1, -1), {}, -1, ""),
        ("-3 0.01 1 1", -3, (-1, -1, 1), {}, -3, "its weights nearly cancel"),
        ("0 0 1 1", 3, (1, 1), {"normalise": True}, 1, ""),
    ],
)
def test_the_normalisation_of_an_lhe_file(caplog, process, strategy, weights, options, pb, warning):
    path = lhe_file([(weight, [massless(13, 30)]) for weight in weights], process, strategy)
    assert pb_at(by_name([path], "pt l", **options)["pt l"], 30) == pytest.approx(pb)
    warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_our_signed_events_keep_their_size_where_the_signs_cancel():
    events = [(1, [massless(13, 30)]), (-1, [massless(13, 60)])]
    path = lhe_file(events, "0.001 0.002 1 1", -3, '<header><bsmgen absolute_cross_section_pb="4"></bsmgen></header>')
    assert [pb_at(by_name([path], "pt l")["pt l"], pt) for pt in (30, 60)] == pytest.approx([2, -2])
    succeed("plot", path, path, "--observable", "pt l", "--log", "--ratio", "-o", "signed.svg")


@pytest.mark.parametrize("suffix", [".hepmc", ".lhe", ".parquet"])
def test_the_bands_of_one_bin_are_those_of_the_summary(folder, monkeypatch, suffix):
    """The toy set's members are the central one times a number. The scale weights' means scatter by under 1%."""
    write_set(folder)
    monkeypatch.setenv("LHAPDF_DATA_PATH", str(folder))
    card = {"beams": {"particles": ["p", "p"], "energy": 2000, "pdf": "Toy"}, "processes": ["g g > t tbar"]}
    card |= {"variations": {"scale": True, "pdf": True}, "events": 200, "output": f"a{suffix}"}
    summary = bsmgen.run(bsmgen.load_card(TOP | card))
    (found,) = by_name([Path(f"a{suffix}")], "n t = 1.5:2.5:1", bands=["scale", "pdf"]).values()
    bands = found.curves[0].bands
    assert bands["pdf"].ravel() == pytest.approx(summary["bands_pb"]["pdf"], rel=1e-6)
    assert bands["scale"].ravel() == pytest.approx(summary["bands_pb"]["scale"], rel=0.03)
    assert bands["scale"][1] > 1.1 * found.curves[0].values


def test_the_bands_of_madgraphs_weights():
    tags = ['MUR="2" MUF="2"', 'MUR="0.5" MUF="0.5"', 'MUR="2" MUF="0.5"', 'MUR="2" MUF="2" DYN_SCALE="1"']
    tags = [f'{tag} PDF="7700"' for tag in tags] + [f'MUR="1.0" MUF="1.0" PDF="{n}"' for n in (7700, 7701, 7702, 9900)]
    declared = "\n".join(f'<weight id="{n}" {tag}> </weight>' for n, tag in enumerate(tags))
    weights = "".join(f'<wgt id="{n}">{w}</wgt>' for n, w in enumerate([7, 10, 1, 99, 8, 8.3, 7.6, 50]))
    header = f'<header><initrwgt><weightgroup name="all">{declared}</weightgroup></initrwgt></header>'
    path = lhe_file([(8, [massless(13, 30)], f"<rwgt>{weights}</rwgt>")], header=header)
    (found,) = by_name([path], "pt l = 29.5:30.5:1", bands=["scale", "pdf"], pdf_errors="symmhessian").values()
    assert found.curves[0].bands["scale"].ravel() == pytest.approx([7, 10])
    assert found.curves[0].bands["pdf"].ravel() == pytest.approx([7.5, 8.5])
    assert "pass --pdf-errors" in invoke("plot", path, "--band", "pdf").stderr


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=5), st.integers(1, 100))
def test_the_bins_that_are_chosen_hold_the_values(values, most_bins):
    edges = bin_edges(Observable("met", QUANTITIES["met"], ()), [np.array(values)], most_bins)
    assert 1 <= len(edges) - 1 <= most_bins
    assert (np.diff(edges) > 0).all()
    assert edges[0] <= min(values) <= max(values) < edges[-1]


def test_memory_does_not_grow_with_the_file(monkeypatch):
    monkeypatch.setattr("bsmgen.plots.distributions._EVENTS_FOR_RANGES", 200)
    monkeypatch.setattr("bsmgen.plots.reading._LHE_BLOCK_EVENTS", 100)
    monkeypatch.setattr("bsmgen.output.compression._BLOCK_BYTES", 10_000)
    peaks = []
    for count in (500, 500, 5000):
        path = lhe_file([(1, [massless(11, 30)] * 2)] * count)
        tracemalloc.start()
        assert measure([path], Request(["pt l"])).samples[0].events == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 300_000


@pytest.mark.slow
def test_the_new_particles_of_a_long_spectrum_are_known_by_name_in_each_format():
    paths = [Path(f"a{suffix}") for suffix in (".hepmc", ".lhe", ".parquet")]
    for path in paths:
        settings = ["processes=p p > ~g ~g", "decays.particles=none", "events=5", f"output={path}"]
        bsmgen.run(bsmgen.load_card("sps1a", settings))
        found = by_name([path], "n ~g", "n ~chi_2+", "n ~tau_2-", "n j", normalise=True)
        assert [each.curves[0].values.argmax() for each in found.values()] == [2, 0, 0, 0]


def test_labels_are_symbols_that_say_when_both_charges_are_in():
    names = Names(["BLOCK QNUMBERS 1000024 # ~chi_1+ ~chi_1-\n 1 3\n 3 1"])
    assert parse_observable("pt ~chi_1-#2", names).label == r"$p_\mathrm{T}$(2nd $\tilde{\chi }_{1}^{{\pm}}$) [GeV]"
    assert [names.selection(name, "").note for name in ("t", "Z0", "52")] == ["both charges", "", "both charges"]
    assert particle_symbol("~chi_20", True) == r"\tilde{\chi }_{2}^{0}"
    assert [number_symbol(value) for value in (6.4439, 1.2e-7)] == ["6.444", r"1.2$\times 10^{-7}$"]
    mssm = Setup(bsmgen.load_card("sps1a")).model
    for name in [*mssm.by_name, "a$^\\{b", "H++", "-52", "é"]:
        MathTextParser("path").parse(f"${particle_symbol(name, False)}$")


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_the_command_draws_and_overwrites_only_with_force(files, name, magic):
    Path("_$x^$.lhe").write_text(WEIGHTED_LHE)
    arguments = "plot", files[".hepmc"], "_$x^$.lhe", "--output", name, "--particles", "h0"
    assert "--particles h0: no event has such a particle" in succeed(*arguments, "--log").stderr
    assert Path(name).read_bytes().startswith(magic)
    assert invoke(*arguments).exit_code == 2
    succeed("plot", "_$x^$.lhe", "--output", name, "--force", "--observable", "met")


def test_the_histograms_as_a_file():
    Path("a.lhe").write_text(WEIGHTED_LHE)
    options = ("--observable", "pt l = 0:100:2", "--label", "=mine", "--band", "scale", "--histograms", "h.csv")
    assert "has no weights for a scale band" in succeed("plot", "a.lhe", *options).stderr
    assert list(csv.reader(Path("h.csv").read_text().splitlines())) == [
        ["observable", "sample", "low", "high", "value", "error", "scale_low", "scale_high"],
        ["pt l", "'=mine", "0.0", "50.0", "0.12", "0.12", "", ""],
        ["pt l", "'=mine", "50.0", "100.0", "0.04", "0.04", "", ""],
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", [], "a.lhe: is not a file of HepMC3, HepMC2 or LHE events"),
        (WEIGHTED_LHE[:-40], [], "a.lhe: is cut short"),
        (WEIGHTED_LHE + "\n" + WEIGHTED_LHE, [], "goes on after the end of its events"),
        (WEIGHTED_LHE.replace("0 80 0", "0 x 0"), [], "event 2 of the file is damaged"),
        (WEIGHTED_LHE.replace("2 2 4.0", "3 2 4.0"), [], "event 2 of the file is damaged"),
        (WEIGHTED_LHE.replace("</event>\n</Les", "</Les"), [], "event 2 of the file is damaged"),
        (WEIGHTED_LHE.replace("30 0 40", "nan 0 40"), [], "event 1 of the file is damaged"),
        (WEIGHTED_LHE.replace("12.0", "1e308"), [], "event 1 of the file is damaged"),
        (WEIGHTED_LHE.replace("-4 2", "-4 3"), [], "announces 3 processes and lists 2"),
        (WEIGHTED_LHE.replace("-4 2", "-4"), [], "the header is damaged"),
        (WEIGHTED_LHE.partition("<event")[0] + "</LesHouchesEvents>", [], "holds no events"),
        (WEIGHTED_LHE.replace("3.0 0.1", "-5.0 0.1").replace("12.0", "1").replace("4.0", "1"), [], "no cross section"),
        (WEIGHTED_LHE, ["--cross-section", "-2"], "cannot be scaled to -2 pb"),
        (WEIGHTED_LHE, ["--particles", "darkk"], "did you mean 'dark'?"),
        (WEIGHTED_LHE, ["--output", "a.gif"], "end the name in .pdf or .png"),
        (WEIGHTED_LHE, ["absent.hepmc"], "absent.hepmc: cannot be read"),
        (WEIGHTED_LHE, ["--observable", "mas l l"], "did you mean 'mass'?"),
        (WEIGHTED_LHE, ["--observable", "delta_r l"], "takes two objects"),
        (WEIGHTED_LHE, ["--observable", "pt j#0"], "such as j#2"),
        (WEIGHTED_LHE, ["--observable", "mass j#1 j#1"], "the same object twice"),
        (WEIGHTED_LHE, ["--observable", "met = 5:1"], "LOW below HIGH"),
        (WEIGHTED_LHE, ["--observable", "met = 0:1:log"], "must be above 0"),
        (WEIGHTED_LHE, ["--observable", "pt t"], "nothing to draw"),
        (WEIGHTED_LHE, ["--threshold", "j ptmin=3"], "did you mean 'pt_min'?"),
        (WEIGHTED_LHE, ["--threshold", "t pt_min=3"], "it would have no effect"),
        (WEIGHTED_LHE, ["--label", "a", "--label", "b"], "once for each"),
        (WEIGHTED_LHE, ["--ratio"], "needs a second file"),
        (WEIGHTED_LHE, ["--histograms", "h.root"], "ends in .csv or .json"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_input_is_refused(folder, text, options, cause):
    Path("a.lhe").write_text(text)
    result = invoke("plot", "a.lhe", *options)
    assert (result.exit_code, names_in(folder)) == (2, ["a.lhe"])
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("suffix", "damage", "cause"),
    [
        (".hepmc", lambda text: text[:-200], "is cut short"),
        (".hepmc", lambda text: text.replace(b"\nE 7 ", b"\nE 7 1", 1), "event 7 of the file is damaged"),
        (".hepmc2", lambda text: text.replace(b"\nP ", b"\nP x", 1), "event 1 of the file is damaged"),
        (".parquet", lambda text: text[:-200], "is damaged or cut short"),
        (".parquet", lambda text: text[:50_000] + bytes(8) + text[50_008:], "is damaged or cut short"),
    ],
)
def test_a_damaged_file_is_not_read_in_part(files, suffix, damage, cause):
    Path("damaged").write_bytes(damage(files[suffix].read_bytes()))
    result = invoke("plot", "damaged")
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.mark.parametrize("package", ["matplotlib", "fastjet"])
def test_a_missing_package_is_named(files, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    result = invoke("plot", files[".hepmc"])
    assert result.exit_code == 2
    assert f"pip install {package}" in result.stderr


@pytest.mark.slow
def test_the_manuals_example_for_parquet_runs(capsys):
    page = (Path(__file__).parents[2] / "docs/parquet.md").read_text()
    succeed("run", "top-pairs", "-n", 200, "-o", "events.parquet")
    exec(page.partition("```python")[2].partition("```")[0], {})
    mean_pt, cross_section = map(float, capsys.readouterr().out.split())
    (counts,) = by_name([Path("events.parquet")], "n l").values()
    assert 10 < mean_pt < 250
    assert counts.curves[0].values.sum() == pytest.approx(cross_section)


@pytest.mark.slow
def test_a_negative_interference_term_is_plotted_from_merged_shards():
    card = {"model": "sm", "beams": {"particles": ["u", "ubar"], "energy": 200}, "cuts": {"pt_min": 20}, "events": 200}
    card |= {"processes": ["u ubar > u ubar QED^2==2"]}
    bsmgen.prepare(bsmgen.load_card(card), "run.npz")
    for suffix in ("hepmc", "lhe", "parquet"):
        for index in (1, 2):
            succeed("run", "run.npz", "--shard", f"{index}/2", "-o", f"{index}.{suffix}")
        summary = bsmgen.merge([f"1.{suffix}", f"2.{suffix}"], f"all.{suffix}")
        (counts,) = by_name([Path(f"all.{suffix}")], "n j").values()
        assert counts.curves[0].values.sum() == pytest.approx(summary["cross_section_pb"], rel=1e-6)
        assert summary["cross_section_pb"] < 0


def test_as_a_particle_j_is_a_quark_or_a_gluon_however_soft_or_close(caplog):
    path = lhe_file([(1, [massless(21, 5), massless(-1, 4, phi=0.1)])])
    found = by_name([path], particles=["j"], invisible=["j"])
    assert [pb_at(found["pt p"], 5), pb_at(found["met"], 8.99)] == pytest.approx([8, 8])
    assert "mass p p" in found and found["pt p"].observable.label.endswith("(leading $q/g$) [GeV]")
    by_name([lhe_file([(1, [massless(211, 50)])])], particles=["j"])
    assert "give --observable 'pt j'" in caplog.text


@pytest.mark.parametrize(("parent", "leptons"), [(1023, 2), (6001, 2), (443, 0), (5122, 0), (9010221, 0)])
def test_only_the_code_of_a_hadron_takes_leptons_out_of_the_plots(parent, leptons):
    pair = [massless(pid, 10, phi=phi).replace(" 1 0 0 ", " 1 1 1 ", 1) for pid, phi in ((11, 0), (-11, math.pi))]
    path = lhe_file([(1, [f"{parent} 2 0 0 0 0 0 0 0 20 20 0 9", *pair])])
    assert pb_at(by_name([path], "n l")["n l"], leptons) == pytest.approx(8)
