"""Printing a particle's momentum and mass, which are most of a file.

The four components are spelt together in vector registers if they are of the usual size. The text is always that of
`put_number`, which takes over otherwise.
"""

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.compiled.lanes import (
    Lanes,
    all_true,
    floor,
    lanes_of,
    leading_zeros,
    spread,
    truncated,
    tuple_of,
    where,
)
from bsmgen.output.intrinsics import store_word
from bsmgen.output.numbers import SPACE_MINUS, ZEROS, put_number

_MOST_WHOLE_DIGITS = 5
_POWERS_OF_TEN = np.array([10**power for power in range(13)], float)
_CLEAR_OF_TIE = 0.4999  # of the last digit; the product that gives the digits is good to 0.00007
_ZERO_TO_POINT = ord("0") ^ ord(".")


@inlined
def _quotient(whole: Lanes, inverse: Lanes) -> Lanes:
    """A whole number divided by 1 / `inverse`, rounded down. The half keeps rounding errors from mattering."""
    return floor((whole + 0.5) * inverse)


@inlined
def _eight_digits(value: Lanes) -> Lanes:
    """Words with a decimal digit in each byte, the leading one lowest. Each step halves the groups of digits."""
    upper = _quotient(value, 1e-4)
    fours = truncated(upper) | truncated(value - 1e4 * upper) << 32
    hundreds = fours * 10486 >> 20 & 0x7F_0000007F  # 10486 / 2^20 is just above 1 / 100
    twos = hundreds | fours - 100 * hundreds << 16
    tens = twos * 103 >> 10 & 0xF_000F_000F_000F  # and 103 / 2^10 just above 1 / 10
    return tens | twos - 10 * tens << 8


@inlined
def _put_digits(at: int, digits: Lanes, scale: Lanes, whole_digits: Lanes, is_negative: Lanes) -> int:
    """The numbers `digits` / `scale`, each after a space."""
    with_gap = digits + 9 * scale * _quotient(digits, 1 / scale)  # thirteen digits, with a 0 in the point's place
    leading = _quotient(with_gap, 1e-5)
    head, tail = _eight_digits(leading), _eight_digits(1e3 * (with_gap - 1e5 * leading))
    places = where(tail == 0, 8 - (leading_zeros(head) >> 3), 16 - (leading_zeros(tail) >> 3))
    places = where(places > whole_digits, places, whole_digits)
    head, tail = (head | ZEROS) ^ _ZERO_TO_POINT << 8 * whole_digits, tail | ZEROS

    prefix, before = where(is_negative, SPACE_MINUS, ord(" ")), where(is_negative, 2, 1)
    firsts = tuple_of(prefix | head << 8 * before)
    seconds = tuple_of(head >> 64 - 8 * before | tail << 8 * before)
    lengths = tuple_of(before + places)
    for mu in range(4):
        store_word(at, firsts[mu])
        store_word(at + 8, seconds[mu])
        at += lengths[mu]
    return at


@routine
def _put_one_by_one(at: int, components: tuple[float, float, float, float]) -> int:
    for value in components:
        at = put_number(at, value)
    return at


@inlined
def put_momentum(at: int, particle: Record) -> int:
    """px, py, pz, the energy and the mass, each after a space."""
    components = (particle.px, particle.py, particle.pz, particle.e)
    values = lanes_of(components)
    size, whole_digits, scale = abs(values), spread(1), spread(1e11)
    for power in range(1, _MOST_WHOLE_DIGITS):
        is_reached = size >= _POWERS_OF_TEN[power]
        whole_digits = where(is_reached, power + 1, whole_digits)
        scale = where(is_reached, _POWERS_OF_TEN[11 - power], scale)
    scaled = size * scale
    digits = floor(scaled + 0.5)
    is_usual = ((size >= 1) | (size == 0)) & (digits < 1e12) & (abs(scaled - digits) < _CLEAR_OF_TIE)
    if all_true(is_usual):
        at = _put_digits(at, digits, scale, whole_digits, values < 0)
    else:
        at = _put_one_by_one(at, components)
    return put_number(at, particle.mass)
