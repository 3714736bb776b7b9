"""The colour structure of a vertex, from its text to a sum of flows."""

from collections import defaultdict
from functools import cache, reduce
from itertools import count
from math import sqrt

from bsmgen.amplitudes.colour_lines import Flow, FlowSum, canonical, end_kind, index_sum, multiplied, with_legs
from bsmgen.amplitudes.expression import Factor, StructureError, expand

_TRACE = Flow(((1, 2), (3, 4), (5, 0)))  # 2 sqrt(2) tr(T^a T^b T^c)
_REVERSED_TRACE = Flow(((0, 3), (2, 5), (4, 1)))
_SEXTET_PAIR = Flow(((0, 2), (1, 4)))

# The size of each index of a tensor, and its flows. Index n has the ends 2n and 2n + 1.
TENSORS: dict[str, tuple[tuple[int, ...], FlowSum]] = {
    "T": ((8, 3, 3), {Flow(((0, 2), (1, 4))): sqrt(0.5)}),
    "f": ((8, 8, 8), {_TRACE: -1j * sqrt(0.5), _REVERSED_TRACE: 1j * sqrt(0.5)}),
    "d": ((8, 8, 8), {_TRACE: sqrt(0.5), _REVERSED_TRACE: sqrt(0.5)}),
    "Epsilon": ((3, 3, 3), {Flow(junctions=((0, 2, 4),)): 1}),
    "EpsilonBar": ((3, 3, 3), {Flow(antijunctions=((0, 2, 4),)): 1}),
    "K6": ((6, 3, 3), {_SEXTET_PAIR: 1}),
    "K6Bar": ((6, 3, 3), {_SEXTET_PAIR: 1}),
    "T6": ((8, 6, 6), {Flow(((0, 2), (1, 4), (3, 5))): sqrt(2)}),
}
_GENERATORS = ("T", "T6")


@cache
def vertex_flows(text: str, representations: tuple[int, ...]) -> FlowSum:
    """The structure `text` for incoming legs of these colours.

    Generators that are written transposed have only one reading that conserves colour, and get it.
    """
    for reading in (lambda factor: factor, _transposed):
        total: FlowSum = defaultdict(int)
        for coefficient, factors in expand(text):
            for flow, value in _product(tuple(map(reading, factors)), representations).items():
                total[_with_junctions_by_kind(flow, representations)] += coefficient * value
        tensor = canonical(total, representations)
        if all(_conserves_colour(flow, representations) for flow in tensor):
            return tensor
    raise StructureError(f"{text} is not a colour singlet")


def _transposed(factor: Factor) -> Factor:
    return factor._replace(indices=factor.indices[:1] + factor.indices[:0:-1]) if factor.name in _GENERATORS else factor


def _product(factors: tuple[Factor, ...], representations: tuple[int, ...]) -> FlowSum:
    size_of = _index_sizes(factors, representations)
    unused_legs = count(-1, -1)
    first_use: dict[int, int] = {}
    parts = []
    for name, indices in factors:
        legs = [index - 1 if index > 0 else next(unused_legs) for index in indices]
        parts.append(with_legs(TENSORS[name][1], legs) if name in TENSORS else index_sum(size_of[indices[0]], *legs))
        for index, leg in zip(indices, legs, strict=True):
            if first_use.setdefault(index, leg) != leg:
                parts.append(index_sum(size_of[index], first_use[index], leg))
    return reduce(multiplied, parts, {Flow(): 1})


def _index_sizes(factors: tuple[Factor, ...], representations: tuple[int, ...]) -> dict[int, int]:
    """The number of values of each index. Each coloured leg must occur once, and each summed index twice."""
    size_of = {leg: abs(colour) for leg, colour in enumerate(representations, 1) if colour != 1}
    for name, indices in factors:
        if len(indices) != (2 if name == "Identity" else len(TENSORS[name][0]) if name in TENSORS else -1):
            raise StructureError(f"{name} with {len(indices)} indices is not a known colour tensor")
    used = sorted(index for factor in factors for index in factor.indices)
    if used != sorted([*size_of, *2 * list({index for index in used if index < 0})]):
        raise StructureError("its indices do not fit the legs of the vertex")
    slots = [slot for name, indices in factors if name in TENSORS for slot in zip(indices, TENSORS[name][0])]  # noqa: B905
    size_of = dict(slots) | size_of
    identities = [indices for name, indices in factors if name == "Identity"]
    for a, b in identities * len(identities):
        if size := size_of.get(a) or size_of.get(b):
            slots += [(a, size), (b, size)]
            size_of = {a: size, b: size} | size_of
    if any(size_of[index] != size for index, size in slots):
        raise StructureError("its indices do not fit the colours of the legs")
    return dict.fromkeys(used, 3) | size_of


def _with_junctions_by_kind(flow: Flow, representations: tuple[int, ...]) -> Flow:
    """Models differ on which of Epsilon and EpsilonBar joins colours, so the ends decide."""
    junctions = flow.junctions + flow.antijunctions
    if any(end < 0 for junction in junctions for end in junction):
        raise StructureError("it joins two epsilon tensors of one kind")
    joins_colours = junctions and end_kind(junctions[0][0], representations) > 0
    return Flow(flow.lines, junctions) if joins_colours else Flow(flow.lines, (), junctions)


def _conserves_colour(flow: Flow, representations: tuple[int, ...]) -> bool:
    return all(
        sum(end_kind(end, representations) for end in joint) == expected
        for joints, expected in ((flow.lines, 0), (flow.junctions, 3), (flow.antijunctions, -3))
        for joint in joints
    )
