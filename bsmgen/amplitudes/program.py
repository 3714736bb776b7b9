"""Turning diagrams into the currents and steps of an amplitude."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from math import prod
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes import tables
from bsmgen.amplitudes.colour import Colour, external_colour, joined_colour
from bsmgen.amplitudes.diagrams import Diagrams, Join, Line
from bsmgen.amplitudes.dirac import parity
from bsmgen.amplitudes.expression import StructureError
from bsmgen.amplitudes.flows import FlowBasis, flow_basis
from bsmgen.amplitudes.lorentz import Contraction, contraction
from bsmgen.errors import InputError
from bsmgen.model.particle import Particle

WidthOf = Callable[[Particle], float]
OrderLimits = Mapping[str, tuple[int, int]]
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


@dataclass(frozen=True, eq=False)
class Amplitude:
    """A process with its currents: those of the legs first, the amputated ones last. False if it has none of those."""

    incoming: tuple[Particle, ...]
    outgoing: tuple[Particle, ...]
    currents: list[Current]

    def __bool__(self) -> bool:
        return bool(self.currents) and self.currents[-1].kind == tables.AMPUTATED

    @property
    def particles(self) -> tuple[Particle, ...]:
        return self.incoming + self.outgoing

    @property
    def propagators(self) -> list[Current]:
        return [current for current in self.currents if current.kind == tables.PROPAGATED]

    @property
    def colours(self) -> tuple[Colour, ...]:
        return tuple(current.colour for current in self.currents if current.kind == tables.AMPUTATED)

    @property
    def flows(self) -> FlowBasis:
        representations = tuple(leg.particle.colour for leg in self.currents[: len(self.particles)])
        return flow_basis(representations, len(self.incoming), self.colours)

    @property
    def initial_states(self) -> int:
        """The number of incoming helicities and colours, over which a squared amplitude is averaged."""
        return prod(particle.states * abs(particle.colour) for particle in self.incoming)


def build_amplitude(
    diagrams: Diagrams, width_of: WidthOf, limits: OrderLimits | None = None, resonances: Resonances = ()
) -> Amplitude:
    """The amplitude of `diagrams`, within the `limits` on coupling orders. With no diagrams it is a constant.

    Only propagators with nothing but outgoing legs behind them get a width. `resonances`
    describe the hadronic current behind a source line.
    """
    limits = {**diagrams.model.order_limits, **(limits or {})}
    incoming, no_orders = len(diagrams.incoming), (0,) * len(limits)
    particles = diagrams.incoming + tuple(particle.anti for particle in diagrams.outgoing)
    legs = [
        Current(tables.OUTGOING if n >= incoming else tables.INCOMING, 1 << n, p, external_colour(p.colour), no_orders)
        for n, p in enumerate(particles)
    ]
    fermions = sum(leg.legs for leg in legs if leg.particle.is_fermion)
    on_line = {Line(leg.legs, leg.particle.pid): [leg] for leg in legs}
    for line, joins in diagrams.joins.items():
        particle = diagrams.model.by_pid[line.pid]
        kind = tables.AMPUTATED if line == diagrams.root else tables.PROPAGATED
        if kind == tables.PROPAGATED and (particle.unsupported or (particle.spin == 4 and not particle.mass)):
            reason = particle.unsupported or "it is a massless particle of spin 3/2"
            raise InputError(f"{_needs(diagrams)} the propagator of {particle}, which is not supported: {reason}")
        width = 0.0 if kind == tables.AMPUTATED or line.legs & ((1 << incoming) - 1) else width_of(particle)
        made: dict[tuple[Colour, tuple[int, ...]], Current] = {}
        for join in joins:
            for colour, orders, step in _steps(diagrams, join, on_line, fermions, limits):
                if kind == tables.AMPUTATED:
                    if any(order < least for order, (least, _) in zip(orders, limits.values(), strict=True)):
                        continue
                    orders = no_orders
                if (colour, orders) not in made:
                    made[colour, orders] = Current(kind, line.legs, particle, colour, orders, [], width)
                made[colour, orders].steps.append(step)
        on_line[line] = list(made.values())
        if not joins:
            singlet = _singlet(line.legs.bit_count())
            on_line[line] = [Current(tables.HADRONS, line.legs, particle, singlet, no_orders, [], width, resonances)]
    internal = [current for line in diagrams.joins for current in on_line[line]]
    return Amplitude(diagrams.incoming, diagrams.outgoing, legs + _used(internal))


def _needs(diagrams: Diagrams) -> str:
    sides = (" ".join(map(str, side)) for side in (diagrams.incoming, diagrams.outgoing))
    return f"model {diagrams.model.name}: {' > '.join(sides)} needs"


@cache
def _singlet(legs: int) -> Colour:
    return Colour(np.ones((1,) * (legs + 1), complex))


def _steps(
    diagrams: Diagrams, join: Join, on_line: dict[Line, list[Current]], fermions: int, limits: OrderLimits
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
            orders = tuple(
                term.orders.get(name, 0) + sum(current.orders[n] for current in inputs) for n, name in enumerate(limits)
            )
            if any(order > most for order, (_, most) in zip(orders, limits.values(), strict=True)):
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
