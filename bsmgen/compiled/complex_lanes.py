"""A complex number in each lane: a register of real parts and one of imaginary parts.

They are added, subtracted and multiplied among themselves, and multiplied by real lanes or real numbers.
"""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, make_attribute_wrapper, models, register_model, type_callable

from bsmgen.compiled.decorators import inlined
from bsmgen.compiled.lanes import LANES, REALS, in_every_lane
from bsmgen.compiled.views import ViewType, make_view

ComplexLanes = Any

_SIZE = 2 * LANES  # in real numbers


class _ComplexLanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("ComplexLanes")


@register_model(_ComplexLanesType)
class _ComplexLanesModel(models.StructModel):
    def __init__(self, manager: Any, kind: _ComplexLanesType) -> None:
        super().__init__(manager, kind, [("real", REALS), ("imag", REALS)])


_COMPLEX = _ComplexLanesType()
make_attribute_wrapper(_ComplexLanesType, "real", "real")
make_attribute_wrapper(_ComplexLanesType, "imag", "imag")


def aligned_zeros(size: int) -> np.ndarray:
    """Real numbers that can be seen as complex lanes, none of which lies across two lines of the processor's cache."""
    memory = np.zeros(size + _SIZE)
    start = -(memory.ctypes.data // memory.itemsize) % _SIZE
    return memory[start : start + size]


def _joined(context: Any, builder: Any, parts: list[Any]) -> Any:
    return cgutils.make_anonymous_struct(builder, parts, context.get_value_type(_COMPLEX))


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """The real part, and the imaginary part if there is one."""
    if kind == _COMPLEX:
        return [builder.extract_value(value, part) for part in range(2)]
    return [in_every_lane(context, builder, REALS, kind, value)]


def _product(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    products = [builder.fmul(a, b) for a in left for b in right]
    if len(products) == 2:
        return products
    return [builder.fsub(products[0], products[3]), builder.fadd(products[1], products[2])]


def _define_operator(operation: Any) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (_parts(context, builder, *operand) for operand in zip(signature.args, values, strict=True))
        if operation == operator.mul:
            return _joined(context, builder, _product(builder, left, right))
        combine = builder.fadd if operation == operator.add else builder.fsub
        return _joined(context, builder, [combine(*pair) for pair in zip(left, right, strict=True)])

    type_callable(operation)(lambda _: lambda left, right: _COMPLEX if _COMPLEX in (left, right) else None)
    lower_builtin(operation, _ComplexLanesType, _ComplexLanesType)(generate)
    for real in (REALS, types.Float, types.Integer) if operation == operator.mul else ():
        lower_builtin(operation, _ComplexLanesType, real)(generate)
        lower_builtin(operation, real, _ComplexLanesType)(generate)


for _operation in (operator.add, operator.sub, operator.mul):
    _define_operator(_operation)


def _complex_lanes(_: Any, real: Any, imag: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = [in_every_lane(context, builder, REALS, *part) for part in zip((real, imag), values, strict=True)]
        return _joined(context, builder, parts)

    return _COMPLEX(real, imag), generate


def _as_complex_lanes(_: Any, reals: Any) -> Any:
    """A view of `aligned_zeros`, or of a part of them that begins at a multiple of 2 LANES."""
    view = ViewType(_COMPLEX, 1)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        given = context.make_helper(builder, reals, values[0])
        length = builder.sdiv(builder.extract_value(given.shape, 0), context.get_constant(types.intp, _SIZE))
        data = builder.bitcast(given.data, context.get_data_type(_COMPLEX).as_pointer())
        return make_view(context, builder, view, data, [length])

    return view(reals), generate


complex_lanes: Any = intrinsic(_complex_lanes)
as_complex_lanes: Any = intrinsic(_as_complex_lanes)


@inlined
def conjugate(value: ComplexLanes) -> ComplexLanes:
    return complex_lanes(value.real, -value.imag)


@inlined
def times_i(value: ComplexLanes) -> ComplexLanes:
    return complex_lanes(-value.imag, value.real)
