"""The charges that every vertex of a model conserves, found from the vertices themselves.

Electric charge is one. Others, such as each lepton's flavour or R parity, depend on the model. A process that does not
conserve them has no diagram, which is far quicker to see than by a search.
"""

from collections.abc import Iterable
from functools import lru_cache
from math import gcd

from bsmgen.model.model import Model
from bsmgen.model.particle import Particle

Charge = dict[int, int]  # by the code of a particle, where it is not 0; its antiparticle has the opposite

_BITS = 32  # for each additive charge in a packed number


class Charges:
    def __init__(self, model: Model) -> None:
        particles = frozenset((abs(particle.pid), particle.is_self_conjugate) for particle in model.particles)
        vertices = frozenset(tuple([particle.pid for particle in vertex.particles]) for vertex in model.vertices)
        additive, parities = _conserved(particles, vertices)
        self._additive = {
            pid: sum(_total(charge, [pid]) << _BITS * n for n, charge in enumerate(additive)) for pid in model.by_pid
        }
        self._parities = {pid: sum((abs(pid) in odd) << n for n, odd in enumerate(parities)) for pid in model.by_pid}

    def of(self, particles: Iterable[Particle]) -> tuple[int, int]:
        """Equal for the two sides of any process that has a diagram."""
        additive = parities = 0
        for particle in particles:
            additive += self._additive[particle.pid]
            parities ^= self._parities[particle.pid]
        return additive, parities


@lru_cache(4)  # the points of a scan share them
def _conserved(
    particles: frozenset[tuple[int, bool]], vertices: frozenset[tuple[int, ...]]
) -> tuple[list[Charge], list[set[int]]]:
    """Additive charges and parities, for particles given by their code and whether they are their own antiparticles."""
    additive = [{pid: 1} for pid, is_self_conjugate in particles if not is_self_conjugate]
    parities = [{pid} for pid, _ in particles]
    for pids in sorted(vertices):
        additive, parities = _conserved_sums(additive, pids), _conserved_parities(parities, pids)
    return additive, parities


def _total(charge: Charge, pids: Iterable[int]) -> int:
    return sum([charge.get(pid, 0) - charge.get(-pid, 0) for pid in pids])


def _conserved_sums(charges: list[Charge], pids: tuple[int, ...]) -> list[Charge]:
    """A basis of the combinations of `charges` that a vertex conserves: one step of Gaussian elimination."""
    excesses = [_total(charge, pids) for charge in charges]
    broken = [(charge, excess) for charge, excess in zip(charges, excesses, strict=True) if excess]
    if not broken:
        return charges
    kept = [charge for charge, excess in zip(charges, excesses, strict=True) if not excess]
    pivot, pivot_excess = broken.pop()
    for charge, excess in broken:
        mended = {pid: pivot_excess * charge.get(pid, 0) - excess * pivot.get(pid, 0) for pid in charge | pivot}
        divisor = gcd(*mended.values())
        kept.append({pid: value // divisor for pid, value in mended.items() if value})
    return kept


def _conserved_parities(parities: list[set[int]], pids: tuple[int, ...]) -> list[set[int]]:
    """The same for parities, each given as the set of particles that are odd."""
    once: set[int] = set()
    for pid in pids:
        once ^= {abs(pid)}
    broken = [odd for odd in parities if len(odd & once) % 2]
    return [odd for odd in parities if odd not in broken] + [odd ^ broken[0] for odd in broken[1:]]
