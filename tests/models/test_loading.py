import math

import pytest

from bsmgen.errors import InputError
from support.model_probes import width
from support.points import load

Z_PRIME = """\
from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffv
from bsmgen.models.sm import StandardModel

def build(inputs):
    sm = StandardModel(inputs)
    boson = Particle(32, "Zp", spin=3, signed_mass=inputs.mass(32, 1000))
    rules = [ffv(sm["e-"], sm["e-"], boson, inputs.parameter("gV", 0.1))]
    return sm.extended("mine", [boson], rules)
"""


@pytest.fixture
def model_file(tmp_path):
    def write(old="", new=""):
        path = tmp_path / "mine.py"
        path.write_text(Z_PRIME.replace(old, new))
        return path

    return write


def test_a_model_file_takes_parameters_and_masses(model_file):
    model = load(model_file(), parameters={"GV": 0.2}, masses={"Zp": 600})
    assert width(model, "Zp > e- e+") == pytest.approx(0.04 * 600 / (12 * math.pi))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.1", "1 / 0", r"mine\.py:8: ZeroDivisionError"),
        ("def build(inputs):", "def build(inputs)", r"mine\.py:5: SyntaxError"),
        ('sm["e-"], boson', 'sm["nu_e"], boson', r"mine\.py:8: .* does not conserve charge"),
        ('sm["e-"], boson', 'sm["electron"], boson', r"mine\.py:8: .* no particle 'electron'"),
        ("0.1))", "0.1), lefft=1)", r"mine\.py:8: .* no keyword 'lefft'"),
        ("def build", "def make", "must define a function build"),
        ("return ", "", "must return a Model"),
        ("[boson]", "[]", "Zp, of the vertex .* is not among"),
        ("Particle(32", "Particle(23", "two particles have the PDG code 23"),
    ],
)
def test_faults_in_a_model_file_are_bad_input(model_file, old, new, message):
    with pytest.raises(InputError, match=message):
        load(model_file(old, new))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("rs", {"parameters": {"lamda": 1}}, "no parameter 'lamda'; did you mean 'lambda'"),
        ("rs", {"parameters": {"lambda": 1, "LAMBDA": 2}}, "also given as"),
        ("rs", {"parameters": {"lambda": 0}}, "parameters.lambda: must be above 0"),
        ("sm", {"parameters": {"graviton_mass": 1}}, "no parameter 'graviton_mass'"),
        ("sm", {"restriction": "default"}, "only a UFO model"),
        ("sm", {"masses": {"gamma": 1}}, "masses.gamma: cannot be set"),
        ("sm", {"mixing": {"stop": "left"}}, "mixing: the model sm has no mixing 'stop'"),
        ("sm", {"masses": {"t": 170, "tbar": 171}}, "given twice"),
        ("sm", {"masses": {"h0": -125}}, "only a fermion's mass"),
        ("sm", {"masses": {"W+": 95}}, "masses.W\\+: .*must be lighter than the Z"),
        ("sm", {"masses": {"h0": 0}}, "masses.h0: .*must be above 0"),
    ],
)
def test_settings_without_effect_or_sense_are_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        load(name, **settings)


@pytest.mark.parametrize(
    ("name", "particle", "parameter"),
    [("zprime", "Zp", "zprime_mass"), ("leptoquark", "LQbar", "leptoquark_mass"), ("rs", "G", "graviton_mass")],
)
def test_a_mass_by_name_wins_over_the_parameter(caplog, name, particle, parameter):
    assert load(name, masses={particle: 700})[particle].mass == 700
    assert not caplog.text
    assert load(name, masses={particle: 700}, parameters={parameter: 900})[particle].mass == 700
    assert f"takes the place of the parameter {parameter}, which was 900" in caplog.text


def test_a_mass_by_name_finds_the_parameter_of_a_model_file(model_file):
    """The coupling is the mass over 5000 GeV, and another parameter has the same default as the mass."""
    path = model_file("inputs.mass(32, 1000)", 'inputs.parameter("other", 1000) * 0 + inputs.parameter("m", 1000)')
    path.write_text(path.read_text().replace('inputs.parameter("gV", 0.1)', "boson.mass / 5000"))
    model = load(path, masses={"Zp": 600})
    assert width(model, "Zp > e- e+") == pytest.approx(0.12**2 * 600 / (12 * math.pi))


def test_a_mass_that_a_model_file_fixes_is_changed_with_a_warning(model_file, caplog):
    model = load(model_file("inputs.mass(32, 1000)", "1000"), masses={"Zp": 600})
    assert width(model, "Zp > e- e+") == pytest.approx(0.01 * 600 / (12 * math.pi))
    assert "the model file fixes this mass at 1000 GeV" in caplog.text
    with pytest.raises(InputError, match="cannot be set"):
        load(model_file("inputs.mass(32, 1000)", "0"), masses={"Zp": 600})


def test_a_light_fermion_takes_a_mass_and_its_yukawa_coupling():
    model = load("sm", masses={"mu-": 1.777})
    assert width(model, "h0 > mu- mu+") == pytest.approx(width(model, "h0 > tau- tau+"))


def test_couplings_follow_a_mass_from_the_card():
    light, heavy = (width(load("sm", masses={"b": mass}), "h0 > b bbar") for mass in (0.1, 0.2))
    assert heavy / light == pytest.approx(4, rel=1e-4)


def test_alpha_s_is_that_at_the_z():
    model = load("sm", couplings="running", parameters={"alpha_s": 0.13})
    assert model.running_alpha_s(model["Z0"].mass) == pytest.approx(model.alpha_s) == 0.13
