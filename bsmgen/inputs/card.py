"""Reading a run card."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bsmgen.errors import InputError
from bsmgen.inputs import document, values
from bsmgen.inputs.card_conflicts import refuse_conflicts
from bsmgen.inputs.paths import find_model, find_spectrum
from bsmgen.inputs.settings.beams import Beams
from bsmgen.inputs.settings.card import Card
from bsmgen.inputs.settings.cuts import Cuts
from bsmgen.inputs.settings.decays import DecaySettings
from bsmgen.inputs.settings.model import ModelSettings
from bsmgen.inputs.text import normalise, read_text

SIZE_LIMIT = 10_000_000

_SECTIONS = {"model": ModelSettings, "beams": Beams, "cuts": Cuts, "decays": DecaySettings}
# A command of a process card or a script, or an entry of a run card.
_MADGRAPH_LINE = re.compile(r"^ *(generate .*>|import model |\S+ *= *(nevents|ebeam1)\b)", re.MULTILINE)


def read_card(path: str | Path, overrides: Sequence[str] = (), need_run: bool = True) -> Card:
    """Read a card, then apply `overrides`, each KEY=VALUE. Unless `need_run`, the only key required is `model`."""
    return parse_card(read_text(path, SIZE_LIMIT), Path(path).parent, str(path), overrides, need_run)


def parse_card(
    text_or_mapping: str | Mapping[str, Any],
    folder: str | Path = ".",
    source: str = "card",
    overrides: Sequence[str] = (),
    need_run: bool = True,
) -> Card:
    """As `read_card`, from YAML text or from a mapping of the same shape. Paths in it are relative to `folder`."""
    if isinstance(text_or_mapping, str):
        root = _from_text(normalise(text_or_mapping, source), source)
    else:
        root = document.from_python(text_or_mapping, source)
    if not isinstance(root.value, dict):
        raise InputError(f"{source}: is not a run card, which has lines such as 'model: sm'")
    for override in overrides:
        root = document.with_override(root, override)
    _refuse_misplaced_keys(root)
    settings = values.read_settings(Card, root)
    for key in ("beams", "processes") if need_run else ():
        if key not in settings:
            raise InputError(f"{root.locate(key)}: this key is required")
    folder = Path(os.path.realpath(folder))
    settings["model"] = replace(_with_files(settings["model"], folder), groups=settings.get("groups", {}))
    card = Card(source, folder, document.to_yaml(root), **settings, where=root.locate)
    refuse_conflicts(card)
    return card


def _from_text(text: str, source: str) -> document.Node:
    if _MADGRAPH_LINE.search(text) and not re.search(r"(?i)model\W*:", text):
        raise InputError(f"{source}: is one of MadGraph's cards; `bsmgen import` turns those into a run card")
    return document.from_yaml(text, source)


def _refuse_misplaced_keys(root: document.Node) -> None:
    """Say where a key belongs that is written at the top and not in its section."""
    for name, child in root.value.items() if isinstance(root.value, dict) else ():
        for section, kind in _SECTIONS.items():
            if name in values.keys_of(kind) and name not in values.keys_of(Card):
                raise child.error(f"this key belongs under '{section}', as in {section}: {{{name}: ...}}")


def _with_files(model: ModelSettings, folder: Path) -> ModelSettings:
    name = find_model(model.name, folder, model.where("name"))
    slha = find_spectrum(str(model.slha), folder, model.where("slha")) if model.slha else None
    return replace(model, name=name, slha=slha)
