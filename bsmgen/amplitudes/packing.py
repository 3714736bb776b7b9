"""Laying amplitudes out as the flat tables that the kernel walks."""

from collections.abc import Sequence
from functools import cache
from math import prod

import numpy as np

from bsmgen.amplitudes import tables
from bsmgen.amplitudes.colour import Colour, orthonormal_mixing
from bsmgen.amplitudes.flows import FlowBasis
from bsmgen.amplitudes.program import Amplitude, legs_of
from bsmgen.amplitudes.tables import AmplitudeTables


@cache
def _helicity_order(parts: tuple[int, ...], states: tuple[int, ...]) -> np.ndarray:
    """For the helicities of `parts` taken in turn, their place when the legs are in rising order."""
    legs = [leg for part in parts for leg in legs_of(part)]
    rising = sorted(legs)
    places = np.arange(prod(states[leg] for leg in legs), dtype=np.int32).reshape([states[leg] for leg in rising])
    return places.transpose([rising.index(leg) for leg in legs]).ravel()


class _Pool:
    """Arrays joined end to end, each only once."""

    def __init__(self, empty: np.ndarray) -> None:
        self.arrays = [empty]
        self.starts: dict[int, int] = {}
        self.size = 0

    def add(self, array: np.ndarray) -> int:
        if id(array) not in self.starts:
            self.starts[id(array)] = self.size
            self.arrays.append(array)
            self.size += len(array)
        return self.starts[id(array)]

    def joined(self) -> np.ndarray:
        return np.concatenate(self.arrays, dtype=self.arrays[0].dtype)


def pack(amplitudes: Sequence[Amplitude], with_flows: bool = False) -> AmplitudeTables:
    """The tables for these amplitudes, which become programs 0, 1, ... Only events need the colour flows."""
    programs, currents, steps, resonances = list[tuple](), list[tuple](), list[tuple](), list[tuple]()
    entries, monomials = _Pool(np.zeros(0, tables.ENTRY)), _Pool(np.zeros(0, tables.MONOMIAL))
    orders, mixings = _Pool(np.zeros(0, np.int32)), _Pool(np.zeros(0, complex))
    for amplitude in amplitudes:
        states = tuple(particle.states for particle in amplitude.particles)
        number = {current: n for n, current in enumerate(amplitude.currents)}
        first_current, offset = len(currents), 0
        for current in amplitude.currents:
            rows = resonances if current.kind == tables.HADRONS else steps
            first = len(rows)
            resonances += current.resonances
            for coupling, power, inputs, lorentz in current.steps:
                a, b, c = [*(number[inner] for inner in inputs), -1][:3]
                start = entries.add(lorentz.entries)
                order = orders.add(_helicity_order(tuple(inner.legs for inner in inputs), states))
                end = start + len(lorentz.entries)
                steps.append((coupling, power, a, b, c, start, end, monomials.add(lorentz.monomials), order))
            helicities = prod(states[leg] for leg in legs_of(current.legs))
            spin, mass = current.particle.spin, current.particle.signed_mass
            currents.append(
                (current.kind, current.legs, spin, helicities, offset, first, len(rows), mass, current.width)
            )
            offset += tables.COMPONENTS[spin] * helicities
        colours, flows = amplitude.colours, amplitude.flows if with_flows else None
        ranks, mixing = _mixing(colours, flows)
        shape = (len(states), len(amplitude.incoming), prod(states), first_current, len(currents))
        programs.append((*shape, len(colours), ranks, len(flows.tags) if flows else 0, mixings.add(mixing), offset))
    return AmplitudeTables(
        programs=np.array(programs, tables.PROGRAM),
        currents=np.array(currents, tables.CURRENT),
        steps=np.array(steps, tables.STEP),
        entries=entries.joined(),
        monomials=monomials.joined(),
        helicity_orders=orders.joined(),
        resonances=np.array(resonances, tables.RESONANCE),
        mixing=mixings.joined(),
    )


@cache
def _mixing(colours: tuple[Colour, ...], flows: FlowBasis | None) -> tuple[int, np.ndarray]:
    rows = orthonormal_mixing(colours) if colours else np.zeros((0, 0), complex)
    return len(rows), np.concatenate([rows, *([flows.mixing] if flows else [])]).ravel()
