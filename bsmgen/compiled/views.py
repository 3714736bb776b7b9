"""Views: what compiled code sees of a contiguous array, namely its address and its shape.

Numba's own array is seven words or more, and each index is tested for being negative. The event loop hands some fifty
arrays from routine to routine, and with views it both compiles and runs markedly faster. A view is indexed, sliced,
measured and looped over like an array, but takes no negative index and no step.
"""

import operator
from math import prod
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, make_attribute_wrapper, models, register_model, type_callable


class ViewType(types.IterableType):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"View({dtype}, {ndim})")

    @property
    def iterator_type(self) -> Any:
        return _IteratorType(self)

    def item_type(self, indices: int) -> Any:
        return self.dtype if indices == self.ndim else ViewType(self.dtype, self.ndim - indices)


class _IteratorType(types.SimpleIteratorType):
    def __init__(self, view: ViewType) -> None:
        self.view = view
        super().__init__(f"iter({view})", view.item_type(1))


@register_model(ViewType)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: ViewType) -> None:
        members = [("data", types.CPointer(view.dtype)), ("shape", types.UniTuple(types.intp, view.ndim))]
        super().__init__(manager, view, members)


@register_model(_IteratorType)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, iterator: _IteratorType) -> None:
        super().__init__(manager, iterator, [("index", types.EphemeralPointer(types.intp)), ("view", iterator.view)])


make_attribute_wrapper(ViewType, "shape", "shape")


def make_view(context: Any, builder: Any, kind: ViewType, data: Any, shape: list[Any]) -> Any:
    view = context.make_helper(builder, kind)
    view.data, view.shape = data, cgutils.pack_array(builder, shape)
    return view._getvalue()


def _locate(context: Any, builder: Any, value: Any, indices: list[Any]) -> tuple[Any, list[Any]]:
    """The address that the leading `indices` of a view name, and its remaining shape."""
    shape = cgutils.unpack_tuple(builder, builder.extract_value(value, 1))
    offset = indices[0]
    for axis in range(1, len(shape)):
        offset = builder.mul(offset, shape[axis])
        offset = builder.add(offset, indices[axis]) if axis < len(indices) else offset
    return builder.gep(builder.extract_value(value, 0), [offset], inbounds=True), shape[len(indices) :]


def _item(context: Any, builder: Any, view: ViewType, value: Any, indices: list[Any]) -> Any:
    address, rest = _locate(context, builder, value, indices)
    if rest:
        return make_view(context, builder, view.item_type(len(indices)), address, rest)
    return context.unpack_value(builder, view.dtype, address)


def _indices(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    is_tuple = isinstance(kind, types.BaseTuple)
    kinds, values = (kind, cgutils.unpack_tuple(builder, value)) if is_tuple else ([kind], [value])
    return [context.cast(builder, v, k, types.intp) for k, v in zip(kinds, values, strict=True)]


@type_callable(operator.getitem)
def _getitem_type(_: Any) -> Any:
    def result(view: Any, index: Any) -> Any:
        if isinstance(view, ViewType):
            count = len(index) if isinstance(index, types.BaseTuple) else 1
            return view if isinstance(index, types.SliceType) else view.item_type(count)

    return result


@type_callable(operator.setitem)
def _setitem_type(_: Any) -> Any:
    return lambda view, index, value: types.none if isinstance(view, ViewType) else None


@type_callable(len)
def _len_type(_: Any) -> Any:
    return lambda view: types.intp if isinstance(view, ViewType) else None


@lower_builtin(operator.getitem, ViewType, types.Integer)
@lower_builtin(operator.getitem, ViewType, types.BaseTuple)
def _getitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    view, index = signature.args
    return _item(context, builder, view, values[0], _indices(context, builder, index, values[1]))


@lower_builtin(operator.getitem, ViewType, types.SliceType)
def _slice(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    limits, length = context.make_helper(builder, signature.args[1], values[1]), _len(context, builder, None, values)
    stop = builder.select(builder.icmp_signed("<", limits.stop, length), limits.stop, length)
    address, rest = _locate(context, builder, values[0], [limits.start])
    return make_view(context, builder, signature.return_type, address, [builder.sub(stop, limits.start), *rest])


@lower_builtin(operator.setitem, ViewType, types.Any, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    view, index, item = signature.args
    address, rest = _locate(context, builder, values[0], _indices(context, builder, index, values[1]))
    if rest or not context.typing_context.can_convert(item, view.dtype):
        raise TypeError(f"cannot store {item} in {view} at {index}")
    context.pack_value(builder, view.dtype, context.cast(builder, values[2], item, view.dtype), address)
    return context.get_dummy_value()


@lower_builtin(len, ViewType)
def _len(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], [1, 0])


@lower_builtin("getiter", ViewType)
def _getiter(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.index, iterator.view = cgutils.alloca_once_value(builder, context.get_constant(types.intp, 0)), values[0]
    return iterator._getvalue()


@lower_builtin("iternext", _IteratorType)
@iternext_impl(RefType.UNTRACKED)
def _iternext(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], values[0])
    index = builder.load(iterator.index)
    is_valid = builder.icmp_signed("<", index, _len(context, builder, None, [iterator.view]))
    result.set_valid(is_valid)
    with builder.if_then(is_valid):
        result.yield_(_item(context, builder, signature.args[0].view, iterator.view, [index]))
        builder.store(builder.add(index, index.type(1)), iterator.index)


def _members(tuple_type: Any) -> list[Any]:
    return list(tuple_type)


def viewed_type(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types(list(map(viewed_type, _members(kind))), getattr(kind, "instance_class", None))
    if isinstance(kind, types.Array) and kind.layout != "C":
        raise TypeError("a kernel takes contiguous arrays only")
    return ViewType(kind.dtype, kind.ndim) if isinstance(kind, types.Array) else kind


def viewed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        members = zip(_members(kind), cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, viewed_type(kind), [viewed(context, builder, *member) for member in members])
    if not isinstance(kind, types.Array):
        return value
    array = context.make_array(kind)(context, builder, value)
    return make_view(context, builder, viewed_type(kind), array.data, cgutils.unpack_tuple(builder, array.shape))


def _as_views(_: Any, arguments: Any) -> Any:
    """A kernel's arguments, in tuples of any depth, with a view for each array."""
    return viewed_type(arguments)(arguments), lambda context, builder, _, values: viewed(
        context, builder, arguments, values[0]
    )


def _local_complex(_: Any, shape: Any) -> Any:
    """Unset complex numbers that last until the function returns. The `shape` is a tuple of constants.

    Nothing else points to them, so the compiler may keep them in registers.
    """
    if not all(isinstance(size, types.IntegerLiteral) for size in shape):
        return None
    view, sizes = ViewType(types.complex128, len(shape)), [size.literal_value for size in shape]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        memory = cgutils.alloca_once(builder, ir.ArrayType(context.get_data_type(view.dtype), prod(sizes)))
        constants = [context.get_constant(types.intp, size) for size in sizes]
        return make_view(context, builder, view, cgutils.gep_inbounds(builder, memory, 0, 0), constants)

    return view(shape), generate


as_views: Any = intrinsic(_as_views)
local_complex: Any = intrinsic(prefer_literal=True)(_local_complex)
