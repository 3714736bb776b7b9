"""The metric and the Dirac matrices, in the chiral representation of HELAS (Gigg and Richardson, appendix A.1)."""

from itertools import combinations, permutations

import numpy as np

METRIC = np.diag([1.0, -1.0, -1.0, -1.0])
PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])

GAMMA = np.array([np.kron(PAULI[0], np.eye(2)), *(np.kron(1j * PAULI[1], sigma) for sigma in PAULI)])
GAMMA5 = np.diag([-1.0, -1.0, 1.0, 1.0])
CHARGE_CONJUGATION = (1j * GAMMA[2] @ GAMMA[0]).real

# The light-cone components of a vector: t + z, t - z, x - i y and x + i y.
LIGHT_CONE = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, -1j, 0], [0, 1, 1j, 0]])


def parity(items: list[int] | tuple[int, ...]) -> int:
    """The sign of the permutation that sorts `items`."""
    return -1 if sum(a > b for a, b in combinations(items, 2)) % 2 else 1


def levi_civita(dimension: int) -> np.ndarray:
    """The antisymmetric symbol whose element with rising indices is +1."""
    symbol = np.zeros((dimension,) * dimension)
    for order in permutations(range(dimension)):
        symbol[order] = parity(order)
    return symbol
