"""The files of a UFO model, in a folder or in the archive in which it was published. Nothing is unpacked to disk."""

import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO

from bsmgen.errors import InputError
from bsmgen.inputs.text import read_text, text_of

ARCHIVE_SUFFIXES = (".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".tar", ".zip")
FILE_LIMIT = 100_000_000
ARCHIVE_LIMIT = 500_000_000  # bytes of all members, unpacked
MEMBER_LIMIT = 20_000

_MODEL_SUFFIXES = (".py", ".dat")
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
)

Stamp = tuple[int, int]  # a file's size and the time of its last change
Member = tuple[str, int, Callable[[], IO[bytes] | None]]  # a name, a size, and a way to open it


@dataclass(frozen=True)
class UfoFiles:
    """The model at `path`, which may lead into an `archive`. Two of these are equal while no file has changed."""

    path: Path
    stamps: tuple[tuple[str, Stamp], ...]
    archive: Path | None = None

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.stamps]

    @property
    def model_name(self) -> str:
        return archive_stem(self.path) if self.path == self.archive else self.path.name

    def has(self, name: str) -> bool:
        return name in self.names or self._is_on_disk(name)

    def text(self, name: str) -> str:
        if self.archive is None or self._is_on_disk(name):
            return read_text(self.path / name, FILE_LIMIT)
        return text_of(_contents(self.archive, _stamp(self.archive))[self.path / name], str(self.path / name))

    def _is_on_disk(self, name: str) -> bool:
        return os.path.isfile(self.path / name)  # noqa: PTH113 (must not raise)


def is_ufo(path: Path) -> bool:
    """Whether a model's path is that of a folder, or leads to or into an archive."""
    return path.is_dir() or _archive_on(path) is not None


def archive_stem(path: Path) -> str:
    """The name of an archive without its suffix; empty for any other file."""
    return next((path.name[: -len(end)] for end in ARCHIVE_SUFFIXES if path.name.lower().endswith(end)), "")


def ufo_files(path: Path) -> UfoFiles:
    archive = _archive_on(path)
    if archive is None:
        try:
            with os.scandir(path) as entries:
                return UfoFiles(path, tuple(sorted((file.name, _stamp(file)) for file in entries if file.is_file())))
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    models = models_in(archive)
    matches = [model for model in models if path == model] or [model for model in models if path in model.parents]
    if len(matches) != 1:
        inner = ", ".join(str(model.relative_to(archive)) for model in models)
        advice = f"it holds {inner}; add one of them to the path, after a /" if models else "it has no vertices.py"
        raise InputError(f"{path}: is not one UFO model: {advice}")
    stamp = _stamp(archive)
    names = sorted(file.name for file in _contents(archive, stamp) if file.parent == matches[0])
    return UfoFiles(matches[0], tuple((name, stamp) for name in names), archive)


def models_in(archive: Path) -> list[Path]:
    """The UFO folders in an archive, as paths that lead through it."""
    return sorted(file.parent for file in _contents(archive, _stamp(archive)) if file.name == "vertices.py")


def _archive_on(path: Path) -> Path | None:
    return next((part for part in (path, *path.parents) if archive_stem(part) and part.is_file()), None)


def _stamp(file: Path | os.DirEntry[str]) -> Stamp:
    status = file.stat()
    return status.st_size, status.st_mtime_ns


@lru_cache(maxsize=2)
def _contents(archive: Path, stamp: Stamp) -> dict[Path, bytes]:
    """The members that can belong to a model. The `stamp` keeps a changed archive from being taken for the old one."""
    contents, total = {}, 0
    try:
        for count, (name, size, opened) in enumerate(_members(archive), 1):
            total += size
            if count > MEMBER_LIMIT or total > ARCHIVE_LIMIT:
                limits = f"{MEMBER_LIMIT:,} files or {ARCHIVE_LIMIT:,} bytes"
                raise InputError(f"{archive}: holds more than the limit of {limits}; unpack the model's folder")
            inner = PurePosixPath(name.lstrip("/"))
            if inner.suffix in _MODEL_SUFFIXES and size <= FILE_LIMIT and (file := opened()):
                with file:
                    contents[archive / inner] = file.read(size)
    except InputError:
        raise
    except _DAMAGE as error:
        reason = str(error).splitlines()[0].rstrip(":") if str(error) else "it is cut short"
        raise InputError(f"{archive}: cannot be read as an archive: {reason}") from None
    return contents


def _members(archive: Path) -> Iterator[Member]:
    """The kind of archive is known by its content, since published ones often have the wrong suffix."""
    with archive.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if is_zip:
        with zipfile.ZipFile(archive) as zipped:
            yield from ((info.filename, info.file_size, partial(zipped.open, info)) for info in zipped.infolist())
    else:
        with tarfile.open(archive) as tar:
            for member in tar:
                yield member.name, member.size, partial(tar.extractfile, member) if member.isfile() else lambda: None
