"""A reference for spin correlations: the amplitude of a whole decay chain, on a phase space of its own.

The generator decays one particle at a time and passes spin states along. Here every resonance is a propagator
on its mass shell, in one amplitude for the final particles. Only the Feynman rules and their evaluation are shared.
"""

from dataclasses import dataclass, field

import numpy as np

from bsmgen.amplitudes.diagrams import Line, Selection, find_diagrams
from bsmgen.amplitudes.program import Resonances, build_amplitude
from bsmgen.amplitudes.squared import helicity_amplitudes
from bsmgen.decays.hadrons import CURRENTS, MESONS, mesons_of
from bsmgen.jobs.preparation import Setup
from bsmgen.model.particle import Particle
from bsmgen.validation.samples import Sample, from_columns, particle_named

# A final particle, or (parent, product, ...). A W stands for a hadronic current if its one or two products are mesons.
Chain = str | tuple["Chain", ...]
# In place of the first parent: the collision of the card's beams.
BEAMS = "beams"

# Width over mass. On the mass shell a width is only a constant factor, but the tau's is below the rounding of p^2.
_NARROWEST = 1e-4


@dataclass(eq=False)
class _Node:
    particle: Particle | None
    products: list["_Node"] = field(default_factory=list)
    legs: int = 0

    @property
    def is_hadronic(self) -> bool:
        return any(product.pid in MESONS for product in self.products)

    @property
    def pid(self) -> int:
        return self.particle.pid if self.particle else 0


class WholeChain:
    def __init__(self, setup: Setup, chain: Chain) -> None:
        self._model, self._beams = setup.model, setup.card.beams
        assert self._beams is not None
        collides = chain[0] == BEAMS
        names = [word.text for word in self._beams.particles] if collides else [str(chain[0])]
        self._incoming = [self._model[name] for name in names]
        self._outgoing: list[Particle] = []
        self._through: dict[int, list[int]] = {}
        self._sources: list[Line] = []
        self._resonances: Resonances = ()
        self._root = _Node(None if collides else self._incoming[0], [self._node(product) for product in chain[1:]])
        selection = Selection(through=self._through, sources=self._sources)
        diagrams = find_diagrams(self._model, self._incoming, self._outgoing, selection)
        self._amplitude = build_amplitude(
            diagrams, lambda line: max(setup.catalogue.width(line), _NARROWEST * line.mass), resonances=self._resonances
        )

    def _node(self, chain: Chain) -> _Node:
        if isinstance(chain, str):
            self._outgoing.append(particle_named(self._model, chain))
            return _Node(self._outgoing[-1], legs=1 << len(self._incoming) + len(self._outgoing) - 1)
        parent, products = self._model[str(chain[0])], [self._node(product) for product in chain[1:]]
        node = _Node(parent, products, sum(product.legs for product in products))
        if node.is_hadronic:
            mesons = tuple(product.particle for product in products)
            self._resonances = next(c.resonances for c in CURRENTS if mesons_of(c, parent) == mesons)
            self._sources.append(Line(node.legs, parent.anti.pid))
        else:
            self._through[node.legs] = [parent.anti.pid]
        return node

    def sample(self, random: np.random.Generator, count: int) -> Sample:
        """Points that are uniform in every decay angle, weighted by the squared amplitude."""
        assert self._beams is not None
        energy = self._root.particle.mass if self._root.particle else self._beams.energy
        assert isinstance(energy, float)
        momenta = np.zeros((count, len(self._incoming) + len(self._outgoing), 4))
        if self._root.particle:
            momenta[:, 0, 0], polarisations = energy, (0.0, 0.0)
        else:
            ahead = np.sqrt(energy**2 / 4 - self._incoming[0].mass ** 2)
            momenta[:, :2] = [[energy / 2, 0, 0, ahead], [energy / 2, 0, 0, -ahead]]
            polarisations = self._beams.polarisation
        weights, columns = np.ones(count), []
        pending = [(self._root, 0, np.tile([energy, 0, 0, 0], (count, 1)), np.full(count, energy))]
        while pending:
            node, parent_pid, momentum, mass = pending.pop()
            if not node.is_hadronic:
                columns.append((node.pid, parent_pid, momentum))
                parent_pid = node.pid
            if not node.products:
                momenta[:, node.legs.bit_length() - 1] = momentum
            elif len(node.products) == 1:
                pending.append((node.products[0], parent_pid, momentum, mass))
            else:
                masses, jacobians = zip(*(self._masses(random, p, mass) for p in node.products), strict=True)
                pair, volume = _two_body(random, momentum, mass, *masses)
                weights *= volume * jacobians[0] * jacobians[1]
                pending += [(p, parent_pid, k, m) for p, k, m in zip(node.products, pair, masses, strict=True)]
        squares = abs(helicity_amplitudes(self._amplitude, momenta)) ** 2
        for leg, polarisation in enumerate(polarisations, 2):
            if polarisation:
                np.moveaxis(squares, leg, -1)[...] *= [1 - polarisation, 1 + polarisation]
        return from_columns(self._model, weights * squares.reshape(count, -1).sum(axis=1), columns)

    def _masses(self, random: np.random.Generator, node: _Node, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pole mass, except for a pair of mesons, whose s follows a Cauchy peak; and ds per unit random number."""
        members = [member.particle for member in (node.products if node.is_hadronic else [node]) if member.particle]
        least = sum(member.mass for member in members)
        if len(members) == 1:
            return np.full(len(most), least), np.ones(len(most))
        mass, width, *_ = self._resonances[0]
        low, high = (np.arctan((limit**2 - mass**2) / (mass * width)) for limit in (least, most))
        tangent = np.tan(random.uniform(low, high))
        return np.sqrt(mass**2 + mass * width * tangent), (high - low) * mass * width * (1 + tangent**2)


def _two_body(
    random: np.random.Generator, parent: np.ndarray, mass: np.ndarray, first: np.ndarray, second: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """The momenta of isotropic decays, and the volume of their phase space up to a constant."""
    length = np.sqrt((mass**2 - (first + second) ** 2) * (mass**2 - (first - second) ** 2)) / (2 * mass)
    direction = random.normal(size=(len(mass), 3))
    spatial = direction * (length / np.linalg.norm(direction, axis=1))[:, None]
    pair = []
    for own, k in ((first, spatial), (second, -spatial)):
        at_rest = np.hypot(own, length)
        energy = (parent[:, 0] * at_rest + (parent[:, 1:] * k).sum(axis=1)) / mass
        pair.append(
            np.column_stack([energy, k + parent[:, 1:] * ((at_rest + energy) / (parent[:, 0] + mass))[:, None]])
        )
    return pair, length / mass
