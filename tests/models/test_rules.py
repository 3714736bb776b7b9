import math
from dataclasses import replace

import pytest

from bsmgen.model.couplings import Couplings
from bsmgen.model.dipoles import transition_dipole
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.particle import Particle
from bsmgen.model.rules import dipole, ffs, ffv, sss, vss, with_conjugates
from bsmgen.model.tensor_rules import ffvt, vvvt
from bsmgen.models.sm import StandardModel
from support.model_probes import squared, width
from support.points import load

SM = StandardModel(ModelInputs(running=False))


@pytest.mark.parametrize("colour", [3, -3, 6, 8])
@pytest.mark.parametrize("spin", [1, 2])
def test_gauge_rules_obey_the_ward_identities(spin, colour):
    new = Particle(9000, "x", "xbar", spin, colour, 2 / 3, 300)
    model = SM.extended("test", [new], SM.gauge_rules(new))
    for process in ("g g > x xbar", "g gamma > x xbar", "gamma gamma > x xbar"):
        assert squared(model, process, 1000, rapidity=0.8) == pytest.approx(squared(model, process, 1000))


def test_conjugates_are_the_rules_written_out():
    top, bottom, w = SM["t"], SM["b"], SM.w
    scalar = Particle(9000, "x", "xbar", 1, 3, 2 / 3, 300)
    gluino = Particle(9001, "y", spin=2, colour=8)
    for vertex, expected in (
        (ffv(top, bottom, w, left=1 + 2j, right=3j), ffv(bottom, top, w.anti, left=1 - 2j, right=-3j)),
        (ffs(top, gluino, scalar, left=1 + 2j), ffs(gluino, top, scalar.anti, right=1 - 2j)),
    ):
        _, conjugate = with_conjugates(vertex)
        assert conjugate.particles == expected.particles
        assert [vars(term) for term in conjugate.terms] == [vars(term) for term in expected.terms]


def test_conjugates_with_momenta_interfere_as_they_should():
    """With real couplings, a decay and its conjugate are equally fast, whatever interferes."""
    top, bottom = SM["t"], SM["b"]
    model = SM.extended("test", [], with_conjugates(dipole(top, bottom, SM.w, 0.004, right=1)))
    assert width(model, "t > b W+") == pytest.approx(width(model, "tbar > bbar W-"))
    assert abs(width(model, "t > b W+") / width(load("sm"), "t > b W+") - 1) > 0.1
    x, y = (Particle(pid, name, f"{name}bar") for pid, name in ((9000, "x"), (9001, "y")))
    assert "(-P(1,3))" in list(with_conjugates(vss(SM.z, x, y, 1)))[1].terms[0].lorentz


def test_an_open_choice_of_colour_is_refused():
    octet = Particle(9000, "o", colour=8)
    with pytest.raises(ValueError, match="give `colour`"):
        sss(octet, octet, octet, 1)
    assert sss(octet, octet, octet, 1, colour="d(1,2,3)").terms[0].colour == "d(1,2,3)"


def test_orders_count_gluons_and_zero_couplings_are_dropped():
    [strong], [weak] = (ffv(SM["u"], SM["u"], boson, left=1).terms for boson in (SM.gluon, SM.z))
    assert (strong.orders, strong.strong_power, weak.orders, weak.strong_power) == ({"QCD": 1}, 1, {"QED": 1}, 0)


def test_named_contact_rules_complete_graviton_emission():
    rs = load("rs")
    quark, gluon, graviton = rs["u"], rs["g"], rs["G"]
    others = [v for v in rs.vertices if len(v.particles) == 3 or graviton not in v.particles]
    contacts = [ffvt(quark, quark, gluon, graviton, SM.g_s, 1e-4), vvvt(gluon, gluon, gluon, graviton, SM.g_s, 1e-4)]
    model = replace(rs, vertices=(*others, *contacts))
    for process in ("u ubar > g G", "g g > g G"):
        assert squared(model, process, 2000) == pytest.approx(squared(rs, process, 2000))


@pytest.mark.parametrize("lepton_mass", [0.001, 60.0, 500.0])
def test_radiative_decay_of_a_majorana_neutrino(lepton_mass):
    """Pal and Wolfenstein, Phys. Rev. D25, 766: the loop of a W boson and a charged lepton."""
    heavy, light = Particle(9000, "N", spin=2, signed_mass=0.01), Particle(9001, "n", spin=2)
    lepton = Particle(9002, "L-", "L+", 2, 1, -1, lepton_mass)
    rules = [*with_conjugates(*(ffv(nu, lepton, SM.w, left=SM.g / math.sqrt(2)) for nu in (heavy, light)))]
    left = transition_dipole(Couplings(rules), light, heavy, lambda fermion: SM.e * fermion.charge)
    model = SM.extended("test", [heavy, light], [dipole(light, heavy, SM.photon, left=left, right=-left.conjugate())])
    x = (lepton_mass / SM.w.mass) ** 2
    loop = 3 / (4 * (1 - x) ** 2) * (2 - 5 * x + x * x - 2 * x * x * math.log(x) / (1 - x))
    expected = SM.alpha_em / (2 * SM.vev**4) * 0.01**5 * loop**2 / (64 * math.pi**4)
    assert width(model, "N > n gamma") == pytest.approx(expected, rel=1e-5, abs=0)
