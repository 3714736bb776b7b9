"""Ordinary runs at other beams and masses lose no event in the shower."""

import numpy as np
import pytest

from support.decay_tables import hand_written

LEPTOQUARK = {"name": "leptoquark", "masses": {"LQ": 2000}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "beams", "energies", "process", "count"),
    [
        (hand_written("heavy_neutrino", mass=2.5), "e- e+", [45.6, 45.6], "X nu_mu", 500),
        (hand_written("dark_photon", mass=2.2, epsilon=1e-3), "e- e+", [7, 4], "X gamma", 300),
        (LEPTOQUARK, "p e+", [50000, 60], "LQbar", 10),
        ("sm", "mu- p", [1000, 7000], "nu_mu h0 j", 10),
    ],
    ids=["heavy neutrino", "dark photon", "leptoquark", "Higgs"],
)
def test_every_event_is_showered(events_of, caplog, model, beams, energies, process, count):
    cuts = {"gamma": {"gamma": {"eta_max": 2}}, "j": {"j": {"pt_min": 20}}}.get(process.split()[-1], {})
    run = {"model": model, "beams": {"particles": beams.split(), "energy": energies}, "cuts": cuts}
    events = events_of(run | {"processes": f"{beams} > {process}", "shower": "pythia8", "events": count})
    assert len(events) == count
    assert "others took their place" not in caplog.text
    for event in events:
        final = [particle for particle in event.particles if particle.status == 1]
        assert not [particle for particle in final if abs(particle.pid) in (1, 2, 3, 4, 5, 21)]
        balance = np.sum([list(particle.momentum) for particle in final], 0)
        assert balance == pytest.approx([0, 0, energies[0] - energies[1], sum(energies)], abs=1e-5 * sum(energies))
