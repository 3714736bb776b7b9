import math

import numpy as np
import pyhepmc
import pytest

import bsmgen
from support.runs import TOP, top_run


def test_every_public_name_is_there():
    assert all(callable(getattr(bsmgen, name)) for name in bsmgen.__all__)
    assert not hasattr(bsmgen, "nothing")


def test_batches_events_and_the_file_hold_the_same(tmp_path):
    source = top_run(tmp_path / "a.hepmc", 1100)
    bsmgen.run(source)
    batches = list(bsmgen.iter_batches(source))
    assert [len(batch) for batch in batches] == [1000, 100]
    with pyhepmc.open(source.output) as file:
        written = [particle.momentum.px for event in file for particle in event.particles]
    assert written == [particle.momentum.px for event in bsmgen.iter_events(source) for particle in event.particles]
    np.testing.assert_allclose(np.concatenate([batch.particles["px"] for batch in batches]), written, rtol=1e-11)


def test_the_cross_section_of_qed():
    card = bsmgen.load_card(
        {
            "model": {"name": "sm", "couplings": "tree"},
            "beams": {"particles": ["e-", "e+"], "energy": 20},
            "processes": ["e- e+ > gamma gamma"],
            "cuts": {"eta_max": 1},
        }
    )
    result = bsmgen.cross_sections(card, precision=1e-4)
    alpha, cosine = bsmgen.jobs.preparation.Setup(card).model.alpha_em, math.tanh(1)
    expected = 2 * math.pi * alpha**2 / 400 * (2 * math.atanh(cosine) - cosine) * 0.3893794e9
    assert result.error_pb < 1e-4 * expected
    assert result.cross_section_pb == pytest.approx(expected, rel=5e-4)
    assert [(part.incoming, part.outgoing) for part in result.processes] == [((11, -11), (22, 22))]


def test_decay_tables_by_name_and_code():
    top, antitop = bsmgen.decay_tables(bsmgen.load_card(TOP), ["t", -6])
    assert (top.particle.pid, antitop.particle.pid, top.width) == (6, -6, antitop.width)
    assert {product.pid for product in antitop.modes[0].products} == {-5, -24}
