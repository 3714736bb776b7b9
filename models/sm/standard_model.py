"""The Feynman rules of the Standard Model."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from bsmgen.model.couplings import Couplings
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffs, ffv, gauge_rules, sss, ssss, vvs, vvss, vvv, vvvv, with_conjugates
from bsmgen.model.vertex import Vertex

from .higgs_loops import higgs_loops
from .parameters import Parameters, isospin


def build(inputs: ModelInputs) -> Model:
    return StandardModel(inputs).extended("sm")


class StandardModel(Parameters):
    """The start of a model: `StandardModel(inputs).extended(name, new_particles, new_rules)`.

    `sm[key]` is a particle by name or PDG code.
    """

    def __getitem__(self, key: int | str) -> Particle:
        return self.outline("sm")[key]

    @property
    def alpha_em(self) -> float:
        return self.e**2 / (4 * math.pi)

    @property
    def particles(self) -> tuple[Particle, ...]:
        return (*self.fermions.values(), self.gluon, self.photon, self.z, self.w, self.higgs)

    def extended(
        self,
        name: str,
        particles: Iterable[Particle] = (),
        vertices: Iterable[Vertex] = (),
        groups: Mapping[str, Sequence[Particle]] | None = None,
        higgs_bosons: Sequence[Particle] | None = None,
    ) -> Model:
        """The Standard Model with more particles and rules.

        A model with a Higgs sector of its own lists its neutral `higgs_bosons` and brings all their tree rules.
        """
        rules = [*self.gauge_sector(), *(self.higgs_sector() if higgs_bosons is None else ()), *vertices]
        if not all(isinstance(vertex, Vertex) for vertex in rules):
            raise TypeError("something that is no Vertex is among the rules; unpack it with * or `yield from`")
        if self.running:
            couplings = Couplings(rules)
            for higgs in [self.higgs] if higgs_bosons is None else higgs_bosons:
                rules += higgs_loops(self, couplings, higgs)
        vertices = tuple(vertex for vertex in rules if vertex.terms or vertex.unsupported)
        # An order stays known to process lines even where all its couplings are 0.
        orders = {order for vertex in vertices for term in vertex.terms for order in term.orders}
        orders |= {"QED", "NP"} if particles else {"QED"}
        hierarchy = dict.fromkeys(sorted(orders), 2) | {"QCD": 1}
        return replace(self.outline(name, particles, groups), vertices=vertices, order_hierarchy=hierarchy)

    def outline(
        self, name: str, particles: Iterable[Particle] = (), groups: Mapping[str, Sequence[Particle]] | None = None
    ) -> Model:
        """As `extended`, with no rules at all."""
        leptons = tuple(fermion for fermion in self.fermions.values() if fermion.colour == 1 and fermion.charge)
        return Model(
            name,
            (*self.particles, *particles),
            (),
            self.alpha_s,
            self.alpha_em,
            self.strong if self.running else None,
            {"lepton": leptons} | {group: tuple(members) for group, members in (groups or {}).items()},
        )

    def gauge_rules(self, particle: Particle) -> Iterator[Vertex]:
        """All the couplings to photons and gluons of a scalar or a spin-1/2 particle."""
        return gauge_rules(particle, self.photon, self.e, self.gluon, self.g_s)

    def gauge_sector(self) -> Iterator[Vertex]:
        g, w, z, gluon = self.g, self.w, self.z, self.gluon
        for f in self.fermions.values():
            yield from self.gauge_rules(f)
            right = -f.charge * self.sin_w**2
            yield ffv(f, f, z, g / self.cos_w, left=isospin(f) + right, right=right)
        for upper, lower in self.doublets:
            yield from with_conjugates(ffv(upper, lower, w, left=g / math.sqrt(2)))
        yield vvv(gluon, gluon, gluon, self.g_s)
        yield vvvv(gluon, gluon, gluon, gluon, self.g_s**2)
        charge_of_w = {self.photon: self.e, z: g * self.cos_w}
        for v in charge_of_w:
            yield vvv(v, w.anti, w, charge_of_w[v])
        for v1, v2 in ((self.photon, self.photon), (self.photon, z), (z, z)):
            yield vvvv(w.anti, w, v1, v2, -charge_of_w[v1] * charge_of_w[v2])
        yield vvvv(w, w, w.anti, w.anti, g**2)

    def higgs_sector(self) -> Iterator[Vertex]:
        h, vev = self.higgs, self.vev
        for f in self.fermions.values():
            yield ffs(f, f, h, -self.higgs_mass_term(f, h) / vev)
        for v in (self.w, self.z):
            yield vvs(v.anti, v, h, 2 * v.mass**2 / vev)
            yield vvss(v.anti, v, h, h, 2 * v.mass**2 / vev**2)
        yield sss(h, h, h, -3 * h.mass**2 / vev)
        yield ssss(h, h, h, h, -3 * h.mass**2 / vev**2)
