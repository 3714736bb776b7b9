import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bsmgen.errors import InputError
from bsmgen.pdf.alpha_s import coupling_of
from bsmgen.pdf.files import parse_member, parse_metadata
from bsmgen.pdf.interpolation import make_grid
from bsmgen.pdf.sets import BUNDLED, load_pdf
from support.pdf_sets import grid_text, write_set

GRID = grid_text()


@pytest.fixture(autouse=True)
def own_search_path(tmp_path, monkeypatch):
    (tmp_path / "sets").mkdir()
    monkeypatch.setenv("LHAPDF_DATA_PATH", f"{tmp_path}/absent:{tmp_path}/sets::")


def test_set_by_name_folder_and_member(tmp_path):
    folder = write_set(tmp_path / "sets")
    central = load_pdf("Toy", tmp_path, "card")
    assert (central.name, central.member, central.member_count, central.error_type) == ("Toy", 0, 3, "replicas")
    assert central.flavours == (-2, -1, 1, 2, 21)
    assert np.exp([central.grid.log_q2[0], central.grid.log_x[0]]) == pytest.approx([1.3**2, 1e-5], rel=1e-12)
    others = [load_pdf(spec, tmp_path, "card") for spec in ("Toy/2", "sets/Toy/2", f"{folder}/0002")]
    for pdf in [*others, pickle.loads(pickle.dumps(central)).sibling(2)]:
        assert pdf.lhapdf_id == 990002
        assert pdf.xf(1, 0.1, 50) == pytest.approx(1.1 * central.xf(1, 0.1, 50))


def test_set_by_number_and_by_madgraphs_label(tmp_path):
    write_set(tmp_path / "sets")
    found = [load_pdf(spec, tmp_path, "card") for spec in ("990002", "247000", "nn23lo1")]
    assert [(pdf.name, pdf.member) for pdf in found] == [("Toy", 2), (BUNDLED, 0), (BUNDLED, 0)]
    with pytest.raises(InputError, match="has the number 990003"):
        load_pdf("990003", tmp_path, "card")


def test_renamed_folder_and_unknown_id(tmp_path):
    write_set(tmp_path, SetIndex=None).rename(tmp_path / "my pdf")
    pdf = load_pdf("my pdf/1", tmp_path, "card")
    assert (pdf.name, pdf.lhapdf_id) == ("Toy", 0)


def test_a_member_overrides_its_set(tmp_path):
    (write_set(tmp_path) / "Toy_0001.dat").write_text("ForcePositive: 1\n" + GRID)
    pdf = load_pdf("Toy", tmp_path, "card")
    assert pdf.xf(1, 1, 50) < 0 == pdf.sibling(1).xf(1, 1, 50)


def test_other_members_of_the_bundled_set_come_from_disk(tmp_path):
    bundled = load_pdf(BUNDLED, tmp_path, "card:4")
    with pytest.raises(InputError, match=r"card:4: only member 0 .* LHAPDF_DATA_PATH"):
        bundled.sibling(1)
    write_set(tmp_path / "sets", BUNDLED, SetIndex=247000)
    assert bundled.sibling(1).lhapdf_id == 247001


@pytest.mark.parametrize(
    ("spec", "message"),
    [("Tyo", "did you mean 'Toy'"), ("Toy/3", "members 0 to 2"), ("a\0b", "no PDF set"), ("x" * 5000, "no PDF set")],
    ids=["misspelt", "member", "nul", "long"],
)
def test_bad_spec(tmp_path, spec, message):
    write_set(tmp_path / "sets")
    with pytest.raises(InputError, match=f"card:4: .*{message}"):
        load_pdf(spec, tmp_path, "card:4")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"NumMembers": "many"}, ":4: NumMembers: 'many'"),
        ({"NumMembers": None}, ": NumMembers: this key is missing"),
        ({"AlphaS_Vals": [0.1]}, ":8: AlphaS_Vals: expected 7"),
        ({"AlphaS_Type": "analytic"}, ":6: AlphaS_Type: .*Lambda"),
        ({"Extrapolator": "nearest"}, ":9: Extrapolator: 'nearest' is not supported"),
        ({"ErrorType": "a: b"}, ":5: not valid YAML"),
        ({"ErrorType": "[" * 2000}, ".* not valid YAML"),
    ],
)
def test_bad_info(tmp_path, changes, message):
    write_set(tmp_path, **changes)
    with pytest.raises(InputError, match=r"Toy\.info" + message):
        load_pdf("Toy", tmp_path, "card")


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (2, "Format: other", "2: Format"),
        (4, "0.1 0.3 0.2 1", "4: x knots"),
        (4, "0.1 0.2 0.3 2", "4: x knots: 2.0 is above 1"),
        (6, "-2 -1 1 21 0", "6: parton codes"),
        (9, "1 2 3 4", "9: 4 values for 5"),
        (9, "1 2 nan 4 5", "9: 'nan' is not"),
        (9, "", "47: 39 rows"),
        (49, "5 10", "49: Q knots: they must start at 4.75"),
        (125, "", "124: the file is cut short"),
    ],
)
def test_bad_grid(line, text, message):
    lines = GRID.split("\n")
    lines[line - 1] = text
    with pytest.raises(InputError, match=f"^grid:{message}"):
        parse_member("\n".join(lines), "grid")


def test_a_key_without_a_value_is_absent(tmp_path):
    write_set(tmp_path, SetIndex="", ErrorType="")
    pdf = load_pdf("Toy", tmp_path, "card")
    assert (pdf.lhapdf_id, pdf.error_type) == (0, "unknown")


def test_values_without_a_space_between_them():
    head, rows = GRID.split("-2 -1 1 2 0\n", 1)
    row, rest = rows.split("\n", 1)
    _, joined = parse_member(f"{head}-2 -1 1 2 0\n{row.replace(' ', '')}\n{rest}", "grid")
    assert np.array_equal(joined.xf, parse_member(GRID, "grid")[1].xf)


def test_an_x_knot_given_twice_counts_once_if_its_values_agree():
    def grid(x, values):
        return f"---\n{x}\n1 10\n21\n" + "".join(f"{value}\n{value + 0.5}\n" for value in values) + "---\n"

    _, once = parse_member(grid("0.01 0.1 0.5 1", [3, 2, 1, 0]), "grid")
    _, twice = parse_member(grid("0.01 0.01 0.1 0.5 1", [3, 3, 2, 1, 0]), "grid")
    assert all(map(np.array_equal, once, twice))
    with pytest.raises(InputError, match="grid:2: x knots: one is given twice"):
        parse_member(grid("0.01 0.01 0.1 0.5 1", [4, 3, 2, 1, 0]), "grid")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_people_save_them(tmp_path, encoding):
    folder = write_set(tmp_path)
    clean = load_pdf("Toy", tmp_path, "card")
    for path in folder.iterdir():
        text = path.read_text().replace("e-", "D-").replace(" ", "\t").replace("\n", " \r\n")
        path.write_bytes(text.encode(encoding))
    assert np.array_equal(load_pdf("Toy", tmp_path, "card").grid.nodes, clean.grid.nodes)


WORDS = st.sampled_from(["", "\n", "---", "\n---\n", "0", "-1", "1e999", "1e-320", "#", "[", "*a", ": "]) | st.text(
    max_size=4
)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, 300) | st.integers(0, len(GRID)), st.integers(0, 30), WORDS), max_size=3))
def test_damaged_grid_is_read_or_refused(edits):
    text = GRID
    for start, length, word in edits:
        text = text[:start] + word + text[start + length :]
    try:
        _, table = parse_member(text, "grid")
    except InputError as error:
        assert str(error).startswith("grid:")
    else:
        assert np.isfinite(make_grid(*table).nodes).all()


KEYS = [
    "AlphaS_OrderQCD",
    "AlphaS_MZ",
    "MZ",
    "MCharm",
    "MTop",
    "NumFlavors",
    "FlavorScheme",
    "AlphaS_Qs",
    "AlphaS_Lambda4",
]
VALUES = st.sampled_from(["0", "1", "3", "-1", "0.2", "500", "fixed", "[1, 1]", "[1, 1, 9]", "[]", "{}"]) | WORDS


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.sampled_from(["ipol", "ode", "analytic"]), st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=2))
def test_damaged_coupling_is_read_or_refused(kind, changes):
    keys = {"AlphaS_Type": kind, "AlphaS_MZ": 0.12, "AlphaS_Lambda5": 0.2, "AlphaS_Qs": [1, 9, 99]}
    keys |= {"AlphaS_Vals": [0.4, 0.2, 0.1], **changes}
    try:
        coupling = coupling_of(parse_metadata("\n".join(f"{key}: {value}" for key, value in keys.items()), "info"))
    except InputError as error:
        assert str(error).startswith("info:")
    else:
        assert not np.isnan(coupling(np.array([0.5, 50.0, 5e4]))).any()
