"""Random numbers for compiled code: xoshiro256+ (Blackman and Vigna), with a stream of its own for each event.

An event so depends only on the prepared run, the seed and its number, however the work is divided.
"""

import numpy as np

from bsmgen.compiled import inlined, routine

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))
_SECTORS = 256
_SECTOR_MIDDLES = np.exp(2j * np.pi * (np.arange(_SECTORS) + 0.5) / _SECTORS)


def seed_key(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(4, np.uint64)


@inlined
def scrambled(word: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood), a bijection."""
    word = (word ^ word >> np.uint64(30)) * _MULTIPLIERS[0]
    word = (word ^ word >> np.uint64(27)) * _MULTIPLIERS[1]
    return word ^ word >> np.uint64(31)


@inlined
def unit_interval(word: np.uint64) -> float:
    """The high bits of `word` as a number strictly between 0 and 1."""
    return (np.float64(np.int64(word >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def start_stream(state: np.ndarray, key: np.ndarray, number: int) -> None:
    for i in range(4):
        state[i] = scrambled(scrambled(key[i] + np.uint64(number) * _GOLDEN) ^ key[3 - i])


@inlined
def uniform(state: np.ndarray) -> float:
    a, b, c, d = state[0], state[1], state[2], state[3]
    result = a + d
    c, d = c ^ a, d ^ b
    state[0], state[1], state[2] = a ^ d, b ^ c, c ^ b << np.uint64(17)
    state[3] = d << np.uint64(45) | d >> np.uint64(19)
    return unit_interval(result)


@inlined
def random_phase(state: np.ndarray) -> complex:
    """exp(i phi) for a uniform phi: a sector from a table, and within it series that are exact to rounding."""
    position = uniform(state) * _SECTORS
    sector = np.uint32(position)
    angle = (position - sector - 0.5) * (2 * np.pi / _SECTORS)
    square = angle * angle
    cos = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)))
    sin = angle * (1 - square * (1 / 6 - square * (1 / 120)))
    return _SECTOR_MIDDLES[sector] * complex(cos, sin)


@routine
def pick(state: np.ndarray, cumulative: np.ndarray, first: int, end: int) -> int:
    """An index from `first` to `end` - 1, whose probabilities add up to 1 along `cumulative`."""
    count = end - first
    target = uniform(state) if count > 1 else 0.0
    while count > 1:  # a bisection without a branch, which the processor would guess wrong half of the time
        half = count >> 1
        first += half * (cumulative[first + half - 1] < target)
        count -= half
    return first
