"""The compiled inputs of a program, which are computed point by point: wavefunctions, momenta and poles.

Programs hold vectors by their light-cone components (see dirac.py), in which most tensors have half as many elements.
"""

from math import copysign, sqrt

import numpy as np

from bsmgen.amplitudes.external import external_states
from bsmgen.amplitudes.hadronic import hadronic_current
from bsmgen.amplitudes.tables import COMPONENTS, HADRONS, LANES, MOMENTUM, OUTGOING, POLE, SLOT, Record, Workspace
from bsmgen.amplitudes.virtual import virtual_states
from bsmgen.compiled import inlined
from bsmgen.kinematics import dot

_SPARE = 256  # the scratch memory up to here holds the result, and the rest is for the routines that make it
SCRATCH_SIZE = _SPARE + 48


@inlined
def _put(slots: np.ndarray, at: int, real: float, imaginary: float) -> None:
    slots[at], slots[at + LANES] = real, imaginary


@inlined
def _to_light_cone(values: np.ndarray, first: int, stride: int, is_lower: bool) -> None:
    """Change the basis of one Lorentz index, for `stride` vectors whose components are `stride` apart."""
    scale, turn = (0.5, -1.0) if is_lower else (1.0, 1.0)
    for i in range(first, first + stride):
        t, x, y, z = values[i], values[i + stride], values[i + 2 * stride], values[i + 3 * stride]
        iy = complex(-turn * y.imag, turn * y.real)
        for component, value in enumerate((t + z, t - z, x - iy, x + iy)):
            values[i + component * stride] = complex(scale * value.real, scale * value.imag)


@inlined
def _write_wavefunctions(source: Record, lane: int, polarisation: float, work: Workspace) -> None:
    values, spare, momentum = work.scratch, work.scratch[_SPARE:], work.external[lane, source.legs]
    spin, states, is_outgoing = source.spin, source.states, source.kind == OUTGOING
    if source.is_virtual:
        virtual_states(values, 0, spin, source.mass, is_outgoing, momentum, spare)
    else:
        mass = copysign(sqrt(dot(momentum, momentum)), source.mass) if source.width else source.mass
        external_states(values, 0, spin, mass, is_outgoing, momentum, spare)
    size, is_lower = COMPONENTS[spin] * states, source.is_virtual and is_outgoing
    if spin >= 3:
        _to_light_cone(values, 0, size // 4, is_lower)
    for first_index in range(4 if spin == 5 else 0):
        _to_light_cone(values, 4 * states * first_index, states, is_lower)
    for i in range(size if polarisation else 0):
        values[i] *= sqrt(1 + polarisation * (2 * (i % states) - (states - 1)))
    for i in range(size):
        _put(work.slots, source.slot + SLOT * i + lane, values[i].real, values[i].imag)


@inlined
def _momentum_of(legs: int, incoming: int, external: np.ndarray) -> tuple[float, float, float, float]:
    """The momentum that flows in through a set of legs."""
    energy = x = y = z = 0.0
    leg = 1
    while legs >> leg:
        if legs >> leg & 1:
            sign = 1.0 if leg < incoming else -1.0
            energy, x = energy + sign * external[leg, 0], x + sign * external[leg, 1]
            y, z = y + sign * external[leg, 2], z + sign * external[leg, 3]
        leg += 1
    return energy, x, y, z


@inlined
def _write_from_momentum(source: Record, lane: int, incoming: int, work: Workspace) -> None:
    """Write a MOMENTUM, a POLE or an OUTSIDE_WINDOW."""
    slots, at, mass = work.slots, source.slot + lane, abs(source.mass)
    energy, x, y, z = _momentum_of(source.legs, incoming, work.external[lane])
    if source.kind == MOMENTUM:
        _put(slots, at, energy + z, 0.0)
        _put(slots, at + SLOT, energy - z, 0.0)
        _put(slots, at + 2 * SLOT, x, -y)
        _put(slots, at + 3 * SLOT, x, y)
        return
    pole, offset = 0.0, (energy + z) * (energy - z) - x * x - y * y
    if work.has_virtuality[lane, source.legs]:
        pole, offset = work.virtuality[lane, source.legs, 0], work.virtuality[lane, source.legs, 1]
    off_shell = (pole - mass * mass) + offset
    if source.kind == POLE:
        scale = 1 / (off_shell**2 + (mass * source.width) ** 2)
        _put(slots, at, off_shell * scale, -mass * source.width * scale)
    else:
        distance = abs(off_shell) / (sqrt(max(pole + offset, 0.0)) + mass)
        _put(slots, at, 0.0 if distance < source.width else 1.0, 0.0)


@inlined
def _write_hadrons(source: Record, resonances: np.ndarray, lane: int, work: Workspace) -> None:
    total, values = work.momentum, work.scratch
    total[0], total[1], total[2], total[3] = _momentum_of(source.legs, 1, work.external[lane])
    hadronic_current(values, source.legs, resonances[source.first : source.end], total, work.external[lane])
    _to_light_cone(values, 0, 1, True)
    for mu in range(4):
        _put(work.slots, source.slot + SLOT * mu + lane, values[mu].real, values[mu].imag)


@inlined
def write_sources(sources: np.ndarray, resonances: np.ndarray, incoming: int, work: Workspace, count: int) -> None:
    for source in sources:
        for lane in range(count):
            if source.kind <= OUTGOING:
                is_beam = incoming == 2 and source.kind != OUTGOING
                _write_wavefunctions(source, lane, work.polarisation[source.legs] if is_beam else 0.0, work)
            elif source.kind == HADRONS:
                _write_hadrons(source, resonances, lane, work)
            else:
                _write_from_momentum(source, lane, incoming, work)
