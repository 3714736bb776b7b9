"""The flat tables that describe amplitudes to the kernels, and the memory in which the kernels evaluate them.

A set of legs is a bit mask. A current is the sum of all subdiagrams with the same legs, particle and colour, for
every helicity of those legs; its values are laid out as [component, helicities].
"""

from typing import Any, NamedTuple

import numpy as np

MAX_LEGS = 10
LANES = 4  # the points that are evaluated side by side
COMPONENTS = (0, 1, 4, 4, 16, 16)  # by 2S + 1
MOMENTUM_BITS = 4

# What a current is made from.
INCOMING, OUTGOING, HADRONS, PROPAGATED, AMPUTATED = range(5)


Record = Any  # one element of a record array


def record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


# `factors` is a 1 followed by MOMENTUM_BITS bits for each momentum component: 4 * leg + mu, the output leg first.
MONOMIAL = record(value="c16", factors="i8")

# One element of a vertex: the component of the output and of each input, and its range of monomials. Entries
# with the same inputs are adjacent; `alike` counts them from this one on.
ENTRY = record(out="u1", a="u1", b="u1", c="u1", alike="u1", first="i4", end="i4")

# One term of a vertex applied to the currents a, b and (unless -1) c. `order` points into `helicity_orders`, which
# maps their helicities to those of the output; it is -1 if those of a and b are in order already.
STEP = record(
    coupling="c16", strong_power="i4", a="i4", b="i4", c="i4", first="i4", end="i4", monomials="i4", order="i4"
)

# `first` and `end` are a range of steps, or of resonances for HADRONS. An external leg with a width is taken at the
# invariant mass of its momentum.
# For a leg, `first` is -2 if it is virtual. If it is negative, `end` has a bit for each state that is left out.
# The `width` of the last amputated current is the number of ranks that count with a minus sign.
CURRENT = record(
    kind="i4", legs="i4", spin="i4", helicities="i4", offset="i4", first="i4", end="i4", mass="f8", width="f8"
)

# A resonance in the form factor of a hadronic current; an `axial` one is the a1, which holds all three hadrons.
RESONANCE = record(mass="f8", width="f8", weight="f8", axial="?")

# One amplitude. Its first currents are its legs, and its last are its `colours` amputated currents. `mixing` points
# to a matrix with a column per colour: `ranks` rows that make the colour sum diagonal, then a row per flow.
# With no colours it is a constant, for decays by phase space.
PROGRAM = record(
    legs="i4",
    incoming="i4",
    helicities="i4",
    first="i4",
    end="i4",
    colours="i4",
    ranks="i4",
    flows="i4",
    mixing="i4",
    values="i4",
)


class AmplitudeTables(NamedTuple):
    programs: np.ndarray
    currents: np.ndarray
    steps: np.ndarray
    entries: np.ndarray
    monomials: np.ndarray
    helicity_orders: np.ndarray
    resonances: np.ndarray
    mixing: np.ndarray


class Workspace(NamedTuple):
    """The input, the scratch memory and the result of one evaluation."""

    external: np.ndarray  # [leg, 4]: the physical momenta
    momenta: np.ndarray  # [set of legs, 4]: the momentum flowing into the diagram through them
    # [set of legs, 2]: p^2 as a reference plus an offset, which resolves a peak far narrower than the rounding of p^2
    virtuality: np.ndarray
    vertex_momenta: np.ndarray
    values: np.ndarray
    nonzero: np.ndarray  # [current]: a bit for each component that is not zero
    products: np.ndarray
    scratch: np.ndarray
    partial: np.ndarray  # [colour, helicities]
    amplitudes: np.ndarray  # [rank, helicities], the helicity of leg 0 varying slowest
    polarisation: np.ndarray
    lane_external: np.ndarray
    lane_momenta: np.ndarray
    lane_virtuality: np.ndarray
    strong_ratios: np.ndarray
    lane_partial: np.ndarray
    lane_amplitudes: np.ndarray
    squares: np.ndarray  # [lane]


def workspace(tables: AmplitudeTables, polarisation: tuple[float, float] = (0.0, 0.0)) -> Workspace:
    programs = tables.programs
    results = (programs["colours"] * programs["helicities"]).max(initial=1)
    sets = 1 << programs["legs"].max(initial=1)
    return Workspace(
        external=np.zeros((MAX_LEGS, 4)),
        momenta=np.zeros((sets, 4)),
        virtuality=np.zeros((sets, 2)),
        vertex_momenta=np.zeros(16),
        values=np.zeros(programs["values"].max(initial=1), complex),
        nonzero=np.zeros((programs["end"] - programs["first"]).max(initial=1), np.int64),
        products=np.zeros(results, complex),
        scratch=np.zeros(48, complex),
        partial=np.zeros(results, complex),
        amplitudes=np.zeros(results, complex),
        polarisation=np.array(polarisation, float),
        lane_external=np.zeros((LANES, MAX_LEGS, 4)),
        lane_momenta=np.zeros((LANES, sets, 4)),
        lane_virtuality=np.zeros((LANES, sets, 2)),
        strong_ratios=np.zeros(LANES),
        lane_partial=np.zeros((LANES, results), complex),
        lane_amplitudes=np.zeros((LANES, results), complex),
        squares=np.zeros(LANES),
    )
