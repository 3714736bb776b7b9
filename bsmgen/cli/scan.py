"""The command that runs a card over a grid."""

from contextlib import closing
from pathlib import Path
from typing import Any

import click

import bsmgen
from bsmgen.cli.common import as_overrides, card_argument, set_option
from bsmgen.cli.progress import show_progress
from bsmgen.cli.workers import chosen_cluster, worker_options
from bsmgen.errors import BsmgenError
from bsmgen.jobs.files import STANDARD_OUTPUT, is_stream
from bsmgen.plots.request import check_figure
from bsmgen.scans.grid import Grid, parse_axis, spectrum_axis
from bsmgen.scans.table import check_table, table_rows


@click.command()
@card_argument
@click.argument("spectra", nargs=-1, metavar="[SLHA]...")
@click.option(
    "--vary",
    "varied",
    multiple=True,
    metavar="KEY=VALUES",
    help="A key as for --set, with V1,V2,... or START:STOP:N or START:STOP:N:log. May be repeated.",
)
@set_option
@click.option(
    "--width",
    "particles",
    multiple=True,
    metavar="PARTICLE",
    help="Give the mass and width of this particle or group, in place of those produced. May be repeated.",
)
@click.option("--precision", type=float, metavar="P", help="The relative error at each point.  [default: 0.003]")
@click.option(
    "-o", "--output", default=STANDARD_OUTPUT, metavar="F", help="A .csv or .json file.  [default: print CSV]"
)
@click.option(
    "--plot", "figure", type=Path, metavar="F", help="Also draw the cross sections, in a .pdf, .png or .svg file."
)
@click.option("--event-files", metavar="NAME", help="Also write events, to a name such as 'point-{point}.lhe.gz'.")
@click.option("-n", "--events", metavar="N", help="The number of events at each point, with --event-files.")
@click.option("--force", is_flag=True, help="Overwrite the table, the figure and the event files.")
@click.option("--resume", is_flag=True, help="Finish a scan that was stopped, or start it if there is none.")
@worker_options
def scan(
    card_name: str,
    spectra: tuple[str, ...],
    varied: tuple[str, ...],
    overrides: tuple[str, ...],
    particles: tuple[str, ...],
    precision: float | None,
    output: str,
    figure: Path | None,
    event_files: str | None,
    events: str | None,
    force: bool,
    resume: bool,
    jobs: int | None,
    **cluster_options: Any,
) -> None:
    """Tabulate cross sections and widths over a grid.

    The points are all combinations of the SLHA files and the values of each --vary. One that fails has its reason in
    the table, the others go on, and the exit status is 1.

    \b
    Example:
      bsmgen scan graviton --vary model.parameters.graviton_mass=1000:4000:7 --output scan.csv
      bsmgen scan sps1a spectra/*.slha --vary beams.energy=13000,13600 --width '~g' --jobs 4
    """
    grid = Grid((*([spectrum_axis(spectra)] if spectra else []), *map(parse_axis, varied)))
    overrides += as_overrides(events=events)
    card = bsmgen.load_card(card_name, overrides, need_run=False)
    workers = chosen_cluster(jobs, **cluster_options)
    check_table(output, force, resume)
    if figure:
        check_figure(figure, force or resume, "--plot")

    from bsmgen.jobs.preparation import DEFAULT_PRECISION, check_precision
    from bsmgen.scans.journal import open_journal
    from bsmgen.scans.scanning import Scan, checked, run_scan

    if precision is not None:
        check_precision(precision, "--precision")
    plan = checked(Scan(card, overrides, grid, particles, precision or DEFAULT_PRECISION, event_files, force))
    with open_journal(output, plan, resume) as journal, workers as cluster, show_progress("points") as progress:
        done = {outcome.point.number for outcome in journal.outcomes}
        progress(len(done), len(grid))
        with closing(run_scan(plan, jobs or 1, cluster, done)) as outcomes:
            for outcome in outcomes:
                journal.add(outcome)
                progress(len(journal.outcomes), len(grid))
    failed = sum(outcome.failure is not None for outcome in journal.outcomes)
    if not is_stream(output):
        click.echo(f"the table is in {output}")
    if figure and failed < len(grid):
        from bsmgen.plots.scan_figure import Table, draw_scans

        draw_scans([Table(str(figure), table_rows(plan, journal.outcomes))], figure)
        click.echo(f"the figure is in {figure}", err=is_stream(output))
    if failed:
        raise BsmgenError(f"{failed} of {len(grid)} points failed; the table has the reasons")
