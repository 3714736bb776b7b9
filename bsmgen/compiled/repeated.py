"""Calling a kernel again and again, without Numba finding the types of its hundred tables each time."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def repeated(kernel: Kernel) -> Kernel:
    """The kernel, for one caller whose arguments keep the types of its first call. Nothing checks that they do."""
    compiled: list[Any] = []

    def call(*arguments: Any) -> Any:
        if not compiled:
            compiled.append(cast(Any, kernel).compile(tuple(map(numba.typeof, arguments))))
        return compiled[0](*arguments)

    return cast(Kernel, call)
