import math

import numpy as np
import pytest

from bsmgen.model.rules import with_conjugates
from bsmgen.resources import bundled_spectra
from support.model_probes import squared, width
from support.points import CASCADE, M_W, M_Z, THREE_BODY, as_slha2, load, mssm_blocks, write_slha

# MadGraph5_aMC@NLO 3.5.7 at CASCADE: process, energy, cosine of the angle, |M|^2.
MADGRAPH = [
    ("e- e+ > ~chi_20 ~chi_30", 1034.61486191, 0.853535147867, 0.001393059642),
    ("g g > go go", 2551.57553402, -0.555996994375, 16.37342548),
    ("u g > ~d_L ~chi_1+", 1556.14985579, 0.148260718595, 0.01269480702),
    ("u dbar > x1+ n2", 584.925822747, 0.0568035348604, 0.009250470644),
    ("b bbar > h0 H0", 1887.01713875, 0.340580637317, 3.894114367e-06),
    ("b bbar > ~t_1 ~t_2bar", 1257.59532589, -0.269736298631, 0.01176275684),
    ("g gamma > t1 t1~", 1526.69221813, -0.453371012905, 0.03750191409),
    ("d d > ~d_L ~d_R", 1379.36466154, -0.239747106757, 0.2920208465),
    ("tau- nu_taubar > H- h0", 1555.28859012, 0.800196467943, 7.147274152e-07),
]
# FeynRules' closed forms at THREE_BODY.
FEYNRULES = {
    "~t_2 > b ~chi_1+": 10.00598402,
    "~t_2 > t ~g": 24.15796519,
    "~chi_2+ > Z0 ~chi_1+": 0.8621409043,
    "H0 > h0 h0": 0.0002281691809,
    "H0 > ~e_L- ~e_L+": 1.440530002e-05,
    "H0 > ~chi_30 ~chi_40": 0.2956213272,
}
# SDECAY 1.1a at SPS 1a: total width, branching ratio, power of g_s.
SDECAY = {
    "~g > ~u_R ubar": (5.50675, 0.0446873, 1),
    "~t_1 > ~chi_1+ b": (2.02160, 0.675748, 0),
    "~t_1 > ~chi_10 t": (2.02160, 0.192948, 0),
    "~t_2 > ~t_1 h0": (7.37313, 0.0366398, 0),
    "~t_2 > ~chi_40 t": (7.37313, 0.193282, 0),
    "~u_L > ~chi_1+ d": (5.47720, 0.649500, 0),
}
PLANCK_MASS = 2.435e18


def with_positive_masses(blocks):
    """A row of NMIX times i goes with the opposite mass."""
    blocks["IMNMIX"] = {(3, j): blocks["NMIX"].pop((3, j)) for j in range(1, 5)}
    blocks["MASS"][1000025] *= -1
    return blocks


FORMS = {
    "slha1": lambda blocks: blocks,
    "slha2": as_slha2,
    "slha2 by mass": lambda blocks: as_slha2(blocks, by_mass=True),
    "imnmix": with_positive_masses,
}


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    def mssm(blocks, couplings="tree", **settings):
        return load("mssm", write_slha(tmp_path_factory.mktemp("mssm") / "point.slha", blocks), couplings, **settings)

    return mssm


@pytest.fixture(scope="module")
def tree(build):
    return build(mssm_blocks())


@pytest.fixture(scope="module")
def running(build):
    return build(mssm_blocks(), "running")


def with_gravitino(mass, form="slha1"):
    blocks = FORMS[form](mssm_blocks())
    blocks["MASS"][1000039] = mass
    return blocks


@pytest.mark.parametrize("form", FORMS)
def test_amplitudes_agree_with_madgraph(build, form, caplog):
    model = build(FORMS[form](mssm_blocks(CASCADE)))
    assert not caplog.records
    for process, energy, cos, expected in MADGRAPH:
        assert squared(model, process, energy, cos) == pytest.approx(expected, rel=1e-6, abs=0), process


def test_widths_agree_with_feynrules(build):
    model = build(mssm_blocks(THREE_BODY))
    assert {decay: width(model, decay) for decay in FEYNRULES} == pytest.approx(FEYNRULES, rel=1e-6)


def test_running_widths_agree_with_sdecay():
    model = load("mssm", bundled_spectra()["sps1a.slha"], "running")
    for decay, (total, ratio, strong_power) in SDECAY.items():
        assert width(model, decay, strong_power) == pytest.approx(total * ratio, rel=0.07), decay


def test_every_vertex_has_its_conjugate(build):
    model = build(with_gravitino(1e-9), "running")
    sizes = {tuple(sorted(p.pid for p in v.particles)): sum(abs(t.coupling) for t in v.terms) for v in model.vertices}
    assert len(sizes) == len(model.vertices)
    for vertex in model.vertices:
        legs, conjugate = (tuple(sorted(p.pid for p in v.particles)) for v in with_conjugates(vertex))
        assert sizes[conjugate] == pytest.approx(sizes[legs], rel=1e-9, abs=0), vertex


def test_four_squarks_obey_supersymmetry(build):
    """Without masses, contact term and gauge boson add up to the amplitude of quarks with equal helicities."""
    model = build(mssm_blocks(), parameters={"alpha_s": 1e5})
    t, u, g2 = -0.35, -0.65, 4 * math.pi * 1e5
    assert squared(model, "~u_R ~c_R > ~u_R ~c_R", 1e6) == pytest.approx(8 / 9 * g2**2 / t**2, rel=1e-4)
    identical = 8 / 9 * (1 / t**2 + 1 / u**2) - 16 / 27 / (t * u)
    assert squared(model, "~u_R ~u_R > ~u_R ~u_R", 1e6) == pytest.approx(identical * g2**2, rel=1e-4)


def test_four_sleptons_obey_supersymmetry(tree):
    e2 = 4 * math.pi * tree.alpha_em
    g_prime2, g2 = e2 * (M_Z / M_W) ** 2, e2 / (1 - (M_W / M_Z) ** 2)
    for process, coupling in (("~e_R- ~mu_R- > ~e_R- ~mu_R-", g_prime2), ("~e_L- ~nu_muL > ~nu_eL ~mu_L-", g2 / 2)):
        assert squared(tree, process, 1e5) == pytest.approx((2 * coupling / 0.35) ** 2, rel=1e-3)


def test_quartic_higgs_couplings_follow_the_closed_forms(build):
    """The textbook rules, in units of -i g^2 / 4, at a point far from decoupling."""
    blocks = mssm_blocks(THREE_BODY._replace(m_a=110, tan_beta=3))
    model, alpha, beta = build(blocks), blocks["ALPHA"][()], math.atan(3)
    cos_2a, cos_2b, cos2_w = math.cos(2 * alpha), math.cos(2 * beta), (M_W / M_Z) ** 2
    tan2_w, top = 1 / cos2_w - 1, (173 * math.cos(alpha) / (M_W * math.sin(beta))) ** 2
    left, right = blocks["STOPMIX"][1, 1], blocks["STOPMIX"][1, 2]
    expected = {
        "h0 h0 h0 h0": 3 * cos_2a**2 / cos2_w,
        "H0 H0 A0 A0": -cos_2a * cos_2b / cos2_w,
        "H+ H+ H- H-": 2 * cos_2b**2 / cos2_w,
        "h0 h0 H+ H-": 1 - math.sin(2 * alpha) * math.sin(2 * beta) + tan2_w * cos_2a * cos_2b,
        "h0 h0 ~t_1 ~t_1bar": 2 * top - cos_2a * (left**2 * (1 - tan2_w / 3) + right**2 * 4 / 3 * tan2_w),
        "H+ H- ~nu_tauL ~nu_tauLbar": cos_2b * (1 - tan2_w) + 2 * (3 * 1.777 / M_W) ** 2,
    }
    rules = {tuple(sorted(p.pid for p in v.particles)): v.terms[0].coupling for v in model.vertices}
    unit = -1j * math.pi * model.alpha_em / (1 - cos2_w)
    found = {legs: rules[tuple(sorted(model[name].pid for name in legs.split()))] / unit for legs in expected}
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "process",
    ["~chi_1+ ~chi_2- > W+ W-", "~chi_10 ~chi_30 > Z0 h0", "~t_1 ~b_1bar > W+ Z0", "W+ W- > H+ H-", "t bbar > W+ A0"],
)
def test_amplitudes_level_off_at_high_energy(tree, process):
    assert squared(tree, process, 1e5) < 1.1 * squared(tree, process, 5e4)


@pytest.mark.parametrize("process", ["u ubar > W+ W-", "W+ W- > Z0 Z0", "u dbar > W+ h0", "u ubar > ~chi_1+ ~chi_1-"])
def test_running_couplings_keep_the_gauge_cancellations(running, process):
    assert squared(running, process, 1e5) < 1.1 * squared(running, process, 5e4)


def test_odd_higgs_and_three_gluons_obey_the_ward_identity(running):
    ratio = squared(running, "g g > g A0", 2000, rapidity=0.7) / squared(running, "g g > g A0", 2000)
    assert ratio == pytest.approx(1)


def test_light_higgs_has_the_standard_self_coupling_when_the_others_decouple(build):
    model = build(mssm_blocks(CASCADE._replace(m_a=2e4)), "running")
    [vertex] = (v for v in model.vertices if {p.pid for p in v.particles} == {25} and len(v.particles) == 3)
    assert vertex.terms[0].coupling == pytest.approx(-3j * 125**2 / 242.1967, rel=1e-3)


@pytest.mark.parametrize("decay", ["~chi_30 > ~chi_10 gamma", "~g > ~chi_30 g", "~t_1 > c ~chi_10"])
def test_loops_do_not_depend_on_the_phase_convention(build, running, decay):
    other = build(with_positive_masses(mssm_blocks()), "running")
    assert width(running, decay) > 0
    assert width(other, decay) == pytest.approx(width(running, decay), rel=1e-9, abs=0)


@pytest.mark.parametrize("form", ["slha1", "imnmix"])
def test_widths_to_a_gravitino_of_one_ev_follow_the_closed_forms(build, form):
    """Ambrosanio, Kane, Kribs, Martin and Mrenna, hep-ph/9605398, and the like for charginos."""
    model, blocks = build(with_gravitino(1e-9, form)), mssm_blocks()
    n, u, v = (
        np.reshape(list(blocks[f"{name}MIX"].values()), (size, size)) for name, size in (("N", 4), ("U", 2), ("V", 2))
    )
    cos_w, alpha, beta = M_W / M_Z, blocks["ALPHA"][()], math.atan(10)
    sin_w, cos_b, sin_b = math.sqrt(1 - cos_w**2), math.cos(beta), math.sin(beta)
    strengths = {("~g", "g"): 1, ("~e_R-", "e-"): 1, ("~tau_1+", "tau+"): 1}
    for name, (bino, wino, down, up) in zip(("n1", "n2", "n3", "n4"), n, strict=True):
        strengths[name, "gamma"] = (bino * cos_w + wino * sin_w) ** 2
        strengths[name, "Z0"] = (bino * sin_w - wino * cos_w) ** 2 + (down * cos_b - up * sin_b) ** 2 / 2
        if name != "n1":
            strengths[name, "h0"] = (down * math.sin(alpha) - up * math.cos(alpha)) ** 2 / 2
    for name, (u1, u2), (v1, v2) in zip(("x1+", "x2+"), u, v, strict=True):
        strengths[name, "W+"] = (u1**2 + v1**2 + (u2 * cos_b) ** 2 + (v2 * sin_b) ** 2) / 2
    for (parent, partner), strength in strengths.items():
        m = model[parent].mass
        expected = (
            strength * m**5 * (1 - (model[partner].mass / m) ** 2) ** 4 / (48 * math.pi * (PLANCK_MASS * 1e-9) ** 2)
        )
        assert width(model, f"{parent} > ~G {partner}") == pytest.approx(expected, rel=1e-6, abs=0), (parent, partner)


def test_a_heavy_gravitino_decays_and_obeys_the_ward_identities(build):
    model = build(with_gravitino(2000))
    x = (620 / 2000) ** 2
    expected = 8 * 2000**3 / (32 * math.pi * PLANCK_MASS**2) * (1 - x) ** 3 * (1 + x / 3)
    assert width(model, "~G > ~g g") == pytest.approx(expected, rel=1e-9, abs=0)
    for process in ("g g > ~g ~G", "t g > ~t_1 ~G", "e+ gamma > ~e_R+ ~G", "W+ gamma > x1+ ~G", "W- gamma > x2- ~G"):
        assert squared(model, process, 4000, rapidity=0.8) / squared(model, process, 4000) == pytest.approx(1), process
