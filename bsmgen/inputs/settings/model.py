"""The card's `model`."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bsmgen.inputs import document, values
from bsmgen.inputs.document import Node
from bsmgen.inputs.process_line import Word
from bsmgen.inputs.values import Number, by_word, file_name, keyword, setting

# `mixing: wino` is short for `mixing: {any: wino}`, which sets each mixing that knows the word.
ANY_MIXING = "any"


def _is_slha_text(node: Node) -> bool:
    return isinstance(node.value, str) and "\n" in node.value.strip()


def read_parameters(node: Node) -> dict[str, float]:
    """A name may be that of an SLHA entry, such as "nmix 1 2"."""
    return {" ".join(name.split()): _parameter(child) for name, child in values.children_of(node).items()}


def _parameter(node: Node) -> float:
    return math.nan if values.text(node, "a number").lower() == "auto" else Number(least=-1e30)(node)


def _mixing(node: Node) -> dict[str, str]:
    if isinstance(node.value, str):
        return {ANY_MIXING: values.text(node)}
    return {name: values.text(child, "a word or an angle") for name, child in values.children_of(node).items()}


def _spectrum(node: Node) -> str | None:
    return None if _is_slha_text(node) else file_name(node)


@dataclass(frozen=True)
class ModelSettings:
    # A built-in name in lower case, or the absolute path of a model file or UFO folder.
    name: str = setting(file_name)
    # The absolute path of the spectrum: beside the card, or else bundled.
    slha: Path | None = setting(_spectrum, None)
    couplings: Literal["running", "tree"] = setting(keyword("running", "tree"), "running")
    # Values by name, over those of the SLHA file. NaN stands for auto, a UFO width that is to be computed.
    parameters: Mapping[str, float] = setting(read_parameters, {})
    # What a UFO model does with a parameter that it lacks or fixes. MadGraph warns.
    invalid_parameters: Literal["refuse", "warn"] = setting(keyword("refuse", "warn"), "refuse")
    # A mass may carry a sign, as in SLHA files. A width of 0 makes the particle stable.
    masses: Mapping[Word, float] = setting(by_word(Number(-1e20, 1e20, smallest=1e-30)), {})
    widths: Mapping[Word, float] = setting(by_word(Number()), {})
    # c tau in mm, in place of a width. 0 makes the decay prompt, and inf the particle stable.
    lifetimes: Mapping[Word, float] = setting(by_word(Number(endless=True, smallest=1e-20)), {})
    # A word for each kind of mixing that the model lets the card choose, such as {stop: left}.
    mixing: Mapping[str, str] = setting(_mixing, {})
    # A restriction card of a UFO model.
    restriction: str | None = setting(file_name, None)
    # The spectrum itself, where the card holds it in place of a file's name.
    slha_text: str = ""
    # The card's own groups, which `masses` may name.
    groups: Mapping[str, tuple[Word, ...]] = field(default_factory=dict)
    # As `Card.where`, for keys below `model`: where("slha") is "card.yaml:3: model.slha".
    where: Callable[[str], str] = field(default=Node(None, "settings", "model").locate, compare=False, repr=False)


def read_model(node: Node) -> ModelSettings:
    node = document.with_name_expanded(node)
    settings = values.read_settings(ModelSettings, node)
    if isinstance(node.value, dict) and "slha" in node.value and _is_slha_text(node.value["slha"]):
        settings["slha_text"] = node.value["slha"].value
    return ModelSettings(**settings, where=node.locate)
