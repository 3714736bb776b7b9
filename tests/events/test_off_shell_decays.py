"""Decays through virtual W bosons against their closed-form amplitudes. Each mean has a false-alarm rate of 7e-6."""

import numpy as np
import pytest

from support.events import Events, agrees, card, mass, seen_from
from support.points import M_W, standard_blocks, write_slha

POINTS = 400_000


def dot(a, b):
    return a * b @ [1, -1, -1, -1]


def split(random, parent, first, second):
    """An isotropic decay, and its phase space up to a constant."""
    m = mass(parent)
    length = np.sqrt(np.maximum((m**2 - (first + second) ** 2) * (m**2 - (first - second) ** 2), 0)) / (2 * m)
    axis = random.normal(size=(POINTS, 3))
    spatial = axis * (length / np.linalg.norm(axis, axis=1))[:, None]
    products = (np.column_stack([np.hypot(own, length), k]) for own, k in ((first, spatial), (second, -spatial)))
    return *(seen_from(parent * [1, -1, -1, -1], product) for product in products), length / m


def higgs_to_leptons(width):
    """Weighted momenta of e+, nu, e-, nubar, with the first W the heavier."""
    random, pole = np.random.default_rng(1), M_W * width
    angle = random.uniform(np.arctan(-(M_W**2) / pole), np.arctan((124.9**2 - M_W**2) / pole), POINTS)
    heavy = np.sqrt(M_W**2 + pole * np.tan(angle))
    room = np.minimum(heavy, 125 - heavy)
    light = room * np.sqrt(random.uniform(size=POINTS))
    plus, minus, space = split(random, np.tile([125.0, 0, 0, 0], (POINTS, 1)), heavy, light)
    (positron, neutrino, _), (electron, antineutrino, _) = (split(random, boson, 0, 0) for boson in (plus, minus))
    squared = dot(neutrino, electron) * dot(positron, antineutrino) / ((light**2 - M_W**2) ** 2 + pole**2)
    return (positron, neutrino, electron, antineutrino), squared * space * room**2


def observables(positron, neutrino, electron, antineutrino):
    bosons = np.sort([mass(positron + neutrino), mass(electron + antineutrino)], axis=0)
    return mass(positron + electron), mass(positron + antineutrino), bosons[0], abs(bosons[1] - M_W) < 2


@pytest.mark.parametrize("table", ["", "DECAY 25 4e-3\n 1 2 24 -24\n# end\n"], ids=["computed", "from a file"])
@pytest.mark.parametrize("correlations", [True, False])
def test_a_higgs_boson_to_two_leptons_and_two_neutrinos(table, correlations, tmp_path):
    model = {"name": "sm", "slha": str(write_slha(tmp_path / "sm.slha", standard_blocks(), table))}
    modes = ["W+ > e+ nu_e", *([] if table else ["h0 > W+ e- nu_ebar", "h0 > W- e+ nu_e"])]
    decays = {"modes": modes, "stable": ["Z0"], "spin_correlations": correlations}
    events = Events(card(model, "e- e+", 250, "e- e+ > Z0 h0", decays=decays), 20_000).check()
    points, weights = higgs_to_leptons(events.setup.catalogue.width(events.setup.model["W+"]))
    verdicts = []
    for ours, theirs in zip(observables(*map(events.of, (-11, 12, 11, -12))), observables(*points), strict=True):
        expected = np.average(theirs, weights=weights)
        verdicts.append(agrees(ours, expected, np.linalg.norm((theirs - expected) * weights) / weights.sum()))
    assert verdicts == [correlations, correlations, True, True]
