"""SLHA text that pyslha, Pythia and we read back, and that can stand in the header of an event file."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pyslha

from bsmgen.inputs.slha import Block, DecayEntry, Slha
from bsmgen.inputs.slha_documents import to_block

_USUAL_DIGITS = 9
_EXACT_DIGITS = 17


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
    # A mass that differs from the file's only in sign keeps the file's, which belongs with its mixing matrices.
    changed = {(abs(pid),): m for pid, m in masses.items() if mass.entries.get((abs(pid),)) != -m}
    mass = replace(mass, scale=None, entries=mass.entries | changed)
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
    digits = _digits([block.scale or 0, *block.entries.values()])
    return str(pyslha.writeSLHABlocks({block.name: to_block(block, block.name)}, digits)).rstrip()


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
    yield f"DECAY {table.pid:9d}   " + ("Auto" if table.width is None else f"{table.width:.8e}")
    for row in table.rows:
        products = "".join(f" {pid:9d}" for pid in row.products)
        yield f"   {row.br: .8e}   {len(row.products)}{products}"


def _digits(values: Iterable[float]) -> int:
    """The fewest significant digits that change no value: a small mass splitting sits in the last digits."""
    digits = _USUAL_DIGITS
    for value in values:
        while digits < _EXACT_DIGITS and float(f"{value:.{digits}g}") != value:
            digits += 1
    return digits


def _plain(text: str) -> str:
    """Printable ASCII with nothing that means something in XML."""
    return re.sub(r"[^ -~]|[<>&]", "_", text)
