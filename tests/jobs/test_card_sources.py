"""The forms in which the API takes a card and a spectrum."""

from pathlib import Path

import pyslha
import pytest
import yaml

import bsmgen
from bsmgen.resources import bundled_spectra
from support.runs import TOP

SPS1A = bundled_spectra()["sps1a.slha"]


def test_a_card_is_a_name_a_path_a_dictionary_or_a_card(tmp_path):
    path = tmp_path / "top.yaml"
    path.write_text(yaml.safe_dump(TOP))
    sources = (TOP, path, str(path), bsmgen.load_card(TOP))
    assert len({bsmgen.cross_sections(source).cross_section_pb for source in sources}) == 1
    assert bsmgen.load_card(sources[-1], "events=7").events == 7
    assert bsmgen.decay_tables("zprime", "Zp")[0].particle.mass == 3000
    with pytest.raises(bsmgen.InputError, match="a card is a name, a path or a dictionary"):
        bsmgen.cross_sections(None)


def test_the_paths_of_a_shipped_card_start_from_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert bsmgen.load_card("sps1a").model.slha == SPS1A
    for name in ("sps1a.slha", "mine.slha"):
        Path(name).write_text(SPS1A.read_text())
        assert bsmgen.load_card("sps1a", [f"model.slha=./{name}"]).model.slha.samefile(name)


def test_a_document_of_pyslha_is_a_spectrum():
    """pyslha gives a table of no width to each particle that has none in the file, which must not make it stable."""
    document = pyslha.read(str(SPS1A))
    document.blocks["MASS"][2000011] = 150.123456789012
    card = bsmgen.load_card({"model": {"name": "mssm", "slha": document}}, need_run=False)
    for source in (card, bsmgen.load_card(card, ["seed=2"], need_run=False)):
        (table,) = bsmgen.decay_tables(source, "~e_R-")
        assert table.particle.mass == 150.123456789012
        assert table.width > 0.1


def test_tables_come_back_as_a_document_that_can_be_edited_and_run():
    document = bsmgen.spectrum("stop-pairs", ["~t_1", "~chi_10"])
    stop = document.decays[1000006]
    assert [(decay.br, sorted(decay.ids)) for decay in stop.decays] == [(1, [6, 1000022])]
    assert (stop.mass, document.blocks["STOPMIX"][1, 2]) == (1000, 1)
    stop.totalwidth = 2.5
    (table,) = bsmgen.decay_tables({"model": {"name": "mssm", "slha": document}}, 1000006)
    assert (table.width, table.origin) == (2.5, "file")
