"""The warning that production times branching ratios is a poor estimate, with the comma chain that is exact."""

import logging
from collections.abc import Sequence
from math import sqrt

import numpy as np

from bsmgen.decays.line_shapes import line_width
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import threshold
from bsmgen.inputs.settings.card import Card
from bsmgen.model.particle import Particle
from bsmgen.production.beams import Collider
from bsmgen.production.subprocesses import Subprocess

_BROAD = 0.08  # width over mass, which is about the error of the cross section
_NEAR = 5.0  # summed widths above a threshold, within which the error passes about 5%
_MINOR_SHARE = 0.01  # of the cross section

log = logging.getLogger(__name__)


def warn_of_poor_rates(
    card: Card, plan: DecayPlan, collider: Collider, subprocesses: Sequence[Subprocess], cross_sections: np.ndarray
) -> None:
    """Warn once for each line of the card, about its largest subprocess that is affected."""
    energy, warned = min(sqrt(collider.s), card.cuts.mass_max), set()
    sizes = abs(cross_sections)
    for n in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= _MINOR_SHARE * sizes.sum())]:
        subprocess = subprocesses[n]
        is_lone = len(subprocess.outgoing) == 1
        if subprocess.line_number in warned or (is_lone and not collider.pdf):  # that has its true rate
            continue
        widths = [(leg.particle, line_width(plan, leg.particle)) for leg in subprocess.outgoing_legs if not leg.decays]
        broad = [(particle, width) for particle, width in widths if width > _BROAD * particle.mass]
        gap = energy - sum(particle.mass for particle in subprocess.outgoing)
        if broad:
            cause = f"the width of {broad[0][0]} is {broad[0][1] / broad[0][0].mass:.0%} of its mass"
        elif not is_lone and 0 < gap < _NEAR * sum(width for _, width in widths):
            broad = [(particle, width) for particle, width in widths if width > _MINOR_SHARE * gap]
            cause = f"{subprocess.head} is only {gap:.3g} GeV above its threshold"
        elif near := [(particle, width) for particle, width in widths if _is_near_its_threshold(plan, particle, width)]:
            broad, cause = near, f"{near[0][0]} is within a few widths of the threshold of its allowed decays"
        else:
            continue
        warned.add(subprocess.line_number)
        log.warning(
            "%s: %s, so production times branching ratios is a poor estimate of the rate and the masses. "
            "A comma chain gets them right, as in '%s'",
            subprocess.line.where,
            cause,
            _chain(plan, subprocess, [particle for particle, _ in broad]),
        )


def _is_near_its_threshold(plan: DecayPlan, particle: Particle, width: float) -> bool:
    """Whether the card keeps only modes whose rate changes quickly across the particle's line shape."""
    if not width or plan.share(particle) == 1:
        return False
    return all(particle.mass - threshold(route.products) < _NEAR * width for route, _ in plan.options(particle))


def _chain(plan: DecayPlan, subprocess: Subprocess, particles: Sequence[Particle]) -> str:
    """The line with the most frequent decay of each of these particles."""
    routes = (max(plan.options(particle), key=lambda option: option.weight).route for particle in particles)
    return ", ".join([subprocess.line.text, *dict.fromkeys(map(str, routes))])
