"""A model's parameters, particles and decay tables as SLHA text."""

from collections.abc import Iterable

from bsmgen.decays.table import DecayTable
from bsmgen.inputs.slha import DecayEntry, DecayRow
from bsmgen.inputs.slha_writer import QuantumNumbers, format_slha
from bsmgen.model.model import Model

_STANDARD_MODEL = {*range(1, 7), *range(11, 17), *range(21, 26)}


def spectrum_text(model: Model, tables: Iterable[DecayTable]) -> str:
    """The model's input blocks, every mass, QNUMBERS for the new particles, and these tables."""
    particles = [model.by_pid[pid] for pid in sorted(model.by_pid) if pid > 0]
    numbers = [
        QuantumNumbers(p.pid, p.name, "" if p.is_self_conjugate else p.antiname, p.three_charge, p.spin, p.colour)
        for p in particles
        if p.pid not in _STANDARD_MODEL
    ]
    entries = [
        DecayEntry(
            table.particle.pid,
            table.width,
            tuple(DecayRow(m.br if m.switched_on else -m.br, tuple(p.pid for p in m.products), 0) for m in table.modes),
            0,
        )
        for table in tables
    ]
    masses = {p.pid: p.signed_mass for p in particles if p.mass or p.pid not in _STANDARD_MODEL}
    return format_slha(model.slha, masses, entries, numbers)
