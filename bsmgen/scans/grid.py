"""The points of a scan: every combination of the values of its axes. Nothing here imports the numerical code."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

import yaml

from bsmgen.errors import InputError
from bsmgen.inputs.text import excerpt, parse_number, quoted
from bsmgen.resources import bundled_spectra

MAX_POINTS = 100_000


class Axis(NamedTuple):
    """A key of the card, with its values as the table shows them and as `--set` takes them."""

    key: str
    labels: tuple[str, ...]
    values: tuple[str, ...]


class Point(NamedTuple):
    """`number` counts from 1. The `overrides` are KEY=VALUE."""

    number: int
    labels: dict[str, str]
    overrides: tuple[str, ...]

    def __str__(self) -> str:
        return f"point {self.number} ({', '.join(f'{key}={label}' for key, label in self.labels.items())})"


@dataclass(frozen=True)
class Grid:
    """The last axis changes fastest."""

    axes: tuple[Axis, ...]

    def __post_init__(self) -> None:
        if not self.axes:
            raise InputError("nothing to scan over; give --vary KEY=VALUES, or SLHA files after the card")
        if (count := math.prod(len(axis.values) for axis in self.axes)) > MAX_POINTS:
            raise InputError(f"--vary: the grid has {count:,} points, and the limit is {MAX_POINTS:,}")

    def __len__(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    def __iter__(self) -> Iterator[Point]:
        return map(self._point, product(*(range(len(axis.values)) for axis in self.axes)))

    def diagonal(self) -> Iterator[Point]:
        """The fewest points among which every value of every axis occurs."""
        sizes = [len(axis.values) for axis in self.axes]
        return (self._point([step % size for size in sizes]) for step in range(max(sizes)))

    def _point(self, indices: Sequence[int]) -> Point:
        chosen, earlier = list(zip(self.axes, indices, strict=True)), 0
        for axis, index in chosen:
            earlier = earlier * len(axis.values) + index
        labels = {axis.key: axis.labels[index] for axis, index in chosen}
        return Point(earlier + 1, labels, tuple(f"{axis.key}={axis.values[index]}" for axis, index in chosen))


def parse_axis(option: str) -> Axis:
    """KEY=V1,V2,... or KEY=START:STOP:N, with :log after it for equal ratios."""
    key, _, text = (part.strip() for part in option.partition("="))
    where = f"--vary {excerpt(option)}"
    if not key or not text:
        raise InputError(f"{where}: expected KEY=V1,V2,... or KEY=START:STOP:N, such as beams.energy=500:1000:6")
    is_range = ":" in text and parse_number(text.partition(":")[0].strip()) is not None
    values = _range(text, where) if is_range else _list(text, where)
    return Axis(key, values, values)


def spectrum_axis(names: Sequence[str]) -> Axis:
    """SLHA files named from the working directory, where a card's own paths start from the card."""
    bundled = bundled_spectra()
    paths = [name if name.lower() in bundled and not Path(name).exists() else Path(name).absolute() for name in names]
    return Axis("model.slha", tuple(names), tuple(map(quoted, paths)))


def _range(text: str, where: str) -> tuple[str, ...]:
    match = re.fullmatch(r"([^:]+):([^:]+):([0-9]{1,12})(:log)?", "".join(text.lower().split()))
    start, stop = (parse_number(match[1]), parse_number(match[2])) if match else (None, None)
    if not match or start is None or stop is None:
        raise InputError(f"{where}: a range is START:STOP:N or START:STOP:N:log, with N the number of values")
    steps, is_log = int(match[3]) - 1, bool(match[4])
    if not 0 < steps < MAX_POINTS or start == stop:
        raise InputError(f"{where}: a range has two different ends, and from 2 to {MAX_POINTS:,} values")
    if is_log and min(start, stop) <= 0:
        raise InputError(f"{where}: the ends of a logarithmic range must be above 0")

    def value(step: int) -> float:
        if is_log:
            return start ** (1 - step / steps) * stop ** (step / steps)
        # Rounded on the scale of the range, so that one through 0 has 0 and not 1e-17.
        digits = 13 - math.floor(math.log10(max(abs(start), abs(stop))))
        return round(start * (1 - step / steps) + stop * (step / steps), digits) + 0.0

    return tuple(f"{value(step):.12g}" for step in range(steps + 1))


def _list(text: str, where: str) -> tuple[str, ...]:
    """The items as written. A comma inside brackets or quotes belongs to its item."""
    source = f"[{text}]"
    try:
        root = yaml.compose(source, yaml.BaseLoader)
    except (yaml.YAMLError, ValueError, OverflowError, RecursionError):
        root = None
    if not isinstance(root, yaml.SequenceNode) or not root.value or root.end_mark.index != len(source):
        raise InputError(f"{where}: is not a list of values; look for an open bracket or quote, or a stray comma")
    return tuple(source[item.start_mark.index : item.end_mark.index] for item in root.value)
