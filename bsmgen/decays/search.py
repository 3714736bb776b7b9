"""Finding the final states that a particle can decay to, from the vertices."""

from collections.abc import Iterator
from functools import cache
from itertools import product

from bsmgen.amplitudes.diagrams import vertex_index
from bsmgen.decays.table import threshold
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle

State = tuple[Particle, ...]


def in_order(particles: State) -> State:
    """The heaviest first, which is how tables list them."""
    return tuple(sorted(particles, key=lambda particle: (-particle.mass, abs(particle.pid), -particle.pid)))


class FinalStates:
    """The final states that tree diagrams lead to, with or without the `effective` vertices."""

    def __init__(self, model: Model, effective: bool) -> None:
        self._index, self._effective = vertex_index(model), effective
        self._splittings = cache(self._find_splittings)
        self._lighter = cache(self._find_lighter)

    def open(self, parent: Particle, count: int) -> list[State]:
        """The states of `count` particles that are lighter than `parent`."""
        return [state for _, state in self._lighter(parent, count, parent.mass)]

    def _find_splittings(self, particle: Particle) -> list[State]:
        """What leaves each vertex that the particle enters, whatever the masses."""
        found = []
        for vertex in self._index.by_particle.get(particle.pid, ()):
            if self._effective or not vertex.effective:
                others = list(vertex.particles)
                del others[[other.pid for other in others].index(particle.pid)]
                found.append(tuple(other.anti for other in others))
        return found

    def _find_lighter(self, particle: Particle, count: int, limit: float) -> list[tuple[float, State]]:
        if count == 1:
            return [(particle.mass, (particle,))] if particle.mass < limit else []
        states: dict[State, None] = {}
        for splitting in self._splittings(particle):
            for counts in _compositions(count, len(splitting)):
                if sum(p.mass for p, n in zip(splitting, counts, strict=True) if n == 1) < limit:
                    states |= dict.fromkeys(self._combined(splitting, counts, limit))
        return [(threshold(state), state) for state in states]

    def _combined(self, splitting: State, counts: tuple[int, ...], limit: float) -> Iterator[State]:
        choices = [self._lighter(particle, count, limit) for particle, count in zip(splitting, counts, strict=True)]
        for parts in product(*choices):
            if sum(mass for mass, _ in parts) < limit:
                yield in_order(tuple(particle for _, state in parts for particle in state))


@cache
def _compositions(total: int, parts: int) -> list[tuple[int, ...]]:
    return [counts for counts in product(range(1, total), repeat=parts) if sum(counts) == total]
