"""The tables of the general hard stage, and the pool of trial points that its kernels work on.

A part is a family of subprocesses with one amplitude: either of production, or of one decay in a comma chain. Part n
has program n. Those of production come first, and a decay's come after those of every part that leads to it.
A trial visits one part of production, and one of the alternatives for each particle that its chain decays.
"""

from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import AmplitudeTables, record
from bsmgen.pdf.interpolation import PdfGrid
from bsmgen.phase_space.tables import POINT, SYSTEM, SpaceTables
from bsmgen.production.cuts import CutTables

# The rules for the scale. CORE_MT is the transverse mass of all that is not a merged jet.
FIXED_SCALE, HALF_HT, MEAN_MT, SQRT_S_HAT, CORE_MT = range(5)

# `energy` is sqrt(s), and `most_energy` the greatest partonic one. `alpha_s` is the value in the model's couplings.
# `most_state` bounds the size of a spin state while it is put together; it is 0 if no event needs one.
SETTINGS = record(
    energy="f8",
    most_energy="f8",
    rapidity="f8",
    scale="f8",
    alpha_s="f8",
    window="f8",
    production_parts="i8",
    most_visits="i8",
    most_particles="i8",
    most_state="i8",
    final_states="i8",
)

# The amplitudes of a part are gathered into rows: one for each colour and each helicity of the legs that are summed
# over, with a column for each state of the other legs, which are the parent, the chain's particles, and those whose
# cascades need their spin. `offsets` has where each row (from `first_row`) and column starts within one colour.
# `share` is a decay's probability among its alternatives. `weight` is the sum of its members' weights.
# Each colour flow has a row of `tags` for every leg, and then for every resonance.
# An `alpha_s` of 0 stands for the event's.
PART = record(
    incoming="i4",
    products="i4",
    first_product="i4",
    first_channel="i4",
    end_channel="i4",
    first_member="i4",
    end_member="i4",
    first_resonance="i4",
    end_resonance="i4",
    first_row="i4",
    first_column="i4",
    end_column="i4",
    parent_states="i4",
    tags="i4",
    tag_count="i4",
    scale_rule="i4",
    has_chain="?",
    share="f8",
    weight="f8",
    alpha_s="f8",
)

# An outgoing leg. If a chain decays it, `first_part` and `end_part` are its alternatives. `stride` is that of its
# state among the columns, or 0. With a `width` its mass follows a line shape; if `rate` is not -1, times that row of
# `rates`, which is spaced evenly over the masses `rate_low` to `rate_high`.
PRODUCT = record(
    first_part="i4",
    end_part="i4",
    states="i4",
    stride="i4",
    pid="i4",
    rate="i4",
    classes="i8",
    filter_classes="i8",
    mass="f8",
    width="f8",
    rate_low="f8",
    rate_high="f8",
)

# One subprocess of a part. `kinds` points to the kind of each leg and then of each resonance.
MEMBER = record(subprocess="i4", a="i4", b="i4", kinds="i4", mirrored="?", weight="f8")

# An s-channel particle that stands in the record when it is on shell, or always if the process line requires it.
RESONANCE = record(legs="i4", is_required="?", mass="f8", width="f8")


class PartTables(NamedTuple):
    settings: np.ndarray  # one row
    parts: np.ndarray
    cumulative: np.ndarray  # [part]: the running probability among the parts of production, or among alternatives
    bounds: np.ndarray  # [part of production]: the weight against which its points are unweighted
    products: np.ndarray
    members: np.ndarray
    kinds: np.ndarray
    resonances: np.ndarray
    tags: np.ndarray  # [row]: colour, anticolour, and whether the particle fits the flow
    offsets: np.ndarray
    rates: np.ndarray


class PointTables(NamedTuple):
    """The parts at other values of the model's parameters."""

    amplitudes: AmplitudeTables
    factors: np.ndarray  # [part]: on its square; 0 if its amplitude vanishes there
    widths: np.ndarray  # [product]


class GeneralTables(NamedTuple):
    """`filter` acts on the undecayed particles of all visits. `is_signed` allows for negative squares.

    `points` are the other model points that are evaluated, and `blend` is the matrix that gives the weights at all
    the card's points from those at the nominal one and these.
    """

    parts: PartTables
    space: SpaceTables
    cuts: CutTables
    filter: CutTables
    amplitudes: AmplitudeTables
    beams: np.ndarray
    alpha_s: np.ndarray
    pdf: PdfGrid
    is_signed: bool
    varies_scale: bool
    points: tuple[PointTables, ...]
    blend: np.ndarray


# `attempts` counts the draws that it took to pass the cuts. `factor` is all of the weight but the squared amplitude
# and the channels' density. `magnitude` is what unweighting takes for the size of `square`, which may be negative.
# A trial is accepted if its `weight`, from the magnitude, is above its `hurdle`.
TRIAL = record(
    part="i8",
    visits="i8",
    attempts="i8",
    factor="f8",
    square="f8",
    magnitude="f8",
    sign="f8",
    weight="f8",
    hurdle="f8",
    rapidity="f8",
    log_x1="f8",
    log_x2="f8",
    scale="f8",
    alpha_s="f8",
)

# One part within a trial. The visits of its chain's particles follow each other from `first_child`.
# `rows` counts its rows that are not zero, and `stride` is that of its parent while the spin state is put together.
VISIT = record(part="i8", first_child="i8", flow="i8", rows="i8", stride="i8")


class Pool(NamedTuple):
    """Trials that are worked on together. Each has a slot; its visit n has the index slot * most_visits + n."""

    trials: np.ndarray
    random: np.ndarray  # [slot, 4]
    luminosities: np.ndarray  # [slot, member]
    visits: np.ndarray
    points: np.ndarray  # [visit]
    systems: np.ndarray  # [visit, set of products]
    strides: np.ndarray  # [visit, product]: in the event's spin state


def new_pool(tables: PartTables, slots: int) -> Pool:
    parts, visits = tables.parts, slots * int(tables.settings["most_visits"][0])
    production = parts[parts["incoming"] == 2]
    return Pool(
        trials=np.zeros(slots, TRIAL),
        random=np.zeros((slots, 4), np.uint64),
        luminosities=np.zeros((slots, (production["end_member"] - production["first_member"]).max())),
        visits=np.zeros(visits, VISIT),
        points=np.zeros(visits, POINT),
        systems=np.zeros((visits, 1 << parts["products"].max()), SYSTEM),
        strides=np.zeros((visits, parts["products"].max()), np.int64),
    )
