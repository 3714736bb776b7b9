"""Compression chunk by chunk.

Each chunk becomes a gzip member or a zstd frame of its own. A series of those is itself a valid file, so workers can
compress, and a file can be cut or continued after any chunk.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import zstandard
from isal import igzip, isal_zlib

from bsmgen.errors import InputError

_GZIP_LEVEL = 1  # of ISA-L's 0 to 3
_GZIP_WRAPPER = 16 + isal_zlib.MAX_WBITS  # a gzip header with no date or file name
_ZSTD_LEVEL = 1
_BLOCK_BYTES = 1 << 20
_DAMAGE: Any = (EOFError, igzip.BadGzipFile, isal_zlib.error, zstandard.ZstdError)

Text = bytes | memoryview


@dataclass(frozen=True)
class Compression:
    suffix: str
    magic: bytes  # how a file starts
    compress: Callable[[Text], Text]
    reader: Callable[[BinaryIO], Any]


def _unchanged(value: Any) -> Any:
    return value


def _gzip(text: Text) -> bytes:
    return isal_zlib.compress(text, _GZIP_LEVEL, _GZIP_WRAPPER)


def _zstd(text: Text) -> bytes:
    return zstandard.ZstdCompressor(_ZSTD_LEVEL, write_checksum=True).compress(text)


def _zstd_reader(file: BinaryIO) -> Any:
    return zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True)


GZIP = Compression(".gz", b"\x1f\x8b", _gzip, igzip.open)
ZSTD = Compression(".zst", b"\x28\xb5\x2f\xfd", _zstd, _zstd_reader)
PLAIN = Compression("", b"", _unchanged, _unchanged)

_IN_ORDER_OF_TRIAL = (GZIP, ZSTD, PLAIN)


def compression_for(path: str | Path) -> Compression:
    """The compression that a file's name asks for."""
    return next(kind for kind in _IN_ORDER_OF_TRIAL if str(path).lower().endswith(kind.suffix))


def read_blocks(path: Path) -> Iterator[bytes]:
    """The text of a file in blocks, decompressed if its first bytes call for that."""
    try:
        with path.open("rb") as file:
            kind = next(kind for kind in _IN_ORDER_OF_TRIAL if file.peek().startswith(kind.magic))
            with kind.reader(file) as reader:
                while block := reader.read(_BLOCK_BYTES):
                    yield block
    except _DAMAGE as error:
        raise InputError(f"{path}: damaged or cut short ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
