import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bsmgen import resources
from bsmgen.errors import InputError
from bsmgen.inputs.slha import Slha, parse_slha, read_slha

CLEAN = """\
BLOCK MASS # masses
  1000021  6.07713704E+02 # gluino
  1000025 -3.63756027E+02
BLOCK GAUGE Q= 2.0E+16
  3  7.0E-01
BLOCK GAUGE Q= 4.67E+02
  3  1.1E+00
BLOCK HMIX Q= 4.67E+02
  1  3.5E+02
BLOCK ALPHA
  -1.1E-01
BLOCK UMIX
  1 1  6.0E-01
  1 2  8.0E-01
  2 1 -8.0E-01
  2 2  6.0E-01
DECAY 25 1.986E-03
  7.5E-01 2 5 -5
  2.5E-01 2 15 -15
DECAY -37 5.0E-01
  6.0E-01 2 -6 5
  4.0E-01 2 15 -16
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "f.slha").write_bytes(text.encode())
        return read_slha(tmp_path / "f.slha")

    return read


def contents(slha):
    blocks = {(block.name, block.scale): block.entries for copies in slha.blocks.values() for block in copies}
    return blocks, {pid: (t.width, [(row.br, row.products) for row in t.rows]) for pid, t in slha.decays.items()}


def test_clean_file(read):
    slha = read(CLEAN)
    assert slha.get("mass", 1000025) == -363.756027
    assert slha.require("ALPHA") == -0.11
    assert slha.get("UMIX", 2, 1) == -0.8
    assert slha.get("MASS", 6) is None
    assert slha.get("NMIX", 1, 1, default=0) == 0
    assert slha.block("MASS").lines[(1000025,)] == 3
    assert contents(slha)[1][-37] == (0.5, [(0.6, (-6, 5)), (0.4, (15, -16))])
    assert (slha.decays[25].line, slha.decays[25].rows[1].line) == (17, 19)
    assert pickle.loads(pickle.dumps(slha)) == slha


SAME = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "lower case": str.lower,
    "Q=467": lambda text: text.replace("Q= ", "Q="),
    "Q = 467": lambda text: text.replace("Q= ", "Q = "),
    "HMIXQ=": lambda text: text.replace(" Q=", "Q="),
    "AT Q=": lambda text: text.replace(" Q=", " AT Q="),
    "bom": lambda text: "\ufeff" + text,
    "indented": lambda text: re.sub("(?m)^(?=[BD])", "  ", text),
    "not indented": lambda text: re.sub("(?m)^ +", "", text),
    "fortran": lambda text: re.sub("E(?=[-+])", "D", text),
    "typographic minus": lambda text: text.replace("-", "\u2212"),
    "twice": lambda text: text + text,
    "indexed alpha": lambda text: text.replace("  -1.1E-01", "1 -1.1E-01"),
    "antiparticle mass": lambda text: text.replace("1000021", "-1000021"),
    "geant4": lambda text: text.replace("DECAY", "Block\nDECAY") + "EOF",
    "xsection": lambda text: text + "XSECTION 1.3E+04 2212 2212 2 6 -6\n 0 2 0 0 0 0 8.8E-02 v1.1",
    "comment and no line break": lambda text: text[:-1] + " # tau",
    "lhe": lambda text: f"<LesHouchesEvents>\n <header>\n  <slha>\n{text}  </slha>\n </header>\n<init>\n 1 2",
    "cdata": lambda text: f"<slha><![CDATA[\n{text}]]></slha>",
    "large lhe": lambda text: f"<slha>\n{text}</slha>\n" + "<event>\n" * 1_000_000,
    "tag in a comment": lambda text: "# from the <slha> header\n" + text,
}


@pytest.mark.parametrize("edit", SAME)
def test_reads_as_the_clean_file(read, edit):
    slha = read(SAME[edit](CLEAN))
    assert contents(slha) == contents(parse_slha(CLEAN))
    assert parse_slha(slha.text, slha.source) == slha


@pytest.mark.parametrize("encoding", ["utf-16", "latin-1"])
def test_other_encodings_read_as_the_clean_file(tmp_path, encoding):
    (tmp_path / "f.slha").write_bytes(CLEAN.replace("gluino", "gluino, by Mühlleitner").encode(encoding))
    assert contents(read_slha(tmp_path / "f.slha")) == contents(parse_slha(CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6.07713704E+02", "{{MGO}}", r":2: .*unfilled template.*\{\{MGO\}\}"),
        ("6.07713704E+02", "NaN", ":2: block MASS: 'NaN' is not a finite number"),
        ("6.07713704E+02", "1e308", ":2: block MASS: .* is beyond the limit"),
        ("6.07713704E+02", "607,7", ":2: .*decimal point"),
        ("6.07713704E+02", "6.07 E+02", ":2: block MASS: expected an index and a number"),
        ("6.07713704E+02", "", ":2: block MASS: expected"),
        ("1000025", "1000021", ":3: .*on line 2"),
        ("1000025", "-1000021", ":3: .*on line 2"),
        ("BLOCK ALPHA", "BLOCK HMIX\n 1 500\nBLOCK ALPHA", ":11: .*on line 9"),
        ("BLOCK HMIX Q= 4.67E+02", "BLOCK HMIX Q=", ":8: expected 'BLOCK name'"),
        ("BLOCK MASS", "BLOCK MASS 25", ":1: expected 'BLOCK name'"),
        ("BLOCK MASS", "BLOK MASS", ":1: expected 'BLOCK name'"),
        ("  2 2 ", "  2 3 ", ":16: .*outside this matrix"),
        ("DECAY 25", "DECAY25", ":17: expected"),
        ("DECAY 25 1.986E-03", "DECAY 25", ":17: expected 'DECAY code width'"),
        ("2 5 -5", "3 5 -5", ":18: .*announces 3 products but lists 2"),
        ("2 5 -5", "2 b bbar", ":18: DECAY 25: expected"),
        ("2 5 -5", "1 5", ":18: .*at least two"),
        ("BLOCK MASS", "<slha>\nBLOCK MASS", ":1: <slha> is never closed"),
        ("BLOCK MASS", "<LesHouchesEvents>\nBLOCK MASS", "no <slha> element"),
        (CLEAN, "# nothing\n", "not an SLHA file"),
    ],
)
def test_refusals_name_the_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new))


def test_a_cut_file_is_refused_or_has_no_wrong_number(read):
    whole_blocks, whole_tables = contents(parse_slha(CLEAN))
    accepted = 0
    for length in range(len(CLEAN)):
        try:
            blocks, tables = contents(read(CLEAN[:length]))
        except InputError:
            continue
        accepted += 1
        assert all(entries.items() <= whole_blocks[key].items() for key, entries in blocks.items()), length
        assert all(width == whole_tables[pid][0] for pid, (width, _) in tables.items()), length
        assert all(rows == whole_tables[pid][1][: len(rows)] for pid, (_, rows) in tables.items()), length
    assert accepted > 10


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("15 -1", ":19: the file ends in '-1'"),
        ("2 -6 5\n", ":21: the file ends inside DECAY -37"),
        ("2 5 -5\n ", ":18: the file ends inside DECAY 25"),
        ("1 2  8.0E-01\n", ":14: the file ends before row 2 of UMIX"),
    ],
)
def test_cut_files(read, last, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN[: CLEAN.index(last) + len(last)])


def test_a_short_table_is_taken_when_the_file_is_whole(read):
    assert len(read(CLEAN.replace("  4.0E-01 2 15 -16", "# end")).decays[-37].rows) == 1
    assert len(read("DECAY 6 1.5\n 0.5 2 5 24\n").decays[6].rows) == 1


def test_the_later_of_two_tables_counts(caplog, tmp_path):
    (tmp_path / "f.slha").write_text("DECAY 6 0\nDECAY 25 -2\nDECAY 6 1.5\n 1.0 2 5 24\n# end\n")
    slha = read_slha(tmp_path / "f.slha")
    assert (slha.decays[6].width, slha.decays[6].rows[0].products) == (1.5, (5, 24))
    assert "f.slha:3: DECAY 6: this table takes the place of the different one on line 1" in caplog.text
    assert "f.slha:2: DECAY 25: the width -2 is negative" in caplog.text


def test_auto_keeps_its_rows_and_negative_ratios_their_sign(read):
    decays = read(CLEAN.replace("5.0E-01", "Auto").replace("6.0E-01 2", "-6.0E-01 2")).decays
    assert decays[-37].width is None
    assert [row.br for row in decays[-37].rows] == [-0.6, 0.4]
    assert len(decays[25].rows) == 2


def test_choice_of_scale():
    slha = parse_slha(CLEAN + "BLOCK GAUGE Q= 91\n 3 1.2\n")
    assert slha.get("GAUGE", 3) == 1.1
    assert slha.block("GAUGE", 1e12).entries[(3,)] == 0.7
    assert parse_slha(slha.text.replace("HMIX", "OTHER")).get("GAUGE", 3) == 1.2


def test_a_private_block_is_refused_only_when_it_is_needed():
    slha = parse_slha("BLOCK OWN\nXS 11 -11 500.0\nBLOCK NP\n 1\nBLOCK NP\n 2 0.5\nBLOCK MODSEL\n 1 1 sugra\n", "f")
    assert slha.get("MODSEL", 1) == 1
    with pytest.raises(InputError, match="f:2: block OWN"):
        slha.get("OWN", 1)
    with pytest.raises(InputError, match="f:4: block NP"):
        slha.get("NP", 1, default=0)


def test_qnumbers_blocks_stay_apart():
    blocks = parse_slha("BLOCK QNUMBERS 32\n 1 0\nBLOCK QNUMBERS 34\n 1 3\n").blocks["QNUMBERS"]
    assert [(block.pid, block.entries) for block in blocks] == [(32, {(1,): 0}), (34, {(1,): 3})]


def test_require_names_what_is_missing():
    slha = parse_slha(CLEAN, "f")
    with pytest.raises(InputError, match="f: block NMIX is missing; its entry 1 2"):
        slha.require("nmix", 1, 2)
    with pytest.raises(InputError, match="f:8: block HMIX has no entry 2"):
        slha.require("HMIX", 2)


def test_warnings(read, caplog):
    read("BLOCK SPINFO\n 1 program\n 4 tachyonic stau\n" + CLEAN.replace("15 -15", "-5 5"))
    assert "tachyonic stau" in caplog.text
    assert ":22: DECAY 25: this mode is also listed on line 21" in caplog.text


def test_with_entry():
    original = parse_slha(CLEAN + CLEAN)
    slha = original.with_entry("gauge", (3,), 1 / 3).with_entry("MASS", 1000021, 900).with_entry("NEW", (1, 2), 5)
    assert (slha.get("GAUGE", 3), slha.get("MASS", 1000021), slha.get("NEW", 1, 2)) == (1 / 3, 900, 5)
    assert slha.block("GAUGE", 2e16).entries == {(3,): 0.7}
    assert slha.decays == original.decays
    assert parse_slha(slha.text, slha.source) == slha
    assert original.get("GAUGE", 3) == 1.1
    assert Slha.empty().with_entry("ALPHA", (), 0.1).require("ALPHA") == 0.1


@pytest.mark.parametrize(("name", "m12"), [("sps1a.slha", 250), ("sps1b.slha", 400), ("sps5.slha", 300)])
def test_bundled_spectra(name, m12):
    slha = read_slha(resources.bundled_spectra()[name])
    assert slha.require("MINPAR", 2) == m12
    assert not slha.decays
    assert sum(pid > 1000000 for (pid,) in slha.block("MASS").entries) == 28
    for block, size in {"NMIX": 4, "UMIX": 2, "VMIX": 2, "STOPMIX": 2, "SBOTMIX": 2, "STAUMIX": 2}.items():
        matrix = np.array([[slha.require(block, i + 1, j + 1) for j in range(size)] for i in range(size)])
        assert matrix @ matrix.T == pytest.approx(np.eye(size), abs=1e-6)


PIECES = ["\n", " ", "BLOCK ", "DECAY ", "MASS", "Q=", "#", "0", "1", "-", ".", "E", "Auto", "<slha>", "</slha>", "="]
EDITS = st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 12), st.sampled_from(PIECES) | st.text(max_size=3))


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.lists(EDITS, min_size=1, max_size=3))
def test_damaged_text_is_refused_or_reads_back(edits):
    text = CLEAN
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        slha = parse_slha(text, "f")
    except InputError as error:
        assert re.match(r"f:\d+: ", str(error))
    else:
        assert parse_slha(slha.text, "f") == slha
