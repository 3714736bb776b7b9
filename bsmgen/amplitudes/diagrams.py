"""Finding the tree diagrams of a process from a model's vertices.

Outgoing particles count as incoming antiparticles, and a set of legs is a bit mask. Diagrams are held as a graph of
shared subdiagrams, each named by its legs and by the particle that flows out of it towards leg 0.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex


class Line(NamedTuple):
    """An external leg, or a propagator with `legs` on its side away from leg 0."""

    legs: int
    pid: int


class Join(NamedTuple):
    """A vertex that joins `inputs` into a line, which leaves through the vertex's leg `output`."""

    vertex: Vertex
    output: int
    inputs: tuple[Line, ...]


@dataclass(frozen=True)
class Selection:
    """Which diagrams to keep.

    Every diagram has, for each set of legs in `through`, a propagator with one of those PDG codes, and none of the
    propagators in `without`. `effective` says which effective vertices may be used. `sources` are lines that are
    given from outside, with no vertex behind them.
    """

    through: Mapping[int, Collection[int]] = field(default_factory=dict)
    without: Collection[Line] = ()
    effective: Callable[[Vertex], bool] = lambda vertex: False
    sources: Collection[Line] = ()


ALL_TREES = Selection()


@dataclass(frozen=True, eq=False)
class Diagrams:
    """`joins` says how each internal line is made, inner lines first and `root`, which meets leg 0, last."""

    model: Model
    incoming: tuple[Particle, ...]
    outgoing: tuple[Particle, ...]
    joins: dict[Line, list[Join]]

    def __bool__(self) -> bool:
        return bool(self.joins)

    @property
    def root(self) -> Line:
        return next(reversed(self.joins))

    @property
    def propagators(self) -> list[Line]:
        return list(self.joins)[:-1]

    def topologies(self, line: Line | None = None) -> set[frozenset[Line]]:
        """The set of propagators of each diagram."""
        found: set[frozenset[Line]] = set()
        for join in self.joins[line or self.root]:
            inner = [[{i} | t for t in self.topologies(i)] for i in join.inputs if i in self.joins]
            found.update(frozenset().union(*choice) for choice in product(*inner))
        return found or {frozenset()}


class VertexIndex:
    """A model's vertices, by the sorted PDG codes of all their legs and of all but one."""

    def __init__(self, model: Model) -> None:
        self.by_legs: dict[tuple[int, ...], list[Vertex]] = defaultdict(list)
        self.by_inputs: dict[tuple[int, ...], list[tuple[Vertex, int, int]]] = defaultdict(list)
        self.by_particle: dict[int, list[Vertex]] = defaultdict(list)
        for vertex in model.vertices:
            pids = [particle.pid for particle in vertex.particles]
            self.by_legs[tuple(sorted(pids))].append(vertex)
            for pid in dict.fromkeys(pids):
                output = pids.index(pid)
                inputs = tuple(sorted(pids[:output] + pids[output + 1 :]))
                self.by_inputs[inputs].append((vertex, output, vertex.particles[output].anti.pid))
                self.by_particle[pid].append(vertex)


_INDEXES: WeakKeyDictionary[Model, VertexIndex] = WeakKeyDictionary()


def vertex_index(model: Model) -> VertexIndex:
    if model not in _INDEXES:
        _INDEXES[model] = VertexIndex(model)
    return _INDEXES[model]


def find_diagrams(
    model: Model, incoming: Sequence[Particle], outgoing: Sequence[Particle], selection: Selection = ALL_TREES
) -> Diagrams:
    """All tree diagrams that pass the selection; false if there is none."""
    index = vertex_index(model)
    pids = [particle.pid for particle in incoming] + [particle.anti.pid for particle in outgoing]
    everything = (1 << len(pids)) - 2
    lines = {1 << leg: [Line(1 << leg, pid)] for leg, pid in enumerate(pids) if leg}
    lines |= {source.legs: [source] for source in selection.sources}
    whole = (*selection.through, *(source.legs for source in selection.sources))
    joins: dict[Line, list[Join]] = {source: [] for source in selection.sources}
    root = Line(everything, incoming[0].anti.pid)
    for legs, parts in _partitions(len(pids), whole):
        for inputs in product(*(lines.get(part, ()) for part in parts)):
            codes = [line.pid for line in inputs]
            if legs == everything:
                vertices = index.by_legs.get(tuple(sorted([*codes, pids[0]])), ())
                found = [(v, [p.pid for p in v.particles].index(pids[0]), root.pid) for v in vertices]
            else:
                found = index.by_inputs.get(tuple(sorted(codes)), [])
            for vertex, output, pid in found:
                line = Line(legs, pid)
                if vertex.effective and not selection.effective(vertex):
                    continue
                if line in selection.without or (legs in selection.through and pid not in selection.through[legs]):
                    continue
                if line not in joins:
                    joins[line] = []
                    lines.setdefault(legs, []).append(line)
                joins[line].append(Join(vertex, output, inputs))
    return Diagrams(model, tuple(incoming), tuple(outgoing), _reachable(joins, root))


def _reachable(joins: dict[Line, list[Join]], root: Line) -> dict[Line, list[Join]]:
    if root not in joins:
        return {}
    used = {root}
    for line in reversed(joins):
        if line in used:
            used.update(inner for join in joins[line] for inner in join.inputs)
    return {line: made_by for line, made_by in joins.items() if line in used}


@cache
def _partitions(count: int, whole: tuple[int, ...]) -> list[tuple[int, tuple[int, ...]]]:
    """Each set of the legs from 1 on, with each way to split it at a vertex that leaves the sets `whole` together."""
    return [
        (legs, parts)
        for legs in range(2, 1 << count, 2)
        for parts in _splits(legs, 4 if count == 5 else 3)
        if len(parts) > 1
        and all(legs | kept == kept or not legs & kept or any(p & kept == kept for p in parts) for kept in whole)
    ]


def _splits(legs: int, most: int) -> Iterator[tuple[int, ...]]:
    yield (legs,)
    lowest = legs & -legs
    rest = legs ^ lowest if most > 1 else 0
    while rest:
        yield from ((legs ^ rest, *others) for others in _splits(rest, most - 1))
        rest = (rest - 1) & (legs ^ lowest)
