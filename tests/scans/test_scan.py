"""`bsmgen scan`, and masses and widths that are set by a particle's name."""

import csv
import io
import json
import os
import shlex
import signal
from functools import partial
from math import hypot, sqrt

import pytest

import bsmgen
from bsmgen.resources import bundled_spectra
from bsmgen.scans.process_pool import in_processes
from support.clusters import loopback_cluster, start_squaring, wait_for
from support.runs import TOP_CARD, invoke, names_in, start, succeed, summary_of

CARDS = {
    "top.yaml": TOP_CARD,
    "smuons.yaml": """\
model: {name: mssm, slha: sps1a.slha, couplings: tree}
beams: {particles: [e-, e+], energy: 1000}
processes: [e- e+ > ~mu_R- ~mu_R+]
decays: {particles: none}
""",
    "peak.yaml": """\
model: {name: sm, couplings: tree, masses: {Z0: 91}}
beams: {particles: [e-, e+], energy: 91}
processes: [e- e+ > Z0 > mu- mu+]
""",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "cards").mkdir()
    for name, text in CARDS.items():
        (tmp_path / "cards" / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def table(folder, card, *options):
    succeed("scan", f"cards/{card}", *options, "--output", "table.json")
    return json.loads((folder / "table.json").read_text())


def assert_proportional(rows, shapes):
    """Within five errors of integration, which chance exceeds less than once in a million."""
    first = rows[0]
    for row, shape in zip(rows, shapes, strict=True):
        error = hypot(*(point["error_pb"] / point["cross_section_pb"] for point in (row, first)))
        assert error < 0.005
        assert row["cross_section_pb"] / first["cross_section_pb"] == pytest.approx(shape / shapes[0], rel=5 * error)


def test_a_mass_set_by_name_gives_the_threshold_of_a_scalar(folder):
    rows = table(folder, "smuons.yaml", "--vary", "model.masses.~mu_R-=150:450:3", "--set", "decays.tables=computed")
    masses = [150, 300, 450]
    assert [row["mass_~mu_R-"] for row in rows] == masses
    assert_proportional(rows, [sqrt(1 - (mass / 500) ** 2) ** 3 for mass in masses])


@pytest.mark.slow
def test_a_mass_set_by_name_gives_the_width_of_the_top(folder):
    named = ("--width", "tbar", "--width", "W+", "--width", "b")
    rows = table(folder, "top.yaml", "--vary", "model.masses.t=150,240", "--set", "model.couplings=tree", *named)

    def shape(row):
        w, b = (row["mass_W+"] / row["mass_t"]) ** 2, (row["mass_b"] / row["mass_t"]) ** 2
        return row["mass_t"] ** 3 * sqrt((1 - w - b) ** 2 - 4 * w * b) * ((1 - b) ** 2 + w * (1 + b) - 2 * w**2)

    assert [row["mass_t"] for row in rows] == [150, 240]
    assert rows[1]["width_t"] / rows[0]["width_t"] == pytest.approx(shape(rows[1]) / shape(rows[0]), rel=1e-9)
    assert rows[0]["width_b"] == 0


def test_a_width_set_by_name_gives_the_breit_wigner(folder):
    rows = table(folder, "peak.yaml", "--vary", "model.widths.Z0=1,4", "--vary", "beams.energy=91,93", "--jobs", 2)
    points = [(width, energy) for width in (1, 4) for energy in (91, 93)]
    assert [(row["width_Z0"], row["beams.energy"]) for row in rows] == points
    assert_proportional(rows, [energy**2 / ((energy**2 - 91**2) ** 2 + (91 * width) ** 2) for width, energy in points])


@pytest.mark.slow
def test_widths_from_a_file_stay_as_masses_change_and_a_warning_says_so(folder):
    succeed("decays", "--slha", "sps1a.slha", "~mu_R-", "--output", "tables.slha")
    result = succeed("scan", "cards/smuons.yaml", "tables.slha", "--vary", "model.masses.~mu_R-=200,300")
    first, second = csv.DictReader(io.StringIO(result.stdout))
    assert first["width_~mu_R-"] == second["width_~mu_R-"]
    assert result.stderr.count("decay tables do not follow model.masses") == 1


def test_failed_points_are_reported_and_the_others_are_what_xsec_gives(folder):
    result = invoke("scan", "cards/top.yaml", "--vary", "model.masses.t=heavy,170,300,180")
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert result.exit_code == 1
    assert ",".join(rows[0]) == "point,model.masses.t,cross_section_pb,error_pb,mass_t,width_t,failure"
    assert rows[0]["failure"] == "'--vary: model.masses.t: expected a finite number, not 'heavy'"
    assert rows[2]["failure"].startswith("cards/top.yaml:3: processes: 'e- e+ > t tbar' is below threshold")
    for row in rows[0::2]:
        assert row["cross_section_pb"] == ""
        reason = row["failure"].removeprefix("'")
        assert f"point {row['point']} (model.masses.t={row['model.masses.t']}) failed: {reason}" in result.stderr
    for row in rows[1::2]:
        card = bsmgen.load_card("cards/top.yaml", [f"model.masses.t={row['model.masses.t']}"])
        assert float(row["cross_section_pb"]) == pytest.approx(bsmgen.cross_sections(card).cross_section_pb, rel=1e-14)
        assert (float(row["width_t"]), row["failure"]) == (bsmgen.decay_tables(card, ["t"])[0].width, "")
    assert result.stderr.endswith("error: 2 of 4 points failed; the table has the reasons\n")


@pytest.mark.slow
def test_spectra_are_named_from_the_working_directory(folder):
    name = "Ann's #1, [a].slha"
    (folder / name).write_text(bundled_spectra()["sps5.slha"].read_text())
    result = invoke("scan", "cards/smuons.yaml", name, "absent.slha", "sps1a.slha", "sps5.slha", "--output", "t.json")
    copy, absent, other, bundled = json.loads((folder / "t.json").read_text())
    assert result.exit_code == 1
    assert copy | {"point": 4, "model.slha": "sps5.slha"} == bundled
    assert (copy["model.slha"], copy["failure"]) == (name, None)
    assert other["mass_~mu_R-"] != copy["mass_~mu_R-"]
    assert "absent.slha" in absent["failure"]


@pytest.mark.slow
def test_the_events_of_a_point_are_those_of_run(folder):
    rows = table(folder, "top.yaml", "--vary", "model.masses.t=170,180", "--events", 30, "--event-files", "{point}.lhe")
    succeed("run", "cards/top.yaml", "--events", 30, "--set", "model.masses.t=180", "--output", "alone.lhe")
    assert [row["events_file"] for row in rows] == [str(folder / "1.lhe"), str(folder / "2.lhe")]
    events = [(folder / name).read_text().partition("</header>")[2] for name in ("1.lhe", "2.lhe", "alone.lhe")]
    assert events[0] != events[1] == events[2]
    assert rows[1]["cross_section_pb"] == summary_of("2.lhe")["cross_section_pb"]


@pytest.mark.slow
def test_event_files_of_another_scan_are_overwritten_only_with_force(folder):
    scan = partial(invoke, "scan", "cards/top.yaml", "--events", 30, "--event-files", "{point}.lhe", "--vary")
    assert scan("beams.energy=400,500").exit_code == 0
    before = (folder / "2.lhe").read_bytes()
    result = scan("beams.energy=400,600")
    assert "1 of 2 points failed" in result.stderr
    assert (folder / "2.lhe").read_bytes() == before
    assert scan("beams.energy=400,600", "--force").exit_code == 0
    assert (folder / "2.lhe").read_bytes() != before


@pytest.mark.slow
def test_a_cluster_gives_the_table_and_the_warnings_of_this_machine():
    options = ("cards/top.yaml", "--vary", "beams.energy=300:600:4", "--set", "decays={modes: Z0 > e- e+}")
    alone = invoke("scan", *options)
    with loopback_cluster(workers=2) as cluster:
        together = invoke("scan", *options, "--scheduler", cluster.address)
    assert alone.stdout.count("\n") == 5
    assert (together.exit_code, together.stdout) == (1, alone.stdout)
    assert alone.stderr.count("no event of this run has a Z0") == 1
    assert together.stderr.count("no event of this run has a Z0") == 1


def test_a_process_that_dies_costs_only_its_own_item(folder):
    (folder / "starts").mkdir()
    start_work = partial(start_squaring, folder / "starts")
    results = list(in_processes(1, start_work, [2, 3, -1, 4], lambda item, reason: (item, reason)))
    assert results == [4, 9, (-1, "its process exited with status 3"), 16]
    assert len(names_in(folder / "starts")) == 2


@pytest.mark.slow
def test_a_stopped_scan_keeps_its_points_apart_and_leaves_no_work_running(folder):
    options = ("--vary", "events=10,1e9", "--event-files", "{point}.lhe.zst", "--output", "table.csv")
    process = start("scan", "cards/top.yaml", *options, start_new_session=True)
    try:
        wait_for((folder / "2.lhe.zst.part.json").exists)
        process.terminate()
        # The pipe closes only once every process that shares it has ended.
        assert process.communicate(timeout=60)[1].endswith(b"error: stopped by SIGTERM\n")
    except BaseException:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    assert process.returncode == 1
    kept = ["2.lhe.zst.part", "2.lhe.zst.part.json", "cards", "table.csv.part", "table.csv.part.jsonl"]
    assert names_in(folder)[2:] == kept
    assert [row["point"] for row in csv.DictReader(io.StringIO((folder / "table.csv.part").read_text()))] == ["1"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "nothing to scan over"),
        ("--vary beams.enrgy=400,500", "--vary: beams.enrgy: unknown key; did you mean 'energy'?"),
        ("--vary model.masses.~g=400,500", "--vary: model.masses.~g: the model sm has no particle '~g'"),
        ("--vary model.widths.X=1,2", "--vary: model.widths.X: the model sm has no particle 'X'"),
        ("--vary model.parameters.mu=1,2", "the model sm has no parameter 'mu'"),
        ("--vary beams.energy=-1,-2", "no point of the scan can be used; the first: --vary: beams.energy:"),
        ("--vary scale=1,2 --set 'processes=e- e+ > t X'", "--set: processes: the model sm has no particle 'X'"),
        ("--vary model.couplings=tree,running --vary model.masses.X=1,2", "the model sm has no particle 'X'"),
        ("--vary scale=1,2 --width X", "--width: the model sm has no particle 'X'"),
        ("--vary scale=1,2 --vary Scale=3", "would replace the value"),
        ("--vary scale=1,2 --set scale=3", "would replace the value"),
        ("--vary seed=1,2", "seed: has no effect on a scan that writes no events"),
        ("--vary scale=1,2 --events 10", "events: has no effect on a scan that writes no events"),
        ("--vary output=a.lhe,b.lhe", "output: has no effect on a scan"),
        ("--vary scale=1,2 --event-files a.lhe", "the name needs {point}"),
        ("--vary scale=1,2 --event-files {point}.root", ".root"),
        ("--vary scale=1,2 --event-files absent/{point}.lhe", "does not exist"),
        ("--vary scale=1,2 --output table.txt", "ends in .csv or .json"),
        ("--vary scale=1,2 --output absent/table.csv", "does not exist"),
        ("--vary scale=1,2 --precision nan", "precision"),
    ],
)
def test_what_is_wrong_for_every_point_is_refused_before_any_work(folder, monkeypatch, options, message):
    monkeypatch.setattr("bsmgen.scans.scanning.run_scan", lambda *arguments: pytest.fail("the scan began"))
    result = invoke("scan", "cards/top.yaml", "--output", "table.csv", *shlex.split(options))
    assert (result.exit_code, names_in(folder)) == (2, ["cards"])
    assert message in result.stderr


@pytest.mark.slow
def test_one_sound_point_off_the_diagonal_is_enough():
    result = invoke("scan", "cards/top.yaml", "--vary", "scale=-1,100", "--vary", "k_factor=2,-2")
    assert [not row["failure"] for row in csv.DictReader(io.StringIO(result.stdout))] == [False, False, True, False]


@pytest.mark.slow
def test_a_scan_over_a_decay_chain_lists_the_particles_of_the_chain(folder):
    """In a narrow chain the rate is production times the branching ratio, here a ninth at tree level."""
    chain = "processes=e- e+ > t tbar, (t > W+ b, W+ > e+ nu_e)"
    options = ("--vary", "beams.energy=500,1000", "--set", "model.couplings=tree", "--force")
    plain, chained = table(folder, "top.yaml", *options), table(folder, "top.yaml", *options, "--set", chain)
    assert [key for key in chained[0] if key.startswith("mass_")] == ["mass_t", "mass_W+"]
    for whole, part in zip(plain, chained, strict=True):
        assert part["cross_section_pb"] / whole["cross_section_pb"] == pytest.approx(1 / 9, rel=0.05)
