"""Particles that an SLHA file adds with QNUMBERS."""

import logging

import pytest

from bsmgen.errors import InputError
from support.events import Events, card, setup_of

STEALTH = """\
BLOCK QNUMBERS 3000001 # singlino
 1 0
 2 2
 3 1
 4 0
BLOCK QNUMBERS 3000002 # a scalar diquark
 1 -1
 2 1
 3 3
BLOCK MASS
 1000021 600
 3000001 200
 3000002 150
DECAY 1000021 1
 1 2 3000001 21
DECAY 3000001 0.1
 0.5 2 3000002 -1
 0.5 2 -3000002 1
DECAY 3000002 0.1
 1 2 1 12
"""


def model_of(text, name="mssm", **keys):
    return setup_of({"name": name, "slha": text} | keys).model


def test_declared_particles_appear_in_cascades_with_valid_colour(caplog):
    caplog.set_level(logging.INFO)
    events = Events(card({"name": "mssm", "slha": STEALTH}, "g g", 1500, "g g > ~g ~g"), 50).check()
    assert len(events.rows(3000001)) == len(events.rows(3000002)) + len(events.rows(-3000002)) == 100
    assert "QNUMBERS adds singlino (3000001), X3000002 (3000002)" in caplog.text


def test_any_model_takes_them_and_the_card_sets_their_masses():
    model = model_of(STEALTH.replace(" 3000001 200\n", ""), "sm", masses={"singlino": 90})
    assert (model["singlino"].mass, model["singlino"].is_self_conjugate) == (90, True)
    assert (model["X3000002bar"].colour, model["X3000002bar"].three_charge) == (-3, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 3 3\n", " 3 4\n", ":6: QNUMBERS 3000002: needs entry 1"),
        (" 3 3\n", " 3 3\n 4 0\n", ":6: QNUMBERS 3000002: entry 4 must be 1"),
        (" 3000001 200\n", "", ":1: QNUMBERS 3000001: the particle has no entry in the block MASS"),
    ],
)
def test_a_faulty_declaration_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        model_of(STEALTH.replace(old, new))


def test_a_code_that_the_model_has_keeps_its_meaning(caplog):
    assert model_of("BLOCK QNUMBERS 25 # s\n 1 3\n 2 1\n 3 1\n", "sm")[25].charge == 0
    assert "QNUMBERS 25: is not used: that code is h0" in caplog.text
