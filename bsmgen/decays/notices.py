"""Telling the user of what a run's cascades do that the card did not ask for."""

import logging
from collections.abc import Iterable, Iterator

from bsmgen.decays.plan import DecayPlan
from bsmgen.model.particle import Particle

_BROAD = 0.2  # width over mass
_LAST_HIGGS_BOSON = 37  # PDG code

log = logging.getLogger(__name__)


def report_decays(plan: DecayPlan, produced: Iterable[Particle]) -> None:
    """Warn of surprises in the cascades of the particles out of the hard processes. This builds all their tables."""
    produced = list(produced)
    met = {abs(particle.pid): particle for particle in _reached(plan, produced)}
    for pid, particle in sorted(met.items()):
        particle = plan.catalogue.model.by_pid.get(pid, particle)
        if not plan.decays(particle):
            _warn_if_left_stable(plan, particle)
        elif particle not in produced and particle.anti not in produced:
            if (share := plan.catalogue.width(particle) / particle.mass) > _BROAD:
                log.warning("the width of %s is %.2g of its mass, and rates here assume a narrow one", particle, share)


def _reached(plan: DecayPlan, produced: list[Particle]) -> Iterator[Particle]:
    seen, pending = set(produced), list(produced)
    while pending:
        yield (particle := pending.pop())
        for option in plan.options(particle) if plan.decays(particle) else ():
            pending += [product for product in option.route.products if product not in seen]
            seen.update(option.route.products)


def _warn_if_left_stable(plan: DecayPlan, particle: Particle) -> None:
    is_visible = particle.three_charge or particle.colour != 1
    if not is_visible or not plan.may_decay(particle) or plan.catalogue.card_width(particle) == 0:
        return
    if plan.catalogue.table(particle).origin == "file":
        cause = "the file gives it no width"
    else:
        cause = "it has no open decay"
        heavier = [p for p in plan.catalogue.model.particles if _is_neutral_and_new(p) and p.mass >= particle.mass]
        if heavier:
            nearest = min(heavier, key=lambda p: p.mass)
            cause += f", being lighter than {nearest} ({nearest.mass:.6g} GeV)"
    log.warning(
        "events end in a stable %s particle, %s (%.6g GeV): %s. If that is meant, list it under decays.stable",
        "coloured" if particle.colour != 1 else "charged",
        particle,
        particle.mass,
        cause,
    )


def _is_neutral_and_new(particle: Particle) -> bool:
    return not particle.three_charge and particle.colour == 1 and abs(particle.pid) > _LAST_HIGGS_BOSON
