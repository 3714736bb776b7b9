"""Turning diagrams into the currents and steps of an amplitude."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import islice, product, zip_longest
from math import prod
from typing import Any, NamedTuple

import numpy as np

from bsmgen.amplitudes import tables
from bsmgen.amplitudes.colour import (
    ROUNDING,
    Colour,
    external_colour,
    joined_colour,
    orthonormal_mixing,
    singlet_colour,
)
from bsmgen.amplitudes.diagrams import Diagrams, Join, Line
from bsmgen.amplitudes.dirac import parity
from bsmgen.amplitudes.expression import StructureError
from bsmgen.amplitudes.flows import FlowBasis, flow_basis
from bsmgen.amplitudes.lorentz import Contraction, contraction
from bsmgen.amplitudes.orders import OrderCounter, OrderLimits
from bsmgen.amplitudes.virtual import VIRTUAL_STATES
from bsmgen.errors import InputError
from bsmgen.model.particle import Particle

WidthOf = Callable[[Particle], float]
Resonances = tuple[tuple[float, float, float, bool], ...]  # rows of tables.RESONANCE


class Step(NamedTuple):
    coupling: complex
    strong_power: int
    inputs: tuple["Current", ...]
    contraction: Contraction


@dataclass(eq=False, slots=True)
class Current:
    kind: int
    legs: int
    particle: Particle
    colour: Colour
    orders: tuple[int, ...]  # of the couplings that are limited
    steps: list[Step] = field(default_factory=list)
    width: float = 0.0
    resonances: Resonances = ()
    veto: float = 0.0  # the propagator is zero within this distance of its mass
    is_virtual: bool = False
    left_out: int = 0  # of a leg: a bit for each state that is not wanted

    @property
    def states(self) -> int:
        """The number of a leg's states."""
        return VIRTUAL_STATES[self.particle.spin] if self.is_virtual else self.particle.states


class Propagator(NamedTuple):
    legs: int
    particle: Particle
    width: float


Topology = frozenset[Propagator]


@dataclass(frozen=True, eq=False)
class Amplitude:
    """A process with its currents: those of the legs first, the amputated ones last. False if it has none of those."""

    incoming: tuple[Particle, ...]
    outgoing: tuple[Particle, ...]
    currents: list[Current]
    # Whether the product of two amputated currents counts, where squared orders are limited.
    interferes: np.ndarray | None = None

    def __bool__(self) -> bool:
        return bool(self.currents) and self.currents[-1].kind == tables.AMPUTATED

    @property
    def particles(self) -> tuple[Particle, ...]:
        return self.incoming + self.outgoing

    @property
    def propagators(self) -> list[Current]:
        return [current for current in self.currents if current.kind == tables.PROPAGATED]

    @property
    def legs(self) -> list[Current]:
        return self.currents[: len(self.particles)]

    @property
    def states(self) -> tuple[int, ...]:
        """The number of states of each leg. Those of a virtual leg begin with its 2S + 1 helicities."""
        return tuple(leg.states for leg in self.legs)

    @property
    def roots(self) -> list[Current]:
        return [current for current in self.currents if current.kind == tables.AMPUTATED]

    @property
    def colours(self) -> tuple[Colour, ...]:
        return tuple(dict.fromkeys(root.colour for root in self.roots))

    @property
    def flows(self) -> FlowBasis:
        representations = tuple(leg.particle.colour for leg in self.legs)
        return flow_basis(representations, len(self.incoming), self.colours)

    @property
    def initial_states(self) -> int:
        """The number of incoming helicities and colours, over which a squared amplitude is averaged."""
        return prod(
            (leg.states - leg.left_out.bit_count() if leg.left_out else leg.particle.states) * abs(leg.particle.colour)
            for leg in self.legs[: len(self.incoming)]
        )

    def colour_sum(self) -> tuple[np.ndarray, int]:
        """R, with a column for each root, and the number of its last rows that count with a minus sign.

        The sum over colours is the sum over the rows of |R A|^2, with those signs.
        """
        if not self:
            return np.zeros((0, 0), complex), 0
        column = {colour: n for n, colour in enumerate(self.colours)}
        mixing = orthonormal_mixing(self.colours)[:, [column[root.colour] for root in self.roots]]
        if self.interferes is None:
            return mixing, 0
        values, vectors = np.linalg.eigh(-(mixing.conj().T @ mixing) * self.interferes)
        kept = abs(values) > ROUNDING * abs(mixing).max() ** 2
        return np.sqrt(abs(values[kept]))[:, None] * vectors[:, kept].conj().T, int((values[kept] > 0).sum())

    def topologies(self, most: int) -> list[Topology]:
        """The distinct sets of propagators of the diagrams; if there are over `most`, a sample from all branches."""
        below: dict[tuple[int, int, tuple[int, ...]], list[Topology]] = {}
        joins: dict[tuple[int, int, tuple[int, ...]], dict[tuple, None]] = {}
        own: dict[tuple[int, int, tuple[int, ...]], Topology] = {}
        for current in self.currents:
            is_root = current.kind == tables.AMPUTATED
            line = (current.legs, current.particle.pid, () if is_root else current.orders)
            propagator = Propagator(current.legs, current.particle, current.width)
            own[line] = frozenset([propagator] if current.kind == tables.PROPAGATED else [])
            joins.setdefault(line, {}).update(
                (tuple((inner.legs, inner.particle.pid, inner.orders) for inner in step.inputs), None)
                for step in current.steps
            )
        for line, made_from in joins.items():
            branches = [product(*(below[inner] for inner in inputs)) for inputs in made_from] or [product()]
            below[line] = list(islice(_distinct_in_turn(branches, own[line]), most))
        return below[line] if self else [frozenset()]


def _distinct_in_turn(branches: list[Any], own: Topology) -> Iterator[Topology]:
    """The propagators of each choice of subdiagrams, together with `own`, taking one from each branch in turn."""
    seen = set()
    for choices in zip_longest(*branches):
        for topology in (own.union(*choice) for choice in choices if choice is not None):
            if topology not in seen:
                seen.add(topology)
                yield topology


def build_amplitude(
    diagrams: Diagrams,
    width_of: WidthOf,
    limits: OrderLimits | None = None,
    resonances: Resonances = (),
    *,
    squared_limits: OrderLimits | None = None,
    helicities: Mapping[int, Collection[int]] | None = None,
    virtual: Collection[int] = (),
    vetoed: Collection[Particle] = (),
    window: float = 0.0,
) -> Amplitude:
    """The amplitude of `diagrams`, within the `limits` on coupling orders. With no diagrams it is a constant.

    Only propagators with nothing but outgoing legs behind them get a width. `resonances`
    describe the hadronic current behind a source line. `squared_limits` bound the sum of the orders of two interfering
    diagrams. `helicities` gives, by leg, the states that are wanted, numbered by rising helicity. The `virtual` legs
    are off shell, and have the states of virtual.py. An s channel of one of the `vetoed` particles, as they flow to
    the final state, is zero within `window` widths of its mass.
    """
    counter = OrderCounter(diagrams, limits or {}, squared_limits or {})
    incoming, no_orders = len(diagrams.incoming), (0,) * len(counter.names)
    particles = diagrams.incoming + tuple(particle.anti for particle in diagrams.outgoing)
    legs = [
        Current(tables.OUTGOING if n >= incoming else tables.INCOMING, 1 << n, p, external_colour(p.colour), no_orders)
        for n, p in enumerate(particles)
    ]
    for leg in virtual:
        legs[leg].is_virtual = True
    for leg, wanted in (helicities or {}).items():
        legs[leg].left_out = _left_out(legs[leg], wanted)
    fermions = sum(leg.legs for leg in legs if leg.particle.is_fermion)
    on_line = {Line(leg.legs, leg.particle.pid): [leg] for leg in legs}
    for line, joins in diagrams.joins.items():
        particle = diagrams.model.by_pid[line.pid]
        kind = tables.AMPUTATED if line == diagrams.root else tables.PROPAGATED
        if kind == tables.PROPAGATED and (particle.unsupported or (particle.spin == 4 and not particle.mass)):
            reason = particle.unsupported or "it is a massless particle of spin 3/2"
            raise InputError(f"{_needs(diagrams)} the propagator of {particle}, which is not supported: {reason}")
        width = 0.0 if kind == tables.AMPUTATED or line.legs & ((1 << incoming) - 1) else width_of(particle)
        veto = window * width if particle.anti in vetoed else 0.0
        made: dict[tuple[Colour, tuple[int, ...]], Current] = {}
        for join in joins:
            for colour, orders, step in _steps(diagrams, join, on_line, fermions, counter):
                if kind == tables.AMPUTATED:
                    if not counter.allows(orders):
                        continue
                    orders = counter.in_squares(orders)
                if (colour, orders) not in made:
                    made[colour, orders] = Current(kind, line.legs, particle, colour, orders, [], width, veto=veto)
                made[colour, orders].steps.append(step)
        on_line[line] = list(made.values())
        if not joins:
            singlet = singlet_colour(line.legs.bit_count())
            on_line[line] = [Current(tables.HADRONS, line.legs, particle, singlet, no_orders, [], width, resonances)]
    interferes = None
    if squared_limits and diagrams:
        on_line[diagrams.root], interferes = _interfering(on_line[diagrams.root], counter)
    internal = [current for line in diagrams.joins for current in on_line[line]]
    return Amplitude(diagrams.incoming, diagrams.outgoing, legs + _used(internal), interferes)


def _left_out(leg: Current, wanted: Collection[int]) -> int:
    # A virtual leg has all 2S + 1 helicities, of which a massless particle names only the first and the last.
    spacing = leg.particle.spin - 1 if leg.is_virtual and not leg.particle.mass else 1
    return (1 << leg.states) - 1 - sum({1 << state * spacing for state in wanted})


def _interfering(roots: list[Current], counter: OrderCounter) -> tuple[list[Current], np.ndarray]:
    """The roots that have a part in the square, and which pairs of them do."""
    pairs = np.array([[counter.interfere(a.orders, b.orders) for b in roots] for a in roots], bool)
    kept = [n for n, partners in enumerate(pairs) if partners.any()]
    return [roots[n] for n in kept], pairs[np.ix_(kept, kept)] if kept else pairs


def _needs(diagrams: Diagrams) -> str:
    sides = (" ".join(map(str, side)) for side in (diagrams.incoming, diagrams.outgoing))
    return f"model {diagrams.model.name}: {' > '.join(sides)} needs"


def _steps(
    diagrams: Diagrams, join: Join, on_line: dict[Line, list[Current]], fermions: int, counter: OrderCounter
) -> list[tuple[Colour, tuple[int, ...], Step]]:
    """Each term of the vertex on each choice of input currents, with the colour and the orders that come out."""
    vertex = join.vertex
    free: list[int | None] = [particle.pid for particle in vertex.particles]
    vertex_legs = [join.output]
    for line in join.inputs:
        free[vertex_legs[-1]] = None
        vertex_legs.append(free.index(line.pid))
    external_legs, sign = _ordering(tuple(line.legs for line in join.inputs), fermions)
    spins = tuple(particle.spin for particle in vertex.particles)
    colours = tuple(particle.colour for particle in vertex.particles)
    choices: list[tuple[Current, ...]] = [()]
    for line in join.inputs:
        choices = [(*chosen, current) for chosen in choices for current in on_line[line]]
    steps = []
    for inputs in choices:
        for term in vertex.terms:
            orders = tuple(map(sum, zip(counter.of(term), *(current.orders for current in inputs), strict=True)))
            if counter.exceeds(orders):
                continue
            try:
                if vertex.unsupported or len(spins) > 4:
                    raise StructureError(vertex.unsupported or "it has more than four legs")
                lorentz = contraction(term.lorentz, spins, join.output, tuple(vertex_legs[1:]))
                input_colours = tuple(current.colour for current in inputs)
                joined = joined_colour(term.colour, colours, tuple(vertex_legs), input_colours, external_legs)
            except StructureError as error:
                raise InputError(f"{_needs(diagrams)} the vertex {vertex}, which is not supported: {error}") from error
            if joined and term.coupling:
                step = Step(sign * joined[1] * term.coupling, term.strong_power, inputs, lorentz)
                steps.append((joined[0], orders, step))
    return steps


@cache
def _ordering(parts: tuple[int, ...], fermions: int) -> tuple[tuple[int, ...], int]:
    """The legs of `parts` in turn, and the sign of putting the fermions among them in rising order."""
    legs = tuple(leg for part in parts for leg in legs_of(part))
    return legs, parity([leg for leg in legs if fermions >> leg & 1])


@cache
def legs_of(mask: int) -> tuple[int, ...]:
    return tuple(leg for leg in range(mask.bit_length()) if mask >> leg & 1)


def _used(currents: list[Current]) -> list[Current]:
    used = {current for current in currents if current.kind == tables.AMPUTATED}
    for current in reversed(currents):
        if current in used:
            used.update(inner for step in current.steps for inner in step.inputs)
    return [current for current in currents if current in used]
