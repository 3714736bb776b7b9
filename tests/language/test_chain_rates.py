"""Cross sections of lines against each other. The seed is fixed, and each bound is 4 errors: a chance of 1e-4."""

from math import atan, pi

import pytest

import bsmgen
from support.events import cross_section, setup_of

TREE = {"name": "sm", "couplings": "tree"}
UNDECAYED = {"decays": {"particles": "none"}}
IN_WINDOW = 2 / pi * atan(2 * 15)  # the part of a narrow line within 15 widths of its pole
PRECISION = 0.003
CLOSE = 6 * PRECISION  # for a ratio of two results


def at_500(*lines, **settings):
    return cross_section(TREE, "e- e+", 500, *lines, precision=PRECISION, **UNDECAYED, **settings)


def at_lhc(*lines, **settings):
    return cross_section("sm", "p p", 13600, *lines, precision=PRECISION, scale=125, **UNDECAYED, **settings)


def branching_ratio(model, parent, *products):
    setup = setup_of(model)
    modes = setup.catalogue.table(setup.model[parent]).modes
    return sum(mode.br for mode in modes if sorted(map(str, mode.products)) == sorted(products))


def test_different_decays_of_two_z_bosons_are_twice_as_frequent_as_equal_ones():
    pairs = "e- e+ > Z0 Z0"
    electrons = at_500(f"{pairs}, Z0 > e+ e-")
    expected = at_500(pairs) * (branching_ratio(TREE, "Z0", "e+", "e-") * IN_WINDOW) ** 2
    assert electrons == pytest.approx(expected, rel=CLOSE)
    assert at_500(f"{pairs}, Z0 > e+ e-, Z0 > mu+ mu-") == pytest.approx(2 * electrons, rel=CLOSE)
    assert at_500(f"{pairs}, Z0 > l+ l-, Z0 > e+ e-") == pytest.approx(3 * electrons, rel=CLOSE)
    assert at_500(f"{pairs}, Z0 > l+ l-") == pytest.approx(4 * electrons, rel=CLOSE)
    assert at_500(f"{pairs}, Z0 > e+ e-", f"{pairs}, Z0 > l+ l-") == pytest.approx(4 * electrons, rel=CLOSE)


@pytest.mark.parametrize("decays", ["", ", Z0 > mu+ mu-"])
def test_the_polarisations_of_identical_bosons_add_up(decays):
    def rate(bosons):
        return cross_section(TREE, "e- e+", 200, f"e- e+ > {bosons}{decays}", precision=PRECISION, **UNDECAYED)

    parts = [rate(f"Z0{{{a}}} Z0{{{b}}}") for a, b in ("00", "0T", "TT")]
    assert min(parts) > 3 * CLOSE * sum(parts)
    assert sum(parts) == pytest.approx(rate("Z0 Z0"), rel=CLOSE)


def test_a_veto_and_a_chain_share_a_resonance_between_them():
    process, chain = "e- e+ > Z0 > mu+ mu- h0", "e- e+ > Z0 h0, Z0 > mu+ mu-"
    whole, outside = at_500(process), at_500(f"{process} $ Z0")
    assert 0.01 < outside / whole < 0.06
    assert outside + at_500(chain) == pytest.approx(whole, rel=CLOSE)


def test_the_squared_orders_add_up_with_their_signs():
    def between_quarks(limit):
        line, cuts = f"u ubar > u ubar {limit}", {"pt_min": 50}
        return cross_section(TREE, "u ubar", 500, line, precision=PRECISION / 10, cuts=cuts, **UNDECAYED)

    strong, mixed, weak = (between_quarks(f"QED^2=={order}") for order in (0, 2, 4))
    assert mixed < -CLOSE / 5 * strong
    assert strong + mixed + weak == pytest.approx(between_quarks(""), rel=CLOSE / 10)


def test_ordered_beams_have_one_of_two_equal_halves():
    def rate(ordered):
        beams = {"particles": ["p", "p"], "energy": 13600, "ordered": ordered}
        settings = {"model": "sm", "beams": beams, "processes": ["u dbar > W+"], **UNDECAYED}
        return bsmgen.cross_sections(settings, PRECISION).cross_section_pb

    assert rate(ordered=True) == pytest.approx(rate(ordered=False) / 2, rel=CLOSE)


def test_gluon_fusion_to_two_photons_three_ways():
    narrow = at_lhc("g g > h0") * branching_ratio("sm", "h0", "gamma", "gamma")
    assert at_lhc("g g > h0, h0 > gamma gamma") == pytest.approx(narrow * IN_WINDOW, rel=CLOSE)
    assert at_lhc("g g > h0 > gamma gamma") == pytest.approx(narrow, rel=CLOSE)


def test_the_weak_decay_of_a_charm_quark_is_no_part_of_a_hard_process():
    def rate(line):
        cuts = {"j": {"pt_min": 10}, "lepton": {"pt_min": 10}}
        return cross_section("sm", "e- e+", 500, line, precision=2 * PRECISION, cuts=cuts)

    assert rate("e- e+ > mu+ nu_mu s cbar") == pytest.approx(rate("e- e+ > mu+ nu_mu d ubar"), rel=2 * CLOSE)


@pytest.mark.parametrize(
    ("model", "ratios", "stated"),
    [
        ({}, {"Zp > mu+ mu-": 1}, "1"),
        ({"lifetimes": {"Zp": 10}}, {}, "0.03"),
        ({"lifetimes": {"Zp": 1e-15}}, {}, "0.03"),
        ({"slha": "DECAY 32 1\n 0.5 2 13 -13\n 0.5 2 11 -11\n"}, {}, "0.5"),
        ({}, {}, None),
    ],
)
def test_a_chain_that_overrules_a_stated_table_or_lifetime_gets_a_warning(model, ratios, stated, caplog):
    zprime = {"name": "zprime", "masses": {"Zp": 1000}} | model
    decays = {"branching_ratios": ratios}
    cross_section(zprime, "e- e+", 1000, "e- e+ > Zp, Zp > mu+ mu-", precision=0.1, decays=decays)
    assert f"and not the {stated}" in caplog.text if stated else not caplog.messages


def test_a_run_prints_the_branching_ratios_of_its_chain(caplog):
    with caplog.at_level("INFO", "bsmgen"):
        at_500("e- e+ > Z0 h0, Z0 > vl vl~")
    assert "which are about 0.2 for Z0" in caplog.text


def test_the_printed_ratio_of_a_rare_decay_to_four_particles_is_the_one_in_the_cross_section(caplog):
    with caplog.at_level("INFO", "bsmgen"):
        chain = cross_section("sm", "mu- mu+", 125, "mu- mu+ > h0, h0 > l+ l- l+ l-", precision=0.01)
    printed = float(caplog.text.partition("which are about ")[2].split()[0])
    assert printed == pytest.approx(chain / cross_section("sm", "mu- mu+", 125, "mu- mu+ > h0"), rel=0.08)


GLUINO = {"name": "mssm", "masses": {"~g": 1000, "~chi_10": 100, "squark": 3000}}


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_strong_decay_has_the_branching_ratio_of_its_table_unless_the_width_is_set(by_hand):
    """The jets are quarks alone, though the model has a loop for ~g > g ~chi_10 that could radiate another gluon."""
    (table,) = bsmgen.decay_tables({"model": GLUINO}, "~g")
    ratio = sum(mode.br for mode in table.modes if len(mode.products) == 3 and 6 not in {p.pid for p in mode.products})
    model, running = GLUINO | {"widths": {"~g": table.width} if by_hand else {}}, setup_of(GLUINO).model.running_alpha_s
    ratio *= running(100) / running(1000) if by_hand else 1
    made, decayed = (
        cross_section(model, "g g", 3000, f"g g > ~g ~g{chain}", precision=0.003, scale=100)
        for chain in ("", ", ~g > j j ~chi_10")
    )
    assert decayed == pytest.approx((IN_WINDOW * ratio) ** 2 * made, rel=0.015)


@pytest.mark.parametrize("mass, warns", [(0.2, True), (1.5, True), (3, False)])
def test_a_chain_that_ends_in_soft_quarks_gets_a_warning(mass, warns, caplog):
    model = {"name": "zprime", "masses": {"Zp": mass}}
    cross_section(model, "e- e+", mass, "e- e+ > Zp, Zp > j j", precision=0.1)
    assert caplog.text.count("makes free partons") == warns


def test_a_meson_in_a_chain_is_pointed_to_the_modes():
    with pytest.raises(bsmgen.InputError, match=r"cannot name the meson pi-; .* decays\.modes"):
        at_500("e- e+ > tau+ tau-, tau- > pi- nu_tau")
