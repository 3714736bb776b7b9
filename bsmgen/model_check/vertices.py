"""Checks of single Feynman rules, which are compared by their values on random wavefunctions and momenta."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from math import prod

import numpy as np

from bsmgen.amplitudes.colour_arrays import GENERATORS, TENSORS, vertex_colour
from bsmgen.amplitudes.colour_lines import ROUNDING
from bsmgen.amplitudes.dirac import CHARGE_CONJUGATION, GAMMA, parity
from bsmgen.amplitudes.expression import Function, StructureError, value_of
from bsmgen.amplitudes.lorentz import Tensors, structure_tensors, tensors_of
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex

# Spectrum files give mixing matrices to about eight digits.
TOLERANCE = 1e-6
# Couplings that should cancel leave values of this size.
NEGLIGIBLE = 1e-12
MOST_LEGS = 6

_MOMENTUM_SCALE = 300.0
# The generators that act on the colour of an absorbed particle.
_GENERATORS = {1: np.zeros((8, 1, 1)), 3: GENERATORS, 6: TENSORS["T6"], 8: -1j * TENSORS["f"]}

Legs = tuple[Particle, ...]


class VertexChecks:
    """Each check yields a line for each thing that it tests, which is empty if all is well."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.skipped = [f"{vertex}: {vertex.unsupported}" for vertex in model.vertices if vertex.unsupported]
        usable = (vertex for vertex in model.vertices if not vertex.unsupported and len(vertex.particles) <= MOST_LEGS)
        self._faults = {vertex: _fault(vertex) for vertex in usable}
        self._rules: dict[Legs, list[Vertex]] = defaultdict(list)
        for vertex in (vertex for vertex, fault in self._faults.items() if not fault):
            self._rules[_sorted(vertex.particles)].append(vertex)

    def structures(self) -> Iterator[str]:
        return iter(self._faults.values())

    def charge(self) -> Iterator[str]:
        for particle in self.model.particles:
            is_charged = particle.charge or particle.colour not in (1, 8)
            yield f"{particle} is charged but its own antiparticle" if is_charged and particle.is_self_conjugate else ""
        for vertex in self.model.vertices:
            total = sum(particle.charge for particle in vertex.particles)
            yield f"{vertex}: absorbs a charge of {total:g}" if abs(total) > TOLERANCE else ""

    def colour(self) -> Iterator[str]:
        for vertex in (vertex for vertices in self._rules.values() for vertex in vertices):
            colours = tuple(particle.colour for particle in vertex.particles)
            wrong = [term.colour for term in vertex.terms if not _is_singlet(term.colour, colours)]
            yield f"{vertex}: {wrong[0]} is not a colour singlet" if wrong else ""

    def symmetry(self) -> Iterator[str]:
        for legs, vertices in self._rules.items():
            value, size = _value(vertices, legs, range(len(legs)))
            for i, j in combinations(range(len(legs)), 2):
                if legs[i] == legs[j]:
                    swapped = [{i: j, j: i}.get(leg, leg) for leg in range(len(legs))]
                    is_wrong = _differ(value, _value(vertices, legs, swapped)[0], size)
                    yield f"{vertices[0]}: changes when its two {legs[i]} change places" if is_wrong else ""

    def hermiticity(self) -> Iterator[str]:
        """An effective vertex, or one with a form factor, may have an absorptive part, and is passed over."""
        done = {_sorted(vertex.particles) for vertex in self.model.vertices if self._faults.get(vertex, "untested")}
        done |= {legs for legs, vertices in self._rules.items() if any(map(_has_form_factor, vertices))}
        for legs, vertices in self._rules.items():
            antilegs = tuple(particle.anti for particle in legs)
            rules = [vertex for vertex in vertices if not vertex.effective]
            if not rules or {legs, _sorted(antilegs)} & done:
                continue
            done.add(legs)
            conjugates = [vertex for vertex in self._rules.get(_sorted(antilegs), ()) if not vertex.effective]
            value, size = _value(rules, legs, range(len(legs)))
            other, other_size = _value(conjugates, antilegs, range(len(legs)), conjugated=True)
            # A rule has a factor i, and conjugation reverses each pair of fermions.
            expected = -value.conjugate() * (-1) ** (sum(leg.is_fermion for leg in legs) // 2)
            if not _differ(other, expected, size + other_size):
                yield ""
            elif not conjugates:
                yield f"{rules[0]}: the conjugate vertex {' '.join(map(str, antilegs))} is missing"
            else:
                partner = "itself" if conjugates == rules else conjugates[0]
                yield f"{rules[0]}: is not the hermitian conjugate of {partner}"


def _fault(vertex: Vertex) -> str:
    try:
        for term in vertex.terms:
            structure_tensors(term.lorentz, tuple(particle.spin for particle in vertex.particles))
            vertex_colour(term.colour, tuple(particle.colour for particle in vertex.particles))
    except StructureError as error:
        return f"{vertex}: {error}"
    return ""


def _has_form_factor(vertex: Vertex) -> bool:
    spins = tuple(particle.spin for particle in vertex.particles)
    return any(functions for term in vertex.terms for _, functions in structure_tensors(term.lorentz, spins))


def _sorted(particles: Sequence[Particle]) -> Legs:
    return tuple(sorted(particles, key=lambda particle: particle.pid))


def _differ(a: complex, b: complex, size: float) -> bool:
    return not abs(a - b) <= TOLERANCE * size + NEGLIGIBLE


@cache
def _is_singlet(text: str, colours: tuple[int, ...]) -> bool:
    tensor, change = vertex_colour(text, colours), np.zeros(())
    for axis, colour in enumerate(colours):
        if abs(colour) not in _GENERATORS:
            return False
        generators = _GENERATORS[colour] if colour > 0 else -_GENERATORS[-colour].conj()
        change = change + np.moveaxis(np.tensordot(generators, tensor, (1, axis)), 1, axis + 1)
    return bool(abs(change).max() < ROUNDING)


def _value(
    vertices: Sequence[Vertex], legs: Legs, order: Sequence[int], conjugated: bool = False
) -> tuple[complex, float]:
    """The sum of the rules when `legs[n]` has the test wavefunction `order[n]`, and the size of its terms."""
    values = []
    for vertex in vertices:
        free: list[Particle | None] = list(legs)
        slots = []
        for particle in vertex.particles:
            leg = free.index(particle)
            free[leg] = None
            slots.append(order[leg])
        sign = parity([slot for slot, particle in zip(slots, vertex.particles, strict=True) if particle.is_fermion])
        spins, colours = zip(*((particle.spin, particle.colour) for particle in vertex.particles), strict=True)
        for term in vertex.terms:
            lorentz = _lorentz_value(term.lorentz, spins, tuple(slots), conjugated)
            values.append(
                sign * term.coupling * lorentz * _colour_value(term.colour, colours, tuple(slots), conjugated)
            )
    return sum(values, 0j), sum(map(abs, values))


def _random(slot: int, size: int) -> np.ndarray:
    real, imaginary = np.random.default_rng([slot, size]).normal(size=(2, size))
    return real + 1j * imaginary


def _wavefunction(slot: int, spin: int, conjugated: bool) -> np.ndarray:
    wave = _random(slot, (1, 4, 4, 16, 16)[spin - 1])
    if spin == 5:
        wave = wave + wave.reshape(4, 4).T.ravel()
    if conjugated and spin % 2 == 0:
        return (wave.conj().reshape(-1, 4) @ (CHARGE_CONJUGATION @ GAMMA[0]).T).ravel()
    return wave.conj() if conjugated else wave


@cache
def _lorentz_value(text: str, spins: tuple[int, ...], slots: tuple[int, ...], conjugated: bool) -> complex:
    momenta = _MOMENTUM_SCALE * np.random.default_rng(len(spins)).normal(size=(len(spins), 4))
    momenta = ((-1 if conjugated else 1) * (momenta - momenta.mean(axis=0)))[list(slots)]
    waves = [_wavefunction(slot, spin, conjugated) for slot, spin in zip(slots, spins, strict=True)]
    return _contracted(structure_tensors(text, spins), waves, momenta)


def _contracted(tensors: Tensors, waves: Sequence[np.ndarray], momenta: np.ndarray) -> complex:
    total = 0j
    for (legs, functions), tensor in tensors.items():
        for vector in reversed([*waves, *momenta[list(legs)]]):
            tensor = tensor @ vector
        total += complex(tensor) * prod(_function_value(function, momenta) for function in functions)
    return total


def _function_value(function: Function, momenta: np.ndarray) -> complex:
    spins, waves = (1,) * len(momenta), [np.ones(1)] * len(momenta)
    arguments = [_contracted(tensors_of(terms, spins), waves, momenta) for terms in function.arguments]
    try:
        return value_of(function.name, arguments)
    except (ArithmeticError, ValueError):  # the test momenta are unphysical, and may lie where it is not defined
        return 0j


@cache
def _colour_value(text: str, colours: tuple[int, ...], slots: tuple[int, ...], conjugated: bool) -> complex:
    tensor = vertex_colour(text, colours)
    for slot in reversed(slots):
        wave = _random(slot, tensor.shape[-1])
        tensor = tensor @ (wave.conj() if conjugated else wave)
    return complex(tensor)
