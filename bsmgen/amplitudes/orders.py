"""Counting the coupling orders that a process limits."""

from collections.abc import Iterable, Mapping
from math import inf

from bsmgen.amplitudes.currents import Current
from bsmgen.amplitudes.diagrams import Diagrams
from bsmgen.model.model import Model
from bsmgen.model.vertex import Term

WEIGHTED = "WEIGHTED"

OrderLimits = Mapping[str, tuple[int, int]]  # the least and the most of each order
Orders = tuple[int, ...]

_UNLIMITED = (-inf, inf)


def order_of(term: Term, name: str, model: Model) -> int:
    """The power of a coupling order in a term. WEIGHTED is the sum of all of them, by the model's hierarchy."""
    if name != WEIGHTED:
        return term.orders.get(name, 0)
    weights = model.order_hierarchy
    return sum(power * weights.get(order, 1 if order == "QCD" else 2) for order, power in term.orders.items())


class OrderCounter:
    """The limits of one process. Its `Orders` hold a number for each of the `names`."""

    def __init__(self, diagrams: Diagrams, limits: OrderLimits, squared_limits: OrderLimits) -> None:
        limits = {**diagrams.model.order_limits, **limits}
        self.names = tuple({**limits, **squared_limits})
        self._limits = [limits.get(name, _UNLIMITED) for name in self.names]
        self._squared_limits = [squared_limits.get(name, _UNLIMITED) for name in self.names]
        vertices = {join.vertex for joins in diagrams.joins.values() for join in joins} if self.names else ()
        self._of_term = {
            term: tuple(order_of(term, name, diagrams.model) for name in self.names)
            for vertex in vertices
            for term in vertex.terms
        }
        # A subdiagram that is over a limit can come back under it only through a negative order.
        self._ceilings = [
            inf if any(orders[n] < 0 for orders in self._of_term.values()) else min(most, most_squared)
            for n, ((_, most), (_, most_squared)) in enumerate(zip(self._limits, self._squared_limits, strict=True))
        ]

    def total(self, term: Term, inputs: Iterable[Current]) -> Orders:
        """The orders of a term that joins these currents."""
        if not self.names:
            return ()
        return tuple(map(sum, zip(self._of_term[term], *(current.orders for current in inputs), strict=True)))

    def exceeds(self, orders: Orders) -> bool:
        """Whether no diagram that counts can hold a subdiagram of these orders."""
        return any(order > most for order, most in zip(orders, self._ceilings, strict=True))

    def allows(self, orders: Orders) -> bool:
        """Whether a whole diagram is within the limits."""
        return all(least <= order <= most for order, (least, most) in zip(orders, self._limits, strict=True))

    def in_squares(self, orders: Orders) -> Orders:
        """A diagram's orders, with 0 for those whose squares are not limited."""
        return tuple(order * (limit != _UNLIMITED) for order, limit in zip(orders, self._squared_limits, strict=True))

    def interfere(self, first: Orders, second: Orders) -> bool:
        """Whether the product of two diagrams is within the limits on squared orders."""
        sums = zip(first, second, self._squared_limits, strict=True)
        return all(least <= a + b <= most for a, b, (least, most) in sums)
