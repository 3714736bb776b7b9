"""The masses that a card sets by the name of a particle or a group."""

from dataclasses import replace
from typing import NamedTuple

from bsmgen.errors import InputError
from bsmgen.inputs.settings.model import ModelSettings
from bsmgen.model.groups import Groups
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle


class Chosen(NamedTuple):
    """A value, the place where the card gives it, and the number of particles that it is given for."""

    value: float
    where: str
    reach: int


def chosen_masses(model: Model, settings: ModelSettings) -> dict[Particle, Chosen]:
    """The signed masses. One that the model has as negative stays so, as its sign belongs with the mixing matrices."""
    masses = {}
    for particle, chosen in _by_particle(model, settings).items():
        if chosen.value < 0 and not particle.is_fermion:
            raise InputError(f"{chosen.where}: only a fermion's mass can be negative")
        masses[particle] = chosen._replace(value=-abs(chosen.value)) if particle.signed_mass < 0 else chosen
    return masses


def with_mass(model: Model, particle: Particle, mass: float) -> Model:
    """The model with another mass for this particle, and with the same couplings."""
    changed = replace(particle, signed_mass=mass)
    new = {particle: changed, particle.anti: changed.anti}

    def renewed(particles: tuple[Particle, ...]) -> tuple[Particle, ...]:
        return tuple(new.get(state, state) for state in particles)

    return replace(
        model,
        particles=renewed(model.particles),
        vertices=tuple(replace(vertex, particles=renewed(vertex.particles)) for vertex in model.vertices),
        groups={name: renewed(members) for name, members in model.groups.items()},
    )


def _by_particle(model: Model, settings: ModelSettings) -> dict[Particle, Chosen]:
    """A particle's own value wins over that of its group, and a small group wins over a large one."""
    groups, entries = Groups(model, settings.groups), []
    for word, value in settings.masses.items():
        members = groups.resolve(word)
        particles = dict.fromkeys(model.by_pid.get(abs(member.pid), member) for member in members)
        entries += [(particle, Chosen(value, word.where, len(particles))) for particle in particles]
    found: dict[Particle, Chosen] = {}
    for particle, chosen in sorted(entries, key=lambda entry: entry[1].reach):
        first = found.setdefault(particle, chosen)
        if first.reach == chosen.reach and first.value != chosen.value:
            raise InputError(f"{chosen.where}: the mass of {particle} is given twice, first at {first.where}")
    return found
