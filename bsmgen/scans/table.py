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
from bsmgen.jobs.files import is_stream

if TYPE_CHECKING:
    from bsmgen.scans.scanning import Outcome, Scan

Row = dict[str, Any]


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


def table_format(output: str) -> Callable[[Sequence[Row]], str]:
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
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _json(rows: Sequence[Row]) -> str:
    return json.dumps(rows, indent=2) + "\n"
