"""A network of sparse tensors, each a sum of contractions of two earlier ones. It is what a program has to compute.

A tensor is named by its number. It has components, and each component has values for some helicities. A helicity is
the sum over legs of the state times the leg's stride, so the helicity of a product is the sum of those of its factors.
A contraction sums over all components of its right factor, which are the last index of its left factor.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import SLOT, SOURCE, SUM, ZERO_SLOT

# Couplings, masses and widths are named by their places in a list of numbers, which begins with these.
ZERO, ONE = 0, 1

# A row of the table of sources, with such places for its mass and its width.
SOURCE_PATTERN = np.dtype([(name, "i4") for name in SOURCE.names or ()])

Chain = tuple[int, ...]  # a tensor, contracted with each of the following ones in turn


class Elements(NamedTuple):
    """The values of a given tensor that are not zero, by rising component."""

    size: int  # the number of all its components
    components: np.ndarray
    helicities: np.ndarray
    values: np.ndarray  # of a constant; for a source, their places among its slots


UNIT = Elements(1, np.zeros(1, int), np.zeros(1, int), np.ones(1, complex))


class Scale(NamedTuple):
    """`factor` times a number to the power `exponent`, which runs with a power of the strong coupling."""

    factor: complex
    number: int = ONE
    exponent: int = 1
    strong_power: int = 0


class Given(NamedTuple):
    """A tensor that is not computed from others: a constant times `scale`, or a source from the slot `slot` on."""

    tensor: int
    elements: Elements
    scale: Scale = Scale(0)
    slot: int = ZERO_SLOT


class Network:
    """The tensors of one program. Whatever is asked for twice is made once."""

    def __init__(self) -> None:
        self.sizes: list[int] = []
        self.depths: list[int] = []
        self.functions: list[int] = []
        self.contractions: list[tuple[int, int, int]] = []  # the result and its two factors
        self.given: list[Given] = []
        self.sources: dict[int, dict[str, int]] = {}  # the fields of each in SOURCE_PATTERN
        self.resonances: list[tuple[float, float, float, bool]] = []
        self.results: list[int] = []
        self.free_slot = ZERO_SLOT + SLOT
        self._known: dict[object, int] = {}
        self.one = self.constant(UNIT, Scale(1))

    def constant(self, elements: Elements, scale: Scale) -> int:
        key = (id(elements), scale)
        if key not in self._known:
            self._known[key] = self._new(elements.size, 0)
            self.given.append(Given(self._known[key], elements, scale))
        return self._known[key]

    def source(self, elements: Elements, slots: int, **row: int) -> int:
        """A tensor that sources.py writes to so many slots."""
        key = tuple(row.items())
        if key not in self._known:
            tensor = self._known[key] = self._new(elements.size, 0)
            self.given.append(Given(tensor, elements, slot=self.free_slot))
            self.sources[tensor] = row | {"slot": self.free_slot}
            self.free_slot += SLOT * slots
        return self._known[key]

    def total(self, chains: Iterable[Chain]) -> int:
        """The sum of the chains. Those that end in the same factor are added up before they meet it."""
        chains = tuple(chains)
        if chains not in self._known:
            pairs, heads = [], defaultdict(list)
            for chain in chains:
                if len(chain) > 2:
                    heads[chain[-1]].append(chain[:-1])
                else:
                    pairs.append((chain[0], chain[1] if len(chain) == 2 else self.one))
            pairs += [(self.total(rest), last) for last, rest in heads.items()]
            self._known[chains] = self._computed(pairs, SUM)
        return self._known[chains]

    def function(self, function: int, first: int, second: int) -> int:
        """A function of two scalars."""
        key = (function, first, second)
        if key not in self._known:
            self._known[key] = self._computed([(first, second)], function)
        return self._known[key]

    def _computed(self, pairs: list[tuple[int, int]], function: int) -> int:
        depths, tensor, depth = self.depths, len(self.sizes), 0
        for left, right in pairs:
            self.contractions.append((tensor, left, right))
            depth = max(depth, depths[left], depths[right])
        return self._new(self.sizes[left] // self.sizes[right], depth + 1, function)

    def _new(self, size: int, depth: int, function: int = SUM) -> int:
        self.sizes.append(size)
        self.depths.append(depth)
        self.functions.append(function)
        return len(self.sizes) - 1
