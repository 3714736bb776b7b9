import logging
import math
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from bsmgen.errors import InputError
from bsmgen.inputs.process_line import Word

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
        ({"parameters": {"mass 24": 80}}, "MW is not free"),
        ({"parameters": {"yukawa 7": 1}}, "no parameter 'yukawa 7'; did you mean 'YUKAWA"),
        ({"parameters": {"MT": 170, "mass 6": 171}}, "MT is given twice"),
        ({"parameters": {"MT": math.nan}}, "only a free width can be auto"),
        ({"parameters": {"WZ": -3}}, "cannot be negative"),
        ({"parameters": {"aS": 0.1, "alpha_s": 0.1}}, "aS is given twice"),
        ({"parameters": {"aS": -0.1}}, "above 0"),
        ({"parameters": {"MC": 1}, "restriction": "default"}, "restriction default fixes MC at 0"),
        ({"restriction": "none"}, "no restrict_none.dat; it has c_mass, ckm"),
    ],
)
def test_settings_that_would_do_nothing_are_refused(load, settings, message):
    with pytest.raises(InputError, match=message):
        load("ufo_sm", **settings)


def test_a_mass_by_the_name_of_its_particle_needs_no_file(load, caplog):
    assert load("ufo_sm", masses={Word("t", "card"): 170})["t"].mass == 170 and not caplog.text


def test_a_parameter_by_block_and_index_is_the_one_by_name(load):
    model = load("ufo_sm", parameters={"mass 6": 150, "SMINPUTS  3": 0.1})
    assert (model["t"].mass, model.alpha_s) == (150, 0.1)


def test_a_parameter_that_is_not_free_may_be_given_the_value_that_it_has(load):
    w_mass = load("ufo_sm")["W+"].mass
    assert load("ufo_sm", parameters={"MC": 0, "MW": round(w_mass, 5)}, restriction="default")["c"].mass == 0


def test_invalid_parameters_can_be_warnings_and_the_last_value_then_counts(load, caplog):
    parameters = {"MW": 70, "mass 99": 1, "MC": 1, "MT": 160, "mass 6": 150}
    model = load("ufo_sm", parameters=parameters, restriction="default", invalid_parameters="warn")
    assert (round(model["W+"].mass), model["c"].mass, model["t"].mass) == (80, 0, 150)
    assert all(f"'{key}' (" in caplog.text for key in ("MW", "mass 99", "MC"))


def test_widths_come_from_the_model_the_file_and_the_card_in_turn(load):
    slha = "DECAY 6 1.3\nDECAY 25 Auto\nDECAY 23 2.0"
    model = load("ufo_sm", slha, parameters={"decay 23": math.nan, "WW": 3})
    widths = {name: (model[name].stated_width, model[name].width_is_chosen) for name in ("t~", "h", "Z", "W-", "e-")}
    assert widths == {"t~": (1.3, False), "h": (None, False), "Z": (None, True), "W-": (3, True), "e-": (0, False)}
    assert load("ufo_sm")["Z"].stated_width == 2.44140351
    assert load("ufo_sm", parameters={"decay all": math.nan, "WT": 1})["h"].stated_width is None


def test_the_b_quark_is_a_parton_only_where_its_mass_is_fixed_at_zero(load):
    assert [p.pid for p in load("ufo_sm", restriction="no_b_mass").groups["massless_b"]] == [5]
    assert not load("ufo_sm", restriction="default", parameters={"MB": 0}).groups["massless_b"]


def test_a_default_restriction_need_not_exist_and_another_can_bring_its_own_values(small_model, load):
    folder = small_model()
    assert load(folder, restriction="default")["S"].mass == 500
    (folder / "restrict_light.dat").write_text("BLOCK MASS\n 9000001 123")
    (folder / "param_light.dat").write_text("BLOCK MASS\n 9000001 10")
    assert load(folder, restriction="light")["S"].mass == 10


def test_a_model_does_not_depend_on_the_points_loaded_before(load, tmp_path):
    """Each point is reworked from the one before, and compared with that of a copy which has no history."""

    def contents(model):
        terms = [(str(v), v.unsupported, t.coupling, t.strong_power) for v in model.vertices for t in v.terms]
        return terms, [(p.mass, p.stated_width) for v in model.vertices for p in v.particles]

    points = [{}, {"ymt": 0}, {"aS": 0.2}, {"MZ": 100, "WZ": 1}, {"ymt": 3, "WZ": math.nan}, {}]
    for n, parameters in enumerate(points):
        copy = shutil.copytree(Path(find_spec("ufo_sm").origin).parent, tmp_path / str(n))
        load("ufo_sm", parameters=points[n - 1])
        assert contents(load("ufo_sm", parameters=parameters)) == contents(load(copy, parameters=parameters))


def test_a_coupling_without_a_value_gets_one_at_the_next_point(small_model, load, square):
    folder = small_model(couplings="new.value = 'complex(0,1)*y/(MS - 500)'")
    assert any(vertex.unsupported for vertex in load(folder).vertices)
    assert square(load(folder, parameters={"MS": 501}), "S > e- e+") == pytest.approx(2 * 0.3**2 * 501**2)


def test_a_changed_file_is_read_again(small_model, load):
    file = small_model() / "parameters.py"
    assert load(file.parent)["S"].mass == 500
    file.write_text(file.read_text() + "MS.value = 600")
    assert load(file.parent)["S"].mass == 600


def test_an_order_is_known_even_where_its_couplings_vanish(small_model, load):
    assert load(small_model(), parameters={"y": 0}).order_hierarchy == {"QCD": 1, "NP": 1}
    orders = "from object_library import CouplingOrder\nCouplingOrder('NP', 99, 3)\nCouplingOrder('QED', 99, 2)"
    assert load(small_model("other", coupling_orders=orders)).order_hierarchy == {"QCD": 1, "NP": 3, "QED": 2}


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
