from dataclasses import replace

import pytest

from bsmgen.inputs.settings.model import ModelSettings
from bsmgen.model.loading import load_model
from bsmgen.model.vertex import Term, Vertex
from bsmgen.model_check.report import check_model
from bsmgen.resources import builtin_models, bundled_spectra

GAUGE = {"Ward identities", "Lorentz invariance"}


def _failed(report):
    return {check.name for check in report.checks if check.failures}


def _changed(model, legs, factor):
    """The model with the rule for these legs multiplied by a factor."""
    wanted = sorted(model[name].pid for name in legs.split())
    (old,) = (vertex for vertex in model.vertices if sorted(p.pid for p in vertex.particles) == wanted)
    new = [replace(old, terms=tuple(replace(t, coupling=factor * t.coupling) for t in old.terms))] if factor else []
    return replace(model, vertices=(*(vertex for vertex in model.vertices if vertex is not old), *new))


@pytest.fixture(scope="module")
def model():
    return load_model(ModelSettings("leptoquark"))


@pytest.mark.parametrize("name", builtin_models())
def test_built_in_models_pass(name):
    report = check_model(load_model(ModelSettings(name, bundled_spectra()["sps1a.slha"])))
    assert report.passed and not report.skipped, str(report)
    assert all(check.tested > 20 for check in report.checks)


@pytest.mark.parametrize("legs", ["g g g", "g g g g", "gamma W+ W-", "Z0 W+ W-", "gamma LQ LQbar", "g Z0 LQ LQbar"])
def test_a_flipped_sign_breaks_a_ward_identity(model, legs):
    report = check_model(_changed(model, legs, -1))
    assert _failed(report) == GAUGE and not report.passed
    assert "FAILED" in str(report) and "k.M is not 0" in str(report)


@pytest.mark.parametrize(
    ("legs", "factor", "message"),
    [
        ("u e- LQbar", -1, "is not the hermitian conjugate of"),
        ("u e- LQbar", 0, "is missing"),
        ("h0 h0 h0", 1j, "h0 h0 h0: is not the hermitian conjugate of itself"),
    ],
)
def test_hermiticity(model, legs, factor, message):
    report = check_model(_changed(model, legs, factor))
    assert _failed(report) == {"hermiticity"} and message in str(report)


@pytest.mark.parametrize(
    ("legs", "lorentz", "colour", "check"),
    [
        ("h0 h0 W+", "P(3,1)+P(3,2)", "1", "charge conservation"),
        ("LQ LQ h0", "1", "Identity(1,2)", "colour conservation"),
        ("ubar u g", "Gamma(3,1,2)", "T(3,2,1)", "colour conservation"),
        ("Z0 h0 h0", "P(1,2)-P(1,3)", "1", "identical particles"),
        ("Z0 h0 h0", "P(2,2)", "1", "structures"),
        ("gamma gamma h0", "Metric(1,2)", "1", "Lorentz invariance"),
    ],
)
def test_a_wrong_rule_is_named(model, legs, lorentz, colour, check):
    vertex = Vertex(tuple(model[name] for name in legs.split()), (Term(1j, lorentz, colour),))
    assert check in _failed(check_model(replace(model, vertices=(*model.vertices, vertex))))


def test_what_is_not_supported_is_listed(model):
    vertex = Vertex((model["g"], model["g"], model["Z0"]), (Term(1j),), unsupported="it has a form factor")
    report = check_model(replace(model, vertices=(*model.vertices, vertex)))
    assert report.passed and "g g Z0: it has a form factor" in str(report)
