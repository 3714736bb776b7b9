"""The flat tables that describe amplitudes to the interpreter, and the memory in which it evaluates them.

A program is a list of sums of products of complex numbers. Each number has a slot in the workspace, with room for a
row of LANES points: their real parts, then their imaginary parts. A slot is named by the index at which it begins.
A set of legs is a bit mask.
"""

from typing import Any, NamedTuple

import numpy as np

from bsmgen.compiled.lanes import LANES

MAX_LEGS = 10
COMPONENTS = (0, 1, 4, 4, 16, 16)  # by 2S + 1
SLOT = 2 * LANES
ZERO_SLOT = 0  # always holds zero

Record = Any  # one element of a record array


def record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


# What a source computes from the momenta of a point:
INCOMING, OUTGOING = 0, 1  # the wavefunctions [component, state] of a leg
HADRONS = 2  # the hadronic current of a set of legs
MOMENTUM = 3  # the momentum that flows in through a set of legs
POLE = 4  # 1 / (p^2 - mass^2 + i mass width)
OUTSIDE_WINDOW = 5  # 0 if the invariant mass is within `width` of `mass`, and else 1

# `legs` is the number of a leg for its wavefunctions, and otherwise a set. A leg with a width is taken at the
# invariant mass of its momentum. `first` and `end` are a range of resonances.
SOURCE = record(
    kind="i4", legs="i4", slot="i4", spin="i4", states="i4", is_virtual="?", first="i4", end="i4", mass="f8", width="f8"
)

# A resonance in the form factor of a hadronic current; an `axial` one is the a1, which holds all three hadrons.
RESONANCE = record(mass="f8", width="f8", weight="f8", axial="?")

# A number that runs with this power of the strong coupling.
CONSTANT = record(value="c16", strong_power="i4")

# `count` results for consecutive slots. Each is a sum of `terms` products, whose factors are the next pairs of slots
# in `operands`. If `function` is not SUM, each is instead that function of one pair (see form_factors.py).
RUN = record(slot="i4", count="i4", terms="i4", function="i4")
SUM = 0

# A combination of the colours' amplitudes: the sum of the weights from `first` to `middle`, plus i times the sum of
# those from `middle` to `end`.
COMBINATION = record(first="i4", middle="i4", end="i4")
WEIGHT = record(value="f8", colour="i4")

# One amplitude; with no colours it is a constant, for decays by phase space. Of all its `helicities`, `live` ones can
# differ from zero. For each of those, `outputs` holds its number and then the slot of each colour. Its combinations are
# `ranks` that make the colour sum diagonal, the last `negative_ranks` of them with a minus sign, and one for each flow.
PROGRAM = record(
    legs="i4",
    incoming="i4",
    helicities="i4",
    live="i4",
    colours="i4",
    ranks="i4",
    negative_ranks="i4",
    flows="i4",
    first_source="i4",
    end_source="i4",
    first_constant="i4",
    end_constant="i4",
    first_run="i4",
    end_run="i4",
    first_operand="i8",
    first_output="i4",
    first_combination="i4",
    constant_slot="i4",
    end_slot="i4",
)


class AmplitudeTables(NamedTuple):
    programs: np.ndarray
    sources: np.ndarray
    resonances: np.ndarray
    constants: np.ndarray
    runs: np.ndarray
    operands: np.ndarray
    outputs: np.ndarray
    combinations: np.ndarray
    weights: np.ndarray


class Workspace(NamedTuple):
    """The input, the scratch memory and the results of a row of points. Callers read only `squares`."""

    routines: np.ndarray  # the addresses of the interpreter and of the functions in form factors
    polarisation: np.ndarray  # [beam]
    external: np.ndarray  # [leg, 4, lane]: the physical momenta
    strong_ratios: np.ndarray  # [lane]
    has_virtuality: np.ndarray  # [lane, set of legs]
    virtuality: np.ndarray  # [set of legs, 2, lane]: p^2 as a pole and an offset, where the caller has given it
    scratch: np.ndarray
    slots: np.ndarray
    amplitudes: np.ndarray  # a slot for each [live helicity, rank]
    squares: np.ndarray  # [lane]: the sum over helicities and colours
