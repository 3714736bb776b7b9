import math

import pytest

import bsmgen
from bsmgen.model.running import RunningCoupling
from support.model_probes import squared, width
from support.points import load, standard_blocks, write_slha

# MadGraph5_aMC@NLO 3.5.7: process, energy, cosine of the angle, |M|^2.
MADGRAPH_RS = [
    ("g g > g G", 2010.42975095, 0.127280976029, 0.1023167772),
    ("u dbar > W+ G", 1764.72145069, -0.104711361181, 0.001724153987),
    ("g g > h0 h0", 616.60470179, -0.625171116847, 5.505395885e-09),
    ("e- e+ > W+ W-", 312.710783845, 0.0355151793352, 0.04915222045),
    ("u u~ > t t~", 469.310034741, 0.480015897167, 0.8135871323),
]
# The LHC Higgs working group's at 125 GeV (arXiv:1610.07922), with the power of g_s in each amplitude.
HIGGS_WIDTH = 4.088e-3
HIGGS_RATIOS = [
    ("b bbar", 0.5824, 0),
    ("tau- tau+", 0.06272, 0),
    ("c cbar", 0.02891, 0),
    ("g g", 0.08187, 2),
    ("gamma gamma", 2.27e-3, 0),
    ("Z0 gamma", 1.533e-3, 0),
]


@pytest.fixture(scope="module")
def slha(tmp_path_factory):
    return write_slha(tmp_path_factory.mktemp("sm") / "sm.slha", standard_blocks())


@pytest.fixture(scope="module")
def rs(slha):
    return load("rs", slha, parameters={"graviton_mass": 1000, "Lambda": 1e4})


@pytest.fixture(scope="module")
def sm():
    return load("sm", couplings="running")


@pytest.mark.parametrize(("process", "energy", "cos", "expected"), MADGRAPH_RS)
def test_rs_agrees_with_madgraph(rs, process, energy, cos, expected):
    assert squared(rs, process, energy, cos) == pytest.approx(expected, rel=1e-6, abs=0)


def test_graviton_widths_follow_the_closed_forms(rs):
    photons = 1000**3 / (80 * math.pi * 1e8)
    for products, share in (("gamma gamma", 1), ("g g", 8), ("e- e+", 0.5), ("u ubar", 1.5), ("nu_e nu_ebar", 0.5)):
        assert width(rs, f"G > {products}") == pytest.approx(share * photons)
    assert width(load("rs", couplings="running"), "G > nu_e nu_ebar") == pytest.approx(photons / 4)


@pytest.mark.parametrize("process", ["g g > g G", "t g > t G", "W+ gamma > W+ G", "e- e+ > gamma G"])
def test_graviton_emission_obeys_the_ward_identities(rs, process):
    """The polarisations of massless particles change by a gauge term under a boost."""
    assert squared(rs, process, 2000, rapidity=0.8) == pytest.approx(squared(rs, process, 2000), rel=1e-9)


@pytest.mark.parametrize("process", ["W+ W- > h0 G", "W+ W- > Z0 G", "t tbar > Z0 G"])
def test_longitudinal_bosons_cancel_beside_a_graviton(rs, process):
    """A conserved source leaves |M|^2 of order s / lambda^2; a missing contact term gives higher powers."""
    assert squared(rs, process, 4e4) / squared(rs, process, 2e4) < 4.5


@pytest.mark.parametrize(("products", "ratio", "strong_power"), HIGGS_RATIOS)
def test_higgs_widths_are_those_of_the_working_group(sm, products, ratio, strong_power):
    assert width(sm, f"h0 > {products}", strong_power) == pytest.approx(ratio * HIGGS_WIDTH, rel=0.04)


def test_a_bottom_pole_mass_given_twice_is_not_taken_for_the_running_mass(slha):
    assert width(load("sm", slha, "running"), "h0 > b bbar") == pytest.approx(0.5824 * HIGGS_WIDTH, rel=0.05)


@pytest.mark.parametrize("couplings", ["tree", "running"])
@pytest.mark.parametrize(
    "process",
    ["nu_e nu_ebar > W+ W-", "u dbar > W+ Z0", "t tbar > Z0 h0", "W+ W- > W+ W-", "W+ W- > Z0 Z0", "Z0 Z0 > h0 h0"],
)
def test_amplitudes_level_off_at_high_energy(couplings, process):
    model = load("sm", couplings=couplings)
    assert squared(model, process, 4e4) == pytest.approx(squared(model, process, 2e4), rel=0.02)


def test_higgs_and_three_gluons_follow_the_closed_form(sm):
    """Ellis, Hinchliffe, Soldate and van der Bij: |M|^2 is proportional to (m^8 + s^4 + t^4 + u^4) / (s t u)."""
    s, m2 = 300.0**2, 125.0**2
    t, u = -(s - m2) * 0.35, -(s - m2) * 0.65
    coupling_squared = width(sm, "h0 > g g") * 8 * math.pi / 125**3
    expected = 24 * 4 * math.pi * sm.alpha_s * coupling_squared * (m2**4 + s**4 + t**4 + u**4) / (s * t * u) / 256
    assert squared(sm, "g g > g h0", 300, rapidity=0.5) == pytest.approx(expected)


def test_tree_scheme_has_no_loops_and_nothing_runs():
    model = load("sm")
    assert model.running_alpha_s is None
    assert not any(vertex.effective for vertex in model.vertices)
    assert model["c"].mass == model["mu-"].mass == 0


def test_running_agrees_with_published_values():
    strong = RunningCoupling(0.118, 91.1876)
    assert strong(91.1876) == pytest.approx(0.118, rel=1e-14)
    assert strong(125) == pytest.approx(0.1126, abs=1e-4)
    assert strong.mass(4.18, 4.18, 125) == pytest.approx(2.79, abs=0.01)
    assert strong.pole_mass(4.18) == pytest.approx(4.78, abs=0.01)
    assert strong.mass_at_own_scale(strong.pole_mass(4.18)) == pytest.approx(4.18)
    assert strong(0) == strong(1)


def test_a_higgs_boson_below_two_muons_decays_to_electrons():
    (table,) = bsmgen.decay_tables({"model": {"name": "sm", "masses": {"h0": 0.15}}}, "h0")
    assert {particle.pid for particle in table.modes[0].products} == {11, -11}
    assert table.modes[0].width == pytest.approx(0.15 * 0.000511**2 / (8 * math.pi * 246.22**2), rel=1e-3)
