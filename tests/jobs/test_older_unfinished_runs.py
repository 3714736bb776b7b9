"""Runs that were begun with a note of layout 1, by a release whose tables and integrals were made in another way."""

import json
import re
from dataclasses import replace

import pytest

import bsmgen
from support.runs import TOP

SETTINGS = "events=2500", "variations.scale=true", "beams={particles: [p, p], energy: 13000}", "processes=g g > t tbar"


def begun_earlier(path, cross_section_factor=1.0):
    """The card of a run, of which that release has written 1000 events, with the weights' names as their ids."""
    card = bsmgen.load_card(TOP, [*SETTINGS, f"output={path}"])

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bsmgen.run(replace(card, variations=replace(card.variations, lhe_ids="names")), progress=interrupt)
    note = path.with_name(f"{path.name}.part.json")
    state = json.loads(note.read_text()) | {"state_version": 1}
    del state["position"]["excess"]
    state["plan"] |= {"run_id": "0", "cross_section_pb": state["plan"]["cross_section_pb"] * cross_section_factor}
    note.write_text(json.dumps(state))
    return card


def test_its_events_are_kept_and_the_new_ones_fit_its_header(tmp_path):
    card = begun_earlier(tmp_path / "a.lhe")
    kept = (tmp_path / "a.lhe.part").read_text()
    bsmgen.run(card, resume=True)
    text = (tmp_path / "a.lhe").read_text()
    assert text.startswith(kept)
    assert text.count("<event>") == 2500
    assert set(re.findall('<wgt id="(.*?)"', text)) == set(re.findall('<weight id="(MUR.*?)"', text))


def test_it_starts_again_if_its_cross_section_has_been_corrected(tmp_path, caplog):
    reports = []
    bsmgen.run(begun_earlier(tmp_path / "a.lhe", 1.3), resume=True, progress=lambda done, total: reports.append(done))
    assert reports[0] == 0
    assert "cannot be mixed" in caplog.text
