"""The compiled phase space of a 2 -> 2 process, with its beams, cuts and weight.

A point is cos(theta), then for beams with structure the partonic s, then the share of log(x1 x2) that is x1's. The
momenta are in the partons' rest frame, in the x-z plane, with every particle at its pole mass.
"""

from math import asinh, exp, expm1, isinf, log, log1p, pi, sqrt
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.evaluate import evaluate, link_momenta, norm2
from bsmgen.amplitudes.hadronic import breakup_momentum
from bsmgen.amplitudes.tables import AmplitudeTables, Record, Workspace, record
from bsmgen.compiled import inlined, kernel, routine
from bsmgen.production.pdf_interpolation import GLUON, PdfGrid, parton_density
from bsmgen.sampling.grid import Regions, Tally, Trial, add_weight, survey_point
from bsmgen.sampling.maps import FIXED, POWER, draw_offset

PICOBARN_GEV2 = 0.3893793721e9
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

# What `scattering_weight` leaves behind; `squared` is the sum of the squared amplitudes.
COLLISION = record(
    sqrt_s="f8", rapidity="f8", scale="f8", alpha_s="f8", log_x1="f8", log_x2="f8", xf1="f8", xf2="f8", squared="f8"
)


class ScatteringTables(NamedTuple):
    """Subprocess n is program n of the amplitudes."""

    collider: np.ndarray  # one row
    beams: np.ndarray
    subprocesses: np.ndarray
    intervals: np.ndarray
    alpha_s: np.ndarray
    pdf: PdfGrid


@inlined
def alpha_s_at(table: np.ndarray, log_scale: float) -> float:
    position = min(max(log_scale / LOG_SCALE_STEP, 0.0), len(table) - 1.001)
    index = int(position)
    return table[index] + (position - index) * (table[index + 1] - table[index])


@routine
def _lepton_density(beam: Record, log_x: float) -> float:
    """x D(x) to second order in the large logarithm (Kuraev and Fadin; Skrzypek and Jadach, Z. Phys. C 49, 577)."""
    x, rest, beta = exp(log_x), -expm1(log_x), beam.isr_exponent
    second = -4 * (1 + x) * log(rest) + 3 * (1 + x) * log_x - 4 * log_x / rest - 5 - x
    return x * (beam.isr_norm * beta * rest ** (beta - 1) - beta * (1 + x) / 2 + beta**2 / 8 * second)


@inlined
def _density(beam: Record, pdf: PdfGrid, pid: int, log_x: float, log_scale: float) -> float:
    if beam.structure == POINTLIKE:
        return 1.0
    if beam.structure == RADIATING:
        return _lepton_density(beam, log_x) if log_x < -1e-200 else 0.0
    if beam.structure == ANTIPROTON and pid != GLUON and pid != PHOTON:
        pid = -pid
    return max(parton_density(pdf, np.int64(pid), log_x, 2 * log_scale), 0.0)


@inlined
def _shares(beams: np.ndarray, u: float) -> tuple[float, float, float]:
    """The shares of the two beams in log(x1 x2), and the Jacobian."""
    if beams[0].structure != RADIATING:
        return u, 1 - u, 1.0
    exponent, folded = min(beams[0].isr_exponent, beams[1].isr_exponent), 2 * min(u, 1 - u)
    small = 0.5 * folded ** (1 / exponent)
    jacobian = 2 * small / (exponent * folded)
    return (small, 1 - small, jacobian) if u < 0.5 else (1 - small, small, jacobian)


@inlined
def passes_cuts(collider: Record, pt: float, pz: float, energy: float, rapidity: float) -> bool:
    """For a particle whose momentum is given in a frame of this rapidity."""
    if pt < collider.pt_min or isinf(collider.eta_max):
        return pt >= collider.pt_min
    boost = exp(rapidity)
    return abs(asinh(((energy + pz) * boost - (energy - pz) / boost) / (2 * pt))) <= collider.eta_max


@inlined
def _draw_cosine(u: float, limit: float, forward: float, backward: float) -> tuple[float, float]:
    """cos(theta) within the limit and its Jacobian, for poles at cos(theta) = `forward` and -`backward`."""
    if isinf(forward) and isinf(backward):
        return limit * (2 * u - 1), 2 * limit
    forward, backward = min(forward, 10.0), min(backward, 10.0)
    start = (backward - limit) / (forward + limit)
    span = log((backward + limit) / (forward - limit) / start)
    ratio = start * exp(u * span)
    gap = (forward + backward) / (1 + ratio)
    return min(max(forward - gap, -limit), limit), span * gap * ratio / (1 + ratio)


@inlined
def beam_weight(beams: np.ndarray, states_a: int, states_b: int, pair: int) -> float:
    """What the polarisations make of one pair of incoming helicities, numbered as in the amplitudes."""
    first, second = 2 * (pair // states_b) - (states_a - 1), 2 * (pair % states_b) - (states_b - 1)
    return (1 + beams[0].polarisation * first) * (1 + beams[1].polarisation * second)


@routine
def polarised_square(
    amplitudes: AmplitudeTables, beams: np.ndarray, index: int, work: Workspace, strong_ratio: float
) -> float:
    """As `evaluate`, with the amplitudes weighted for the polarisation of the beams."""
    total = evaluate(amplitudes, index, work, strong_ratio)
    if beams[0].polarisation == 0 and beams[1].polarisation == 0:
        return total
    program = amplitudes.programs[index]
    states_a, states_b = (
        amplitudes.currents[program.first].helicities,
        amplitudes.currents[program.first + 1].helicities,
    )
    outgoing, total = program.helicities // (states_a * states_b), 0.0
    for block in range(program.ranks * states_a * states_b):
        factor = sqrt(beam_weight(beams, states_a, states_b, block % (states_a * states_b)))
        for i in range(block * outgoing, (block + 1) * outgoing):
            work.amplitudes[i] *= factor
            total += norm2(work.amplitudes[i])
    return total


@routine
def scattering_weight(
    amplitudes: AmplitudeTables, tables: ScatteringTables, region: int, point: np.ndarray, work: Workspace, out: Record
) -> float:
    """The cross section in pb per unit volume of `point`. Leaves the momenta and amplitudes in `work`."""
    interval, collider, beams = tables.intervals[region], tables.collider[0], tables.beams
    sub = tables.subprocesses[interval.subprocess]
    offset, weight, log_x1, log_x2 = 0.0, sub.norm, 0.0, 0.0
    if interval.kind != FIXED:
        offset, jacobian = draw_offset(interval.kind, interval.shape, interval.low, interval.high, point[1])
        s = interval.pole + offset
        log_x = log1p(offset / collider.s) if interval.kind == POWER else min(log(s / collider.s), 0.0)
        weight *= jacobian / s
        if beams[0].structure == POINTLIKE or beams[1].structure == POINTLIKE:
            log_x1, log_x2 = (0.0, log_x) if beams[0].structure == POINTLIKE else (log_x, 0.0)
        else:
            first, second, jacobian = _shares(beams, point[2])
            log_x1, log_x2, weight = first * log_x, second * log_x, -log_x * jacobian * weight
    s = interval.pole + offset
    out.sqrt_s, out.rapidity = sqrt(s), collider.rapidity + (log_x1 - log_x2) / 2
    p, q = breakup_momentum(out.sqrt_s, sub.mass_a, sub.mass_b), breakup_momentum(out.sqrt_s, sub.mass_c, sub.mass_d)
    if p == 0 or q <= collider.pt_min:
        return 0.0
    e_a, e_b = sqrt(sub.mass_a**2 + p * p), sqrt(sub.mass_b**2 + p * p)
    e_c, e_d = sqrt(sub.mass_c**2 + q * q), sqrt(sub.mass_d**2 + q * q)
    limit = sqrt(1 - (collider.pt_min / q) ** 2)
    if not isinf(collider.eta_max):  # one of the two is at least as forward as in this frame
        limit = min(limit, np.tanh(collider.eta_max))
    forward = (sub.mass_t**2 - sub.mass_a**2 - sub.mass_c**2 + 2 * e_a * e_c) / (2 * p * q)
    backward = (sub.mass_u**2 - sub.mass_a**2 - sub.mass_d**2 + 2 * e_a * e_d) / (2 * p * q)
    cos_theta, jacobian = _draw_cosine(point[0], limit, forward, backward)
    pt, pz = q * sqrt((1 - cos_theta) * (1 + cos_theta)), q * cos_theta
    if not (passes_cuts(collider, pt, pz, e_c, out.rapidity) and passes_cuts(collider, pt, -pz, e_d, out.rapidity)):
        return 0.0
    out.scale = out.sqrt_s if collider.scale_choice == SQRT_S_HAT else collider.scale
    if collider.scale_choice == MEAN_MT:
        out.scale = (sqrt(sub.mass_c**2 + pt * pt) + sqrt(sub.mass_d**2 + pt * pt)) / 2
    log_scale = log(out.scale)
    out.xf1 = _density(beams[0], tables.pdf, sub.a, log_x1, log_scale)
    out.xf2 = _density(beams[1], tables.pdf, sub.b, log_x2, log_scale)
    out.log_x1, out.log_x2 = log_x1, log_x2
    weight *= out.xf1 * out.xf2 * jacobian * q / (32 * pi * s * p)
    if not weight > 0:
        return 0.0
    for leg, momentum in enumerate(((e_a, 0.0, 0.0, p), (e_b, 0.0, 0.0, -p), (e_c, pt, 0.0, pz), (e_d, -pt, 0.0, -pz))):
        work.external[leg, 0], work.external[leg, 1], work.external[leg, 2], work.external[leg, 3] = momentum
    link_momenta(work.external, np.int64(4), np.int64(2), work.momenta, work.virtuality)
    work.virtuality[OUTGOING_PAIR, 0], work.virtuality[OUTGOING_PAIR, 1] = interval.pole, offset
    out.alpha_s = alpha_s_at(tables.alpha_s, log_scale)
    out.squared = polarised_square(amplitudes, beams, interval.subprocess, work, sqrt(out.alpha_s / collider.alpha_s))
    return weight * out.squared


@kernel
def survey_scattering(
    amplitudes: AmplitudeTables,
    tables: ScatteringTables,
    trial: Trial,
    work: Workspace,
    collision: np.ndarray,
    regions: Regions,
    tally: Tally,
) -> None:
    for region in range(len(tables.intervals)):
        for number in range(tally.done[region], tally.wanted[region]):
            jacobian = survey_point(regions, region, tally.salt, number, trial)
            weight = jacobian * scattering_weight(amplitudes, tables, region, trial.point, work, collision[0])
            add_weight(tally, regions, region, number, weight, trial)
