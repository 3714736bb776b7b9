"""The compiled densities of the particles in a beam, and how two beams share the partonic s."""

from math import exp, expm1, log

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.pdf.interpolation import GLUON, PdfGrid, parton_density
from bsmgen.production.tables import ANTIPROTON, PHOTON, POINTLIKE, RADIATING


@routine
def _lepton_density(beam: Record, log_x: float) -> float:
    """x D(x) to second order in the large logarithm (Kuraev and Fadin; Skrzypek and Jadach, Z. Phys. C 49, 577)."""
    x, rest, beta = exp(log_x), -expm1(log_x), beam.isr_exponent
    second = -4 * (1 + x) * log(rest) + 3 * (1 + x) * log_x - 4 * log_x / rest - 5 - x
    return x * (beam.isr_norm * beta * rest ** (beta - 1) - beta * (1 + x) / 2 + beta**2 / 8 * second)


@routine
def beam_density(beam: Record, pdf: PdfGrid, pid: int, log_x: float, log_scale: float) -> float:
    """x f(x) at the scale."""
    if beam.structure == POINTLIKE:
        return 1.0
    if beam.structure == RADIATING:
        return _lepton_density(beam, log_x) if log_x < -1e-200 else 0.0
    if beam.structure == ANTIPROTON and pid != GLUON and pid != PHOTON:
        pid = -pid
    return max(parton_density(pdf, pid, log_x, 2 * log_scale), 0.0)


@inlined
def beam_shares(beams: np.ndarray, u: float) -> tuple[float, float, float]:
    """The shares of the two beams in log(x1 x2), and the Jacobian."""
    if beams[0].structure != RADIATING:
        return u, 1 - u, 1.0
    exponent, folded = min(beams[0].isr_exponent, beams[1].isr_exponent), 2 * min(u, 1 - u)
    small = 0.5 * folded ** (1 / exponent)
    jacobian = 2 * small / (exponent * folded)
    return (small, 1 - small, jacobian) if u < 0.5 else (1 - small, small, jacobian)
