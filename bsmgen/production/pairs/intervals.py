"""The range of the partonic s that a subprocess can reach, cut into intervals with a map each."""

from itertools import pairwise
from math import cosh, hypot, inf, sqrt
from typing import NamedTuple

from bsmgen.amplitudes.program import Amplitude
from bsmgen.decays.table import threshold
from bsmgen.errors import InputError
from bsmgen.inputs.settings.cuts import Cuts
from bsmgen.production.beams import HADRONIC_SCALE, Collider
from bsmgen.production.subprocesses import Subprocess
from bsmgen.production.tables import OUTGOING_PAIR
from bsmgen.sampling.maps import CAUCHY, FIXED, LOGARITHMIC, POWER

T_CHANNEL, U_CHANNEL = 0b1010, 0b0110

_SOFTEST_S = HADRONIC_SCALE**2
_HEAD = 4.0  # the range of s above a threshold that has an interval of its own, as a factor
_CORE = 10.0  # half the range of a peak's own interval, in units of m Gamma
# A propagator counts as divergent if rounding could blur its distance from the pole: through the exchanged momentum q,
# within this share of |q| sqrt(s), or through the masses of the legs, within that share of their squares.
_BLUR_OF_MOMENTUM, _BLUR_OF_MASSES = 1e-9, 1e-12


class Interval(NamedTuple):
    """A row of `tables.INTERVAL`, without its subprocess."""

    kind: int
    pole: float
    shape: float
    low: float
    high: float


def lightest_exchange(amplitude: Amplitude, channel: int) -> float:
    return min((line.particle.mass for line in amplitude.propagators if line.legs == channel), default=inf)


def plan_intervals(subprocess: Subprocess, amplitude: Amplitude, collider: Collider, cuts: Cuts) -> list[Interval]:
    """Empty if the cuts leave nothing. Refuses a subprocess whose cross section is infinite."""
    transverse = sum(hypot(particle.mass, cuts.pt_min) for particle in subprocess.outgoing)
    low = max(threshold(subprocess.incoming), transverse, cuts.mass_min) ** 2
    high = min(collider.s, cuts.mass_max**2)
    if not collider.structured_beams:
        if not (transverse**2 < collider.s and low <= collider.s == high):
            return []
        _refuse_divergence(subprocess, amplitude, cuts, collider.s, collider.s)
        return [Interval(FIXED, collider.s, 0.0, 0.0, 0.0)]
    if low < _SOFTEST_S and any(line.particle.mass**2 < _SOFTEST_S for line in amplitude.propagators):
        is_s_channel = all(line.legs == OUTGOING_PAIR for line in amplitude.propagators)
        raise _divergent(
            subprocess,
            "at low mass",
            "cuts.mass_min or cuts.pt_min" if is_s_channel else "cuts.pt_min",
            " of 1 GeV or more",
        )
    low = max(low, _SOFTEST_S)
    if low >= high:
        return []
    _refuse_divergence(subprocess, amplitude, cuts, low, high)
    peaks = {
        line.particle.mass**2: line.particle.mass * line.width
        for line in sorted(amplitude.propagators, key=lambda line: -line.width)
        if line.legs == OUTGOING_PAIR and line.width and low / 2 < line.particle.mass**2 < 2 * high
    }
    radiation = sum(beam.radiation(collider.s)[0] for beam in collider.beams)
    if radiation and high == collider.s:  # the beams' own peak, which takes in any resonance at or above it
        peaks = {pole: shape for pole, shape in peaks.items() if pole + shape < collider.s} | {collider.s: 0.0}
    intervals = _around(peaks, low, high, radiation)
    return [*_head_and_tail(intervals[0]), *intervals[1:]] if collider.pdf else intervals


def _head_and_tail(interval: Interval) -> list[Interval]:
    """The PDFs put most of a continuum just above its threshold. Apart from its tail, that unweights better."""
    border = _HEAD * interval.low
    if interval.pole or interval.high < 2 * border:
        return [interval]
    return [interval._replace(high=border), interval._replace(low=border)]


def _around(peaks: dict[float, float], low: float, high: float, radiation: float) -> list[Interval]:
    """Each peak owns a core and two tails, out to a factor 2 or half way to the next. The rest is continuum."""
    poles = sorted(peaks)
    borders = [0.0, *((a + b) / 2 for a, b in pairwise(poles)), inf]
    intervals, reached = [], low
    for pole, (left, right) in zip(poles, pairwise(borders), strict=False):
        start, end = max(left, pole / 2, low), min(right, 2 * pole, high)
        if start >= end:
            continue
        intervals.append(Interval(LOGARITHMIC, 0.0, 0.0, reached, start))
        first, last, core = start - pole, end - pole, _CORE * peaks[pole]
        if core:
            intervals.append(Interval(LOGARITHMIC, pole, 0.0, first, min(-core, last)))
            intervals.append(Interval(CAUCHY, pole, peaks[pole], max(-core, first), min(core, last)))
            intervals.append(Interval(LOGARITHMIC, pole, 0.0, max(core, first), last))
        else:
            intervals.append(Interval(POWER, pole, radiation, first, 0.0))
        reached = end
    intervals.append(Interval(LOGARITHMIC, 0.0, 0.0, reached, high))
    return [interval for interval in intervals if interval.low < interval.high]


def _refuse_divergence(subprocess: Subprocess, amplitude: Amplitude, cuts: Cuts, low: float, high: float) -> None:
    for line in amplitude.propagators:
        pole = line.particle.mass**2
        if line.legs == OUTGOING_PAIR and not line.width and (low < pole <= high or low == pole == high):
            raise _divergent(
                subprocess, f"at the mass of {line.particle}, which has no width", "cuts.mass_min or cuts.mass_max"
            )
    energies = [sqrt(low * (high / low) ** (step / 8)) for step in range(9)]
    energies[0] *= 1 + 1e-11
    a, b, c, d = (particle.mass for particle in amplitude.particles)
    for channel, outgoing in ((T_CHANNEL, (c, d)), (U_CHANNEL, (d, c))):
        exchanged = lightest_exchange(amplitude, channel)
        on_pole = [_reaches_pole(exchanged, energy, (a, b, *outgoing), cuts) for energy in energies]
        if any(on_pole):
            is_soft = low < high and not min(c, d) and on_pole[0]
            where = "for a soft particle" if is_soft else "at small angles"
            raise _divergent(subprocess, where, "cuts.pt_min" if low < high else "cuts.pt_min or cuts.eta_max")


def _reaches_pole(exchanged: float, energy: float, masses: tuple[float, float, float, float], cuts: Cuts) -> bool:
    """Whether the momentum between the first and the third particle can come to the `exchanged` mass."""
    a, b, c, d = masses
    e_a, e_c = (energy + (a * a - b * b) / energy) / 2, (energy + (c * c - d * d) / energy) / 2
    p, q = sqrt(max(e_a**2 - a * a, 0.0)), sqrt(max(e_c**2 - c * c, 0.0))
    across = min(max(cuts.pt_min, q / cosh(min(cuts.eta_max, 700))), q)
    spatial = hypot(across, p - sqrt((q - across) * (q + across)))
    gap = exchanged**2 + spatial**2 - (e_a - e_c) ** 2
    return gap <= max(_BLUR_OF_MOMENTUM * spatial * energy, _BLUR_OF_MASSES * max(masses) ** 2)


def _divergent(subprocess: Subprocess, where: str, cut: str, size: str = "") -> InputError:
    line = subprocess.line
    return InputError(f"{line.where}: the cross section of {subprocess} diverges {where}; it needs {cut}{size}")
