"""Production times decay, summed over the states of a virtual leg, against the amplitude of the whole diagram."""

import numpy as np
import pytest

from bsmgen.amplitudes.diagrams import find_diagrams
from bsmgen.amplitudes.program import build_amplitude
from bsmgen.amplitudes.squared import helicity_amplitudes
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Term, Vertex
from support.momenta import mass_of, on_shell

# By the spin of X: the spin of its partners, and structures for (partner, X, scalar) in which no current is conserved.
CHIRAL = ("ProjM(1,2)", "ProjP(1,2)", "PSlash(1,2,3)")
RULES = {
    1: (1, ("1",)),
    2: (2, CHIRAL),
    3: (3, ("Metric(1,2)", "P(1,3)*P(2,3)")),
    4: (2, ("P(2,3)*ProjM(1,2)", "P(2,1)*ProjP(1,2)", "Gamma(2,1,2)")),
    5: (3, ("Metric(1,1002)*P(2002,3)", "P(1,3)*Metric(1002,2002)", "P(1,3)*P(1002,1)*P(2002,3)")),
}
CASES = [(spin, mass) for spin in RULES for mass in (3.0, -3.0, 0.0) if mass >= 0 or spin % 2 == 0]
CASES.remove((4, 0.0))
WIDTH = 0.4


def chain(spin, mass, helicities=None, is_virtual=True, sign=1, propagator=None):
    """The amplitudes of A > s X, of X > B t and of A > s B t, and the denominator of X. All are self-conjugate."""
    partner, structures = RULES[spin]
    k_s, k_b, k_t = on_shell(0.3, 1, -2, 0.5), on_shell(0.7, -2, 1, 3), on_shell(0.2, 0.4, 2.5, -1)
    k_x, k_a = k_b + k_t, k_s + k_b + k_t
    x = Particle(
        1, "X", spin=spin, signed_mass=mass if mass is not None else sign * mass_of(k_x), propagator=propagator
    )
    a, b = Particle(2, "A", spin=partner, signed_mass=mass_of(k_a)), Particle(3, "B", spin=partner, signed_mass=0.7)
    s, t = Particle(4, "s", signed_mass=0.3), Particle(5, "t", signed_mass=0.2)
    vertices = [
        Vertex(legs, tuple(Term(c + 0.3j * n, text) for n, text in enumerate(structures)))
        for legs, c in (((a, x, s), 0.8), ((b, x, t), -0.5))
    ]
    model = Model("toy", (x, a, b, s, t), tuple(vertices), 0.1, 0.01)

    def amplitudes(parent, products, momenta, leg=None):
        options = (
            {} if leg is None or not is_virtual else {"virtual": [leg], "helicities": helicities and {leg: helicities}}
        )
        amplitude = build_amplitude(find_diagrams(model, [parent], products), lambda particle: WIDTH, **options)
        return helicity_amplitudes(amplitude, np.array([momenta]))[0, 0]

    return (
        amplitudes(a, [s, x], [k_a, k_s, k_x], 2),
        amplitudes(x, [b, t], [k_x, k_b, k_t], 0),
        amplitudes(a, [s, b, t], [k_a, k_s, k_b, k_t]),
        mass_of(k_x) ** 2 - x.mass**2 + 1j * x.mass * WIDTH,
    )


def assert_equal_up_to_a_phase(ours, expected):
    phase = np.vdot(ours, expected) / abs(np.vdot(ours, expected))
    np.testing.assert_allclose(phase * ours, expected, atol=1e-10 * abs(expected).max())


@pytest.mark.parametrize(("spin", "mass"), CASES)
def test_the_sum_over_states_is_the_propagator_far_off_shell(spin, mass):
    production, decay, whole, denominator = chain(spin, mass)
    assert_equal_up_to_a_phase(np.tensordot(production, decay, 1) / denominator, whole)


@pytest.mark.parametrize("spin", [2, 3, 4, 5])
def test_on_shell_the_helicities_alone_count(spin):
    production, decay, whole, denominator = chain(spin, None)
    assert_equal_up_to_a_phase(np.tensordot(production[..., :spin], decay[:spin], 1) / denominator, whole)
    assert abs(production[..., spin:]).max() < 1e-3 * abs(production).max()
    assert abs(decay[spin:]).max() < 1e-3 * abs(decay).max()


@pytest.mark.parametrize(("spin", "sign"), [(spin, round(mass / 3)) for spin, mass in CASES if mass])
def test_on_shell_the_propagator_is_the_sum_over_the_usual_wavefunctions(spin, sign):
    production, decay, whole, denominator = chain(spin, None, is_virtual=False, sign=sign)
    assert production.shape[-1] == spin
    assert_equal_up_to_a_phase(np.tensordot(production, decay, 1) / denominator, whole)


DENOMINATOR = "(P(-1,id)*P(-1,id) - Mass(id)*Mass(id) + complex(0,1)*Mass(id)*Width(id))"
PROJECTOR = "(Metric({0},{1}) - P({0},id)*P({1},id)/Mass(id)**2)".format
NUMERATORS = {
    1: "1",
    2: "Gamma(-1,1,2)*P(-1,id) + Mass(id)*Identity(1,2)",
    3: "-Metric(1,2) + Metric(1,-1)*P(-1,id)*P(2,id)/Mass(id)**2",
    5: "({}*{} + {}*{})/2 - {}*{}/3".format(*map(PROJECTOR, (1, 2, 1, 2, 1, 51), (51, 52, 52, 51, 2, 52))),
}


@pytest.mark.parametrize(("spin", "mass"), [(spin, mass) for spin, mass in CASES if mass and spin in NUMERATORS])
def test_a_model_s_own_propagator(spin, mass):
    """The usual one with its denominator squared, as for a correction to the width."""
    *_, usual, denominator = chain(spin, mass)
    production, decay, whole, _ = chain(spin, mass, propagator=(NUMERATORS[spin], f"{DENOMINATOR}**2"))
    np.testing.assert_allclose(whole, usual / denominator, atol=1e-12 * abs(usual).max())
    assert_equal_up_to_a_phase(np.tensordot(production, decay, 1) / denominator, whole)


def test_a_polarised_leg_keeps_only_its_helicities():
    (production, decay, *_), (longitudinal, its_decay, *_) = chain(3, 3.0), chain(3, 3.0, [1])
    np.testing.assert_allclose(longitudinal, production * [0, 1, 0, 0])
    np.testing.assert_allclose(its_decay.T, decay.T * [0, 1, 0, 0])
