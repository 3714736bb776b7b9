"""The machine operations that printing needs and Numba lacks. Only compiled code calls them.

`at` is an address in a buffer of text. An address travels in one register, where an array takes seven words.
Nothing here checks bounds. Each `put_` function returns the address after what it wrote.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_BYTE = ir.IntType(8)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=1)


def _store_word(_: Any, at: Any, word: Any) -> Any:
    """Write eight characters, the lowest byte of `word` first."""
    return types.void(types.int64, types.int64), lambda _, builder, __, values: _store(builder, *values)


def _put_text(_: Any, at: Any, text: Any) -> Any:
    """Write a string that is a literal in the source."""
    if not isinstance(text, types.StringLiteral):
        return None
    data = bytearray(text.literal_value, "ascii")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _store(builder, values[0], ir.Constant(ir.IntType(8 * len(data)), int.from_bytes(data, "little")))
        return builder.add(values[0], values[0].type(len(data)))

    return types.int64(types.int64, text), generate


def _put_bytes(_: Any, at: Any, text: Any) -> Any:
    """Write a contiguous array of bytes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(text)(context, builder, values[1])
        cgutils.raw_memcpy(builder, builder.inttoptr(values[0], _BYTE.as_pointer()), array.data, array.nitems, 1)
        return builder.add(values[0], array.nitems)

    return types.int64(types.int64, text), generate


def _bits_of(_: Any, value: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, values: builder.bitcast(values[0], ir.IntType(64))


def _leading_zeros(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctlz(values[0], cgutils.false_bit)


def _trailing_zeros(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], cgutils.false_bit)


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once."""
    return types.float64(*[types.float64] * 3), lambda _, builder, __, values: builder.fma(*values)


store_word: Any = intrinsic(_store_word)
put_text: Any = intrinsic(prefer_literal=True)(_put_text)
put_bytes: Any = intrinsic(_put_bytes)
bits_of: Any = intrinsic(_bits_of)
leading_zeros: Any = intrinsic(_leading_zeros)
trailing_zeros: Any = intrinsic(_trailing_zeros)
multiply_add: Any = intrinsic(_multiply_add)
widen: Any = types.int64  # so that a routine is compiled for one type of integer
