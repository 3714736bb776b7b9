"""How many picobarns a unit of an event's weight stands for."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from bsmgen.errors import InputError
from bsmgen.plots.reading import EventFile

_DISAGREEING_ERRORS = 5
_DISAGREEING_SHARE = 0.02
_NOTABLE_NOISE = 0.1  # of a sum of weights of both signs

log = logging.getLogger(__name__)


@dataclass
class WeightSums:
    """Over the nominal weights of a file."""

    events: int = 0
    total: float = 0.0
    absolute: float = 0.0
    squares: float = 0.0

    def add(self, weights: np.ndarray) -> None:
        self.events += len(weights)
        self.total += float(weights.sum())
        self.absolute += float(abs(weights).sum())
        self.squares += float(weights @ weights)

    @property
    def mean(self) -> float:
        return self.total / self.events

    @property
    def error_of_mean(self) -> float:
        return math.sqrt(max(self.squares / self.events - self.mean**2, 0) / self.events)

    @property
    def are_all_one(self) -> bool:
        """Whether every weight is +1 or -1, and so says nothing of the cross section."""
        return math.isclose(self.absolute, self.events) and math.isclose(self.squares, self.events)


def normalisation(file: EventFile, sums: WeightSums, given_pb: float | None) -> tuple[float, float]:
    """The cross section, which is `given_pb` if the user gave one, and the picobarns for each unit of weight."""
    if given_pb is None and file.absolute_cross_section_pb > 0:
        # Exact, even where the two signs nearly cancel.
        return file.cross_section_pb, file.absolute_cross_section_pb / sums.absolute
    cross_section = _cross_section(file, sums) if given_pb is None else given_pb
    if not cross_section * sums.total > 0:
        raise InputError(
            f"{file.path}: its weights add up to {sums.total:.4g}, which cannot be scaled to {cross_section:.4g} pb"
        )
    noise = sums.error_of_mean / abs(sums.mean)
    if sums.absolute > abs(sums.total) and noise > _NOTABLE_NOISE:
        log.warning(
            "%s: its weights nearly cancel, so its normalisation is uncertain by %.0f%%", file.path, 100 * noise
        )
    return cross_section, cross_section / sums.total


def _cross_section(file: EventFile, sums: WeightSums) -> float:
    stated, has_weights = file.cross_section_pb, file.weights_may_be_pb and not sums.are_all_one
    if not math.isfinite(stated) or stated == 0:
        if not has_weights:
            raise InputError(f"{file.path}: gives no cross section; pass --cross-section, or --normalise")
        log.info("%s states no cross section, so its mean weight is used: %.4g pb", file.path, sums.mean)
        return sums.mean
    # A placeholder such as 1 +- 1 pb must not hide behind its own error.
    allowed = _DISAGREEING_ERRORS * math.hypot(sums.error_of_mean, min(file.error_pb, _DISAGREEING_SHARE * abs(stated)))
    # Some programs scale the weights so that their sum is the cross section, and not their mean.
    agrees = any(
        math.isclose(value, stated, rel_tol=_DISAGREEING_SHARE, abs_tol=allowed) for value in (sums.mean, sums.total)
    )
    if agrees or not has_weights:
        return stated
    chosen = sums.mean if file.weights_are_pb else stated
    log.warning(
        "%s: the cross section in its header, %.4g pb, and its mean weight, %.4g, disagree. "
        "The plots use %.4g pb, as the header's IDWTUP prescribes; --cross-section sets another value",
        *(file.path, stated, sums.mean, chosen),
    )
    return chosen
