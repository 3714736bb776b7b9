"""The names and groups of the built-in models, lent to the UFO particles with the same code and quantum numbers."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from importlib import import_module

from bsmgen.inputs.slha import read_slha
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model, with_antiparticles
from bsmgen.model.particle import Particle
from bsmgen.model.ufo.evaluator import Record
from bsmgen.resources import builtin_models, bundled_spectra

Identity = tuple[int, int, int, int]


def with_usual_names(particles: Mapping[Record, Particle]) -> dict[Record, Particle]:
    """The particles with aliases, less any that could be taken for the name of another particle."""
    usual: dict[Identity, list[str]] = defaultdict(list)
    for model in _builtin():
        for state in model.by_pid.values():
            usual[_identity(state)] += [state.name, *state.aliases]
    states = with_antiparticles(particles.values())
    taken = {state.name for state in states}
    unusual = {state.name.lower(): state for state in states if state.name not in usual[_identity(state)]}

    def aliases(state: Particle) -> tuple[str, ...]:
        names = dict.fromkeys(usual[_identity(state)])
        return tuple(name for name in names if name not in taken and unusual.get(name.lower(), state) == state)

    renamed = (
        replace(state, aliases=aliases(state), antialiases=() if state.is_self_conjugate else aliases(state.anti))
        for state in states
        if state.pid >= state.anti.pid
    )
    by_pid = {state.pid: state for state in with_antiparticles(renamed)}
    return {record: by_pid[particle.pid] for record, particle in particles.items()}


@lru_cache(maxsize=2)
def usual_groups(particles: tuple[Particle, ...]) -> dict[str, tuple[Particle, ...]]:
    """The built-in groups that have members among these particles."""
    known = {_identity(state): state for state in with_antiparticles(particles)}
    names = {state.name for state in known.values()}
    groups = {
        name: tuple(known[identity] for identity in map(_identity, members) if identity in known)
        for model in _builtin()
        for name, members in model.groups.items()
    }
    return {name: members for name, members in groups.items() if members and name not in names}


def _identity(particle: Particle) -> Identity:
    return particle.pid, particle.spin, particle.colour, particle.three_charge


@cache
def _builtin() -> list[Model]:
    # Some models need a spectrum, and any will do.
    spectrum = read_slha(next(iter(bundled_spectra().values())))
    modules = [import_module(f"bsmgen.models.{name}") for name in builtin_models()]
    return [getattr(module, "outline", module.build)(ModelInputs(spectrum, running=False)) for module in modules]
