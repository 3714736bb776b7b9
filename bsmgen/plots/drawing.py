"""A page of distributions. This needs matplotlib, which is the extra `plot`."""

from collections.abc import Sequence
from typing import BinaryIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bsmgen.output.event_format import printable
from bsmgen.plots.distributions import MISSING_PT, QUANTITIES, RAPIDITY, Distribution, Sample

_PANEL_INCHES = 3.8, 2.8
_LINE_INCHES = 0.22


def draw(
    shown: Sequence[Distribution], samples: Sequence[Sample], logarithmic: bool, file: BinaryIO, kind: str
) -> None:
    """A row for each choice of particles, and a last one for the missing pT and the legend."""
    rows = list(dict.fromkeys(distribution.particles for distribution in shown))
    heights = [_PANEL_INCHES[1]] * (len(rows) - 1) + [max(_PANEL_INCHES[1], _LINE_INCHES * (len(samples) + 3))]
    page = Figure(figsize=(_PANEL_INCHES[0] * len(QUANTITIES), sum(heights)), layout="constrained")
    grid = page.add_gridspec(len(rows), len(QUANTITIES), height_ratios=heights)
    for distribution in shown:
        column = 0 if distribution.quantity == MISSING_PT else QUANTITIES.index(distribution.quantity)
        axes = page.add_subplot(grid[rows.index(distribution.particles), column])
        _draw_panel(axes, distribution, logarithmic)
    labels = [_plain(f"{s.name}: {s.cross_section_pb:.4g} pb, {s.events} events") for s in samples]
    corner = page.add_subplot(grid[-1, 1:])
    corner.set_axis_off()
    corner.legend(list(axes.patches), labels, loc="center left", frameon=False).set_in_layout(False)
    page.savefig(file, format=kind, dpi=110, metadata={"CreationDate": None} if kind == "pdf" else None)


def _draw_panel(axes: Axes, distribution: Distribution, logarithmic: bool) -> None:
    edges, has_unit = distribution.edges, distribution.quantity != RAPIDITY
    for n, (values, errors) in enumerate(zip(distribution.values, distribution.errors, strict=True)):
        axes.stairs(values, edges, color=f"C{n}", linestyle=("-", "--", ":")[n // 10 % 3])
        axes.vlines((edges[1:] + edges[:-1]) / 2, values - errors, values + errors, color=f"C{n}", lw=0.7, alpha=0.6)
    axes.set_title(_plain(distribution.particles), fontsize="medium")
    axes.set_xlabel(distribution.quantity + " [GeV]" * has_unit)
    axes.set_ylabel("pb / GeV" if has_unit else "pb / unit of rapidity")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.ticklabel_format(axis="y", scilimits=(-2, 4))
    axes.locator_params(axis="x", nbins=5)
    if logarithmic:
        axes.set_yscale("log")


def _plain(text: str) -> str:
    """matplotlib takes what stands between dollar signs for a formula."""
    return printable(text).replace("$", r"\$")
