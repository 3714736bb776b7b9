"""The compiled interpreter that evaluates an amplitude for all helicities and colours.

It is the recursion of Berends and Giele: currents are built from ever larger sets of legs, and the last ones are
closed with the wavefunction of leg 0.
"""

from math import copysign, sqrt

import numpy as np

from bsmgen.amplitudes.external import external_states
from bsmgen.amplitudes.hadronic import hadronic_current
from bsmgen.amplitudes.propagators import propagate
from bsmgen.amplitudes.tables import (
    AMPUTATED,
    COMPONENTS,
    HADRONS,
    MOMENTUM_BITS,
    OUTGOING,
    AmplitudeTables,
    Record,
    Workspace,
)
from bsmgen.amplitudes.vector_math import scale_row
from bsmgen.amplitudes.virtual import virtual_states
from bsmgen.compiled import inlined, kernel, routine
from bsmgen.compiled.views import as_views
from bsmgen.kinematics import dot


@inlined
def norm2(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@routine
def link_momenta(external: np.ndarray, legs: int, incoming: int, momenta: np.ndarray, virtuality: np.ndarray) -> None:
    """Fill in the momentum and p^2 of every set of the legs from 1 on."""
    for leg in range(1, legs):
        sign = 1.0 if leg < incoming else -1.0
        for earlier in range(0, 1 << leg, 2):
            joined = earlier | 1 << leg
            for mu in range(4):
                momenta[joined, mu] = momenta[earlier, mu] + sign * external[leg, mu]
            virtuality[joined, 0] = 0.0
            virtuality[joined, 1] = dot(momenta[joined], momenta[joined])


@inlined
def _polynomial(monomials: np.ndarray, first: int, end: int, vertex_momenta: np.ndarray) -> complex:
    if monomials[first].factors == 1 and end == first + 1:
        return monomials[first].value
    real = imaginary = 0.0
    for m in range(first, end):
        monomial = monomials[m]
        factors, product = monomial.factors, 1.0
        while factors > 1:
            product *= vertex_momenta[factors & 15]
            factors >>= MOMENTUM_BITS
        real += monomial.value.real * product
        imaginary += monomial.value.imag * product
    return complex(real, imaginary)


@inlined
def _multiply_inputs(
    work: Workspace, orders: np.ndarray, step: Record, entry: Record, a: Record, b: Record, c: Record
) -> None:
    """The product of the inputs' components that `entry` names, by helicity of the output, into `work.products`."""
    values, products, order = work.values, work.products, step.order
    count_a, count_b, count_c = a.helicities, b.helicities, c.helicities if step.c >= 0 else 0
    at_a, at_b, at_c = a.offset + entry.a * count_a, b.offset + entry.b * count_b, c.offset + entry.c * count_c
    if step.order < 0:
        for i in range(count_a):
            scale_row(products, i * count_b, values[at_a + i], values, at_b, False, count_b)
        return
    for i in range(at_a, at_a + count_a):
        for j in range(at_b, at_b + count_b):
            product = values[i] * values[j]
            if count_c == 0:
                products[orders[order]] = product
                order += 1
            for k in range(at_c, at_c + count_c):
                products[orders[order]] = product * values[k]
                order += 1


@inlined
def _apply_step(
    tables: AmplitudeTables, work: Workspace, base: int, step: Record, out: Record, wanted: int, coupling: complex
) -> None:
    """Add one term of a vertex to the current `out`. Components that are zero or not `wanted` are passed over."""
    a, b, c = tables.currents[base + step.a], tables.currents[base + step.b], tables.currents[base + max(step.c, 0)]
    in_a, in_b, in_c = work.nonzero[step.a], work.nonzero[step.b], work.nonzero[step.c] if step.c >= 0 else 1
    for mu in range(4):
        work.vertex_momenta[mu] = -work.momenta[out.legs, mu]
        work.vertex_momenta[4 + mu] = work.momenta[a.legs, mu]
        work.vertex_momenta[8 + mu] = work.momenta[b.legs, mu]
        work.vertex_momenta[12 + mu] = work.momenta[c.legs, mu]
    helicities, offset, monomials = out.helicities, out.offset, step.monomials
    multiplied, e = -1, step.first
    while e < step.end:
        entry = tables.entries[e]
        is_present = (in_a >> entry.a) & (in_b >> entry.b) & (in_c >> entry.c) & 1
        e += 1 if is_present else entry.alike
        if not is_present & (wanted >> entry.out):
            continue
        element = _polynomial(tables.monomials, monomials + entry.first, monomials + entry.end, work.vertex_momenta)
        if element == 0:
            continue
        if multiplied != e + entry.alike:
            multiplied = e + entry.alike
            _multiply_inputs(work, tables.helicity_orders, step, entry, a, b, c)
        scale_row(work.values, offset + entry.out * helicities, coupling * element, work.products, 0, True, helicities)


@inlined
def _nonzero_components(values: np.ndarray, current: Record) -> int:
    bits = 0
    for component in range(COMPONENTS[current.spin]):
        start = current.offset + component * current.helicities
        for i in range(start, start + current.helicities):
            if values[i] != 0:
                bits |= 1 << component
                break
    return bits


@inlined
def _close(work: Workspace, root: Record, current: Record, at: int) -> None:
    """Contract an amputated current with the wavefunctions of leg 0, into `work.partial[at:]`."""
    values, count = work.values, current.helicities
    for state in range(root.helicities):
        for component in range(COMPONENTS[root.spin]):
            wave = values[root.offset + component * root.helicities + state]
            scale_row(
                work.partial, at + state * count, wave, values, current.offset + component * count, component > 0, count
            )


@routine
def evaluate(tables: AmplitudeTables, index: int, work: Workspace, strong_ratio: float) -> float:
    """Fill `work.amplitudes` for program `index`, and return the sum of their squares.

    The momenta must have been linked. `strong_ratio` is g_s over the value at which the couplings are given.
    """
    program = tables.programs[index]
    if program.colours == 0:
        return 1.0
    values, base = work.values, program.first
    for n in range(program.end - base):
        current = tables.currents[base + n]
        if current.kind <= OUTGOING:
            outgoing, momentum = current.kind == OUTGOING, work.external[n]
            mass = copysign(sqrt(dot(momentum, momentum)), current.mass) if current.width else current.mass
            spin, states = current.spin, current.helicities
            if current.first != -2:
                external_states(values, current.offset, spin, mass, outgoing, momentum, work.scratch)
            else:
                virtual_states(values, current.offset, spin, mass, outgoing, momentum, work.scratch)
                if outgoing:
                    p = (-momentum[0], -momentum[1], -momentum[2], -momentum[3])
                    propagate(values, current.offset, states, spin, mass, p, 1j, work.scratch)
            left_out = current.end if current.first < 0 else 0
            polarisation = work.polarisation[n] if program.incoming == 2 and not outgoing else 0.0
            for state in range(states if left_out or polarisation else 0):
                factor = 0.0 if left_out >> state & 1 else sqrt(1 + polarisation * (2 * state - states + 1))
                for component in range(COMPONENTS[spin]):
                    values[current.offset + component * states + state] *= factor
        elif current.kind == HADRONS:
            resonances = tables.resonances[current.first : current.end]
            hadronic_current(values, current.offset, current.legs, resonances, work.momenta)
        else:
            for i in range(current.offset, current.offset + COMPONENTS[current.spin] * current.helicities):
                values[i] = 0
            wanted = work.nonzero[0] if current.kind == AMPUTATED else -1
            for s in range(current.first, current.end):
                step, running = tables.steps[s], 1.0
                for _ in range(abs(step.strong_power)):
                    running *= strong_ratio if step.strong_power > 0 else 1 / strong_ratio
                _apply_step(tables, work, base, step, current, wanted, step.coupling * running)
        if current.kind == AMPUTATED:
            colour = base + n - (program.end - program.colours)
            _close(work, tables.currents[base], current, colour * program.helicities)
            continue
        if current.kind > OUTGOING:
            legs, mass = current.legs, current.mass
            off_shell = (work.virtuality[legs, 0] - mass * mass) + work.virtuality[legs, 1]
            p = (work.momenta[legs, 0], work.momenta[legs, 1], work.momenta[legs, 2], work.momenta[legs, 3])
            denominator = complex(off_shell, abs(mass) * current.width)
            propagate(values, current.offset, current.helicities, current.spin, mass, p, denominator, work.scratch)
        work.nonzero[n] = _nonzero_components(values, current)
    total, count = 0.0, program.helicities
    for rank in range(program.ranks):
        for colour in range(program.colours):
            weight = tables.mixing[program.mixing + rank * program.colours + colour]
            scale_row(work.amplitudes, rank * count, weight, work.partial, colour * count, colour > 0, count)
    for i in range(program.ranks * count):
        total += norm2(work.amplitudes[i]) * (
            1 if i < (program.ranks - tables.currents[program.end - 1].width) * count else -1
        )
    return total


@inlined
def flow_weight(mixing: np.ndarray, program: Record, flow: int, partial: np.ndarray, helicity: int) -> float:
    """The squared amplitude of one colour flow, after `evaluate`."""
    total, row = 0j, program.mixing + (program.ranks + flow) * program.colours
    for colour in range(program.colours):
        total += mixing[row + colour] * partial[colour * program.helicities + helicity]
    return norm2(total)


@routine
def load_point(work: Workspace, lane: int, external: np.ndarray, legs: int, incoming: int, strong_ratio: float) -> None:
    """Put the physical momenta `external[leg]` in a lane. `strong_ratio` is g_s over its value in the couplings."""
    for leg in range(legs):
        for mu in range(4):
            work.lane_external[lane, leg, mu] = external[leg, mu]
    link_momenta(work.lane_external[lane], legs, incoming, work.lane_momenta[lane], work.lane_virtuality[lane])
    work.strong_ratios[lane] = strong_ratio


@inlined
def set_virtuality(work: Workspace, lane: int, legs: int, pole: float, offset: float) -> None:
    """Give p^2 of a set of legs without leg 0 as `pole` + `offset`, which resolves a peak however narrow it is."""
    work.lane_virtuality[lane, legs, 0], work.lane_virtuality[lane, legs, 1] = pole, offset


@routine
def evaluate_row(tables: AmplitudeTables, index: int, work: Workspace, count: int) -> None:
    """Evaluate program `index` in the first `count` lanes, and leave the sums of squares in `work.squares`."""
    for lane in range(count):
        own = Workspace(
            work.lane_external[lane],
            work.lane_momenta[lane],
            work.lane_virtuality[lane],
            work.vertex_momenta,
            work.values,
            work.nonzero,
            work.products,
            work.scratch,
            work.lane_partial[lane],
            work.lane_amplitudes[lane],
            work.polarisation,
            work.lane_external,
            work.lane_momenta,
            work.lane_virtuality,
            work.strong_ratios,
            work.lane_partial,
            work.lane_amplitudes,
            work.squares,
        )
        work.squares[lane] = evaluate(tables, index, own, work.strong_ratios[lane])


@routine
def copy_amplitudes(tables: AmplitudeTables, index: int, work: Workspace, lane: int, out: np.ndarray) -> None:
    """Write a lane's amplitudes to `out`, as [rank, helicities] flattened, with the helicity of leg 0 slowest."""
    program = tables.programs[index]
    for i in range(program.ranks * program.helicities):
        out[i] = work.lane_amplitudes[lane, i]


@routine
def flow_weights(tables: AmplitudeTables, index: int, work: Workspace, lane: int, out: np.ndarray) -> None:
    """Write the squared amplitude of each colour flow in a lane to `out`."""
    program = tables.programs[index]
    for flow in range(program.flows):
        out[flow] = 0.0 if program.colours else 1.0
        for helicity in range(program.helicities):
            out[flow] += flow_weight(tables.mixing, program, flow, work.lane_partial[lane], helicity)


@kernel
def evaluate_points(
    tables: AmplitudeTables, work: Workspace, programs: np.ndarray, momenta: np.ndarray, out: np.ndarray
) -> None:
    """Write the amplitudes of `programs[n]` at `momenta[n, leg]` to `out[n]`, as [rank, helicities] flattened."""
    tables, work, momenta, out = as_views((tables, work, momenta, out))
    for n in range(len(programs)):
        program = tables.programs[programs[n]]
        load_point(work, 0, momenta[n], program.legs, program.incoming, 1.0)
        evaluate_row(tables, programs[n], work, 1)
        copy_amplitudes(tables, programs[n], work, 0, out[n])
