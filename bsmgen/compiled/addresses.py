"""Calling a large routine through its address, so that it is compiled once and not again inside each kernel.

Python asks for the `address_of` a `shared` function, and hands that to a kernel, which calls it with `call_at`.
"""

from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bsmgen.compiled.views import viewed, viewed_type


def address_of(function: Any, *arguments: Any) -> int:
    """Compile or load a `shared` function for arguments like these, the first time, and say where it is."""
    if not function.overloads:
        function.compile(tuple(viewed_type(numba.typeof(argument)) for argument in arguments))
    (result,) = function.overloads.values()
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call the function at an address with a tuple of arguments. Nothing checks that their types are right."""
    kinds = list(viewed_type(arguments))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        function_type = context.call_conv.get_function_type(types.none, kinds)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        members = cgutils.unpack_tuple(builder, viewed(context, builder, arguments, values[1]))
        context.call_conv.call_function(builder, function, types.none, kinds, members)

    return types.void(types.int64, arguments), generate


call_at: Any = intrinsic(_call_at)
