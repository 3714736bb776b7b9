"""Wavefunctions against the identities that define them, and the engine's propagators and vertices against those."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bsmgen.amplitudes.diagrams import find_diagrams
from bsmgen.amplitudes.dirac import METRIC, PAULI, levi_civita
from bsmgen.amplitudes.program import build_amplitude
from bsmgen.amplitudes.squared import helicity_amplitudes
from bsmgen.amplitudes.wavefunctions import dirac_matrices, wavefunctions
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffv, svv, vss, with_conjugates

MASS = 1.3
MOMENTA = [(0.4, -1.1, 0.7), (-2.0, 0.3, -0.5), (0, 0, 2.0), (0, 0, -2.0), (1e-9, 0, -2.0)]
CONVENTIONS = ["helas", "haber"]
ONE = np.eye(4)

quick = settings(derandomize=True, max_examples=15, deadline=None)
vectors = st.tuples(*[st.floats(-0.55, 0.55).map(lambda x: round(x, 6))] * 3)
every_spin = pytest.mark.parametrize("spin", [1, 2, 3, 4, 5])
every_representation = pytest.mark.parametrize("representation", CONVENTIONS)


def assert_same(actual, expected):
    assert_allclose(actual, expected, rtol=1e-10, atol=1e-11)


def slashed(p, representation):
    return np.tensordot(METRIC @ p, dirac_matrices(representation), 1)


def summed(waves):
    """The sum over the states of psi psibar, with the indices of psi first."""
    return np.tensordot(waves.states, waves.barred, (0, 0))


def completeness(spin, p, mass, representation):
    projector = np.outer(p, p) / mass**2 - METRIC
    dirac = slashed(p, representation) + mass * ONE
    if spin == 4:
        across = np.einsum("mn,nr,rab->mab", projector, METRIC, dirac_matrices(representation))
        inner = np.einsum("mn,ab->manb", projector, ONE) + np.einsum("mac,ncb->manb", across, across) / 3
        return np.einsum("ac,mcnb->manb", dirac, inner)
    pairs = np.einsum("mr,ns->mnrs", projector, projector)
    tensor = (pairs + pairs.transpose(0, 1, 3, 2)) / 2 - np.multiply.outer(projector, projector) / 3
    return {1: 1, 2: dirac, 3: projector, 5: tensor}[spin]


def test_dirac_matrices_are_the_papers():
    for representation, time in (("helas", PAULI[0]), ("haber", PAULI[2])):
        gamma = dirac_matrices(representation)
        assert_same(gamma[0], np.kron(time, np.eye(2)))
        assert_same(gamma[1:], [np.kron([[0, 1], [-1, 0]], sigma) for sigma in PAULI])


@every_spin
@every_representation
@pytest.mark.parametrize("phases", CONVENTIONS)
def test_completeness(spin, representation, phases):
    for momentum in [*MOMENTA, (0, 0, 0)]:
        for outgoing in (False, True):
            for mass in (MASS, -MASS) if spin % 2 == 0 else (MASS,):
                waves = wavefunctions(spin, mass, momentum, outgoing, representation, phases)
                expected = completeness(spin, waves.momentum, -mass if outgoing else mass, representation)
                assert_same(summed(waves), expected)


@every_spin
@every_representation
@pytest.mark.parametrize("mass", [MASS, 0.0])
@pytest.mark.parametrize("outgoing", [False, True])
def test_field_equations_and_helicities(spin, representation, mass, outgoing):
    gamma = dirac_matrices(representation)
    for momentum in MOMENTA:
        waves = wavefunctions(spin, mass, momentum, outgoing, representation)
        states, p = waves.states, waves.momentum
        assert abs(states).reshape(len(states), -1).max(axis=1).min() > 0.1
        if spin % 2 == 0:
            assert_same(states @ slashed(p, representation).T, (-mass if outgoing else mass) * states)
        if spin >= 3:
            assert_same(np.tensordot(states, METRIC @ p, (1, 0)), 0)
        if spin == 4:
            assert_same(np.einsum("mn,mab,hnb->ha", METRIC, gamma, states), 0)
        if spin == 5:
            assert_same(states, states.transpose(0, 2, 1))
            assert_same(np.einsum("hmn,mn->h", states, METRIC), 0)
        helicities = np.arange(spin) - (spin - 1) / 2
        helicities = helicities if mass or spin == 1 else helicities[[0, -1]]
        phases = np.exp((0.7j if outgoing else -0.7j) * helicities)
        assert_same(waves.rotated(momentum, 0.7).states.T, states.T * phases)


def test_massless_completeness():
    for momentum in MOMENTA:
        fermion, photon = wavefunctions(2, 0, momentum), wavefunctions(3, 0, momentum)
        p, back = photon.momentum, METRIC @ photon.momentum
        assert_same(summed(fermion), slashed(p, "helas"))
        assert_same(summed(photon), (np.outer(p, back) + np.outer(back, p)) / (p @ p) - METRIC)


def test_phase_conventions_are_the_papers():
    x, y, z = momentum = MOMENTA[0]
    transverse = np.hypot(x, y)
    first = np.array([0, x * z, y * z, -(transverse**2)]) / (np.linalg.norm(momentum) * transverse)
    second = np.array([0, -y, x, 0]) / transverse
    helas = np.array([first - 1j * second, -first - 1j * second]) / np.sqrt(2)
    phases = np.exp(1j * np.array([[-1], [1]]) * np.arctan2(y, x))
    assert_same(wavefunctions(3, 0, momentum, phases="helas").states, helas)
    assert_same(wavefunctions(3, 0, momentum, True, phases="helas").states, helas.conj())
    assert_same(wavefunctions(3, 0, momentum, phases="haber").states, helas * phases)
    assert_same(wavefunctions(5, 0, momentum, phases="helas").states, np.einsum("hm,hn->hmn", helas, helas))


def test_low_energy_spinors_at_rest_have_no_small_components():
    assert_same(wavefunctions(2, MASS, (0, 0, 0), representation="haber").states, np.sqrt(2 * MASS) * ONE[[1, 0]])


@every_spin
@every_representation
@quick
@given(velocity=vectors, axis=vectors.filter(any), angle=st.floats(-7, 7))
def test_covariance(spin, representation, velocity, axis, angle):
    """A Lorentz transformation gives a unitary mixture of the states at the new momentum, in any representation."""
    start = wavefunctions(spin, MASS, MOMENTA[0], representation=representation)
    moved = start.boosted(velocity).rotated(axis, angle)
    fresh = wavefunctions(spin, MASS, moved.momentum[1:], representation=representation)
    assert_same(moved.momentum, fresh.momentum)
    assert_same(summed(moved), summed(fresh))
    converted = start.in_representation("helas").boosted(velocity).rotated(axis, angle)
    assert_same(converted.in_representation(representation).states, moved.states)


@every_spin
def test_helicity_states_are_boosted_and_turned_rest_states(spin):
    x, y, z = momentum = MOMENTA[0]
    target, length = wavefunctions(spin, MASS, momentum), np.linalg.norm(momentum)
    along_z = wavefunctions(spin, MASS, (0, 0, 0)).boosted((0, 0, length / target.momentum[0]))
    assert_same(along_z.rotated((-y, x, 0), np.arccos(z / length)).states, target.states)


def decay_amplitudes(vertices, parent, products, momenta):
    particles = {abs(p.pid): p if p.pid > 0 else p.anti for vertex in vertices for p in vertex.particles}
    model = Model("toy", tuple(particles.values()), tuple(vertices), 0.1, 0.01)
    amplitude = build_amplitude(find_diagrams(model, [parent], products), lambda line: 0.0)
    return helicity_amplitudes(amplitude, np.array([[np.sum(momenta, axis=0), *momenta]]))[0, 0]


@every_representation
@pytest.mark.parametrize("phases", CONVENTIONS)
def test_amplitudes_do_not_depend_on_the_conventions(representation, phases):
    light = wavefunctions(2, 0.5, MOMENTA[0], representation=representation)
    boson = wavefunctions(3, MASS, MOMENTA[1], True, phases=phases)
    total = light.momentum + boson.momentum
    mass = np.sqrt(total @ METRIC @ total)
    heavy, gamma = wavefunctions(2, mass, total[1:], representation=representation), dirac_matrices(representation)
    gamma5 = 1j * gamma[0] @ gamma[1] @ gamma[2] @ gamma[3]
    chiral = gamma @ (0.9 * (ONE - gamma5) + 0.2 * (ONE + gamma5)) / 2
    by_hand = np.einsum("ja,mab,ib,km->ijk", light.barred, chiral, heavy.states, boson.states @ METRIC)
    parent, product = Particle(1, "F", "Fbar", 2, signed_mass=mass), Particle(2, "f", "fbar", 2, signed_mass=0.5)
    vector = Particle(3, "V", spin=3, signed_mass=MASS)
    vertices = list(with_conjugates(ffv(product, parent, vector, 1, left=0.9, right=0.2)))
    engine = decay_amplitudes(vertices, parent, [product, vector], [light.momentum, boson.momentum])
    assert_same(abs(by_hand), abs(engine))


COUPLINGS = {"a00": 0.8, "a22": 0.3j, "a23": -0.5, "a32": 0.4 + 0.2j, "a33": 0.7, "dot": -0.1, "epsilon": 0.6 - 0.3j}
BOSONS = [Particle(2, "V", spin=3, signed_mass=1.0), Particle(3, "W", spin=3, signed_mass=2.0)]


def test_general_scalar_vector_vector_vertex_on_shell():
    length, c = 1.5, COUPLINGS
    first, second = ([np.hypot(v.mass, length), 0, 0, k] for v, k in zip(BOSONS, (length, -length), strict=True))
    scalar, product = Particle(1, "S", signed_mass=first[0] + second[0]), first[0] * second[0] + length**2
    metric, area = c["a00"] + c["dot"] * product, scalar.mass * length
    longitudinal = (metric * product + c["a32"] * area**2) / (BOSONS[0].mass * BOSONS[1].mass)
    expected = [metric - 1j * c["epsilon"] * area, longitudinal, metric + 1j * c["epsilon"] * area]
    amplitudes = decay_amplitudes([svv(scalar, *BOSONS, **c)], scalar, BOSONS, [first, second])[0]
    assert_same(abs(amplitudes), np.diag(np.abs(expected)))


def test_general_scalar_vector_vector_vertex_off_shell():
    """Each boson turns into two scalars of unequal mass, so that no term drops out."""
    c, ends = COUPLINGS, [Particle(10 + n, f"s{n}", signed_mass=0.2 * n + 0.1) for n in range(4)]
    k = [wavefunctions(1, end.mass, p).momentum for end, p in zip(ends, MOMENTA, strict=False)]
    p2, p3, currents = k[0] + k[1], k[2] + k[3], []
    for boson, p, j in zip(BOSONS, (p2, p3), (k[0] - k[1], k[2] - k[3]), strict=True):
        currents.append(METRIC @ (j - p * (p @ METRIC @ j) / boson.mass**2) / (p @ METRIC @ p - boson.mass**2))
    tensor = (c["a00"] + c["dot"] * (p2 @ METRIC @ p3)) * METRIC
    tensor = tensor + sum(c[f"a{i}{j}"] * np.outer(a, b) for i, a in ((2, p2), (3, p3)) for j, b in ((2, p2), (3, p3)))
    tensor -= c["epsilon"] * np.einsum("mnab,a,b->mn", levi_civita(4), METRIC @ p2, METRIC @ p3)
    scalar = Particle(1, "S", signed_mass=np.sqrt((p2 + p3) @ METRIC @ (p2 + p3)))
    vertices = [svv(scalar, *BOSONS, **c), vss(BOSONS[0], *ends[:2], 1j), vss(BOSONS[1], *ends[2:], 1j)]
    assert_same(abs(decay_amplitudes(vertices, scalar, ends, k)).item(), abs(currents[0] @ tensor @ currents[1]))


def test_impossible_requests_are_refused():
    electron = wavefunctions(2, MASS, MOMENTA[0])
    for request in (
        lambda: wavefunctions(6, MASS, MOMENTA[0]),
        lambda: wavefunctions(3, 0, (0, 0, 0)),
        lambda: wavefunctions(3, MASS, MOMENTA[0], phases="HELAS"),
        lambda: electron.boosted((1, 0, 0)),
        lambda: electron.rotated((0, 0, 0), 1),
    ):
        with pytest.raises(ValueError, match=r"needs|conventions"):
            request()
