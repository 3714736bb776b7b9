"""Colour as numbers: the SU(3) tensors of vertices, and their products along a diagram."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, combinations_with_replacement

import numpy as np

from bsmgen.amplitudes.dirac import levi_civita
from bsmgen.amplitudes.expression import StructureError, expand
from bsmgen.amplitudes.lorentz import Label, contract

ROUNDING = 1e-10


def _generators() -> np.ndarray:
    """T^a, with tr(T^a T^b) = 1/2."""
    matrices = [np.diag([1, -1, 0]) / 2 + 0j, np.diag([1, 1, -2]) / np.sqrt(12) + 0j]
    for i, j in combinations(range(3), 2):
        upper = np.outer(np.eye(3)[i], np.eye(3)[j]) / 2
        matrices += [upper + upper.T, 1j * (upper.T - upper)]
    return np.array(matrices)


def _symmetric_pairs() -> np.ndarray:
    """The Clebsch-Gordan coefficients of the sextet in 3 x 3."""
    pairs = np.zeros((6, 3, 3))
    for state, (i, j) in enumerate(combinations_with_replacement(range(3), 2)):
        pairs[state, i, j] = pairs[state, j, i] = 1 if i == j else np.sqrt(0.5)
    return pairs


GENERATORS = _generators()
SEXTET = _symmetric_pairs()
_TRACE = np.einsum("aij,bjk,cki->abc", GENERATORS, GENERATORS, GENERATORS)

TENSORS = {
    "T": GENERATORS,
    "f": 4 * _TRACE.imag,
    "d": 4 * _TRACE.real,
    "Epsilon": levi_civita(3),
    "EpsilonBar": levi_civita(3),
    "K6": SEXTET,
    "K6Bar": SEXTET,
    "T6": 2 * np.einsum("ikl,akm,jml->aij", SEXTET, GENERATORS, SEXTET),
}


@cache
def vertex_colour(text: str, representations: tuple[int, ...]) -> np.ndarray:
    """The structure `text` as an array with an axis for each leg."""
    sizes = [abs(representation) for representation in representations]
    free: list[Label] = [("c", leg) for leg, size in enumerate(sizes, 1) if size > 1]
    total = np.zeros(sizes, complex)
    for coefficient, factors in expand(text):
        size_of = dict(enumerate(sizes, 1))
        for name, indices in factors:
            if len(indices) != (2 if name == "Identity" else TENSORS[name].ndim if name in TENSORS else -1):
                raise StructureError(f"{name} with {len(indices)} indices is not a known colour tensor")
            if name != "Identity":
                size_of = dict(zip(indices, TENSORS[name].shape, strict=True)) | size_of
        operands: list[tuple[np.ndarray, list[Label]]] = []
        for name, indices in factors:
            array = TENSORS[name] if name in TENSORS else np.eye(max(size_of.get(i, 0) for i in indices) or 3)
            operands.append((array, [("c", index) for index in indices]))
        tensor = contract(operands, free)
        if list(tensor.shape) != [size for size in sizes if size > 1]:
            raise StructureError("its indices do not fit the colours of the legs")
        total += coefficient * tensor.reshape(sizes)
    return total


@dataclass(frozen=True, eq=False)
class Colour:
    """The colour of a current, up to a factor: an axis for its own index, then one for each of its external legs.

    Equal colours are the same object, so that diagrams with the same colour are summed before they are squared.
    """

    tensor: np.ndarray


_KNOWN: dict[tuple[tuple[int, ...], bytes], Colour] = {}


@cache
def external_colour(representation: int) -> Colour:
    return Colour(np.eye(abs(representation), dtype=complex))


@cache
def singlet_colour(legs: int) -> Colour:
    """The colour of a colourless current with so many colourless legs."""
    return Colour(np.ones((1,) * (legs + 1), complex))


@cache
def joined_colour(
    text: str,
    representations: tuple[int, ...],
    vertex_legs: tuple[int, ...],
    inputs: tuple[Colour, ...],
    external_legs: tuple[int, ...],
) -> tuple[Colour, complex] | None:
    """The colour out of a vertex and its factor, or None if it vanishes.

    `vertex_legs` names the output leg and then the leg of each input. `external_legs` lists the inputs' own.
    """
    tensor = vertex_colour(text, representations).transpose(vertex_legs)
    for colour in inputs:
        tensor = np.tensordot(tensor, colour.tensor, (1, 0))
    tensor = tensor.transpose(0, *(1 + np.argsort(external_legs)))
    significant = np.flatnonzero(abs(tensor) > ROUNDING)
    if not significant.size:
        return None
    factor = complex(tensor.flat[significant[0]])
    unit = tensor / factor
    return _KNOWN.setdefault((unit.shape, (unit.round(9) + 0.0).tobytes()), Colour(unit)), factor


@cache
def gram_matrix(colours: tuple[Colour, ...]) -> np.ndarray:
    """G[i, j], the sum over all colour states of conj(colours[i]) * colours[j]."""
    vectors = np.array([colour.tensor.ravel() for colour in colours])
    return vectors.conj() @ vectors.T


@cache
def orthonormal_mixing(colours: tuple[Colour, ...]) -> np.ndarray:
    """R with R^dagger R equal to the colour matrix: the colour sum is a plain sum over the rows of R A."""
    eigenvalues, eigenvectors = np.linalg.eigh(gram_matrix(colours))
    kept = eigenvalues > ROUNDING * eigenvalues.max()
    return np.sqrt(eigenvalues[kept])[:, None] * eigenvectors[:, kept].conj().T
