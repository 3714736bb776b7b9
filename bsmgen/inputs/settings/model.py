"""The card's `model`."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bsmgen.inputs import document, values
from bsmgen.inputs.document import Node
from bsmgen.inputs.process_line import Word
from bsmgen.inputs.values import (
    Number,
    by_name,
    by_word,
    file_name,
    keyword,
    setting,
)


@dataclass(frozen=True)
class ModelSettings:
    # A built-in name in lower case, or the absolute path of a model file or UFO folder.
    name: str = setting(file_name)
    # The absolute path of the spectrum: beside the card, or else bundled.
    slha: Path | None = setting(file_name, None)
    couplings: Literal["running", "tree"] = setting(keyword("running", "tree"), "running")
    # Values by name, over those of the SLHA file.
    parameters: Mapping[str, float] = setting(by_name(Number(least=-1e30)), {})
    # A mass may carry a sign, as in SLHA files. A width of 0 makes the particle stable.
    masses: Mapping[Word, float] = setting(by_word(Number(-1e20, 1e20, smallest=1e-30)), {})
    widths: Mapping[Word, float] = setting(by_word(Number()), {})
    # c tau in mm, in place of a width.
    lifetimes: Mapping[Word, float] = setting(by_word(Number(positive=True, smallest=1e-20)), {})
    # A restriction card of a UFO model.
    restriction: str | None = setting(file_name, None)
    # As `Card.where`, for keys below `model`: where("slha") is "card.yaml:3: model.slha".
    where: Callable[[str], str] = field(default=Node(None, "settings", "model").locate, compare=False, repr=False)


def read_model(node: Node) -> ModelSettings:
    node = document.with_name_expanded(node)
    return ModelSettings(**values.read_settings(ModelSettings, node), where=node.locate)
