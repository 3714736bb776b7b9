"""The amplitude engine against closed forms, crossing and the order of the legs."""

from itertools import permutations
from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.events import Events, agrees, card
from support.model_probes import pair, squared, squared_amplitude
from support.points import load, mssm_blocks, write_slha

G4 = (4 * pi * 0.118) ** 2

# Combridge, Kripfganz and Ranft, Phys. Lett. B 70 (1977) 234. The last two are crossings of the one before.
QCD = {
    "g g > g g": lambda s, t, u: 9 / 2 * (3 - t * u / s**2 - s * u / t**2 - s * t / u**2),
    "u ubar > g g": lambda s, t, u: (32 / 27 / (t * u) - 8 / 3 / s**2) * (t * t + u * u),
    "g g > u ubar": lambda s, t, u: (1 / 6 / (t * u) - 3 / 8 / s**2) * (t * t + u * u),
    "u g > u g": lambda s, t, u: (1 / t**2 - 4 / 9 / (s * u)) * (s * s + u * u),
}


@pytest.fixture(scope="module")
def mssm(tmp_path_factory):
    return load("mssm", write_slha(tmp_path_factory.mktemp("engine") / "a.slha", mssm_blocks()))


@pytest.mark.parametrize("process", QCD)
@settings(max_examples=15, deadline=None, derandomize=True)
@given(energy=st.floats(1, 1e5), cos=st.floats(-0.9999, 0.9999), rapidity=st.floats(-3, 3))
def test_qcd_in_any_frame(mssm, process, energy, cos, rapidity):
    expected = G4 * QCD[process](1, -(1 - cos) / 2, -(1 + cos) / 2)
    assert squared(mssm, process, energy, cos, rapidity) == pytest.approx(expected, rel=1e-7)


def test_gluino_pairs_from_gluons(mssm):
    """Dawson, Eichten and Quigg, Phys. Rev. D 31 (1985) 1581, as Beenakker et al. write it."""
    s, m2 = 2000.0**2, mssm["~g"].mass ** 2
    t, u = (-s / 2 * (1 - sign * 0.3 * np.sqrt(1 - 4 * m2 / s)) for sign in (1, -1))
    ratio = s * m2 / (t * u)
    expected = 9 / 4 * G4 * (1 - t * u / s**2) * (s * s / (t * u) - 2 + 4 * ratio * (1 - ratio))
    assert squared(mssm, "g g > ~g ~g", 2000) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "process",
    [
        "u u > ~u_L ~u_R",
        "e- e- > ~e_L- ~e_L-",
        "u dbar > ~chi_1+ ~chi_30",
        "e- e+ > ~chi_20 ~chi_30",
        "~chi_10 ~chi_30 > ~chi_20 ~chi_30",
        "~chi_1+ ~chi_1+ > W+ W+",
        "u g > ~u_L ~g",
    ],
)
def test_the_order_of_the_legs_and_charge_conjugation_change_nothing(mssm, process):
    incoming, outgoing = ([mssm[name] for name in side.split()] for side in process.split(" > "))
    momenta = np.array([*pair(3000, *incoming, 1), *pair(3000, *outgoing, 0.3)])
    legs, values = incoming + outgoing, []
    for order in [(*a, *b) for a in permutations((0, 1)) for b in permutations((2, 3))] + [(2, 3, 0, 1)]:
        for particles in ([legs[n] for n in order], [legs[n].anti for n in order]):
            states = np.prod([p.states * abs(p.colour) for p in particles[:2]])
            values.append(states * squared_amplitude(mssm, particles[:2], particles[2:], momenta[None, list(order)])[0])
    assert values == pytest.approx([values[0]] * len(values), rel=1e-9)
    assert values[0] > 0


def test_a_colour_flow_is_drawn_by_its_own_square():
    """The top takes the colour of the first gluon with the share u^2 / (t^2 + u^2). False alarms: 7e-6."""
    run = card({"name": "sm", "couplings": "tree"}, "g g", 1000, "g g > t tbar", decays={"particles": "none"})
    events = Events(run, 20_000).check()
    top = events.of(6)
    forward = top[:, 3] > 0
    t, u = top[:, 0] - top[:, 3], top[:, 0] + top[:, 3]
    from_first = events.particles["colour"][events.rows(6)] == events.particles["colour"][events.start + 2]
    assert agrees((from_first - u**2 / (t**2 + u**2))[forward], 0)
    assert not agrees(from_first[forward], 0.5)
