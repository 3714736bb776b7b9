"""The lines of MadGraph's cards, and the values that they hold."""

import ast
import math
import re
from typing import NamedTuple

from bsmgen.errors import InputError
from bsmgen.inputs.text import excerpt, parse_number
from bsmgen.model.ufo.evaluator import FAULTS, Evaluator

PLACEHOLDER = re.compile(r"\$[\w{(]|@@|\{[A-Za-z_0-9]*\}|<[A-Za-z_][\w ]*>|^__\w+__$|%[\w(]")

_MULTIPLES = {"k": 1e3, "M": 1e6}
_SCAN = re.compile(r"scan([0-9]*):(.*)", re.IGNORECASE)


class Line(NamedTuple):
    """A line of a card or a part of one, with its file and line number."""

    text: str
    where: str

    @property
    def words(self) -> list[str]:
        return self.text.split()

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def unfilled(self) -> InputError:
        return self.error(f"{excerpt(self.text)} looks like a template that was never filled in")


class Scan(NamedTuple):
    """The values of `scan:[1, 2]`. Scans with the same `label`, as in `scan1:`, advance together."""

    label: str
    values: list[float]


def commands(lines: list[Line]) -> list[Line]:
    """One command for each entry, without comments. A backslash joins lines, and a semicolon divides them."""
    found, pending = [], None
    for line in lines:
        line = Line(pending.text + line.text, pending.where) if pending else line
        pending = line._replace(text=line.text[:-1]) if line.text.endswith("\\") else None
        if pending is None:
            found += _divided(line)
    return found + (_divided(pending) if pending else [])


def _divided(line: Line) -> list[Line]:
    text = line.text.partition("#")[0].strip()
    parts = [text] if text.startswith(("!", "shell ")) else text.split(";")
    return [Line(" ".join(part.split()), line.where) for part in parts if part.strip()]


def number(value: Line) -> float:
    """The value of 6500, 1d-3, 10k or 13000/2."""
    text = value.text.strip("'\" ")
    factor = _MULTIPLES.get(text[-1:], 1)
    if (plain := parse_number(text[:-1] if factor > 1 else text)) is not None:
        return factor * plain
    result = _worked_out(text) if re.fullmatch(r"[-+*/().eE0-9 ]+", text) else None
    if not isinstance(result, int | float) or not math.isfinite(result):
        raise value.error(f"{excerpt(value.text)} is not a number; if the card is a template, fill it in first")
    return float(result)


def boolean(value: Line) -> bool:
    text = value.text.strip("'\". ").lower()
    if text not in ("t", "true", "1", "on", "f", "false", "0", "off"):
        raise value.error(f"{excerpt(value.text)} is neither True nor False")
    return text in ("t", "true", "1", "on")


def table(value: Line) -> dict[str, Line]:
    """The entries of {6: 100, 25: 50}."""
    entries = [entry.partition(":") for entry in value.text.strip("'\"{} ").split(",") if entry.strip()]
    if not all(colon for _, colon, _ in entries):
        raise value.error(f"{excerpt(value.text)} is not a table such as {{6: 100}}")
    return {key.strip("'\" "): Line(text.strip(), value.where) for key, _, text in entries}


def scan(value: Line) -> Scan | None:
    """None unless the value is a scan."""
    written = _SCAN.fullmatch(value.text)
    if written is None:
        return None
    values = _worked_out(written[2])
    if not (values and isinstance(values, list | tuple) and all(isinstance(entry, int | float) for entry in values)):
        raise value.error(f"{excerpt(value.text)} cannot be read; write the values as a list, as in scan:[100, 200]")
    return Scan(written[1], [number(Line(repr(entry), value.where)) for entry in values])


def _worked_out(text: str) -> object:
    try:
        return Evaluator().value(ast.parse(text.strip(), mode="eval").body, {})
    except (*FAULTS, SyntaxError):
        return None
