"""Telling the user of what a run's cascades do that the card did not ask for."""

import logging
from collections.abc import Collection, Iterable, Iterator

from bsmgen.decays.plan import DecayPlan
from bsmgen.model.particle import Particle

_BROAD = 0.2  # width over mass
_LAST_HIGGS_BOSON = 37  # PDG code

log = logging.getLogger(__name__)


def report_decays(plan: DecayPlan, produced: Iterable[Particle], direct: Collection[Particle] = ()) -> None:
    """Warn of surprises in the cascades of the particles out of the hard processes. This builds all their tables.

    Those that come `direct` from the collision, and not from a chain, have their own warning of a large width.
    """
    produced, model = list(produced), plan.catalogue.model
    met = {model.by_pid.get(abs(particle.pid), particle) for particle in _reached(plan, produced)}
    for particle in sorted(filter(plan.may_decay, met), key=lambda particle: particle.pid):
        is_direct = particle in direct or particle.anti in direct
        if not plan.decays(particle):
            _warn_of_stable(plan, particle)
        elif not is_direct and (share := plan.catalogue.width(particle) / particle.mass) > _BROAD:
            log.warning("the width of %s is %.2g of its mass, and rates here assume a narrow one", particle, share)


def warn_if_not_perturbative(particle: Particle, width: float) -> None:
    if width > particle.mass:
        log.warning("the width of %s is above its mass, so its couplings are not perturbative", particle)


def _reached(plan: DecayPlan, produced: list[Particle]) -> Iterator[Particle]:
    seen, pending = set(produced), list(produced)
    while pending:
        yield (particle := pending.pop())
        for option in plan.options(particle) if plan.decays(particle) else ():
            pending += [product for product in option.route.products if product not in seen]
            seen.update(option.route.products)


def _warn_of_stable(plan: DecayPlan, particle: Particle) -> None:
    card_width = plan.catalogue.card_width(particle)
    if card_width:
        log.warning(
            "the card gives %s a width or a lifetime, but it has no decay mode and so stays in the events; "
            "decays.branching_ratios can give it modes",
            particle,
        )
    if card_width is not None or (not particle.three_charge and particle.colour == 1):
        return
    if plan.catalogue.table(particle).origin == "file":
        cause = "the file gives it no width"
    else:
        cause = "it has no open decay"
        neutral = min(filter(_is_neutral_and_new, plan.catalogue.model.particles), key=lambda p: p.mass, default=None)
        if neutral and neutral.mass >= particle.mass:
            cause += f", being lighter than {neutral} ({neutral.mass:.6g} GeV)"
        elif neutral:
            cause += f", though it is {particle.mass - neutral.mass:.3g} GeV above {neutral}"
    log.warning(
        "events end in a stable %s particle, %s (%.6g GeV): %s. If that is meant, list it under decays.stable",
        "coloured" if particle.colour != 1 else "charged",
        particle,
        particle.mass,
        cause,
    )


def _is_neutral_and_new(particle: Particle) -> bool:
    return not particle.three_charge and particle.colour == 1 and abs(particle.pid) > _LAST_HIGGS_BOSON
