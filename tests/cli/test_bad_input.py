"""Bad input gives one message, status 2 and no output file."""

from pathlib import Path

import pytest

from bsmgen.jobs.preparation import Setup
from bsmgen.resources import bundled_spectra
from support.runs import invoke, names_in


def assert_refused(folder, arguments, cause):
    before = names_in(folder)
    result = invoke(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ")
    assert result.stderr.count("\n") == 1
    assert cause in result.stderr
    assert names_in(folder) == before


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("beams.enrgy=500", "did you mean 'energy'"),
        ("processes=[e- e+ > t tbra]", "did you mean 'tbar'"),
        ("model.slha=absent.slha", "absent.slha"),
        ("processes=[e- e+ > t tbar, t > W+ b]", "needs quotes"),
        ("processes=[e- e+ > g g]", "has no diagram"),
        ("beams.energy=300", "below threshold"),
        ("processes=[g g > t tbar]", "does not match the beams"),
        ("decays={modes: [W+ > t bbar]}", "is closed"),
        ("cuts.pt_min=249", "cross section is zero"),
        ("model.parameters={nonsense: 1}", "nonsense"),
    ],
)
def test_a_bad_card(folder, setting, cause):
    assert_refused(folder, ["run", "top.yaml", "--set", setting], cause)


def test_helicities_that_cannot_annihilate(folder):
    settings = ["--set", "model.couplings=tree", "--set", "beams.polarisation=[1, 1]"]
    assert_refused(folder, ["run", "top.yaml", *settings], "cross section is zero")


def test_too_many_subprocesses(folder, monkeypatch):
    monkeypatch.setattr("bsmgen.production.subprocesses.expansion.MAX_SUBPROCESSES", 5)
    assert_refused(folder, ["run", "top.yaml", "--set", "processes=[e- e+ > any any]"], "limit of 5 subprocesses")


def test_a_missing_block(folder):
    text = bundled_spectra()["sps1a.slha"].read_text()
    Path("mine.slha").write_text(text.upper().replace("BLOCK NMIX", "BLOCK OTHER"))
    assert_refused(folder, ["run", "top.yaml", "--set", "model={name: mssm, slha: mine.slha}"], "NMIX")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run absent.yaml", "no such file"),
        ("run zprim", "did you mean 'zprime'"),
        ("run .", "is a folder"),
        ("run top.yaml --events 0", "error: --events: expected a whole number"),
        ("run top.yaml --events 1.5", "events"),
        ("run top.yaml --seed -1", "seed"),
        ("run top.yaml --set energy", "KEY=VALUE"),
        ("run top.yaml --shard 0/3", "from 1 to N"),
        ("run top.yaml --shard 3", "I/N"),
        ("run top.yaml --shard 1/3 --events 2", "more shards than events"),
        ("run top.yaml --output a.root", "gives no format"),
        ("run top.yaml --output absent/a.lhe", "does not exist"),
        ("run top.yaml --output top.yaml --set format=lhe", "--force"),
        ("run top.yaml --output . --set format=lhe --force", "is a folder"),
        (f"run top.yaml --output {'a' * 300}.lhe", "too long"),
        ("run top.yaml --output - --resume", "not a file"),
        ("prepare top.yaml --output top.yaml", "--force"),
        ("xsec top.yaml --precision 0", "precision"),
        ("xsec top.yaml --precision nan", "precision"),
        ("decays", "--slha"),
        ("decays absent.yaml t", "absent.yaml: no such file"),
        ("decays --card top.yaml --slha sps1a.slha", "leave out"),
        ("decays --slha absent.slha", "absent.slha"),
        ("decays --card top.yaml tpo", "no particle 'tpo'"),
        ("decays --card top.yaml --output top.yaml", "--force"),
        ("me top.yaml absent.json", "no such file"),
        ("merge absent.lhe --output all.lhe", "no such file"),
        ("cards zprim", "did you mean 'zprime'"),
    ],
)
def test_bad_arguments_are_refused_before_the_slow_set_up(folder, monkeypatch, arguments, cause):
    monkeypatch.delattr(Setup, "hard_plan")
    assert_refused(folder, arguments.split(), cause)


GOOD = "[50, 0, 0, 50], [50, 0, 0, -50], [50, 30, 0, 40], [50, -30, 0, -40]"


def point(process="e- e+ > gamma gamma", momenta=GOOD):
    return f'[{{"process": "{process}", "momenta": [{momenta}]}}]'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[\n{", "points.json:2: not valid JSON"),
        ("{}", "a list of points"),
        pytest.param("[" * 100_000, "a list of points", id="nested"),
        ("[1]", "point 1: expected"),
        (point("e- e+ > t tbar"), "momentum 3 is off shell"),
        (point("e- e+ > g g"), "no diagram"),
        (point("e- e+ > j j"), "'j' is a group"),
        (point(momenta=GOOD.replace("-30", "30")), "not conserved"),
        (point(momenta=GOOD.replace("-30", "NaN")), "four numbers"),
        (point(momenta=GOOD.replace("-30,", "")), "four numbers"),
        (point(momenta=f"{GOOD}, [1, 0, 0, 1]"), "4 rows"),
        (point(momenta=GOOD.replace("[50, 0, 0, 50]", "[0, 0, 50, 50]")), "the order is"),
        (point(momenta=", ".join(["[50, 0, 0, 50], [50, 0, 0, -50]"] * 2)), "infinite"),
    ],
)
def test_bad_points(folder, text, cause):
    Path("points.json").write_text(text)
    assert_refused(folder, ["me", "top.yaml", "points.json", "--set", "model.couplings=tree"], cause)
