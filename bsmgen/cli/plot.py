"""The command that draws the distributions of event files, or the tables of scans."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from bsmgen.cli.common import force_option
from bsmgen.errors import InputError
from bsmgen.jobs.files import check_writable, is_stream
from bsmgen.jobs.table_files import TABLE_SUFFIXES, read_table, table_format
from bsmgen.plots.request import Request, check_figure

_FOR_SCANS = ("files", "output", "force", "column", "labels", "title", "logarithmic")


@click.command()
@click.argument("files", nargs=-1, required=True, type=Path, metavar="FILE...")
@click.option(
    "-o", "--output", type=Path, default="plots.pdf", show_default=True, metavar="F", help="A .pdf, .png or .svg file."
)
@click.option(
    "--observable",
    "observables",
    multiple=True,
    metavar="'QUANTITY OBJECT... [= LOW:HIGH[:BINS][:log]]'",
    help="One plot, such as met, 'pt j#2' or 'mass l l = 0:200:50'. May be repeated.",
)
@click.option(
    "--particles",
    multiple=True,
    metavar="NAME,...",
    help="Plot the pT, rapidity and pair mass of these particles. May be repeated.",
)
@click.option(
    "--threshold",
    "thresholds",
    multiple=True,
    metavar="'OBJECT LIMIT...'",
    help="Count only the objects that pass, as in 'l pt_min=10 eta_max=2.5'. Jets have pt_min=20 eta_max=5 at first.",
)
@click.option("--jet-radius", type=float, default=0.4, show_default=True, metavar="R", help="The radius of jets.")
@click.option("--invisible", multiple=True, metavar="NAME,...", help="Further particles that make missing pT.")
@click.option("--exact-charges", is_flag=True, help="A particle's name does not include its antiparticle.")
@click.option("--bins", type=click.IntRange(1, 1000), default=40, metavar="N", help="At most N bins.  [default: 40]")
@click.option("--normalise", "--normalize", is_flag=True, help="Give each histogram an area of one.")
@click.option(
    "--cross-section",
    "cross_sections_pb",
    type=float,
    multiple=True,
    metavar="PB",
    help="Normalise to this and not to the file's own cross section. Give it once for each file.",
)
@click.option("--ratio", is_flag=True, help="Add a panel with the ratio to the first file.")
@click.option(
    "--band",
    "bands",
    type=click.Choice(["scale", "pdf"], case_sensitive=False),
    multiple=True,
    help="Shade this uncertainty, from the events' weights. May be repeated.",
)
@click.option(
    "--pdf-errors",
    type=click.Choice(["replicas", "hessian", "symmhessian"]),
    help="How the PDF's members combine, if the set is not installed.",
)
@click.option("--by-process", is_flag=True, help="Also draw the part of each process line.")
@click.option("--log", "logarithmic", is_flag=True, help="Use a logarithmic vertical axis.")
@click.option(
    "--label", "labels", multiple=True, metavar="TEXT", help="A file's name in the legend, once for each file."
)
@click.option("--title", default="", metavar="TEXT", help="A line above the figure.")
@click.option("--histograms", metavar="F", help="Also write the bins to a .csv or .json file.")
@click.option("--column", metavar="NAME", help="For a scan's table: the column to draw.  [default: cross_section_pb]")
@force_option
def plot(
    files: tuple[Path, ...], output: Path, histograms: str | None, column: str | None, force: bool, **options: Any
) -> None:
    """Draw distributions of events, or the table of a scan.

    Event files (HepMC3, HepMC2, LHE or Parquet) are overlaid, each normalised to its cross section. Unless you choose
    the plots, you get the usual ones for leptons, taus, photons, jets and missing pT.

    \b
    A quantity is one of:
      pt, eta, rapidity, energy, mass    of an object, or of the sum of several
      delta_r, delta_phi, delta_eta      between two objects
      mt, decay_length                   of one object
      n, ht                              the number, or the sum of pT, of all objects of a kind
      met                                the missing pT
      d01, d12, d23, ...                 the kT splitting scales
    An object is j for a jet, l for an electron or muon, or a particle's name or PDG code.

    The table of a scan (.csv or .json) gives a curve for one varied value, and a map for a grid of two.

    \b
    Example:
      bsmgen plot light.hepmc.gz heavy.lhe --observable met --observable 'pt j = 0:1000' --log --ratio
      bsmgen plot scan.csv --output scan.png
    """
    request = Request(**options)
    request.check(len(files))
    check_figure(output, force)
    if any(path.suffix.lower() in TABLE_SUFFIXES for path in files):
        _plot_scans(files, output, column, request)
    else:
        _plot_events(files, output, histograms, column, request, force)
    click.echo(f"the plots are in {output}", err=bool(histograms and is_stream(histograms)))


def _plot_events(
    files: tuple[Path, ...], output: Path, histograms: str | None, column: str | None, request: Request, force: bool
) -> None:
    if column:
        raise InputError("--column: is for the table of a scan; --observable chooses what to draw of events")
    if histograms:
        table_format(histograms)
        check_writable(Path(histograms), force)
    from bsmgen.plots import page

    page.plot(files, output, request, histograms)


def _plot_scans(files: tuple[Path, ...], output: Path, column: str | None, request: Request) -> None:
    for path in files:
        if path.suffix.lower() not in TABLE_SUFFIXES:
            table = next(other for other in files if other.suffix.lower() in TABLE_SUFFIXES)
            raise InputError(f"{table}: a table or a summary cannot be drawn together with the events of {path}")
    context = click.get_current_context()
    for option in context.command.params:
        if option.name not in _FOR_SCANS and context.get_parameter_source(option.name or "") != ParameterSource.DEFAULT:
            raise InputError(f"{option.opts[0]}: has no effect on the table of a scan")
    from bsmgen.plots.scan_figure import CROSS_SECTION, Table, draw_scans

    labels = request.labels or [str(path) for path in files]
    tables = [Table(label, read_table(path)) for label, path in zip(labels, files, strict=True)]
    draw_scans(tables, output, column or CROSS_SECTION, request.logarithmic, request.title)
