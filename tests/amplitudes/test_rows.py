"""Rows of points: their lanes, and what a caller can choose for each program or point."""

from dataclasses import replace
from itertools import combinations, permutations
from math import pi, prod

import numpy as np
import pytest

from bsmgen.amplitudes.diagrams import find_diagrams
from bsmgen.amplitudes.evaluate import evaluate_row, flow_weights, load_point, set_virtuality
from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import build_amplitude
from bsmgen.amplitudes.squared import averaged_square, helicity_amplitudes, sums_of_squares
from bsmgen.amplitudes.tables import LANES
from bsmgen.amplitudes.workspace import workspace
from bsmgen.compiled import kernel
from support.momenta import collisions, dot, mass_of
from support.points import load

PAIR = 0b1100


@pytest.fixture(scope="module")
def sm():
    return load("sm")


def amplitude_of(model, process, width=0.0, **options):
    incoming, outgoing = ([model[name] for name in side.split()] for side in process.split(" > "))
    diagrams = find_diagrams(model, incoming, outgoing)
    return build_amplitude(diagrams, lambda particle: width * particle.mass, **options)


def squares(amplitude, momenta, **options):
    return sums_of_squares(pack([amplitude], **options), np.zeros(len(momenta), int), momenta)


@kernel
def fill_row(tables, work, momenta, strong_ratios, virtualities, flows):
    for lane in range(len(momenta)):
        load_point(work, lane, momenta[lane], momenta.shape[1], 2, strong_ratios[lane])
        if virtualities[lane, 0]:
            set_virtuality(work, lane, PAIR, virtualities[lane, 0], virtualities[lane, 1])
    evaluate_row(tables, 0, work, len(momenta))
    for lane in range(len(momenta)):
        flow_weights(tables, 0, work, lane, flows[lane])


def row(amplitude, momenta, strong_ratios=1.0, virtualities=0.0, polarisation=(0.0, 0.0)):
    """The squares and the weights of the flows, for at most LANES points."""
    tables = pack([amplitude], with_flows=True)
    work, flows = workspace(tables, polarisation), np.zeros((len(momenta), len(amplitude.flows.tags)))
    fill_row(tables, work, momenta, strong_ratios + np.zeros(LANES), virtualities + np.zeros((LANES, 2)), flows)
    return work.squares[: len(momenta)], flows


def test_a_point_does_not_depend_on_its_lane_its_neighbours_or_the_other_programs(sm):
    amplitude, other = amplitude_of(sm, "g g > t tbar g"), amplitude_of(sm, "u d > u d h0")
    momenta = collisions(amplitude.particles, 2 * LANES)
    together = squares(amplitude, momenta)
    for shift in range(1, LANES):
        assert list(squares(amplitude, momenta[shift:])) == list(together[shift:])
    which = np.arange(len(momenta)) % 2
    assert list(sums_of_squares(pack([other, amplitude]), which, momenta)[1::2]) == list(together[1::2])


def test_programs_of_one_pattern_share_their_code_and_keep_their_own_numbers(sm):
    """The square of f fbar > gamma gamma is 8 e^4 Q^4 (t / u + u / t) for each colour."""
    amplitudes = [amplitude_of(sm, f"{quark} {quark}bar > gamma gamma") for quark in "udc"]
    tables, momenta = pack(amplitudes), collisions(amplitudes[0].particles).repeat(3, axis=0)
    ratio = dot(momenta[:, 0], momenta[:, 2]) / dot(momenta[:, 0], momenta[:, 3])
    expected = 3 * 8 * (4 * pi * sm.alpha_em * np.array([4, 1, 4]) / 9) ** 2 * (ratio + 1 / ratio)
    assert sums_of_squares(tables, np.arange(3), momenta) == pytest.approx(expected, rel=1e-12)
    assert len(tables.operands) == len(pack(amplitudes[:1]).operands)


@pytest.mark.parametrize("process", ["u g > d W+ g", "tbar t > Z0 h0", "W+ e- > nu_e gamma", "ubar u > e- e+ g"])
def test_beams_along_z_save_work_and_change_nothing(sm, process):
    amplitude = amplitude_of(sm, process, 0.02)
    momenta = collisions(amplitude.particles, 3)
    assert squares(amplitude, momenta, in_collision_frame=True) == pytest.approx(squares(amplitude, momenta), rel=1e-11)
    assert len(pack([amplitude], in_collision_frame=True).operands) < len(pack([amplitude]).operands)


def test_five_gluons(sm):
    """Berends, Kleiss, De Causmaecker, Gastmans and Wu, Phys. Lett. B 103 (1981) 124, as Parke and Taylor write it."""
    amplitude = amplitude_of(sm, "g g > g g g")
    momenta = collisions(amplitude.particles, LANES)
    s = 2 * dot(momenta[:, :, None], momenta[:, None]).transpose(1, 2, 0)
    cycles = [(0, a, *rest, b) for a, *rest, b in permutations(range(1, 5)) if a < b]
    ordered = [
        sum(s[pair] ** 4 for pair in combinations(range(5), 2)) / prod(s[c[n - 1], c[n]] for n in range(5))
        for c in cycles
    ]
    ratios = np.linspace(0.8, 1.3, LANES)
    expected = 2 * 27 * 8 * (4 * pi * sm.alpha_s * ratios**2) ** 3 * 2 * sum(ordered)
    values, flows = row(amplitude, momenta, ratios)
    assert values == pytest.approx(expected, rel=1e-10)
    shares = np.repeat(np.sort(ordered, axis=0), 2, axis=0).T  # each cycle has two directions
    assert np.sort(flows) / flows.sum(axis=1)[:, None] == pytest.approx(shares / shares.sum(axis=1)[:, None], rel=1e-9)


def test_polarised_beams_and_chosen_helicities(sm):
    process = "e- e+ > W+ W-"
    amplitude = amplitude_of(sm, process)
    momenta = collisions(amplitude.particles)
    parts = abs(helicity_amplitudes(amplitude, momenta)[0, 0]) ** 2
    expected = np.einsum("abcd,a,b", parts, [1.8, 0.2], [0.7, 1.3]).sum()
    assert row(amplitude, momenta, polarisation=(-0.8, 0.3))[0] == pytest.approx([expected], rel=1e-12)
    chosen = amplitude_of(sm, process, helicities={0: [0], 2: [1], 3: [0, 2]})
    assert averaged_square(chosen, momenta) == pytest.approx([parts[0, :, 1, ::2].sum() / 2], rel=1e-12)


def test_a_peak_far_narrower_than_the_rounding_of_its_mass(sm):
    mass, width = sm["W+"].mass, 1e-20
    amplitude = amplitude_of(sm, "u dbar > e+ nu_e", width)
    momenta = collisions(amplitude.particles).repeat(LANES, axis=0)
    offsets = np.arange(LANES)
    values, _ = row(amplitude, momenta, virtualities=np.array([[mass**2, n * width * mass**2] for n in offsets]))
    assert values / values[0] == pytest.approx(1 / (1 + offsets**2), rel=1e-12)


def test_a_vetoed_s_channel_is_removed_within_its_window(sm):
    process, z = "u ubar > e- e+", sm["Z0"]
    whole, vetoed = (amplitude_of(sm, process, 0.03, vetoed=[z], window=window) for window in (0.0, 5.0))
    momenta = collisions(whole.particles, 200, size=40.0)
    is_inside = abs(mass_of(momenta[:, 2] + momenta[:, 3]) - z.mass) < 5 * 0.03 * z.mass
    t, u = (dot(momenta[:, 0], momenta[:, leg]) for leg in (2, 3))
    photon_alone = 3 * 8 * (4 * pi * sm.alpha_em * 2 / 3) ** 2 * (t**2 + u**2) / (t + u) ** 2
    assert 20 < is_inside.sum() < 180
    assert squares(vetoed, momenta) == pytest.approx(np.where(is_inside, photon_alone, squares(whole, momenta)))


def test_a_veto_names_the_particle_that_flows_to_the_final_state(sm):
    values = [amplitude_of(sm, "u dbar > e+ nu_e", 0.03, vetoed=[sm[name]], window=1e9) for name in ("W+", "W-")]
    assert [squares(amplitude, collisions(amplitude.particles))[0] > 0 for amplitude in values] == [False, True]


def test_a_model_s_own_propagator_follows_the_flow_of_its_particle(sm, monkeypatch):
    """Swapping the photons turns a top's propagator into an antitop's, which must change nothing."""
    process, top = "gamma gamma > t tbar", sm["t"]
    usual = amplitude_of(sm, process)
    momenta = collisions(usual.particles)
    momenta = np.concatenate([momenta, momenta[:, [1, 0, 2, 3]]])
    values = []
    for chirality in ("Identity", "ProjP"):
        numerator = f"PSlash(1,-1,id)*{chirality}(-1,2) + Mass(id)*Identity(1,2)"
        own = replace(top, propagator=(numerator, "P(-1,id)**2 - Mass(id)**2"))
        monkeypatch.setitem(sm.by_pid, 6, own)
        monkeypatch.setitem(sm.by_pid, -6, own.anti)
        values.append(helicity_amplitudes(amplitude_of(sm, process), momenta)[:, 0])
    np.testing.assert_allclose(values[0], helicity_amplitudes(usual, momenta)[:, 0], atol=1e-13)
    np.testing.assert_allclose(values[1][0], values[1][1].swapaxes(0, 1), atol=1e-13)
    assert not np.allclose(*values)


def test_an_amplitude_with_no_diagram_is_a_constant(sm):
    constant = amplitude_of(sm, "u u > e- e+")
    assert list(squares(constant, collisions(constant.particles))) == [1.0]
    assert len(workspace(pack([])).squares) == LANES


def test_squared_orders_are_the_terms_of_a_polynomial_in_the_couplings(sm):
    """With g_s scaled by r, the square is the sum of r^n times the term of order n in QCD."""
    process, ratios = "u ubar > u ubar g", np.array([0.5, 1.0, 2.0])
    whole = amplitude_of(sm, process, 0.02)
    momenta = collisions(whole.particles)
    terms = {n: amplitude_of(sm, process, 0.02, squared_limits={"QCD": (n, n)}) for n in (2, 4, 6)}
    values = {n: squares(term, momenta)[0] for n, term in terms.items()}
    expected = row(whole, momenta.repeat(3, axis=0), np.pad(ratios, (0, LANES - 3)))[0]
    assert sum(value * ratios**n for n, value in values.items()) == pytest.approx(expected, rel=1e-11)
    assert [pack([term]).programs[0]["negative_ranks"] > 0 for term in terms.values()] == [False, True, False]
    assert not amplitude_of(sm, process, squared_limits={"QCD": (3, 3)})
    lowest = amplitude_of(sm, process, 0.02, limits={"WEIGHTED": (0, 3)})
    assert squares(lowest, momenta) == pytest.approx([values[6]], rel=1e-11)


def test_topologies_are_those_of_the_diagrams_within_the_limits(sm):
    """Six gluons have 105 diagrams with three propagators, 105 with two and 10 with one."""
    gluons = amplitude_of(sm, "g g > g g g g")
    assert np.bincount([len(topology) for topology in gluons.topologies(1000)]).tolist() == [0, 10, 105, 105]
    assert len(set(gluons.topologies(50))) == 50
    (topology,) = amplitude_of(sm, "u ubar > d dbar", limits={"QED": (0, 0)}).topologies(10)
    assert topology == {(PAIR, sm["g"], 0.0)}
