"""Refusing a process whose rate is infinite, before it is integrated, with the cut that it needs."""

from math import isinf

from bsmgen.amplitudes.program import Amplitude
from bsmgen.decays.overlaps import is_gauge_quantum
from bsmgen.errors import InputError
from bsmgen.model.groups import GLUON
from bsmgen.model.particle import Particle
from bsmgen.phase_space.outline import Beams, Propagator, singles
from bsmgen.production.beams import HADRONIC_SCALE
from bsmgen.production.general.limits import Limits
from bsmgen.production.subprocesses import Subprocess

_BOTTOM = 5
# Of the energy. A smaller mass keeps an exchange or a pair from its pole only by what rounding would blur.
_LIGHT_EXCHANGE, _LIGHT_PAIR = 1e-4, 1e-7


def seen_in_phase_space(legs: int, particle: Particle, width: float, amplitude: Amplitude) -> Propagator:
    """An amplitude's line, with its set of legs turned into a set of products."""
    incoming, whole = len(amplitude.incoming), (1 << len(amplitude.outgoing)) - 1
    if incoming == 2 and legs & 0b10:
        return Propagator(whole ^ legs >> incoming, particle.mass, is_exchange=True)
    return Propagator(legs >> incoming, particle.mass, width)


class DivergenceCheck:
    """`beams` is None for a decay. With `has_hadrons`, a mass or a cut counts only above the scale of hadrons."""

    def __init__(self, subprocess: Subprocess, limits: Limits, beams: Beams | None, has_hadrons: bool) -> None:
        self._subprocess, self._limits, self._beams, self._has_hadrons = subprocess, limits, beams, has_hadrons
        self._energy = limits.most_mass[limits.whole]
        self._least_cut = HADRONIC_SCALE if has_hadrons else _LIGHT_PAIR * self._energy

    def refuse(self, amplitude: Amplitude) -> None:
        lines = {(line.legs, line.particle, line.width): None for line in amplitude.propagators}
        seen = [(seen_in_phase_space(*line, amplitude), line[1]) for line in lines]
        for line, particle in seen:
            for side, legs in enumerate((line.legs, self._limits.whole ^ line.legs) if line.is_exchange else ()):
                if legs.bit_count() == 1:
                    self._check_beside_beam(line, particle, self._subprocess.incoming[side], legs)
        for line, particle in seen:
            if not line.is_exchange:
                self._check_pole(line, particle)
                if line.legs.bit_count() == 2:
                    self._check_pair(line)

    def _particle(self, legs: int) -> Particle:
        return self._subprocess.outgoing[legs.bit_length() - 1]

    def _has_pt(self, legs: int) -> bool:
        return bool(self._limits.least_pt[legs] >= self._least_cut)

    def _may_be_soft(self, legs: int) -> bool:
        is_pinned = self._limits.whole == 0b11 and not (self._beams and self._beams.structured)
        if self._beams and not self._beams.structured:  # a light recoil leaves it the rest of a fixed energy
            is_pinned |= self._limits.most_mass[self._limits.whole ^ legs] < self._energy - self._least_cut
        has_energy = self._has_pt(legs) or self._limits.least_energy[legs] >= self._least_cut
        in_a_pair = any(
            self._limits.least_mass[legs | other] >= self._limits.least_mass[other] + self._least_cut
            for other in singles(self._limits.whole ^ legs)
            if self._particle(other).mass == self._limits.least_mass[other]
        )
        return is_gauge_quantum(self._particle(legs)) and not (is_pinned or has_energy or in_a_pair)

    def _check_beside_beam(self, line: Propagator, exchanged: Particle, beam: Particle, legs: int) -> None:
        """The emission of one particle straight from a beam."""
        emitted = self._particle(legs)
        light = HADRONIC_SCALE if self._has_hadrons else _LIGHT_EXCHANGE * self._energy
        if self._has_pt(legs):
            return
        if line.mass == beam.mass and self._may_be_soft(legs):
            raise self._error(f"for a soft {emitted}", f"{_name(emitted)}: {{pt_min: 20}}")
        has_angle = not isinf(self._limits.most_eta[legs])
        if has_angle and (not self._has_hadrons or self._limits.least_mass[self._limits.whole] > light):
            return
        if max(line.mass, emitted.mass) < light or (not line.mass and emitted.mass == beam.mass and self._has_hadrons):
            cut = f"{_name(emitted)}: {{pt_min: 20}}"
            raise self._error(f"for {emitted} along a beam", cut, self._other_cure(exchanged, beam))

    def _other_cure(self, exchanged: Particle, beam: Particle) -> str:
        if self._has_hadrons and abs(beam.pid) == _BOTTOM:
            return ", or beams.flavours: 4 to leave out the b quarks in the beams"
        if is_gauge_quantum(exchanged) and exchanged.colour == 1:
            return f", or '/ {exchanged}' in the line to leave out its exchange"
        return ""

    def _check_pair(self, line: Propagator) -> None:
        """The splitting of a line into two products."""
        a, b = singles(line.legs)
        first, second = self._particle(a), self._particle(b)
        is_given = line.legs == self._limits.whole and not (self._beams and self._beams.structured)
        gap = self._limits.least_mass[line.legs] - line.mass
        if is_given or gap >= _LIGHT_PAIR * self._energy:
            return
        for soft, hard in ((a, second), (b, first)):
            if line.mass == hard.mass and self._may_be_soft(soft):
                raise self._error(
                    f"for a soft {self._particle(soft)}", f"{_name(self._particle(soft))}: {{pt_min: 20}}"
                )
        if line.mass < _LIGHT_PAIR * self._energy:
            cut = f"{_name(first)} {_name(second)}: {{mass_min: 20}}"
            if self._has_pt(a) and self._has_pt(b):
                cut = f"{_name(first)} {_name(second)}: {{delta_r_min: 0.4}}"
            raise self._error(f"where {first} and {second} are collinear", cut)

    def _check_pole(self, line: Propagator, particle: Particle) -> None:
        least, most = self._limits.least_mass[line.legs], self._limits.most_mass[line.legs]
        is_given = line.legs == self._limits.whole and not (self._beams and self._beams.structured)
        if not line.width and (line.mass == most if is_given else least < line.mass < most):
            raise InputError(
                f"{self._start()} at the mass of {particle}, which has no width; give it one in model.widths, "
                f"or leave it out with '/ {particle}'"
            )
        if self._has_hadrons and line.legs == self._limits.whole == 0b11 and max(least, line.mass) <= HADRONIC_SCALE:
            raise self._error("at low mass", "mass_min: 20")

    def _error(self, where: str, cut: str, other_cure: str = "") -> InputError:
        if self._beams:
            return InputError(f"{self._start()} {where}; it needs a cut such as cuts: {{{cut}}}{other_cure}")
        return InputError(
            f"{self._start()} {where}, and cuts do not act on the products of a decay; leave out the diagram with "
            f"'/', or set decays.particles to none and give filter: {{{cut}}}"
        )

    def _start(self) -> str:
        rate = "cross section" if self._beams else "rate"
        return f"{self._subprocess.line.where}: the {rate} of {self._subprocess.head} diverges"


def _name(particle: Particle) -> str:
    """What a card would call it in a cut."""
    return "j" if particle.pid == GLUON or (abs(particle.pid) <= 4 and particle.colour != 1) else particle.name
