"""Currents: the sums of all subdiagrams with the same legs, particle, colour and coupling orders."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from bsmgen.amplitudes.colour import Colour
from bsmgen.amplitudes.lorentz import Contraction
from bsmgen.amplitudes.virtual import VIRTUAL_STATES
from bsmgen.model.particle import Particle

# A current is a leg, or ends in a propagator, or is one of the last, which meet leg 0. A hadronic one has a propagator
# too, but no vertex behind it.
EXTERNAL, HADRONIC, PROPAGATED, AMPUTATED = range(4)

Resonances = tuple[tuple[float, float, float, bool], ...]  # rows of tables.RESONANCE


class Step(NamedTuple):
    """One term of a vertex, applied to some currents."""

    coupling: complex
    strong_power: int
    inputs: tuple["Current", ...]
    contraction: Contraction


@dataclass(eq=False, slots=True)
class Current:
    kind: int
    legs: int
    particle: Particle  # as it flows towards leg 0
    colour: Colour
    orders: tuple[int, ...] = ()  # of the couplings that are limited
    line: Hashable = None  # which line of the diagrams it runs on
    steps: list[Step] = field(default_factory=list)
    # The steps of other colours that are sums of this one and more, each with the factor that this one has in the sum.
    shares: list[tuple[complex, list[Step]]] = field(default_factory=list)
    width: float = 0.0  # a leg that has one is taken at the invariant mass of its momentum
    veto: float = 0.0  # the propagator is zero within this distance of its mass
    resonances: Resonances = ()
    is_virtual: bool = False
    left_out: int = 0  # a bit for each state of a leg that is not wanted

    @property
    def states(self) -> int:
        """The number of a leg's states."""
        return VIRTUAL_STATES[self.particle.spin] if self.is_virtual else self.particle.states

    def all_steps(self) -> Iterator[Step]:
        yield from self.steps
        for _, steps in self.shares:
            yield from steps


@cache
def legs_of(mask: int) -> tuple[int, ...]:
    return tuple(leg for leg in range(mask.bit_length()) if mask >> leg & 1)
