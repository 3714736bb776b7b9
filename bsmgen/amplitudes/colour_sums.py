"""Exact sums over the colours of all legs, by counting the loops that two flows close."""

from collections.abc import Sequence
from itertools import chain, permutations, product
from math import prod

import numpy as np

from bsmgen.amplitudes.colour_lines import COLOURS, ROUNDING, Flow, FlowSum, end_kind, index_sum, multiplied
from bsmgen.amplitudes.dirac import parity

Rows = dict[Flow, np.ndarray]  # the coefficient of a flow in each of several tensors


def coefficient_rows(tensors: Sequence[FlowSum]) -> Rows:
    is_real = not any(value.imag for tensor in tensors for value in tensor.values())
    rows: Rows = {}
    for column, tensor in enumerate(tensors):
        for flow, value in tensor.items():
            if flow not in rows:
                rows[flow] = np.zeros(len(tensors), float if is_real else complex)
            rows[flow][column] = value.real if is_real else value
    return rows


def inner_products(tensors: Sequence[FlowSum], representations: Sequence[int]) -> np.ndarray:
    """The sum of conj(tensors[i]) * tensors[j] over the colours of all legs."""
    bras = kets = coefficient_rows(tensors)
    for leg, representation in enumerate(representations):
        if abs(representation) > COLOURS:
            kets = _projected(kets, leg, abs(representation))
    if not kets:
        return np.zeros((len(tensors), len(tensors)))
    overlaps = _overlaps(list(bras), list(kets), representations)
    return np.array(list(bras.values())).conj().T @ overlaps @ np.array(list(kets.values()))


def _projected(rows: Rows, leg: int, size: int) -> Rows:
    """The part of each tensor that is traceless in the two ends of an octet, or symmetric in those of a sextet."""
    summed_ends = {2 * leg: -1, 2 * leg + 1: -2}  # crosswise, as a row is summed with a column
    projector = index_sum(size, leg, -1)
    projected: Rows = {}
    for flow, row in rows.items():
        opened = flow.renamed(lambda end: summed_ends.get(end, end))
        for image, factor in multiplied({opened: 1}, projector).items():
            projected[image] = projected.get(image, 0) + factor.real * row
    return {flow: row for flow, row in projected.items() if abs(row).max() > ROUNDING}


def _overlaps(bras: list[Flow], kets: list[Flow], representations: Sequence[int]) -> np.ndarray:
    """3 to the number of loops, for each pair of flows. Junctions are joined in every order, with its sign."""
    bra_targets, ket_targets = _targets(bras, representations), _targets(kets, representations)
    junction_slots = np.arange(len(bras[0].lines), bra_targets.shape[1]).reshape(-1, 3).tolist()
    overlaps = np.zeros((len(bras), len(kets)))
    for orders in product(*map(permutations, junction_slots)):
        reordered = ket_targets[:, [*range(len(bras[0].lines)), *chain(*orders)]]
        sign = prod(map(parity, orders))
        for row, targets in zip(overlaps, bra_targets, strict=True):
            row += sign * COLOURS ** _cycle_counts(np.argsort(targets)[reordered])
    return overlaps


def _targets(flows: list[Flow], representations: Sequence[int]) -> np.ndarray:
    """Each flow as a permutation: where the lines lead that start on the rarer kind of end, and then on junctions."""
    common = -1 if flows[0].antijunctions else 1
    ends = sorted(chain(*flows[0].joints))
    is_common = {end: end_kind(end, representations) == common for end in ends}
    rows = []
    for flow in flows:
        lines = sorted((b, a) if is_common[a] else (a, b) for a, b in flow.lines)
        rows.append([target for _, target in lines] + list(chain(*flow.junctions, *flow.antijunctions)))
    return np.searchsorted([end for end in ends if is_common[end]], rows)


def _cycle_counts(permutation_rows: np.ndarray) -> np.ndarray:
    """The number of cycles in each row. Every place learns the lowest place of its cycle, in steps that double."""
    count, length = permutation_rows.shape
    places = np.arange(count * length)
    following = (permutation_rows + length * np.arange(count)[:, None]).ravel()
    lowest = places
    for _ in range(max(length - 1, 0).bit_length()):
        lowest, following = np.minimum(lowest, lowest[following]), following[following]
    return (lowest == places).reshape(count, length).sum(axis=1)
