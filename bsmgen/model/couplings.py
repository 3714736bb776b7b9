"""Reading the couplings back from three-point rules of `bsmgen.model.rules`, for the formulas of loops."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bsmgen.model.particle import Particle
from bsmgen.model.structures import SCALAR_CURRENTS, VECTOR_CURRENTS
from bsmgen.model.vertex import Vertex

CHIRALITIES = {
    structure: weights
    for currents in (SCALAR_CURRENTS, VECTOR_CURRENTS)
    for structure, weights in zip(currents, ((1, 1), (1, 0), (0, 1)), strict=True)
}


class Bilinear(NamedTuple):
    """f1bar (left P_L + right P_R) f2 times a boson, with gamma^mu in front for a vector."""

    f1: Particle
    f2: Particle
    boson: Particle
    left: complex
    right: complex


class Couplings:
    def __init__(self, vertices: Iterable[Vertex]) -> None:
        self._by_particle: dict[int, list[Vertex]] = defaultdict(list)
        for vertex in vertices:
            if len(vertex.particles) == 3 and vertex.terms and not vertex.effective:
                for pid in {particle.pid for particle in vertex.particles}:
                    self._by_particle[pid].append(vertex)

    def bilinears(self, particle: Particle) -> Iterator[Bilinear]:
        """The `ffs` and `ffv` rules that absorb the particle, each with both directions of fermion flow."""
        for vertex in self._by_particle[particle.pid]:
            barred, f2, boson = vertex.particles
            if not barred.is_fermion or any(term.lorentz not in CHIRALITIES for term in vertex.terms):
                continue
            left, right = (
                sum(-1j * t.coupling * CHIRALITIES[t.lorentz][side] for t in vertex.terms) for side in (0, 1)
            )
            yield Bilinear(barred.anti, f2, boson, left, right)
            if barred != f2:
                yield Bilinear(f2.anti, barred, boson, *((-right, -left) if boson.spin == 3 else (left, right)))

    def boson_pairs(self, boson: Particle) -> dict[Particle, float]:
        """The coupling c of a neutral boson to each boson and its antiparticle, as in `sss`, `vvs`, `vss` or `vvv`."""
        found = {}
        for vertex in self._by_particle[boson.pid]:
            first, second = _without(vertex.particles, boson)
            if not first.is_fermion and first == second.anti:
                c = (-1j * vertex.terms[0].coupling).real
                found[second], found[first] = c, -c if boson.spin == 3 else c
        return found


def _without(particles: tuple[Particle, ...], particle: Particle) -> tuple[Particle, ...]:
    """The other legs, in cyclic order."""
    leg = particles.index(particle)
    return particles[leg + 1 :] + particles[:leg]
