"""The card's `decays`."""

from dataclasses import dataclass
from typing import Literal

from bsmgen.inputs import values
from bsmgen.inputs.document import Node
from bsmgen.inputs.process_line import ModeLine, Word, parse_mode
from bsmgen.inputs.values import Number, boolean, keyword, line, many, setting, word


def _decaying(node: Node) -> tuple[Word, ...] | None:
    if isinstance(node.value, list):
        return many(word)(node)
    written = values.text(node, "all, none or a list").lower()
    if written in values.TRUTH:
        raise values.mismatch(node, "all, none or a list")
    return None if written == "all" else () if written == "none" else (word(node),)


def _ratios(node: Node) -> tuple[tuple[ModeLine, float], ...]:
    if node.value is not None and not isinstance(node.value, dict):
        raise values.mismatch(node, "modes with their ratios, as 'a > b c: 0.5'")
    return tuple((parse_mode(text, child.where), Number(most=1)(child)) for text, child in (node.value or {}).items())


@dataclass(frozen=True)
class DecaySettings:
    # The particles that decay, with their antiparticles: None for all, empty for none.
    particles: tuple[Word, ...] | None = setting(_decaying, None)
    # Exceptions to `particles`.
    stable: tuple[Word, ...] = setting(many(word), ())
    # A particle that is the parent of any of these lines has only those modes.
    modes: tuple[ModeLine, ...] = setting(many(line(parse_mode)), ())
    # The whole table of each particle that is the parent of any of these lines.
    branching_ratios: tuple[tuple[ModeLine, float], ...] = setting(_ratios, ())
    # Whether a total width that the SLHA file or the UFO model states is kept where the modes are computed.
    widths: Literal["computed", "file"] = setting(keyword("computed", "file"), "computed")
    # Whether the SLHA file's table is used where it has one.
    tables: Literal["file", "computed"] = setting(keyword("file", "computed"), "file")
    spin_correlations: bool = setting(boolean, True)
    # Breit-Wigner masses, within `window` widths either side of the pole.
    off_shell: bool = setting(boolean, True)
    window: float = setting(Number(positive=True, most=1e6), 15.0)
