"""A scan that is stopped, and the cells of its table."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from bsmgen.jobs.table_files import read_table, write_table
from bsmgen.scans import journal, scanning
from support.runs import TOP_CARD, invoke, names_in, succeed

SCAN = ("scan", "top.yaml", "--vary", "beams.energy=400,500,600", "-o", "table.csv")
JOURNAL = Path("table.csv.part.jsonl")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "top.yaml").write_text(TOP_CARD.replace("model: sm", "model: {name: sm, slha: top.slha}"))
    (tmp_path / "top.slha").write_text("BLOCK MASS\n 6 170\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the points that are computed, which happens in this process. The first try of point 3 stops."""
    numbers = []

    def in_this_process(count, start, points, lost):
        for point in points:
            numbers.append(point.number)
            if numbers == [1, 2, 3]:
                shutil.copy(JOURNAL, "as-a-kill-leaves-it")
                raise KeyboardInterrupt
            yield start()(point)

    monkeypatch.setattr(scanning, "in_processes", in_this_process)
    assert "--resume finishes the scan" in invoke(*SCAN).stderr
    return numbers


def test_a_killed_scan_is_finished_without_repeating_a_point(folder, computed):
    Path("table.csv.part").unlink()
    Path("as-a-kill-leaves-it").replace(JOURNAL)
    JOURNAL.write_bytes(JOURNAL.read_bytes() + b'{"point": 3, "cross_sec')
    assert "resuming with 2 of the 3 points done" in succeed(*SCAN, "--resume").stderr
    assert computed == [1, 2, 3, 3]
    assert names_in(folder) == ["table.csv", "top.slha", "top.yaml"]
    resumed = Path("table.csv").read_text()
    succeed(*SCAN, "--force")
    assert Path("table.csv").read_text() == resumed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "pass --resume to finish it"),
        (["--resume", "--precision", "0.01"], "differs in its --precision"),
        (["--resume", "--set", "k_factor=2"], "differs in its --set"),
        (["--resume", "--vary", "scale=50,100"], "differs in its points"),
        (["--resume", "-o", "-"], "needs the file of the table"),
    ],
)
def test_saved_points_are_neither_overwritten_nor_mixed_with_others(computed, options, message):
    before = JOURNAL.read_bytes(), Path("table.csv.part").read_bytes()
    result = invoke(*SCAN, *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert (JOURNAL.read_bytes(), Path("table.csv.part").read_bytes()) == before


def test_a_point_whose_spectrum_has_changed_is_computed_again(computed):
    Path("top.slha").write_text("BLOCK MASS\n 6 180\n")
    succeed(*SCAN, "--resume")
    assert [row["mass_t"] for row in csv.DictReader(Path("table.csv").read_text().splitlines())] == ["180.0"] * 3


def test_a_journal_of_another_version_is_refused(computed):
    head, *points = JOURNAL.read_text().splitlines(keepends=True)
    JOURNAL.write_text("".join([json.dumps(json.loads(head) | {"journal_version": 99}) + "\n", *points]))
    assert "was written by another release" in invoke(*SCAN, "--resume").stderr


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers():
    cells = ["=1+1.slha", "+a", "-b.slha", "@c", " =d", "\te", "a=b", -5, -1.5e-3]
    write_table([{"=key": cell} for cell in cells], "table.csv")
    assert read_table(Path("table.csv")) == [{"=key": cell} for cell in cells]
    written = [cell for (cell,) in csv.reader(Path("table.csv").read_text().splitlines())]
    assert written == ["'=key", "'=1+1.slha", "'+a", "'-b.slha", "'@c", "' =d", "'\te", "a=b", "-5", "-0.0015"]


def test_the_stored_sample_of_saved_points_is_resumed_by_its_own_release_only(monkeypatch):
    """The sample is what `computed` leaves. Its first point is marked with a cross section of 1 pb."""
    shutil.copy(Path(__file__).parent / "journal-1" / JOURNAL, JOURNAL)
    written_by = json.loads(JOURNAL.read_text().splitlines()[0])["scan"]["version of bsmgen"]
    monkeypatch.setattr(journal, "VERSION", "99.0.0")
    assert "differs in its version of bsmgen" in invoke(*SCAN, "--resume").stderr
    monkeypatch.setattr(journal, "VERSION", written_by)
    monkeypatch.setattr(scanning, "in_processes", lambda count, start, points, lost: (start()(p) for p in points))
    assert "resuming with 2 of the 3 points done" in succeed(*SCAN, "--resume").stderr
    rows = read_table(Path("table.csv"))
    assert [row["cross_section_pb"] == 1 for row in rows] == [True, False, False]
    assert [row["mass_t"] for row in rows] == [170] * 3
