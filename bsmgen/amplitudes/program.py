"""Turning diagrams into the currents and steps of an amplitude."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from math import prod

import numpy as np

from bsmgen.amplitudes.colour import (
    Colour,
    dependent_colours,
    external_colour,
    joined_colour,
    orthonormal_mixing,
    singlet_colour,
)
from bsmgen.amplitudes.colour_lines import ROUNDING
from bsmgen.amplitudes.currents import AMPUTATED, EXTERNAL, HADRONIC, PROPAGATED, Current, Resonances, Step, legs_of
from bsmgen.amplitudes.diagrams import Diagrams, Join, Line
from bsmgen.amplitudes.dirac import parity
from bsmgen.amplitudes.expression import StructureError
from bsmgen.amplitudes.flows import FlowBasis, flow_basis
from bsmgen.amplitudes.lorentz import contraction
from bsmgen.amplitudes.orders import OrderCounter, OrderLimits, Orders
from bsmgen.amplitudes.propagators import own_propagator
from bsmgen.amplitudes.topologies import Topology, topologies_of
from bsmgen.errors import InputError
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex

WidthOf = Callable[[Particle], float]


@dataclass(frozen=True, eq=False)
class Amplitude:
    """A process with its currents: its legs first, and its roots, which meet leg 0, last. False if it has no root."""

    incoming: tuple[Particle, ...]
    outgoing: tuple[Particle, ...]
    currents: list[Current]
    # Whether the product of two roots counts, where squared orders are limited.
    interferes: np.ndarray | None = None

    def __bool__(self) -> bool:
        return bool(self.currents) and self.currents[-1].kind == AMPUTATED

    @property
    def particles(self) -> tuple[Particle, ...]:
        return self.incoming + self.outgoing

    @property
    def propagators(self) -> list[Current]:
        return [current for current in self.currents if current.kind == PROPAGATED]

    @property
    def legs(self) -> list[Current]:
        return self.currents[: len(self.particles)]

    @property
    def states(self) -> tuple[int, ...]:
        """The number of states of each leg. Those of a virtual leg begin with its 2S + 1 helicities."""
        return tuple(leg.states for leg in self.legs)

    @cached_property
    def roots(self) -> list[Current]:
        return [current for current in self.currents if current.kind == AMPUTATED]

    @cached_property
    def colours(self) -> tuple[Colour, ...]:
        return tuple(dict.fromkeys(root.colour for root in self.roots))

    @cached_property
    def root_colours(self) -> list[int]:
        """The place of each root's colour among the `colours`."""
        place = {colour: n for n, colour in enumerate(self.colours)}
        return [place[root.colour] for root in self.roots]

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
        mixing = _triangular_mixing(self.colours)[:, self.root_colours]
        if self.interferes is None:
            return mixing, 0
        values, vectors = np.linalg.eigh(-(mixing.conj().T @ mixing) * self.interferes)
        kept = abs(values) > ROUNDING * abs(mixing).max() ** 2
        return np.sqrt(abs(values[kept]))[:, None] * vectors[:, kept].conj().T, int((values[kept] > 0).sum())

    def topologies(self, most: int) -> list[Topology]:
        """The distinct sets of propagators of the diagrams; if there are over `most`, a sample from all branches."""
        return topologies_of(self.currents, most) if self else [frozenset()]


@cache
def _triangular_mixing(colours: tuple[Colour, ...]) -> np.ndarray:
    """An orthonormal basis of colours in which half of the mixing is zero."""
    return np.asarray(np.linalg.qr(orthonormal_mixing(colours), mode="r"))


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
        Current(EXTERNAL, 1 << n, particle, external_colour(particle.colour), no_orders, Line(1 << n, particle.pid))
        for n, particle in enumerate(particles)
    ]
    for leg in virtual:
        legs[leg].is_virtual = True
        if particles[leg].propagator:
            legs[leg].width = width_of(particles[leg])
            _check_propagator(diagrams, legs[leg])
    for leg, wanted in (helicities or {}).items():
        legs[leg].left_out = _left_out(legs[leg], wanted)
    fermions = sum(leg.legs for leg in legs if leg.particle.is_fermion)
    on_line, interferes = {leg.line: [leg] for leg in legs}, None
    for line, joins in diagrams.joins.items():
        particle = diagrams.model.by_pid[line.pid]
        steps = (step for join in joins for step in _steps(diagrams, join, on_line, fermions, counter))
        if line == diagrams.root:
            if counter.names:
                steps = ((colour, counter.in_squares(o), step) for colour, o, step in steps if counter.allows(o))
            on_line[line] = _currents(AMPUTATED, line, particle, steps)
            if squared_limits:
                on_line[line], interferes = _interfering(on_line[line], counter)
            continue
        is_s_channel = not line.legs & ((1 << incoming) - 1)
        width = width_of(particle) if is_s_channel else 0.0
        on_line[line] = _currents(PROPAGATED, line, particle, steps)
        if not joins:
            singlet = singlet_colour(line.legs.bit_count())
            on_line[line] = [Current(HADRONIC, line.legs, particle, singlet, no_orders, line, resonances=resonances)]
        for current in on_line[line]:
            current.width, current.veto = width, window * width if particle.anti in vetoed else 0.0
            _check_propagator(diagrams, current)
    internal = [current for line in diagrams.joins for current in on_line[line]]
    return Amplitude(diagrams.incoming, diagrams.outgoing, legs + _used(internal), interferes)


def _currents(kind: int, line: Line, particle: Particle, steps: Iterator[tuple[Colour, Orders, Step]]) -> list[Current]:
    """The currents on a line: one for each set of orders and each colour that is not a sum of others."""
    grouped: dict[Orders, dict[Colour, list[Step]]] = defaultdict(lambda: defaultdict(list))
    for colour, orders, step in steps:
        grouped[orders][colour].append(step)
    currents: list[Current] = []
    for orders, steps_of in grouped.items():
        dependent = dependent_colours(tuple(steps_of)) if len(steps_of) > 2 else {}
        basis = {
            colour: Current(kind, line.legs, particle, colour, orders, line, own)
            for colour, own in steps_of.items()
            if colour not in dependent
        }
        for colour, terms in dependent.items():
            for other, factor in terms:
                basis[other].shares.append((factor, steps_of[colour]))
        currents += basis.values()
    return currents


def _check_propagator(diagrams: Diagrams, current: Current) -> None:
    particle, reason = current.particle, current.particle.unsupported
    if particle.propagator:
        try:
            own_propagator(current)
        except StructureError as error:
            reason = str(error)
    elif particle.spin == 4 and not particle.mass:
        reason = "it is a massless particle of spin 3/2"
    if reason:
        raise InputError(f"{_needs(diagrams)} the propagator of {particle}, which is not supported: {reason}")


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
    diagrams: Diagrams, join: Join, on_line: Mapping[Hashable, list[Current]], fermions: int, counter: OrderCounter
) -> Iterator[tuple[Colour, Orders, Step]]:
    """Each term of the vertex on each choice of input currents, with the colour and the orders that come out."""
    vertex = join.vertex
    parts, pids, _ = zip(*join.inputs, strict=True)
    vertex_legs, spins, colours = _vertex_legs(vertex, join.output, pids)
    external_legs, sign = _ordering(parts, fermions)
    for inputs in product(*[on_line[line] for line in join.inputs]):
        input_colours = tuple([current.colour for current in inputs])
        for term in vertex.terms:
            orders = counter.total(term, inputs)
            if orders and counter.exceeds(orders):
                continue
            try:
                if vertex.unsupported:
                    raise StructureError(vertex.unsupported)
                lorentz = contraction(term.lorentz, spins, join.output, vertex_legs[1:])
                joined = joined_colour(term.colour, colours, vertex_legs, input_colours, external_legs)
            except StructureError as error:
                named = f"{vertex} ({vertex.place})" if vertex.place else vertex
                raise InputError(f"{_needs(diagrams)} the vertex {named}, which is not supported: {error}") from error
            if joined and term.coupling and lorentz.parts:
                yield joined[0], orders, Step(sign * joined[1] * term.coupling, term.strong_power, inputs, lorentz)


@lru_cache(maxsize=1 << 13)
def _vertex_legs(vertex: Vertex, output: int, pids: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """The leg of the output and of each input with these codes; then the spin and the colour of each leg."""
    free: list[int | None] = [particle.pid for particle in vertex.particles]
    legs = [output]
    for pid in pids:
        free[legs[-1]] = None
        legs.append(free.index(pid))
    return tuple(legs), tuple(p.spin for p in vertex.particles), tuple(p.colour for p in vertex.particles)


@cache
def _ordering(parts: tuple[int, ...], fermions: int) -> tuple[tuple[int, ...], int]:
    """The legs of `parts` in turn, and the sign of putting the fermions among them in rising order."""
    legs = tuple(leg for part in parts for leg in legs_of(part))
    return legs, parity([leg for leg in legs if fermions >> leg & 1])


def _used(currents: list[Current]) -> list[Current]:
    used = {current for current in currents if current.kind == AMPUTATED}
    for current in reversed(currents):
        if current in used:
            used.update(inner for step in current.all_steps() for inner in step.inputs)
    return [current for current in currents if current in used]
