"""The compiled parton luminosity: the beams' densities at a point of a 2 -> 2 process, and the cut on eta."""

from math import asinh, exp, isinf, log, log1p

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.production.densities import beam_density, beam_shares
from bsmgen.production.pairs.tables import ScatteringTables
from bsmgen.production.tables import POINTLIKE
from bsmgen.sampling.maps import FIXED, POWER


@inlined
def _is_central(at: Record, pz: float, energy: float, eta_max: float) -> bool:
    """Whether an outgoing particle is within the cut on eta."""
    boost = exp(at.rapidity)
    return abs(asinh(((energy + pz) * boost - (energy - pz) / boost) / (2 * at.pt))) <= eta_max


@routine
def luminosity(tables: ScatteringTables, region: int, point: np.ndarray, out: Record) -> float:
    """The rest of a point's weight, after `partonic_point`."""
    interval, collider, beams = tables.intervals[region], tables.collider[0], tables.beams
    weight = 1.0
    out.log_x1 = out.log_x2 = 0.0
    if interval.kind != FIXED:
        log_x = min(log((interval.pole + out.offset) / collider.s), 0.0)
        if interval.kind == POWER:
            log_x, weight = log1p(out.offset / collider.s), out.s_jacobian
        if beams[0].structure == POINTLIKE or beams[1].structure == POINTLIKE:
            out.log_x1, out.log_x2 = (0.0, log_x) if beams[0].structure == POINTLIKE else (log_x, 0.0)
        else:
            first, second, jacobian = beam_shares(beams, point[2])
            out.log_x1, out.log_x2, weight = first * log_x, second * log_x, -log_x * jacobian * weight
    out.rapidity = collider.rapidity + (out.log_x1 - out.log_x2) / 2
    if not isinf(collider.eta_max):
        for pz, energy in ((out.pz, out.e_c), (-out.pz, out.e_d)):
            if not _is_central(out, pz, energy, collider.eta_max):
                return 0.0
    sub = tables.subprocesses[interval.subprocess]
    out.xf1 = beam_density(beams[0], tables.pdf, sub.a, out.log_x1, out.log_scale)
    out.xf2 = beam_density(beams[1], tables.pdf, sub.b, out.log_x2, out.log_scale)
    return weight * out.xf1 * out.xf2
