"""Tables of numbers and text, as CSV or JSON."""

import csv
import io
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bsmgen.errors import InputError
from bsmgen.inputs.text import parse_number, read_text
from bsmgen.jobs.files import is_stream, whole_file

Row = dict[str, Any]

TABLE_SUFFIXES = (".csv", ".json")

_FORMULA = re.compile(r"[\t\r]|\s*[-+=@]")
_SIZE_LIMIT = 200_000_000


def write_table(rows: Sequence[Row], name: str, path: Path | None = None) -> None:
    """In the format that `name` asks for, to `path` if there is one. All rows have the same keys."""
    with whole_file(path or Path(name)) as file:
        file.write(table_format(name)(rows).encode(errors="surrogateescape"))


def table_format(name: str) -> Callable[[Sequence[Row]], str]:
    """As the name says. A pipe or a device needs no suffix."""
    suffix = Path(name).suffix.lower()
    if suffix not in TABLE_SUFFIXES and not is_stream(name):
        raise InputError(f"{name}: the name of a table ends in .csv or .json")
    return _json if suffix == ".json" else _csv


def read_table(path: Path) -> list[Row]:
    """The rows of a file from `write_table`. An empty cell is None."""
    text = read_text(path, _SIZE_LIMIT)
    try:
        if text.lstrip().startswith(("[", "{")):
            rows = json.loads(text)
        else:
            keys, *lines = (line for line in csv.reader(io.StringIO(text)) if line)
            rows = [dict(zip(map(_unmarked, keys), map(_cell, line), strict=True)) for line in lines]
    except (ValueError, csv.Error, RecursionError) as error:
        raise InputError(f"{path}: is not a table in CSV or JSON ({error})") from None
    has_rows = isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)
    if not has_rows or any(row.keys() != rows[0].keys() for row in rows):
        raise InputError(f"{path}: is not a table with rows that all have the same columns")
    return rows


def typed(text: str) -> str | int | float:
    """A number where the text is one. 007 is a name."""
    if re.fullmatch(r"0|-?[1-9][0-9]{0,18}", text):
        return int(text)
    number = parse_number(text)
    return text if number is None or text.isdigit() else number


def _csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_marked, cells) for cells in (rows[0], *(row.values() for row in rows)))
    return text.getvalue()


def _json(rows: Sequence[Row]) -> str:
    return json.dumps(rows, indent=2) + "\n"


def _marked(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe stands before it."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unmarked(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def _cell(text: str) -> object:
    return typed(_unmarked(text)) if text else None
