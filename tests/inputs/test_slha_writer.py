import xml.etree.ElementTree as ElementTree

import pyslha
import pytest

from bsmgen import resources
from bsmgen.inputs.slha import DecayEntry, DecayRow, parse_slha
from bsmgen.inputs.slha_writer import QuantumNumbers, format_slha

EXTRAS = """\
BLOCK GAUGE Q= 2e16
 3 0.7
BLOCK DCINFO
 1 </slha> & M\xf6ller
BLOCK FWCOEF
 0305 4422 00 0 -0.18
BLOCK QNUMBERS 77
 1 0
DECAY 25 1.0
XSECTION 13000 2212 2212 2 6 -6
 0 2 0 0 0 0 1.0
"""
SOURCE = parse_slha(resources.bundled_spectra()["sps1a.slha"].read_text() + EXTRAS)
MASSES = {9000005: 1500.000000001, 1000021: 900.0, 1000025: 363.756027}
TABLES = [
    DecayEntry(9000005, 2.5, (DecayRow(0.75, (2, 11)), DecayRow(0.25, (1, 12)))),
    DecayEntry(1000022, 0.0),
]
TEXT = format_slha(SOURCE, MASSES, TABLES, [QuantumNumbers(9000005, "LQ", "LQbar", -1, 1, 3)])


def test_we_read_it_back():
    slha = parse_slha(TEXT)
    for name in SOURCE.blocks.keys() - {"MASS", "QNUMBERS", "FWCOEF"}:
        assert {b.scale: b.entries for b in slha.blocks[name]} == {b.scale: b.entries for b in SOURCE.blocks[name]}
    assert slha.block("MASS").entries == SOURCE.block("MASS").entries | {(9000005,): 1500.000000001, (1000021,): 900}
    assert [(b.pid, list(b.entries.values())) for b in slha.blocks["QNUMBERS"]] == [(9000005, [-1, 1, 3, 1])]
    assert {pid: table.width for pid, table in slha.decays.items()} == {9000005: 2.5, 1000022: 0}
    assert "XSECTION" not in TEXT
    assert "FWCOEF has a private layout" in TEXT


def test_auto_and_modes_switched_off_need_no_input_file():
    table = parse_slha(format_slha(None, {6: 173}, [DecayEntry(6, None, (DecayRow(-1, (5, 24)),))], [])).decays[6]
    assert (table.width, table.rows[0].br) == (None, -1)


def test_it_is_plain_text_inside_xml():
    assert ElementTree.fromstring(f"<slha>{TEXT}</slha>").text == TEXT
    assert TEXT.isascii()


def test_pyslha_reads_it_back():
    document = pyslha.readSLHA(TEXT)
    assert document.blocks["MASS"][1000025] == -363.756027
    assert document.blocks["GAUGE"][3] == SOURCE.get("GAUGE", 3)
    assert document.blocks["ALPHA"].value() == SOURCE.get("ALPHA")
    assert document.blocks["NMIX"][1, 2] == SOURCE.get("NMIX", 1, 2)
    assert [(mode.br, mode.ids) for mode in document.decays[9000005].decays] == [(0.75, [2, 11]), (0.25, [1, 12])]


def test_pythia_reads_it_back(tmp_path):
    pythia = pytest.importorskip("pythia8mc").Pythia("", False)
    (tmp_path / "f.slha").write_text(TEXT)
    for line in (f"SLHA:file = {tmp_path}/f.slha", "SUSY:gg2gluinogluino = on", "PartonLevel:all = off"):
        assert pythia.readString(line)
    assert pythia.init()
    data = pythia.particleData
    assert (data.m0(1000021), data.mWidth(9000005)) == (900, 2.5)
    assert (data.name(-9000005), data.chargeType(9000005), data.colType(9000005)) == ("lqbar", -1, 1)
