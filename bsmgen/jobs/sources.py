"""What a job starts from: a card or a prepared run. Nothing here imports the numerical code."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.card import parse_card, read_card
from bsmgen.inputs.settings.card import Card
from bsmgen.resources import shipped_cards

_ZIP_MAGIC = b"PK\x03\x04"


def load_card(source: str | Path | Mapping[str, Any], overrides: Sequence[str] = (), need_run: bool = True) -> Card:
    """A card from a file, from the name of a shipped card, or from a mapping of the same shape.

    Each of the `overrides` is KEY=VALUE, as for `--set`. Unless `need_run`, the only key required is `model`.
    """
    if isinstance(source, Mapping):
        return parse_card(source, overrides=overrides, need_run=need_run)
    if is_prepared_run(source):
        raise InputError(f"{source}: is a prepared run or another archive, and a card is needed here")
    shipped, name = shipped_cards(), str(source)
    if name in shipped and not Path(name).is_file():
        return read_card(shipped[name], overrides, need_run)
    if not os.path.lexists(name):
        hint = suggestion(name, shipped) if os.sep not in name else ""
        raise InputError(f"{name}: no such file, and no shipped card of that name{hint}")
    return read_card(source, overrides, need_run)


def is_prepared_run(path: str | Path) -> bool:
    """Judged by the first bytes. A pipe is taken for a card, since looking would use them up."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return file.read(len(_ZIP_MAGIC)) == _ZIP_MAGIC
    except OSError:
        return False
