"""Finding the final states that a particle can decay to, from the vertices."""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import product
from math import inf
from typing import NamedTuple

from bsmgen.amplitudes.diagrams import vertex_index
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle

State = tuple[Particle, ...]

_TAIL = 0.25  # of its mass; an internal particle that is open by less than this still counts as closed


class _Found(NamedTuple):
    """A state and its mass. With up to `headroom` of energy to spare, one of its diagrams has every line closed."""

    state: State
    mass: float
    headroom: float


class _Splitting(NamedTuple):
    """The particles out of a vertex, each with its number of products, and the mass of those that are final."""

    branches: tuple[tuple[Particle, int], ...]
    final_mass: float


def in_order(particles: State) -> State:
    """The heaviest first, which is how tables list them."""
    return tuple(sorted(particles, key=lambda particle: (-particle.mass, abs(particle.pid), -particle.pid)))


class FinalStates:
    """The final states that tree diagrams lead to, with or without the `effective` vertices.

    The `weightless` particles count as massless where they are products, since they may be virtual.
    """

    def __init__(self, model: Model, effective: bool, weightless: Collection[Particle] = ()) -> None:
        self._index, self._effective = vertex_index(model), effective
        self._weightless = {particle.pid for particle in weightless}
        self._splittings = cache(self._find_splittings)
        self._lighter = cache(self._find_lighter)

    def open(self, parent: Particle, count: int, tails: bool = False) -> list[State]:
        """The states of `count` particles that are lighter than `parent`.

        With `tails`, only those with a diagram that is the tail of closed decays alone, and no open decay's correction.
        """
        found = self._lighter(parent, count, parent.mass, tails)
        return [state for state, mass, headroom in found if not tails or headroom >= parent.mass - mass]

    def _find_splittings(self, particle: Particle, count: int) -> list[_Splitting]:
        """What leaves each vertex that the particle enters, with each way to make `count` products of that."""
        found = []
        for vertex in self._index.by_particle.get(particle.pid, ()):
            if self._effective or not vertex.effective:
                others = list(vertex.particles)
                del others[[other.pid for other in others].index(particle.pid)]
                for counts in _compositions(count, len(others)):
                    branches = tuple((other.anti, n) for other, n in zip(others, counts, strict=True))
                    found.append(_Splitting(branches, sum(self._mass(p) for p, n in branches if n == 1)))
        return found

    def _mass(self, product: Particle) -> float:
        return 0.0 if product.pid in self._weightless else product.mass

    def _find_lighter(self, particle: Particle, count: int, limit: float, tails: bool) -> list[_Found]:
        best: dict[State, _Found] = {}
        for splitting in self._splittings(particle, count):
            for found in self._combined(splitting, limit, tails) if splitting.final_mass < limit else ():
                if found.state not in best or found.headroom > best[found.state].headroom:
                    best[found.state] = found
        return list(best.values())

    def _combined(self, splitting: _Splitting, limit: float, tails: bool) -> Iterator[_Found]:
        choices = [self._branches(particle, count, limit, tails) for particle, count in splitting.branches]
        for parts in product(*choices):
            states, masses, headrooms = zip(*parts, strict=True)
            if sum(masses) < limit:
                yield _Found(in_order(sum(states, ())), sum(masses), min(headrooms))

    def _branches(self, particle: Particle, count: int, limit: float, tails: bool) -> list[_Found]:
        """What a particle out of a vertex becomes: itself, or as an internal line `count` others."""
        if count == 1:
            return [_Found((particle,), self._mass(particle), inf)]
        branches = self._lighter(particle, count, limit, tails)
        if not tails:
            return branches
        reach = (1 + _TAIL) * particle.mass
        return [b._replace(headroom=min(b.headroom, reach - b.mass)) for b in branches if b.mass < reach]


@cache
def _compositions(total: int, parts: int) -> list[tuple[int, ...]]:
    return [counts for counts in product(range(1, total), repeat=parts) if sum(counts) == total]
