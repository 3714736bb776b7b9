"""The cache of compiled kernels.

Numba's own cache notices a change only in the file of the cached function. Here the cache folder is named by a hash
of that file, every module of ours that it imports, the compiler and the processor, so it cannot be stale.
"""

import hashlib
import logging
import os
import re
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator

_PACKAGE = Path(__file__).parents[1]
_OWN_IMPORT = re.compile(r"^from bsmgen([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

log = logging.getLogger(__name__)


class _Locator(UserProvidedCacheLocator):
    """Leaves the place of the installation out of the path, so that equal installations share their kernels."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.name


class _Entry(CompileResultCacheImpl):
    """Machine code alone. Numba would add bitcode for inlining into other kernels, which is slow to load and unused."""

    _locator_classes = (_Locator,)  # type: ignore[assignment]

    def reduce(self, result: Any) -> Any:
        (name, kind, (machine_code, _)), *others = super().reduce(result)
        library = (name, kind, (machine_code, llvmlite.binding.parse_assembly("").as_bitcode()))
        entry_points = [function.name for function in result.library.get_defined_functions()]
        return entry_points, (library, *others)

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        entry_points, usual_payload = payload
        target_context.codegen()._engine._defined_symbols.update(entry_points)  # Numba reads them from the bitcode
        return super().rebuild(target_context, usual_payload)


class KernelCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, not the job."""

    _impl_class = _Entry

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
def cache_root() -> Path | None:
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
def fingerprint(source: Path) -> str:
    """A hash of all that the machine code of the kernels in `source` depends on."""
    sources, pending = {source}, [source]
    while pending:
        imported = _imports(pending.pop()) - sources
        sources |= imported
        pending += imported
    parts = (*_compiler_and_processor(), *sorted(map(_text, sources)))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:20]


@cache
def _imports(source: Path) -> frozenset[Path]:
    """The files of ours that this one imports."""
    files: set[Path] = set()
    for module, names in _OWN_IMPORT.findall(_text(source)):
        stem = _PACKAGE.joinpath(*module.split("."))
        if stem.is_dir():
            files.update(stem / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names)])
        else:
            files.add(stem.with_suffix(".py"))
    return frozenset(filter(Path.is_file, files))


@cache
def _text(source: Path) -> str:
    return source.read_text(encoding="utf-8") if source.is_file() else ""


@cache
def _compiler_and_processor() -> tuple[str, ...]:
    processor = (llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten())
    return sys.version, numba.__version__, np.__version__, *processor
