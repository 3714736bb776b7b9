"""Rows of complex numbers times a factor, in vector registers.

The rows are a few numbers long, and for those the compiler's own vectoriser costs more than it saves. The arithmetic
is that of plain complex products, so the results do not depend on the processor's vector width.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bsmgen.compiled import inlined


def _scale_block(_: Any, target: Any, at: Any, factor: Any, source: Any, start: Any, add: Any, count: Any) -> Any:
    """`scale_row` for a `count` that is a literal in the source."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = range(2 * count.literal_value)
    vector = ir.VectorType(ir.DoubleType(), len(lanes))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        def address(kind: Any, array: Any, index: Any) -> Any:
            data = context.make_helper(builder, kind, array).data
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        def shuffled(value: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), order))

        def spread(part: int) -> Any:
            scalar = builder.extract_value(values[2], part)
            return shuffled(builder.insert_element(vector(None), scalar, ir.IntType(32)(0)), [0] * len(lanes))

        row, out = builder.load(address(source, values[3], values[4]), align=8), address(target, values[0], values[1])
        imaginary = builder.fmul(spread(1), vector([1.0 if lane % 2 else -1.0 for lane in lanes]))
        swapped = shuffled(row, [lane ^ 1 for lane in lanes])
        product = builder.fadd(builder.fmul(spread(0), row), builder.fmul(imaginary, swapped))
        total = builder.select(values[5], builder.fadd(builder.load(out, align=8), product), product)
        builder.store(total, out, align=8)

    return types.void(target, types.int64, types.complex128, source, types.int64, types.boolean, count), generate


_block: Any = intrinsic(prefer_literal=True)(_scale_block)


@inlined
def scale_row(
    target: np.ndarray, at: int, factor: complex, source: np.ndarray, start: int, add: bool, count: int
) -> None:
    """Set `target[at : at + count]` to `factor * source[start : start + count]`, or `add` that to it."""
    if count == 4:
        _block(target, at, factor, source, start, add, 4)
    elif count == 8:
        _block(target, at, factor, source, start, add, 8)
    elif count == 2:
        _block(target, at, factor, source, start, add, 2)
    else:
        for i in range(count):
            _block(target, at + i, factor, source, start + i, add, 1)
