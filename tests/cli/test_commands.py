import json
import math
import shutil
from pathlib import Path

import pyslha
import pytest

import bsmgen
from bsmgen.cli.common import with_error
from bsmgen.cli.main import main
from bsmgen.inputs.paths import find_ufo
from bsmgen.resources import bundled_spectra, shipped_cards
from support.points import load
from support.runs import invoke, succeed


def printed(*arguments):
    return json.loads(succeed(*arguments).stdout)


@pytest.mark.parametrize("name", main.commands)
def test_each_help_has_an_example(name):
    assert f"bsmgen {name} " in succeed(name, "--help").stdout.partition("Example")[2]


def test_version():
    assert succeed("--version").stdout == f"bsmgen {bsmgen.__version__}\n"


def test_cards_are_listed_and_printed():
    assert [line.split()[0] for line in succeed("cards").stdout.splitlines()] == list(shipped_cards())
    assert succeed("cards", "zprime").stdout == shipped_cards()["zprime"].read_text()


def test_a_file_wins_over_a_shipped_card(folder):
    assert "Zp" in succeed("processes", "zprime").stdout
    Path("top.yaml").rename("zprime")
    assert succeed("processes", "zprime").stdout.splitlines()[1].split()[:6] == ["1", "e-", "e+", ">", "t", "tbar"]


def test_xsec(folder):
    both = ["xsec", "top.yaml", "--set", "processes=[e- e+ > t tbar, e- e+ > W+ W-]"]
    result = printed(*both, "--json")
    assert [(part["incoming"], part["outgoing"]) for part in result["processes"]] == [
        ([11, -11], [6, -6]),
        ([11, -11], [24, -24]),
    ]
    assert result["cross_section_pb"] == pytest.approx(sum(part["cross_section_pb"] for part in result["processes"]))
    assert 0 < result["error_pb"] < 0.003 * result["cross_section_pb"]
    assert with_error(result["cross_section_pb"], result["error_pb"]) in succeed(*both).stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("value", "error", "text"), [(40.6331, 0.0341, "40.633 +- 0.034"), (1.2e-7, 3.1e-10, "1.2000e-07 +- 3.1e-10")]
)
def test_a_value_is_printed_to_its_error(value, error, text):
    assert with_error(value, error) == text


def test_me_keeps_the_order_of_the_points_and_takes_the_width(folder):
    model = load("sm")
    mass = model["Z0"].mass

    def at(process, root_s, cosine):
        sine, e = math.sqrt(1 - cosine**2), root_s / 2
        momenta = [[e, 0, 0, e], [e, 0, 0, -e], [e, e * sine, 0, e * cosine], [e, -e * sine, 0, -e * cosine]]
        return {"process": process, "momenta": momenta}

    photons = "11 -11 > 22 22"
    points = [at(photons, 50, 0.6), at("nu_e nu_ebar > nu_mu nu_mubar", 90, 0.3), at(photons, 50, 0)]
    Path("points.json").write_text(json.dumps(points))
    Path("sm.yaml").write_text("model: {name: sm, couplings: tree, widths: {Z0: 2.5}}")
    with_width, without = (printed("me", "sm.yaml", "points.json", *flags) for flags in ([], ["--no-widths"]))
    qed = [4 * (4 * math.pi * model.alpha_em) ** 2 * (1 + c**2) / (1 - c**2) for c in (0.6, 0)]
    assert with_width[::2] == without[::2] == pytest.approx(qed)
    assert without[1] / with_width[1] == pytest.approx(1 + (2.5 * mass / (90**2 - mass**2)) ** 2)


def test_decays_of_a_card(folder):
    tables = printed("decays", "--card", "top.yaml", "--json")
    assert [table["pid"] for table in tables] == [6, 15, 23, 24, 25]
    for table in tables:
        assert sum(mode["br"] for mode in table["modes"]) == pytest.approx(1, abs=1e-4)
        assert all(mode["width"] == pytest.approx(mode["br"] * table["width"]) for mode in table["modes"])
        assert {mode["generated"] for mode in table["modes"]} == {table["pid"] == 6}


def test_decays_shows_the_limits_of_the_card(folder):
    arguments = ["decays", "--card", "top.yaml", "--set", "decays={modes: [W+ > e+ nu_e]}", "-24"]
    (table,) = printed(*arguments, "--json")
    assert [sorted(mode["products"]) for mode in table["modes"] if mode["generated"]] == [[-12, 11]]
    assert succeed(*arguments).stdout.count(" off\n") == len(table["modes"]) - 1


def test_computed_tables_stand_beside_those_of_the_file(folder):
    rows = "DECAY 2000011 0.5\n 0.75 2 11 1000022\n 0.25 2 13 1000022\n# end\n"
    Path("mine.slha").write_text(bundled_spectra()["sps1a.slha"].read_text().replace("# end", "") + rows)
    (table,) = printed("decays", "--slha", "mine.slha", "--json", "~e_R+")
    assert (table["origin"], table["file_width"]) == ("computed", 0.5)
    assert table["width"] == pytest.approx(0.21, rel=0.1)  # as SDECAY has it at SPS 1a
    assert (sorted(table["modes"][0]["products"]), table["modes"][0]["file_br"]) == ([-11, 1000022], 0.75)
    assert table["file_only"] == [{"products": [-13, 1000022], "file_br": 0.25}]
    assert "7.5000e-01" in succeed("decays", "--slha", "mine.slha", "~e_R+").stdout


def ratios(table):
    return {tuple(sorted(mode["products"])): mode["br"] for mode in table["modes"]}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "tables.slha"
    tables = printed("decays", "--slha", "sps1a.slha", "--json", "--output", path)
    return path, {table["pid"]: table for table in tables if table["pid"] != 15}


def test_bsmgen_reads_the_written_tables_back(written, folder):
    path, tables = written
    result = succeed("decays", "--card", "top.yaml", "--set", f"model={{name: mssm, slha: {path}}}", "--json", *tables)
    assert "warning" not in result.stderr
    for table in json.loads(result.stdout):
        original = tables[table["pid"]]
        assert (table["origin"], table["mass"]) == ("file", original["mass"])
        assert table["width"] == pytest.approx(original["width"], rel=1e-8)
        assert ratios(table) == pytest.approx(ratios(original), rel=1e-4)


def test_pyslha_reads_the_written_tables(written):
    path, tables = written
    decays = pyslha.read(str(path)).decays
    for pid, table in tables.items():
        assert decays[pid].totalwidth == pytest.approx(table["width"], rel=1e-8)
        assert {tuple(sorted(row.ids)): row.br for row in decays[pid].decays} == pytest.approx(ratios(table))


def test_pythia_reads_the_written_tables(written):
    path, tables = written
    pythia = pytest.importorskip("pythia8mc").Pythia("", False)
    for line in ["Print:quiet = on", "SLHA:verbose = 0", f"SLHA:file = {path}", "SUSY:gg2gluinogluino = on"]:
        pythia.readString(line)
    pythia.readString("PartonLevel:all = off")
    assert pythia.init()
    for pid in (1000021, 1000023, 1000024, 1000006):
        entry = pythia.particleData.particleDataEntryPtr(pid)
        channels = [entry.channel(n) for n in range(entry.sizeChannels())]
        found = {tuple(sorted(c.product(n) for n in range(c.multiplicity()))): c.bRatio() for c in channels}
        assert entry.mWidth() == pytest.approx(tables[pid]["width"], rel=1e-4)
        assert {mode: found[mode] for mode in ratios(tables[pid])} == pytest.approx(ratios(tables[pid]), rel=1e-4)


def test_particles_of_a_model_without_a_card():
    rows = [line.split() for line in succeed("particles", "sm").stdout.splitlines()]
    assert ["6", "t", "tbar", "1/2", "3", "2/3"] in [row[:6] for row in rows]


@pytest.mark.parametrize("name", ["ufo-sm", "mine", "mine.zip", "mine.zip/inner"])
def test_particles_of_a_ufo_model_by_its_name_or_archive(folder, name):
    shutil.copytree(find_ufo("ufo-sm", folder), "inner", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.make_archive("mine", "zip", base_dir="inner")
    assert ["6", "t", "t~"] in [line.split()[:3] for line in succeed("particles", name).stdout.splitlines()]


def test_groups_are_listed_as_a_process_line_means_them(folder):
    lines = succeed("particles", "top.yaml", "--set", "groups.w=[W+]", "--set", "beams.flavours=1").stdout.splitlines()
    groups = {words[0]: set(words[1:]) for words in map(str.split, lines) if words}
    assert groups["j:"] == {"g", "d", "dbar"}
    assert groups["w:"] == {"W+"}
    assert {"e-", "e+"} < groups["lepton:"]


def test_decays_takes_its_card_as_the_other_commands_do(folder):
    assert succeed("decays", "top.yaml", "-6").stdout == succeed("decays", "--card", "top.yaml", "-6").stdout
    assert succeed("decays", "sm", "t").stdout == succeed("decays", "--model", "sm", "t").stdout


def test_a_scan_says_where_its_table_is(folder):
    assert succeed("scan", "top.yaml", "--vary", "beams.energy=400", "-o", "a.csv").stdout == "the table is in a.csv\n"


def test_vertices_have_every_particle_named():
    lines = succeed("vertices", "sm", "t", "-24").stdout.splitlines()
    heads = [line.split() for line in lines if not line.startswith(" ")]
    assert heads
    assert all({"t", "tbar"} & set(head) and {"W+", "W-"} & set(head) for head in heads)
    assert "Gamma" in lines[1]


def test_check_model_fails_a_model_that_lacks_a_conjugate(folder):
    assert "passed" in succeed("check-model", "sm").stdout
    Path("half.py").write_text(
        "from dataclasses import replace\n"
        "from bsmgen.models import sm\n"
        "def build(inputs):\n"
        "    model = sm.build(inputs)\n"
        "    lost = {-6, 5, 24}\n"
        "    return replace(model, vertices=[v for v in model.vertices if {p.pid for p in v.particles} != lost])\n"
    )
    result = invoke("check-model", "half.py")
    assert (result.exit_code, "FAILED" in result.stdout) == (1, True)
