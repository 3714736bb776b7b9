"""Which particles show their spin in an event, so that it must be carried from their production."""

from bsmgen.decays.hadrons import TAU
from bsmgen.decays.plan import DecayPlan
from bsmgen.model.particle import Particle


def shows_helicity(plan: DecayPlan, particle: Particle) -> bool:
    """An undecayed tau's helicity goes into the record, for the program that decays it."""
    return abs(particle.pid) == TAU and particle.mass > 0 and not plan.decays(particle)


def is_analysed(plan: DecayPlan, particle: Particle) -> bool:
    has_spin = plan.settings.spin_correlations and particle.states > 1
    return has_spin and (plan.decays(particle) or shows_helicity(plan, particle))
