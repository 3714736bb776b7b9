"""The card's `beams`. Energies are in GeV."""

from dataclasses import dataclass

from bsmgen.inputs.document import Node
from bsmgen.inputs.process_line import Word
from bsmgen.inputs.values import Number, boolean, file_name, integer, pair, setting, word

DEFAULT_PDF = "NNPDF23_lo_as_0130_qed"
ENERGY = Number(positive=True, most=1e12)


def _energy(node: Node) -> float | tuple[float, float]:
    return pair(ENERGY)(node) if isinstance(node.value, list) else ENERGY(node)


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
    # The first particle of a process line comes from beam 1 only, as in MadGraph.
    ordered: bool = setting(boolean, False)
