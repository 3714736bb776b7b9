"""The decorators for compiled code.

Compiled code never allocates: its caller hands it every array. That lets Numba drop reference counting, which
would otherwise cost more than the arithmetic.
"""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core import event

from bsmgen.compiled.cache import KernelCache, cache_root, fingerprint
from bsmgen.errors import BsmgenError

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_UNLIMITED = 2**32 - 1  # LLVM's default for the copies of a loop's body

log = logging.getLogger(__name__)

if _CONFIG.DISABLE_JIT:
    raise BsmgenError("NUMBA_DISABLE_JIT is set, and bsmgen's kernels only run compiled")


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return _with_plain_arguments(numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small routine into each of its callers."""
    return _with_plain_arguments(numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def _with_plain_arguments(dispatcher: Any) -> Any:
    """Spare Numba compiling a function anew for each constant and each size of integer that it is called with."""

    def plain(kind: Any) -> Any:
        if kind in numba.types.signed_domain or isinstance(kind, numba.types.IntegerLiteral):
            return numba.int64
        return numba.boolean if isinstance(kind, numba.types.Boolean) else kind

    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(tuple(map(plain, arguments)), keywords)
    return dispatcher


def embedded(function: Function) -> Function:
    """Paste a function into its callers before they are compiled.

    Numba optimises every routine anew inside each one that calls it, so this is for those that mostly call others.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, always with the same types, and keep it on disk."""
    return _cached(function, _OPTIONS)


def shared(function: Function) -> Function:
    """Compile a function that kernels call through its address (see addresses.py), and keep it on disk."""
    return _cached(function, _INNER_OPTIONS)


def _cached(function: Function, options: dict[str, Any]) -> Function:
    root = cache_root()
    if root is None:
        return cast(Function, numba.njit(**options)(function))
    previous, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(root / fingerprint(Path(function.__code__.co_filename)))
    try:
        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = KernelCache(function)
        dispatcher._compilation_chain_init_hook = lambda: None  # other packages' extensions take a second to import
        return cast(Function, dispatcher)
    finally:
        _CONFIG.CACHE_DIR = previous


class _Compilation(event.Listener):
    """Says once why a first run is slow, and spares our loops the optimisations that they are too short for."""

    def __init__(self) -> None:
        self._said = False
        self._outer_settings: list[tuple[int, int]] = []
        self._most_unrolled = _UNLIMITED

    def on_start(self, compilation: Any) -> None:
        self._outer_settings.append((_CONFIG.LOOP_VECTORIZE, self._most_unrolled))
        if str(compilation.data["dispatcher"].py_func.__module__).startswith("bsmgen."):
            self._set(vectorise=0, most_unrolled=1)
            if not self._said:
                log.info("compiling the numerical kernels that this job needs; each is compiled only once, and kept")
            self._said = True

    def on_end(self, compilation: Any) -> None:
        self._set(*self._outer_settings.pop())

    def _set(self, vectorise: int, most_unrolled: int) -> None:
        """A loop of a small constant length is written out whatever the limit on unrolling."""
        _CONFIG.LOOP_VECTORIZE = vectorise
        if most_unrolled != self._most_unrolled:
            llvmlite.binding.set_option("bsmgen", f"-unroll-max-count={most_unrolled}")
        self._most_unrolled = most_unrolled


event.register("numba:compile", _Compilation())
