"""Propagators for spin 0 to 2: in unitary gauge if massive, and in Feynman or de Donder gauge if not.

They are written as UFO models write their own, without the factor i. The indices 1 and 2 are the two ends, a particle
flows from 2 to 1 with the momentum `P(mu, id)`, and for spin 2 the ends are (1, 2) and (51, 52), as in ALOHA.
"""

import re
from functools import cache, lru_cache
from math import copysign

import numpy as np

from bsmgen.amplitudes.currents import HADRONIC, PROPAGATED, Current
from bsmgen.amplitudes.dirac import CHARGE_CONJUGATION, LIGHT_CONE, METRIC
from bsmgen.amplitudes.lorentz import FOLDING, Contraction, Part, parts_of

_DENOMINATOR = "P(-1,id)**2 - Mass(id)**2 + complex(0,1)*Mass(id)*Width(id)"
_INDICES_OF_SPIN_TWO = {"1": "1001", "2": "2001", "51": "1002", "52": "2002"}


def _projector(mu: int, nu: int) -> str:
    return f"(Metric({mu},{nu}) - P({mu},id)*P({nu},id)*OverMass2(id))"


def _numerator(spin: int, is_massive: bool) -> str:
    """Hagiwara et al., Eur. Phys. J. C 71 (2011) 1529 for spin 3/2, and C 56 (2008) 435 for spin 2."""
    dirac = "(PSlash(1,2,id) + Mass(id)*Identity(1,2))"
    spin_half_part = (
        "(Gamma(1,1,-1) + P(1,id)/Mass(id)*Identity(1,-1)) * (PSlash(-1,-2,id) - Mass(id)*Identity(-1,-2))"
        " * (Gamma(2,-2,2) + P(2,id)/Mass(id)*Identity(-2,2))"
    )
    symmetric = f"({_projector(1, 51)}*{_projector(2, 52)} + {_projector(1, 52)}*{_projector(2, 51)}) / 2"
    return {
        1: "1",
        2: dirac,
        3: f"-{_projector(1, 2)}",
        4: f"-{dirac}*{_projector(1, 2)} - {spin_half_part} / 3",
        5: f"{symmetric} - {_projector(1, 2)}*{_projector(51, 52)} / {3 if is_massive else 2}",
    }[spin]


@cache
def usual_numerator(spin: int, is_massive: bool, takes_duals: bool) -> Contraction:
    """What turns an amputated current, or the dual states of a virtual leg, into a wavefunction. Its mass is 1 or 0."""
    return _contraction(_numerator(spin, is_massive), spin, float(is_massive), takes_duals=takes_duals)


def power_of_mass(part: Part, spin: int) -> int:
    """What a part of the usual numerator needs for its dimension, which is 1 for a fermion and 0 for a boson."""
    return (spin % 2 == 0) - len(part.momenta)


def own_propagator(current: Current) -> Contraction | None:
    """The model's propagator for a current that needs one. For a virtual leg it is times the usual denominator."""
    particle = current.particle
    if not particle.propagator or not (current.is_virtual or current.kind in (HADRONIC, PROPAGATED)):
        return None
    numerator, denominator = particle.propagator
    if current.is_virtual:
        denominator = f"({denominator}) / ({_DENOMINATOR})"
    text = f"({numerator}) / ({denominator})"
    return _contraction(text, particle.spin, particle.signed_mass, current.width, particle.pid < 0, current.is_virtual)


@lru_cache(maxsize=256)
def _contraction(
    text: str, spin: int, mass: float, width: float = 0.0, is_reversed: bool = False, takes_duals: bool = False
) -> Contraction:
    """An antiparticle runs through the propagator in reverse, from 1 to 2."""
    numbers = {"OverMass2": 1 / mass**2 if mass else 0.0, "Mass": mass, "Width": copysign(width, mass)}
    text = re.sub(r"\b(OverMass2|Mass|Width)\(\s*id\s*\)", lambda call: f"({float(numbers[call[1]])!r})", text)
    if spin == 5:
        text = re.sub(r"\b(?:Metric|P|Epsilon)\([^()]*\)", lambda call: _with_tensor_indices(call[0]), text)
    bases = [_basis(spin, is_input=False), _basis(spin, is_input=True)]
    if spin == 5:  # an amputated current is folded already, and the dual states are not
        kept = FOLDING.diagonal()[:, None]
        bases = [kept * bases[0], FOLDING @ bases[1] if takes_duals else kept * bases[1]]
    order = (1, 0) if is_reversed else (0, 1)
    parts = parts_of(re.sub(r"\bid\b", "2", text), (spin, spin), [bases[place] for place in order])
    return Contraction(parts, order, -1 if is_reversed and spin % 2 == 0 else 1)


def _with_tensor_indices(call: str) -> str:
    return re.sub(r"-?\s*\d+", lambda index: _INDICES_OF_SPIN_TWO.get(index[0].strip(), index[0]), call)


def _basis(spin: int, is_input: bool) -> np.ndarray:
    """What raises the indices of one end, which a structure has lower, and takes them to the light cone."""
    inverse = np.linalg.inv(CHARGE_CONJUGATION)
    spinor, vector = inverse.T if is_input else inverse, LIGHT_CONE @ METRIC
    return (np.ones((1, 1)), spinor, vector, np.kron(vector, spinor), np.kron(vector, vector))[spin - 1]
