"""A model at one point of its parameters."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from bsmgen.errors import InputError, suggestion
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex

if TYPE_CHECKING:
    from bsmgen.inputs.slha import Slha

# No particle of the Standard Model has a larger PDG code.
LAST_STANDARD_CODE = 25


class Assumption(NamedTuple):
    """A choice that the inputs left open. It sets couplings of `particles`, and the card's `key` would decide it.

    If `needs_weak_bosons`, it matters only where two or more W, Z or Higgs bosons can meet those particles.
    """

    statement: str
    particles: tuple[Particle, ...]
    key: str
    needs_weak_bosons: bool = False


@dataclass(frozen=True, eq=False)
class Model:
    """Particles, without their antiparticles, and Feynman rules, with their conjugates.

    The couplings are given at `alpha_s`. `running_alpha_s` gives alpha_s at a scale in GeV; it is None if nothing
    runs. `groups` are named sets of particles for process lines; antiparticles are added. `slha` is the file that
    the parameters came from, whose decay tables a run may use. `order_limits` are the least and the greatest power
    of a coupling order in any amplitude, unless a process line gives its own. `order_hierarchy` gives each declared
    coupling order its weight in the sum `WEIGHTED`; where it is empty, QCD counts 1 and every other order 2.
    `decoupled` are the particles that are there only to be exchanged, with masses far above all that is studied.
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
    decoupled: frozenset[Particle] = frozenset()
    assumptions: tuple[Assumption, ...] = ()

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
            # A particle that is its own antiparticle has the negative code too.
            opposite = self.by_pid.get(-int(word))
            return self.by_pid.get(int(word), opposite and opposite.anti)
        alike = self._alike(word)
        return alike[0] if len(alike) == 1 else None

    def find(self, word: str, where: str, other_names: Iterable[str] = ()) -> Particle:
        """As `lookup`, but refuses an unknown word, written at `where`, and suggests the nearest name."""
        particle = self.lookup(word)
        if particle is not None:
            return particle
        if alike := self._alike(word):
            choices = " or ".join(f"{particle} ({particle.pid})" for particle in alike)
            raise InputError(f"{where}: '{word}' is ambiguous in the model {self.name}; write {choices}")
        hint = suggestion(word, [*self.by_name, *other_names])
        raise InputError(f"{where}: the model {self.name} has no particle '{word}'{hint}")

    def _alike(self, word: str) -> list[Particle]:
        """The particles that have this name in another letter case, and beside them the one called so with a 0."""
        alike = [particle for name, particle in self.by_name.items() if name.lower() == word.lower()]
        if alike and f"{word}0" in self.by_name:
            alike.insert(0, self.by_name[f"{word}0"])
        return list(dict.fromkeys(alike))


def with_antiparticles(particles: Iterable[Particle]) -> tuple[Particle, ...]:
    """The particles and their antiparticles, each once."""
    return tuple(dict.fromkeys(state for particle in particles for state in (particle, particle.anti)))
