"""Where a process may use an effective vertex, which holds only when its massive legs are on shell."""

from collections.abc import Collection, Sequence
from functools import cache

from bsmgen.decays.overlaps import is_gauge_quantum
from bsmgen.decays.table import codes
from bsmgen.model.groups import GLUON
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.production.subprocesses.names import Slot
from bsmgen.production.subprocesses.subprocess import Leg

VertexCodes = frozenset[tuple[int, ...]]


class EffectiveVertices:
    def __init__(self, model: Model) -> None:
        self._vertices = [vertex.particles for vertex in model.vertices if vertex.effective]
        self._all = frozenset(map(codes, self._vertices))
        self._at_resonances, self._of_lone_boson = cache(self._with_any), cache(self._with_only)

    def options(
        self, incoming: Sequence[Leg], outgoing: Sequence[Leg], slots: list[Slot], resonances: frozenset[int]
    ) -> list[VertexCodes]:
        """The sets of effective vertices to try in turn, until one gives a diagram."""
        if not self._all or len(incoming) + len(outgoing) == 3:
            return [self._all]
        if resonances:
            return [self._at_resonances(resonances)]
        if len(incoming) == 1:
            quanta = sum(is_gauge_quantum(leg.particle) for leg in outgoing)
            if quanta > 1:  # as in ~g > g g ~chi_10, which only adds a shower's radiation to a two-body loop
                return [frozenset()]
            return [self._all] if quanta else [frozenset(), self._all]
        bosons = [leg.particle for leg in outgoing if leg.particle.mass and not leg.particle.is_fermion]
        if len(bosons) == 1 and len(outgoing) == 2:
            return [self._of_lone_boson(bosons[0], gluons_only=False)]
        jets = sum(any(leg.particle.pid == GLUON for leg in slot) for slot in slots)
        if len(bosons) == 1 and all(leg.particle.colour != 1 for leg in outgoing if leg.particle != bosons[0]) and jets:
            return [self._of_lone_boson(bosons[0], gluons_only=True)]
        return [frozenset()]

    def _with_any(self, pids: Collection[int]) -> VertexCodes:
        return frozenset(
            codes(legs) for legs in self._vertices if any(p.pid in pids or p.anti.pid in pids for p in legs)
        )

    def _with_only(self, boson: Particle, gluons_only: bool) -> VertexCodes:
        """The vertices that make this boson from massless particles."""
        return frozenset(
            codes(legs)
            for legs in self._vertices
            if [particle for particle in legs if particle.mass] == [boson.anti]
            and (not gluons_only or any(particle.pid == GLUON for particle in legs))
        )
