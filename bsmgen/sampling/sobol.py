"""Sobol's low-discrepancy sequence with Owen's scrambling, which makes each point uniform and the estimate unbiased."""

import numpy as np

from bsmgen.compiled import inlined
from bsmgen.sampling.random import scrambled, unit_interval

# For each axis but the first, the inner coefficients of a primitive polynomial and the first direction
# numbers, from Joe and Kuo, SIAM J. Sci. Comput. 30 (2008) 2635.
_SOBOL = (
    (0, (1,)), (1, (1, 3)), (1, (1, 3, 1)), (2, (1, 1, 1)), (1, (1, 1, 3, 3)), (4, (1, 3, 5, 13)),
    (2, (1, 1, 5, 5, 17)), (4, (1, 1, 5, 5, 5)), (7, (1, 1, 7, 11, 19)), (11, (1, 1, 5, 1, 1)), (13, (1, 1, 1, 3, 11)),
    (14, (1, 3, 5, 5, 31)), (1, (1, 3, 3, 9, 7, 49)), (13, (1, 1, 1, 15, 21, 21)), (16, (1, 3, 1, 13, 27, 49)),
    (19, (1, 1, 1, 15, 7, 5)), (22, (1, 3, 1, 15, 13, 25)),
)  # fmt: skip
_BITS = 32
MAX_DIMENSIONS = 1 + len(_SOBOL)


def _sobol_directions() -> np.ndarray:
    """[axis, bit], as binary fractions with their first digit in the lowest bit."""
    rows = [[1] * _BITS]
    for coefficients, first in _SOBOL:
        numbers, degree = list(first), len(first)
        while len(numbers) < _BITS:
            following = numbers[-degree] ^ numbers[-degree] << degree
            for k in range(1, degree):
                following ^= (coefficients >> degree - 1 - k & 1) * numbers[-k] << k
            numbers.append(following)
        rows.append(numbers)
    return np.array(
        [[int(f"{number:0{bit + 1}b}"[::-1], 2) for bit, number in enumerate(row)] for row in rows], np.uint64
    )


_DIRECTIONS = _sobol_directions()
_ALTERNATING = np.array([(2**64 - 1) // (2 ** (1 << n) + 1) for n in range(6)], np.uint64)  # 0101..., 00110011...


@inlined
def sobol_coordinate(axis: int, index: int, seed: int) -> float:
    word, bit = np.uint64(0), 0
    while index >> bit:
        word ^= _DIRECTIONS[axis, bit] * np.uint64(index >> bit & 1)
        bit += 1
    # Each step lets a digit depend on those before it alone (Laine and Karras; Burley, JCGT 9 (2020) 1).
    key = np.uint64(seed)
    for _ in range(3):
        key = scrambled(key + np.uint64(1))
        word += key
        word ^= word * (scrambled(key) << np.uint64(1))
    for n in range(6):  # reverse the bits
        shift = np.uint64(1 << n)
        word = (word & _ALTERNATING[n]) << shift | word >> shift & _ALTERNATING[n]
    return unit_interval(word)
