"""Form factors and propagators that use the model's own parameters and functions, against closed forms."""

import math

import pytest

from bsmgen.errors import InputError

FUNCTIONS = """
    import cmath
    from object_library import all_functions, Function
    Function('theta_function', ('x', 'y', 'z'), 'y if x else z')
    Function('sec', ('z',), '1./cmath.cos(z)')
    Function('grow', ('z',), 'z*z*z*z')
    def half(x): return x / 2
"""


@pytest.fixture
def with_form_factor(small_model, load):
    def with_form_factor(formula):
        form_factors = f"from object_library import FormFactor\nFormFactor('FF', 'complex', {formula!r})"
        return load(
            small_model(function_library=FUNCTIONS, form_factors=form_factors, lorentz="FFS.structure += '*FF'")
        )

    return with_form_factor


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("1/(1 + P(-1,3)**2/half(MS)**2)", 1 / 5),
        ("sec(cmath.pi*P(-1,1)*P(-1,2)/MS**2/3)", 1 / math.cos(math.pi / 6)),
        ("theta_function(0 < P(-1,3)**2 < 2*MS**2 and y > 1, 7, -y)**2 + 1", 1.09),
        ("theta_function(y > 1 or P(-1,3)**2 > MS, 7, 2)", 7),
        ("(cmath.log(-P(-1,3)**2/MS**2).imag + complex(0,1)).conjugate()", math.hypot(math.pi, 1)),
    ],
)
def test_a_form_factor_multiplies_the_amplitude(with_form_factor, square, formula, value):
    assert square(with_form_factor(formula), "S > e- e+") == pytest.approx(2 * 0.3**2 * 500**2 * value**2)


@pytest.mark.parametrize(
    ("formula", "message"),
    [("FF + 1", "nested too deeply"), ("grow(" * 12 + "P(-1,3)**2" + ")" * 12, "too long"), ("unknown", "not defined")],
)
def test_a_faulty_form_factor_stops_only_the_processes_that_need_it(with_form_factor, square, formula, message):
    model = with_form_factor(formula)
    assert square(model, "u d > u d") > 0
    with pytest.raises(InputError, match=message):
        square(model, "S > e- e+")


def test_a_custom_propagator_takes_the_models_parameters(small_model, load, square):
    propagators = "from object_library import Propagator\nmine = Propagator('mine', '-y', None)"
    custom = small_model(
        "custom", propagators=propagators, particles="import propagators\nS.propagator = propagators.mine"
    )
    usual = square(load(small_model()), "e- e+ > e- e+")
    assert square(load(custom), "e- e+ > e- e+") == pytest.approx(0.3**2 * usual)
