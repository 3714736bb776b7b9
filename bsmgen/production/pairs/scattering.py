"""The compiled phase space of a 2 -> 2 process, and its weight.

A point is cos(theta), then for beams with structure the partonic s, then the share of log(x1 x2) that is x1's. The
momenta are in the partons' rest frame, in the x-z plane, with every particle at its pole mass.

The weight is a partonic part, which depends on the first two, times the luminosity. An envelope over the partonic
part rejects most points before their amplitude is computed.
"""

from math import exp, isinf, log, pi, sqrt

import numpy as np

from bsmgen.amplitudes.evaluate import evaluate_row, load_point, set_virtuality
from bsmgen.amplitudes.tables import LANES, AmplitudeTables, Record, Workspace
from bsmgen.compiled import inlined, kernel, routine
from bsmgen.compiled.views import as_views
from bsmgen.kinematics import breakup_momentum
from bsmgen.production.pairs.luminosity import luminosity
from bsmgen.production.pairs.tables import MEAN_MT, SQRT_S_HAT, ScatteringTables, Squares
from bsmgen.production.strong_coupling import alpha_s_at
from bsmgen.production.tables import OUTGOING_PAIR
from bsmgen.sampling.grid import Regions, Tally, Trial, add_weight, survey_point
from bsmgen.sampling.maps import FIXED, POWER, draw_offset
from bsmgen.sampling.rows import WaitingRow, add_row, hold_point

# What `survey_scattering` evaluates.
EXACT, ENVELOPE, NODES = range(3)

_INSIDE = 1e-7  # keeps the outermost nodes off the edge of phase space
_FARTHEST_POLE = 9.0  # beyond the end of the range of cos(theta)


@inlined
def _draw_angle(u: float, edge: float, forward: float, backward: float) -> tuple[float, float, float]:
    """1 - cos(theta) and 1 + cos(theta), each at least `edge`, and the Jacobian.

    The map flattens poles at cos(theta) = 1 + `forward` and -1 - `backward`. Nothing is subtracted from 1, so that
    the smallest angles keep their digits.
    """
    if isinf(forward) and isinf(backward):
        span = 2 * (1 - edge)
        return edge + span * (1 - u), edge + span * u, span
    forward, backward = min(forward, _FARTHEST_POLE), min(backward, _FARTHEST_POLE)
    start = (backward + edge) / (forward + 2 - edge)
    span = log((backward + 2 - edge) / (forward + edge) / start)
    ratio = start * exp(u * span)
    to_forward = (forward + backward + 2) / (1 + ratio)
    to_backward = ratio * to_forward
    return max(to_forward - forward, edge), max(to_backward - backward, edge), span * to_backward / (1 + ratio)


@inlined
def _pole_distance(exchanged: float, incoming: float, outgoing: float, p: float, q: float, energies: float) -> float:
    """By how much cos(theta) would have to exceed 1 to put an exchange on shell. `energies` is E(in) E(out)."""
    least_product = ((incoming * q) ** 2 + (outgoing * p) ** 2 + (incoming * outgoing) ** 2) / (energies + p * q)
    return (exchanged**2 - incoming**2 - outgoing**2 + 2 * least_product) / (2 * p * q)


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
    least_sine2 = (collider.pt_min / q) ** 2
    edge = least_sine2 / (1 + sqrt(1 - least_sine2))
    if not isinf(collider.eta_max):  # one of the two is at least as forward as in this frame
        edge = max(edge, 2 / (exp(2 * collider.eta_max) + 1))
    e_a = sqrt(sub.mass_a**2 + p * p)
    forward = _pole_distance(sub.mass_t, sub.mass_a, sub.mass_c, p, q, e_a * out.e_c)
    backward = _pole_distance(sub.mass_u, sub.mass_a, sub.mass_d, p, q, e_a * out.e_d)
    one_minus, one_plus, jacobian = _draw_angle(point[0], edge, forward, backward)
    out.pt = q * sqrt(one_minus * one_plus)
    out.pz = q * (1 - one_minus if one_minus < one_plus else one_plus - 1)
    out.scale = out.sqrt_s if sub.scale_choice == SQRT_S_HAT else collider.scale
    if sub.scale_choice == MEAN_MT:
        out.scale = (sqrt(sub.mass_c**2 + out.pt**2) + sqrt(sub.mass_d**2 + out.pt**2)) / 2
    out.log_scale = log(out.scale)
    return weight * jacobian * q / (32 * pi * out.sqrt_s**2 * p)


@inlined
def envelope_at(envelopes: Squares, region: int, point: np.ndarray) -> float:
    side = envelopes.sides[region]
    row, column = min(int(point[0] * side), side - 1), min(int(point[1] * side), side - 1)
    return envelopes.values[envelopes.starts[region] + row * side + column]


@inlined
def fill_momenta(external: np.ndarray, sub: Record, at: Record) -> None:
    """The four momenta of a point. Their y components stay 0."""
    external[0, 0], external[0, 3] = sqrt(sub.mass_a**2 + at.p**2), at.p
    external[1, 0], external[1, 3] = sqrt(sub.mass_b**2 + at.p**2), -at.p
    external[2, 0], external[2, 1], external[2, 3] = at.e_c, at.pt, at.pz
    external[3, 0], external[3, 1], external[3, 3] = at.e_d, -at.pt, -at.pz


@routine
def load_pair(
    tables: ScatteringTables, at: Record, log_scale: float, external: np.ndarray, work: Workspace, lane: int
) -> None:
    """Put a point in a lane, with alpha_s at this scale."""
    interval = tables.intervals[at.region]
    fill_momenta(external, tables.subprocesses[interval.subprocess], at)
    load_point(work, lane, external, 4, 2, sqrt(alpha_s_at(tables.alpha_s, log_scale) / tables.collider[0].alpha_s))
    set_virtuality(work, lane, OUTGOING_PAIR, interval.pole, at.offset)


@kernel
def survey_scattering(
    amplitudes: AmplitudeTables,
    tables: ScatteringTables,
    trial: Trial,
    row: WaitingRow,
    work: Workspace,
    points: np.ndarray,
    external: np.ndarray,
    task: int,
    envelopes: Squares,
    regions: Regions,
    tally: Tally,
) -> None:
    """Tally the EXACT weights or those of the ENVELOPE; or fill `envelopes` with the partonic weight at its NODES."""
    amplitudes, tables, trial, row, work, external, envelopes, regions, tally = as_views(
        (amplitudes, tables, trial, row, work, external, envelopes, regions, tally)
    )
    at = points[0]
    for region in range(len(tables.intervals)):
        interval, at.region, count = tables.intervals[region], region, 0
        sub = tables.subprocesses[interval.subprocess]
        for number in range(tally.done[region], tally.wanted[region]):
            weight = 1.0
            if task == NODES:
                side = envelopes.sides[region]
                for axis, node in enumerate((number // side, number % side)):
                    trial.point[axis] = _INSIDE + node / (side - 1) * (1 - 2 * _INSIDE)
            else:
                weight = survey_point(regions, region, tally.salt, number, trial)
            partonic = partonic_point(tables.collider[0], sub, interval, trial.point, at)
            if task != NODES:
                weight *= luminosity(tables, region, trial.point, at) if partonic else 0.0
            if task != ENVELOPE and weight * partonic:
                load_pair(tables, at, at.log_scale, external, work, count)
                hold_point(row, count, number, weight * partonic, trial)
                count += 1
            elif task != NODES:
                weight *= envelope_at(envelopes, region, trial.point) if task == ENVELOPE else 0.0
                add_weight(tally, regions, region, number, weight, trial)
            if count == LANES or (count and number + 1 == tally.wanted[region]):
                evaluate_row(amplitudes, sub.program, work, count)
                if task == EXACT:
                    add_row(row, work.squares[:count], tally, regions, region, trial)
                for lane in range(count if task == NODES else 0):
                    node = envelopes.starts[region] + row.numbers[lane]
                    envelopes.values[node] = row.weights[lane] * work.squares[lane]
                count = 0
