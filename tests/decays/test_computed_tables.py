"""Widths from the vertices: many-body modes, thresholds and compressed spectra."""

from math import pi, sqrt

import numpy as np
import pytest
from scipy.integrate import quad

from bsmgen.decays.table import Route, codes
from support.decay_tables import near, table_of, widths_of
from support.events import Events, card, setup_of
from support.points import CASCADE, M_W, THREE_BODY, VEV, mssm_blocks, write_slha

G_F = 1 / (sqrt(2) * VEV**2)
PION, PION_CONSTANT = 0.13957, 0.1304 * 0.974  # with the Cabibbo angle
WINO = CASCADE._replace(gauginos=(3000, 300, 3000), mu=5000, soft=dict.fromkeys("LEQUD", (2e4, 2e4)))


def mssm(tmp_path, point, gravitino=0, **masses):
    blocks = mssm_blocks(point)
    blocks["MASS"] |= {1000039: gravitino} if gravitino else {}
    slha = write_slha(tmp_path / "point.slha", blocks)
    return {"name": "mssm", "slha": str(slha), "couplings": "tree", "masses": masses}


def wino(tmp_path, splitting):
    return mssm(tmp_path, WINO, **{"~chi_10": 300, "~chi_1+": 300 + splitting})


def test_the_tau_decays_as_fermi_says():
    setup = setup_of({"name": "sm", "couplings": "tree"})
    route = Route(setup.model["tau-"], tuple(setup.model[name] for name in ("nu_tau", "e-", "nu_ebar")))
    expected = G_F**2 * 1.777**5 / (192 * pi**3) * (1 + 0.6 * (1.777 / M_W) ** 2)
    assert setup.catalogue.channels.widths([route])[0] == near(expected, 3e-3)


def test_a_higgs_boson_decays_through_a_virtual_w():
    """Keung and Marciano, Phys. Rev. D 30 (1984) 248, for one of the eighteen pairs of fermions."""
    x = (M_W / 125) ** 2
    shape = 3 * (1 - 8 * x + 20 * x * x) / sqrt(4 * x - 1) * np.arccos((3 * x - 1) / (2 * x**1.5))
    shape -= (1 - x) / (2 * x) * (2 - 13 * x + 47 * x * x) + 1.5 * (1 - 6 * x + 4 * x * x) * np.log(x)
    expected = 3 * G_F**2 * M_W**4 * 125 / (16 * pi**3) * shape / 18
    widths = widths_of(table_of({"name": "sm", "couplings": "tree"}, "h0"))
    assert widths["W+ e- nu_ebar"] == widths["W- e+ nu_e"] == near(expected, 0.01)


def test_rare_modes_are_as_precise_as_stated():
    """The three neutrinos have one width, under 1e-3 of the whole, and partly from two bosons off shell."""
    widths = widths_of(table_of({"name": "sm", "masses": {"h0": 105}}, "h0"))
    for flavour in ("mu", "tau"):
        assert widths[f"Z0 nu_{flavour} nu_{flavour}bar"] == near(widths["Z0 nu_e nu_ebar"], 0.03)


def test_conjugate_modes_of_a_majorana_particle_are_equal(tmp_path):
    """Each is integrated here, since a table computes only one of the two."""
    setup = setup_of(mssm(tmp_path, THREE_BODY))
    model = setup.model
    for parent, products in (("~g", "~chi_1+ b tbar"), ("~chi_30", "~tau_1- tau+"), ("~chi_30", "~chi_1+ W-")):
        route = Route(model[parent], tuple(model[name] for name in products.split()))
        forth, back = setup.catalogue.channels.widths([route, route.conjugate()])
        assert forth == near(back, 0.015)
        assert forth > 0


@pytest.mark.parametrize("parent, lighter, boson", [("~chi_1+", "~chi_10", "W+"), ("~chi_20", "~chi_10", "Z0")])
def test_the_total_width_is_continuous_across_a_threshold(parent, lighter, boson, tmp_path):
    """Counted twice, or not at all, the boson's peak would change the width by a factor of 2 or more."""
    model = setup_of(mssm(tmp_path, THREE_BODY)).model
    opening = model[lighter].mass + model[boson].mass
    gaps = [-3, -1e-3, 1e-3, 3, 10]
    widths = np.array([table_of(mssm(tmp_path, THREE_BODY, **{parent: opening + gap}), parent).width for gap in gaps])
    assert widths[2] == near(widths[1], 0.02)
    assert (np.diff(np.delete(widths, 2)) > 0).all()


def test_a_wino_lives_a_fifth_of_a_nanosecond(tmp_path):
    """Chen, Drees and Gunion, hep-ph/9512230. The pion has its measured strength, whatever the model's G_F."""
    table, gap = table_of(wino(tmp_path, 0.16), "~chi_1+"), 0.16
    to_pion = 2 * 1.1664e-5**2 * PION_CONSTANT**2 / pi * gap**3 * sqrt(1 - (PION / gap) ** 2)
    assert widths_of(table)["~chi_10 pi+"] == near(to_pion, 0.02)
    assert widths_of(table)["~chi_10 e+ nu_e"] == near(2 * G_F**2 * gap**5 / (15 * pi**3), 0.01)
    assert 6.582e-16 / table.width == near(0.2, 0.15)


def test_quarks_take_over_from_mesons_and_the_rate_is_counted_once(tmp_path):
    gaps = [0.1, PION - 1e-4, PION + 1e-4, 0.5, 1, 1.77, 1.9, 2.01, 5]
    tables = [table_of(wino(tmp_path, gap), "~chi_1+") for gap in gaps]
    for gap, table in zip(gaps, tables, strict=True):
        products = {product.pid for mode in table.modes for product in mode.products}
        assert (211 in products) == (PION < gap < 2)
        assert (2 in products) == (gap > 1.777)
    # Charm is massless in this scheme, and has no mesons.
    widths = [sum(mode.width for mode in table.modes if 4 not in codes(mode.products)) for table in tables]
    assert (np.diff(widths) > 0).all()
    assert np.array(widths[6:8]) / np.array(gaps[6:8]) ** 5 == near(widths[5] / 1.77**5, 0.05)


@pytest.mark.parametrize("gap", [0.2, 1.2, 3])
def test_compressed_charginos_give_events(gap, tmp_path):
    events = Events(card(wino(tmp_path, gap), "e- e+", 1000, "e- e+ > ~chi_1+ ~chi_1-"), 1000).check()
    assert len(events.rows(1000022)) == 2000


def test_a_stop_with_nothing_shorter_decays_to_four_bodies(tmp_path):
    """Far below the W the rate grows as the eighth power of the gap, less what the b quark's mass takes."""
    light = {"~chi_10": 300, "~chi_20": 900, "~chi_1+": 900, "b": 1e-3}
    heavy_sleptons = THREE_BODY._replace(soft=THREE_BODY.soft | dict.fromkeys("LE", (3000, 3000)))
    models = [mssm(tmp_path, heavy_sleptons, **light, **{"~t_1": 300 + gap}) for gap in (5, 10)]
    small, large = (widths_of(table_of(model, "~t_1")) for model in models)
    assert all(len(mode.split()) == 4 for mode in large)
    assert large["~chi_10 b dbar u"] == near(3 * large["~chi_10 b e+ nu_e"], 0.02)
    assert large["~chi_10 b e+ nu_e"] / small["~chi_10 b e+ nu_e"] == near(2**8, 0.07)
    Events(card(models[1], "g g", 1000, "g g > ~t_1 ~t_1bar"), 300).check()


def test_a_stop_below_the_top_decays_through_it(tmp_path):
    """With the chargino far away, the width is that to a top of each mass, folded with the top's own decay."""
    masses = {"~chi_10": 300, "~chi_20": 5e4, "~chi_1+": 5e4, "~chi_2+": 6e4, "~b_1": 5e4, "~b_2": 6e4, "~t_1": 460}
    setup = setup_of(mssm(tmp_path, THREE_BODY, **masses))
    model, channels = setup.model, setup.catalogue.channels
    vertex = next(v for v in model.vertices if sorted(p.pid for p in v.particles) == [-6, 1000006, 1000022])
    product = -np.prod([term.coupling for term in vertex.terms]).real  # each has a factor i

    def breakup(m, a, b):
        return sqrt((m * m - (a + b) ** 2) * (m * m - (a - b) ** 2)) / (2 * m)

    def by_s(s):
        """The top's decay keeps its left-handed part, whose source is the other chirality through the mass."""
        left, right = (abs(t.coupling) ** 2 for t in sorted(vertex.terms, key=lambda t: "ProjM" in t.lorentz))
        source = (s * left + 173**2 * right) * (460**2 - 300**2 - s) - 4 * s * 173 * 300 * product
        decay = (s - M_W**2) * (s + 2 * M_W**2) + 4.7**2 * (M_W**2 - 2 * s + 4.7**2)
        spaces = breakup(460, sqrt(s), 300) / 460 * breakup(sqrt(s), M_W, 4.7) / sqrt(s) / (4 * pi) ** 2
        return source * decay / s / VEV**2 * spaces / ((s - 173**2) ** 2 + (173 * 1.5) ** 2) / (2 * pi * 2 * 460)

    route = Route(model["~t_1"], (model["~chi_10"], model["W+"], model["b"]))
    assert channels.widths([route])[0] == near(quad(by_s, (M_W + 4.7) ** 2, 160**2)[0], 0.02)


@pytest.mark.parametrize(
    "next_lightest, mass, process",
    [
        ("~chi_10", 90, "e- e+ > ~chi_10 ~chi_10"),
        ("~tau_1-", 80, "e- e+ > ~e_R- ~e_R+"),
        ("~nu_eL", 80, "e- e+ > ~nu_eL ~nu_eLbar"),
        ("~t_1", 90, "e- e+ > ~t_1 ~t_1bar"),
        ("~chi_1+", 70, "e- e+ > ~chi_1+ ~chi_1-"),
    ],
)
def test_every_cascade_ends_in_a_light_gravitino(next_lightest, mass, process, tmp_path):
    model = mssm(tmp_path, CASCADE, gravitino=1e-9, **{next_lightest: mass})
    events = Events(card(model, "e- e+", 500, process), 500).check()
    assert len(events.rows(1000039)) == 1000
