"""The wavefunctions of spin 0 to 2 as NumPy arrays, for work by hand (Gigg and Richardson, appendix A).

They are the engine's own states (external.py), with a choice of Dirac representation and of phases.
"""

from dataclasses import dataclass, replace
from math import prod
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bsmgen.amplitudes.dirac import GAMMA, levi_civita
from bsmgen.amplitudes.external import external_states
from bsmgen.amplitudes.sources import SCRATCH_SLOTS
from bsmgen.amplitudes.tables import SLOT
from bsmgen.compiled import kernel
from bsmgen.compiled.complex_lanes import aligned_zeros, as_complex_lanes
from bsmgen.compiled.lanes import LANES, spread

# "helas" is the chiral representation, or vectors without a phase. "haber" is the low-energy representation, or
# vectors with the phase exp(i helicity phi).
Convention = Literal["helas", "haber"]

_TO_HELAS = {"helas": np.eye(4), "haber": np.kron([[1, -1], [1, 1]], np.eye(2)) / np.sqrt(2)}
_INDICES = {1: 0, 2: 1, 3: 1, 4: 2, 5: 2}  # by 2S + 1


def dirac_matrices(representation: Convention = "helas") -> np.ndarray:
    """gamma^mu as [mu, row, column]."""
    change = _TO_HELAS[representation]
    return change.T @ GAMMA @ change


@dataclass(frozen=True)
class Wavefunctions:
    """The states of one particle, as [state, upper Lorentz indices, spinor index]. `spin` is 2S + 1.

    Boosts and rotations are active. They keep the order of the states, which need no longer be of one helicity.
    """

    spin: int
    momentum: np.ndarray
    states: np.ndarray
    representation: Convention = "helas"

    @property
    def barred(self) -> np.ndarray:
        """psi^dagger gamma^0 of a fermion, or the conjugate of a boson's states."""
        conjugate = self.states.conj()
        return conjugate if self.spin % 2 else conjugate @ dirac_matrices(self.representation)[0]

    def in_representation(self, representation: Convention) -> "Wavefunctions":
        change = _TO_HELAS[representation].T @ _TO_HELAS[self.representation]
        return replace(self._transformed(np.eye(4), change), representation=representation)

    def boosted(self, velocity: ArrayLike) -> "Wavefunctions":
        """A particle at rest comes to move with this velocity."""
        beta = np.asarray(velocity, float)
        if not beta @ beta < 1:
            raise ValueError("a boost needs a speed below 1")
        gamma, dirac = 1 / np.sqrt(1 - beta @ beta), dirac_matrices(self.representation)
        vector = np.eye(4)
        vector[0, 0] = gamma
        vector[0, 1:] = vector[1:, 0] = gamma * beta
        vector[1:, 1:] += gamma**2 / (gamma + 1) * np.outer(beta, beta)
        spinor = (gamma + 1) * np.eye(4) + gamma * dirac[0] @ np.tensordot(beta, dirac[1:], 1)
        return self._transformed(vector, spinor / np.sqrt(2 * (gamma + 1)))

    def rotated(self, axis: ArrayLike, angle: float) -> "Wavefunctions":
        """Turned anticlockwise about the axis, by an angle in radians."""
        if not (length := np.linalg.norm(axis)) > 0:
            raise ValueError("a rotation needs an axis")
        plane, dirac = levi_civita(3) @ np.asarray(axis) / length, dirac_matrices(self.representation)[1:]
        vector = np.eye(4)
        vector[1:, 1:] += (1 - np.cos(angle)) * plane @ plane - np.sin(angle) * plane
        generator = np.einsum("ij,iab,jbc->ac", plane, dirac, dirac) / 2
        return self._transformed(vector, np.cos(angle / 2) * np.eye(4) + np.sin(angle / 2) * generator)

    def _transformed(self, vector: np.ndarray, spinor: np.ndarray) -> "Wavefunctions":
        states = self.states
        for matrix in [vector] * ((self.spin - 1) // 2) + [spinor] * (self.spin % 2 == 0):
            states = np.tensordot(states, matrix, (1, 1))  # which moves this index to the end
        return replace(self, momentum=vector @ self.momentum, states=states)


def wavefunctions(
    spin: int,
    mass: float,
    spatial_momentum: ArrayLike,
    outgoing: bool = False,
    representation: Convention = "helas",
    phases: Convention = "haber",
) -> Wavefunctions:
    """The states of rising helicity, for 2S + 1 = `spin`; a massless particle has only the first and the last.

    They are u or epsilon, or if `outgoing`, v or epsilon*. A fermion's mass may be negative. `phases` acts on bosons.
    """
    px, py, pz = np.asarray(spatial_momentum, float)
    momentum = np.array([np.linalg.norm([mass, px, py, pz]), px, py, pz])
    if spin not in _INDICES or not 0 < momentum[0] < np.inf:
        raise ValueError("a wavefunction needs 2S + 1 from 1 to 5, and a finite energy above 0")
    if not {representation, phases} <= _TO_HELAS.keys():
        raise ValueError("the conventions are 'helas' and 'haber'")
    helicities = np.linspace(1 - spin, spin - 1, spin if mass else min(spin, 2)) / 2
    shape = (4,) * _INDICES[spin] + helicities.shape
    slots, scratch = aligned_zeros(SLOT * prod(shape)), aligned_zeros(SLOT * SCRATCH_SLOTS)
    _fill(slots, int(spin), float(mass), bool(outgoing), momentum, scratch)
    states = (slots[::SLOT] + 1j * slots[LANES::SLOT]).reshape(shape)
    if phases == "helas" and spin % 2 and (px or py):
        states *= np.exp((1j if outgoing else -1j) * helicities * np.arctan2(py, px))
    return Wavefunctions(spin, momentum, np.moveaxis(states, -1, 0)).in_representation(representation)


@kernel
def _fill(out: np.ndarray, spin: int, mass: float, outgoing: bool, momentum: np.ndarray, scratch: np.ndarray) -> None:
    row = (spread(momentum[0]), spread(momentum[1]), spread(momentum[2]), spread(momentum[3]))
    external_states(as_complex_lanes(out), spin, mass, spread(abs(mass)), outgoing, row, as_complex_lanes(scratch))
