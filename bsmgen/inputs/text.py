"""Users' files as text, and numbers as people and Fortran write them. Every reader of a text file starts here."""

import codecs
import json
import math
import re
from pathlib import Path

from bsmgen.errors import InputError

DEFAULT_SIZE_LIMIT = 10_000_000
MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"))

# The little-endian mark of UTF-32 starts with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\xfd7zXZ": "xz", b"PK\x03\x04": "zip"}
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\xad]")
_SPACES = re.compile("[\f\v\x80-\xa0\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f]")
# Fortran leaves out the letter before an exponent of three digits: 1.0-100.
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdD]([-+]?\d+))?|([-+]?\d*\.\d+)([-+]\d{3})", re.ASCII)


def read_text(path: str | Path, limit: int = DEFAULT_SIZE_LIMIT, enough: bytes | None = None) -> str:
    """The file's text, cleaned by `normalise`.

    A file of more than `limit` bytes is refused, unless `enough` occurs within the limit: then the text ends with it.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder, not a file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    for magic, kind in _ARCHIVES.items():
        if data.startswith(magic):
            raise InputError(f"{path}: is compressed ({kind}); unpack it first")
    if len(data) > limit:
        if not enough or enough not in data:
            raise InputError(f"{path}: is larger than the limit of {limit:,} bytes for this kind of file")
        data = data[: data.index(enough) + len(enough)]
    return text_of(data, str(path))


def text_of(data: bytes, source: str) -> str:
    """The text that these bytes of a file hold, cleaned by `normalise`."""
    return normalise(_decode(data, source), source)


def normalise(text: str, source: str) -> str:
    """The text with plain line ends and spaces, and without the invisible marks that editors and web pages add."""
    text = re.sub(r"\r{0,2}\n|\r", "\n", text.rstrip("\x1a"))
    text = _SPACES.sub(" ", _INVISIBLE.sub("", text))
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{source}:{line}: holds the control character {control[0]!r}; this is not a text file")
    return text


def parse_number(word: str) -> float | None:
    """The value of 12, 1e5 or 1.0D+02; None for anything that is not a finite number."""
    match = _NUMBER.fullmatch(word if word.isascii() else word.translate(MINUS_SIGNS))
    if match is None:
        return None
    value = float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    return value if math.isfinite(value) else None


def excerpt(text: str, length: int = 60) -> str:
    """A user's text, quoted and short enough for a message."""
    return repr(text if len(text) <= length else text[:length] + "...")


def _decode(data: bytes, source: str) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeError:
            raise InputError(f"{source}: starts as {encoding.upper()} but is damaged or cut short") from None
    try:
        return data.decode("utf-8")
    except UnicodeError:
        # Keywords and numbers are ASCII in every 8-bit code page, so a wrong guess cannot change a value.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 by the byte-order mark; UTF-16 without one shows by a zero in every other byte."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return None


def quoted(value: str | Path) -> str:
    """A file's name, or any other text, as a value from which YAML reads nothing else."""
    return json.dumps(str(value), ensure_ascii=False)
