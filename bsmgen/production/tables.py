"""The flat tables that describe the beams and the hard processes to the kernels."""

from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import record
from bsmgen.pdf.interpolation import PdfGrid

OUTGOING_PAIR = 0b1100
PHOTON = 22

# A beam's structure, and the choices of scale.
POINTLIKE, PROTON, ANTIPROTON, RADIATING = range(4)
MEAN_MT, SQRT_S_HAT, FIXED_SCALE = range(3)

# alpha_s is tabulated evenly in log(Q / GeV), from 0 in these steps.
LOG_SCALE_STEP = 1 / 256

# `isr_exponent` and `isr_norm` are beta and the factor of the leading term in `_lepton_density`.
BEAM = record(structure="i4", polarisation="f8", isr_exponent="f8", isr_norm="f8")

# `alpha_s` is the value at which the model's couplings are given.
COLLIDER = record(s="f8", rapidity="f8", pt_min="f8", eta_max="f8", scale_choice="i4", scale="f8", alpha_s="f8")

# a b > c d, with the lightest exchange in t and u (infinite if none). A `mirrored` one also stands for b a > c d.
SUBPROCESS = record(
    a="i4",
    b="i4",
    mirrored="?",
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

# What is known of the current point. The partonic s is its interval's pole plus `offset`; `pt`, `pz`, `e_c` and `e_d`
# belong to the outgoing particles in the partons' rest frame; `squared` is the sum of the squared amplitudes.
COLLISION = record(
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
    alpha_s="f8",
    squared="f8",
)


class ScatteringTables(NamedTuple):
    """Subprocess n is program n of the amplitudes."""

    collider: np.ndarray  # one row
    beams: np.ndarray
    subprocesses: np.ndarray
    intervals: np.ndarray
    alpha_s: np.ndarray
    pdf: PdfGrid
