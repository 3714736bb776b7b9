"""The two beams of a run: what they are, what they hold, and how they move."""

import logging
from dataclasses import dataclass
from math import exp, gamma, log, pi, sqrt

import numpy as np

from bsmgen.errors import InputError
from bsmgen.inputs.process_line import Word
from bsmgen.inputs.settings.card import Card
from bsmgen.model.groups import GLUON
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.pdf.sets import PdfMember, load_pdf
from bsmgen.production.tables import ANTIPROTON, PHOTON, POINTLIKE, PROTON, RADIATING

HADRONIC_SCALE = 1.0  # GeV; partons mean nothing below it

_PROTON = Particle(2212, "p", "pbar", spin=2, charge=1, signed_mass=0.93827208816)
_HADRONS = {name: p for p in (_PROTON, _PROTON.anti) for name in (p.name, str(p.pid))} | {"p~": _PROTON.anti}
_RADIATING_MASSES = {11: 0.51099895e-3, 13: 0.1056583755}  # the real ones, whatever the model's
_ALPHA_THOMSON = 1 / 137.035999
_NEUTRINOS = (12, 14, 16)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Beam:
    particle: Particle
    energy: float
    polarisation: float
    structure: int
    partons: tuple[Particle, ...]

    @property
    def momentum(self) -> float:
        return sqrt((self.energy - self.particle.mass) * (self.energy + self.particle.mass))

    def radiation(self, s: float) -> tuple[float, float]:
        """The exponent beta of the lepton's structure function, and the factor of its leading term."""
        if self.structure != RADIATING:
            return 0.0, 0.0
        beta = _ALPHA_THOMSON / pi * (log(s / _RADIATING_MASSES[abs(self.particle.pid)] ** 2) - 1)
        return beta, exp(beta * (0.75 - np.euler_gamma)) / gamma(1 + beta)


@dataclass(frozen=True)
class Collider:
    beams: tuple[Beam, Beam]
    s: float
    pdf: PdfMember | None

    @property
    def rapidity(self) -> float:
        """Of the centre of mass."""
        first, second = self.beams
        forward = first.energy + first.momentum + second.particle.mass**2 / (second.energy + second.momentum)
        return 0.0 if first.momentum == second.momentum else log(forward / sqrt(self.s))

    @property
    def structured_beams(self) -> int:
        return sum(beam.structure != POINTLIKE for beam in self.beams)

    @property
    def is_symmetric(self) -> bool:
        """Whether a subprocess and its mirror image are both there, and alike."""
        return self.beams[0] == self.beams[1]


def build_collider(card: Card, model: Model) -> Collider:
    assert card.beams is not None
    settings = card.beams
    particles = [_beam_particle(model, word) for word in settings.particles]
    has_hadron = any(abs(particle.pid) == _PROTON.pid for particle in particles)
    pdf = load_pdf(settings.pdf, card.folder, card.where("beams.pdf")) if has_hadron else None
    energies, s = _energies(settings.energy, particles[0].mass, particles[1].mass, card.where("beams.energy"))
    beams = []
    for particle, energy, polarisation in zip(particles, energies, settings.polarisation, strict=True):
        is_hadron = abs(particle.pid) == _PROTON.pid
        if polarisation and (is_hadron or particle.states != 2):
            raise InputError(f"{card.where('beams.polarisation')}: a beam of {particle} cannot be polarised")
        if abs(particle.pid) in _NEUTRINOS and not particle.mass and not polarisation:
            _log.warning(
                "%s: half of an unpolarised beam of %s has the helicity that does not interact, which halves the "
                "cross section; a real beam has the polarisation %+d",
                *(card.where("beams.polarisation"), particle, -1 if particle.pid > 0 else 1),
            )
        if settings.isr and (abs(particle.pid) not in _RADIATING_MASSES or s < 1):
            raise InputError(f"{card.where('beams.isr')}: only beams of electrons or muons above 1 GeV can radiate")
        structure, partons = RADIATING if settings.isr else POINTLIKE, [particle]
        if pdf and is_hadron:
            structure = PROTON if particle.pid > 0 else ANTIPROTON
            pids = [GLUON, PHOTON, *(sign * pid for pid in range(1, settings.flavours + 1) for sign in (1, -1))]
            partons = [model.by_pid[pid] for pid in pids if pid in pdf.flavours and pid in model.by_pid]
        beams.append(Beam(particle, energy, polarisation, structure, tuple(partons)))
    return Collider((beams[0], beams[1]), s, pdf)


def _beam_particle(model: Model, word: Word) -> Particle:
    return _HADRONS.get(word.text.lower()) or model.find(word.text, word.where, ("p", "pbar"))


def _energies(
    energy: float | tuple[float, float], m1: float, m2: float, where: str
) -> tuple[tuple[float, float], float]:
    """The two beam energies, and s."""
    if isinstance(energy, tuple):
        e1, e2 = energy
        if e1 >= m1 and e2 >= m2 and e1 + e2 > m1 + m2:
            return energy, m1**2 + m2**2 + 2 * (e1 * e2 + sqrt((e1**2 - m1**2) * (e2**2 - m2**2)))
    elif energy > m1 + m2:
        shift = (m1**2 - m2**2) / (2 * energy)
        return (energy / 2 + shift, energy / 2 - shift), energy**2
    raise InputError(f"{where}: this is below the masses of the beam particles, {m1:.6g} and {m2:.6g} GeV")
