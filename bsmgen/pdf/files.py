"""Reading the two kinds of file in an LHAPDF6 set: NAME.info, and a grid NAME_0000.dat for each member."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from bsmgen.errors import InputError
from bsmgen.inputs.text import excerpt, parse_number, read_text
from bsmgen.pdf.interpolation import GLUON, MAX_PID

MAX_FILE_BYTES = 200_000_000
MAX_METADATA_CHARACTERS = 500_000

_SEPARATOR = "---"
# Between two numbers that have no space, as in CT14qed's 0.00e+000.00e+00. LHAPDF reads them as two.
_JOINT = re.compile(r"(?<=[eE][-+][0-9]{2})(?=-?[0-9]\.)")

_Line = tuple[int, str]


class Table(NamedTuple):
    """The figures of one member, its subgrids joined along Q."""

    x: np.ndarray
    q: np.ndarray
    pids: np.ndarray
    xf: np.ndarray  # (flavour, Q, x)


@dataclass(frozen=True)
class Metadata:
    """The keys of a set. Each has its text, a list's items joined by spaces, and the place where it stands."""

    source: str
    entries: dict[str, tuple[str, str]]

    def __contains__(self, key: str) -> bool:
        return key.lower() in self.entries

    def __or__(self, other: "Metadata") -> "Metadata":
        return Metadata(self.source, self.entries | other.entries)

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self._place(key)}: {cause}")

    def text(self, key: str, default: str | None = None) -> str:
        if key in self:
            return self.entries[key.lower()][0]
        if default is None:
            raise self.error(key, "this key is missing")
        return default

    def choice(self, key: str, *choices: str) -> str:
        """One of `choices`, of which the first is the default."""
        word = self.text(key, choices[0]).lower()
        if word not in choices:
            raise self.error(key, f"{excerpt(word)} is not supported; expected {' or '.join(choices)}")
        return word

    def numbers(self, key: str) -> np.ndarray:
        return _numbers(self.text(key), self._place(key))

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self and default is not None:
            return default
        values = self.numbers(key)
        if len(values) != 1:
            raise self.error(key, "expected one number")
        return float(values[0])

    def integer(self, key: str, default: int | None = None, low: int = 0, high: int = 2**31 - 1) -> int:
        value = self.number(key, default)
        if value != int(value) or not low <= value <= high:
            raise self.error(key, f"expected a whole number from {low} to {high}")
        return int(value)

    def _place(self, key: str) -> str:
        return f"{self.entries[key.lower()][1] if key in self else self.source}: {key}"


def read_info(path: Path) -> Metadata:
    return parse_metadata(read_text(path, MAX_FILE_BYTES), str(path))


def read_member(path: Path) -> tuple[Metadata, Table]:
    return parse_member(read_text(path, MAX_FILE_BYTES), str(path))


def parse_metadata(text: str, source: str) -> Metadata:
    if len(text) > MAX_METADATA_CHARACTERS:
        raise InputError(f"{source}: more than {MAX_METADATA_CHARACTERS} characters of metadata")
    try:
        root = next(yaml.compose_all(text.replace("\t", " "), Loader=yaml.BaseLoader), None)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{source}:{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError(f"{source}: not valid YAML") from None
    if root is not None and not isinstance(root, yaml.MappingNode):
        raise InputError(f"{source}:{root.start_mark.line + 1}: expected lines of the form 'Key: value'")
    entries = {}
    for key, value in root.value if root else []:
        items = value.value if isinstance(value, yaml.SequenceNode) else [value]
        place = f"{source}:{key.start_mark.line + 1}"
        if not all(isinstance(node, yaml.ScalarNode) for node in [key, *items]):
            raise InputError(f"{place}: expected a value or a flat list")
        if value_text := " ".join(item.value for item in items):  # a set not yet published has a bare "SetIndex:"
            entries[key.value.lower()] = value_text, place
    return Metadata(source, entries)


def parse_member(text: str, source: str) -> tuple[Metadata, Table]:
    """The metadata and figures in the text of a lhagrid1 file."""
    lines = [line.strip() for line in text.split("\n")]
    if _SEPARATOR not in lines:
        raise InputError(f"{source}:1: no line '{_SEPARATOR}'; this is not a grid in the format lhagrid1")
    start = lines.index(_SEPARATOR)
    metadata = parse_metadata("\n".join(lines[:start]), source)
    metadata.choice("Format", "lhagrid1")
    subgrids: list[Table] = []
    block: list[_Line] = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        if line == _SEPARATOR:
            subgrids.append(_subgrid(block, source, number, subgrids[-1] if subgrids else None))
            block = []
        elif line and not line.startswith("#"):
            block.append((number, line))
    if block or not subgrids:
        last = block[-1][0] if block else start + 1
        raise InputError(f"{source}:{last}: the file is cut short: a subgrid must follow, closed by '{_SEPARATOR}'")
    q, xf = np.concatenate([part.q for part in subgrids]), np.concatenate([part.xf for part in subgrids], axis=1)
    x, distinct = np.unique(subgrids[0].x, return_index=True)
    return metadata, Table(x, q, subgrids[0].pids, xf[:, :, distinct])


def _subgrid(block: list[_Line], source: str, end: int, previous: Table | None) -> Table:
    if len(block) < 3:
        raise InputError(f"{source}:{end}: a subgrid starts with three lines: x knots, Q knots and parton codes")
    at_x, at_q, at_pids = (f"{source}:{number}" for number, _ in block[:3])
    x, q = _numbers(block[0][1], f"{at_x}: x knots"), _numbers(block[1][1], f"{at_q}: Q knots")
    repeated = np.flatnonzero(x[1:] == x[:-1])  # CT14qed has its first knot twice
    _check_knots(np.delete(x, repeated), f"{at_x}: x knots", 4)
    _check_knots(q, f"{at_q}: Q knots", 2)
    if x[-1] > 1:
        raise InputError(f"{at_x}: x knots: {x[-1]} is above 1")
    pids = _parton_codes(block[2][1], f"{at_pids}: parton codes")
    if previous is not None:
        if not np.array_equal(x, previous.x):
            raise InputError(f"{at_x}: x knots: they differ from those of the subgrid before")
        if not math.isclose(q[0], previous.q[-1], rel_tol=1e-6) or q[1] <= previous.q[-1]:
            raise InputError(f"{at_q}: Q knots: they must start at {previous.q[-1]}, where the subgrid before ends")
        if not np.array_equal(pids, previous.pids):
            raise InputError(f"{at_pids}: parton codes: they differ from those of the subgrid before")
        q[0] = previous.q[-1]
    rows = block[3:]
    if len(rows) != len(x) * len(q):
        raise InputError(f"{source}:{end}: {len(rows)} rows of values for {len(x)} x knots and {len(q)} Q knots")
    xf = _values(rows, source, len(pids)).reshape(len(x), len(q), len(pids))
    if not np.array_equal(xf[repeated], xf[repeated + 1]):
        raise InputError(f"{at_x}: x knots: one is given twice, with different values")
    return Table(x, q, pids, xf.T)


def _check_knots(knots: np.ndarray, place: str, least: int) -> None:
    if len(knots) < least or np.any(knots <= 0) or np.any(np.diff(np.log(knots)) <= 0):
        raise InputError(f"{place}: expected at least {least}, positive and rising")


def _parton_codes(text: str, place: str) -> np.ndarray:
    codes = _numbers(text, place)
    codes[codes == 0] = GLUON
    if np.any(codes != np.round(codes)) or np.any(abs(codes) > MAX_PID) or len(set(codes)) < len(codes):
        raise InputError(f"{place}: expected distinct whole numbers from -{MAX_PID} to {MAX_PID}")
    return codes.astype(np.int64)


def _values(rows: list[_Line], source: str, columns: int) -> np.ndarray:
    try:
        values = np.loadtxt([line for _, line in rows], ndmin=2, comments=None)
        if values.shape == (len(rows), columns) and np.isfinite(values).all():
            return values
    except ValueError:
        pass  # the slow way takes Fortran's exponents, and names the line of a fault
    parsed = []
    for number, line in rows:
        parsed.append(_numbers(_JOINT.sub(" ", line), f"{source}:{number}"))
        if len(parsed[-1]) != columns:
            raise InputError(f"{source}:{number}: {len(parsed[-1])} values for {columns} parton codes")
    return np.array(parsed)


def _numbers(text: str, place: str) -> np.ndarray:
    values = []
    for word in text.split():
        values.append(parse_number(word))
        if values[-1] is None:
            raise InputError(f"{place}: {excerpt(word)} is not a finite number")
    return np.array(values, float)
