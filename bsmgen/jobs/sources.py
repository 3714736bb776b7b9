"""What a job starts from: a card or a prepared run. Nothing here imports the numerical code."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.card import SIZE_LIMIT, parse_card, read_card
from bsmgen.inputs.settings.card import Card
from bsmgen.inputs.text import read_text
from bsmgen.resources import bundled_spectra, shipped_cards

# What the API takes for a card: one that is read already, a path, the name of a shipped card, or a mapping.
CardSource = Card | str | Path | Mapping[str, Any]

_ZIP_MAGIC = b"PK\x03\x04"

log = logging.getLogger(__name__)


def load_card(source: CardSource, overrides: Sequence[str] = (), need_run: bool = True) -> Card:
    """A card from a file, from the name of a shipped card, from a mapping of the same shape, or from another card.

    Each of the `overrides` is KEY=VALUE, as for `--set`. Unless `need_run`, the only key required is `model`.
    """
    overrides = [overrides] if isinstance(overrides, str) else overrides
    if isinstance(source, Card):
        return parse_card(source.text, source.folder, source.source, overrides, need_run) if overrides else source
    if isinstance(source, Mapping):
        return parse_card(source, overrides=overrides, need_run=need_run)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a card is a name, a path or a dictionary, not {type(source).__name__}")
    if is_prepared_run(source):
        raise InputError(f"{source}: is a prepared run or another archive, and a card is needed here")
    shipped, name = shipped_cards(), str(source)
    if name in shipped and not Path(name).is_file():
        return _shipped_card(shipped[name], overrides, need_run)
    if not os.path.lexists(name):
        hint = suggestion(name, shipped) if os.sep not in name else ""
        raise InputError(f"{name}: no such file, and no shipped card of that name{hint}")
    return read_card(source, overrides, need_run)


def _shipped_card(path: Path, overrides: Sequence[str], need_run: bool) -> Card:
    """The user has no files beside a shipped card, so its paths start from the working directory."""
    card = parse_card(read_text(path, SIZE_LIMIT), ".", str(path), overrides, need_run)
    spectrum = card.model.slha
    if spectrum and bundled_spectra().get(spectrum.name, spectrum) != spectrum:
        log.info(f"the spectrum is {spectrum}, not the bundled file of that name")
    return card


def is_prepared_run(path: str | Path) -> bool:
    """Judged by the first bytes. A pipe is taken for a card, since looking would use them up."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return file.read(len(_ZIP_MAGIC)) == _ZIP_MAGIC
    except OSError:
        return False
