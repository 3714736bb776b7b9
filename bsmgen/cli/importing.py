"""The command that turns MadGraph's cards into a run card."""

import logging
from pathlib import Path

import click

from bsmgen.cli.common import force_option
from bsmgen.errors import InputError

log = logging.getLogger(__name__)


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=Path, metavar="FILE...")
@click.option("-o", "--output", type=Path, required=True, metavar="CARD", help="The card to write; - prints it.")
@force_option
def import_(files: tuple[Path, ...], output: Path, force: bool) -> None:
    """Write a run card from MadGraph's cards.

    Each FILE is a process card or a whole script, a run, param, customizecards, MadSpin, reweighting or Pythia card,
    or an LHE file or banner that holds them. Their order and their names do not matter, and no model is needed yet.
    Whatever the card only approximates is named here and at the top of the card.

    \b
    Example:
      bsmgen import proc_card.dat run_card.dat customizecards.dat --output signal.yaml
      bsmgen run signal.yaml
    """
    from bsmgen.jobs.files import check_writable, is_stream, real, whole_file
    from bsmgen.madgraph.importing import import_cards

    imported = import_cards(files, Path("-") if is_stream(output) else output)
    texts = {**imported.files, output: imported.text}
    for path in texts:
        if real(path) in map(real, files):
            raise InputError(f"{path}: is one of the files to import; choose another output")
        check_writable(path, force)
    for path, text in texts.items():
        with whole_file(path) as file:
            file.write(text.encode())
    for note in imported.notes:
        log.warning(note)
    if not is_stream(output):
        click.echo(f"the card is in {' with '.join(map(str, reversed(texts)))}")
