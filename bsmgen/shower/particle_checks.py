"""Whether Pythia has taken our particles as we meant them."""

from collections.abc import Iterable
from functools import cache
from math import isclose
from typing import Any

from bsmgen.errors import BsmgenError
from bsmgen.output.codes import W, Z
from bsmgen.output.pythia_spectrum import Spectrum
from bsmgen.shower.messages import Beginning
from bsmgen.shower.users_settings import particle_of

_SAME_MASS = 1e-6  # relative
_LOST_SHARE = 1e-3  # of a decay table
_LIGHT_HADRON = 0.02  # a model's own meson has a mass within this fraction of Pythia's


class ParticleChecks:
    """A particle that the user's settings name is the user's to answer for."""

    def __init__(self, pythia: Any, beginning: Beginning) -> None:
        self._pythia, self._spectrum = pythia, beginning.spectrum
        named = set(map(particle_of, beginning.users_settings))
        ours = [pid for pid in self._spectrum.tables if pid not in named]
        for pid in ours:
            if difference := _difference(pythia.particleData, self._spectrum, pid):
                raise BsmgenError(f"gives particle {pid} {difference}; give it another PDG code in the model")
        decays = pythia.settings.flag("ProcessLevel:resonanceDecays")
        self._unstable = {pid for pid in ours if decays and self._spectrum.open_rows(pid)}
        self._check_table = cache(self._check_table_once)

    def before_event(self, final_pids: Iterable[int]) -> None:
        for pid in self._unstable.intersection(map(abs, final_pids)):
            self._check_table(pid)

    def after_event(self, record: list[Any]) -> None:
        for particle in record:
            if particle.idAbs() in self._unstable and particle.isFinal() and not particle.isHadron():
                raise BsmgenError(_let_us_decay(f"left particle {particle.id()} undecayed"))

    def _check_table_once(self, pid: int) -> None:
        """The table of a particle that is left to Pythia, and those of its products. The W and Z keep Pythia's."""
        if pid in (W, Z) or pid not in self._unstable:
            return
        entry, rows = self._pythia.particleData.particleDataEntryPtr(pid), self._spectrum.open_rows(pid)
        channels = (entry.channel(n) for n in range(entry.sizeChannels()))
        theirs = {_state(c.product(n) for n in range(c.multiplicity())) for c in channels if c.onMode() and c.bRatio()}
        lost = [row for row in rows if _state(row.products) not in theirs]
        if not entry.isHadron() and sum(row.br for row in lost) > _LOST_SHARE * sum(row.br for row in rows):
            products = " ".join(map(str, lost[0].products))
            raise BsmgenError(_let_us_decay(f"cannot decay particle {pid} to {products}"))
        if not self._pythia.particleData.resOpenFrac(pid) and entry.isResonance():
            raise BsmgenError(_let_us_decay(f"finds no open decay of particle {pid}"))
        for product in {abs(product) for row in rows for product in row.products}:
            self._check_table(product)


def _state(products: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(products))


def _let_us_decay(fault: str) -> str:
    return f"{fault}; add it to decays.particles, so that bsmgen decays it"


def _difference(data: Any, spectrum: Spectrum, pid: int) -> str | None:
    if new := spectrum.new_particles.get(pid):
        properties = {
            "three times the charge": (data.chargeType(pid), new.three_charge),
            "the colour type": (data.colType(pid), new.colour_type),
            "the count of antiparticles": (int(data.hasAnti(pid)), int(new.has_antiparticle)),
        }
        for name, (theirs, ours) in properties.items():
            if theirs != ours:
                return f"{name} {theirs}, where the model has {ours}"
    tolerance = _LIGHT_HADRON if data.isHadron(pid) else _SAME_MASS
    if not isclose(data.m0(pid), spectrum.mass(pid), rel_tol=tolerance):
        return f"the mass {data.m0(pid):.6g} GeV, where the model has {spectrum.mass(pid):.6g} GeV"
    return None
