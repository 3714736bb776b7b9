"""Mesons in place of light quarks, for any vector boson, with a strength that follows from its quark couplings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from math import copysign, hypot

from bsmgen.amplitudes.diagrams import Diagrams, Join, Line, Selection, find_diagrams, vertex_index
from bsmgen.amplitudes.lorentz import CONSTANT, structure_tensors
from bsmgen.decays.hadrons import (
    CURRENTS,
    DOWN,
    OMEGA,
    OMEGA_CONSTANT,
    OMEGA_CURRENT,
    STRANGE,
    TAU,
    TAU_NEUTRINO,
    UP,
    VECTOR_CURRENTS,
    HadronicCurrent,
    W,
    mesons_of,
)
from bsmgen.decays.table import Route, Subsystem, conjugates, threshold
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.rules import rule, with_conjugates
from bsmgen.model.vertex import Vertex

# Quark bilinears, with the legs of the barred quark, the unbarred one and the boson to be filled in.
_VECTOR, _AXIAL = "Gamma({2},{0},{1})", "Gamma({2},{0},-1)*Gamma5(-1,{1})"
_SCALAR, _PSEUDOSCALAR = "Identity({0},{1})", "Gamma5({0},{1})"
# The vertex of a vector boson and two or three pseudoscalar mesons.
_MESON_VERTICES = {2: "P(1,2)-P(1,3)", 3: "Epsilon(1,-1,-2,-3)*P(-1,2)*P(-2,3)*P(-3,4)"}
# The pairs of flavours that the currents stand for.
_COVERED = {(DOWN, DOWN), (UP, UP), (STRANGE, STRANGE), (DOWN, UP), (UP, STRANGE)}
_V_UD = 0.9737
_ROUNDING = 1e-12  # of a boson's largest coupling to quarks


class Currents:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.coupling = cache(self._coupling)

    @cached_property
    def bosons(self) -> list[Particle]:
        """The massive vector bosons that couple to a current. There are none if the tau cannot give the strengths."""
        if not (self._vertices(TAU, -TAU_NEUTRINO, W) and self._vertices(-W, -DOWN, UP)):
            return []
        vectors = [p for p in self._model.by_pid.values() if p.spin == 3 and p.mass and p.colour == 1]
        return [
            boson for boson in vectors if any(self.coupling(boson, current) for current in (*CURRENTS, OMEGA_CURRENT))
        ]

    @cached_property
    def to_neutral_strength(self) -> float:
        """Turns a strength that fits the tau's decays into a neutral current's, which has no Cabibbo angle."""
        quarks, leptons = self._part((-UP, DOWN, W), _VECTOR), self._part((-TAU_NEUTRINO, TAU, W), _VECTOR)
        return abs(quarks / leptons / _V_UD) ** 2

    def replaces(self, boson: Particle, quarks: tuple[Particle, ...]) -> bool:
        """Whether mesons stand for this decay of the boson at low mass."""
        return tuple(sorted(abs(quark.pid) for quark in quarks)) in _COVERED and boson in self.bosons

    def virtual_routes(self, route: Route, leg: int, bosons: list[Particle]) -> Iterator[Route]:
        """The open routes in which the product on `leg` gives way to mesons, made by any of these virtual bosons."""
        for current in CURRENTS:
            if coupled := [boson for boson in bosons if self.coupling(boson, current)]:
                split, legs = route.split(leg, mesons_of(current, coupled[0]))
                if threshold(split.products) < route.parent.mass:
                    yield replace(split, sources=tuple(Subsystem(legs, boson) for boson in coupled), hadronic=current)

    def omega_route(self, parent: Particle, others: tuple[Particle, ...], bosons: list[Particle]) -> Route:
        """The route in which these virtual bosons turn into an omega, which takes their place in their vertices."""
        pole, width, _, _ = OMEGA_CURRENT.resonances[0]
        vertices = []
        for boson in bosons:
            if boson.is_self_conjugate and boson.mass >= parent.mass - threshold(others):
                # The vertex is i c with c real, so a vertex and its conjugate take the same factor.
                c = (-1j * self.coupling(boson, OMEGA_CURRENT)).real
                off_shell = boson.mass**2 - pole**2
                mixing = c * OMEGA_CONSTANT * pole / copysign(hypot(off_shell, pole * width), off_shell)
                for vertex in vertex_index(self._model).by_particle[boson.pid] if mixing else ():
                    if vertex.particles.count(boson) == 1:
                        particles = tuple(OMEGA if particle == boson else particle for particle in vertex.particles)
                        vertices.append(replace(_scaled(vertex, mixing), particles=particles))
        return Route(parent, (*others, OMEGA), assumed=tuple(vertices))

    def real_routes(self, boson: Particle) -> Iterator[Route]:
        """The open decays of a light vector boson to mesons, each by one vertex that holds the form factor."""
        for current in VECTOR_CURRENTS if boson in self.bosons else ():
            mesons = mesons_of(current, boson)
            if threshold(mesons) < boson.mass and (coupling := self.coupling(boson, current)):
                strength = abs(coupling * _form_factor(current, mesons, boson.mass))
                vertex = rule((boson, *conjugates(mesons)), {_MESON_VERTICES[len(mesons)]: strength})
                vertices = (vertex,) if boson.is_self_conjugate else tuple(with_conjugates(vertex))
                yield Route(boson, mesons, hadronic=current, assumed=vertices)

    def odd_share(self, route: Route) -> float:
        """How much of a spinless particle's decay to two quarks or gluons comes from a pseudoscalar coupling."""
        if route.parent.spin != 1 or len(route.products) != 2:
            return 0.0
        quark, antiquark = sorted(route.products, key=lambda parton: -parton.pid)
        if quark.is_fermion:
            legs = (-quark.pid, -antiquark.pid, route.parent.pid)
            even, odd = (abs(self._part(legs, bilinear)) ** 2 for bilinear in (_SCALAR, _PSEUDOSCALAR))
            # A coupling to the divergence of the axial current has neither part.
            return odd / (even + odd) if even else 1.0
        terms = [term for vertex in self._vertices(route.parent.pid, quark.pid, quark.pid) for term in vertex.terms]
        odd = sum(abs(term.coupling) ** 2 for term in terms if "Epsilon" in term.lorentz)
        return odd and odd / sum(abs(term.coupling) ** 2 for term in terms)

    def _coupling(self, boson: Particle, current: HadronicCurrent) -> complex:
        parts = []
        for quark, antiquark, weight in current.flavours:
            legs = (-antiquark, quark, boson.pid) if boson.charge > 0 else (-quark, antiquark, boson.pid)
            parts.append([weight * self._part(legs, bilinear) for bilinear in (_VECTOR, _AXIAL)])
        coupling = sum(part[current.is_axial] for part in parts)
        return coupling if abs(coupling) > _ROUNDING * max(abs(c) for part in parts for c in part) else 0j

    def _vertices(self, *pids: int) -> list[Vertex]:
        return vertex_index(self._model).by_legs.get(tuple(sorted(pids)), [])

    def _part(self, pids: tuple[int, int, int], bilinear: str) -> complex:
        """The coefficient of a bilinear in the vertices of these particles, however the model spells them."""
        part = 0j
        for vertex in self._vertices(*pids):
            spins, codes = tuple(p.spin for p in vertex.particles), [p.pid for p in vertex.particles]
            wanted = structure_tensors(bilinear.format(*(codes.index(pid) + 1 for pid in pids)), spins)[CONSTANT]
            for term in () if vertex.unsupported else vertex.terms:
                own = structure_tensors(term.lorentz, spins).get(CONSTANT, 0)
                part += term.coupling * complex((own * wanted.conj()).sum() / (abs(wanted) ** 2).sum())
        return part


def diagrams_to_mesons(model: Model, route: Route, selection: Selection, couplings: Mapping[Line, complex]) -> Diagrams:
    """The diagrams in which any of these lines makes the route's mesons, each with its coupling to their current."""
    joins: dict[Line, dict[Join, None]] = {}
    for source, coupling in couplings.items():
        diagrams = find_diagrams(model, [route.parent], route.products, replace(selection, sources=[source]))
        for line, made_by in diagrams.joins.items():
            scaled = (j._replace(vertex=_scaled(j.vertex, coupling)) if source in j.inputs else j for j in made_by)
            joins.setdefault(line, {}).update(dict.fromkeys(scaled))
    inner_first = sorted(joins, key=lambda line: line.legs.bit_count())
    return Diagrams(model, (route.parent,), route.products, {line: list(joins[line]) for line in inner_first})


def _scaled(vertex: Vertex, factor: complex) -> Vertex:
    return replace(vertex, terms=tuple(replace(term, coupling=factor * term.coupling) for term in vertex.terms))


def _form_factor(current: HadronicCurrent, mesons: tuple[Particle, ...], mass: float) -> complex:
    """The sum of the current's resonances at this mass. Those of two mesons have a p-wave width, as in the engine."""

    def momentum_squared(whole: float) -> float:
        first, second = (meson.mass for meson in mesons)
        return (whole**2 - (first + second) ** 2) * (whole**2 - (first - second) ** 2) / (4 * whole**2)

    total = 0j
    for pole, width, weight, _ in current.resonances:
        running = pole / mass * (momentum_squared(mass) / momentum_squared(pole)) ** 1.5 if len(mesons) == 2 else 1.0
        total += weight * pole**2 / complex(pole**2 - mass**2, -pole * width * running)
    return total
