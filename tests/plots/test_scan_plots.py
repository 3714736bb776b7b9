"""Figures of scans."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from bsmgen.jobs.table_files import write_table
from bsmgen.plots import scan_figure
from support.runs import TOP_CARD, invoke, succeed


@pytest.fixture
def drawn(monkeypatch):
    """The figure that the command draws, in place of a file."""
    figure = Figure()
    monkeypatch.setattr(scan_figure, "figure_in", contextmanager(lambda path, inches: iter([figure])))
    return figure


def table(name, *points):
    """Each point is its varied values and its cross section."""
    rows = [
        {"point": number, **varied, "cross_section_pb": pb, "error_pb": pb and 0.01, "width_t": 2.0, "failure": None}
        for number, (varied, pb) in enumerate(points, 1)
    ]
    write_table(rows, name)
    return name


def test_one_varied_value_gives_a_curve_with_a_gap_where_a_point_failed(drawn):
    succeed("plot", table("a.csv", *(({"model.masses.~g": m}, pb) for m, pb in [(900, 0.5), (500, 20), (700, None)])))
    (axes,) = drawn.axes
    np.testing.assert_equal(axes.lines[0].get_xydata(), [[500, 20], [700, np.nan], [900, 0.5]])
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == (
        r"$m(\tilde{g})$ [GeV]",
        r"$\sigma$ [pb]",
        "log",
    )


def test_two_give_a_map(drawn):
    succeed("plot", table("a.json", *(({"a": a, "b": b}, a * b) for a in (4, 3, 2, 1) for b in (1, 10, 100, 1000))))
    axes, _ = drawn.axes
    assert axes.collections[0].get_array().tolist() == [[b, 2 * b, 3 * b, 4 * b] for b in (1, 10, 100, 1000)]
    assert (axes.get_xlabel(), axes.get_xscale(), axes.get_yscale()) == ("a", "linear", "log")


def test_a_few_values_of_the_second_give_a_curve_each(drawn):
    succeed("plot", table("a.json", *(({"a": a, "b": b}, a * b) for a in (0.3, 1) for b in range(1, 6))))
    (axes,) = drawn.axes
    assert [text.get_text().strip() for text in axes.get_legend().get_texts()] == ["a: 0.3", "a: 1"]


def test_spectra_and_several_tables_give_a_curve_each(drawn):
    points = [({"model.slha": name, "beams.energy": e}, -e) for name in ("=a.slha", "$b^$.slha") for e in (1, 2)]
    succeed(
        "plot",
        table("a.csv", *points),
        table("b.csv", *points[:2]),
        "--label",
        "A",
        "--label",
        "B",
        "--column",
        "width_t",
    )
    (axes,) = drawn.axes
    labels = [text.get_text().strip() for text in axes.get_legend().get_texts()]
    assert labels == ["A, spectrum: =a.slha", r"A, spectrum: \$b^\$.slha", "B"]
    assert axes.get_ylabel() == r"$\Gamma(t)$ [GeV]"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--column", "widht_t"], "did you mean 'width_t'?"),
        (["--ratio", "a.csv"], "--ratio: has no effect on the table of a scan"),
        (["other.csv"], "other.csv: varies b, but a.csv a"),
        (["events.lhe"], "cannot be drawn together"),
        (["summary.json"], "summary.json: is not a table"),
    ],
)
def test_what_cannot_be_drawn_is_refused(arguments, cause):
    table("other.csv", ({"b": 1}, 1))
    Path("summary.json").write_text('{"cross_section_pb": 1}')
    result = invoke("plot", table("a.csv", ({"a": 1}, 1)), *arguments)
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.mark.slow
def test_a_scan_draws_the_figure_that_its_table_gives():
    Path("top.yaml").write_text(TOP_CARD)
    succeed("scan", "top.yaml", "--vary", "model.couplings=tree,running", "-o", "a.csv", "--plot", "direct.png")
    succeed("plot", "a.csv", "-o", "later.png")
    assert Path("direct.png").read_bytes() == Path("later.png").read_bytes()
