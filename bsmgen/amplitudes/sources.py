"""The compiled inputs of a program, for a row of points: wavefunctions, momenta and poles.

Programs hold vectors by their light-cone components (see dirac.py), in which most tensors have half as many elements.
"""

from math import sqrt

import numpy as np

from bsmgen.amplitudes.external import Momenta, external_states
from bsmgen.amplitudes.hadronic import hadronic_current
from bsmgen.amplitudes.tables import COMPONENTS, HADRONS, LANES, MOMENTUM, OUTGOING, POLE, SLOT, Record, Workspace
from bsmgen.amplitudes.virtual import virtual_states
from bsmgen.compiled import inlined
from bsmgen.compiled.complex_lanes import as_complex_lanes, complex_lanes, times_i
from bsmgen.compiled.lanes import Lanes, lanes_of, load, maximum, spread, tuple_of, where
from bsmgen.compiled.views import local_complex
from bsmgen.kinematics import dot

SCRATCH_SLOTS = 48


@inlined
def _to_light_cone(values: np.ndarray, stride: int, is_lower: bool) -> None:
    """Change the basis of one Lorentz index, for `stride` vectors whose components are `stride` apart."""
    scale, turn = (0.5, -1.0) if is_lower else (1.0, 1.0)
    for i in range(stride):
        t, x, y, z = values[i], values[i + stride], values[i + 2 * stride], values[i + 3 * stride]
        iy = turn * times_i(y)
        values[i], values[i + stride] = scale * (t + z), scale * (t - z)
        values[i + 2 * stride], values[i + 3 * stride] = scale * (x - iy), scale * (x + iy)


@inlined
def _momentum_of_leg(leg: int, work: Workspace) -> Momenta:
    own = work.external[leg]
    return load(own, 0), load(own, LANES), load(own, 2 * LANES), load(own, 3 * LANES)


@inlined
def _write_wavefunctions(out: np.ndarray, source: Record, polarisation: float, work: Workspace) -> None:
    scratch, momentum = as_complex_lanes(work.scratch), _momentum_of_leg(source.legs, work)
    spin, states, is_outgoing = source.spin, source.states, source.kind == OUTGOING
    if source.is_virtual:
        virtual_states(out, spin, source.mass, is_outgoing, momentum, scratch)
    else:
        mass = sqrt(dot(momentum, momentum)) if source.width else spread(abs(source.mass))
        external_states(out, spin, source.mass, mass, is_outgoing, momentum, scratch)
    size, is_lower = COMPONENTS[spin] * states, source.is_virtual and is_outgoing
    if spin >= 3:
        _to_light_cone(out, size // 4, is_lower)
    for first_index in range(4 if spin == 5 else 0):
        _to_light_cone(out[4 * states * first_index :], states, is_lower)
    for i in range(size if polarisation else 0):
        out[i] = out[i] * sqrt(1 + polarisation * (2 * (i % states) - (states - 1)))


@inlined
def _momentum_of(legs: int, incoming: int, work: Workspace) -> Momenta:
    """The momentum that flows in through a set of legs."""
    energy = x = y = z = spread(0.0)
    leg = 1
    while legs >> leg:
        if legs >> leg & 1:
            sign, own = 1.0 if leg < incoming else -1.0, _momentum_of_leg(leg, work)
            energy, x, y, z = energy + sign * own[0], x + sign * own[1], y + sign * own[2], z + sign * own[3]
        leg += 1
    return energy, x, y, z


@inlined
def _virtuality(legs: int, momentum: Momenta, work: Workspace) -> tuple[Lanes, Lanes]:
    """p^2 as a pole and an offset: the caller's in the lanes where it has given them."""
    (energy, x, y, z), has, given = momentum, work.has_virtuality, work.virtuality[legs]
    is_given = lanes_of((has[0, legs], has[1, legs], has[2, legs], has[3, legs])) > 0
    square = (energy + z) * (energy - z) - x * x - y * y
    return where(is_given, load(given, 0), 0.0), where(is_given, load(given, LANES), square)


@inlined
def _write_from_momentum(out: np.ndarray, source: Record, incoming: int, work: Workspace) -> None:
    """Write a MOMENTUM, a POLE or an OUTSIDE_WINDOW."""
    momentum, mass = _momentum_of(source.legs, incoming, work), abs(source.mass)
    if source.kind == MOMENTUM:
        energy, x, y, z = momentum
        out[0], out[1] = complex_lanes(energy + z, 0), complex_lanes(energy - z, 0)
        out[2], out[3] = complex_lanes(x, -y), complex_lanes(x, y)
        return
    pole, offset = _virtuality(source.legs, momentum, work)
    off_shell = (pole - mass * mass) + offset
    if source.kind == POLE:
        scale = 1 / (off_shell * off_shell + (mass * source.width) ** 2)
        out[0] = complex_lanes(off_shell, -mass * source.width) * scale
    else:
        distance = abs(off_shell) / (sqrt(maximum(pole + offset, 0)) + mass)
        out[0] = complex_lanes(where(distance < source.width, 0.0, 1.0), 0)


@inlined
def _write_hadrons(source: Record, resonances: np.ndarray, work: Workspace, count: int) -> None:
    """The form factors take one point at a time."""
    current, slots = local_complex((4,)), work.slots[source.slot :]
    energy, x, y, z = _momentum_of(source.legs, 1, work)
    for lane in range(count):
        total = (tuple_of(energy)[lane], tuple_of(x)[lane], tuple_of(y)[lane], tuple_of(z)[lane])
        hadronic_current(current, source.legs, resonances[source.first : source.end], total, work.external, lane)
        for mu in range(4):
            slots[SLOT * mu + lane], slots[SLOT * mu + LANES + lane] = current[mu].real, current[mu].imag
    _to_light_cone(as_complex_lanes(slots), 1, True)


@inlined
def write_sources(sources: np.ndarray, resonances: np.ndarray, incoming: int, work: Workspace, count: int) -> None:
    for source in sources:
        out = as_complex_lanes(work.slots[source.slot :])
        if source.kind <= OUTGOING:
            is_beam = incoming == 2 and source.kind != OUTGOING
            _write_wavefunctions(out, source, work.polarisation[source.legs] if is_beam else 0.0, work)
        elif source.kind == HADRONS:
            _write_hadrons(source, resonances, work, count)
        else:
            _write_from_momentum(out, source, incoming, work)
