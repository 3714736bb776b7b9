"""SLHA text that pyslha, Pythia and we read back, and that can stand in the header of an event file."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pyslha

from bsmgen.inputs.slha import Block, DecayEntry, Slha

_USUAL_DECIMALS = 8
_EXACT_DECIMALS = 16


@dataclass(frozen=True)
class QuantumNumbers:
    """A QNUMBERS block (arXiv:0712.3311). `spin` is 2S + 1; `antiname` is empty for a self-conjugate particle."""

    pid: int
    name: str
    antiname: str
    three_charge: int
    spin: int
    colour: int


def format_slha(
    slha: Slha | None, masses: Mapping[int, float], decays: Sequence[DecayEntry], qnumbers: Sequence[QuantumNumbers]
) -> str:
    """The blocks of `slha`, with these masses (signed) set in MASS, followed by these QNUMBERS and decay tables."""
    slha = slha or Slha.empty()
    mass = slha.block("MASS") or Block("MASS", None, 0, {}, {})
    mass = replace(mass, scale=None, entries=mass.entries | {(abs(pid),): value for pid, value in masses.items()})
    parts = []
    for name, copies in (slha.blocks | {"MASS": [mass]}).items():
        if name != "QNUMBERS":
            # Readers that keep one copy of a block keep the last.
            chosen = slha.nearest(copies)
            parts += [_format_block(block) for block in sorted(copies, key=lambda block: block is chosen)]
    parts += [_format_qnumbers(numbers) for numbers in qnumbers]
    parts += ["\n".join(_table_lines(table)) for table in decays]
    return "\n#\n".join(parts) + "\n# end\n"


def _format_block(block: Block) -> str:
    if block.fault or block.pid is not None or not re.fullmatch(r"\w+", block.name, re.ASCII):
        return f"# The input's block {_plain(block.name)} has a private layout and is left out."
    if block.notes:
        notes = [note for note in block.notes if re.match("[0-9]+ .", note)]
        return "\n".join([f"BLOCK {block.name}", *(f"   {_plain(note)}" for note in notes)])
    written = pyslha.Block(block.name, block.scale)
    for index, value in block.entries.items():
        key = index if len(index) > 1 else index[0] if index else None
        written[key] = int(value) if block.name == "MODSEL" and value == int(value) else float(value)
    decimals = _decimals([block.scale or 0, *block.entries.values()])
    return str(pyslha.writeSLHABlocks({block.name: written}, decimals)).rstrip()


def _format_qnumbers(numbers: QuantumNumbers) -> str:
    distinct = numbers.antiname not in ("", numbers.name)
    names = f"{numbers.name} {numbers.antiname}" if distinct else numbers.name
    return (
        f"BLOCK QNUMBERS {numbers.pid} # {_plain(names)}\n"
        f"   1 {numbers.three_charge:3d} # three times the charge\n"
        f"   2 {numbers.spin:3d} # 2S + 1\n"
        f"   3 {numbers.colour:3d} # colour representation\n"
        f"   4 {distinct:3d} # 1 if it has a distinct antiparticle"
    )


def _table_lines(table: DecayEntry) -> Iterator[str]:
    """pyslha is not used here: it can write neither Auto nor a negative branching ratio."""
    yield f"DECAY {table.pid:9d}   " + ("Auto" if table.width is None else f"{table.width:.{_USUAL_DECIMALS}e}")
    for row in table.rows:
        products = "".join(f" {pid:9d}" for pid in row.products)
        yield f"   {row.br: .{_USUAL_DECIMALS}e}   {len(row.products)}{products}"


def _decimals(values: Iterable[float]) -> int:
    """The fewest decimals that change no value: a small mass splitting sits in the last digits."""
    decimals = _USUAL_DECIMALS
    for value in values:
        while decimals < _EXACT_DECIMALS and float(f"{value:.{decimals}e}") != value:
            decimals += 1
    return decimals


def _plain(text: str) -> str:
    """Printable ASCII with nothing that means something in XML."""
    return re.sub(r"[^ -~]|[<>&]", "_", text)
