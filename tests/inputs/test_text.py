import gzip

import pytest

from bsmgen.errors import InputError
from bsmgen.inputs.text import parse_number, read_text

TEXT = "mass: 125  # Möller\nseed: 1\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"])
def test_every_encoding_gives_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


def test_marks_from_web_pages_and_dos_go(tmp_path):
    (tmp_path / "f").write_bytes("a\xa0b\u200b\n\ufeffc\n\x1a".encode())
    assert read_text(tmp_path / "f") == "a b\nc\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a\nb\nmore text \x00 here", "f:3: .*not a text file"),
        (gzip.compress(b"a"), "compressed"),
        (TEXT.encode("utf-16")[:-1], "UTF-16 but is damaged"),
        (b"a" * 101, "limit of 100 bytes"),
    ],
    ids=["binary", "gzip", "cut", "large"],
)
def test_refusals(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "f", limit=100)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize(
    ("word", "value"),
    [("1e5", 1e5), ("1.986D-03", 1.986e-3), ("+.5", 0.5), ("5.", 5), ("\u22122", -2), ("1.5-100", 1.5e-100)],
)
def test_numbers(word, value):
    assert parse_number(word) == value


@pytest.mark.parametrize("word", ["", ".", "nan", "inf", "1e999", "1,5", "1e", "1_0", "0x10", "1-100", "\u0661", "***"])
def test_not_numbers(word):
    assert parse_number(word) is None
