"""What the tables of both hard stages share."""

from bsmgen.amplitudes.tables import record

OUTGOING_PAIR = 0b1100
PHOTON = 22

# A beam's structure.
POINTLIKE, PROTON, ANTIPROTON, RADIATING = range(4)

# alpha_s is tabulated evenly in log(Q / GeV), from 0 in these steps.
LOG_SCALE_STEP = 1 / 256

# `isr_exponent` and `isr_norm` are beta and the factor of the leading term in `_lepton_density`.
BEAM = record(structure="i4", polarisation="f8", isr_exponent="f8", isr_norm="f8")
