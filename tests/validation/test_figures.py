"""The paper's figures. Seeds are fixed, and each figure has a false-alarm rate of 1e-4."""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from click.testing import CliRunner

from bsmgen.cli.main import main
from bsmgen.inputs.card import read_card
from bsmgen.jobs.preparation import Setup
from bsmgen.resources import shipped_cards
from bsmgen.validation import comparison, figures
from bsmgen.validation.comparison import compare
from bsmgen.validation.figures import FIGURES, figures_named
from bsmgen.validation.histograms import chi_squared, exact_histogram, histogram
from bsmgen.validation.whole_chain import WholeChain

SQUARK = figures_named(["squark"])[0]


def assert_passes_only_with_correlations(result):
    assert result.passed
    assert result.without_correlations.p_value < 1e-10


@pytest.mark.parametrize(
    ("name", "panel"), [("top-leptons", 2), ("graviton", 1), ("neutralino-near", 1), ("stau-rho", 0), ("tau-masses", 4)]
)
def test_one_panel(name, panel):
    figure = figures_named([name])[0]
    assert_passes_only_with_correlations(compare(replace(figure, panels=(figure.panels[panel],)), events=10_000))


@pytest.mark.slow
@pytest.mark.parametrize("figure", FIGURES, ids=lambda figure: figure.name)
def test_whole_figure(figure):
    assert_passes_only_with_correlations(compare(figure))


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_cards())
def test_shipped_card_runs(name):
    assert len(Setup(read_card(shipped_cards()[name])).prepare().generator().generate(1, 100)) == 100


def test_whole_chain_gives_the_closed_form():
    panel = SQUARK.panels[0]
    setup = Setup(read_card(shipped_cards()[panel.card]))
    sample = WholeChain(setup, ("~u_L", "u", ("~chi_20", "~e_R-", "e+"))).sample(np.random.default_rng(1), 20_000)
    masses, edges = panel.observable(sample), np.linspace(*panel.limits, 21)
    assert sample.weights / masses**2 == pytest.approx(sample.weights[0] / masses[0] ** 2, rel=1e-4)
    assert chi_squared(histogram(masses, np.ones(len(masses)), edges), exact_histogram([0, 1], edges)).p_value > 1e-4


def test_the_papers_masses_give_its_end_point():
    model = Setup(read_card(shipped_cards()["squark-cascade"])).model
    squark, neutralino, slepton = (model[name].mass ** 2 for name in ("~u_L", "~chi_20", "~e_R-"))
    assert np.sqrt((squark - neutralino) * (1 - slepton / neutralino)) == pytest.approx(348.72, abs=0.005)


@pytest.mark.parametrize("end_point", [348.3, 349.2])
def test_a_wrong_end_point_fails(end_point):
    panel = replace(SQUARK.panels[0], end_point=end_point)
    result = compare(replace(SQUARK, panels=(panel,)), events=10_000)
    assert result.agreement.p_value > 1e-4
    assert not result.passed


def test_names():
    assert figures_named([]) == list(FIGURES)
    assert [f.name for f in figures_named(["TOP", "top-beam"])] == ["top-beam", "top-quark", "top-leptons"]


@pytest.fixture
def validate(monkeypatch, tmp_path):
    monkeypatch.setattr(comparison, "compare", partial(compare, events=10_000))
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, ["validate", *words])


def test_command_prints_and_plots(validate, tmp_path):
    pytest.importorskip("matplotlib")
    result = validate("squark", "--output", "new/plots")
    assert result.exit_code == 0
    assert "the paper has 348.72 GeV" in result.stdout
    assert (tmp_path / "new/plots/squark.png").read_bytes().startswith(b"\x89PNG")


def test_command_fails_on_a_wrong_figure_and_needs_no_matplotlib(validate, monkeypatch, tmp_path):
    flat = replace(SQUARK.panels[1], polynomial=(1,))
    monkeypatch.setattr(figures, "FIGURES", (replace(SQUARK, panels=(flat,)),))
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = validate()
    assert result.exit_code == 1
    assert "FAILED" in result.stdout
    assert "pip install matplotlib" in result.stderr
    assert not list(tmp_path.iterdir())


def test_command_refuses_bad_input(validate, tmp_path):
    result = validate("sqark")
    assert (result.exit_code, "did you mean 'squark'?" in result.stderr) == (2, True)
    pytest.importorskip("matplotlib")
    (tmp_path / "taken").touch()
    result = validate("squark", "--output", "taken")
    assert (result.exit_code, "cannot be used as a folder" in result.stderr) == (2, True)
