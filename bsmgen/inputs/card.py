"""The run card. Each setting's kind, range, default and meaning stand in its field below. Energies are in GeV."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from bsmgen.errors import InputError
from bsmgen.inputs import document, values
from bsmgen.inputs.card_conflicts import refuse_conflicts
from bsmgen.inputs.document import Node
from bsmgen.inputs.paths import find_model, find_spectrum
from bsmgen.inputs.process import ModeLine, ProcessLine, Word, parse_mode, parse_process
from bsmgen.inputs.text import normalise, read_text
from bsmgen.inputs.values import (
    Number,
    boolean,
    by_name,
    by_word,
    file_name,
    integer,
    keyword,
    line,
    many,
    pair,
    section,
    setting,
    word,
)

SIZE_LIMIT = 100_000
DEFAULT_PDF = "NNPDF23_lo_as_0130_qed"

_ENERGY = Number(positive=True, most=1e12)
_SCALES = ("mean_mt", "sqrt_s_hat")


def _energy(node: Node) -> float | tuple[float, float]:
    return pair(_ENERGY)(node) if isinstance(node.value, list) else _ENERGY(node)


def _scale(node: Node) -> str | float:
    is_word = values.text(node, f"{', '.join(_SCALES)} or a number")[0].isalpha()
    return keyword(*_SCALES)(node) if is_word else _ENERGY(node)


def _decaying(node: Node) -> tuple[Word, ...] | None:
    if isinstance(node.value, list):
        return many(word)(node)
    written = values.text(node, "all, none or a list").lower()
    if written in values.TRUTH:
        raise values.mismatch(node, "all, none or a list")
    return None if written == "all" else () if written == "none" else (word(node),)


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
    # A restriction card of a UFO model.
    restriction: str | None = setting(file_name, None)
    # As `Card.where`, for keys below `model`: where("slha") is "card.yaml:3: model.slha".
    where: Callable[[str], str] = field(default=Node(None, "settings", "model").locate, compare=False, repr=False)


@dataclass(frozen=True)
class Beams:
    # Beam 1 moves along +z.
    particles: tuple[Word, Word] = setting(pair(word))
    # sqrt(s), or the energy of each beam.
    energy: float | tuple[float, float] = setting(_energy)
    # The mean helicity of each beam.
    polarisation: tuple[float, float] = setting(pair(Number(-1, 1)), (0.0, 0.0))
    # As written: the bundled set, or an LHAPDF6 set by name or folder, with an optional /member.
    pdf: str = setting(file_name, DEFAULT_PDF)
    # The quark flavours in a hadron and in the groups j and p.
    flavours: int = setting(integer(1, 5), 5)
    # Initial-state radiation from lepton beams.
    isr: bool = setting(boolean, False)


@dataclass(frozen=True)
class Cuts:
    """On the two particles out of the hard process: pT and pseudorapidity of each, and the mass of the pair."""

    pt_min: float = setting(Number(), 0.0)
    eta_max: float = setting(Number(positive=True, endless=True), math.inf)
    mass_min: float = setting(Number(), 0.0)
    mass_max: float = setting(Number(positive=True, endless=True), math.inf)


@dataclass(frozen=True)
class DecaySettings:
    # The particles that decay, with their antiparticles: None for all, empty for none.
    particles: tuple[Word, ...] | None = setting(_decaying, None)
    # Exceptions to `particles`.
    stable: tuple[Word, ...] = setting(many(word), ())
    # A particle that is the parent of any of these lines has only those modes.
    modes: tuple[ModeLine, ...] = setting(many(line(parse_mode)), ())
    # Whether the SLHA file's table is used where it has one.
    tables: Literal["file", "computed"] = setting(keyword("file", "computed"), "file")
    spin_correlations: bool = setting(boolean, True)
    # Breit-Wigner masses, within `window` widths either side of the pole.
    off_shell: bool = setting(boolean, True)
    window: float = setting(Number(positive=True, most=1e6), 15.0)


@dataclass(frozen=True)
class Variations:
    """Extra event weights: the seven-point variation of the scales, and the members of the PDF set."""

    scale: bool = setting(boolean, False)
    pdf: bool = setting(boolean, False)


def _model(node: Node) -> ModelSettings:
    node = document.with_name_expanded(node)
    return ModelSettings(**values.read_settings(ModelSettings, node), where=node.locate)


@dataclass(frozen=True)
class Card:
    # The card's name in messages, and the folder to which its paths are relative.
    source: str
    folder: Path
    # YAML that gives this card again, overrides included.
    text: str
    model: ModelSettings = setting(_model)
    # Beams and processes are required of a card that is to be run.
    beams: Beams | None = setting(section(Beams), None)
    processes: tuple[ProcessLine, ...] = setting(many(line(parse_process), at_least_one=True), ())
    # The user's own sets of particles, for process lines.
    groups: Mapping[str, tuple[Word, ...]] = setting(by_name(many(word, at_least_one=True)), {})
    # For both the PDFs and alpha_s.
    scale: Literal["mean_mt", "sqrt_s_hat"] | float = setting(_scale, "mean_mt")
    cuts: Cuts = setting(section(Cuts), Cuts())
    decays: DecaySettings = setting(section(DecaySettings), DecaySettings())
    events: int = setting(integer(1, 10**12), 10_000)
    seed: int = setting(integer(0, 2**63 - 1), 1)
    # Relative to the working directory; - is standard output.
    output: str = setting(file_name, "events.hepmc")
    # Multiplies every cross section.
    k_factor: float = setting(Number(positive=True, most=1e6), 1.0)
    shower: Literal["none", "pythia8"] = setting(keyword("none", "pythia8"), "none")
    # None: as the name of the output says.
    format: Literal["hepmc3", "hepmc2", "lhe"] | None = setting(keyword("hepmc3", "hepmc2", "lhe"), None)
    variations: Variations = setting(section(Variations), Variations())
    # The start of a message about a dotted key: where("beams.energy") is "card.yaml:7: beams.energy".
    where: Callable[[str], str] = field(default=Node(None, "card", "").locate, compare=False, repr=False)

    def text_without(self, *keys: str) -> str:
        """`text` less these top-level keys. An event file whose bytes must not depend on its name leaves out output."""
        root = document.from_yaml(self.text, self.source)
        assert isinstance(root.value, dict)
        return document.to_yaml(replace(root, value={k: node for k, node in root.value.items() if k not in keys}))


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
        root = document.from_yaml(normalise(text_or_mapping, source), source)
    else:
        root = document.from_python(text_or_mapping, source)
    if not isinstance(root.value, dict):
        raise InputError(f"{source}: is not a run card, which has lines such as 'model: sm'")
    for override in overrides:
        root = document.with_override(root, override)
    settings = values.read_settings(Card, root)
    for key in ("beams", "processes") if need_run else ():
        if key not in settings:
            raise InputError(f"{root.locate(key)}: this key is required")
    folder = Path(os.path.realpath(folder))
    settings["model"] = _with_files(settings["model"], folder)
    card = Card(source, folder, document.to_yaml(root), **settings, where=root.locate)
    refuse_conflicts(card)
    return card


def _with_files(model: ModelSettings, folder: Path) -> ModelSettings:
    name = find_model(model.name, folder, model.where("name"))
    slha = find_spectrum(str(model.slha), folder, model.where("slha")) if model.slha else None
    return replace(model, name=name, slha=slha)
