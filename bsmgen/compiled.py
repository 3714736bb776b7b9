"""The decorators for compiled code, and the cache that holds it.

Compiled code never allocates: its caller hands it every array. That lets Numba drop reference counting, which
would otherwise cost more than the arithmetic.

Numba's own cache notices a change only in the file of the cached function. Here the cache folder is named by a hash
of that file, every module of ours that it imports, the compiler and the processor, so it cannot be stale.
"""

import hashlib
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

from bsmgen.errors import BsmgenError

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
_PACKAGE = Path(__file__).parent
_OWN_IMPORT = re.compile(r"^from bsmgen([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True}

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
    root = _cache_root()
    if root is None:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    previous, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(root / _fingerprint(Path(function.__code__.co_filename)))
    try:
        dispatcher = numba.njit(**_OPTIONS)(function)
        dispatcher._cache = _KernelCache(function)
        dispatcher._compilation_chain_init_hook = lambda: None  # other packages' extensions take a second to import
        return cast(Function, dispatcher)
    finally:
        _CONFIG.CACHE_DIR = previous


class _KernelCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, not the job."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)  # without first setting up the whole compiler
        except Exception:  # unpickling can raise anything
            log.warning("a compiled kernel in %s is damaged, and is made again", self.cache_path)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            log.warning("cannot keep a compiled kernel in %s (%s); set BSMGEN_CACHE", self.cache_path, error)


@cache
def _cache_root() -> Path | None:
    """The first writable place for the cache."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (must not raise)
    chosen = os.environ.get("BSMGEN_CACHE")
    for folder in [*([Path(chosen)] if chosen else []), Path(home, "bsmgen")]:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            log.warning("cannot keep compiled kernels in %s (%s); set BSMGEN_CACHE", folder, error.strerror)
        else:
            return folder
    return None


@cache
def _fingerprint(source: Path) -> str:
    """A hash of all that the machine code of the kernels in `source` depends on."""
    texts, pending = {}, [source]
    while pending:
        path = pending.pop()
        if path not in texts and path.is_file():
            texts[path] = path.read_text(encoding="utf-8")
            for module, names in _OWN_IMPORT.findall(texts[path]):
                stem = _PACKAGE.joinpath(*module.split("."))
                pending += [stem.with_suffix(".py"), *(stem / f"{name}.py" for name in re.findall(r"\w+", names))]
    host = (llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten())
    parts = (sys.version, numba.__version__, np.__version__, *host, *sorted(texts.values()))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:20]


class _Compilation(event.Listener):
    """Says once why a first run is slow, and turns the vectoriser off for our loops, which are too short for it."""

    def __init__(self) -> None:
        self._said = False
        self._outer_settings: list[int] = []

    def on_start(self, compilation: Any) -> None:
        self._outer_settings.append(_CONFIG.LOOP_VECTORIZE)
        if str(compilation.data["dispatcher"].py_func.__module__).startswith("bsmgen."):
            _CONFIG.LOOP_VECTORIZE = 0
            if not self._said:
                log.info("compiling the numerical kernels; this takes up to a minute, once per installation")
            self._said = True

    def on_end(self, compilation: Any) -> None:
        _CONFIG.LOOP_VECTORIZE = self._outer_settings.pop()


event.register("numba:compile", _Compilation())
