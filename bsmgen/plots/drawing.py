"""A page of distributions."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mplhep
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from bsmgen.plots.binning import is_logarithmic
from bsmgen.plots.distributions import Curve, Distribution, Sample
from bsmgen.plots.names import JET
from bsmgen.plots.objects import Definitions, Threshold
from bsmgen.plots.observables import Observable
from bsmgen.plots.request import Request
from bsmgen.plots.style import figure_in, label_few_decades
from bsmgen.plots.symbols import number_symbol, plain

_PANEL_INCHES = 5.4, 4.2
_RATIO_INCHES = 1.3
_LINE_INCHES = 0.3
_LEGEND_LETTERS_PER_PANEL = 50
_BAND_STYLES: dict[str, dict[str, Any]] = {
    "scale": {"alpha": 0.2},
    "pdf": {"alpha": 0.6, "hatch": "////", "fill": False},
}
_BAND_LABELS = {"scale": "scale", "pdf": "PDF"}
_DASHES = [(4, 2), (1, 1.5), (6, 2, 1, 2), (8, 4), (3, 1, 1, 1, 1, 1), (1, 4)]
_LEAST_RATIO_REACH = 0.05  # on each side of 1
_LARGEST_ERROR_IN_VIEW = 0.25  # a bin with a larger relative error does not widen a ratio panel


def draw(
    shown: Sequence[Distribution], samples: Sequence[Sample], definitions: Definitions, request: Request, path: Path
) -> None:
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    process_ids = sorted({number for each in shown for curve in each.curves for number in curve.parts})
    legend = _legend_entries(shown, samples, process_ids)
    legend_columns = max(_LEGEND_LETTERS_PER_PANEL * columns // (max(len(text) for _, text in legend) + 8), 1)
    text_lines = math.ceil(len(legend) / legend_columns) + bool(request.title)
    height = rows * (_PANEL_INCHES[1] + request.ratio * _RATIO_INCHES) + text_lines * _LINE_INCHES
    with figure_in(path, (columns * _PANEL_INCHES[0], height)) as page:
        heights = [_PANEL_INCHES[1] - 1, _RATIO_INCHES] if request.ratio else [1.0]
        grid = page.add_gridspec(rows * len(heights), columns, height_ratios=heights * rows, wspace=0.04, hspace=0)
        for index, distribution in enumerate(shown):
            row, column = divmod(index, columns)
            axes = bottom = page.add_subplot(grid[row * len(heights), column])
            axes.set_xscale("log" if is_logarithmic(distribution.observable) else "linear")
            _draw_histograms(axes, distribution, process_ids, request)
            axes.set_title(_note(distribution.observable, definitions), loc="right")
            if request.ratio:
                bottom = page.add_subplot(grid[2 * row + 1, column], sharex=axes)
                axes.tick_params(which="both", labelbottom=False)
                _draw_ratios(bottom, distribution, process_ids)
            _label_horizontal_axis(bottom, distribution)
        page.legend(*zip(*legend, strict=True), loc="outside lower center", ncols=legend_columns)
        if request.title:
            page.suptitle(plain(request.title))


def _draw_histograms(axes: Axes, distribution: Distribution, process_ids: list[int], request: Request) -> None:
    for number, curve in enumerate(distribution.curves):
        _draw_curve(axes, distribution.edges, curve, number, process_ids)
    _scale_vertical_axis(axes, np.array([curve.values for curve in distribution.curves]), request.logarithmic)
    axes.set_ylabel(_vertical_label(distribution.observable, request.normalise))


def _label_horizontal_axis(axes: Axes, distribution: Distribution) -> None:
    observable, low, high = distribution.observable, distribution.edges[0], distribution.edges[-1]
    axes.set_xlabel(observable.label)
    if is_logarithmic(observable):
        label_few_decades(axes.xaxis, low, high)
    elif observable.quantity.spacing == "whole":
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=(1, 2, 5, 10)))
        axes.ticklabel_format(axis="x", useOffset=False, useMathText=True)
    axes.set_xlim(low, high)


def _draw_curve(axes: Axes, edges: np.ndarray, curve: Curve, number: int, process_ids: list[int]) -> None:
    steps = {"bins": edges, "ax": axes, "color": f"C{number}", "flow": "none", "edges": False}
    mplhep.histplot(curve.values, **steps, **_line_style(number))
    centres = np.sqrt(edges[1:] * edges[:-1]) if axes.get_xscale() == "log" else (edges[1:] + edges[:-1]) / 2
    axes.vlines(centres, curve.values - curve.errors, curve.values + curve.errors, f"C{number}", linewidth=0.7)
    for name, (low, high) in curve.bands.items():
        if np.isfinite(low).any():
            axes.stairs(high, edges, baseline=low, **_band_style(name, f"C{number}"))
    for process_id, values in curve.parts.items():
        mplhep.histplot(values, **steps, **_part_style(process_ids.index(process_id)))


def _draw_ratios(axes: Axes, distribution: Distribution, process_ids: list[int]) -> None:
    """Each curve over the first file's, with its own error."""
    reference = distribution.curves[0]
    divisor = np.where(reference.values != 0, reference.values, np.nan)
    in_view = [np.array([1 - _LEAST_RATIO_REACH, 1 + _LEAST_RATIO_REACH])]
    for number, curve in enumerate(distribution.curves):
        bands = {name: band / divisor for name, band in curve.bands.items()}
        parts = {process_id: values / divisor for process_id, values in curve.parts.items()}
        ratio = Curve(curve.values / divisor, curve.errors / abs(divisor), bands, parts)
        _draw_curve(axes, distribution.edges, ratio, number, process_ids)
        is_solid = _is_well_filled(reference) & _is_well_filled(curve)
        lines = [ratio.values - ratio.errors, ratio.values + ratio.errors, *parts.values(), *bands.values()]
        in_view += [line[..., is_solid if is_solid.any() else np.isfinite(divisor)].ravel() for line in lines]
    low, high = np.concatenate(in_view).min(), np.concatenate(in_view).max()
    axes.set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))
    axes.set_ylabel("ratio", loc="center")


def _is_well_filled(curve: Curve) -> np.ndarray:
    return curve.errors < _LARGEST_ERROR_IN_VIEW * abs(curve.values)


def _scale_vertical_axis(axes: Axes, values: np.ndarray, logarithmic: bool) -> None:
    sizes, has_negative = abs(values[values != 0]), bool((values < 0).any())
    if has_negative:
        axes.axhline(0, color="black", linewidth=0.6)
    if logarithmic and len(sizes):
        if has_negative:  # logarithmic on both sides of zero
            axes.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(sizes.min())))
        else:
            axes.set_yscale("log")
            axes.set_ylim(sizes.min() / 3, sizes.max() * 3)
        return
    axes.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
    axes.autoscale(axis="y")
    if not has_negative:
        axes.set_ylim(bottom=0)


def _vertical_label(observable: Observable, is_normalised: bool) -> str:
    symbol, unit = observable.quantity.symbol, observable.quantity.unit
    if observable.quantity.spacing == "whole":
        return "share of the events" if is_normalised else r"$\sigma$ [pb]"
    if is_logarithmic(observable):
        symbol, unit = rf"\,\log_{{10}}{symbol}", ""
    derivative = rf"\mathrm{{d}}\sigma/\mathrm{{d}}{symbol}"
    if is_normalised:
        return rf"$(1/\sigma)\ {derivative}$" + (f" [1/{unit}]" if unit else "")
    return f"${derivative}$ [pb{f'/{unit}' if unit else ''}]"


def _note(observable: Observable, definitions: Definitions) -> str:
    """What the objects of a panel are."""
    radius = f"{definitions.jet_radius:g}"
    notes = [observable.quantity.note.replace("{radius}", radius)]
    selections = dict.fromkeys(term.selection for term in observable.terms)
    for selection in selections:
        notes += [selection.note, f"anti-$k_t$ $R$ = {radius}" if JET in selection.pids else ""]
        for threshold in dict.fromkeys(definitions.thresholds[pid] for pid in sorted(selection.pids)):
            notes.append(_threshold_text(threshold, selection.symbol if len(selections) > 1 else ""))
    notes = [note for note in dict.fromkeys(notes) if note]
    return "\n".join(", ".join(notes[start : start + 2]) for start in range(0, len(notes), 2))


def _threshold_text(threshold: Threshold, symbol: str) -> str:
    of = f"({symbol})" if symbol else ""
    limits = [rf"$p_\mathrm{{T}}{of}$ > {threshold.pt_min:g} GeV"] if threshold.pt_min else []
    limits += [rf"$|\eta{of}|$ < {threshold.eta_max:g}"] if threshold.eta_max < np.inf else []
    return ", ".join(limits)


def _legend_entries(
    shown: Sequence[Distribution], samples: Sequence[Sample], process_ids: list[int]
) -> list[tuple[Any, str]]:
    entries: list[tuple[Any, str]] = []
    for number, (label, events, cross_section) in enumerate(samples):
        facts = (
            f"{events:,} events" if cross_section is None else f"{number_symbol(cross_section)} pb, {events:,} events"
        )
        entries.append((Line2D([], [], color=f"C{number}", **_line_style(number)), f" {plain(label)} ({facts})"))
    for name in dict.fromkeys(name for each in shown for curve in each.curves for name in curve.bands):
        entries.append((Patch(**_band_style(name, "grey")), _BAND_LABELS[name]))
    for index, process_id in enumerate(process_ids):
        entries.append((Line2D([], [], color="black", **_part_style(index)), f"process {process_id}"))
    return entries


def _line_style(number: int) -> dict[str, Any]:
    return {"linewidth": 1.6, "linestyle": ("-", "--", ":")[number // 10 % 3]}


def _part_style(index: int) -> dict[str, Any]:
    return {"linewidth": 1.0 + index // len(_DASHES), "linestyle": (0, _DASHES[index % len(_DASHES)])}


def _band_style(name: str, colour: str) -> dict[str, Any]:
    return {"fill": True, "facecolor": colour, "edgecolor": colour, "linewidth": 0} | _BAND_STYLES[name]
