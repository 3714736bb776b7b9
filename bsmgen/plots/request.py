"""What a user asks of `bsmgen plot`. Nothing here imports the plotting libraries."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from bsmgen.errors import InputError
from bsmgen.jobs.files import check_writable

_FIGURE_SUFFIXES = (".pdf", ".png", ".svg")
_PACKAGES = ("matplotlib", "mplhep", "hist", "fastjet", "awkward", "vector", "pylhe")


@dataclass(frozen=True)
class Request:
    """The options of the command, as texts where they name objects. Labels and cross sections go with the files."""

    observables: Sequence[str] = ()
    particles: Sequence[str] = ()
    invisible: Sequence[str] = ()
    thresholds: Sequence[str] = ()
    exact_charges: bool = False
    jet_radius: float = 0.4
    bins: int = 40
    normalise: bool = False
    cross_sections_pb: Sequence[float] = ()
    bands: Sequence[str] = ()
    pdf_errors: str | None = None
    by_process: bool = False
    labels: Sequence[str] = ()
    title: str = ""
    logarithmic: bool = False
    ratio: bool = False

    def check(self, file_count: int) -> None:
        for option, values in (("--label", self.labels), ("--cross-section", self.cross_sections_pb)):
            if values and len(values) != file_count:
                raise InputError(f"{option}: give it once for each of the {file_count} files, in their order")
        if not all(0 < abs(value) < 1e100 for value in self.cross_sections_pb):
            raise InputError("--cross-section: expected a number of picobarns other than 0")
        if self.cross_sections_pb and self.normalise:
            raise InputError("--cross-section: has no effect with --normalise")
        if self.pdf_errors and "pdf" not in self.bands:
            raise InputError("--pdf-errors: has no effect without --band pdf")
        if self.ratio and file_count == 1 and not (self.bands or self.by_process):
            raise InputError("--ratio: needs a second file to divide by the first, or --band or --by-process")
        if not 0 < self.jet_radius <= 10:
            raise InputError("--jet-radius: expected a number above 0 and up to 10, such as 0.4")


def check_figure(path: Path, force: bool, option: str = "--output") -> None:
    """Refuse a figure that cannot be drawn or written, before any time is spent on its contents."""
    if path.suffix.lower() not in _FIGURE_SUFFIXES:
        raise InputError(f"{option} {path}: end the name in .pdf or .png, or in .svg")
    if missing := [package for package in _PACKAGES if find_spec(package) is None]:
        raise InputError(f"plots need more packages: pip install {' '.join(missing)}")
    check_writable(path, force)
