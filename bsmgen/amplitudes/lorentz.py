"""A Lorentz structure as a sum of constant tensors, each times some momenta and form factors.

Every fermion leg has the same kind of spinor index. A barred field is written as psibar = (psi^c)^T C, and that C
goes into the tensor, so Majorana and fermion-number-violating lines need no rules of their own.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np

from bsmgen.amplitudes.dirac import CHARGE_CONJUGATION, GAMMA, GAMMA5, LIGHT_CONE, METRIC, levi_civita, parity
from bsmgen.amplitudes.expression import Function, Monomial, Product, StructureError, expand_with_functions
from bsmgen.amplitudes.network import Elements
from bsmgen.amplitudes.tables import COMPONENTS

_UNIT = np.eye(4)
_COMMUTATOR = np.einsum("mab,nbc->mnac", GAMMA, GAMMA) - np.einsum("nab,mbc->mnac", GAMMA, GAMMA)
_MAX_DEGREE = 8
_ROUNDING = 1e-13

# The kind of each argument: a Lorentz index (v), a spinor row (r) or column (c), or the leg of a momentum (p).
# All Lorentz indices are upper ones. Epsilon and Sigma are normalised as in ALOHA.
TENSORS: dict[str, tuple[str, np.ndarray]] = {
    "Metric": ("vv", METRIC),
    "P": ("vp", _UNIT),
    "Epsilon": ("vvvv", -levi_civita(4)),
    "Identity": ("rc", _UNIT),
    "Gamma": ("vrc", GAMMA),
    "Gamma5": ("rc", GAMMA5),
    "ProjM": ("rc", (_UNIT - GAMMA5) / 2),
    "ProjP": ("rc", (_UNIT + GAMMA5) / 2),
    "Sigma": ("vvrc", 0.25j * _COMMUTATOR),
    "PSlash": ("rcp", np.einsum("mn,nab->abm", METRIC, GAMMA)),
}

# Wavefunctions and propagators of spin 2 are symmetric, so only their components with mu <= nu need be met. This adds
# each other component of a tensor to its mirror image.
FOLDING = np.eye(16)[:, [min(c, c % 4 * 4 + c // 4) for c in range(16)]]

# What takes the components of a leg to the light cone, by 2S + 1.
_LOWER_INDEX = LIGHT_CONE.conj() / 2
_BASES = {
    1: np.ones((1, 1)),
    2: _UNIT,
    3: _LOWER_INDEX,
    4: np.kron(_LOWER_INDEX, _UNIT),
    5: FOLDING @ np.kron(_LOWER_INDEX, _LOWER_INDEX),
}

Label = tuple[str, int]
# Tensors with an axis for each leg and then for each momentum, by the legs of those momenta and by their functions.
Tensors = dict[tuple[tuple[int, ...], tuple[Function, ...]], np.ndarray]
CONSTANT = ((), ())


@dataclass(frozen=True, eq=False)
class FormFactor:
    function: str
    arguments: tuple[tuple["Part", ...], ...]


@dataclass(frozen=True, eq=False)
class Part:
    """The terms of a structure that have the momenta of the same legs, and the same form factors.

    Their constant tensor has an axis for each leg, and then one for each momentum. It is held on the light cone, as
    the `indices[axis, element]` and the `values` of the elements that are not zero.
    """

    momenta: tuple[int, ...]
    form_factors: tuple[FormFactor, ...]
    shape: tuple[int, ...]
    indices: np.ndarray
    values: np.ndarray
    _elements: dict[tuple[int, ...], Elements] = field(default_factory=dict)

    def elements(self, legs: tuple[int, ...]) -> Elements:
        """The tensor with its legs in this order, and then its momenta, so that the first of them is the last index."""
        if legs not in self._elements:
            size, components = 1, np.zeros(len(self.values), int)
            for axis in (*legs, *range(-1, -1 - len(self.momenta), -1)):
                size, components = size * self.shape[axis], components * self.shape[axis] + self.indices[axis]
            rising = np.argsort(components)
            self._elements[legs] = Elements(size, components[rising], np.zeros(len(rising), int), self.values[rising])
        return self._elements[legs]


@dataclass(frozen=True, eq=False)
class Contraction:
    """A structure, the `order` of its legs with the output first, and the sign of its fermions in that order."""

    parts: tuple[Part, ...]
    order: tuple[int, ...]
    sign: int


@cache
def contraction(text: str, spins: tuple[int, ...], output: int, inputs: tuple[int, ...]) -> Contraction:
    """The structure `text` for legs of 2S + 1 = `spins`."""
    order = (output, *inputs)
    return Contraction(_vertex_parts(text, spins), order, parity([leg for leg in order if spins[leg] % 2 == 0]))


@cache
def _vertex_parts(text: str, spins: tuple[int, ...]) -> tuple[Part, ...]:
    return parts_of(text, spins, vertex_bases(spins))


def vertex_bases(spins: Sequence[int]) -> list[np.ndarray]:
    return [_BASES[spin] for spin in spins]


def parts_of(text: str, spins: tuple[int, ...], bases: Sequence[np.ndarray]) -> tuple[Part, ...]:
    """The parts of a structure, with each leg's components multiplied by its matrix in `bases`."""
    return sparse_parts(tensors_of(expand_with_functions(text), spins), bases)


@cache
def structure_tensors(text: str, spins: tuple[int, ...]) -> Tensors:
    """A structure in Cartesian components. Its part without momenta or functions has the key CONSTANT."""
    return tensors_of(expand_with_functions(text), spins)


def tensors_of(terms: Sequence[Monomial], spins: tuple[int, ...]) -> Tensors:
    """The coefficient of the product of the fields in the order of the legs, which have upper Lorentz indices."""
    sums: Tensors = {}
    for coefficient, factors, functions in terms:
        tensor, momenta = _dense(Product(coefficient, factors), spins)
        rising = sorted(range(len(momenta)), key=momenta.__getitem__)
        key = (tuple(sorted(momenta)), functions)
        sums[key] = sums.get(key, 0) + tensor.transpose(*range(len(spins)), *(len(spins) + n for n in rising))
    return sums


def sparse_parts(tensors: Tensors, bases: Sequence[np.ndarray]) -> tuple[Part, ...]:
    parts = []
    for (momenta, functions), tensor in tensors.items():
        rounding = _ROUNDING * abs(tensor).max()
        for basis in (*bases, *[_LOWER_INDEX] * len(momenta)):
            tensor = np.tensordot(tensor, basis, (0, 1))  # which moves this axis to the end
        indices, values = _merged(tensor, momenta)
        is_kept = abs(values) > rounding
        form_factors = tuple(_form_factor(function, len(bases)) for function in functions)
        if is_kept.any():
            parts.append(Part(momenta, form_factors, tensor.shape, indices[:, is_kept], values[is_kept]))
    return tuple(parts)


def _merged(tensor: np.ndarray, momenta: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The indices and values of a tensor, with the elements added up that multiply the same product of momenta."""
    indices, values = np.array(np.nonzero(tensor)), tensor[tensor != 0]
    if len(set(momenta)) == len(momenta):
        return indices, values
    for leg in set(momenta):
        first = tensor.ndim - len(momenta) + momenta.index(leg)
        indices[first : first + momenta.count(leg)].sort(axis=0)
    distinct, which = np.unique(np.ravel_multi_index(tuple(indices), tensor.shape), return_inverse=True)
    sums = np.bincount(which, values.real) + 1j * np.bincount(which, values.imag)
    return np.array(np.unravel_index(distinct, tensor.shape)), sums


@lru_cache(maxsize=4096)
def _form_factor(function: Function, legs: int) -> FormFactor:
    scalars = (1,) * legs
    arguments = (sparse_parts(tensors_of(terms, scalars), vertex_bases(scalars)) for terms in function.arguments)
    return FormFactor(function.name, tuple(arguments))


def _leg_labels(leg: int, spin: int) -> list[Label]:
    vector, spinor = ("v", leg), ("s", leg)
    return [[], [spinor], [vector], [vector, spinor], [("v", 1000 + leg), ("v", 2000 + leg)]][spin - 1]


def _dense(product: Product, spins: tuple[int, ...]) -> tuple[np.ndarray, list[int]]:
    """One product as an array with an axis per leg and then one per momentum, and the legs of those momenta."""
    operands: list[tuple[np.ndarray, list[Label]]] = []
    momentum_legs: list[int] = []
    links: list[tuple[int, int]] = []
    lowered: set[Label] = set()
    for name, indices in product.factors:
        if name not in TENSORS or len(indices) != len(TENSORS[name][0]):
            raise StructureError(f"{name} with {len(indices)} indices is not a known Lorentz tensor")
        kinds, array = TENSORS[name]
        labels: list[Label] = []
        for axis, (kind, index) in enumerate(zip(kinds, indices, strict=True)):
            label = ("p", len(momentum_legs)) if kind == "p" else ("v" if kind == "v" else "s", index)
            if kind == "p":
                momentum_legs.append(index - 1)
            elif kind == "v" and label not in lowered:
                lowered.add(label)
                array = _acted_on(METRIC, array, axis)
            elif kind == "r" and index > 0:
                array = _acted_on(CHARGE_CONJUGATION, array, axis)
            labels.append(label)
        if "rc" in kinds:
            links.append((indices[kinds.index("r")], indices[kinds.index("c")]))
        operands.append((array, labels))
    if len(momentum_legs) > _MAX_DEGREE or not all(0 <= leg < len(spins) for leg in momentum_legs):
        raise StructureError(f"it needs at most {_MAX_DEGREE} momenta in a term, each of one of its legs")
    free = [label for leg, spin in enumerate(spins, 1) for label in _leg_labels(leg, spin)]
    tensor = contract(operands, free + [("p", slot) for slot in range(len(momentum_legs))])
    sign = parity(_bilinears(links))
    shape = [COMPONENTS[spin] for spin in spins] + [4] * len(momentum_legs)
    return (sign * product.coefficient * tensor).reshape(shape), momentum_legs


def _bilinears(links: list[tuple[int, int]]) -> list[int]:
    """The barred and the unbarred leg of each chain of Dirac matrices, given the (row, column) of each matrix.

    A product of chains multiplies the fields in this order, whichever legs it pairs.
    """
    following = dict(links)
    if len(following) < len(links) or len(set(following.values())) < len(links):
        raise StructureError("its barred and unbarred fermions do not pair up")
    legs = []
    for row in (row for row in following if row > 0):
        column = following[row]
        while column < 0:
            column = following[column]
        legs += [row, column]
    return legs


def _acted_on(matrix: np.ndarray, array: np.ndarray, axis: int) -> np.ndarray:
    return np.moveaxis(np.tensordot(matrix, array, (1, axis)), 0, axis)


def contract(operands: list[tuple[np.ndarray, list[Label]]], free: list[Label]) -> np.ndarray:
    """The product of arrays with labelled axes, summed over the labels that occur twice."""
    uses = Counter(label for _, labels in operands for label in labels)
    if any(uses[label] != 1 for label in free) or any(n != 2 for label, n in uses.items() if label not in free):
        raise StructureError("its indices do not fit the legs of the vertex")
    if not operands:
        return np.ones(())
    number = {label: i for i, label in enumerate(uses)}
    arguments = [item for array, labels in operands for item in (array, [number[label] for label in labels])]
    try:
        return np.einsum(*arguments, [number[label] for label in free], optimize=len(uses) > 6 and "greedy")
    except ValueError as error:
        raise StructureError("it joins indices of different kinds") from error
