"""Turning the currents of an amplitude into a network of tensors.

It is the recursion of Berends and Giele. A vertex is a constant tensor that is contracted with its momenta, and then
with one current after another, the one with the most helicities last. The last vertex takes in leg 0 in the same way.
"""

from collections.abc import Sequence
from functools import cache
from math import prod
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes import tables
from bsmgen.amplitudes.currents import AMPUTATED, EXTERNAL, HADRONIC, Current, Step, legs_of
from bsmgen.amplitudes.form_factors import FUNCTION_NAMES
from bsmgen.amplitudes.lorentz import Contraction, FormFactor, Part
from bsmgen.amplitudes.network import UNIT, Chain, Elements, Network
from bsmgen.amplitudes.propagators import propagator, virtual_numerator
from bsmgen.amplitudes.tables import COMPONENTS

# Twice the spin along z of each component, by 2S + 1.
_SPINOR, _VECTOR = np.array([1, -1, 1, -1]), np.array([0, 0, 2, -2])
_SPIN_ALONG_Z = {2: _SPINOR, 3: _VECTOR, 4: np.add.outer(_VECTOR, _SPINOR), 5: np.add.outer(_VECTOR, _VECTOR)}


class _Operand(NamedTuple):
    """What a vertex is contracted with. These sort into the order in which that takes the fewest products."""

    helicities: int
    fewer_components: int
    tensor: int | None  # None for the wavefunction 1 of a scalar


def lower(currents: Sequence[Current], incoming: int, beams_along_z: bool) -> Network:
    """The network whose results are the amputated currents, each closed with leg 0."""
    lowering = _Lowering([leg for leg in currents if leg.kind == EXTERNAL], incoming, beams_along_z and incoming == 2)
    for current in currents:
        lowering.add(current)
    return lowering.network


class _Lowering:
    def __init__(self, legs: list[Current], incoming: int, beams_along_z: bool) -> None:
        self.network = Network()
        self._legs, self._incoming, self._beams_along_z = legs, incoming, beams_along_z
        self._states = [leg.states for leg in legs]
        self._operands: dict[Current, _Operand] = {}
        self._momenta: dict[int, int] = {}

    def add(self, current: Current) -> None:
        if current.kind == AMPUTATED:
            self.network.results.append(self._vertices(current))
            return
        if current.kind == EXTERNAL:
            tensor = self._wavefunctions(current)
        elif current.kind == HADRONIC:
            row = {"kind": tables.HADRONS, "legs": current.legs, "resonances": current.resonances}
            tensor = self._propagated(current, self.network.source(_first_components(4, 4), 4, **row))
        else:
            tensor = self._propagated(current, self._vertices(current))
        helicities = prod(self._states[leg] for leg in legs_of(current.legs))
        self._operands[current] = _Operand(helicities, -COMPONENTS[current.particle.spin], tensor)

    def _wavefunctions(self, leg: Current) -> int | None:
        particle, number = leg.particle, leg.legs.bit_length() - 1
        if particle.spin == 1 and not leg.left_out and not (leg.is_virtual and particle.propagator):
            return None
        is_outgoing = number >= self._incoming
        direction = (1, -1)[number] if self._beams_along_z and not is_outgoing else 0
        stride = prod(self._states[number + 1 :])
        is_helical = not leg.is_virtual
        elements = _wavefunction_elements(
            particle.spin,
            leg.states,
            leg.left_out,
            stride,
            direction * is_helical,
            is_helical and not particle.mass,
            is_outgoing,
        )
        tensor = self.network.source(
            elements,
            elements.size * leg.states,
            kind=tables.OUTGOING if is_outgoing else tables.INCOMING,
            legs=number,
            spin=particle.spin,
            states=leg.states,
            is_virtual=leg.is_virtual,
            mass=particle.signed_mass,
            width=leg.width,
        )
        if leg.is_virtual and is_outgoing:
            numerator = virtual_numerator(particle, leg.width)
            return self.network.total(self._chains(numerator, 1, 0, (leg.legs, leg.legs), (0, 1), (tensor,)))
        return tensor

    def _propagated(self, current: Current, amputated: int) -> int:
        particle, legs = current.particle, current.legs
        poles = [] if particle.propagator else [(tables.POLE, current.width)]
        poles += [(tables.OUTSIDE_WINDOW, current.veto)] if current.veto else []
        scalars = [
            self.network.source(_first_components(1, 1), 1, kind=kind, legs=legs, mass=particle.mass, width=width)
            for kind, width in poles
        ]
        structure = propagator(particle, current.width)
        return self.network.total(self._chains(structure, 1j, 0, (legs, legs), (0, 1), (*scalars, amputated)))

    def _vertices(self, current: Current) -> int:
        chains = self._chains_of(current, current.steps)
        for factor, steps in current.shares:
            shared = self.network.total(self._chains_of(current, steps))
            chains.append((shared, self.network.constant(UNIT, factor)))
        return self.network.total(chains)

    def _chains_of(self, current: Current, steps: Sequence[Step]) -> list[Chain]:
        chains, is_last = [], current.kind == AMPUTATED
        for coupling, strong_power, inputs, structure in steps:
            met = [(self._operands[inner], place) for place, inner in enumerate(inputs, 1)]
            met += [(self._operands[self._legs[0]], 0)] if is_last else []
            met.sort(key=lambda pair: pair[0][:2])
            places = (*(() if is_last else (0,)), *(place for _, place in reversed(met)))
            tensors = tuple(operand.tensor for operand, _ in met if operand.tensor is not None)
            sets = (current.legs, *(inner.legs for inner in inputs))
            chains += self._chains(structure, coupling, strong_power, sets, places, tensors)
        return chains

    def _chains(
        self,
        structure: Contraction,
        coupling: complex,
        strong_power: int,
        sets: tuple[int, ...],
        places: tuple[int, ...],
        tensors: tuple[int, ...],
    ) -> list[Chain]:
        """A chain for each part of a structure, ending in `tensors`.

        Place 0 is the output, and the inputs follow. `sets` has the legs behind each place, and `places` is the order
        of the structure's indices, in which the last is contracted first.
        """
        axes = tuple(structure.order[place] for place in places)
        return [
            (*self._start(part, structure, structure.sign * coupling, strong_power, sets, axes), *tensors)
            for part in structure.parts
        ]

    def _start(
        self,
        part: Part,
        structure: Contraction,
        factor: complex,
        strong_power: int,
        sets: tuple[int, ...],
        axes: tuple[int, ...],
    ) -> Chain:
        """The constant of a part, its momenta and its form factors."""
        if part.momenta.count(structure.order[0]) % 2:  # the momentum of `sets[0]` flows out, not in
            factor = -factor
        chain = [self.network.constant(part.elements(axes), factor, strong_power)]
        for leg in part.momenta:
            chain.append(self._momentum(sets[structure.order.index(leg)]))
        for form_factor in part.form_factors:
            chain.append(self._form_factor(form_factor, structure, sets))
        return tuple(chain)

    def _form_factor(self, form_factor: FormFactor, structure: Contraction, sets: tuple[int, ...]) -> int:
        network = self.network
        zero = (network.constant(UNIT, 0),)  # without it, an argument that vanishes would have no value at all
        arguments = [
            network.total([zero, *(self._start(part, structure, 1, 0, sets, ()) for part in parts)])
            for parts in form_factor.arguments
        ]
        return network.function(1 + FUNCTION_NAMES.index(form_factor.function), arguments[0], arguments[-1])

    def _momentum(self, legs: int) -> int:
        if legs not in self._momenta:
            everything, second_beam = (1 << len(self._legs)) - 2, 0b10
            is_along_z = self._beams_along_z and legs in (everything, second_beam, everything - second_beam)
            elements = _first_components(4, 2 if is_along_z else 4)
            self._momenta[legs] = self.network.source(elements, 4, kind=tables.MOMENTUM, legs=legs)
        return self._momenta[legs]


@cache
def _first_components(size: int, count: int) -> Elements:
    return Elements(size, np.arange(count), np.zeros(count, int), np.arange(count))


@cache
def _wavefunction_elements(
    spin: int, states: int, left_out: int, stride: int, direction: int, is_massless: bool, is_outgoing: bool
) -> Elements:
    """Those that need not vanish. `direction` is +1 or -1 for a particle that comes in along z, and else 0."""
    component, state = np.indices((COMPONENTS[spin], states))
    is_present = left_out >> state & 1 == 0
    if direction and spin > 1:
        twice_helicity = np.linspace(1 - spin, spin - 1, states)[state]
        is_present &= _SPIN_ALONG_Z[spin].reshape(-1, 1) == direction * twice_helicity
    if is_massless and spin % 2 == 0:
        is_right_handed = component % 4 >= 2
        is_present &= is_right_handed == (state != is_outgoing)
    return Elements(COMPONENTS[spin], component[is_present], stride * state[is_present], np.flatnonzero(is_present))
