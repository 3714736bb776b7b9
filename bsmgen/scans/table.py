"""The table of a scan, and the files that stand beside it while the scan is unfinished."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bsmgen.errors import InputError
from bsmgen.jobs.files import beside, check_writable, is_stream
from bsmgen.jobs.table_files import Row, table_format, typed

if TYPE_CHECKING:
    from bsmgen.scans.scanning import Outcome, Scan


def table_rows(scan: "Scan", outcomes: Sequence["Outcome"]) -> list[Row]:
    """Every row has every column. Of the particles that the user did not name, those that never decay have none."""
    outcomes = sorted(outcomes, key=lambda outcome: outcome.point.number)
    particles = [item for outcome in outcomes for item in outcome.particles.items()]
    names = dict.fromkeys(name for name, (_, width) in particles if width or scan.particles)
    rows = []
    for outcome in outcomes:
        row: Row = {"point": outcome.point.number}
        row |= {key: typed(label) for key, label in outcome.point.labels.items()}
        row |= {"cross_section_pb": outcome.cross_section_pb, "error_pb": outcome.error_pb}
        for name in names:
            row[f"mass_{name}"], row[f"width_{name}"] = outcome.particles.get(name, (None, None))
        if scan.event_files:
            row["events_file"] = outcome.events_file
        rows.append(row | {"failure": outcome.failure})
    return rows


def check_table(output: str, force: bool, resume: bool) -> None:
    """Refuse a table that cannot be written, or whose saved points would be lost."""
    table_format(output)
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
