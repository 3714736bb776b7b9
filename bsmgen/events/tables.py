"""The flat tables that the cascades walk, and the memory that they work in."""

from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.ragged import starts_of
from bsmgen.amplitudes.tables import LANES, MAX_LEGS, AmplitudeTables, record
from bsmgen.phase_space.decay_trees import ChannelTables
from bsmgen.production.collisions import Collisions
from bsmgen.production.cuts import CANDIDATE, CutTables
from bsmgen.sampling.grid import Regions

MAX_STATES = 5
MAX_TRIALS = 100_000_000  # of any rejection loop; far beyond the least efficient real case
CELLS = 24  # of a line shape, half of them on either side of the pole; a multiple of LANES

_DECAY_TRIALS = 4  # points of a many-body decay that are evaluated together

# The first species are the production's kinds of particle. `first` and `end` are a range of options, empty if it is
# final. `width` is 0 if it keeps its pole mass, and `least` is the lower end of its window.
# `shows_helicity` marks an undecayed tau, whose helicity goes into the record. The spin of a particle that decays or
# shows its helicity `is_analysed`, unless the run has no spin correlations.
SPECIES = record(
    pid="i4",
    states="i4",
    first="i4",
    end="i4",
    shows_helicity="?",
    is_analysed="?",
    mass="f8",
    width="f8",
    least="f8",
    ctau="f8",
)

# One particle that a decay adds to the record: a product, with its leg, or a virtual particle, with leg 0.
# `parent` is the row of the virtual particle that it comes from, or -1. `rates` is the row of CascadeTables.rates that
# says how the decay depends on this product's mass.
ROW = record(legs="i4", leg="i4", species="i4", parent="i4", rates="i4")

# How a channel goes into the record. Each of its flows has `tags` for the parent and then for the rows.
# `threshold` is the least mass of the parent, and `rates` says how the decay depends on that mass.
LAYOUT = record(first="i4", end="i4", tags="i4", tag_count="i4", rates="i4", threshold="f8")

# The most decays along one chain, and the most particles in an event.
EXTENT = record(depth="i8", size="i8")

BEAM_PARTICLE = record(pid="i4", is_elementary="?", radiates="?", e="f8", pz="f8", mass="f8")


class CascadeTables(NamedTuple):
    extent: np.ndarray  # one row
    beams: np.ndarray
    cuts: CutTables  # of the hard process, which must still pass them once its masses are drawn
    species: np.ndarray
    nodes: np.ndarray  # [species, CELLS + 1]: the offsets at the ends of the cells of its line shape
    rates: np.ndarray  # [row, CELLS + 1]: a factor at each of those nodes; row 0 is flat
    options: np.ndarray  # the channel of each option
    cumulative: np.ndarray  # the running probability of each option within its species
    layouts: np.ndarray  # by channel
    rows: np.ndarray
    tags: np.ndarray  # [row, colour or anticolour]
    amplitudes: AmplitudeTables
    channels: ChannelTables
    regions: Regions


# A collision or decay whose products are being decayed, `leg` being the one at hand. Its tensor is [states, pending]:
# the states of the parent, and those of the analysed products that have yet to finish. It `is_awaited` if the
# spin of a particle that decays later depends on how it ends.
LEVEL = record(states="i8", pending="i8", leg="i8", end_leg="i8", is_awaited="?")

# A product of a level, with its momentum in the level's frame and its place in the batch. `channel` is -1 if it does
# not decay. `states` is 1 unless its spin is analysed, and `stride` is that of its helicity in the level's amplitudes.
# `least` is the lowest mass that it may take; `low` and `high` are the limits of its offset.
PRODUCT = record(
    pid="i8",
    species="i8",
    channel="i8",
    particle="i8",
    states="i8",
    stride="i8",
    rates="i8",
    has_line_shape="?",
    least="f8",
    low="f8",
    high="f8",
    mass="f8",
    e="f8",
    px="f8",
    py="f8",
    pz="f8",
)

# The current event's first particle, the particles so far, and the event's accepted points that were above their
# bounds: how many, and the sum of weight / bound - 1.
PROGRESS = record(first="i8", size="i8", next_tag="i8", overweights="i8", excess="f8")


class Stack(NamedTuple):
    progress: np.ndarray  # one row
    levels: np.ndarray
    products: np.ndarray  # [level, leg]; in a decay, leg 0 stands for the parent
    frames: np.ndarray  # [level]: as frames.py describes
    states: np.ndarray  # [level]: the parent's spin state
    tensors: np.ndarray  # [level]
    # The amplitudes of each channel start at `starts[channel]`. The same places of `chances` have their running share
    # of the rate, followed by that of the colour flows. Those of a two-body decay are constant, and are kept.
    starts: np.ndarray
    is_kept: np.ndarray
    amplitudes: np.ndarray
    chances: np.ndarray
    # Scratch memory.
    vector: np.ndarray
    joint: np.ndarray
    places: np.ndarray
    cells: np.ndarray  # [product, ceilings or areas, CELLS]
    weights: np.ndarray  # [trial point of a decay]
    siblings: np.ndarray
    rests: np.ndarray  # [particle of the collision]: its rest frame, seen from that of the collision
    candidates: np.ndarray


def new_stack(tables: CascadeTables, collisions: Collisions) -> Stack:
    """Room for the cascades of collisions of this shape."""
    depth, legs = int(tables.extent["depth"][0]) + 2, max(MAX_LEGS, collisions.particles.shape[1])
    channels = tables.channels.channels
    programs = tables.amplitudes.programs[channels["program"]]
    sizes = np.maximum(programs["ranks"] * programs["helicities"], 1).astype(np.int64) + programs["flows"]
    kept_sizes = np.where(channels["products"] == 2, sizes, 0)
    room = kept_sizes.sum() + sizes.max(initial=0)
    largest_tensor = max(programs["helicities"].max(initial=1), collisions.states.shape[1])
    return Stack(
        progress=np.zeros(1, PROGRESS),
        levels=np.zeros(depth, LEVEL),
        products=np.zeros((depth, legs), PRODUCT),
        frames=np.zeros((depth, 4, 4)),
        states=np.ones((depth, MAX_STATES), complex),
        tensors=np.zeros((depth, largest_tensor), complex),
        starts=np.where(kept_sizes, starts_of(kept_sizes), kept_sizes.sum()),
        is_kept=np.zeros(len(channels), bool),
        amplitudes=np.zeros(room, complex),
        chances=np.zeros(room),
        vector=np.zeros(MAX_STATES, complex),
        joint=np.zeros(largest_tensor, complex),
        places=np.zeros(largest_tensor, np.int64),
        cells=np.zeros((legs, 2, CELLS)),
        weights=np.zeros(min(_DECAY_TRIALS, LANES)),
        siblings=np.zeros(legs, PRODUCT),
        rests=np.zeros((legs, 4, 4)),
        candidates=np.zeros(legs, CANDIDATE),
    )
