"""What kernels call to evaluate amplitudes: load up to LANES points, evaluate the row, and read each lane's results.

A point's results do not depend on its lane or on its neighbours. They stay until the next row is evaluated.
"""

import numpy as np

from bsmgen.amplitudes.tables import LANES, SLOT, AmplitudeTables, Workspace
from bsmgen.compiled import inlined, routine
from bsmgen.compiled.addresses import call_at


@inlined
def norm2(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@routine
def load_point(work: Workspace, lane: int, external: np.ndarray, legs: int, incoming: int, strong_ratio: float) -> None:
    """Put the physical momenta `external[leg]` in a lane. `strong_ratio` is g_s over its value in the couplings."""
    for leg in range(legs):
        for mu in range(4):
            work.external[leg, mu, lane] = external[leg, mu]
    for some_legs in range(1 << legs):
        work.has_virtuality[lane, some_legs] = False
    work.strong_ratios[lane] = strong_ratio


@inlined
def set_virtuality(work: Workspace, lane: int, legs: int, pole: float, offset: float) -> None:
    """Give p^2 of a set of legs without leg 0 as `pole` + `offset`, which resolves a peak however narrow it is."""
    work.has_virtuality[lane, legs] = True
    work.virtuality[legs, 0, lane], work.virtuality[legs, 1, lane] = pole, offset


@inlined
def evaluate_row(tables: AmplitudeTables, index: int, work: Workspace, count: int) -> None:
    """Evaluate program `index` in the first `count` lanes, and leave the sums of squares in `work.squares`."""
    call_at(work.routines[0], (tables, np.int64(index), work, np.int64(count)))


@inlined
def _in_lane(slots: np.ndarray, slot: int, lane: int) -> complex:
    return complex(slots[slot + lane], slots[slot + LANES + lane])


@routine
def copy_amplitudes(tables: AmplitudeTables, index: int, work: Workspace, lane: int, out: np.ndarray) -> None:
    """Write a lane's amplitudes to `out`, as [rank, helicities] flattened, with the helicity of leg 0 slowest."""
    program = tables.programs[index]
    for i in range(program.ranks * program.helicities):
        out[i] = 0
    for n in range(program.live):
        helicity = tables.outputs[program.first_output + n * (1 + program.colours)]
        for rank in range(program.ranks):
            slot = SLOT * (n * program.ranks + rank)
            out[rank * program.helicities + helicity] = _in_lane(work.amplitudes, slot, lane)


@routine
def flow_weights(tables: AmplitudeTables, index: int, work: Workspace, lane: int, out: np.ndarray) -> None:
    """Write the squared amplitude of each colour flow in a lane to `out`."""
    program = tables.programs[index]
    for flow in range(program.flows):
        combination = tables.combinations[program.first_combination + program.ranks + flow]
        total = 0.0 if program.colours else 1.0
        for n in range(program.live):
            colours_at, amplitude = program.first_output + n * (1 + program.colours) + 1, 0j
            for w in range(combination.first, combination.end):
                weight = tables.weights[w]
                factor = complex(weight.value, 0.0) if w < combination.middle else complex(0.0, weight.value)
                amplitude += factor * _in_lane(work.slots, tables.outputs[colours_at + weight.colour], lane)
            total += norm2(amplitude)
        out[flow] = total
