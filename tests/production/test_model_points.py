"""Weights for other values of a model's parameters, against runs at those values."""

import numpy as np
import pytest

from bsmgen import InputError
from bsmgen.jobs.preparation import Setup
from support.events import SIGMAS, Events, card, direction

# Four-fermion operators between electrons and muons, each with the coefficient c / (1 TeV)^2.
OPERATORS = """
from bsmgen import Term, Vertex
from bsmgen.models.sm import StandardModel

def build(inputs):
    sm = StandardModel(inputs)
    e, mu = sm.fermions[11], sm.fermions[13]
    terms = []
    for name, first, second in (("c_ll", "M", "M"), ("c_lr", "M", "P"), ("c_rr", "P", "P")):
        lorentz = f"Gamma(-1,1,-2)*Proj{first}(-2,2)*Gamma(-1,3,-3)*Proj{second}(-3,4)"
        if value := inputs.parameter(name, 0.0):
            terms.append(Term(1j * value / inputs.parameter("cutoff", 1000.0) ** 2, lorentz, orders={"NP": 1}))
    inputs.parameter("cutoff", 1000.0)
    return sm.extended("operators", [], [Vertex((e.anti, e, mu.anti, mu), tuple(terms))])
"""
POINTS = {"left": {"c_ll": 0.4}, "mixed": {"c_lr": -0.8, "c_rr": 0.2}, "sm": {"c_rr": 0}}
CUTS = {"gamma": {"pt_min": 20}, "gamma lepton": {"delta_r_min": 0.4}, "mu- mu+": {"mass_min": 120}}


@pytest.fixture
def operators(tmp_path):
    (tmp_path / "operators.py").write_text(OPERATORS)
    return lambda **parameters: {"name": str(tmp_path / "operators.py"), "parameters": {"c_rr": 0.3} | parameters}


def run(model, points=None, process="e- e+ > mu- mu+ gamma"):
    return card(model, "e- e+", 500, process, cuts=CUTS, variations={"points": points or {}})


def assert_same(reweighted, column, direct, observable):
    """In the cross section, and in the mean of the observable."""
    weights, info = reweighted.batch.weights[:, column], reweighted.prepared.info
    spread = np.hypot(weights.std() / weights.mean() / len(weights) ** 0.5, 0.005)
    assert info.weight_cross_sections_pb[column] == pytest.approx(
        direct.prepared.info.cross_section_pb, rel=SIGMAS * spread
    )
    values, wanted = observable(reweighted), observable(direct)
    mean = np.average(values, weights=weights)
    error = np.hypot(np.std(weights * (values - mean)) / weights.mean(), wanted.std()) / len(wanted) ** 0.5
    assert abs(mean - wanted.mean()) < SIGMAS * error
    return abs(mean - values.mean()) / error


def muon_angle(events):
    return direction(events.of(13))[:, 2]


def test_reweighting_agrees_with_direct_runs_at_three_points(operators):
    events = Events(run(operators(), POINTS), 20_000)
    assert events.prepared.info.weight_names[1:] == tuple(POINTS)
    shifts = [
        assert_same(events, column, Events(run(operators(**point)), 20_000), muon_angle)
        for column, point in enumerate(POINTS.values(), 1)
    ]
    assert min(shifts) > SIGMAS  # the nominal events alone would fail


def test_a_polynomial_costs_the_same_for_any_number_of_points(operators):
    values = np.random.default_rng(1).uniform(-0.5, 0.5, (300, 3)).round(3).tolist()
    points = {f"p{n}": dict(zip(("c_ll", "c_lr", "c_rr"), row, strict=True)) for n, row in enumerate(values)}
    model = operators(c_ll=0, c_lr=0)
    many, few = (Events(run(model, dict(list(points.items())[-count:])), 50) for count in (300, 5))
    assert len(many.prepared.tables.hard.points) == 9  # with the nominal one, a quadratic in three variables
    assert many.batch.weights[:, -5:] == pytest.approx(few.batch.weights[:, -5:], rel=1e-8)


def test_what_is_no_polynomial_is_evaluated_at_every_point(operators):
    points = {f"p{n}": {"cutoff": 300 + 50 * n} for n in range(26)}
    assert len(Setup(run(operators(), points)).prepare(0.02).tables.hard.points) == 26


def test_the_width_of_a_chain_follows_the_point():
    def zprime(coupling, **keys):
        model = {"name": "zprime", "parameters": {"zprime_mass": 1000, "coupling": coupling}}
        return Events(
            card(
                model, "p p", 13600, "p p > Zp, Zp > mu- mu+", decays={"window": 1000}, cuts={"mass_min": 500}, **keys
            ),
            20_000,
        )

    def distance_from_pole(events):
        return abs(events.particles["mass"][events.rows(32)] - 1000)

    reweighted = zprime(1, variations={"points": {"weak": {"coupling": 0.6}}})
    assert assert_same(reweighted, 1, zprime(0.6), distance_from_pole) > SIGMAS


@pytest.mark.parametrize(
    "points, message",
    [
        ({"heavy": {"zprime_mass": 2000}}, "points.heavy: changes the mass of Zp from 3000 to 2000"),
        ({"odd": {"couplnig": 2}}, "points.odd.couplnig"),
        ({"two words": {"coupling": 2}}, "the name of a weight"),
        ({"Nominal": {"coupling": 2}}, "choose another"),
    ],
)
def test_what_weights_cannot_do_is_refused(points, message):
    with pytest.raises(InputError, match=message):
        Setup(card("zprime", "p p", 13600, "p p > Zp", variations={"points": points})).prepare()


def test_a_subprocess_that_only_the_points_have_gets_a_warning(caplog):
    model = {"name": "zprime", "parameters": {"coupling": 0}}
    _ = Setup(
        card(
            model, "p p", 13600, "p p > gamma any", cuts={"pt_min": 50}, variations={"points": {"on": {"coupling": 1}}}
        )
    ).hard_plan
    assert "Zp" in caplog.text
    assert "missing from their cross sections" in caplog.text
