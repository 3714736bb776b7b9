"""Four numbers in one vector register: a number for each of four points, or the components of a four-vector.

The compiler's own vectoriser cannot see that they are independent, so these few operations are written out for it.
Lanes hold real numbers, 64-bit words or truths. Python's operators, `abs` and `math.sqrt` act on every lane alike,
and a plain number beside them stands for itself in each. No lane affects another.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 4

Lanes = Any

_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, element: Any, stored: Any) -> None:
        self.element, self.vector = element, ir.VectorType(stored, LANES)
        super().__init__(f"Lanes({element})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


REALS = _LanesType(types.float64, ir.DoubleType())
_WORDS = _LanesType(types.int64, ir.IntType(64))
_TRUTHS = _LanesType(types.boolean, ir.IntType(1))

_INSTRUCTIONS: dict[Any, dict[_LanesType, str]] = {
    operator.add: {REALS: "fadd", _WORDS: "add"},
    operator.sub: {REALS: "fsub", _WORDS: "sub"},
    operator.mul: {REALS: "fmul", _WORDS: "mul"},
    operator.truediv: {REALS: "fdiv"},
    operator.and_: {_WORDS: "and_", _TRUTHS: "and_"},
    operator.or_: {_WORDS: "or_", _TRUTHS: "or_"},
    operator.xor: {_WORDS: "xor"},
    operator.lshift: {_WORDS: "shl"},
    operator.rshift: {_WORDS: "lshr"},  # zeros come in from the left
}
_COMPARISONS = {operator.lt: "<", operator.gt: ">", operator.ge: ">=", operator.eq: "=="}
_OPERANDS = ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType))


def _common_type(*kinds: Any) -> _LanesType:
    if lanes := [kind for kind in kinds if isinstance(kind, _LanesType)]:
        return lanes[0]
    return _WORDS if all(isinstance(kind, types.Integer) for kind in kinds) else REALS


def in_every_lane(context: Any, builder: Any, wanted: _LanesType, kind: Any, value: Any) -> Any:
    """For code generation: a value of this kind as the lanes that are `wanted`."""
    if kind == wanted:
        return value
    first = builder.insert_element(wanted.vector(None), context.cast(builder, value, kind, wanted.element), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _as_common_lanes(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    return [in_every_lane(context, builder, _common_type(*kinds), *own) for own in zip(kinds, values, strict=True)]


def _define_operator(operation: Any) -> None:
    def result(left: Any, right: Any) -> Any:
        if any(isinstance(left, first) and isinstance(right, second) for first, second in _OPERANDS):
            return _TRUTHS if operation in _COMPARISONS else _common_type(left, right)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common, operands = _common_type(*signature.args), _as_common_lanes(context, builder, signature.args, values)
        if operation in _COMPARISONS:
            compare = builder.fcmp_ordered if common == REALS else builder.icmp_signed
            return compare(_COMPARISONS[operation], *operands)
        return getattr(builder, _INSTRUCTIONS[operation][common])(*operands)

    type_callable(operation)(lambda _: result)
    for pair in _OPERANDS:
        lower_builtin(operation, *pair)(generate)


for _operation in (*_INSTRUCTIONS, *_COMPARISONS):
    _define_operator(_operation)


def _call(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's own functions, whose result is like its first argument."""
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    suffix = "f64" if values[0].type == REALS.vector else "i64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}{suffix}"), values)


def _define_function(function: Any, build: Callable[[Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda lanes: REALS if lanes == REALS else None)
    lower_builtin(function, REALS)(lambda _, builder, __, values: build(builder, values[0]))


_define_function(operator.neg, lambda builder, reals: builder.fneg(reals))
_define_function(abs, lambda builder, reals: _call(builder, "fabs", reals))
_define_function(math.sqrt, lambda builder, reals: _call(builder, "sqrt", reals))


def _unary(argument: Any, result: Any, build: Callable[[Any, Any], Any]) -> Any:
    def operation(_: Any, lanes: Any) -> Any:
        return result(argument), lambda _, builder, __, values: build(builder, values[0])

    return intrinsic(operation)


def _extreme(comparison: str) -> Any:
    def operation(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            operands = _as_common_lanes(context, builder, (a, b), values)
            return builder.select(builder.fcmp_ordered(comparison, *operands), *operands)

        return REALS(a, b), generate

    return intrinsic(operation)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_helper(builder, kind, array).data
    return builder.bitcast(builder.gep(data, [at], inbounds=True), REALS.vector.as_pointer())


def _load(_: Any, array: Any, at: Any) -> Any:
    """`array.flat[at : at + LANES]`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return REALS(array, types.int64), generate


def _store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Set `array.flat[at : at + LANES]`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.int64, REALS), generate


def _spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _as_common_lanes(context, builder, [number], values)[0]

    return _common_type(number)(number), generate


def _lanes_of(_: Any, numbers: Any) -> Any:
    """The lanes that hold a tuple of real numbers."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        lanes = REALS.vector(None)
        for lane, number in enumerate(cgutils.unpack_tuple(builder, values[0])):
            lanes = builder.insert_element(lanes, number, _INDEX(lane))
        return lanes

    return REALS(types.UniTuple(types.float64, LANES)), generate


def _tuple_of(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = [builder.extract_element(values[0], _INDEX(lane)) for lane in range(LANES)]
        return context.make_tuple(builder, signature.return_type, numbers)

    return types.UniTuple(lanes.element, LANES)(lanes), generate


def _where(_: Any, truths: Any, if_true: Any, if_false: Any) -> Any:
    """The choice in each lane. It also takes one truth and two real numbers, so that a formula can serve both."""
    if isinstance(truths, types.Boolean):
        return types.float64(types.boolean, types.float64, types.float64), lambda _, b, __, values: b.select(*values)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(values[0], *_as_common_lanes(context, builder, (if_true, if_false), values[1:]))

    return _common_type(if_true, if_false)(_TRUTHS, if_true, if_false), generate


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _call(builder, "fmuladd", *_as_common_lanes(context, builder, (a, b, c), values))

    return REALS(a, b, c), generate


def _all_true(builder: Any, truths: Any) -> Any:
    return builder.icmp_signed("==", builder.bitcast(truths, ir.IntType(LANES)), ir.IntType(LANES)(-1))


def _truncated(builder: Any, reals: Any) -> Any:
    """For numbers from 0 to below 2^31, which every processor converts four at a time."""
    return builder.zext(builder.fptosi(reals, ir.VectorType(_INDEX, LANES)), _WORDS.vector)


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
lanes_of: Any = intrinsic(_lanes_of)
tuple_of: Any = intrinsic(_tuple_of)
where: Any = intrinsic(_where)
multiply_add: Any = intrinsic(_multiply_add)
minimum, maximum = map(_extreme, "<>")
floor = _unary(REALS, REALS, lambda builder, reals: _call(builder, "floor", reals))
truncated = _unary(REALS, _WORDS, _truncated)
leading_zeros = _unary(_WORDS, _WORDS, lambda builder, words: _call(builder, "ctlz", words, cgutils.false_bit))
all_true = _unary(_TRUTHS, types.boolean, _all_true)
