"""Turning the currents of an amplitude into a network of tensors.

It is the recursion of Berends and Giele. A vertex is a constant tensor that is contracted with its momenta, and then
with one current after another, the one with the most helicities last. The last vertex takes in leg 0 in the same way.
"""

from functools import cache
from math import prod
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes import tables
from bsmgen.amplitudes.currents import AMPUTATED, EXTERNAL, HADRONIC, legs_of
from bsmgen.amplitudes.form_factors import FUNCTION_NAMES
from bsmgen.amplitudes.lorentz import Contraction, FormFactor, Part
from bsmgen.amplitudes.network import UNIT, ZERO, Chain, Elements, Network, Scale
from bsmgen.amplitudes.patterns import CurrentPattern, Pattern, Steps
from bsmgen.amplitudes.propagators import power_of_mass, usual_numerator
from bsmgen.amplitudes.tables import COMPONENTS

# Twice the spin along z of each component, by 2S + 1.
_SPINOR, _VECTOR = np.array([1, -1, 1, -1]), np.array([0, 0, 2, -2])
_SPIN_ALONG_Z = {2: _SPINOR, 3: _VECTOR, 4: np.add.outer(_VECTOR, _SPINOR), 5: np.add.outer(_VECTOR, _VECTOR)}


class _Operand(NamedTuple):
    """What a vertex is contracted with. These sort into the order in which that takes the fewest products."""

    helicities: int
    fewer_components: int
    tensor: int | None  # None for the wavefunction 1 of a scalar


class _Vertex(NamedTuple):
    """A structure, and the set of legs behind each of its legs. Place 0 is the output, and the inputs follow."""

    structure: Contraction
    sets: tuple[int, ...]


def lower(pattern: Pattern) -> Network:
    """The network whose results are the amputated currents, each closed with leg 0."""
    lowering = _Lowering(pattern)
    for current in pattern.currents:
        lowering.add(current)
    return lowering.network


class _Lowering:
    def __init__(self, pattern: Pattern) -> None:
        self.network = Network()
        self._pattern, self._states = pattern, pattern.states
        self._operands: list[_Operand] = []
        self._momenta: dict[int, int] = {}

    def add(self, current: CurrentPattern) -> None:
        if current.kind == AMPUTATED:
            self.network.results.append(self._vertices(current))
            return
        if current.kind == EXTERNAL:
            tensor = self._wavefunctions(current)
        else:
            amputated = self._hadrons(current) if current.kind == HADRONIC else self._vertices(current)
            tensor = self._numerator(current, 1j, (*self._poles(current), amputated))
        helicities = prod(self._states[leg] for leg in legs_of(current.legs))
        self._operands.append(_Operand(helicities, -COMPONENTS[current.spin], tensor))

    def _wavefunctions(self, leg: CurrentPattern) -> int | None:
        if leg.spin == 1 and not leg.left_out and not leg.own_propagator:
            return None
        number = leg.legs.bit_length() - 1
        is_outgoing = number >= self._pattern.incoming
        is_along_z = self._pattern.beams_along_z and not is_outgoing and not leg.is_virtual
        elements = _wavefunction_elements(
            leg.spin,
            leg.states,
            leg.left_out,
            stride=prod(self._states[number + 1 :]),
            direction=(1, -1)[number] if is_along_z else 0,
            is_massless=leg.signed_mass == ZERO and not leg.is_virtual,
            is_outgoing=is_outgoing,
        )
        tensor = self.network.source(
            elements,
            elements.size * leg.states,
            kind=tables.OUTGOING if is_outgoing else tables.INCOMING,
            legs=number,
            spin=leg.spin,
            states=leg.states,
            is_virtual=leg.is_virtual,
            mass=leg.signed_mass,
            width=leg.width,
        )
        return self._numerator(leg, 1, (tensor,)) if leg.is_virtual and is_outgoing else tensor

    def _hadrons(self, current: CurrentPattern) -> int:
        first = len(self.network.resonances)
        self.network.resonances += current.resonances
        row = {"kind": tables.HADRONS, "legs": current.legs, "first": first, "end": len(self.network.resonances)}
        return self.network.source(_first_components(4, 4), 4, **row)

    def _poles(self, current: CurrentPattern) -> list[int]:
        """The scalar factors of a propagator."""
        widths = {} if current.own_propagator else {tables.POLE: current.width}
        if current.veto != ZERO:
            widths[tables.OUTSIDE_WINDOW] = current.veto
        scalar, legs, mass = _first_components(1, 1), current.legs, current.signed_mass
        return [self.network.source(scalar, 1, kind=kind, legs=legs, mass=mass, width=widths[kind]) for kind in widths]

    def _numerator(self, current: CurrentPattern, factor: complex, tensors: tuple[int, ...]) -> int:
        """The numerator of a propagator, contracted with `tensors`."""
        is_massive = current.signed_mass != ZERO
        structure = current.own_propagator or usual_numerator(current.spin, is_massive, current.is_virtual)
        vertex, chains = _Vertex(structure, (current.legs, current.legs)), []
        for part in structure.parts:
            exponent = 0 if current.own_propagator else power_of_mass(part, current.spin)
            scale = Scale(factor, current.signed_mass, exponent) if exponent else Scale(factor)
            chains.append((*self._start(vertex, part, scale, structure.order), *tensors))
        return self.network.total(chains)

    def _vertices(self, current: CurrentPattern) -> int:
        chains = self._chains(current, current.steps)
        for factor, steps in current.shares:
            shared = self.network.total(self._chains(current, steps))
            chains.append((shared, self.network.constant(UNIT, Scale(factor))))
        return self.network.total(chains)

    def _chains(self, current: CurrentPattern, steps: Steps) -> list[Chain]:
        """A chain for each part of each step's structure."""
        chains, is_last = [], current.kind == AMPUTATED
        for coupling, strong_power, inputs, structure in steps:
            output, *input_legs = structure.order
            met = [(self._operands[inner], leg) for inner, leg in zip(inputs, input_legs, strict=True)]
            met += [(self._operands[0], output)] if is_last else []
            met.sort(key=lambda pair: pair[0][:2])
            tensors = [operand.tensor for operand, _ in met if operand.tensor is not None]
            axes = (*(() if is_last else (output,)), *(leg for _, leg in reversed(met)))
            vertex = _Vertex(structure, (current.legs, *(self._pattern.currents[inner].legs for inner in inputs)))
            scale = Scale(1, coupling, 1, strong_power)
            chains += [(*self._start(vertex, part, scale, axes), *tensors) for part in structure.parts]
        return chains

    def _start(
        self, vertex: _Vertex, part: Part, scale: Scale, axes: tuple[int, ...], is_argument: bool = False
    ) -> Chain:
        """The constant of a part, with its legs in the order `axes`; then its momenta and its form factors."""
        order, sign = vertex.structure.order, 1 if is_argument else vertex.structure.sign
        if part.momenta.count(order[0]) % 2:  # the momentum of the legs behind the output flows out, not in
            sign = -sign
        chain = [self.network.constant(part.elements(axes), Scale(sign * scale.factor, *scale[1:]))]
        chain += [self._momentum(vertex.sets[order.index(leg)]) for leg in part.momenta]
        chain += [self._form_factor(vertex, form_factor) for form_factor in part.form_factors]
        return tuple(chain)

    def _form_factor(self, vertex: _Vertex, form_factor: FormFactor) -> int:
        network = self.network
        zero = (network.constant(UNIT, Scale(0)),)  # without it, an argument that vanishes would have no value at all
        arguments = [
            network.total([zero, *(self._start(vertex, part, Scale(1), (), is_argument=True) for part in parts)])
            for parts in form_factor.arguments
        ]
        return network.function(1 + FUNCTION_NAMES.index(form_factor.function), arguments[0], arguments[-1])

    def _momentum(self, legs: int) -> int:
        if legs not in self._momenta:
            everything, second_beam = (1 << len(self._states)) - 2, 0b10
            is_along_z = self._pattern.beams_along_z and legs in (everything, second_beam, everything - second_beam)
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
