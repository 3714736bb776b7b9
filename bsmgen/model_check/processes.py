"""Checks of whole amplitudes: those of the 2 -> 2 processes with a massless particle of spin 1 or more."""

from collections.abc import Iterator
from dataclasses import replace
from math import cos, hypot, sin, sqrt
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.diagrams import Diagrams, find_diagrams
from bsmgen.amplitudes.program import build_amplitude
from bsmgen.amplitudes.squared import helicity_amplitudes
from bsmgen.errors import InputError
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model_check.vertices import NEGLIGIBLE, TOLERANCE, Legs

# Any values that favour no axis.
_THETA, _PHI = 1.1, 0.7
_FOUR_VELOCITY = np.array([0.6, -0.9, 0.4])


class _Result(NamedTuple):
    """The norm of the amplitudes, the same in a moving frame, and the norm with k / E as a polarisation vector."""

    process: str
    size: float
    boosted: float
    longitudinal: float | None


class ProcessChecks:
    """Each check yields a line for each process, which is empty if all is well."""

    def __init__(self, model: Model) -> None:
        self.skipped: list[str] = []
        self._results: list[_Result] = []
        for legs in _processes(model):
            if diagrams := find_diagrams(model, legs[:2], [leg.anti for leg in legs[2:]]):
                try:
                    self._results += _evaluated(diagrams)
                except InputError as error:
                    self.skipped.append(str(error).removeprefix(f"model {model.name}: "))

    def ward(self) -> Iterator[str]:
        for process, size, _, longitudinal in self._results:
            if longitudinal is not None:
                yield _verdict(longitudinal, size, f"{process}: k.M is not 0, but")

    def lorentz(self) -> Iterator[str]:
        for process, size, boosted, _ in self._results:
            yield _verdict(abs(boosted - size), size, f"{process}: a boost changes |M| by")


def _verdict(error: float, size: float, text: str) -> str:
    return "" if error <= TOLERANCE * size + NEGLIGIBLE else f"{text} {error / max(size, NEGLIGIBLE):.1e} of its size"


def _processes(model: Model) -> Iterator[Legs]:
    """Four incoming particles, the first of them massless: each vertex with one more, or joined to its conjugate."""
    massless = [particle for particle in model.by_pid.values() if particle.spin >= 3 and not particle.mass]
    seen = set()
    for legs in (vertex.particles for vertex in model.vertices if not vertex.effective):
        for first in massless:
            others: list[Legs] = [legs] if len(legs) == 3 else []
            if first in legs:
                rest = legs[: legs.index(first)] + legs[legs.index(first) + 1 :]
                others += [(leg, first.anti, leg.anti) for leg in rest] if len(legs) == 3 else [rest]
            for three in (three for three in others if len(three) == 3):
                key = (first.pid, *sorted(leg.pid for leg in three))
                if key not in seen:
                    seen |= {key, (first.anti.pid, *sorted(leg.anti.pid for leg in three))}
                    yield (first, *three)


def _evaluated(diagrams: Diagrams) -> list[_Result]:
    first, second = diagrams.incoming
    momenta = _momenta(*diagrams.incoming, *diagrams.outgoing)
    is_vector = first.spin == 3
    if is_vector:
        # With a mass of E in its label but none in its momentum, a vector boson's longitudinal state is k / E.
        diagrams = replace(diagrams, incoming=(replace(first, signed_mass=momenta[0, 0]), second))
    amplitude = build_amplitude(diagrams, lambda particle: 0.0)
    if not amplitude:
        return []
    values = helicity_amplitudes(amplitude, np.array([momenta, _boosted(momenta)]))
    size, boosted = (float(np.linalg.norm(frame[:, [0, -1]])) for frame in values)
    longitudinal = float(np.linalg.norm(values[0][:, 1])) if is_vector else None
    return [_Result(f"{first} {second} > {' '.join(map(str, diagrams.outgoing))}", size, boosted, longitudinal)]


def _momenta(*particles: Particle) -> np.ndarray:
    """A point well above threshold, in the centre-of-mass frame."""
    masses = [particle.mass for particle in particles]
    energy = 1.7 * sum(masses) + 317.0
    direction = (sin(_THETA) * cos(_PHI), sin(_THETA) * sin(_PHI), cos(_THETA))
    momenta = []
    for (m1, m2), axis in ((masses[:2], (0.0, 0.0, 1.0)), (masses[2:], direction)):
        p = sqrt((energy**2 - (m1 + m2) ** 2) * (energy**2 - (m1 - m2) ** 2)) / (2 * energy)
        momenta += [[hypot(p, m1), *(p * np.array(axis))], [hypot(p, m2), *(-p * np.array(axis))]]
    return np.array(momenta)


def _boosted(momenta: np.ndarray) -> np.ndarray:
    u, gamma = _FOUR_VELOCITY, hypot(1, *_FOUR_VELOCITY)
    boost = np.block([[gamma, u], [u[:, None], np.eye(3) + np.outer(u, u) / (1 + gamma)]])
    return momenta @ boost
