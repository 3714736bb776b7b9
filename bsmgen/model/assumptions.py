"""What a model had to assume because its inputs are silent, and the warnings for results that rest on it."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from bsmgen.model.model import LAST_STANDARD_CODE, Model, with_antiparticles
from bsmgen.model.particle import HBAR_C, Particle

log = logging.getLogger(__name__)

# In mm. A vertex detector resolves flights of about this length.
VISIBLE_FLIGHT = 0.01
_WEAK_BOSONS = (23, 24, 25)


class Reaction(Protocol):
    @property
    def incoming(self) -> Sequence[Particle]: ...

    @property
    def outgoing(self) -> Sequence[Particle]: ...

    @property
    def required(self) -> Sequence[Particle]: ...


def warn_of_assumed_rates(model: Model, reactions: Iterable[Reaction]) -> None:
    """Warn once of each assumption on which the cross section of one of these reactions depends."""
    exposed: set[Particle] = set()
    beside_bosons: set[Particle] = set()
    for reaction in reactions if model.assumptions else ():
        states = with_antiparticles(_not_pair_produced_strongly(reaction))
        exposed.update(states)
        beside_bosons.update(states if _may_have_two_weak_bosons(reaction) else ())
    for assumption in model.assumptions:
        among = beside_bosons if assumption.needs_weak_bosons else exposed
        if affected := [particle.name for particle in assumption.particles if particle in among]:
            log.warning(
                f"the cross section of {' and '.join(affected)} depends on the assumption that {assumption.statement}. "
                f"To choose, set {assumption.key}"
            )


def warn_of_assumed_lifetimes(model: Model, widths: Mapping[Particle, float]) -> None:
    """Warn of visible flights in a model with decoupled particles. `widths` are those that the run has computed."""
    for particle, width in widths.items() if model.decoupled else ():
        if width and (flight := HBAR_C / width) > VISIBLE_FLIGHT and abs(particle.pid) > LAST_STANDARD_CODE:
            log.warning(
                f"{particle} is long-lived, with c tau = {flight:.3g} mm. That may depend on the mixings and on the "
                f"masses of the decoupled particles. To choose, set model.lifetimes or model.widths for {particle}"
            )


def _may_have_two_weak_bosons(reaction: Reaction) -> bool:
    """A pair is made through one boson. Another is a leg itself, or comes with two more legs, as in fusion."""
    legs = (*reaction.incoming, *reaction.outgoing)
    return len(reaction.outgoing) > 3 or any(abs(leg.pid) in _WEAK_BOSONS for leg in legs)


def _not_pair_produced_strongly(reaction: Reaction) -> list[Particle]:
    """The resonances and outgoing particles, less the coloured ones that partons make with a strong partner.

    That partner is the particle's antiparticle or a heavy octet.
    """
    from_partons = all(particle.colour != 1 for particle in reaction.incoming)
    has_octet = any(particle.colour == 8 and particle.mass for particle in reaction.outgoing)
    made = (*reaction.required, *reaction.outgoing)
    return [p for p in made if not (from_partons and p.colour != 1 and (has_octet or p.anti in reaction.outgoing))]
