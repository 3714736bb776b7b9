"""Maps from the unit interval to an invariant mass squared, each flattening one kind of peak.

They work on the offset from a pole, so a peak can be far narrower than the rounding of s itself. `shape` is m Gamma
for CAUCHY and the exponent for POWER.
"""

from math import atan, exp, log, tan

from bsmgen.compiled import routine

FIXED = 0  # nothing is drawn
FLAT = 1
CAUCHY = 2  # 1 / (offset^2 + shape^2)
LOGARITHMIC = 3  # 1 / |offset|, on one side of the pole
POWER = 4  # |offset|^(shape - 1), up to the pole from below


@routine
def draw_offset(kind: int, shape: float, low: float, high: float, u: float) -> tuple[float, float]:
    """The offset between `low` and `high` that belongs to `u`, and the Jacobian d(offset)/du."""
    if kind == CAUCHY:
        start = atan(low / shape)
        span = atan(high / shape) - start
        slope = tan(start + u * span)
        return min(max(shape * slope, low), high), span * shape * (1 + slope * slope)
    if kind == LOGARITHMIC:
        span = log(high / low)
        offset = low * exp(u * span)
        return offset, offset * span
    if kind == POWER:
        offset = low * u ** (1 / shape)
        return offset, -offset / (shape * u)
    return low + u * (high - low), high - low


@routine
def offset_coordinate(kind: int, shape: float, low: float, high: float, offset: float) -> tuple[float, float]:
    """The inverse of `draw_offset`: the u that gives this offset, and the density du/d(offset)."""
    if kind == CAUCHY:
        start = atan(low / shape)
        span = atan(high / shape) - start
        return (atan(offset / shape) - start) / span, shape / ((offset * offset + shape * shape) * span)
    if kind == LOGARITHMIC:
        span = log(high / low)
        return log(offset / low) / span, 1 / (offset * span)
    if kind == POWER:
        u = (offset / low) ** shape
        return u, -shape * u / offset
    return (offset - low) / (high - low), 1 / (high - low)
