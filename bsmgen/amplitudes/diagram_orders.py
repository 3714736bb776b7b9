"""The coupling orders of diagrams, and the part of a graph of diagrams that limits on them leave."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import product

from bsmgen.amplitudes.diagrams import Diagrams, Join, Line
from bsmgen.amplitudes.orders import WEIGHTED, OrderLimits, Orders, order_of
from bsmgen.model.model import Model
from bsmgen.model.vertex import Term, Vertex

OrderSet = frozenset[Orders]


@dataclass(frozen=True)
class Limits:
    """The least and the greatest power of couplings in a diagram, and in the product of two diagrams."""

    amplitude: OrderLimits = field(default_factory=dict)
    squared: OrderLimits = field(default_factory=dict)

    def __hash__(self) -> int:
        return hash(self.names)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted({*self.amplitude, *self.squared}))

    def with_weight(self, weight: int) -> "Limits":
        return Limits({**self.amplitude, WEIGHTED: (weight, weight)}, self.squared)

    def terms(self, names: tuple[str, ...], possible: OrderSet) -> set[tuple[Orders, Orders]]:
        """The pairs of orders, of the couplings `names`, that are kept in the square of an amplitude."""

        def is_within(orders: Orders, ranges: OrderLimits) -> bool:
            return all(least <= orders[names.index(name)] <= most for name, (least, most) in ranges.items())

        kept = [orders for orders in possible if is_within(orders, self.amplitude)]
        return {pair for pair in product(kept, kept) if is_within(_total(pair), self.squared)}


class DiagramOrders:
    """Counts the powers of the couplings `names` in diagrams of one model."""

    def __init__(self, model: Model, names: tuple[str, ...]) -> None:
        self.model, self.names = model, names
        self._by_vertex: dict[Vertex, OrderSet] = {}
        self._none = frozenset({(0,) * len(names)})

    def of_term(self, term: Term) -> Orders:
        return tuple(order_of(term, name, self.model) for name in self.names)

    def of_vertex(self, vertex: Vertex) -> OrderSet:
        if vertex not in self._by_vertex:
            terms = [term for term in vertex.terms if term.coupling or vertex.unsupported]
            self._by_vertex[vertex] = frozenset(map(self.of_term, terms)) if vertex.terms else self._none
        return self._by_vertex[vertex]

    def possible(self, diagrams: Diagrams) -> OrderSet:
        """The orders that at least one diagram has."""
        return self._behind(diagrams)[diagrams.root] if diagrams else frozenset()

    def kept(self, diagrams: Diagrams, limits: Limits) -> list[Orders]:
        """Those that are in some term within the limits, the lowest first."""
        return sorted({orders for orders, _ in limits.terms(self.names, self.possible(diagrams))})

    def beyond(self, limits: Limits) -> set[Vertex]:
        """The vertices that pass an upper limit by themselves, where no negative power can make up for that."""
        if not limits.names:
            return set()
        orders = {vertex: self.of_vertex(vertex) for vertex in self.model.vertices}
        every = frozenset().union(*orders.values())
        ceilings = [
            (self.names.index(name), most)
            for name, (_, most) in (*limits.amplitude.items(), *limits.squared.items())
            if all(powers[self.names.index(name)] >= 0 for powers in every)
        ]
        allowed = {powers for powers in every if all(powers[n] <= most for n, most in ceilings)}
        return {vertex for vertex, own in orders.items() if allowed.isdisjoint(own)}

    def within(self, diagrams: Diagrams, limits: Limits) -> Diagrams:
        """The graph without the joins that are in no diagram within the limits. It may still hold other diagrams."""
        if not diagrams or not limits.names:
            return diagrams
        behind = self._behind(diagrams)
        totals = frozenset(orders for orders, _ in limits.terms(self.names, behind[diagrams.root]))
        if totals == behind[diagrams.root]:
            return diagrams
        wanted = {diagrams.root: totals}
        kept: dict[Line, list[Join]] = {}
        for line in reversed(diagrams.joins):
            for join in diagrams.joins[line] if line in wanted else ():
                if useful := _useful(wanted[line], self._parts(join, behind)):
                    kept.setdefault(line, []).append(join)
                    for inner, orders in zip(join.inputs, useful[1:], strict=True):
                        wanted[inner] = wanted[inner] | orders if inner in wanted else orders
        return replace(diagrams, joins=dict(reversed(kept.items())))

    def _behind(self, diagrams: Diagrams) -> dict[Line, OrderSet]:
        """For each line, the orders of the subdiagrams that make it."""
        behind: dict[Line, OrderSet] = {}
        for line, joins in diagrams.joins.items():
            behind[line] = frozenset().union(*[_sums(self._parts(join, behind)) for join in joins])
        return behind

    def _parts(self, join: Join, behind: dict[Line, OrderSet]) -> tuple[OrderSet, ...]:
        return self.of_vertex(join.vertex), *[behind.get(line, self._none) for line in join.inputs]


def _total(choice: tuple[Orders, ...]) -> Orders:
    return tuple(map(sum, zip(*choice, strict=True)))


@lru_cache(1 << 14)
def _sums(parts: tuple[OrderSet, ...]) -> OrderSet:
    return frozenset(map(_total, product(*parts)))


@lru_cache(1 << 14)
def _useful(wanted: OrderSet, parts: tuple[OrderSet, ...]) -> tuple[OrderSet, ...]:
    """Of each part, the orders that can add up with the others to a wanted total. Empty if none can."""
    choices = [choice for choice in product(*parts) if _total(choice) in wanted]
    return tuple(map(frozenset, zip(*choices, strict=True)))
