"""Form factors, and vertices of five and six legs, in toy models against closed forms."""

import cmath

import numpy as np
import pytest

from bsmgen.amplitudes.diagrams import find_diagrams
from bsmgen.amplitudes.expression import FUNCTIONS
from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import build_amplitude
from bsmgen.amplitudes.squared import helicity_amplitudes, sums_of_squares
from bsmgen.amplitudes.wavefunctions import wavefunctions
from bsmgen.errors import InputError
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Term, Vertex
from bsmgen.model_check.report import check_model
from support.momenta import collisions, dot

SCALARS = [Particle(n, f"s{n}", signed_mass=0.1 * n) for n in range(1, 7)]
MOMENTA = collisions(SCALARS[:4], 30, size=0.8)
S, T = "(P(-1,1) + P(-1,2))**2", "(P(-1,1) + P(-1,3))**2"


def toy(*rules):
    """A model from pairs of legs and structure, each with the coupling 1."""
    particles = dict.fromkeys(particle for legs, _ in rules for particle in legs)
    return Model(
        "toy", tuple(particles), tuple(Vertex(tuple(legs), (Term(1, text),)) for legs, text in rules), 0.1, 0.01
    )


def amplitudes(model, legs, momenta):
    return helicity_amplitudes(build_amplitude(find_diagrams(model, legs[:2], legs[2:]), lambda _: 0.0), momenta)[:, 0]


def assert_form_factor(text, formula):
    s, t = (dot(p, p) for p in (MOMENTA[:, 0] + MOMENTA[:, 1], MOMENTA[:, 0] - MOMENTA[:, 2]))
    values = amplitudes(toy((SCALARS[:4], text)), SCALARS[:4], MOMENTA).ravel()
    np.testing.assert_allclose(values, list(map(formula, s.tolist(), t.tolist())), rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_also_on_its_branch_cuts(name):
    assert_form_factor(f"{name}({T} + 2)", lambda s, t: FUNCTIONS[name](complex(t + 2)))
    assert_form_factor(f"{name}(complex({T}, {S}) / 3)", lambda s, t: FUNCTIONS[name](complex(t, s) / 3))


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        (f"1 / (1 - {T} / 0.71)**2", lambda s, t: (1 - t / 0.71) ** -2),
        (f"(1 + {S})**12 * (2 - {T}) * (3 + {T})", lambda s, t: (1 + s) ** 12 * (2 - t) * (3 + t)),
        (f"({T})**0.3 + 2**({S})", lambda s, t: complex(t) ** 0.3 + 2**s),
        ("(P(-2,1) + P(-2,2))**-4 + 1 / (-P(-3,4))**4", lambda s, t: s**-2 + 0.4**-4),
        (f"sqrt(1 - 4 / {S}) * log(-1 / {S})", lambda s, t: cmath.sqrt(1 - 4 / s) * cmath.log(-1 / s)),
        (f"{T} if {S} < 3 else 7", lambda s, t: t if s < 3 else 7),
        (f"{T} if {S} >= 3 else 7", lambda s, t: t if s >= 3 else 7),
        (f"1 / ({S} - {S}) if {S} <= 0 else 1 if {T} == 5 else 2", lambda s, t: 2),
    ],
)
def test_formulas(text, formula):
    assert_form_factor(text, formula)


def test_a_form_factor_takes_the_momenta_of_its_own_vertex():
    a, b, c, d, exchanged = *SCALARS[:4], Particle(9, "V", spin=3)
    values = []
    for factor in ("1", "exp(P(-1,2)*P(-1,3))"):
        model = toy(((a, c, exchanged), "P(3,1) - P(3,2)"), ((d, b, exchanged), f"{factor} * (P(3,1) - P(3,2))"))
        values.append(amplitudes(model, [a, b, c, d], MOMENTA).ravel())
    np.testing.assert_allclose(values[1] / values[0], np.exp(dot(MOMENTA[:, 1], MOMENTA[:, 0] - MOMENTA[:, 2])))


@pytest.mark.parametrize("text", ["1 / P(-1,1)", "sqrt(P(1,1))", "gamma(P(-1,1)**2)", "P(-1,1)**-3", "exp(P(-1,7)**2)"])
def test_what_is_no_scalar_function_is_refused(text):
    with pytest.raises(InputError, match="needs the vertex s1 s2 s3 s4, which is not supported"):
        amplitudes(toy((SCALARS[:4], text)), SCALARS[:4], MOMENTA)


def test_the_model_check_sees_a_form_factor_that_tells_identical_particles_apart():
    legs = [SCALARS[0], SCALARS[0], SCALARS[1]]
    assert check_model(toy((legs, "1 / (1 + P(-1,3)**2)"))).passed
    assert "changes when its two s1 change places" in str(check_model(toy((legs, "1 / (1 + P(-1,1)**2)"))))


def test_six_legs_with_spin_and_momenta():
    vectors = [Particle(10 + n, f"V{n}", spin=3, signed_mass=0.3 * n) for n in range(1, 5)]
    legs = [vectors[0], SCALARS[0], vectors[1], vectors[2], SCALARS[1], vectors[3]]
    momenta = collisions(legs, size=1.0)
    model = toy(([*vectors, *SCALARS[:2]], "Metric(1,3)*P(2,5)*P(4,6)"))
    (p,) = momenta
    e1, e2, e3, e4 = (wavefunctions(3, legs[n].mass, p[n, 1:], outgoing=n > 1).states for n in (0, 2, 3, 5))
    expected = np.einsum("ac,b,d->abcd", dot(e1[:, None], e3), dot(e2, p[1]), dot(e4, -p[4]))
    np.testing.assert_allclose(amplitudes(model, legs, momenta).squeeze(), expected, atol=1e-12)


@pytest.mark.parametrize("mass", [0.0, 0.4])
def test_beams_of_spin_three_halves_and_two_along_z(mass):
    first, second, fermion = (Particle(10 + spin, f"X{spin}", spin=spin, signed_mass=mass) for spin in (4, 5, 2))
    text = "Gamma(1002,3,1)*P(2002,4)*P(1,3) + ProjP(3,1)*Metric(1,1002)*P(2002,3)"
    model = toy(([first, second, fermion, SCALARS[0]], text))
    for beams in ([first, second], [second, first]):
        amplitude = build_amplitude(find_diagrams(model, beams, [fermion, SCALARS[0]]), lambda _: 0.0)
        momenta = collisions(amplitude.particles, size=1.0)
        general, along_z = (sums_of_squares(pack([amplitude], in_collision_frame=z), [0], momenta) for z in (0, 1))
        assert along_z == pytest.approx(general, rel=1e-12)


def test_five_legs_beside_a_propagator():
    exchanged = Particle(9, "X", signed_mass=5.0)
    model = toy(([*SCALARS[:2], *SCALARS[4:], exchanged], "1"), ([exchanged, *SCALARS[2:4]], "1"))
    momenta = collisions(SCALARS, 3, size=1.0)
    pair = momenta[:, 2] + momenta[:, 3]
    np.testing.assert_allclose(amplitudes(model, SCALARS, momenta).ravel(), 1j / (dot(pair, pair) - 25))
