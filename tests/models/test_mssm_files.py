import logging
import math

import pytest

from bsmgen.errors import InputError
from support.model_probes import width
from support.points import as_slha2, load, mssm_blocks, write_slha


@pytest.fixture
def build(tmp_path):
    return lambda blocks, tail="", **settings: load(
        "mssm", write_slha(tmp_path / "point.slha", blocks, tail), **settings
    )


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"MODSEL": {3: 1}}, "MODSEL 3: .* NMSSM"),
        ({"NMNMIX": {(1, 1): 1}}, "NMNMIX: .* NMSSM"),
        ({"MODSEL": {4: 1}}, "MODSEL 4: .* R-parity violation"),
        ({"RVLAMUDD": {(1, 1, 2): 0, (3, 2, 3): 1e-9}}, "RVLAMUDD: .* R-parity violation"),
        ({"MODSEL": {5: 2}}, "CP violation"),
        ({"IMHMIX": {1: 30}}, "IMHMIX: .* CP violation"),
        ({"IMNMIX": {(1, 2): 0.1}}, "IMNMIX: .* CP violation"),
        ({"MODSEL": {6: 1}}, "flavour violation"),
        ({"HMIX": {1: 390, 2: -10}}, "HMIX 2: must be above 0"),
    ],
)
def test_other_models_are_refused_with_the_line(build, extra, message):
    with pytest.raises(InputError, match=rf"point\.slha:\d+: .*{message}"):
        build(mssm_blocks() | extra)


def test_mixing_between_flavours_is_refused(build):
    blocks = as_slha2(mssm_blocks())
    blocks["USQMIX"][2, 3] = 0.05
    with pytest.raises(InputError, match=r"point\.slha:\d+: USQMIX 2 3: .* flavour violation"):
        build(blocks)


def test_empty_blocks_of_r_parity_violation_are_harmless(build):
    assert build(mssm_blocks() | {"RVLAMLLE": {(1, 2, 1): 0}}).name == "mssm"


@pytest.mark.parametrize(
    ("missing", "message"),
    [("MIX", "NMIX is missing.*block SPINFO"), ("STAUMIX", "STAUMIX is missing"), ("ALPHA", "ALPHA or FRALPHA")],
)
def test_the_file_of_a_spectrum_generator_must_be_whole(build, missing, message):
    blocks = {name: block for name, block in mssm_blocks().items() if not name.endswith(missing)}
    with pytest.raises(InputError, match=message):
        build(blocks, "BLOCK SPINFO\n 1 SOFTSUSY\n")


def test_another_file_with_some_of_the_mixings_is_completed_with_a_warning(build, caplog):
    model = build({name: block for name, block in mssm_blocks().items() if name not in ("STAUMIX", "HMIX")})
    assert "but not HMIX, STAUMIX. Those are assumed" in caplog.text
    assert model.slha.get("HMIX", 1) == pytest.approx(mssm_blocks()["HMIX"][1], rel=0.02)


@pytest.mark.parametrize(
    ("masses", "inputs", "sign"),
    [
        (mssm_blocks()["MASS"], {}, "four light neutralinos"),
        ({1000001: 570}, {1: 100, 2: 250, 3: 10}, "the block MINPAR"),
        ({1000021: 1500, 1000022: 100}, {3: 30}, None),
    ],
)
def test_a_whole_spectrum_that_ends_before_its_mixings_gets_a_warning(build, caplog, masses, inputs, sign):
    build({"MASS": masses} | ({"MINPAR": inputs} if inputs else {}))
    assert f"has {sign} but not" in caplog.text if sign else "cut short" not in caplog.text


@pytest.mark.parametrize(("word", "meant"), [("A", "A0"), ("H", "H0")])
def test_a_name_that_only_letter_case_would_decide_is_refused(build, word, meant):
    with pytest.raises(InputError, match=f"'{word}' is ambiguous .* write {meant}"):
        build(mssm_blocks(), masses={word: 800})
    assert load("sm")[word].pid == {"A": 22, "H": 25}[word]


def test_a_new_lightest_sparticle_gets_a_warning(build, caplog):
    build(mssm_blocks(), masses={"~chi_10": 90})
    assert "lightest" not in caplog.text
    build(mssm_blocks(), masses={"~chi_10": 170, "~tau_1-": 120})
    assert "no longer ~chi_10 but ~tau_1- at 120 GeV, which is charged" in caplog.text


def test_the_mssm_needs_a_file():
    with pytest.raises(InputError, match="needs a spectrum file"):
        load("mssm")


@pytest.mark.parametrize(
    ("block", "index", "factor", "message"),
    [
        (
            "MASS",
            1000025,
            -1,
            "NMIX: the mixing matrix does not fit the signs of the masses: it needs the opposite sign for ~chi_30",
        ),
        ("MASS", 1000037, -1, "opposite sign for ~chi_2+"),
        ("STOPMIX", (1, 1), 1.2, "STOPMIX: the mixing matrix is not unitary"),
    ],
)
def test_doubtful_mixings_get_a_warning(build, caplog, block, index, factor, message):
    blocks = mssm_blocks()
    blocks[block][index] *= factor
    build(blocks)
    assert message in caplog.text


def test_a_mass_from_the_card_keeps_its_sign(build):
    model = build(mssm_blocks(), masses={"n3": 400, "~u_Lbar": 700})
    assert (model["n3"].signed_mass, model["~u_L"].mass) == (-400, 700)


def test_codes_in_order_of_mass_are_kept_and_named_by_content(build, caplog):
    caplog.set_level(logging.INFO)
    model = build(as_slha2(mssm_blocks(), by_mass=True))
    assert model["~t_1"].pid == 1000002
    assert "~t_1 is 1000002" in caplog.text


def test_groups(build):
    sizes = {name: len(members) for name, members in build(mssm_blocks()).groups.items()}
    assert sizes == {"squark": 12, "slepton": 9, "neutralino": 4, "chargino": 2, "lepton": 3}


def test_the_gravitino_is_there_only_if_the_file_has_one(build, caplog):
    caplog.set_level(logging.INFO)
    assert build(mssm_blocks()).lookup("~Gravitino") is None
    mediated = build(mssm_blocks() | {"MODSEL": {1: 2}, "MINPAR": {1: 1e5, 2: 2e5, 6: 10}})
    assert mediated["~G"].mass == pytest.approx(2e11 / (math.sqrt(3) * 2.435e18), abs=0)
    named = build(mssm_blocks(), "DECAY 1000022 2e-14\n 0.9 2 1000039 22\n 0.1 2 1000039 23\n")
    assert width(named, "n1 > ~G gamma") == pytest.approx(1.8e-14, rel=1e-6, abs=0)
    assert caplog.text.count("the gravitino's mass is taken") == 2
    assert build(mssm_blocks(), masses={"~G": 1e-7})["~Gravitino"].mass == 1e-7


def test_a_massless_gravitino_gets_a_small_mass(build, caplog):
    model = build(mssm_blocks(), "BLOCK MASS\n 1000039 0\nDECAY 1000022 2e-14\n 1 2 1000039 23\n")
    assert model["~G"].mass == 1e-9
    assert "MASS 1000039 is 0 or missing" in caplog.text
