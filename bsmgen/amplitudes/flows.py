"""Colour flows: the ways to join the colour lines of a process, and the share of each in its amplitude."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations

import numpy as np

from bsmgen.amplitudes.colour import GENERATORS, ROUNDING, SEXTET, Colour
from bsmgen.amplitudes.dirac import levi_civita
from bsmgen.amplitudes.lorentz import Label, contract

# A flow whose coefficient is below this fraction of the largest is a 1/N term, which a shower must not see.
_LEADING = 0.75

# The lines that an incoming particle brings: +1 for a colour, -1 for an anticolour; and its tensor in terms of them.
_LINES = {1: (), 3: (1,), -3: (-1,), 6: (1, 1), -6: (-1, -1), 8: (1, -1)}
_OPENED = {3: np.eye(3), 6: SEXTET, 8: np.sqrt(2) * GENERATORS}

End = tuple[int, int]  # a leg, and which of its lines
Flow = tuple[tuple[End, ...], ...]  # pairs of joined ends, and at most one junction of three


@dataclass(frozen=True, eq=False)
class FlowBasis:
    """`tags[flow, leg]` is (colour, anticolour), numbered from 1; `mixing[flow]` gives the flow's amplitude."""

    tags: np.ndarray
    mixing: np.ndarray


def conserves_colour(representations: tuple[int, ...]) -> bool:
    """Whether incoming particles of these colours can be joined by a flow."""
    return bool(_flows(representations))


@cache
def flow_basis(representations: tuple[int, ...], incoming: int, colours: tuple[Colour, ...]) -> FlowBasis:
    """The leading flows of these colour tensors. With no tensor, the first valid flow.

    All `representations` count as incoming, though only the first `incoming` legs are.
    """
    flows = _flows(representations)
    if not colours:
        return FlowBasis(np.array([_tags(flows[0], representations, incoming)]), np.zeros((1, 0), complex))
    tensors = np.array([_tensor(flow, representations).ravel() for flow in flows])
    mixing = np.array([_leading_coefficients(tensors, colour.tensor.ravel()) for colour in colours]).T
    mixing *= np.linalg.norm(tensors, axis=1)[:, None]
    used = np.flatnonzero(abs(mixing).max(axis=1) > ROUNDING)
    return FlowBasis(np.array([_tags(flows[i], representations, incoming) for i in used]), mixing[used])


def _leading_coefficients(flows: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """For three colours the flows can be linearly dependent; those parallel to `colour`, then the earliest, win."""
    overlap = abs(flows.conj() @ colour)
    parallel = overlap > (1 - ROUNDING) * np.linalg.norm(flows, axis=1) * np.linalg.norm(colour)
    independent: list[int] = []
    for flow in np.argsort(~parallel, kind="stable"):
        if np.linalg.matrix_rank(flows[[*independent, flow]], tol=ROUNDING) > len(independent):
            independent.append(flow)
    coefficients = np.zeros(len(flows), complex)
    coefficients[independent] = np.linalg.lstsq(flows[independent].T, colour, rcond=None)[0]
    return np.where(abs(coefficients) >= _LEADING * abs(coefficients).max(), coefficients, 0)


@cache
def _flows(representations: tuple[int, ...]) -> list[Flow]:
    """Every flow in which no particle is joined to itself, those with the fewest separate chains first."""
    ends: dict[int, list[End]] = {1: [], -1: []}
    for leg, representation in enumerate(representations):
        for line, kind in enumerate(_LINES[representation]):
            ends[kind].append((leg, line))
    fewer, more = sorted(ends.values(), key=len)
    if len(more) - len(fewer) not in (0, 3):
        return []
    flows = [flow for flow in _pairings(fewer, more) if all(len({leg for leg, _ in j}) == len(j) for j in flow)]
    return sorted(flows, key=_chains)


def _pairings(fewer: list[End], more: list[End]) -> Iterator[Flow]:
    for junction in combinations(more, len(more) - len(fewer)):
        for partners in permutations(end for end in more if end not in junction):
            yield (*zip(fewer, partners, strict=True), *([junction] if junction else []))


def _chains(flow: Flow) -> int:
    chains: list[set[int]] = []
    for joint in flow:
        legs = {leg for leg, _ in joint}
        chains = [c for c in chains if not c & legs] + [legs.union(*(c for c in chains if c & legs))]
    return len(chains)


def _tensor(flow: Flow, representations: tuple[int, ...]) -> np.ndarray:
    operands: list[tuple[np.ndarray, list[Label]]] = []
    for joint in flow:
        operands.append((np.eye(3) if len(joint) == 2 else levi_civita(3), [(f"line {n}", leg) for leg, n in joint]))
    free: list[Label] = []
    for leg, representation in enumerate(representations):
        if representation != 1:
            free.append(("leg", leg))
            lines = [(f"line {n}", leg) for n in range(len(_LINES[representation]))]
            operands.append((_OPENED[abs(representation)], [("leg", leg), *lines]))
    return contract(operands, free)


def _tags(flow: Flow, representations: tuple[int, ...], incoming: int) -> np.ndarray:
    """The two ends of a line share a tag; the three ends of a junction each have their own."""
    lines = [line for joint in flow for line in ([joint] if len(joint) == 2 else [(end,) for end in joint])]
    tags = np.zeros((len(representations), 2), np.int32)
    for tag, line in enumerate(lines, 1):
        for leg, n in line:
            kinds = _LINES[representations[leg]]
            slot = int((kinds[n] > 0) != (leg < incoming))
            is_second_of_sextet = n == 1 and kinds[0] == kinds[1]
            tags[leg, slot ^ is_second_of_sextet] = -tag if is_second_of_sextet else tag
    return tags
