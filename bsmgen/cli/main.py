"""The `bsmgen` command. A command imports the numerical code only once its card has been read."""

import click

from bsmgen.cli.decays import decays
from bsmgen.cli.exit_handling import CommandGroup
from bsmgen.cli.importing import import_
from bsmgen.cli.inspection import cards, check_model, particles, processes, vertices
from bsmgen.cli.plot import plot
from bsmgen.cli.results import me, xsec
from bsmgen.cli.run import merge, prepare, run
from bsmgen.cli.scan import scan
from bsmgen.cli.validate import validate
from bsmgen.version import VERSION

COMMANDS = [
    run,
    xsec,
    decays,
    me,
    cards,
    import_,
    prepare,
    merge,
    scan,
    plot,
    particles,
    vertices,
    processes,
    check_model,
    validate,
]


@click.group(
    cls=CommandGroup,
    commands=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, message="bsmgen %(version)s")
def main() -> None:
    """Spin-correlated collider events for physics beyond the Standard Model.

    \b
    Example:
      bsmgen cards sps1a > my.yaml
      bsmgen run my.yaml --events 1000 --output events.hepmc
    """
