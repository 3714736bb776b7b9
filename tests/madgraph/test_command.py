"""`bsmgen import`, and a run of what it writes."""

import math

import pytest
from click.testing import CliRunner

import bsmgen
from bsmgen.cli.main import main

SCRIPT = """
    generate e+ e- > mu+ mu- / z
    output
    launch
    set ebeam 5
    set aEWM1 137
    set no_such_parameter 1
    set ptl 3
    set etal -1
"""


def invoke(*arguments):
    return CliRunner().invoke(main, ["import", *map(str, arguments)])


def test_an_imported_card_gives_the_closed_form(write, tmp_path, caplog):
    card = tmp_path / "card.yaml"
    assert invoke(*write(SCRIPT), "-o", card).exit_code == 0
    cosine = math.sqrt(1 - (3 / 5) ** 2)
    expected = math.pi / 137**2 / 10**2 * (cosine + cosine**3 / 3) * 3.893793721e8
    result = bsmgen.cross_sections(card, precision=1e-3)
    assert result.cross_section_pb == pytest.approx(expected, rel=5e-3)
    assert "no_such_parameter" in caplog.text


def test_no_file_is_overwritten_unasked_and_an_input_never(write, tmp_path):
    (script,), card = write(SCRIPT), tmp_path / "card.yaml"
    card.write_text("mine")
    assert invoke(script, "-o", card).exit_code == 2 and card.read_text() == "mine"
    assert invoke(script, "-o", card, "--force").exit_code == 0 and "processes:" in card.read_text()
    assert invoke(script, "-o", script, "--force").exit_code == 2 and "generate" in script.read_text()
