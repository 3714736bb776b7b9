"""A particle's decay table, and the routes by which its modes are generated."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

from bsmgen.decays.hadrons import HadronicCurrent
from bsmgen.model.particle import HBAR_C, Particle
from bsmgen.model.vertex import Vertex

SMALLEST_BRANCHING_RATIO = 1e-6


class Subsystem(NamedTuple):
    """An internal particle, with the set of legs that it decays to. Product n is leg n + 1."""

    legs: int
    particle: Particle


@dataclass(frozen=True)
class Route:
    """One way to reach a mode's products: which diagrams, over which phase space.

    Every diagram goes through the `virtual` particles, which stand in the event record, and none through those in
    `without`. The peaks of those in `vetoed` are cut out, because a cascade generates them. With `hadronic`, the
    mesons come from that current, to which each boson in `sources` couples. With `floating`, a W or Z whose twin is
    virtual takes its mass from its own line shape and is the heavier of the two. The `assumed` vertices are added to
    the model's.
    """

    parent: Particle
    products: tuple[Particle, ...]
    virtual: tuple[Subsystem, ...] = ()
    without: tuple[Subsystem, ...] = ()
    vetoed: tuple[Subsystem, ...] = ()
    sources: tuple[Subsystem, ...] = ()
    hadronic: HadronicCurrent | None = None
    assumed: tuple[Vertex, ...] = ()
    effective: bool = False
    floating: bool = False
    phase_space: bool = False

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Routes key many caches, and hashing their particles each time would take a tenth of a table's time."""
        return hash((self.parent, self.products, self.virtual, self.without))

    def __str__(self) -> str:
        return describe(self.parent, self.products)

    def conjugate(self) -> "Route":
        def flipped(subsystems: Iterable[Subsystem]) -> tuple[Subsystem, ...]:
            return tuple(Subsystem(legs, particle.anti) for legs, particle in subsystems)

        return replace(
            self,
            parent=self.parent.anti,
            products=conjugates(self.products),
            virtual=flipped(self.virtual),
            without=flipped(self.without),
            vetoed=flipped(self.vetoed),
            sources=flipped(self.sources),
        )

    def split(self, leg: int, daughters: tuple[Particle, ...]) -> tuple["Route", int]:
        """The route in which a product has decayed, and its daughters' legs. The first daughter takes its place."""
        products = (*self.products[: leg - 1], daughters[0], *self.products[leg:], *daughters[1:])
        added = (2 << len(products)) - (2 << len(self.products))

        def widened(subsystems: Iterable[Subsystem]) -> tuple[Subsystem, ...]:
            return tuple(Subsystem(legs | added if legs >> leg & 1 else legs, p) for legs, p in subsystems)

        return replace(self, products=products, virtual=widened(self.virtual)), 1 << leg | added

    def within(self, legs: int) -> tuple[Particle, ...]:
        return tuple(product for leg, product in enumerate(self.products, 1) if legs >> leg & 1)

    def up_to(self, subsystem: Subsystem) -> tuple[Particle, ...]:
        """The products of the shorter decay that ends in this internal particle."""
        return subsystem.particle, *self.within(~subsystem.legs)

    def mass_range(self, legs: int) -> tuple[float, float]:
        """The least and the greatest invariant mass of a set of legs."""
        inside = outside = 0.0
        for leg, product in enumerate(self.products, 1):
            if legs >> leg & 1:
                inside += product.mass
            else:
                outside += product.mass
        return inside, self.parent.mass - outside


@dataclass(frozen=True)
class Mode:
    """A row of a decay table. One that is not `switched_on` counts in the width but is not generated."""

    products: tuple[Particle, ...]
    width: float
    br: float
    switched_on: bool = True
    route: Route | None = field(default=None, repr=False)

    def conjugate(self) -> "Mode":
        return replace(self, products=conjugates(self.products), route=self.route and self.route.conjugate())


@dataclass(frozen=True)
class DecayTable:
    """A particle's total width in GeV and its modes, the most frequent first.

    `origin` says where the modes come from: card, file, computed or measured.
    `rare` holds the computed modes below a branching ratio of 1e-6, which only a card's `modes` can ask for.
    """

    particle: Particle
    width: float
    modes: tuple[Mode, ...]
    origin: str
    rare: tuple[Mode, ...] = field(default=(), repr=False)

    @classmethod
    def from_ratios(
        cls, particle: Particle, width: float, ratios: Mapping[tuple[Particle, ...], float], origin: str
    ) -> "DecayTable":
        modes = by_frequency(Mode(products, ratio * width, ratio) for products, ratio in ratios.items())
        return cls(particle, width, modes, origin)

    @property
    def lifetime_mm(self) -> float:
        """The mean proper decay length, c tau. It is infinite for a stable particle."""
        return HBAR_C / self.width if self.width else inf

    def conjugate(self) -> "DecayTable":
        modes, rare = (tuple(mode.conjugate() for mode in modes) for modes in (self.modes, self.rare))
        return replace(self, particle=self.particle.anti, modes=modes, rare=rare)

    def with_width(self, width: float) -> "DecayTable":
        modes, rare = (tuple(replace(m, width=m.br * width) for m in ms if width) for ms in (self.modes, self.rare))
        return replace(self, width=width, modes=modes, rare=rare)


def by_frequency(modes: Iterable[Mode]) -> tuple[Mode, ...]:
    return tuple(sorted(modes, key=lambda mode: -mode.br))


def conjugates(particles: Iterable[Particle]) -> tuple[Particle, ...]:
    return tuple(particle.anti for particle in particles)


def codes(particles: Iterable[Particle]) -> tuple[int, ...]:
    """What identifies a final state, whatever the order of its particles."""
    return tuple(sorted(particle.pid for particle in particles))


def threshold(particles: Iterable[Particle]) -> float:
    return sum(particle.mass for particle in particles)


def describe(parent: Particle, products: Iterable[Particle]) -> str:
    return f"{parent} > {' '.join(map(str, products))}"
