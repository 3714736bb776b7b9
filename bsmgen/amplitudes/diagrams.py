"""Finding the tree diagrams of a process from a model's vertices.

Outgoing particles count as incoming antiparticles, and a set of legs is a bit mask. Diagrams are held as a graph of
shared subdiagrams, each named by its legs and by the particle that flows out of it towards leg 0.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from math import prod
from typing import NamedTuple
from weakref import WeakKeyDictionary

from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex


class Line(NamedTuple):
    """An external leg, or a propagator with `legs` on its side away from leg 0.

    Subdiagrams that hold different ones of the required s channels are kept apart: `met` has a bit for each.
    """

    legs: int
    pid: int
    met: int = 0


class Join(NamedTuple):
    """A vertex that joins `inputs` into a line, which leaves through the vertex's leg `output`."""

    vertex: Vertex
    output: int
    inputs: tuple[Line, ...]


Lines = dict[int, list[Line]]  # by their legs
Splits = list[tuple[int, ...]]  # each a division of a set of legs into parts


@dataclass(frozen=True)
class Selection:
    """Which diagrams to keep.

    Every diagram has, for each set of legs in `through`, a propagator with one of those PDG codes, and none of the
    propagators in `without`. `effective` says which effective vertices may be used. `sources` are lines that are
    given from outside, with no vertex behind them. No vertex is in `barred`, and no propagator has a code in
    `forbidden`.

    An s channel is a propagator with only outgoing legs behind it, and has the code of the particle that flows towards
    them. None has a code in `not_in_s_channel`. If there are choices in `required`, then for one of them the diagram
    has an s channel from each of its sets of codes.
    """

    through: Mapping[int, Collection[int]] = field(default_factory=dict)
    without: Collection[Line] = ()
    effective: Callable[[Vertex], bool] = lambda vertex: False
    sources: Collection[Line] = ()
    barred: Collection[Vertex] = ()
    forbidden: Collection[int] = ()
    not_in_s_channel: Collection[int] = ()
    required: Collection[Collection[frozenset[int]]] = ()


ALL_TREES = Selection()

_ALL_MET = -1
_MOST_SHARED_LEGS = 5  # larger subdiagrams seldom recur, and would fill the memory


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

    @property
    def s_channels(self) -> list[tuple[int, Particle]]:
        """The legs behind each s channel, and the particle that flows towards them."""
        beams = (1 << len(self.incoming)) - 1
        return [(line.legs, self.model.by_pid[line.pid].anti) for line in self.propagators if not line.legs & beams]

    @property
    def vertices(self) -> list[Vertex]:
        return list(dict.fromkeys(join.vertex for joins in self.joins.values() for join in joins))

    def without(self, lines: Collection[Line]) -> "Diagrams":
        """The diagrams that have none of these propagators."""
        if not self or not any(line in self.joins for line in lines):
            return self
        gone, joins = set(lines), {}
        for line, made_by in self.joins.items():
            kept = [join for join in made_by if gone.isdisjoint(join.inputs)]
            if line in gone or (made_by and not kept):
                gone.add(line)
            else:
                joins[line] = kept
        return Diagrams(self.model, self.incoming, self.outgoing, _reachable(joins, self.root))

    def count(self) -> int:
        """The number of diagrams."""
        counts: dict[Line, int] = {}
        for line, joins in self.joins.items():
            counts[line] = sum(prod(counts.get(inner, 1) for inner in join.inputs) for join in joins) or 1
        return counts[self.root] if self else 0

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
        self.most_legs = max((len(vertex.particles) for vertex in model.vertices), default=3)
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
    return DiagramSearch(model, selection).find(incoming, outgoing)


class DiagramSearch:
    """Finds the diagrams of many processes under one selection. Subdiagrams on the same particles are found once."""

    def __init__(self, model: Model, selection: Selection) -> None:
        self._model, self._selection, self._index = model, selection, vertex_index(model)
        self._known: dict[tuple[int, ...], dict[Line, list[Join]]] = {}
        wanted = dict.fromkeys(codes for choice in selection.required for codes in choice)
        self._bits = {codes: 1 << n for n, codes in enumerate(wanted)}
        self._choices = [sum({self._bits[codes] for codes in choice}) for choice in selection.required]

    def find(self, incoming: Sequence[Particle], outgoing: Sequence[Particle]) -> Diagrams:
        sources = self._selection.sources
        pids = [particle.pid for particle in incoming] + [particle.anti.pid for particle in outgoing]
        lines = {1 << leg: [Line(1 << leg, pid)] for leg, pid in enumerate(pids) if leg}
        lines |= {source.legs: [source] for source in sources}
        whole = (*self._selection.through, *(source.legs for source in sources))
        joins: dict[Line, list[Join]] = {source: [] for source in sources}
        root = Line((1 << len(pids)) - 2, incoming[0].anti.pid)
        for legs, members, splits in _partitions(len(pids), whole, self._index.most_legs - 1):
            if legs == root.legs:
                made = self._closing(root, pids[0], _inputs(splits, lines))
            else:
                is_s_channel = legs % (1 << len(incoming)) == 0
                key = (legs, is_s_channel, *[pids[leg] for leg in members])
                made = self._known[key] if key in self._known else self._made(legs, is_s_channel, splits, lines)
                if len(members) <= _MOST_SHARED_LEGS:
                    self._known[key] = made
            if made:
                lines[legs] = list(made)
                joins |= made
        return Diagrams(self._model, tuple(incoming), tuple(outgoing), _reachable(joins, root))

    def _made(self, legs: int, is_s_channel: bool, splits: Splits, lines: Lines) -> dict[Line, list[Join]]:
        """The propagators with these legs behind them, and the ways to make each."""
        made: dict[Line, list[Join]] = defaultdict(list)
        for inputs in _inputs(splits, lines):
            for vertex, output, pid in self._index.by_inputs.get(tuple(sorted([line.pid for line in inputs])), ()):
                s_channel = vertex.particles[output].pid if is_s_channel else None
                if self._may_use(vertex) and self._may_have(Line(legs, pid), s_channel):
                    made[Line(legs, pid, self._met(inputs, s_channel))].append(Join(vertex, output, inputs))
        return dict(made)

    def _closing(self, root: Line, pid: int, choices: Iterator[tuple[Line, ...]]) -> dict[Line, list[Join]]:
        """The ways to end a diagram at leg 0, which has the code `pid`."""
        joins = [
            Join(vertex, [particle.pid for particle in vertex.particles].index(pid), inputs)
            for inputs in choices
            for vertex in self._index.by_legs.get(tuple(sorted([pid, *[line.pid for line in inputs]])), ())
            if self._may_use(vertex) and (not self._choices or self._met(inputs, None) == _ALL_MET)
        ]
        return {root: joins} if joins else {}

    def _may_use(self, vertex: Vertex) -> bool:
        return vertex not in self._selection.barred and (not vertex.effective or self._selection.effective(vertex))

    def _may_have(self, line: Line, s_channel: int | None) -> bool:
        selection = self._selection
        if line in selection.without or line.pid in selection.forbidden or s_channel in selection.not_in_s_channel:
            return False
        return line.legs not in selection.through or line.pid in selection.through[line.legs]

    def _met(self, inputs: tuple[Line, ...], s_channel: int | None) -> int:
        if not self._choices:
            return 0
        met = sum(bit for codes, bit in self._bits.items() if s_channel in codes)
        for line in inputs:
            met |= line.met
        return _ALL_MET if any(met & choice == choice for choice in self._choices) else met


def _inputs(splits: Splits, lines: Lines) -> Iterator[tuple[Line, ...]]:
    """Each choice of a line on every part of a split."""
    for parts in splits:
        if all(map(lines.__contains__, parts)):
            yield from product(*[lines[part] for part in parts])


def _reachable(joins: dict[Line, list[Join]], root: Line) -> dict[Line, list[Join]]:
    if root not in joins:
        return {}
    used = {root}
    for line in reversed(joins):
        if line in used:
            used.update(inner for join in joins[line] for inner in join.inputs)
    return {line: made_by for line, made_by in joins.items() if line in used}


@cache
def _partitions(count: int, whole: tuple[int, ...], most_inputs: int) -> list[tuple[int, list[int], Splits]]:
    """Each set of two or more of the legs from 1 on, as a mask and a list, with the ways to split it at a vertex.

    No split divides one of the sets `whole`, except at that set's own vertex or behind it.
    """

    def divides(legs: int, parts: tuple[int, ...], kept: int) -> bool:
        return bool(legs & kept) and legs | kept != kept and not any(part & kept == kept for part in parts)

    partitions = []
    for legs in range(2, 1 << count, 2):
        splits = [parts for parts in _splits(legs, most_inputs) if len(parts) > 1]
        if splits := [parts for parts in splits if not any(divides(legs, parts, kept) for kept in whole)]:
            partitions.append((legs, [leg for leg in range(count) if legs >> leg & 1], splits))
    return partitions


def _splits(legs: int, most: int) -> Iterator[tuple[int, ...]]:
    yield (legs,)
    lowest = legs & -legs
    rest = legs ^ lowest if most > 1 else 0
    while rest:
        yield from ((legs ^ rest, *others) for others in _splits(rest, most - 1))
        rest = (rest - 1) & (legs ^ lowest)
