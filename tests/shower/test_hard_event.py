"""The changes that an event gets before Pythia takes it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from particle.pdgid import three_charge

pythia8mc = pytest.importorskip("pythia8mc")

from bsmgen.shower.hard_event import HardEvent, Node, form_mesons, give_fermion_masses  # noqa: E402

DATA_OWNER = pythia8mc.Pythia("", False)
COMPONENT = st.floats(-30, 30)


def node(pid, colours, mass, *momentum):
    return Node(pid, colours, pythia8mc.Vec4(*momentum, (mass**2 + sum(p * p for p in momentum)) ** 0.5), mass)


def total(nodes):
    return [sum(getattr(n.momentum, name)() for n in nodes) for name in ("px", "py", "pz", "e")]


def parent_of(pid, *children):
    momentum = pythia8mc.Vec4(*total(children))
    return Node(pid, (0, 0), momentum, momentum.mCalc(), children=list(children))


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.integers(1, 5), st.integers(1, 5), COMPONENT, COMPONENT, st.booleans())
def test_a_light_pair_of_quarks_becomes_a_meson_of_its_charge(quark, antiquark, px, py, through_boson):
    pair = node(quark, (501, 0), 0, px, py, 20.1), node(-antiquark, (0, 501), 0, px, py + 0.1, 20)
    recoiler = parent_of(1000023, node(1000022, (0, 0), 90, 5, 0, -200), node(22, (0, 0), 0, 0, 30, -40))
    collision = parent_of(0, recoiler, *([parent_of(24, *pair)] if through_boson else pair))
    event, before = HardEvent(100, 0, 0, [], collision), total([collision])
    form_mesons(event, DATA_OWNER.particleData)
    meson = event.final()[-1]
    assert len(event.final()) == 3
    assert three_charge(meson.pid) == three_charge(quark) - three_charge(antiquark)
    assert meson.momentum.mCalc() == pytest.approx(DATA_OWNER.particleData.m0(meson.pid), rel=1e-6)
    assert total(event.final()) == pytest.approx(before, abs=1e-8)


def test_a_heavy_pair_stays():
    pair = node(2, (501, 0), 0, 0, 0, 2), node(-1, (0, 501), 0, 0, 0, -2)
    event = HardEvent(100, 0, 0, [], parent_of(0, node(1000022, (0, 0), 90, 0, 1, 0), *pair))
    form_mesons(event, DATA_OWNER.particleData)
    assert [particle.pid for particle in event.final()] == [1000022, 2, -1]


def test_a_massless_muon_gets_its_mass_though_its_neutrino_is_too_near():
    products = node(13, (0, 0), 0, 0, 0.01, 2), node(-14, (0, 0), 0, 0, 0, 1), node(1000022, (0, 0), 90, 0, 0, -3)
    chargino = parent_of(-1000024, *products)
    give_fermion_masses(HardEvent(100, 0, 0, [], parent_of(0, chargino)), DATA_OWNER.particleData)
    assert [n.momentum.mCalc() for n in products] == pytest.approx([0.10566, 0, 90], abs=1e-5)
    assert total(products) == pytest.approx(total([chargino]), abs=1e-10)
