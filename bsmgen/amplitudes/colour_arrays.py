"""The colour structure of a vertex as an array of SU(3) numbers, for checks of a model. Amplitudes use colour lines."""

from functools import cache
from itertools import combinations, combinations_with_replacement

import numpy as np

from bsmgen.amplitudes.dirac import levi_civita
from bsmgen.amplitudes.expression import StructureError, expand
from bsmgen.amplitudes.lorentz import Label, contract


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
