"""The algebra of colour lines: every SU(3) tensor is a sum of products of deltas and epsilons in triplet indices.

A leg has up to two line ends, numbered 2 * leg and 2 * leg + 1. An octet a is opened into the row and the column of
sqrt(2) T^a, and a sextet into a symmetric pair (Kilian, Ohl, Reuter and Speckner, arXiv:1206.3700). Negative ends
are summed over.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from bsmgen.amplitudes.dirac import parity

COLOURS = 3
ROUNDING = 1e-10

# The ends of an incoming particle: +1 for a colour, -1 for an anticolour.
ENDS = {1: (), 3: (1,), -3: (-1,), 6: (1, 1), -6: (-1, -1), 8: (1, -1)}

Joint = tuple[int, ...]  # the two ends of a line, or the three of a junction


class Flow(NamedTuple):
    """One way to join the ends: a delta for each line, and an epsilon or its conjugate for each junction."""

    lines: tuple[Joint, ...] = ()
    junctions: tuple[Joint, ...] = ()
    antijunctions: tuple[Joint, ...] = ()

    @property
    def joints(self) -> tuple[Joint, ...]:
        return self.lines + self.junctions + self.antijunctions

    def renamed(self, new_end: Callable[[int], int]) -> "Flow":
        return Flow(*(tuple([tuple(map(new_end, joint)) for joint in joints]) for joints in self))


FlowSum = dict[Flow, complex]


def with_legs(tensor: FlowSum, legs: Sequence[int]) -> FlowSum:
    """The tensor with its leg n renumbered as `legs[n]`."""
    ends = [2 * leg + n for leg in legs for n in (0, 1)]
    return {flow.renamed(ends.__getitem__): value for flow, value in tensor.items()}


def index_sum(size: int, first: int, second: int) -> FlowSum:
    """The sum over an index with `size` values that two legs share. For an octet this is the Fierz identity."""
    a, b = 2 * first, 2 * second
    crossed = Flow(((a, b + 1), (a + 1, b)))
    if size == 8:
        return {crossed: 1, Flow(((a, a + 1), (b, b + 1))): -1 / COLOURS}
    if size == 6:
        return {crossed: 0.5, Flow(((a, b), (a + 1, b + 1))): 0.5}
    return {Flow(((a, b),) if size == 3 else ()): 1}


def multiplied(left: FlowSum, right: FlowSum) -> FlowSum:
    """The product of two tensors, summed over the negative ends that they share."""
    return _collected(
        (flow, factor * a * b)
        for one, a in left.items()
        for other, b in right.items()
        for flow, factor in _traced(
            one.lines + other.lines, one.junctions + other.junctions, one.antijunctions + other.antijunctions
        )
    )


def canonical(tensor: FlowSum, representations: Sequence[int]) -> FlowSum:
    """The tensor with each flow in its one spelling, and without the flows that vanish on legs of these colours."""
    sextets = {leg for leg, representation in enumerate(representations) if abs(representation) == 6}
    return _collected(
        (spelled, sign * value) for flow, value in tensor.items() for spelled, sign in _spelled(flow, sextets)
    )


def end_kind(end: int, representations: Sequence[int]) -> int:
    return ENDS[representations[end // 2]][end % 2]


def _collected(terms: Iterable[tuple[Flow, complex]]) -> FlowSum:
    total: FlowSum = defaultdict(int)
    for flow, value in terms:
        total[flow] += value
    return {flow: value for flow, value in total.items() if abs(value) > ROUNDING}


def _traced(
    lines: tuple[Joint, ...], junctions: tuple[Joint, ...], antijunctions: tuple[Joint, ...]
) -> Iterator[tuple[Flow, int]]:
    """Follow the lines through the ends that occur twice. A closed loop is a factor 3."""
    if junctions and antijunctions:
        # An epsilon times its conjugate is a determinant of deltas.
        for order in permutations(range(3)):
            deltas = tuple((end, antijunctions[0][n]) for end, n in zip(junctions[0], order, strict=True))
            for flow, factor in _traced(lines + deltas, junctions[1:], antijunctions[1:]):
                yield flow, parity(order) * factor
        return
    far_end: dict[int, int] = {}
    loops = 0
    for a, b in lines:
        a = far_end.pop(a, a)
        if a == b:
            far_end.pop(b, None)
            loops += 1
        else:
            b = far_end.pop(b, b)
            far_end[a], far_end[b] = b, a

    def followed(end: int) -> int:
        far = far_end.pop(end, end)
        far_end.pop(far, None)
        return far

    junctions = tuple(tuple(map(followed, junction)) for junction in junctions)
    antijunctions = tuple(tuple(map(followed, junction)) for junction in antijunctions)
    open_lines = tuple(sorted([line for line in far_end.items() if line[0] < line[1]]))
    yield Flow(open_lines, junctions, antijunctions), COLOURS**loops


def _spelled(flow: Flow, sextets: set[int]) -> Iterator[tuple[Flow, int]]:
    """The flow with its ends in rising order, and the sign of that. Nothing comes out if it vanishes."""
    if sextets:
        flow = flow.renamed(lambda end: end & ~1 if end // 2 in sextets else end)
    # An octet is traceless, and an epsilon is antisymmetric.
    if any(a // 2 == b // 2 for a, b in flow.lines):
        return
    sign = 1
    for junction in flow.junctions + flow.antijunctions:
        if len(set(junction)) < 3:
            return
        sign *= parity(junction)
    flow = Flow(*(tuple(sorted([tuple(sorted(joint)) for joint in joints])) for joints in flow))
    if sextets:
        numbers = {2 * leg: iter((2 * leg, 2 * leg + 1)) for leg in sextets}
        flow = flow.renamed(lambda end: next(numbers[end]) if end in numbers else end)
    yield flow, sign
