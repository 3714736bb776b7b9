"""Drawing a figure. This needs matplotlib, which is the extra `plot`."""

from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bsmgen.validation.comparison import FigureResult, PanelResult

_MOST_COLUMNS = 3


def draw(result: FigureResult, file: BinaryIO) -> None:
    columns = min(len(result.panels), _MOST_COLUMNS)
    rows = len(result.panels) // columns
    canvas = Figure(figsize=(0.6 + 3 * columns, 1 + 2.6 * rows), layout="constrained")
    grid = canvas.subplots(rows, columns, squeeze=False)
    for axes, panel in zip(grid.flat, result.panels, strict=True):
        _draw_panel(axes, panel)
    for axes in grid[:, 0]:
        axes.set_ylabel("probability density")
    test = result.agreement
    canvas.suptitle(rf"{result.figure.title}:  $\chi^2$ = {test.value:.0f} for {test.degrees} degrees of freedom")
    canvas.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    canvas.savefig(file, format="png", dpi=100)


def _draw_panel(axes: Axes, result: PanelResult) -> None:
    panel, edges = result.panel, result.events.edges
    widths, centres = np.diff(edges), (edges[1:] + edges[:-1]) / 2
    errors = np.sqrt(result.events.covariance.diagonal()) / widths
    source = "amplitude of the whole chain" if panel.chains else "closed form"
    axes.stairs(result.reference.shares / widths, edges, baseline=None, color="black", label=source)
    axes.stairs(
        result.uncorrelated.shares / widths,
        edges,
        baseline=None,
        color="#0072B2",
        ls="--",
        label="no spin correlations",
    )
    axes.errorbar(centres, result.events.shares / widths, errors, fmt="o", ms=3.5, color="#D55E00", label="bsmgen")
    axes.set(title=panel.title, xlabel=panel.label, xlim=panel.limits, ylim=(0, None))
