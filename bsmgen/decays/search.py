"""Finding the final states that a particle can decay to, from the vertices."""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import compress, product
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


class _Leaving(NamedTuple):
    """The particles out of a vertex, and what each would weigh as a product."""

    particles: State
    masses: tuple[float, ...]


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
        self._leaving = cache(self._find_leaving)
        self._lighter = cache(self._find_lighter)

    def open(self, parent: Particle, count: int, tails: bool = False) -> list[State]:
        """The states of `count` particles that are lighter than `parent`.

        With `tails`, only those with a diagram that is the tail of closed decays alone, and no open decay's correction.
        """
        found = self._lighter(parent, count, parent.mass, tails)
        return [state for state, mass, headroom in found if not tails or headroom >= parent.mass - mass]

    def _find_leaving(self, particle: Particle) -> list[_Leaving]:
        """What leaves each vertex that the particle enters."""
        found = []
        for vertex in self._index.by_particle.get(particle.pid, ()):
            if self._effective or not vertex.effective:
                leaving = [other.anti for other in vertex.particles]
                del leaving[[other.pid for other in vertex.particles].index(particle.pid)]
                found.append(_Leaving(tuple(leaving), tuple(map(self._mass, leaving))))
        return found

    def _mass(self, product: Particle) -> float:
        return 0.0 if product.pid in self._weightless else product.mass

    def _find_lighter(self, particle: Particle, count: int, limit: float, tails: bool) -> list[_Found]:
        best: dict[State, _Found] = {}
        for leaving in self._leaving(particle):
            for counts, is_final in _compositions(count, len(leaving.particles)):
                room = limit - sum(compress(leaving.masses, is_final))
                for found in self._combined(leaving, counts, limit, room, tails) if room > 0 else ():
                    if best.setdefault(found.state, found).headroom < found.headroom:
                        best[found.state] = found
        return list(best.values())

    def _combined(
        self, leaving: _Leaving, counts: tuple[int, ...], limit: float, room: float, tails: bool
    ) -> Iterator[_Found]:
        """The states in which each leaving particle makes its count of products. Those that split share `room`."""
        choices = [
            [_Found((particle,), mass, inf)] if count == 1 else self._branches(particle, count, limit, room, tails)
            for particle, mass, count in zip(leaving.particles, leaving.masses, counts, strict=True)
        ]
        for parts in product(*choices):
            states, masses, headrooms = zip(*parts, strict=True)
            if sum(masses) < limit:
                yield _Found(in_order(sum(states, ())), sum(masses), min(headrooms))

    def _branches(self, particle: Particle, count: int, limit: float, room: float, tails: bool) -> list[_Found]:
        """The states that an internal line can become. Its pairs are few, and are found once for all parents."""
        found = self._lighter(particle, 2, inf, False) if count == 2 else self._lighter(particle, count, limit, tails)
        branches = [branch for branch in found if branch.mass <= room]
        if not tails:
            return branches
        reach = (1 + _TAIL) * particle.mass
        return [b._replace(headroom=min(b.headroom, reach - b.mass)) for b in branches if b.mass < reach]


@cache
def _compositions(total: int, parts: int) -> list[tuple[tuple[int, ...], tuple[bool, ...]]]:
    """Each way to share so many products among the parts, with which of those have only one."""
    shares = (counts for counts in product(range(1, total), repeat=parts) if sum(counts) == total)
    return [(counts, tuple(count == 1 for count in counts)) for counts in shares]
