"""A run's SLHA text, as Pythia needs it to take our masses and decay tables."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from bsmgen.inputs.slha import DecayEntry, DecayRow, parse_slha
from bsmgen.output.codes import GLUON, HIGGS, PHOTON, TAU_NEUTRINO, TOP, W, Z

_SECTION_START = re.compile(r"^(?=block\s|decay\s)", re.IGNORECASE | re.MULTILINE)
_SCALAR_HIGGS_BOSONS = (HIGGS, 35)  # Pythia knows the amplitude of their decays to W W and Z Z
_LIGHT_LEPTONS = {11, 12, 13, 14}
_SHARE_OF_QUARKS = (0.6, 0.75)  # in the decays of a W or a Z boson, real or virtual


class NewParticle(NamedTuple):
    """A QNUMBERS block. `spin` is 2S + 1."""

    three_charge: int
    spin: int
    colour: int
    has_antiparticle: bool

    @property
    def colour_type(self) -> int:
        """Pythia's code for the colour."""
        return {1: 0, 3: 1, -3: -1, 8: 2, 6: 3, -6: -3}[self.colour]


class Spectrum(NamedTuple):
    """By positive code. Every particle that the run's events can hold or decay to has a table, unless it is light."""

    masses: dict[int, float]
    new_particles: dict[int, NewParticle]
    tables: dict[int, DecayEntry]

    def mass(self, pid: int) -> float:
        return self.masses.get(abs(pid), 0.0)

    def width(self, pid: int) -> float:
        table = self.tables.get(abs(pid))
        return table.width or 0.0 if table else 0.0

    def open_rows(self, pid: int) -> list[DecayRow]:
        return [row for row in self.tables[abs(pid)].rows if row.br > 0] if self.width(pid) else []

    def virtual_product(self, pid: int, row: DecayRow) -> int | None:
        """The broadest product of a row that is closed at the pole masses."""
        return max(row.products, key=self.width) if sum(map(self.mass, row.products)) > self.mass(pid) else None


@lru_cache(maxsize=2)
def read_spectrum(text: str) -> Spectrum:
    slha = parse_slha(text)
    masses = {pid: abs(mass) for block in slha.blocks.get("MASS", ()) for (pid,), mass in block.entries.items()}
    new_particles = {}
    for block in slha.blocks.get("QNUMBERS", ()):
        charge, spin, colour, distinct = (round(block.entries[index,]) for index in (1, 2, 3, 4))
        new_particles[block.pid or 0] = NewParticle(charge, spin, colour, bool(distinct))
    return Spectrum(masses, new_particles, slha.decays)


def have_weak_shares(rows: Sequence[DecayRow]) -> bool:
    """Whether these rows are divided among quarks and leptons about as the decays of a W or a Z boson are."""
    codes = {abs(product) for row in rows for product in row.products}
    to_quarks = sum(row.br for row in rows if min(map(abs, row.products)) < TOP)
    least, most = (share * sum(row.br for row in rows) for share in _SHARE_OF_QUARKS)
    return codes >= _LIGHT_LEPTONS and least < to_quarks < most


def spectrum_for_pythia(text: str) -> str:
    spectrum = read_spectrum(text)
    return "".join(_section(section, spectrum) for section in _SECTION_START.split(text))


def _section(text: str, spectrum: Spectrum) -> str:
    words = text.upper().split(maxsplit=2)[:2]
    if words == ["BLOCK", "MODSEL"]:
        # With this block Pythia audits the spectrum as a supersymmetric one, and on failing ignores every mass.
        return "".join(f"# {line}" for line in text.splitlines(keepends=True))
    if words[:1] == ["DECAY"]:
        table = spectrum.tables[int(words[1])]
        rows = _with_open_row(table.pid, _with_boson_pairs(table), spectrum)
        if rows != list(table.rows):
            lines = [f"   {row.br: .8e}   {len(row.products)}   {' '.join(map(str, row.products))}" for row in rows]
            return "\n".join([text.partition("\n")[0], *lines, "#\n"])
    return text


def _with_boson_pairs(table: DecayEntry) -> list[DecayRow]:
    """Pythia would spread h > W f f' evenly over phase space, so those rows become h > W+ W-; and so for the Z."""
    if table.pid not in _SCALAR_HIGGS_BOSONS:
        return list(table.rows)
    rows = list(table.rows)
    for pair in ((W, -W), (Z, Z)):
        through_pair = [row for row in rows if row.br > 0 and _is_boson_and_fermions(row, pair[0])]
        if have_weak_shares(through_pair):  # else the user has chosen among the fermions, and the pair would not
            rows = [row for row in rows if row not in through_pair]
            rows.append(DecayRow(sum(row.br for row in through_pair), pair, 0))
    return rows


def _is_boson_and_fermions(row: DecayRow, boson: int) -> bool:
    *fermions, heaviest = sorted(map(abs, row.products))
    return heaviest == boson and len(fermions) == 2 and fermions[-1] <= TAU_NEUTRINO


def _with_open_row(pid: int, rows: list[DecayRow], spectrum: Spectrum) -> list[DecayRow]:
    """Pythia calls a particle stable if each of its rows has a virtual product. An open row of rate 0 prevents that."""
    used = [row for row in rows if row.br > 0]
    if not used or any(spectrum.virtual_product(pid, row) is None for row in used):
        return rows
    states = (state for row in used for state in _states_through_virtual(pid, row, spectrum))
    lightest = min(states, key=lambda state: sum(map(spectrum.mass, state)), default=None)
    return [*rows, DecayRow(0.0, lightest, 0)] if lightest else rows


def _states_through_virtual(pid: int, row: DecayRow, spectrum: Spectrum) -> Iterator[tuple[int, ...]]:
    virtual = spectrum.virtual_product(pid, row)
    assert virtual is not None
    others = list(row.products)
    others.remove(virtual)
    for decay in spectrum.open_rows(virtual):
        yield *others, *(product if virtual > 0 else _anti(product, spectrum) for product in decay.products)


def _anti(pid: int, spectrum: Spectrum) -> int:
    new = spectrum.new_particles.get(abs(pid))
    return -pid if (new.has_antiparticle if new else pid not in (GLUON, PHOTON, Z, HIGGS)) else pid
