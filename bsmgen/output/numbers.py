"""Printing numbers from compiled code: twelve significant digits, correctly rounded, without trailing zeros.

Digits are looked up four at a time and stored eight at a time, so a call may scribble up to SLACK bytes beyond its
text. Each function returns the address after its text.
"""

import math
from decimal import Decimal

import numpy as np

from bsmgen.compiled import inlined, routine
from bsmgen.errors import BsmgenError
from bsmgen.output.intrinsics import bits_of, leading_zeros, multiply_add, put_text, store_word, trailing_zeros

NUMBER_WIDTH = len(" -1.23456789012e-123")
INTEGER_WIDTH = len(" -2147483648")
SLACK = 32

_DIGITS = 12
_LEAST_EXPONENT, _GREATEST_EXPONENT = -324, 308
# Below this power of ten a number is first multiplied by 2^_BOOST, so that neither it nor its scale leaves the range.
_TINY_EXPONENT, _BOOST = -280, 256
_BOOST_FACTOR = 2.0**_BOOST
_TIE = 1e-19  # of the last digit; above the error of a scale and its remainder
_LOG10_OF_2 = 78913  # in units of 2^-18

ZEROS = int.from_bytes(b"00000000", "little")
SPACE_MINUS = int.from_bytes(b" -", "little")
_FOUR_DIGITS = (np.arange(10000)[:, None] // [1000, 100, 10, 1] % 10).astype(np.uint8).view("<u4").ravel()

_SMALL = 1024  # whole numbers below this size are looked up with their space, and their length in the last byte
_SMALL_TEXTS = np.array([int.from_bytes(b" %d" % n, "little") | len(b" %d" % n) << 56 for n in range(-_SMALL, _SMALL)])


def _scale(exponent: int, boost: int) -> tuple[float, float]:
    """10^(11 - exponent) / 2^boost, as the nearest double and the remainder."""
    power = _DIGITS - 1 - exponent
    numerator, denominator = 10 ** max(power, 0), 10 ** max(-power, 0) << boost
    top, bottom = (numerator / denominator).as_integer_ratio()
    return top / bottom, (numerator * bottom - top * denominator) / (denominator * bottom)


def _power_of_ten(exponent: int) -> float:
    """The least double that is not below 10^exponent."""
    nearest = float(f"1e{exponent}")
    return math.nextafter(nearest, math.inf) if Decimal(nearest) < Decimal(f"1e{exponent}") else nearest


_TINY = _power_of_ten(_TINY_EXPONENT)
_TINY_BITS, _HUGE_BITS = np.array([_TINY, 1e300]).view(np.int64).tolist()  # positive doubles sort as their bits do
_EXPONENTS = range(_LEAST_EXPONENT, _GREATEST_EXPONENT + 1)
_NEXT_POWER = np.array([_power_of_ten(exponent + 1) for exponent in _EXPONENTS])
_SCALES = np.array([_scale(exponent, _BOOST if exponent < _TINY_EXPONENT else 0) for exponent in _EXPONENTS])


def number_text(value: float) -> str:
    """The same digits from Python, for text that is made once."""
    return f"{value:.{_DIGITS}g}"


@inlined
def _four_digits(value: int | np.int64) -> int:
    return int(np.int64(_FOUR_DIGITS[np.uint32(value)]))


@inlined
def _eight_digits(value: int) -> int:
    """A word with a decimal digit in each byte, the leading one lowest."""
    upper = np.int64(np.uint32(value) // np.uint32(10**4))
    return _four_digits(upper) | _four_digits(value - 10**4 * upper) << 32


@inlined
def _put_short(at: int, value: int) -> int:
    """Up to eight digits."""
    word = _eight_digits(value)
    unused = trailing_zeros(word | 1 << 56) >> 3
    store_word(at, (word | ZEROS) >> 8 * unused)
    return at + 8 - unused


@routine
def put_digits(at: int, value: int) -> int:
    """A whole number from 0 to below 10^16, with nothing before it."""
    if value < 10**8:
        return _put_short(at, value)
    at = _put_short(at, value // 10**8)
    store_word(at, _eight_digits(value % 10**8) | ZEROS)
    return at + 8


@routine
def _put_large(at: int, value: int) -> int:
    store_word(at, SPACE_MINUS)  # the digits of a positive number overwrite the minus
    return put_digits(at + 1 + (value < 0), abs(value))


@inlined
def put_integer(at: int, value: int) -> int:
    """A space and a whole number."""
    if not -_SMALL <= value < _SMALL:
        return _put_large(at, value)
    text = _SMALL_TEXTS[np.uint32(value + _SMALL)]
    store_word(at, text)
    return at + int(text >> 56)


@inlined
def _row(size: float, bits: int, boost: int) -> int:
    """The row of the tables for the power of ten at or below `size`."""
    row = np.uint32((((bits >> 52) - 1023 - boost) * _LOG10_OF_2 >> 18) - _LEAST_EXPONENT)
    return int(np.int64(row) + (bits_of(size) >= bits_of(_NEXT_POWER[row])))


@routine
def _careful_decimal(size: float) -> tuple[int, int]:
    """`_decimal` for any positive number, with the rounding error of the product taken into account."""
    if not size < np.inf:
        raise BsmgenError("an event holds a number that is not finite")
    boosted, boost = (size * _BOOST_FACTOR, _BOOST) if size < _TINY else (size, 0)
    row = _row(size, bits_of(boosted), boost)
    half = np.floor(boosted * _SCALES[row, 0]) + 0.5
    excess = multiply_add(boosted, _SCALES[row, 0], -half) + boosted * _SCALES[row, 1]
    digits = int(np.rint(half) if abs(excess) < _TIE else half + np.copysign(0.5, excess))
    if digits == 10**_DIGITS:
        return 10 ** (_DIGITS - 1), row + _LEAST_EXPONENT + 1
    return digits, row + _LEAST_EXPONENT


@inlined
def _decimal(size: float) -> tuple[int, int]:
    """The twelve digits of a positive number, and the power of ten of the first."""
    bits = bits_of(size)
    if _TINY_BITS <= bits < _HUGE_BITS:
        row = _row(size, bits, 0)
        # In 1024ths of the last digit, and good to one of those: enough unless it is next to a tie.
        fine = int(1024 * size * _SCALES[np.uint32(row), 0]) + 513
        if fine & 1022 and fine < 1024 * 10**_DIGITS:
            return fine >> 10, row + _LEAST_EXPONENT
    return _careful_decimal(size)


@inlined
def put_number(at: int, value: float) -> int:
    """A space and a number, with an exponent unless it is 0 or from 1e-4 to below 1e7."""
    if value == 0:
        return put_text(at, " 0")
    store_word(at, SPACE_MINUS)
    at += 1 + (value < 0)
    digits, exponent = _decimal(abs(value))
    leading = int(np.int64(np.uint64(digits) // np.uint64(10**4)))
    head, tail = _eight_digits(leading), _four_digits(digits - 10**4 * leading)
    count = 16 - (leading_zeros(tail) >> 3) if tail else 8 - (leading_zeros(head) >> 3)
    head, tail = head | ZEROS, tail | ZEROS
    if -4 <= exponent < 0:
        put_text(at, "0.000")
        at += 1 - exponent
        store_word(at, head)
        store_word(at + 8, tail)
        return at + count
    plain = 0 <= exponent < 7
    whole = exponent + 1 if plain else 1
    # All the leading digits; then, over them, the point and those after it.
    store_word(at, head)
    store_word(put_text(at + whole, "."), head >> 8 * whole)
    store_word(at + 9, tail)
    at += count + 1 if count > whole else whole
    if plain:
        return at
    at = put_text(at, "e-") if exponent < 0 else put_text(at, "e+")
    return put_digits(at, abs(exponent))
