"""One collision or decay of definite particles, and the choice of its diagrams."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import factorial, prod
from typing import NamedTuple

from bsmgen.amplitudes.diagram_orders import DiagramOrders, Limits
from bsmgen.amplitudes.diagrams import Diagrams, Selection, find_diagrams
from bsmgen.amplitudes.program import Amplitude, WidthOf, build_amplitude
from bsmgen.decays.catalogue import is_always_final
from bsmgen.decays.table import codes, threshold
from bsmgen.inputs.process_line import ProcessLine
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex

_MOST_SHOWN = 3  # of the decays of one leg, in a name
_BLUNTING_WIDTH = 1e-3  # over the mass; it leaves 1e-9 of the peak of a weak decay, and is not felt elsewhere


class Leg(NamedTuple):
    """An incoming or outgoing particle.

    `helicities` are those that count, as `helicities_of` numbers them, or empty for all. `decays` are the
    alternatives that a chain gives it; equal tuples of them are one object.
    """

    particle: Particle
    helicities: tuple[int, ...] = ()
    decays: tuple["Subprocess", ...] = ()

    def __str__(self) -> str:
        entries = ",".join(f"{helicity:+d}" if helicity else "0" for helicity in self.helicities)
        return f"{self.particle}{{{entries}}}" if entries else str(self.particle)

    @property
    def key(self) -> tuple[int, tuple[int, ...], int]:
        return self.particle.pid, self.helicities, id(self.decays)


def helicities_of(particle: Particle) -> list[int]:
    """Its helicities in rising order, doubled for a fermion."""
    highest = particle.spin - 1 if particle.is_fermion else particle.spin // 2
    every = list(range(-highest, highest + 1, 2 if particle.is_fermion else 1))
    return every if particle.mass else sorted({-highest, highest})


@dataclass(frozen=True)
class Choice:
    """Which diagrams count, by PDG codes; see `Selection`. `effective` has the legs of each allowed such vertex."""

    required: frozenset[frozenset[frozenset[int]]] = frozenset()
    forbidden: frozenset[int] = frozenset()
    not_in_s_channel: frozenset[int] = frozenset()
    vetoed: frozenset[int] = frozenset()
    limits: Limits = field(default_factory=Limits)
    effective: frozenset[tuple[int, ...]] = frozenset()

    @cached_property
    def required_codes(self) -> frozenset[int]:
        return frozenset(pid for choice in self.required for pids in choice for pid in pids)

    def selection(self, barred: Collection[Vertex] = ()) -> Selection:
        return Selection(
            effective=lambda vertex: codes(vertex.particles) in self.effective,
            barred=barred,
            forbidden=self.forbidden,
            not_in_s_channel=self.not_in_s_channel,
            required=self.required,
        )

    def diagrams(self, model: Model, incoming: Iterable[Particle], outgoing: Iterable[Particle]) -> Diagrams:
        sides = ([model.by_pid[particle.pid] for particle in side] for side in (incoming, outgoing))
        found = find_diagrams(model, next(sides), next(sides), self.selection())
        return DiagramOrders(model, self.limits.names).within(found, self.limits)


@dataclass(frozen=True, eq=False, repr=False)
class Subprocess:
    """A collision, with its incoming legs in the order of the beams, or one decay in a chain.

    A `mirrored` collision also stands for the one with the beams exchanged. `found` are its diagrams.
    """

    incoming_legs: tuple[Leg, ...]
    outgoing_legs: tuple[Leg, ...]
    choice: Choice
    found: Diagrams
    line: ProcessLine
    line_number: int = 1
    mirrored: bool = False

    def __str__(self) -> str:
        decays = (_describe(leg.decays) for leg in self.outgoing_legs if leg.decays)
        return ", ".join([self.head, *decays])

    def __repr__(self) -> str:
        return f"Subprocess('{self}')"

    @property
    def head(self) -> str:
        """Its name without the decays."""
        sides = self.incoming_legs, self.required, self.outgoing_legs
        return " > ".join(" ".join(map(str, side)) for side in sides if side)

    @cached_property
    def incoming(self) -> tuple[Particle, ...]:
        return tuple(leg.particle for leg in self.incoming_legs)

    @cached_property
    def outgoing(self) -> tuple[Particle, ...]:
        return tuple(leg.particle for leg in self.outgoing_legs)

    @cached_property
    def decays(self) -> tuple[tuple["Subprocess", ...], ...]:
        """For each outgoing leg its alternative decays, which are none if it is not in a chain."""
        return tuple(leg.decays for leg in self.outgoing_legs)

    @cached_property
    def key(self) -> Hashable:
        """Equal for subprocesses with the same legs, in whatever order they go out."""
        return tuple(leg.key for leg in self.incoming_legs), tuple(sorted(leg.key for leg in self.outgoing_legs))

    @property
    def process_id(self) -> int:
        return self.line_number if self.line.process_id is None else self.line.process_id

    @cached_property
    def required(self) -> tuple[Particle, ...]:
        """The particles of the required s channels that its diagrams have."""
        return self._s_channels(self.choice.required_codes)

    @cached_property
    def vetoed(self) -> tuple[Particle, ...]:
        """The particles after `$` that are s channels in its diagrams."""
        return self._s_channels(self.choice.vetoed)

    @property
    def resonances(self) -> tuple[Particle, ...]:
        """The particles X of `a b > X > c d`."""
        return self.required if len(self.incoming) == len(self.outgoing) == 2 else ()

    @property
    def copies(self) -> float:
        """The factor for outgoing legs that are alike in particle, helicities and decays."""
        return 1 / prod(map(factorial, Counter(leg.key for leg in self.outgoing_legs).values()))

    @cached_property
    def is_signed(self) -> bool:
        """Whether it can be negative: its squared orders keep terms that are not a sum of whole squares."""
        limits = self.choice.limits
        if not limits.squared:
            return False
        terms = limits.terms(limits.names, DiagramOrders(self.found.model, limits.names).possible(self.found))
        return any((a, d) not in terms for a, b in terms for c, d in terms if b == c)

    @property
    def is_plain_pair(self) -> bool:
        """Whether it is 2 -> 2, with no chain, `$` or sign."""
        return len(self.incoming) == len(self.outgoing) == 2 and not (any(self.decays) or self.vetoed or self.is_signed)

    @cached_property
    def threshold(self) -> float:
        """The least mass of its final state. A particle in a chain may be lighter than its pole."""
        return sum(
            min(decay.threshold for decay in leg.decays) if leg.decays else leg.particle.mass
            for leg in self.outgoing_legs
        )

    def choosing(self, choice: Choice) -> "Subprocess":
        """With the same legs and other diagrams."""
        return replace(self, choice=choice, found=choice.diagrams(self.found.model, self.incoming, self.outgoing))

    def diagrams(self, model: Model) -> Diagrams:
        """In the model that it was found in, or in that model with other parameters."""
        return self.found if model is self.found.model else self.choice.diagrams(model, self.incoming, self.outgoing)

    def amplitude(self, model: Model, width_of: WidthOf, window: float = 0.0) -> Amplitude:
        """Of this step alone, with the legs of a chain virtual. `$` acts within `window` widths of a pole.

        Without a window it is the plain amplitude, which is not meant to be integrated.
        """
        legs = self.incoming_legs + self.outgoing_legs
        is_decay = len(self.incoming) == 1
        amplitude = build_amplitude(
            self.diagrams(model),
            width_of,
            self.choice.limits.amplitude,
            squared_limits=self.choice.limits.squared,
            helicities={
                n: [helicities_of(leg.particle).index(helicity) for helicity in leg.helicities]
                for n, leg in enumerate(legs)
                if leg.helicities
            },
            virtual=[n for n, leg in enumerate(legs) if leg.decays or (is_decay and n == 0)],
            vetoed=[model.by_pid[particle.pid] for particle in self.vetoed],
            window=window,
        )
        if window:
            _blunt_weak_decays(amplitude)
        return amplitude

    def _s_channels(self, pids: frozenset[int]) -> tuple[Particle, ...]:
        s_channels = self.found.s_channels if pids else ()
        return tuple(dict.fromkeys(particle for _, particle in s_channels if particle.pid in pids))


def _blunt_weak_decays(amplitude: Amplitude) -> None:
    """Give a width to the propagator of a muon or a light quark where it could be on shell.

    `p p > e+ nu_e j j` has a diagram in which a charm quark decays. Such particles are final and have no width, so
    the pole would make the rate infinite, though its peak is no part of the hard process.
    """
    first = len(amplitude.incoming)
    for line in amplitude.propagators:
        if not line.legs % (1 << first) and not line.width and is_always_final(line.particle):
            products = [particle for leg, particle in enumerate(amplitude.outgoing, first) if line.legs >> leg & 1]
            if threshold(products) < line.particle.mass:
                line.width = _BLUNTING_WIDTH * line.particle.mass


def chain_decays(subprocesses: Iterable[Subprocess]) -> list[Subprocess]:
    """Every decay in their chains, at any depth."""
    lists = {id(decays): decays for subprocess in subprocesses for decays in subprocess.decays}
    own = [decay for decays in lists.values() for decay in decays]
    return list(dict.fromkeys(own + chain_decays(own))) if own else []


def _describe(alternatives: tuple[Subprocess, ...]) -> str:
    if len(alternatives) == 1 and not any(alternatives[0].decays):
        return str(alternatives[0])
    names = [str(decay) for decay in alternatives[:_MOST_SHOWN]]
    if len(alternatives) > _MOST_SHOWN:
        names.append(f"{len(alternatives) - _MOST_SHOWN} more")
    return f"({' or '.join(names)})"
