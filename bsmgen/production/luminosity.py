"""The compiled parton luminosity: how the beams share the partonic s, their densities, and the cut on eta."""

from math import asinh, exp, expm1, isinf, log, log1p

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.pdf.interpolation import GLUON, PdfGrid, parton_density
from bsmgen.production.tables import ANTIPROTON, PHOTON, POINTLIKE, RADIATING, ScatteringTables
from bsmgen.sampling.maps import FIXED, POWER


@routine
def _lepton_density(beam: Record, log_x: float) -> float:
    """x D(x) to second order in the large logarithm (Kuraev and Fadin; Skrzypek and Jadach, Z. Phys. C 49, 577)."""
    x, rest, beta = exp(log_x), -expm1(log_x), beam.isr_exponent
    second = -4 * (1 + x) * log(rest) + 3 * (1 + x) * log_x - 4 * log_x / rest - 5 - x
    return x * (beam.isr_norm * beta * rest ** (beta - 1) - beta * (1 + x) / 2 + beta**2 / 8 * second)


@routine
def _density(beam: Record, pdf: PdfGrid, pid: int, log_x: float, log_scale: float) -> float:
    if beam.structure == POINTLIKE:
        return 1.0
    if beam.structure == RADIATING:
        return _lepton_density(beam, log_x) if log_x < -1e-200 else 0.0
    if beam.structure == ANTIPROTON and pid != GLUON and pid != PHOTON:
        pid = -pid
    return max(parton_density(pdf, pid, log_x, 2 * log_scale), 0.0)


@inlined
def _shares(beams: np.ndarray, u: float) -> tuple[float, float, float]:
    """The shares of the two beams in log(x1 x2), and the Jacobian."""
    if beams[0].structure != RADIATING:
        return u, 1 - u, 1.0
    exponent, folded = min(beams[0].isr_exponent, beams[1].isr_exponent), 2 * min(u, 1 - u)
    small = 0.5 * folded ** (1 / exponent)
    jacobian = 2 * small / (exponent * folded)
    return (small, 1 - small, jacobian) if u < 0.5 else (1 - small, small, jacobian)


@routine
def passes_cuts(collider: Record, pt: float, pz: float, energy: float, rapidity: float) -> bool:
    """For a particle whose momentum is given in a frame of this rapidity."""
    if pt < collider.pt_min or isinf(collider.eta_max):
        return pt >= collider.pt_min
    boost = exp(rapidity)
    return abs(asinh(((energy + pz) * boost - (energy - pz) / boost) / (2 * pt))) <= collider.eta_max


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
            first, second, jacobian = _shares(beams, point[2])
            out.log_x1, out.log_x2, weight = first * log_x, second * log_x, -log_x * jacobian * weight
    out.rapidity = collider.rapidity + (out.log_x1 - out.log_x2) / 2
    for pz, energy in ((out.pz, out.e_c), (-out.pz, out.e_d)):
        if not passes_cuts(collider, out.pt, pz, energy, out.rapidity):
            return 0.0
    sub = tables.subprocesses[interval.subprocess]
    out.xf1 = _density(beams[0], tables.pdf, sub.a, out.log_x1, out.log_scale)
    out.xf2 = _density(beams[1], tables.pdf, sub.b, out.log_x2, out.log_scale)
    return weight * out.xf1 * out.xf2
