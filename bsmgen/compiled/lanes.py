"""A number for each of several points, held in one vector register.

The compiler's own vectoriser cannot see that points are independent, so these few operations are written out for it.
Each acts on every lane alike, and no lane affects another.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 4

Lanes = Any  # LANES real numbers

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_helper(builder, kind, array).data
    return builder.bitcast(builder.gep(data, [at], inbounds=True), _VECTOR.as_pointer())


def _load(_: Any, array: Any, at: Any) -> Any:
    """`array[at : at + LANES]`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return _LANES(array, types.int64), generate


def _store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Set `array[at : at + LANES]`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.int64, _LANES), generate


def _spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(types.float64), generate


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64"), values)

    return _LANES(_LANES, _LANES, _LANES), generate


def _binary(instruction: str) -> Any:
    def operation(_: Any, a: Any, b: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda context, builder, _, values: getattr(builder, instruction)(*values)

    return intrinsic(operation)


def _extreme(comparison: str) -> Any:
    def operation(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *values), *values)

        return _LANES(_LANES, _LANES), generate

    return intrinsic(operation)


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
multiply_add: Any = intrinsic(_multiply_add)
add, subtract, multiply, divide = map(_binary, ("fadd", "fsub", "fmul", "fdiv"))
minimum, maximum = map(_extreme, "<>")
