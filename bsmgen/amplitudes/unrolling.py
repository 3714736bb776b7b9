"""Writing networks of tensors out as sums of products of single numbers.

Only values that can differ from zero are made, and only those that reach a result are kept. That is how a program
comes to skip the forbidden helicities of massless fermions, and the components that a beam along z lacks. Many
networks are unrolled at once, in arrays that hold all their tensors, values or terms.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.network import SOURCE_PATTERN, Network
from bsmgen.amplitudes.ragged import ranges, split, starts_of, stretches
from bsmgen.amplitudes.tables import RESONANCE, RUN, SLOT, ZERO_SLOT, record
from bsmgen.compiled.records import table

_CONTRACTIONS_AT_ONCE = 1024  # which bounds the memory
_BLANK_SOURCE = dict.fromkeys(SOURCE_PATTERN.names or (), 0)

CONSTANT_PATTERN = record(factor="c16", number="i4", exponent="i4", strong_power="i4")  # as a `Scale`


class Code(NamedTuple):
    """One network's part of the tables."""

    sources: np.ndarray
    resonances: np.ndarray
    constants: np.ndarray
    runs: np.ndarray
    operands: np.ndarray
    outputs: np.ndarray  # [live helicity]: its number, and the slot of each result
    constant_slot: int
    end_slot: int


class _Tensors:
    """The tensors of all networks, numbered through."""

    def __init__(self, networks: Sequence[Network]) -> None:
        counts = [len(network.sizes) for network in networks]
        self.firsts = starts_of(np.array(counts))
        self.network = np.repeat(np.arange(len(networks)), counts)
        self.size = np.concatenate([network.sizes for network in networks])
        self.depth = np.concatenate([network.depths for network in networks])
        self.function = np.concatenate([network.functions for network in networks])
        shifted = list(zip(networks, self.firsts.tolist(), strict=True))
        self.given = [given for network in networks for given in network.given]
        self.given_numbers = np.array([given.tensor + first for network, first in shifted for given in network.given])
        self.results = np.array([result + first for network, first in shifted for result in network.results], int)
        self.contractions = np.concatenate(
            [np.array(n.contractions, int).reshape(-1, 3) + first for n, first in shifted]
        )
        # Each component of each tensor has a place, and a tensor's places come after those of its factors.
        self.by_depth = np.argsort(self.depth, kind="stable")
        self.place = np.zeros(len(self.size), int)
        self.place[self.by_depth] = starts_of(self.size[self.by_depth])

    def at(self, places: np.ndarray) -> np.ndarray:
        return self.by_depth[np.searchsorted(self.place[self.by_depth], places, "right") - 1]


class _Sums(NamedTuple):
    """The values from number `first` on, with the count of each one's terms, and the two factors of all those terms."""

    first: int
    terms: np.ndarray
    factors: np.ndarray


class _Values(NamedTuple):
    """All values, by rising place: the given ones, and then those of the `sums`."""

    place: np.ndarray
    helicity: np.ndarray
    sums: list[_Sums]


def unroll(networks: Sequence[Network], helicities: int) -> list[Code]:
    """The code of each network. No helicity may reach the number `helicities`."""
    tensors = _Tensors(networks)
    values = _multiply_out(tensors, helicities)
    tensor = tensors.at(values.place)
    is_result = np.isin(tensor, tensors.results)
    is_needed = _needed(values.sums, is_result)
    slot = np.zeros(len(tensor), np.int32)

    given = sum(len(own.elements.values) for own in tensors.given)
    sources, constants = _place_given(networks, tensors, tensor[:given], is_needed[:given], slot)
    constant_slots = [network.free_slot for network in networks]
    free_slots = constant_slots + SLOT * np.array([len(own) for own in constants])

    # The sums are computed tensor by tensor, and within each by their number of terms.
    computed = given + np.flatnonzero(is_needed[given:])
    terms, factors = _kept(values.sums, is_needed)
    order = np.lexsort((terms, tensor[computed]))
    factors = factors[ranges(starts_of(terms)[order], terms[order])]
    computed, terms = computed[order], terms[order]
    slot[computed], end_slots = _allocate(tensors, tensor[computed], free_slots)

    network = tensors.network[tensor[computed]]
    runs = _runs(network, slot[computed], terms, tensors.function[tensor[computed]], len(networks))
    operands = split(slot[factors.ravel()], np.bincount(network, 2 * terms, len(networks)).astype(int))
    outputs = _outputs(networks, tensors, tensor[is_result], values.helicity[is_result], slot[is_result])
    resonances = (np.array(network.resonances, RESONANCE) for network in networks)
    columns = (sources, resonances, constants, runs, operands, outputs, constant_slots, end_slots)
    return [Code(*own) for own in zip(*columns, strict=True)]


def _multiply_out(tensors: _Tensors, helicities: int) -> _Values:
    elements = [given.elements for given in tensors.given]
    counts = [len(own.components) for own in elements]
    place = np.repeat(tensors.place[tensors.given_numbers], counts) + np.concatenate([e.components for e in elements])
    helicity, sums = np.concatenate([own.helicities for own in elements]), []
    contractions = tensors.contractions[np.argsort(tensors.place[tensors.contractions[:, 0]], kind="stable")]
    for of_one_depth in split(contractions, np.bincount(tensors.depth[contractions[:, 0]])):
        keys, first = [np.zeros(0, int)], len(place)
        for some in _in_portions(of_one_depth):
            result_place, left, right = _products(tensors, some, place)
            key = result_place * helicities + helicity[left] + helicity[right]
            order = np.argsort(key, kind="stable")
            starts, terms = stretches(key[order])
            sums.append(_Sums(first, terms, np.stack([left, right], 1, dtype=np.int32)[order]))
            keys.append(key[order[starts]])
            first += len(terms)
        new_place, new_helicity = np.divmod(np.concatenate(keys), helicities)
        place, helicity = np.concatenate([place, new_place]), np.concatenate([helicity, new_helicity])
    return _Values(place, helicity, sums)


def _in_portions(contractions: np.ndarray) -> Iterator[np.ndarray]:
    """Portions that keep the contractions of each result together."""
    starts, _ = stretches(contractions[:, 0])
    cuts = starts[stretches(starts // _CONTRACTIONS_AT_ONCE)[0]]
    return (contractions[start:end] for start, end in pairwise([*cuts, len(contractions)]))


def _products(tensors: _Tensors, contractions: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each product in these contractions: the place that it is added to, and its left and its right value."""
    result, left_tensor, right_tensor = contractions.T
    left_place, right_size = tensors.place[left_tensor], tensors.size[right_tensor]
    left_start, left_end = np.searchsorted(place, [left_place, left_place + tensors.size[left_tensor]])
    left = ranges(left_start, left_end - left_start)
    contraction = np.repeat(np.arange(len(contractions)), left_end - left_start)
    component, summed = np.divmod(place[left] - left_place[contraction], right_size[contraction])
    # Where the values of each component of the right factors begin, and where the last of them end.
    edges = np.searchsorted(place, ranges(tensors.place[right_tensor], right_size + 1))
    edge = starts_of(right_size + 1)[contraction] + summed
    partners = edges[edge + 1] - edges[edge]
    result_place = tensors.place[result][contraction] + component
    return np.repeat(result_place, partners), np.repeat(left, partners), ranges(edges[edge], partners)


def _needed(all_sums: list[_Sums], is_result: np.ndarray) -> np.ndarray:
    is_needed = is_result.copy()
    for first, terms, factors in reversed(all_sums):
        is_needed[factors[np.repeat(is_needed[first : first + len(terms)], terms)]] = True
    return is_needed


def _kept(all_sums: list[_Sums], is_needed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The counts of terms and the factors of the sums that are needed."""
    kept_terms, kept_factors = [np.zeros(0, int)], [np.zeros((0, 2), np.int32)]
    for first, terms, factors in all_sums:
        is_kept = is_needed[first : first + len(terms)]
        kept_terms.append(terms[is_kept])
        kept_factors.append(factors[np.repeat(is_kept, terms)])
    return np.concatenate(kept_terms), np.concatenate(kept_factors)


def _place_given(
    networks: Sequence[Network], tensors: _Tensors, tensor: np.ndarray, is_needed: np.ndarray, slot: np.ndarray
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Fill in the slots of the given values, and return each network's sources and its distinct constants."""
    counts = [len(given.elements.values) for given in tensors.given]
    value = np.concatenate([given.elements.values for given in tensors.given], dtype=complex)
    first_slot = np.repeat([given.slot for given in tensors.given], counts)

    of_source = np.flatnonzero(is_needed & (first_slot != ZERO_SLOT))
    slot[of_source] = first_slot[of_source] + SLOT * value[of_source].real.astype(int)
    needed = np.unique(tensor[of_source])
    owner = tensors.network[needed]
    rows = (networks[n].sources[own] for n, own in zip(owner, needed - tensors.firsts[owner], strict=True))
    sources = table(SOURCE_PATTERN, (_BLANK_SOURCE | row for row in rows))
    own_sources = split(sources, np.bincount(owner, minlength=len(networks)))

    constant = np.flatnonzero(is_needed & (first_slot == ZERO_SLOT))
    scales = np.array([tuple(given.scale) for given in tensors.given], CONSTANT_PATTERN)
    constants, owner = np.repeat(scales, counts)[constant], tensors.network[tensor[constant]]
    constants["factor"] *= value[constant]
    factor = constants["factor"]
    keys = (factor.real, factor.imag, constants["number"], constants["exponent"], constants["strong_power"], owner)
    order = np.lexsort(keys)
    starts, copies = stretches(*(key[order] for key in keys))
    per_network = np.bincount(owner[order[starts]], minlength=len(networks))
    first_constants = np.array([network.free_slot // SLOT for network in networks])
    slot[constant[order]] = np.repeat(SLOT * ranges(first_constants, per_network), copies)
    return own_sources, split(constants[order[starts]], per_network)


def _allocate(tensors: _Tensors, tensor: np.ndarray, free_slots: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The slot of each value of these tensors, and the end of each network's slots.

    A tensor takes over the slots of one that is no longer needed, which are likely to be in the processor's cache.
    """
    starts, counts = stretches(tensor)
    computed = tensor[starts]
    last_use = np.zeros(len(tensors.size), int)
    uses = tensors.contractions[np.isin(tensors.contractions[:, 0], computed)]
    np.maximum.at(last_use, uses[:, 1:], uses[:, :1])
    last_use[tensors.results] = -1
    end_slots, first_slots = free_slots.tolist(), []
    spare: dict[tuple[int, int], list[int]] = defaultdict(list)  # by network and size
    freed_by: dict[int, list[tuple[int, int]]] = defaultdict(list)
    columns = (computed, tensors.network[computed], counts, last_use[computed])
    for number, network, count, last in zip(*(column.tolist() for column in columns), strict=True):
        if blocks := spare.get((network, count)):
            first = blocks.pop()
        else:
            first = end_slots[network]
            end_slots[network] += SLOT * count
        first_slots.append(first)
        freed_by[last].append((count, first))
        for size, block in freed_by.pop(number, ()):
            spare[network, size].append(block)
    return SLOT * ranges(np.array(first_slots, int) // SLOT, counts), end_slots


def _runs(
    network: np.ndarray, slot: np.ndarray, terms: np.ndarray, function: np.ndarray, count: int
) -> list[np.ndarray]:
    starts, lengths = stretches(network, slot - SLOT * np.arange(len(slot)), terms, function)
    runs = np.zeros(len(starts), RUN)
    runs["slot"], runs["count"] = slot[starts], lengths
    runs["terms"], runs["function"] = terms[starts], function[starts]
    return split(runs, np.bincount(network[starts], minlength=count))


def _outputs(
    networks: Sequence[Network], tensors: _Tensors, tensor: np.ndarray, helicity: np.ndarray, slot: np.ndarray
) -> Iterator[np.ndarray]:
    """Each network's `Code.outputs`, from the tensor, the helicity and the slot of every value of a result."""
    owner = tensors.network[tensor]
    own_values = split(np.argsort(owner, kind="stable"), np.bincount(owner, minlength=len(networks)))
    for network, first, own in zip(networks, tensors.firsts, own_values, strict=True):
        live, row = np.unique(helicity[own], return_inverse=True)
        distinct = sorted(set(network.results))  # two results may be one tensor
        slots = np.full((len(live), len(distinct)), ZERO_SLOT)
        slots[row, np.searchsorted(distinct, tensor[own] - first)] = slot[own]
        yield np.column_stack([live, slots[:, np.searchsorted(distinct, network.results)]]).astype(np.int32)
