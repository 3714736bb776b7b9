"""Breit-Wigner masses and displaced vertices. Each mean has a false-alarm rate of 7e-6."""

import numpy as np
import pytest

from support.events import Events, agrees, card
from support.points import mssm_blocks, write_slha

SM = {"name": "sm", "couplings": "tree"}


def breit_wigner(pole, width, window):
    """A grid of masses within the window, and the density of a fixed width on it."""
    masses = pole + window * width * np.linspace(-1, 1, 4001)
    return masses, masses / ((masses**2 - pole**2) ** 2 + (pole * width) ** 2)


def test_windows_hold_the_masses_and_change_no_cross_section():
    totals = set()
    for window in (1, 5, 15):
        limits = {"window": window, "modes": ["t > b W+", "W+ > e+ nu_e"]}
        events = Events(card(SM, "e- e+", 3000, "e- e+ > t tbar", decays=limits), 20_000).check()
        totals.add(events.prepared.info.cross_section_pb)
        top, boson = (events.setup.catalogue.table(events.setup.model[name]) for name in ("t", "W+"))
        (m_top, of_top), (m_w, of_w) = (breit_wigner(t.particle.mass, t.width, window) for t in (top, boson))
        # The rate of t > b e nu through a W of mass m is m_t^4 (1 - x)^2 (1 + 2 x) with x = m^2 / m_t^2.
        x, at_pole = (m_w / m_top[::20, None]) ** 2, (boson.particle.mass / m_top) ** 2
        of_top = of_top * m_top**4 * (1 - at_pole) ** 2 * (1 + 2 * at_pole)
        given_top = of_w * np.maximum(1 - x, 0) ** 2 * (1 + 2 * x)
        of_w = of_top[::20] @ (given_top / given_top.sum(axis=1, keepdims=True))
        for table, masses, density in ((top, m_top, of_top), (boson, m_w, of_w)):
            offsets, grid = (
                (m - table.particle.mass) / table.width
                for m in (events.particles["mass"][events.rows(table.particle.pid)], masses)
            )
            assert 0.95 * window < abs(offsets).max() <= window
            assert agrees(offsets, np.average(grid, weights=density))
            assert agrees(abs(offsets), np.average(abs(grid), weights=density), 2e-3)
    assert len(totals) == 1


def test_pole_masses_on_request():
    events = Events(card(SM, "e- e+", 500, "e- e+ > t tbar", decays={"off_shell": False}), 200).check()
    assert set(events.particles["mass"][abs(events.pid) == 6]) == {172.5}


def test_lifetimes_are_in_millimetres_and_add_along_a_chain(tmp_path):
    """A width of 1.973e-16 GeV is a metre."""
    model = {"name": "mssm", "slha": str(write_slha(tmp_path / "a.slha", mssm_blocks())), "couplings": "tree"}
    model["widths"] = {"~chi_20": 1.973e-16, "~e_R-": 1.973e-15}
    limits = {"modes": ["~chi_20 > ~e_R- e+"]}
    events = Events(card(model, "e- e+", 500, "e- e+ > ~chi_10 ~chi_20", decays=limits), 10_000).check()
    ends = np.column_stack([events.particles[key] for key in ("ct", "x", "y", "z")])
    for pid, length in ((1000023, 1000), (2000011, 100)):
        rows = events.rows(pid)
        own = events.particles[rows]
        assert agrees(own["lifetime"], length)
        assert agrees(own["lifetime"] > length, np.exp(-1))
        flight = events.momenta[rows] * (own["lifetime"] / own["mass"])[:, None]
        assert ends[rows] - ends[events.parent[rows]] == pytest.approx(flight, abs=1e-8)
