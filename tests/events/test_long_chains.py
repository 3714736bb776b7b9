"""Long decay chains."""

import pytest

import support.ladder
from bsmgen import InputError
from support.events import Events, agrees, card, cosine, seen_from

PROCESS = ("e- e+", 500, "e- e+ > F0 F0bar")


def ladder(rungs):
    return {"name": support.ladder.__file__, "parameters": {"rungs": rungs}}


def test_the_work_grows_linearly_and_the_last_decay_is_still_correlated():
    """Each decay has amplitudes of the same size, and analyses and polarises with the power (1 - r) / (1 + r)."""
    short, long = (Events(card(ladder(n), *PROCESS, decays={"off_shell": False}), 20_000).check() for n in (4, 12))
    first, second = (events.prepared.tables.cascade for events in (short, long))
    assert (first.extent["depth"], second.extent["depth"]) == (3, 11)
    assert second.amplitudes.programs["helicities"].max() <= 2**4
    rung = long.of(9000011)
    made, emitted = (seen_from(rung, long.of(9000000, parent)) for parent in (9000010, 9000011))
    power = (1 - 1.5**-2) / (1 + 1.5**-2)
    assert agrees(cosine(made, emitted), power**2 / 3)
    assert not agrees(cosine(made, emitted), 0)


@pytest.mark.slow
def test_a_chain_beyond_the_limit_is_refused():
    with pytest.raises(InputError, match="more than 100 decays deep"):
        Events(card(ladder(105), *PROCESS), 1)
