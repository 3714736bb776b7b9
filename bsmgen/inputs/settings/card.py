"""The run card as a whole."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from bsmgen.inputs import document, values
from bsmgen.inputs.document import Node
from bsmgen.inputs.process_line import ProcessLine, Word, parse_process
from bsmgen.inputs.settings.beams import ENERGY, Beams
from bsmgen.inputs.settings.cuts import Cuts, read_cuts
from bsmgen.inputs.settings.decays import DecaySettings
from bsmgen.inputs.settings.model import ModelSettings, read_model
from bsmgen.inputs.settings.shower import NO_SHOWER, Shower, read_shower
from bsmgen.inputs.settings.variations import Variations
from bsmgen.inputs.values import Number, by_name, file_name, integer, keyword, line, many, section, setting, word

_FORMATS = ("hepmc3", "hepmc2", "lhe", "parquet")
_SCALES = ("auto", "mean_mt", "half_ht", "sqrt_s_hat")


def _scale(node: Node) -> str | float:
    is_word = values.text(node, f"{', '.join(_SCALES)} or a number")[0].isalpha()
    return keyword(*_SCALES)(node) if is_word else ENERGY(node)


def _output(node: Node) -> str:
    name = file_name(node)
    # A name such as ~g.lhe does not mean the home of a user called g.lhe.
    return os.path.expanduser(name) if name.startswith("~/") else name  # noqa: PTH111 (must not raise)


@dataclass(frozen=True)
class Card:
    # The card's name in messages, and the folder to which its paths are relative.
    source: str
    folder: Path
    # YAML that gives this card again, overrides included.
    text: str
    model: ModelSettings = setting(read_model)
    # Beams and processes are required of a card that is to be run.
    beams: Beams | None = setting(section(Beams), None)
    processes: tuple[ProcessLine, ...] = setting(many(line(parse_process), at_least_one=True), ())
    # The user's own sets of particles, for process lines.
    groups: Mapping[str, tuple[Word, ...]] = setting(by_name(many(word, at_least_one=True)), {})
    # What a line without limits on its coupling orders keeps: every diagram, or those of the lowest order.
    orders: Literal["all", "leading"] = setting(keyword("all", "leading"), "all")
    # For both the PDFs and alpha_s.
    scale: Literal["auto", "mean_mt", "half_ht", "sqrt_s_hat"] | float = setting(_scale, "auto")
    # On the particles out of the hard process, and on the final particles after all decays.
    cuts: Cuts = setting(read_cuts, Cuts())
    filter: Cuts = setting(read_cuts, Cuts())
    decays: DecaySettings = setting(section(DecaySettings), DecaySettings())
    events: int = setting(integer(1, 10**12), 10_000)
    seed: int = setting(integer(0, 2**63 - 1), 1)
    # Relative to the working directory; - is standard output.
    output: str = setting(_output, "events.hepmc")
    # Multiplies every cross section.
    k_factor: float = setting(Number(positive=True, most=1e6), 1.0)
    shower: Shower = setting(read_shower, NO_SHOWER)
    # None: as the name of the output says.
    format: Literal["hepmc3", "hepmc2", "lhe", "parquet"] | None = setting(keyword(*_FORMATS), None)
    variations: Variations = setting(section(Variations), Variations())
    # The start of a message about a dotted key: where("beams.energy") is "card.yaml:7: beams.energy".
    where: Callable[[str], str] = field(default=Node(None, "card", "").locate, compare=False, repr=False)

    def text_without(self, *keys: str) -> str:
        """`text` less these top-level keys. An event file whose bytes must not depend on its name leaves out output."""
        root = document.from_yaml(self.text, self.source)
        assert isinstance(root.value, dict)
        return document.to_yaml(replace(root, value={k: node for k, node in root.value.items() if k not in keys}))
