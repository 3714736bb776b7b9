"""The flat tables that describe 2 -> 2 processes to the kernels."""

from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import AmplitudeTables, record
from bsmgen.pdf.interpolation import PdfGrid
from bsmgen.sampling.grid import Regions

# The choices of scale. For two particles, half_ht is the mean of their transverse masses.
MEAN_MT, SQRT_S_HAT, FIXED_SCALE = range(3)

# `scale` is the fixed one, if any. `alpha_s` is the value at which the model's couplings are given.
COLLIDER = record(s="f8", rapidity="f8", pt_min="f8", eta_max="f8", scale="f8", alpha_s="f8")

# a b > c d, with the lightest exchange in t and u (infinite if none). A `mirrored` one also stands for b a > c d.
# Subprocesses with the same amplitude share its `program`.
SUBPROCESS = record(
    a="i4",
    b="i4",
    program="i4",
    mirrored="?",
    scale_choice="i4",
    mass_a="f8",
    mass_b="f8",
    mass_c="f8",
    mass_d="f8",
    mass_t="f8",
    mass_u="f8",
    norm="f8",
)

# A region of the integration: a range of the partonic s, as offsets from `pole`, and its map.
INTERVAL = record(subprocess="i4", kind="i4", pole="f8", shape="f8", low="f8", high="f8")

# What is known of a point. The partonic s is its interval's pole plus `offset`; `p`, `pt`, `pz`, `e_c` and `e_d` are
# momenta and energies in the partons' rest frame. While it waits for its amplitude, `height` is its weight without
# that over its region's bound, `ceiling` the same for its envelope, and `hurdle` what it must exceed.
POINT = record(
    region="i8",
    trials="i8",
    offset="f8",
    s_jacobian="f8",
    sqrt_s="f8",
    p="f8",
    pt="f8",
    pz="f8",
    e_c="f8",
    e_d="f8",
    scale="f8",
    log_scale="f8",
    rapidity="f8",
    log_x1="f8",
    log_x2="f8",
    xf1="f8",
    xf2="f8",
    height="f8",
    ceiling="f8",
    hurdle="f8",
    squared="f8",
)

# How a subprocess becomes a collision: its range of members, and where the colour tags of its first flow start.
# Each flow has a row of tags for each member, numbered from 1 to `tag_count`.
OUTCOME = record(first="i4", end="i4", tags="i4", tag_count="i4")

# The two that collide, a resonance if one is named, and the two that leave. `states` is the number of helicities.
MEMBER = record(kind="i4", states="i4", is_analysed="?")


class ScatteringTables(NamedTuple):
    """What the cross sections depend on."""

    collider: np.ndarray  # one row
    beams: np.ndarray
    subprocesses: np.ndarray
    intervals: np.ndarray
    alpha_s: np.ndarray
    pdf: PdfGrid


class Squares(NamedTuple):
    """For each interval, a square table over the first two coordinates of a point."""

    sides: np.ndarray
    starts: np.ndarray
    values: np.ndarray  # all tables, row by row


class PairTables(NamedTuple):
    """What the collisions depend on."""

    amplitudes: AmplitudeTables
    scattering: ScatteringTables
    regions: Regions
    envelopes: Squares
    outcomes: np.ndarray  # by subprocess
    members: np.ndarray
    tags: np.ndarray  # [row, colour or anticolour]
    varies_scale: bool

    @property
    def beams(self) -> np.ndarray:
        return self.scattering.beams

    @property
    def pdf(self) -> PdfGrid:
        return self.scattering.pdf
