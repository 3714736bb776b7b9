"""The flat tables that the event loop walks, and the memory that it works in."""

from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import MAX_LEGS, AmplitudeTables, record
from bsmgen.decays.phase_space import ChannelTables
from bsmgen.production.tables import COLLISION, ScatteringTables
from bsmgen.sampling.grid import Regions

MAX_STATES = 5

# `width` is 0 if the particle keeps its pole mass. `first` and `end` are its range of options, empty if it is final.
# `shows_helicity` marks an undecayed tau, whose helicity goes into the record.
SPECIES = record(
    pid="i4", states="i4", status="i4", first="i4", end="i4", shows_helicity="?", mass="f8", width="f8", ctau="f8"
)

# One particle that a process adds to the record: a product, with its leg, or a virtual particle, with leg 0.
# `parent` is the row of the virtual particle that it comes from, or -1.
ROW = record(legs="i4", leg="i4", species="i4", parent="i4")

# How a program goes into the record. Each of its flows has `tags` for the incoming legs and then for the rows.
# `stored` is where the constant amplitudes of a two-body decay are kept, or -1.
# `threshold` is the least mass of the parent.
LAYOUT = record(first="i4", end="i4", tags="i4", tag_count="i4", stored="i4", threshold="f8")

# `window` is the half-width of a line shape in widths. `depth` and `size` bound an event's chains and particles.
SETTINGS = record(
    window="f8", spin_correlations="?", varies_scale="?", stored="i8", largest_amplitude="i8", depth="i8", size="i8"
)

BEAM_PARTICLE = record(pid="i4", is_elementary="?", e="f8", pz="f8", mass="f8")


class CascadeTables(NamedTuple):
    settings: np.ndarray  # one row
    beams: np.ndarray
    species: np.ndarray
    options: np.ndarray  # the channel of each option
    cumulative: np.ndarray  # the running probability of each option within its species
    layouts: np.ndarray  # by program
    rows: np.ndarray
    tags: np.ndarray  # [row, colour or anticolour]


class EventTables(NamedTuple):
    """All that the events of a run depend on, besides the seed. The hard processes are the first programs."""

    amplitudes: AmplitudeTables
    scattering: ScatteringTables
    scattering_regions: Regions
    envelopes: np.ndarray
    channels: ChannelTables
    channel_regions: Regions
    cascade: CascadeTables


# A scattering or decay whose products are being decayed. Its amplitudes, at `bare` in the stack's tensors, are
# [spectators, states of the parent, states of each product]; `dressed` has the decay matrices found so far applied.
# `last_spinning` is the last leg that needs a density matrix; `needed` says that an outer level needs the decay matrix.
LEVEL = record(
    bare="i8",
    dressed="i8",
    spectators="i8",
    states="i8",
    product_states="i8",
    first_leg="i8",
    end_leg="i8",
    leg="i8",
    last_spinning="i8",
    needed="?",
)

# A product of a level, with its momentum in the level's frame and its place in the batch.
PRODUCT = record(
    species="i8",
    channel="i8",
    particle="i8",
    has_line_shape="?",
    least="f8",
    mass="f8",
    e="f8",
    px="f8",
    py="f8",
    pz="f8",
)

PROGRESS = record(first="i8", size="i8", next_tag="i8", overweights="i8")


class Stack(NamedTuple):
    progress: np.ndarray  # one row: the current event's first particle, the particles so far, and counters
    collision: np.ndarray  # one row
    levels: np.ndarray
    products: np.ndarray  # [level, leg]
    frames: np.ndarray  # [level]: the Lorentz transformation to the laboratory
    densities: np.ndarray  # [level]: the parent's density matrix in that frame
    rotations: np.ndarray  # [level]: the Wigner matrix from the parent's helicity frame to that frame
    matrices: np.ndarray  # scratch
    tensors: np.ndarray  # the stored amplitudes, then two for each level
    is_stored: np.ndarray  # [program]


def new_stack(tables: CascadeTables) -> Stack:
    settings = tables.settings[0]
    depth, square = int(settings["depth"]) + 2, (MAX_STATES, MAX_STATES)
    return Stack(
        progress=np.zeros(1, PROGRESS),
        collision=np.zeros(1, COLLISION),
        levels=np.zeros(depth, LEVEL),
        products=np.zeros((depth, MAX_LEGS), PRODUCT),
        frames=np.zeros((depth, 4, 4)),
        densities=np.zeros((depth, *square), complex),
        rotations=np.zeros((depth, *square), complex),
        matrices=np.zeros((3, *square), complex),
        tensors=np.zeros(settings["stored"] + 2 * depth * settings["largest_amplitude"], complex),
        is_stored=np.zeros(len(tables.layouts), bool),
    )
