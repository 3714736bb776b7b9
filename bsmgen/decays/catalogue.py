"""Every particle's decay table, from the source that the card asks for, each built when it is first needed."""

import logging
from collections.abc import Mapping
from functools import cache

from bsmgen.decays.channels import Channels
from bsmgen.decays.computed import ComputedTables
from bsmgen.decays.from_file import file_entry, table_from_file
from bsmgen.decays.hadrons import MESONS, TAU, TAU_MODES, TAU_NEUTRINO, TAU_WIDTH
from bsmgen.decays.table import DecayTable, Mode, by_frequency, threshold
from bsmgen.errors import InputError
from bsmgen.inputs.process_line import Word
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle

# Quarks that hadronise, and the leptons and gauge bosons that reach a detector.
_FINAL = {1, 2, 3, 4, 5, 11, 12, 13, 14, 16, 21, 22}

log = logging.getLogger(__name__)


def is_always_final(particle: Particle) -> bool:
    return abs(particle.pid) in _FINAL or particle.pid in MESONS or not particle.mass


class DecayCatalogue:
    """`from_file` takes the SLHA file's table where it has one. `widths` replace total widths, keeping the ratios."""

    def __init__(self, model: Model, from_file: bool, widths: Mapping[Word, float] | None = None) -> None:
        self.model = model
        self._slha = model.slha if from_file else None
        self._widths = {abs(model.find(w.text, w.where).pid): (width, w) for w, width in (widths or {}).items()}
        self._said_computed = False
        self.channels = Channels(model, cache(self._propagator_width))
        self.computed = ComputedTables(self.channels)
        self.table = cache(self._table)
        self._file_table = cache(self._read_table)
        for pid in self._widths:
            self.table(model.by_pid[pid])

    def width(self, particle: Particle) -> float:
        return self.table(particle).width

    def _table(self, particle: Particle) -> DecayTable:
        found = file_entry(self._slha, particle)
        if particle != (found[1] if found else max(particle, particle.anti, key=lambda state: state.pid)):
            return self.table(particle.anti).conjugate()
        if is_always_final(particle):
            table = DecayTable(particle, 0.0, (), "computed")
        else:
            table = self._file_table(particle) or self._tau_table(particle) or self.computed.table(particle)
        if abs(particle.pid) not in self._widths:
            return table
        width, word = self._widths[abs(particle.pid)]
        if width and not table.modes:
            raise InputError(f"{word.where}: {particle} has no decay mode, so it cannot be given a width")
        return table.with_width(width)

    def _read_table(self, particle: Particle) -> DecayTable | None:
        found = file_entry(self._slha, particle)
        if not found or not self._slha:
            return None
        entry, written_for = found
        if abs(particle.pid) == TAU and not entry.rows:  # MadGraph's cards say DECAY 15 0 as a matter of course
            return None
        if entry.width and not any(row.br for row in entry.rows) and not self._said_computed:
            self._said_computed = True
            where = f"{self._slha.source}:{entry.line}"
            log.info("%s: where a DECAY entry has no modes, as here, the table and the width are computed", where)
        return table_from_file(self.model, self._slha, entry, written_for)

    def _tau_table(self, particle: Particle) -> DecayTable | None:
        if abs(particle.pid) != TAU:
            return None
        known = MESONS | self.model.by_pid
        shares = {
            tuple(known[pid] for pid in (TAU_NEUTRINO, *mode)): share
            for mode, share in TAU_MODES.items()
            if {TAU_NEUTRINO, *mode} <= known.keys()
        }
        shares = {products: share for products, share in shares.items() if threshold(products) < particle.mass}
        ratios = {products: share / sum(shares.values()) for products, share in shares.items()}
        modes = by_frequency(Mode(products, br * TAU_WIDTH, br) for products, br in ratios.items())
        table = DecayTable(known[TAU], TAU_WIDTH if modes else 0.0, modes, "measured")
        return table if particle.pid == TAU else table.conjugate()

    def _propagator_width(self, particle: Particle) -> float:
        """The width inside a decay. A pole can only be reached by a two-body decay, so those are enough."""
        if abs(particle.pid) in self._widths:
            return self._widths[abs(particle.pid)][0]
        if is_always_final(particle):
            return 0.0
        found = file_entry(self._slha, particle)
        if found and found[0].width and any(row.br for row in found[0].rows):
            return found[0].width
        return sum(self.computed.two_body(self.model.by_pid[abs(particle.pid)]).values())
