"""The pattern of an amplitude: all that decides its code. Couplings, masses and widths are places in a list.

Many amplitudes share a pattern, such as the decays of all squarks to a quark and a neutralino, or one process at all
points of a scan. The code for a pattern is made once.
"""

from collections.abc import Sequence
from typing import NamedTuple

from bsmgen.amplitudes.currents import EXTERNAL, Current, Resonances, Step
from bsmgen.amplitudes.lorentz import Contraction
from bsmgen.amplitudes.network import ONE, ZERO
from bsmgen.amplitudes.propagators import own_propagator

# For each: the coupling, the power of the strong coupling, the inputs' places among the currents, and the structure.
Steps = tuple[tuple[int, int, tuple[int, ...], Contraction], ...]


class CurrentPattern(NamedTuple):
    """As a `Current`."""

    kind: int
    legs: int
    spin: int
    signed_mass: int
    width: int
    veto: int
    own_propagator: Contraction | None
    steps: Steps
    shares: tuple[tuple[complex, Steps], ...]
    resonances: Resonances
    states: int
    is_virtual: bool
    left_out: int


class Pattern(NamedTuple):
    currents: tuple[CurrentPattern, ...]
    incoming: int
    beams_along_z: bool

    @property
    def states(self) -> list[int]:
        return [current.states for current in self.currents if current.kind == EXTERNAL]


def pattern_of(currents: Sequence[Current], incoming: int, beams_along_z: bool) -> tuple[Pattern, list[complex]]:
    """The pattern, and the distinct numbers that go with it."""
    numbers: dict[complex, int] = {0: ZERO, 1: ONE}
    places = {current: n for n, current in enumerate(currents)}

    def place(number: complex) -> int:
        return numbers.setdefault(number, len(numbers))

    def of_steps(steps: list[Step]) -> Steps:
        return tuple(
            (place(coupling), strong_power, tuple(map(places.__getitem__, inputs)), contraction)
            for coupling, strong_power, inputs, contraction in steps
        )

    patterns = tuple(
        CurrentPattern(
            kind=current.kind,
            legs=current.legs,
            spin=current.particle.spin,
            signed_mass=place(current.particle.signed_mass),
            width=place(current.width),
            veto=place(current.veto),
            own_propagator=own_propagator(current) if current.particle.propagator else None,
            steps=of_steps(current.steps) if current.steps else (),
            shares=tuple((factor, of_steps(steps)) for factor, steps in current.shares) if current.shares else (),
            resonances=current.resonances,
            states=current.states,
            is_virtual=current.is_virtual,
            left_out=current.left_out,
        )
        for current in currents
    )
    return Pattern(patterns, incoming, beams_along_z and incoming == 2), list(numbers)
