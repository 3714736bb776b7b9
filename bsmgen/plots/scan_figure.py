"""A scan's table as a figure: curves over one varied value, or a map over two."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure

from bsmgen.errors import InputError, suggestion
from bsmgen.jobs.table_files import Row
from bsmgen.plots.style import figure_in, label_few_decades
from bsmgen.plots.symbols import particle_symbol, plain

CROSS_SECTION = "cross_section_pb"

_INCHES = 7.0, 5.2
_LOGARITHMIC_SPAN = 20  # values whose largest is this many times their smallest get a logarithmic scale
_MOST_CURVES = 30
_LEAST_MAP_VALUES = 4  # along each axis; fewer are easier to read as curves
_MOST_MARKERS = 60
_OF_A_PARTICLE = {
    r"model\.masses\.|mass_": ("m", "GeV"),
    r"model\.widths\.|width_": (r"\Gamma", "GeV"),
    r"model\.lifetimes\.": (r"c\tau", "mm"),
}
_LABELS = {CROSS_SECTION: r"$\sigma$ [pb]", "beams.energy": r"$\sqrt{s}$ [GeV]", "model.slha": "spectrum"}

log = logging.getLogger(__name__)


class Table(NamedTuple):
    label: str
    rows: Sequence[Row]

    @property
    def varied(self) -> list[str]:
        """The keys that take more than one value, or else the last."""
        columns = list(self.rows[0])
        if "point" not in columns or CROSS_SECTION not in columns[columns.index("point") + 2 :]:
            raise InputError(f"{self.label}: is not the table of a scan")
        keys = columns[columns.index("point") + 1 : columns.index(CROSS_SECTION)]
        return [key for key in keys if len(self.distinct(key)) > 1] or keys[-1:]

    def distinct(self, key: str) -> list[Any]:
        """The values of a column: numbers in rising order, and texts as they come."""
        values = list(dict.fromkeys(row[key] if _is_number(row[key]) else str(row[key]) for row in self.rows))
        return sorted(values) if self.is_numeric(key) else values

    def is_numeric(self, key: str) -> bool:
        return all(_is_number(row[key]) for row in self.rows)

    def numbers(self, column: str) -> np.ndarray:
        """NaN for a point that failed."""
        return np.array([row.get(column) if _is_number(row.get(column)) else np.nan for row in self.rows], float)


def draw_scans(
    tables: Sequence[Table], path: Path, column: str = CROSS_SECTION, logarithmic: bool = False, title: str = ""
) -> None:
    """One table over a grid of two numbers gives a map. All else gives curves, with one for each further value."""
    for table in tables:
        _check(table, column, tables[0])
    first = tables[0]
    with figure_in(path, _INCHES) as figure:
        axes = figure.add_subplot()
        if len(tables) == 1 and _fills_a_map(first):
            _draw_map(figure, axes, first, column, logarithmic)
        else:
            _draw_curves(axes, tables, column, logarithmic)
        for each in figure.axes:
            label_few_decades(each.xaxis, *each.get_xlim())
            label_few_decades(each.yaxis, *each.get_ylim())
        axes.set_title(plain(title), loc="right")


def _fills_a_map(table: Table) -> bool:
    keys = table.varied
    return len(keys) == 2 and all(table.is_numeric(k) and len(table.distinct(k)) >= _LEAST_MAP_VALUES for k in keys)


def _check(table: Table, column: str, first: Table) -> None:
    if _horizontal_key(table) != _horizontal_key(first):
        raise InputError(f"{table.label}: varies {_horizontal_key(table)}, but {first.label} {_horizontal_key(first)}")
    if column not in table.rows[0]:
        raise InputError(f"{table.label}: has no column '{column}'{suggestion(column, table.rows[0])}")
    missing = int(np.isnan(table.numbers(column)).sum())
    if missing == len(table.rows):
        raise InputError(f"{table.label}: no point has a number for {column}, so there is nothing to draw")
    if missing:
        log.info("%s: %d points have no %s, and are left blank", table.label, missing, column)


def _horizontal_key(table: Table) -> str:
    """Of the varied keys, a numeric one if there is one, and of those the one with the most values."""
    return max(table.varied, key=lambda key: (table.is_numeric(key), len(table.distinct(key))))


def _draw_curves(axes: Axes, tables: Sequence[Table], column: str, logarithmic: bool) -> None:
    key = _horizontal_key(tables[0])
    is_numeric = all(table.is_numeric(key) for table in tables)
    curves: dict[tuple[int, str], list[Row]] = {}
    for number, table in enumerate(tables):
        others = [other for other in table.varied if other != key]
        for row in sorted(table.rows, key=lambda row: row[key]) if is_numeric else table.rows:
            words = [plain(table.label)] if len(tables) > 1 else []
            words += [f"{_label(other)}: {plain(str(row[other]))}" for other in others]
            curves.setdefault((number, ", ".join(words)), []).append(row)
    if len(curves) > _MOST_CURVES:
        raise InputError(f"the figure would have {len(curves)} curves, and {_MOST_CURVES} is the most; vary fewer keys")
    lines: list[Any] = []
    for (_, label), rows in curves.items():
        curve = Table(label, rows)
        places = [row[key] if is_numeric else plain(str(row[key])) for row in rows]
        errors = np.nan_to_num(abs(curve.numbers("error_pb"))) if column == CROSS_SECTION else None
        style = ("-", "--", ":")[len(lines) // 10] if is_numeric else "none"
        marker = "o" if len(rows) <= _MOST_MARKERS or not is_numeric else ""
        lines.append(axes.errorbar(places, curve.numbers(column), errors, linestyle=style, marker=marker, markersize=4))
    if len(curves) > 1:
        axes.legend(lines, [f" {label}" for _, label in curves])
    if _wants_logarithm(np.concatenate([table.numbers(column) for table in tables]), logarithmic):
        axes.set_yscale("log")
    if not is_numeric:
        axes.tick_params(axis="x", which="minor", bottom=False, top=False)
        axes.tick_params(axis="x", labelrotation=30, labelrotation_mode="xtick")
    elif _has_equal_ratios(tables[0].distinct(key)):
        axes.set_xscale("log")
    axes.set_xlabel(_label(key))
    axes.set_ylabel(_label(column))


def _draw_map(figure: Figure, axes: Axes, table: Table, column: str, logarithmic: bool) -> None:
    across, upwards = table.varied
    xs, ys = np.array(table.distinct(across), float), np.array(table.distinct(upwards), float)
    values = np.full((len(ys), len(xs)), np.nan)
    places = np.searchsorted(ys, table.numbers(upwards)), np.searchsorted(xs, table.numbers(across))
    values[places] = table.numbers(column)
    norm: Normalize
    if np.nanmin(values) < 0 < np.nanmax(values):
        norm, colours = CenteredNorm(), "RdBu_r"
    else:
        norm, colours = LogNorm() if _wants_logarithm(values, logarithmic) else Normalize(), "viridis"
    cells = axes.pcolormesh(_cell_edges(xs), _cell_edges(ys), values, norm=norm, cmap=colours)
    figure.colorbar(cells, ax=axes).set_label(_label(column))
    axes.set_xscale("log" if _has_equal_ratios(xs) else "linear")
    axes.set_yscale("log" if _has_equal_ratios(ys) else "linear")
    axes.set_xlabel(_label(across))
    axes.set_ylabel(_label(upwards))


def _cell_edges(centres: np.ndarray) -> np.ndarray:
    """Halfway between the points, on the scale of their axis."""
    is_log = _has_equal_ratios(centres)
    places = np.log(centres) if is_log else centres
    beyond = np.pad(places, 1, mode="reflect", reflect_type="odd")
    edges = (beyond[1:] + beyond[:-1]) / 2
    return np.exp(edges) if is_log else edges


def _has_equal_ratios(rising: Sequence[float] | np.ndarray) -> bool:
    """Whether the values are spread more evenly on a logarithmic axis, as those of START:STOP:N:log are."""
    if len(rising) < 3 or rising[0] <= 0 or rising[-1] < 10 * rising[0]:
        return False
    steps, log_steps = np.diff(rising), np.diff(np.log(rising))
    return bool(log_steps.std() / log_steps.mean() < steps.std() / steps.mean())


def _wants_logarithm(values: np.ndarray, is_asked: bool) -> bool:
    least, most = np.nanmin(values), np.nanmax(values)
    if is_asked and least <= 0:
        log.warning("--log: the scale stays linear, since some values are not above 0")
    return bool(least > 0 and (is_asked or most > _LOGARITHMIC_SPAN * least))


def _label(key: str) -> str:
    for start, (symbol, unit) in _OF_A_PARTICLE.items():
        if match := re.fullmatch(f"(?:{start})(.+)", key):
            return f"${symbol}({particle_symbol(match[1], both_charges=True)})$ [{unit}]"
    return _LABELS.get(key) or plain(key.removeprefix("model.parameters."))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300
