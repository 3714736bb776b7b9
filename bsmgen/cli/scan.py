"""The command that runs a card over a grid."""

import logging
from contextlib import closing
from pathlib import Path
from typing import Any

import click

import bsmgen
from bsmgen.cli.common import card_argument, set_option
from bsmgen.cli.progress import show_progress
from bsmgen.cli.workers import chosen_cluster, worker_options
from bsmgen.errors import BsmgenError
from bsmgen.inputs.text import quoted
from bsmgen.jobs.files import STANDARD_OUTPUT, check_writable, is_stream, whole_file
from bsmgen.scans.grid import Grid, parse_axis, spectrum_axis
from bsmgen.scans.table import table_format, table_rows

log = logging.getLogger(__name__)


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
@click.option("--event-files", metavar="NAME", help="Also write events, to a name such as 'point-{point}.lhe.gz'.")
@click.option("-n", "--events", metavar="N", help="The number of events at each point, with --event-files.")
@click.option("--force", is_flag=True, help="Overwrite the table and the event files if they exist.")
@worker_options
def scan(
    card_name: str,
    spectra: tuple[str, ...],
    varied: tuple[str, ...],
    overrides: tuple[str, ...],
    particles: tuple[str, ...],
    precision: float | None,
    output: str,
    event_files: str | None,
    events: str | None,
    force: bool,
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
    overrides += () if events is None else (f"events={quoted(events)}",)
    card = bsmgen.load_card(card_name, overrides, need_run=False)
    as_text, workers = table_format(output), chosen_cluster(jobs, **cluster_options)
    check_writable(Path(output), force)

    from bsmgen.jobs.preparation import DEFAULT_PRECISION, check_precision
    from bsmgen.scans.scanning import Outcome, Scan, checked, run_scan

    if precision is not None:
        check_precision(precision, "--precision")
    plan = checked(Scan(card, overrides, grid, particles, precision or DEFAULT_PRECISION, event_files, force))
    outcomes: list[Outcome] = []

    def write_table(name: str) -> None:
        with whole_file(Path(name)) as file:
            file.write(as_text(table_rows(plan, outcomes)).encode(errors="surrogateescape"))

    with workers as cluster, show_progress("points") as progress, closing(run_scan(plan, jobs or 1, cluster)) as points:
        progress(0, len(grid))
        try:
            for outcome in points:
                outcomes.append(outcome)
                progress(len(outcomes), len(grid))
        except (KeyboardInterrupt, BsmgenError):
            if outcomes:
                write_table(name := output if is_stream(output) else f"{output}.part")
                log.info("the %d points that were done are in %s", len(outcomes), name)
            raise
    write_table(output)
    if failed := sum(outcome.failure is not None for outcome in outcomes):
        raise BsmgenError(f"{failed} of {len(outcomes)} points failed; the table has the reasons")
