"""A model at one point of its parameters."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from bsmgen.errors import InputError, suggestion
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex

if TYPE_CHECKING:
    from bsmgen.inputs.slha import Slha


@dataclass(frozen=True, eq=False)
class Model:
    """Particles, without their antiparticles, and Feynman rules, with their conjugates.

    The couplings are given at `alpha_s`. `running_alpha_s` gives alpha_s at a scale in GeV; it is None if nothing
    runs. `groups` are named sets of particles for process lines; antiparticles are added. `slha` is the file that
    the parameters came from, whose decay tables a run may use. `order_limits` are the least and the greatest power
    of a coupling order in any amplitude, unless a process line gives its own. `order_hierarchy` gives each declared
    coupling order its weight in the sum `WEIGHTED`; where it is empty, QCD counts 1 and every other order 2.
    """

    name: str
    particles: tuple[Particle, ...]
    vertices: tuple[Vertex, ...]
    alpha_s: float
    alpha_em: float
    running_alpha_s: Callable[[float], float] | None = None
    groups: Mapping[str, tuple[Particle, ...]] = field(default_factory=dict)
    slha: "Slha | None" = None
    order_limits: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    order_hierarchy: Mapping[str, int] = field(default_factory=dict)

    @cached_property
    def by_pid(self) -> dict[int, Particle]:
        """Every particle and antiparticle."""
        return {state.pid: state for state in with_antiparticles(self.particles)}

    @cached_property
    def by_name(self) -> dict[str, Particle]:
        """Every name and alias; a name wins over an alias."""
        states = self.by_pid.values()
        return {alias: p for p in states for alias in p.aliases} | {p.name: p for p in states}

    def __getitem__(self, key: int | str) -> Particle:
        return self.find(str(key), f"model {self.name}")

    def lookup(self, word: str) -> Particle | None:
        """The particle with this name or PDG code. Letter case is free where it leaves no doubt."""
        if word in self.by_name:
            return self.by_name[word]
        if re.fullmatch(r"[-+]?[0-9]{1,10}", word):
            return self.by_pid.get(int(word))
        alike = {particle for name, particle in self.by_name.items() if name.lower() == word.lower()}
        return alike.pop() if len(alike) == 1 else None

    def find(self, word: str, where: str, other_names: Iterable[str] = ()) -> Particle:
        """As `lookup`, but refuses an unknown word, written at `where`, and suggests the nearest name."""
        particle = self.lookup(word)
        if particle is None:
            hint = suggestion(word, [*self.by_name, *other_names])
            raise InputError(f"{where}: the model {self.name} has no particle '{word}'{hint}")
        return particle


def with_antiparticles(particles: Iterable[Particle]) -> tuple[Particle, ...]:
    """The particles and their antiparticles, each once."""
    return tuple(dict.fromkeys(state for particle in particles for state in (particle, particle.anti)))
