"""SLHA files: reading one, and looking up its entries. Whether the numbers make sense is the model's business."""

import logging
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from bsmgen.errors import InputError
from bsmgen.inputs.slha_syntax import (
    INFO_BLOCKS,
    MIXING_SIZES,
    Block,
    DecayEntry,
    DecayRow,
    Index,
    describe_entry,
    parse_sections,
    slha_part,
)
from bsmgen.inputs.text import excerpt, normalise, read_text

__all__ = ["Block", "DecayEntry", "DecayRow", "Index", "Slha", "checked", "parse_slha", "read_slha"]

log = logging.getLogger(__name__)

SIZE_LIMIT = 5_000_000
# SPheno leaves out small modes, so that its tables sum to as little as 0.9995.
_WHOLE_TABLE = 0.998
# A line that could have gone on: the head of a block, or one that ends in a number without a two-digit exponent.
_OPEN_ENDED = re.compile(r"block[^#]*|(?:[^#]*\s)?[^\s\w#]?[\d.]+(?:[ed][-+]?\d)?", re.IGNORECASE)


@dataclass(frozen=True)
class Slha:
    """The contents of an SLHA file. `parse_slha(text, source)` gives the same again, line numbers included.

    `blocks` has one copy for each scale under the upper-case name, with MASS keyed by the positive code. `decays` is
    keyed by the code as written, which may be negative.
    """

    source: str
    text: str
    blocks: dict[str, list[Block]]
    decays: dict[int, DecayEntry]

    @staticmethod
    def empty() -> "Slha":
        return Slha("(no SLHA file)", "", {}, {})

    @property
    def scale(self) -> float | None:
        """The scale of the spectrum: the lowest at which HMIX, or else MSOFT, is given."""
        for name in ("HMIX", "MSOFT"):
            if scales := [block.scale for block in self.blocks.get(name, ()) if block.scale]:
                return min(scales)
        return None

    def block(self, name: str, scale: float | None = None) -> Block | None:
        """The copy nearest to `scale` on a log axis: by default to the spectrum's scale, or else the lowest copy."""
        copies = self.blocks.get(name.upper())
        if not copies:
            return None
        block = self.nearest(copies, scale)
        if block.fault:
            raise InputError(block.fault)
        return block

    def nearest(self, copies: list[Block], scale: float | None = None) -> Block:
        """The one of these copies that `block` picks, whether or not it could be read."""
        target = math.log(scale or self.scale or math.ulp(0))
        return min(copies, key=lambda block: abs(math.log(block.scale or 1) - target))

    def get(self, name: str, *index: int, default: float | None = None) -> float | None:
        block = self.block(name)
        return default if block is None else block.entries.get(index, default)

    def require(self, name: str, *index: int) -> float:
        block = self.block(name)
        if block is None:
            raise InputError(f"{self.source}: block {name.upper()} is missing; its {describe_entry(index)} is needed")
        if index not in block.entries:
            raise InputError(f"{self.source}:{block.line}: block {block.name} has no {describe_entry(index)}")
        return block.entries[index]

    def with_entry(self, name: str, index: int | Index, value: float) -> "Slha":
        """A copy in which `get` gives this value. Other entries keep their lines."""
        key = (index,) if isinstance(index, int) else tuple(index)
        return self.with_entries({name.upper(): {tuple(map(abs, key)) if name.upper() == "MASS" else key: value}})

    def with_entries(
        self, blocks: Mapping[str, Mapping[Index, float]], scales: Mapping[str, float] | None = None
    ) -> "Slha":
        """As `with_entry` for many, under upper-case names. `scales` are for the blocks that are new."""
        if not any(blocks.values()):
            return self
        without = self
        # A file may repeat an entry, and only its first line is known.
        while replaced := without._lines_of(blocks):
            lines = enumerate(without.text.split("\n"), 1)
            without = parse_slha(
                "\n".join("# replaced below" if n in replaced else row for n, row in lines), self.source
            )
        text = without.text
        for name, entries in blocks.items():
            scale = block.scale if (block := self.block(name)) else (scales or {}).get(name)
            text += f"BLOCK {name} Q= {scale!r}\n" if scale else f"BLOCK {name}\n"
            text += "".join(f"  {' '.join(map(str, key))} {float(value)!r}\n" for key, value in entries.items())
        return parse_slha(text, self.source)

    def _lines_of(self, blocks: Mapping[str, Iterable[Index]]) -> set[int]:
        present = [(block, keys) for name, keys in blocks.items() if (block := self.block(name))]
        return {block.lines[key] for block, keys in present for key in keys if key in block.entries}


@lru_cache(maxsize=8)
def parse_slha(text: str, source: str = "SLHA text") -> Slha:
    """Read SLHA text that is known to be whole. `source` names it in messages."""
    text = slha_part(normalise(text, source), source)
    if text and not text.endswith("\n"):
        text += "\n"
    return Slha(source, text, *parse_sections(text, source))


def read_slha(path: str | Path) -> Slha:
    """Read an SLHA file, or the <slha> header of an event file, refusing one that looks cut short."""
    text = read_text(path, SIZE_LIMIT, enough=b"</slha>")
    slha = parse_slha(text, str(path))
    if "</slha>" not in text.lower():
        _refuse_if_cut(slha, text)
    return checked(slha)


def checked(slha: Slha) -> Slha:
    """Refuse a spectrum with nothing in it, and warn of what is doubtful in any other."""
    if not slha.blocks and not slha.decays:
        raise InputError(f"{slha.source}: has no BLOCK and no DECAY; it is not an SLHA file")
    _warn_of_doubts(slha)
    return slha


def _refuse_if_cut(slha: Slha, text: str) -> None:
    lines = text.split("\n")
    unfinished = lines[-1]
    if _OPEN_ENDED.fullmatch(unfinished.lstrip()):
        doubt = (
            f"{slha.source}:{len(lines)}: the file ends in {excerpt(unfinished.split()[-1])} with no line break, so "
            "it may be cut short; if it is whole, end the line"
        )
        # Masses and decays alone are typed by hand, and a decay that is cut short is seldom still a possible one.
        decay_lines = [table.rows[-1].line if table.rows else table.line for table in slha.decays.values()]
        if len(lines) not in decay_lines or slha.blocks.keys() - {"MASS", "QNUMBERS"}:
            raise InputError(doubt)
        log.warning(doubt)
    end = len(text.rstrip().split("\n"))
    for table in slha.decays.values():
        if table.rows and table.rows[-1].line == end and _total(table) < _WHOLE_TABLE:
            others = [_total(other) for other in slha.decays.values() if other.rows and other is not table]
            # Tables written by hand need not sum to 1; a program's do.
            if unfinished or (others and min(others) >= _WHOLE_TABLE):
                raise InputError(
                    f"{slha.source}:{end}: the file ends inside DECAY {table.pid}, whose branching ratios sum to "
                    f"{_total(table):.4g}, so it looks cut short; if it is whole, add a last line '# end'"
                )
    for name, size in MIXING_SIZES.items():
        for block in slha.blocks.get(name, ()):
            if end in (block.line, *block.lines.values()) and all(row < size for row, _ in block.entries):
                raise InputError(f"{slha.source}:{end}: the file ends before row {size} of {name}; it looks cut short")


def _total(table: DecayEntry) -> float:
    return sum(abs(row.br) for row in table.rows)


def _warn_of_doubts(slha: Slha) -> None:
    for block in (block for name in INFO_BLOCKS for block in slha.blocks.get(name, ())):
        for number, _, message in (note.partition(" ") for note in block.notes):
            if number == "4":
                log.warning(
                    f"{slha.source}:{block.line}: block {block.name}: the program that wrote this file reports an "
                    f"error: {excerpt(message, 200)}"
                )
    for table in slha.decays.values():
        where = f"{slha.source}:{table.line}: DECAY {table.pid}"
        if table.replaces:
            log.warning(f"{where}: this table takes the place of the different one on line {table.replaces}")
        if table.width and table.width < 0:
            log.warning(f"{where}: the width {table.width:g} is negative, so this table cannot be used")
        first_lines: dict[tuple[int, ...], int] = {}
        for row in (row for row in table.rows if row.br):
            first = first_lines.setdefault(tuple(sorted(row.products)), row.line)
            if first != row.line:
                log.warning(f"{slha.source}:{row.line}: DECAY {table.pid}: this mode is also listed on line {first}")
