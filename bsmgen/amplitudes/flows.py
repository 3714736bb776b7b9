"""Colour flows: the ways to join the colour lines of a process, and the share of each in its amplitude."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations

import numpy as np

from bsmgen.amplitudes.colour import Colour
from bsmgen.amplitudes.colour_lines import ENDS, Flow
from bsmgen.amplitudes.colour_sums import coefficient_rows


@dataclass(frozen=True, eq=False)
class FlowBasis:
    """`tags[flow, leg]` is (colour, anticolour), numbered from 1; `mixing[flow]` gives the flow's amplitude."""

    tags: np.ndarray
    mixing: np.ndarray


@cache
def conserves_colour(representations: tuple[int, ...]) -> bool:
    """Whether incoming particles of these colours can be joined by a flow."""
    return any(True for _ in _possible_flows(representations))


@cache
def flow_basis(representations: tuple[int, ...], incoming: int, colours: tuple[Colour, ...]) -> FlowBasis:
    """The leading flows of these colours. With no colour, one valid flow with the fewest separate chains.

    All `representations` count as incoming, though only the first `incoming` legs are.
    """
    if not colours:
        flow = min(_possible_flows(representations), key=_chain_count)
        return FlowBasis(np.array([_tags(flow, representations, incoming)]), np.zeros((1, 0), complex))
    rows = coefficient_rows([colour.leading_flows for colour in colours])
    flows = sorted(rows)
    tags = np.array([_tags(flow, representations, incoming) for flow in flows])
    return FlowBasis(tags, np.array([_relative_norm(flow, representations) * rows[flow] for flow in flows], complex))


def _relative_norm(flow: Flow, representations: tuple[int, ...]) -> float:
    """For many colours all flows have one norm, but for a factor sqrt(2) for each two sextets that share both lines."""
    sextet_pairs = [(a // 2, b // 2) for a, b in flow.lines if abs(representations[a // 2]) == 6]
    sextet_pairs = [pair for pair in sextet_pairs if abs(representations[pair[1]]) == 6]
    return 2 ** ((len(sextet_pairs) - len(set(sextet_pairs))) / 2)


def _possible_flows(representations: tuple[int, ...]) -> Iterator[Flow]:
    """Every flow with at most one junction in which no particle is joined to itself."""
    ends: dict[int, list[int]] = {1: [], -1: []}
    for leg, representation in enumerate(representations):
        for end, kind in enumerate(ENDS[representation], 2 * leg):
            ends[kind].append(end)
    fewer, more = sorted(ends.values(), key=len)
    if len(more) - len(fewer) not in (0, 3):
        return
    for junction in combinations(more, len(more) - len(fewer)):
        junctions = (junction,) if junction else ()
        for partners in permutations(end for end in more if end not in junction):
            lines = tuple(zip(fewer, partners, strict=True))
            if all(len({end // 2 for end in joint}) == len(joint) for joint in lines + junctions):
                yield Flow(lines, junctions) if more is ends[1] else Flow(lines, (), junctions)


def _chain_count(flow: Flow) -> int:
    chains: list[set[int]] = []
    for joint in flow.joints:
        legs = {end // 2 for end in joint}
        touched = [chain for chain in chains if chain & legs]
        chains = [chain for chain in chains if not chain & legs] + [legs.union(*touched)]
    return len(chains)


def _tags(flow: Flow, representations: tuple[int, ...], incoming: int) -> np.ndarray:
    """The two ends of a line share a tag; the three ends of a junction each have their own."""
    junction_lines = [(end,) for junction in flow.junctions + flow.antijunctions for end in junction]
    tags = np.zeros((len(representations), 2), np.int32)
    for tag, line in enumerate([*flow.lines, *junction_lines], 1):
        for leg, n in (divmod(end, 2) for end in line):
            kinds = ENDS[representations[leg]]
            slot = int((kinds[n] > 0) != (leg < incoming))
            is_second_of_sextet = n == 1 and kinds[0] == kinds[1]
            tags[leg, slot ^ is_second_of_sextet] = -tag if is_second_of_sextet else tag
    return tags
