"""Laying amplitudes out as the flat tables that the kernel walks."""

from collections import Counter
from collections.abc import Sequence
from functools import cache, reduce
from math import prod

import numpy as np

from bsmgen.amplitudes import tables
from bsmgen.amplitudes.lorentz import Contraction
from bsmgen.amplitudes.program import Amplitude, legs_of
from bsmgen.amplitudes.tables import AmplitudeTables

# The momentum components that are zero in the collision frame, for sets of legs that hold only beams' momenta.
_TRANSVERSE = 0b0110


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

    `in_collision_frame` promises that in every collision leg 0 moves along +z and leg 1 along -z.
    """
    programs, currents, steps, resonances = list[tuple](), list[tuple](), list[tuple](), list[tuple]()
    entries, monomials = _Pool(np.zeros(0, tables.ENTRY)), _Pool(np.zeros(0, tables.MONOMIAL))
    orders, mixings = _Pool(np.zeros(0, np.int32)), _Pool(np.zeros(0, complex))
    for amplitude in amplitudes:
        states = amplitude.states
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
                along_z = (2, (1 << len(states)) - 2, (1 << len(states)) - 4)
                vanishing = sum(_TRANSVERSE << 4 * n for n, legs in enumerate(sets) if legs in along_z)
                own_entries, own_monomials = _laid_out(lorentz, vanishing)
                start = entries.add(own_entries)
                in_order = len(inputs) == 2 and inputs[0].legs < inputs[1].legs & -inputs[1].legs
                order = -1 if in_order else orders.add(_helicity_order(tuple(inner.legs for inner in inputs), states))
                end = start + len(own_entries)
                steps.append((coupling, power, a, b, c, start, end, monomials.add(own_monomials), order))
            helicities = prod(states[leg] for leg in legs_of(current.legs))
            spin, mass = current.particle.spin, current.particle.signed_mass
            span = (first, len(rows)) if current.kind > tables.OUTGOING else (-1 - current.is_virtual, current.left_out)
            currents.append((current.kind, current.legs, spin, helicities, offset, *span, mass, current.width))
            offset += tables.COMPONENTS[spin] * helicities
        colours, flows = amplitude.roots, amplitude.flows if with_flows else None
        rows_of_sum, negative = amplitude.colour_sum()
        columns = [amplitude.colours.index(root.colour) for root in colours]
        ranks, mixing = len(rows_of_sum), np.concatenate([rows_of_sum, *([flows.mixing[:, columns]] if flows else [])])
        shape = (len(states), len(amplitude.incoming), prod(states), first_current, len(currents))
        counts = (len(colours), ranks, len(flows.tags) if flows else 0)
        programs.append((*shape, *counts, mixings.add(mixing.ravel()), offset))
        if negative:
            currents[-1] = (*currents[-1][:-1], negative)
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
