"""A Lorentz structure as a sparse tensor whose elements are polynomials in the momenta.

Every fermion leg has the same kind of spinor index. A barred field is written as psibar = (psi^c)^T C, and that C
goes into the tensor, so Majorana and fermion-number-violating lines need no rules of their own.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np

from bsmgen.amplitudes.dirac import CHARGE_CONJUGATION, GAMMA, GAMMA5, METRIC, levi_civita, parity
from bsmgen.amplitudes.expression import Product, StructureError, expand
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

Label = tuple[str, int]
Monomial = tuple[tuple[int, int], ...]  # the (leg, component) of each momentum in a product
Polynomials = dict[tuple[int, ...], dict[Monomial, complex]]  # by the component of each leg


@dataclass(frozen=True, eq=False)
class Contraction:
    """A structure with one leg as the output and the others as ordered inputs.

    `elements` maps the components of three inputs and of the output to a sum of monomials: each a coefficient and its
    momentum components, numbered 4 * leg + mu with the output leg first.
    """

    elements: dict[tuple[int, ...], list[tuple[complex, tuple[int, ...]]]]


@cache
def contraction(text: str, spins: tuple[int, ...], output: int, inputs: tuple[int, ...]) -> Contraction:
    """The structure `text` for legs of 2S + 1 = `spins`, with the sign of bringing its fermions into this order."""
    order = (output, *inputs)
    sign = parity([leg for leg in order if spins[leg] % 2 == 0])
    return Contraction(
        {
            (*(key[leg] for leg in inputs), *[0] * (3 - len(inputs)), key[output]): [
                (sign * value, tuple(4 * order.index(leg) + mu for leg, mu in monomial))
                for monomial, value in polynomial.items()
            ]
            for key, polynomial in _folded(polynomials(text, spins), spins).items()
        }
    )


@cache
def polynomials(text: str, spins: tuple[int, ...]) -> Polynomials:
    """The coefficient of the product of the fields in the order of the legs, which have upper Lorentz indices."""
    sums: Polynomials = defaultdict(lambda: defaultdict(complex))
    for product in expand(text):
        tensor, momentum_legs = _dense(product, spins)
        nonzero = np.nonzero(tensor)
        for index, value in zip(np.transpose(nonzero).tolist(), tensor[nonzero].tolist(), strict=True):
            monomial = tuple(sorted(zip(momentum_legs, index[len(spins) :], strict=True)))
            sums[tuple(index[: len(spins)])][monomial] += value
    return _without_zeros(sums)


def _folded(tensor: Polynomials, spins: tuple[int, ...]) -> Polynomials:
    """Spin-2 wavefunctions and propagators are symmetric, so only their components with mu <= nu need be met."""
    sums: Polynomials = defaultdict(lambda: defaultdict(complex))
    for components, polynomial in tensor.items():
        key = tuple(min(c, c % 4 * 4 + c // 4) if spin == 5 else c for c, spin in zip(components, spins, strict=True))
        for monomial, value in polynomial.items():
            sums[key][monomial] += value
    return _without_zeros(sums)


def _without_zeros(sums: Polynomials) -> Polynomials:
    kept = {key: {m: v for m, v in terms.items() if abs(v) > _ROUNDING} for key, terms in sums.items()}
    return {key: terms for key, terms in kept.items() if terms}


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
