"""The look of every figure, and saving one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
import mplhep
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter

from bsmgen.jobs.files import whole_file

_DOTS_PER_INCH = 200
_MOST_DOTS = 6000  # along a side
_NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
# Petroff's ten colours, which people with a colour-vision deficiency can tell apart (arXiv:2107.02270).
_COLOURS = [
    "#3f90da",
    "#bd1f01",
    "#ffa90e",
    "#832db6",
    "#94a4a2",
    "#a96b59",
    "#e76300",
    "#b9ac70",
    "#717581",
    "#92dadd",
]
_SETTINGS = {
    "axes.prop_cycle": cycler(color=_COLOURS),
    "font.size": 14,
    "axes.labelsize": "medium",
    "axes.titlesize": "small",
    "axes.linewidth": 1.0,
    "xtick.labelsize": "small",
    "ytick.labelsize": "small",
    "legend.fontsize": "small",
    "mathtext.default": "it",
    "mathtext.fontset": "stixsans",
    "svg.hashsalt": "bsmgen",
    **{f"{axis}tick.major.size": 7 for axis in "xy"},
    **{f"{axis}tick.minor.size": 3.5 for axis in "xy"},
}


@contextmanager
def figure_in(path: Path, inches: tuple[float, float]) -> Iterator[Figure]:
    """An empty figure, which is saved if the block ends well. The same figure gives the same bytes."""
    kind = path.suffix.lower().removeprefix(".")
    with matplotlib.rc_context(mplhep.style.ROOT | _SETTINGS):
        figure = Figure(figsize=inches, layout="constrained")
        yield figure
        with whole_file(path) as file:
            dots = min(_DOTS_PER_INCH, _MOST_DOTS / max(inches))
            figure.savefig(file, format=kind, dpi=dots, metadata=_NO_DATE.get(kind))


def label_few_decades(axis: Axis, low: float, high: float) -> None:
    """On a short logarithmic axis, the numbers 20, 50 and 100 read better than powers of ten."""
    if axis.get_scale() == "log" and 5 * low < high < 1000 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
