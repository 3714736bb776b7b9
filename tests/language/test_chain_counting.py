"""Which particle of a chain takes which decay, and that each final state is counted once."""

from collections import Counter
from itertools import product
from math import factorial, prod

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bsmgen import InputError
from support.lines import names, subprocesses

# Decays of the Z with made-up shares, and the ways to write one or several of them.
SHARES = {11: 2, 13: 3, 12: 5, 14: 7, 16: 11}
LISTS = {"e+ e-": [11], "mu- mu+": [13], "l+ l-": [11, 13], "vl vl~": [12, 14, 16], "nu_e nu_ebar": [12]}


def rate(subprocess):
    """As if every amplitude were 1, and every last decay had the share of its lightest code."""
    if not any(subprocess.decays) and len(subprocess.incoming) == 1:
        return SHARES[min(abs(particle.pid) for particle in subprocess.outgoing)]
    return subprocess.copies * prod(sum(map(rate, decays)) for decays in subprocess.decays if decays)


def total(*lines):
    return sum(map(rate, subprocesses(*lines)))


def test_two_decays_for_two_particles_give_twice_the_product():
    pairs = "u ubar > Z0 Z0"
    assert total(f"{pairs}, Z0 > e+ e-") == 2 * 2 / 2
    assert total(f"{pairs}, Z0 > e+ e-, Z0 > e+ e-") == 2 * 2 / 2
    assert total(f"{pairs}, Z0 > e+ e-, Z0 > mu+ mu-") == 2 * 2 * 3 / 2
    assert total(f"{pairs}, Z0 > e+ e-, Z0 > mu+ mu-, Z0 > nu_e nu_ebar") == (2 + 3 + 5) ** 2 / 2


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    st.integers(2, 3), st.lists(st.lists(st.sampled_from(list(LISTS)), min_size=1, max_size=3), min_size=1, max_size=3)
)
def test_overlapping_decays_count_each_final_state_once(count, lines):
    states = set()
    for decays in lines:
        listed = [LISTS[decay] for decay in decays]
        choices = listed if len(listed) == count else [[code for codes in listed for code in codes]] * count
        states |= {tuple(sorted(state)) for state in product(*choices)}
    expected = sum(prod(SHARES[code] ** n / factorial(n) for code, n in Counter(state).items()) for state in states)
    texts = [f"u ubar >{' Z0' * count}" + "".join(f", Z0 > {decay}" for decay in decays) for decays in lines]
    assert total(*texts) == pytest.approx(expected)


def test_overlaps_deep_in_a_chain_count_once():
    def line(first, second):
        return f"u ubar > h0 h0 Z0, (h0 > Z0 Z0, {first}), (h0 > Z0 Z0, {second})"

    ee_ee, ee_mm, mm_mm = 2 * 2 / 2, 2 * 3, 3 * 3 / 2
    leptons = ee_ee + ee_mm + mm_mm
    one_mixed = ee_mm**2 / 2 + ee_mm * (ee_ee + mm_mm)
    assert total(line("Z0 > l+ l-", "Z0 > e+ e-, Z0 > mu+ mu-")) == one_mixed
    assert total(line("Z0 > l+ l-", "Z0 > l+ l-"), line("Z0 > e+ e-", "Z0 > mu+ mu-")) == leptons**2 / 2


def test_decays_find_their_particles_in_any_order():
    expected = ["u dbar > Z0 W+ Z0, Z0 > e+ e-, W+ > e+ nu_e, Z0 > mu+ mu-"]
    assert names("u dbar > Z0 W+ Z0, W+ > e+ nu_e, Z0 > e+ e-, Z0 > mu+ mu-") == expected


def test_a_polarisation_stays_with_its_decay():
    (subprocess,) = subprocesses("u ubar > Z0{0} Z0{T}, Z0 > e+ e-, Z0 > mu+ mu-")
    assert (str(subprocess), subprocess.copies) == ("u ubar > Z0{0} Z0{-1,+1}, Z0 > e+ e-, Z0 > mu+ mu-", 1)
    parts = [f"u ubar > Z0{{{a}}} Z0{{{b}}}, Z0 > l+ l-" for a, b in ("00", "0T", "T0", "TT")]
    assert total(*parts) == 4 * total("u ubar > Z0 Z0, Z0 > l+ l-")


def test_alternatives_are_shared_and_not_multiplied_out():
    found = subprocesses("p p > t tbar, (t > W+ b, W+ > any any), (tbar > W- bbar, W- > any any)")
    assert len(found) == 5
    assert all(subprocess.decays[0] is found[0].decays[0] for subprocess in found)
    assert len(found[0].decays[0]) == 1


def test_semileptonic_tops_of_both_charges_are_distinct():
    template = "g g > t tbar, (t > W+ b, W+ > {}), (tbar > W- bbar, W- > {})"
    assert len(subprocesses(template.format("l+ vl", "j j"), template.format("j j", "l- vl~"))) == 2


def test_a_chain_can_start_below_the_threshold_of_its_poles():
    assert subprocesses("e- e+ > W+ W-, W+ > mu+ nu_mu, W- > j j", beams="e- e+", energy=150)
    with pytest.raises(InputError, match="below threshold"):
        subprocesses("e- e+ > W+ W-", beams="e- e+", energy=150)


@pytest.mark.parametrize(
    "lines",
    [
        ["g g > t tbar", "g g > t tbar, t > W+ b"],
        ["g g > t tbar, t > W+ b", "g g > t tbar, tbar > W- bbar"],
        ["g g > t tbar, t > W+ b, (t > W+ b, W+ > e+ nu_e)"],
    ],
)
def test_a_particle_that_one_line_decays_and_another_leaves_is_refused(lines):
    with pytest.raises(InputError, match="with other decays, so some events would be counted twice"):
        subprocesses(*lines)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("g g > t tbar, t > W+ b, W+ > l+ vl", "needs parentheses"),
        ("u dbar > W+ g, W+ > l+ vl, W- > l- vl~", "the decay 'W- > l- vl~' is not used"),
        ("u ubar > Z0 h0, (h0 > Z0 Z0, Z0 > e+ e-, Z0 > mu+ mu-)", "as in 'h0 > e+ e- mu+ mu-', or widen the window"),
        ("u ubar > Z0 h0, h0 > W+ W-", "'h0 > W+ W-' is closed at the poles"),
        ("g g > t tbar, t > t g", "decays to itself"),
        ("p p > ww j, ww > l+ vl", "has no diagram for W-"),
        ("u ubar > ww ww, ww > lepton any, ww > j j", "W+ takes only the decay 'ww > lepton any'"),
    ],
)
def test_warnings(line, warning, caplog):
    subprocesses(line)
    assert [warning in record.getMessage() for record in caplog.records] == [True]
