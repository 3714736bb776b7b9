"""The table of a scan, as CSV or JSON."""

import csv
import io
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bsmgen.errors import InputError
from bsmgen.inputs.text import parse_number
from bsmgen.jobs.files import beside, check_writable, is_stream, whole_file

if TYPE_CHECKING:
    from bsmgen.scans.scanning import Outcome, Scan

Row = dict[str, Any]

_FORMULA = re.compile(r"[\t\r]|\s*[-+=@]")


def table_rows(scan: "Scan", outcomes: Sequence["Outcome"]) -> list[Row]:
    """Every row has every column. Of the particles that the user did not name, those that never decay have none."""
    outcomes = sorted(outcomes, key=lambda outcome: outcome.point.number)
    particles = [item for outcome in outcomes for item in outcome.particles.items()]
    names = dict.fromkeys(name for name, (_, width) in particles if width or scan.particles)
    rows = []
    for outcome in outcomes:
        row: Row = {"point": outcome.point.number}
        row |= {key: _typed(label) for key, label in outcome.point.labels.items()}
        row |= {"cross_section_pb": outcome.cross_section_pb, "error_pb": outcome.error_pb}
        for name in names:
            row[f"mass_{name}"], row[f"width_{name}"] = outcome.particles.get(name, (None, None))
        if scan.event_files:
            row["events_file"] = outcome.events_file
        rows.append(row | {"failure": outcome.failure})
    return rows


def check_table(output: str, force: bool, resume: bool) -> None:
    """Refuse a table that cannot be written, or whose saved points would be lost."""
    _table_format(output)
    if is_stream(output):
        if resume:
            raise InputError("--resume: needs the file of the table, as in --output scan.csv")
        return
    can_resume = journal_path(output).exists()
    check_writable(Path(output), force or (resume and can_resume))
    if can_resume and not (force or resume):
        raise InputError(f"{output}: is an unfinished scan; pass --resume to finish it, or --force to start again")
    if partial_path(output).exists() and not (force or can_resume):
        raise InputError(f"{partial_path(output)}: holds the points of an earlier scan; pass --force to start again")


def journal_path(output: str) -> Path:
    return beside(Path(output), ".part.jsonl")


def partial_path(output: str) -> Path:
    """Where a scan that is stopped leaves the table of the points that it has."""
    return Path(output) if is_stream(output) else beside(Path(output), ".part")


def write_table(rows: Sequence[Row], output: str, path: Path) -> None:
    """Write to `path`, in the format of the table `output`."""
    with whole_file(path) as file:
        file.write(_table_format(output)(rows).encode(errors="surrogateescape"))


def _table_format(output: str) -> Callable[[Sequence[Row]], str]:
    """As the name says. A pipe or a device needs no suffix."""
    suffix = Path(output).suffix.lower()
    if suffix not in (".csv", ".json") and not is_stream(output):
        raise InputError(f"{output}: the name of a scan's table ends in .csv or .json")
    return _json if suffix == ".json" else _csv


def _typed(label: str) -> str | int | float:
    """A number where the text is one. 007 is a name."""
    if re.fullmatch(r"0|-?[1-9][0-9]{0,18}", label):
        return int(label)
    number = parse_number(label)
    return label if number is None or label.isdigit() else number


def _csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_as_text, cells) for cells in (rows[0], *(row.values() for row in rows)))
    return text.getvalue()


def _as_text(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe stands before it."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _json(rows: Sequence[Row]) -> str:
    return json.dumps(rows, indent=2) + "\n"
