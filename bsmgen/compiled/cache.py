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
    _locator_classes = (_Locator,)  # type: ignore[assignment]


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
    texts, pending = {}, [source]
    while pending:
        path = pending.pop()
        if path not in texts and path.is_file():
            texts[path] = path.read_text(encoding="utf-8")
            for module, names in _OWN_IMPORT.findall(texts[path]):
                stem = _PACKAGE.joinpath(*module.split("."))
                pending += [stem.with_suffix(".py"), stem / "__init__.py"]
                pending += [stem / f"{name}.py" for name in re.findall(r"\w+", names)]
    host = (llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten())
    parts = (sys.version, numba.__version__, np.__version__, *host, *sorted(texts.values()))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:20]
