"""The tables that describe phase space to the kernels.

A set of products is a bit mask, with bit n for product n. A channel is one way to make a point from numbers between 0
and 1, suited to the peaks of some diagrams. It first draws the masses of some sets. In a hadron collision it may then
place some sets by their transverse momenta. Last, it splits sets in two until only single products are left.
"""

from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import record
from bsmgen.sampling.knots import Knots

MAX_PRODUCTS = 6
MAX_AXES = 4 * MAX_PRODUCTS

# The mass of a set, by the map `kind` of sampling/maps.py around the mass squared `pole`. Besides `least` and `most`,
# it lies above the sum of the earlier steps in `below`, and under the step `above` (the whole energy if that is -1)
# less the sum of those in `beside`. `below` and `beside` have a bit for each step of the channel. If `reach` is not 0,
# the mass also lies within that of the pole's.
MASS_STEP = record(
    legs="i4", kind="i4", below="i4", beside="i4", above="i4", pole="f8", shape="f8", least="f8", most="f8", reach="f8"
)

# A set placed by pT, azimuth and rapidity. pT^2 + `softening` is drawn evenly in its logarithm.
TRANSVERSE_STEP = record(legs="i8", pt_min="f8", softening="f8")

# A set is split into `first` and `second`. With `is_exchange`, `first` is emitted at the end of a t channel from the
# first beam, which has already emitted the set `other`, and 1 / (`pole` - t) is flattened. Otherwise the split is
# isotropic, with its polar axis along the set `other`, or along the point's own axis if that is empty.
SPLIT = record(first="i4", second="i4", other="i4", is_exchange="?", pole="f8")

# `whole` is the set of all products. If there are transverse steps, `recoil` is the set that balances them. A
# collision has the masses of the particles that collide, and a last axis that the beams may use. `propagators` has a
# bit for each set that is a line of the channel's diagrams. `share` is its probability among its process' channels.
CHANNEL = record(
    whole="i4",
    recoil="i4",
    first_mass="i4",
    end_mass="i4",
    first_transverse="i4",
    end_transverse="i4",
    first_split="i4",
    end_split="i4",
    first_axis="i4",
    end_axis="i4",
    is_collision="?",
    mass_a="f8",
    mass_b="f8",
    propagators="u8",
    share="f8",
)

# A set of products at one point. Its mass squared is `pole` + `offset`, which resolves a peak far narrower than the
# rounding of the sum. `is_exact` marks a mass that was drawn or fixed, rather than worked out from the momentum.
SYSTEM = record(e="f8", px="f8", py="f8", pz="f8", mass="f8", pole="f8", offset="f8", is_exact="?")

# A point is an array of SYSTEM records, by set, with the first beam in place of the empty set; and one of these.
# `energy` is the greatest mass of the whole. (axis_e, ...) is the momentum that gives the first split its polar axis.
POINT = record(channel="i8", energy="f8", spare="f8", axis_e="f8", axis_x="f8", axis_y="f8", axis_z="f8")

BEAM = 0


class SpaceTables(NamedTuple):
    channels: np.ndarray
    cumulative: np.ndarray  # [channel]: the running share within its process
    masses: np.ndarray
    transverse: np.ndarray
    splits: np.ndarray
    knots: Knots


class Moments(NamedTuple):
    """Sums of a power of the weight, with each point shared among the channels by their densities there."""

    knots: np.ndarray  # [axis, knot]
    channels: np.ndarray  # [channel, 2]: the sum, and the sum of the squares
