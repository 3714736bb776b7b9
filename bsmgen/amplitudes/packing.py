"""Laying amplitudes out as the flat tables that the kernel walks."""

from collections import Counter
from collections.abc import Sequence
from functools import cache, reduce
from math import prod

import numpy as np

from bsmgen.amplitudes import tables
from bsmgen.amplitudes.colour import Colour, orthonormal_mixing
from bsmgen.amplitudes.flows import FlowBasis
from bsmgen.amplitudes.lorentz import Contraction
from bsmgen.amplitudes.program import Amplitude, legs_of
from bsmgen.amplitudes.tables import AmplitudeTables

# The momentum components that are zero in the collision frame, by set of legs; p_y always is.
_X, _Y, _Z = 0b0010, 0b0100, 0b1000
_VANISHING = {0b0010: _X | _Y, 0b1110: _X | _Y, 0b1100: _X | _Y | _Z}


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


@cache
def _laid_out(lorentz: Contraction, vanishing: int) -> tuple[np.ndarray, np.ndarray]:
    """The entries and monomials of a structure, without the momentum components whose bits are set in `vanishing`."""
    elements = {
        key: kept
        for key, polynomial in sorted(lorentz.elements.items())
        if (kept := [term for term in polynomial if not any(vanishing >> factor & 1 for factor in term[1])])
    }
    entries, monomials, alike = [], list[tuple[complex, int]](), Counter(key[:3] for key in elements)
    for key, polynomial in elements.items():
        entries.append((key[3], *key[:3], alike[key[:3]], len(monomials), len(monomials) + len(polynomial)))
        alike[key[:3]] -= 1
        for value, factors in polynomial:
            monomials.append((value, reduce(lambda code, factor: code << tables.MOMENTUM_BITS | factor, factors, 1)))
    return np.array(entries, tables.ENTRY), np.array(monomials, tables.MONOMIAL)


def pack(
    amplitudes: Sequence[Amplitude], with_flows: bool = False, in_collision_frame: bool = False
) -> AmplitudeTables:
    """The tables for these amplitudes, which become programs 0, 1, ... Only events need the colour flows.

    `in_collision_frame` promises that every 2 -> 2 process is at rest, with its beams along z and in the x-z plane.
    """
    programs, currents, steps, resonances = list[tuple](), list[tuple](), list[tuple](), list[tuple]()
    entries, monomials = _Pool(np.zeros(0, tables.ENTRY)), _Pool(np.zeros(0, tables.MONOMIAL))
    orders, mixings = _Pool(np.zeros(0, np.int32)), _Pool(np.zeros(0, complex))
    for amplitude in amplitudes:
        states = tuple(particle.states for particle in amplitude.particles)
        number = {current: n for n, current in enumerate(amplitude.currents)}
        first_current, offset = len(currents), 0
        is_planar = in_collision_frame and len(amplitude.incoming) == 2
        for current in amplitude.currents:
            rows = resonances if current.kind == tables.HADRONS else steps
            first = len(rows)
            resonances += current.resonances
            for coupling, power, inputs, lorentz in current.steps:
                a, b, c = [*(number[inner] for inner in inputs), -1][:3]
                sets = (current.legs, *(inner.legs for inner in inputs)) if is_planar else ()
                vanishing = sum(_VANISHING.get(legs, _Y) << 4 * n for n, legs in enumerate(sets))
                own_entries, own_monomials = _laid_out(lorentz, vanishing)
                start = entries.add(own_entries)
                in_order = len(inputs) == 2 and inputs[0].legs < inputs[1].legs & -inputs[1].legs
                order = -1 if in_order else orders.add(_helicity_order(tuple(inner.legs for inner in inputs), states))
                end = start + len(own_entries)
                steps.append((coupling, power, a, b, c, start, end, monomials.add(own_monomials), order))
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
