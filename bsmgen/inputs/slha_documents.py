"""Spectra as pyslha holds them, for those who script them in Python."""

import pyslha

from bsmgen.errors import InputError
from bsmgen.inputs.slha import Block, Slha

_EXACT_DIGITS = 17


def document_text(document: pyslha.Doc, where: str) -> str:
    """SLHA text with every digit of the document's numbers."""
    if "QNUMBERS" in (document.blocks or ()):
        raise InputError(
            f"{where}: pyslha has lost the particle's code from the block QNUMBERS; give the path of the file, or "
            "name each such block with its code, as pyslha.Block('QNUMBERS 3000001')"
        )
    tables = {}
    for pid, table in (document.decays or {}).items():
        # For a particle without a DECAY entry pyslha makes a table whose width is the integer 0, not the 0.0 it reads.
        is_made_up = table.mass is not None and isinstance(table.totalwidth, int) and not table.totalwidth
        if table.totalwidth is not None and not is_made_up:
            tables[pid] = table
        elif table.decays:
            raise InputError(f"{where}: the decay table of {pid} has modes but no total width")
    parts = pyslha.writeSLHABlocks(document.blocks, _EXACT_DIGITS), pyslha.writeSLHADecays(tables, False, _EXACT_DIGITS)
    return "\n".join(parts) + "\n"


def to_document(slha: Slha) -> pyslha.Doc:
    """The blocks of numbers, at the spectrum's scale, and the decay tables. A QNUMBERS block is named with its code."""
    blocks = {}
    for name, copies in slha.blocks.items():
        for block in copies if name == "QNUMBERS" else [slha.nearest(copies)]:
            if block.entries and not block.fault:
                title = name if block.pid is None else f"{name} {block.pid}"
                blocks[title] = to_block(block, title)
    tables = {}
    for pid, entry in slha.decays.items():
        tables[pid] = pyslha.Particle(pid, entry.width, slha.get("MASS", abs(pid)))
        tables[pid].decays = [pyslha.Decay(row.br, len(row.products), list(row.products), pid) for row in entry.rows]
    return pyslha.Doc(blocks, tables, {})


def to_block(block: Block, title: str) -> pyslha.Block:
    converted = pyslha.Block(title, block.scale)
    for index, value in block.entries.items():
        converted[index if len(index) > 1 else index[0] if index else None] = float(value)
    return converted
