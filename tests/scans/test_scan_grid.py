import pytest

from bsmgen import InputError
from bsmgen.scans.grid import Grid, parse_axis


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("500", ["500"]),
        ("500, 1e3,2000", ["500", "1e3", "2000"]),
        ("[0, 0],[-0.8, 0.3]", ["[0, 0]", "[-0.8, 0.3]"]),
        ("~g,'a, b',p p > t t~", ["~g", "'a, b'", "p p > t t~"]),
        ("{t: 170, Z0: 90},{t: 175}", ["{t: 170, Z0: 90}", "{t: 175}"]),
        ("500:1000:3", ["500", "750", "1000"]),
        ("1 : 0 : 3", ["1", "0.5", "0"]),
        ("-0.1:0.2:4", ["-0.1", "0", "0.1", "0.2"]),
        ("1e-20:3e-20:3", ["1e-20", "2e-20", "3e-20"]),
        ("1e-16:1e-13:4:log", ["1e-16", "1e-15", "1e-14", "1e-13"]),
    ],
)
def test_values(text, values):
    assert list(parse_axis(f"key={text}").values) == values


@pytest.mark.parametrize(
    "option",
    [
        "key",
        "=1",
        "key=",
        "key=1,,2",
        "key=[1,2",
        "key=1],[2",
        "key=1:2",
        "key=1:2:1",
        "key=1:1:3",
        "key=1:x:3",
        "key=1:2:0.5",
        "key=0:1:3:log",
        "key=1:2:3:lin",
        "key=1:2:999999999",
        "key=1:2:3,4",
    ],
)
def test_bad_values_are_refused(option):
    with pytest.raises(InputError, match=r"^--vary"):
        parse_axis(option)


def test_the_last_axis_changes_fastest_and_the_diagonal_has_every_value():
    grid = Grid((parse_axis("a=1,2"), parse_axis("b=x,y,z")))
    points = list(grid)
    assert [point.number for point in points] == [1, 2, 3, 4, 5, 6]
    assert [point.overrides for point in points] == [(f"a={a}", f"b={b}") for a in "12" for b in "xyz"]
    assert list(grid.diagonal()) == [points[0], points[4], points[2]]


def test_an_endless_grid_is_refused():
    with pytest.raises(InputError, match="1,000,000 points"):
        Grid((parse_axis("a=1:2:1000"), parse_axis("b=1:2:1000")))
