"""The built-in models have every vertex that amplitudes with three or four outgoing particles need."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from support.lines import momenta_for
from support.model_probes import squared_amplitude
from support.points import as_slha2, load, mssm_blocks, write_slha


def squared(model, process, rapidity=0.0):
    incoming, outgoing = ([model[name] for name in side.split()] for side in process.split(" > "))
    momenta = momenta_for(*([particle.mass for particle in side] for side in (incoming, outgoing)), energy=4000.0)
    cosh, sinh = np.cosh(rapidity), np.sinh(rapidity)
    momenta[:, ::2] = momenta[:, ::2] @ [[cosh, sinh], [sinh, cosh]]
    return squared_amplitude(model, incoming, outgoing, momenta[None])[0]


@pytest.fixture(scope="module")
def both_mssms(tmp_path_factory):
    blocks = as_slha2(mssm_blocks())
    # The UFO model reads these two from entries of its own.
    blocks["FRALPHA"], blocks["MASS"][6] = {1: blocks.pop("ALPHA")[()]}, blocks["SMINPUTS"][6]
    slha = write_slha(tmp_path_factory.mktemp("mssm") / "point.slha", blocks)
    return load("mssm", slha), load(Path(find_spec("ufo_mssm").origin).parent, slha)


@pytest.mark.parametrize(
    "process",
    ["g g > go go u u~", "u d > u d x1+ x1-", "e- e+ > n1 n2 w+ w-", "g u > d t1 b1~", "g g > t1 t1~ z"],
)
def test_the_mssm_agrees_with_the_ufo_model(both_mssms, process):
    ours, theirs = (squared(model, process) for model in both_mssms)
    assert ours == pytest.approx(theirs, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("name", "process"),
    [
        ("rs", "g g > g g G"),
        ("rs", "u u~ > g g G"),
        ("rs", "gamma Z0 > W+ W- G"),
        ("rs", "gamma W+ > W+ h0 G"),
        ("sm", "g g > g g h0"),
    ],
)
def test_five_point_vertices_keep_the_ward_identities(name, process):
    """The polarisations of massless particles change by a gauge term under a boost."""
    model = load(name, couplings="running")
    assert squared(model, process, rapidity=0.7) == pytest.approx(squared(model, process), rel=1e-9, abs=0)
