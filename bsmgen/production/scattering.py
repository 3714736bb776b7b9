"""The compiled phase space of a 2 -> 2 process, and its weight.

A point is cos(theta), then for beams with structure the partonic s, then the share of log(x1 x2) that is x1's. The
momenta are in the partons' rest frame, in the x-z plane, with every particle at its pole mass.

The weight is a partonic part, which depends on the first two, times the luminosity. An envelope over the partonic
part rejects most points before their amplitude is computed.
"""

from math import exp, isinf, log, pi, sqrt, tanh

import numpy as np

from bsmgen.amplitudes.evaluate import evaluate, link_momenta, norm2
from bsmgen.amplitudes.tables import AmplitudeTables, Record, Workspace
from bsmgen.compiled import embedded, inlined, kernel, routine
from bsmgen.compiled.views import as_views
from bsmgen.kinematics import breakup_momentum
from bsmgen.production.luminosity import luminosity
from bsmgen.production.tables import LOG_SCALE_STEP, MEAN_MT, OUTGOING_PAIR, SQRT_S_HAT, ScatteringTables
from bsmgen.sampling.grid import Regions, Tally, Trial, add_weight, survey_point
from bsmgen.sampling.maps import FIXED, POWER, draw_offset

# What `survey_scattering` evaluates.
EXACT, ENVELOPE, NODES = range(3)

_INSIDE = 1e-7  # keeps the outermost nodes off the edge of phase space


@inlined
def alpha_s_at(table: np.ndarray, log_scale: float) -> float:
    position = min(max(log_scale / LOG_SCALE_STEP, 0.0), len(table) - 1.001)
    index = int(position)
    return table[index] + (position - index) * (table[index + 1] - table[index])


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


@routine
def partonic_point(collider: Record, sub: Record, interval: Record, point: np.ndarray, out: Record) -> float:
    """Fill in the kinematics of a point. Times the squared amplitude, the result is its partonic weight."""
    out.offset, weight = 0.0, sub.norm
    if interval.kind != FIXED:
        out.offset, out.s_jacobian = draw_offset(interval.kind, interval.shape, interval.low, interval.high, point[1])
        # The peak that POWER maps is the beams', so its Jacobian goes with the luminosity.
        weight *= (1.0 if interval.kind == POWER else out.s_jacobian) / (interval.pole + out.offset)
    out.sqrt_s = sqrt(interval.pole + out.offset)
    p, q = breakup_momentum(out.sqrt_s, sub.mass_a, sub.mass_b), breakup_momentum(out.sqrt_s, sub.mass_c, sub.mass_d)
    if p == 0 or q <= collider.pt_min:
        return 0.0
    out.p, out.e_c, out.e_d = p, sqrt(sub.mass_c**2 + q * q), sqrt(sub.mass_d**2 + q * q)
    limit = sqrt(1 - (collider.pt_min / q) ** 2)
    if not isinf(collider.eta_max):  # one of the two is at least as forward as in this frame
        limit = min(limit, tanh(collider.eta_max))
    e_a = sqrt(sub.mass_a**2 + p * p)
    forward = (sub.mass_t**2 - sub.mass_a**2 - sub.mass_c**2 + 2 * e_a * out.e_c) / (2 * p * q)
    backward = (sub.mass_u**2 - sub.mass_a**2 - sub.mass_d**2 + 2 * e_a * out.e_d) / (2 * p * q)
    cos_theta, jacobian = _draw_cosine(point[0], limit, forward, backward)
    out.pt, out.pz = q * sqrt((1 - cos_theta) * (1 + cos_theta)), q * cos_theta
    out.scale = out.sqrt_s if collider.scale_choice == SQRT_S_HAT else collider.scale
    if collider.scale_choice == MEAN_MT:
        out.scale = (sqrt(sub.mass_c**2 + out.pt**2) + sqrt(sub.mass_d**2 + out.pt**2)) / 2
    out.log_scale = log(out.scale)
    return weight * jacobian * q / (32 * pi * out.sqrt_s**2 * p)


@inlined
def envelope_at(envelopes: np.ndarray, region: int, point: np.ndarray) -> float:
    cells = envelopes.shape[1]
    return envelopes[region, min(int(point[0] * cells), cells - 1), min(int(point[1] * cells), cells - 1)]


@inlined
def beam_weight(beams: np.ndarray, states_a: int, states_b: int, pair: int) -> float:
    """What the polarisations make of one pair of incoming helicities, numbered as in the amplitudes."""
    first, second = 2 * (pair // states_b) - (states_a - 1), 2 * (pair % states_b) - (states_b - 1)
    return (1 + beams[0].polarisation * first) * (1 + beams[1].polarisation * second)


@routine
def _link(
    sub: Record, pole: float, at: Record, external: np.ndarray, momenta: np.ndarray, virtuality: np.ndarray
) -> None:
    e_a, e_b = sqrt(sub.mass_a**2 + at.p**2), sqrt(sub.mass_b**2 + at.p**2)
    legs = ((e_a, 0.0, at.p), (e_b, 0.0, -at.p), (at.e_c, at.pt, at.pz), (at.e_d, -at.pt, -at.pz))
    for leg in range(4):
        external[leg, 0], external[leg, 1], external[leg, 3] = legs[leg]
        external[leg, 2] = 0.0
    link_momenta(external, 4, 2, momenta, virtuality)
    virtuality[OUTGOING_PAIR, 0], virtuality[OUTGOING_PAIR, 1] = pole, at.offset


@routine
def _polarise(beams: np.ndarray, program: Record, currents: np.ndarray, amplitudes: np.ndarray) -> float:
    """Weight the amplitudes for the polarisation of the beams, and sum their squares."""
    states_a, states_b = currents[program.first].helicities, currents[program.first + 1].helicities
    outgoing, total = program.helicities // (states_a * states_b), 0.0
    for block in range(program.ranks * states_a * states_b):
        factor = sqrt(beam_weight(beams, states_a, states_b, block % (states_a * states_b)))
        for i in range(block * outgoing, (block + 1) * outgoing):
            amplitudes[i] *= factor
            total += norm2(amplitudes[i])
    return total


@embedded
def polarised_square(
    amplitudes: AmplitudeTables, tables: ScatteringTables, region: int, at: Record, alpha_s: float, work: Workspace
) -> float:
    """The sum of the squared amplitudes at a point, for these beams. Leaves the momenta and amplitudes in `work`."""
    index, beams = tables.intervals[region].subprocess, tables.beams
    _link(tables.subprocesses[index], tables.intervals[region].pole, at, work.external, work.momenta, work.virtuality)
    total = evaluate(amplitudes, index, work, sqrt(alpha_s / tables.collider[0].alpha_s))
    if beams[0].polarisation or beams[1].polarisation:
        total = _polarise(beams, amplitudes.programs[index], amplitudes.currents, work.amplitudes)
    return total


@kernel
def survey_scattering(
    amplitudes: AmplitudeTables,
    tables: ScatteringTables,
    trial: Trial,
    work: Workspace,
    collision: np.ndarray,
    task: int,
    envelopes: np.ndarray,
    regions: Regions,
    tally: Tally,
) -> None:
    """Tally the EXACT weights or those of the ENVELOPE; or fill `envelopes` with the partonic weight at its NODES."""
    amplitudes, tables, trial, work, envelopes, regions, tally = as_views(
        (amplitudes, tables, trial, work, envelopes, regions, tally)
    )
    at, side = collision[0], envelopes.shape[1]
    for region in range(len(tables.intervals)):
        interval = tables.intervals[region]
        for number in range(tally.done[region], tally.wanted[region]):
            weight = 1.0
            if task == NODES:
                for axis, node in enumerate((number // side, number % side)):
                    trial.point[axis] = _INSIDE + node / (side - 1) * (1 - 2 * _INSIDE)
            else:
                weight = survey_point(regions, region, tally.salt, number, trial)
            partonic = partonic_point(
                tables.collider[0], tables.subprocesses[interval.subprocess], interval, trial.point, at
            )
            if partonic and task != NODES:
                weight *= luminosity(tables, region, trial.point, at)
            if partonic and weight and task == ENVELOPE:
                partonic = envelope_at(envelopes, region, trial.point)
            elif partonic and weight:
                partonic *= polarised_square(
                    amplitudes, tables, region, at, alpha_s_at(tables.alpha_s, at.log_scale), work
                )
            if task == NODES:
                envelopes[region, number // side, number % side] = partonic
            else:
                add_weight(tally, regions, region, number, weight * partonic, trial)
