"""Writing files so that a final name never holds anything but a whole file."""

import fcntl
import logging
import os
import secrets
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from bsmgen.errors import BsmgenError, InputError

STANDARD_OUTPUT = "-"

_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")

log = logging.getLogger(__name__)


def is_stream(name: str | Path) -> bool:
    """Whether this is standard output, a pipe or a device, which are written in place and cannot be renamed."""
    if str(name) == STANDARD_OUTPUT or str(name).startswith(_DESCRIPTORS):
        return True
    try:
        mode = Path(name).stat().st_mode
    except OSError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


def check_writable(path: Path, force: bool) -> None:
    """Refuse an output that cannot or may not be written, before any time is spent on its contents."""
    if is_stream(path):
        return
    folder = real(path).parent
    try:
        if not folder.is_dir():
            raise InputError(f"{path}: the folder {folder} does not exist")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is {'a folder, ' * path.is_dir()}not a file")
        if path.exists() and not force:
            raise InputError(f"{path}: exists; pass --force to overwrite it")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path}: the folder {folder} is not writable")


def real(path: Path) -> Path:
    """Where a link leads. Renaming onto that keeps the link, and the file on the disk that it points to."""
    return Path(os.path.realpath(path))


def beside(path: Path, suffix: str) -> Path:
    return Path(f"{path}{suffix}")


def lock(file: BinaryIO, path: Path, output: str | Path, job: str) -> None:
    """Claim the `output` of a run or a scan by the file at `path`. The system frees it however the process ends."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise InputError(f"{output}: another {job} is writing this file") from None
    except OSError as error:
        log.warning("%s cannot be locked (%s); start no second %s with this output", path, error.strerror, job)


@contextmanager
def reporting(name: str | Path) -> Iterator[None]:
    """Give a failure to write, such as a full disk, the name of the file."""
    try:
        yield
    except OSError as error:
        raise BsmgenError(f"{name}: cannot be written: {error.strerror or error}") from error


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that appears, or replaces the old one, only if the block ends well."""
    with reporting(path):
        if is_stream(path):
            with nullcontext(sys.stdout.buffer) if str(path) == STANDARD_OUTPUT else path.open("ab") as stream:
                yield stream
                stream.flush()
            return
        draft = real(path).with_name(f".bsmgen-{secrets.token_hex(8)}")
        try:
            with draft.open("xb") as file:
                yield file
            draft.replace(real(path))
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def packed(part: Path, pack: Callable[[Path, BinaryIO], None] | None) -> Iterator[Path]:
    """The finished file, for the block to rename: `part` itself, or else what `pack` makes of it."""
    if pack is None:
        yield part
        return
    draft = beside(part, ".packed")
    try:
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            pack(part, file)
            file.flush()
            os.fsync(file.fileno())
        yield draft
        part.unlink()
    finally:
        draft.unlink(missing_ok=True)
