"""The command that draws the distributions of event files."""

from pathlib import Path

import click

from bsmgen.cli.common import force_option


@click.command()
@click.argument("files", nargs=-1, required=True, type=Path, metavar="EVENTS...")
@click.option(
    "-o", "--output", type=Path, default="plots.pdf", show_default=True, metavar="F", help="A .pdf or .png file."
)
@click.option(
    "--particles",
    multiple=True,
    metavar="NAME,...",
    help="Names or PDG codes for one row of plots; antiparticles are included. May be repeated.",
)
@click.option("--invisible", multiple=True, metavar="NAME,...", help="Further particles that make missing pT.")
@click.option("--bins", type=click.IntRange(1, 1000), default=40, metavar="N", help="At most N bins.  [default: 40]")
@click.option("--log", "logarithmic", is_flag=True, help="Use a logarithmic vertical axis.")
@force_option
def plot(
    files: tuple[Path, ...],
    output: Path,
    particles: tuple[str, ...],
    invisible: tuple[str, ...],
    bins: int,
    logarithmic: bool,
    force: bool,
) -> None:
    """Draw pT, rapidity, pair masses and missing pT.

    EVENTS are HepMC3, HepMC2 or LHE files, compressed or not. They are overlaid, each normalised to its cross section.
    Without --particles there are rows for electrons and muons, taus, photons, and partons.

    \b
    Example:
      bsmgen plot light.hepmc.gz heavy.lhe --particles e-,mu- --particles ~g --log --output compare.png
    """
    from bsmgen.plots import page

    page.plot(files, output, particles=particles, invisible=invisible, bins=bins, logarithmic=logarithmic, force=force)
    click.echo(f"the plots are in {output}")
