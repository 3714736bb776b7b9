import logging
import math

import pytest

from bsmgen.errors import InputError

MIXING = """
    for i, j, value in ((1, 1, 0.8), (1, 2, 0.6)):
        Parameter('R%d%d' % (i, j), 'external', 'real', value, 'R', 'SMIX', [i, j])
    MS.nature, MS.value = 'internal', '100*R11 + 1000*R12'
"""


def test_defaults_apply_without_a_file_and_without_the_default_restriction(load, caplog):
    model = load("ufo_sm")
    assert (model["t"].mass, model["c"].mass, model.alpha_s) == (172, 1.27, 0.118)
    assert model.alpha_em == pytest.approx(1 / 132.50698)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_parameters_win_over_the_file_and_dependent_ones_follow(load):
    model = load("ufo_sm", "BLOCK MASS\n 6 170\n 23 90", parameters={"mz": 95, "alpha_s": 0.13})
    w_squared = 95**2 / 2 + math.sqrt(95**4 / 4 - math.pi / 132.50698 * 95**2 / (math.sqrt(2) * 1.16639e-5))
    assert (model["t"].mass, model["Z"].mass, model.alpha_s) == (170, 95, 0.13)
    assert model["W+"].mass == pytest.approx(math.sqrt(w_squared))


def test_names_that_differ_in_case_stay_apart(small_model, load, square):
    folder = small_model(parameters="Parameter('Y', 'external', 'real', 1., 'Y', 'NEW', [2])")
    assert square(load(folder, parameters={"Y": 5}), "S > e- e+") == pytest.approx(2 * 0.3**2 * 500**2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"parameters": {"MW": 80}}, "MW is not free: the model derives it from Gf, MZ, aEWM1"),
        ({"parameters": {"Mtop": 80}}, "no parameter 'Mtop'; did you mean 'MT'"),
        ({"parameters": {"WZ": 3}}, "model.widths"),
        ({"parameters": {"aS": 0.1, "alpha_s": 0.1}}, "aS is given twice"),
        ({"parameters": {"aS": -0.1}}, "above 0"),
        ({"parameters": {"MC": 1}, "restriction": "default"}, "restriction default fixes MC at 0"),
        ({"restriction": "none"}, "no restrict_none.dat; it has c_mass, ckm"),
    ],
)
def test_settings_that_would_do_nothing_are_refused(load, settings, message):
    with pytest.raises(InputError, match=message):
        load("ufo_sm", **settings)


def test_entries_that_are_lacking_or_not_read_get_a_notice(load, caplog):
    load("ufo_sm", "BLOCK MASS\n 6 170\n 24 85\n 22 0\n 35 400\nBLOCK HMIX\n 1 300")
    assert "keep the model's defaults: block SMINPUTS" in caplog.text and "MASS 23" in caplog.text
    assert "does not read MASS 24 (85; the model makes it 80.419), MASS 35, block HMIX" in caplog.text


def test_a_mixing_matrix_may_leave_out_its_zeros(small_model, load, caplog):
    folder = small_model(parameters=MIXING)
    assert load(folder, "BLOCK SMIX\n 1 1 1.0")["S"].mass == 100
    assert "taken as 0: SMIX 1 2" in caplog.text
    assert load(folder, "BLOCK NEW\n 1 1.0")["S"].mass == 680


def test_a_restriction_removes_vertices(load, caplog):
    full, restricted = load("ufo_sm"), load("ufo_sm", "BLOCK MASS\n 4 1.5\n 6 170", restriction="default")
    assert (restricted["c"].mass, restricted["t"].mass) == (0, 170)
    assert "overrules MASS 4" in caplog.text
    assert {str(v) for v in full.vertices} - {str(v) for v in restricted.vertices} >= {"c c~ H", "s u~ W+"}


@pytest.mark.parametrize(
    ("first", "second", "mass"),
    [("0.5", "-0.5", 1800), ("0.5", "0.4", 600), ("9.999999e-1", "0.000001e-99", 200), ("1.0", "0.25", 350)],
)
def test_a_restriction_fixes_and_ties_as_madgraph_does(small_model, load, first, second, mass):
    folder = small_model(parameters=MIXING)
    (folder / "restrict_mine.dat").write_text(f"BLOCK SMIX\n 1 1 {first}\n 1 2 {second}\n")
    slha = f"BLOCK SMIX\n 1 1 2.0\n 1 2 {second}"
    assert load(folder, slha, restriction="mine")["S"].mass == pytest.approx(mass)


def test_powers_of_the_strong_coupling_are_found_from_the_formulas(small_model, load, caplog):
    formulas = ["aS*y", "G**3", "G*y/G", "y + 2*aS*G", "cmath.log(aS)"]
    folder = small_model(
        vertices=f"""
            for formula in {formulas}:
                rule([P.ebar, P.e, P.S], '1', L.FFS, C.Coupling(formula, formula, {{'NP': 1}}))
        """
    )
    model = load(folder)
    parts = [{term.strong_power: term.coupling for term in vertex.terms} for vertex in model.vertices]
    assert [list(part) for part in parts] == [[1], [1], [0], [2], [3], [0], [0, 3], [0]]
    assert parts[6] == pytest.approx({0: 0.3, 3: 0.24 * math.sqrt(4 * math.pi * 0.12)})
    assert "do not run: cmath.log(aS)" in caplog.text
    assert model.running_alpha_s(91.1876) == pytest.approx(0.12) and model.running_alpha_s(1000) < 0.1
    assert load(folder, couplings="tree").running_alpha_s is None


def test_complex_parameters_keep_their_phase(small_model, load):
    folder = small_model(
        parameters="z = Parameter('z', 'internal', 'complex', 'y*cmath.exp(complex(0,1)*aS)', 'z')",
        couplings="new.value = 'complexconjugate(z)'",
    )
    assert load(folder).vertices[-1].terms[0].coupling == pytest.approx(0.3 * complex(math.cos(0.12), -math.sin(0.12)))
