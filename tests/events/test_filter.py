"""The card's `filter`. Each mean has a false-alarm rate of 7e-6."""

import numpy as np
import pytest

import bsmgen
from support.events import SIGMAS, Events, agrees, card

SM = {"name": "sm", "couplings": "tree"}
MUONS = (SM, "e- e+", 50, "e- e+ > gamma > mu- mu+")
TOPS = (SM, "e- e+", 500, "e- e+ > t tbar")
ONE_LEPTON = {"filter": {"light": {"pt_min": 20, "at_least": 1}}, "groups": {"light": ["e-", "e+", "mu-", "mu+"]}}


def test_without_decays_the_filter_is_part_of_the_integration():
    """Within |cos(theta)| < c lies the share (3 c + c^3) / 4 of 1 + cos(theta)^2."""
    whole = bsmgen.cross_sections(card(*MUONS))
    part = bsmgen.cross_sections(card(*MUONS, filter={"mu-": {"eta_max": 0.5}}))
    share = (3 * np.tanh(0.5) + np.tanh(0.5) ** 3) / 4
    assert 0 < part.error_pb / part.cross_section_pb < 0.0031
    assert abs(part.cross_section_pb - share * whole.cross_section_pb) < SIGMAS * part.error_pb
    assert part.processes[0].cross_section_pb == part.cross_section_pb


def test_filtered_events_are_those_of_the_whole_sample_that_pass():
    def leptons(events):
        is_hard = (
            np.isin(abs(events.pid), (11, 13)) & (events.position > 3) & (np.hypot(*events.momenta[:, 1:3].T) > 20)
        )
        return np.bincount(events.event, is_hard)

    def top_energy(events):
        return events.of(24, parent=6)[:, 0]

    whole, filtered = Events(card(*TOPS), 10_000), Events(card(*TOPS, **ONE_LEPTON), 2000).check()
    passes, info = leptons(whole) >= 1, filtered.prepared.info
    assert (leptons(filtered) >= 1).all()
    assert filtered.batch.events["number"].tolist() == list(range(1, 2001))
    assert 0.005 < info.error_pb / info.cross_section_pb < 0.01  # the efficiency's, since the integral is exact
    total = whole.prepared.info.cross_section_pb
    assert agrees(passes, info.cross_section_pb / total, info.error_pb / total)
    expected = top_energy(whole)[passes]
    assert agrees(top_energy(filtered), expected.mean(), expected.std() / len(expected) ** 0.5)

    pieces = [filtered.prepared.generator().generate(first, count) for first, count in ((1, 3), (4, 1997))]
    assert np.array_equal(np.concatenate([piece.particles for piece in pieces]), filtered.particles)


@pytest.mark.parametrize(
    ("process", "message"),
    [(MUONS, "the cross section is zero.* the filter"), (TOPS, r"filter: none of \d+ events passes")],
)
def test_a_filter_that_passes_nothing_is_refused(process, message):
    with pytest.raises(bsmgen.InputError, match=message):
        bsmgen.cross_sections(card(*process, filter={"mu-": {"pt_min": 300, "at_least": 1}}))
