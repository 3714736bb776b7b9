"""The command that regenerates the figures of the paper."""

import logging
from importlib.util import find_spec
from pathlib import Path

import click

from bsmgen.errors import BsmgenError, InputError
from bsmgen.jobs.files import check_writable, whole_file

log = logging.getLogger(__name__)


@click.command()
@click.argument("names", nargs=-1, metavar="[FIGURE]...")
@click.option(
    "-o",
    "--output",
    "folder",
    type=Path,
    default="validation",
    show_default=True,
    metavar="FOLDER",
    help="Where to write FIGURE.png, replacing an older one.",
)
def validate(names: tuple[str, ...], folder: Path) -> None:
    """Test the spin correlations, and draw the figures.

    The figures are those of Gigg and Richardson (hep-ph/0703199). Each compares events with a closed form or with the
    amplitude of the whole decay chain. FIGURE is top, graviton, squark, neutralino, chargino, stau or tau, or a full
    name such as top-beam; the default is all. The seeds are fixed, and a correct figure fails with a chance of 1e-4.
    The exit status is 1 if any fails.

    \b
    Example:
      bsmgen validate squark top --output plots
    """
    from bsmgen.validation.comparison import compare
    from bsmgen.validation.figures import figures_named

    figures, failed = figures_named(names), []
    draws = find_spec("matplotlib") is not None
    if draws:
        _make_folder(folder, [f"{figure.name}.png" for figure in figures])
    else:
        log.warning("printing the numbers only; the plots need matplotlib: pip install matplotlib")
    click.echo(f"{'figure':<20}{'chi2 / dof':>14}{'p':>10}{'chi2, no correlations':>24}")
    for figure in figures:
        result = compare(figure)
        test, verdict = result.agreement, "ok" if result.passed else "FAILED"
        click.echo(
            f"{figure.name:<20}{test.value:>8.1f} / {test.degrees:<3}{test.p_value:>10.2g}"
            f"{result.without_correlations.value:>24.0f}  {verdict}"
        )
        for panel in result.panels:
            if panel.panel.end_point:
                click.echo(f"  end point {panel.largest:.3f} GeV; the paper has {panel.panel.end_point} GeV")
        if draws:
            from bsmgen.validation.plots import draw

            with whole_file(folder / f"{figure.name}.png") as file:
                draw(result, file)
        failed += [] if result.passed else [figure.name]
    if draws:
        log.info("the plots are in %s", folder)
    if failed:
        raise BsmgenError(f"the events disagree with the reference in {', '.join(failed)}")


def _make_folder(folder: Path, files: list[str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--output {folder}: cannot be used as a folder: {error.strerror}") from None
    for name in files:
        check_writable(folder / name, force=True)
