import dataclasses
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from bsmgen import resources
from bsmgen.errors import InputError
from bsmgen.inputs import card as cards
from bsmgen.inputs.card import parse_card, read_card
from bsmgen.inputs.settings.variations import Variations

CARD = """\
model: sm
beams:
  particles: [p, p]
  energy: 13600
processes:
  - p p > t t~
decays:
  stable: [~g, tau-]
  off_shell: false
"""


def parse(text=CARD, *overrides):
    return parse_card(text, source="c", overrides=overrides)


def meaning(card):
    """The settings, without where they were written."""
    return re.sub(r"where='[^']*'", "", repr(dataclasses.replace(card, text="")))


def test_defaults():
    card = parse("model: sm\nbeams: {particles: [e-, e+], energy: [250, 125]}\nprocesses: e- e+ > t t~")
    assert (card.model.name, card.model.slha, card.model.couplings) == ("sm", None, "running")
    assert (card.beams.energy, card.beams.polarisation, card.beams.flavours) == ((250, 125), (0, 0), 5)
    assert (card.scale, card.events, card.seed, card.output) == ("auto", 10000, 1, "events.hepmc")
    assert not card.cuts
    decays = card.decays
    assert (decays.particles, decays.stable, decays.modes, decays.tables) == (None, (), (), "file")
    assert (decays.spin_correlations, decays.off_shell, decays.window) == (True, True, 15)
    assert pickle.loads(pickle.dumps(card)).where("beams.energy") == "c:2: beams.energy"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("13600", "1.36e4"),
        ("13600", "1.36D+04"),
        ("13600", "'13600'"),
        ("13600", "13_600"),
        ("13600", "!!float 13600"),
        ("false", "no"),
        ("false", "Off"),
        ("energy", "ENERGY"),
        ("model: sm", "\ufeff---\nModel: {Name: SM}"),
        ("[p, p]", "[&beam p, *beam]"),
        ("  ", "\t"),
        (": ", ":\t"),
        (" ", "\xa0"),
        ("\n", "  # note\r\n"),
        ("false\n", "false\ncuts:\n---\n"),
        ("false\n", "false\ncuts: {eta_max: .inf, mass_max: inf}"),
    ],
)
def test_reads_as_the_clean_card(old, new):
    assert meaning(parse(CARD.replace(old, new))) == meaning(parse())


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ("events: 1e5", "events", 100_000),
        ("seed: 9007199254740993", "seed", 2**53 + 1),
        ("output: -", "output", "-"),
        ("output: no", "output", "no"),
        ("scale: SQRT_S_HAT", "scale", "sqrt_s_hat"),
        ("scale: 91", "scale", 91.0),
    ],
)
def test_values_in_the_card_and_from_set(line, key, value):
    for card in (parse(CARD + line), parse(CARD, line.replace(": ", "="))):
        assert getattr(card, key) == value
        assert meaning(parse(card.text)) == meaning(card)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evnts: 5", "evnts: unknown key; did you mean 'events'"),
        ("cuts: {ptmin: 5}", "cuts.ptmin: unknown key; did you mean 'pt_min'"),
        ("MODEL: sm", "given twice, first at c:1"),
        ("events: 010", "octal"),
        ("events: 1:30", "expected a finite number"),
        ("events: 10,000", "no commas"),
        ("events: 10.000", "could be 10 or 10000"),
        ("events: 2.5", "whole number"),
        ("events: 0", "from 1"),
        ("events: yes", "expected a finite number"),
        ("seed: ~", "has no value"),
        ("seed: {{SEED}}", "template"),
        ("k_factor: .nan", "finite"),
        ("k_factor: .inf", "finite"),
        ("k_factor: 0", "above 0"),
        ("scale: 1 TeV", "no units"),
        ("scale: mean_pt", "did you mean 'mean_mt'"),
        ("shower: on", "none or pythia8"),
        ("groups: {a: [~]}", "has no value"),
        ("groups: {a: t b}", "not one name"),
        ("groups: {a: []}", "empty"),
        ("groups: {any: [t]}", "cannot name a group"),
        ("cuts: 5", "expected keys"),
        ("cuts: {pt_min: 5", "not valid YAML"),
        ("seed:5\nevents: 5", "not valid YAML"),
        ("seed: *other", "no anchor"),
        ("seed: &a [*a]", "no anchor"),
        ("seed: !!python/name:os.getcwd", "tag"),
        ("\tseed: 1", "tabs and spaces"),
        ("--- {seed: 2}", "second YAML document"),
        ('output: "a\\nb"', "cannot be the name of a file"),
        ("seed: " + "[" * 50, "nested more than"),
    ],
)
def test_refusals_name_the_line(line, message):
    with pytest.raises(InputError, match=f"^c:10: .*{message}"):
        parse(CARD + line)


def test_a_key_outside_its_section_is_shown_its_place():
    with pytest.raises(InputError, match=r"c:2: slha: this key belongs under 'model'"):
        parse("model: mssm\nslha: sps1a.slha")


def test_the_output_may_be_in_the_home_folder(monkeypatch):
    monkeypatch.setenv("HOME", "/home/someone")
    assert parse(CARD, "output=~/x.lhe").output == "/home/someone/x.lhe"
    assert parse(CARD, "output=~g.lhe").output == "~g.lhe"


def test_alias_bombs():
    levels = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(8))
    for bomb in ("a0: &a0 x\n" + levels, f"a: &a {'x' * 50_000}\nb: [{'*a, ' * 1100}]"):
        with pytest.raises(InputError, match=r"^c:\d+: .*limit of [\d,]+ values"):
            parse(bomb)


LEPTONS = "beams.particles=[e-, e+]"


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        (["beams.polarisation=[1, 0]"], "beams.polarisation"),
        ([LEPTONS, "beams.polarisation=[80, 0]"], "beams.polarisation"),
        (["beams.isr=true"], "beams.isr"),
        (["beams.flavours=6"], "beams.flavours"),
        (["beams.particles=[p]"], "beams.particles"),
        ([LEPTONS, "beams.pdf=CT18LO"], "beams.pdf"),
        ([LEPTONS, "variations.pdf=true"], "variations.pdf"),
        (["cuts.mass_min=200", "cuts.mass_max=100"], "cuts.mass_max"),
        (["cuts.pt_min=60", "cuts.mass_max=100"], "cuts.mass_max"),
        (["decays.particles=off"], "decays.particles"),
        (["decays.particles=[t]", "decays.stable=t"], "decays.stable"),
        (["decays.particles=none", "decays.modes=t > b W+"], "decays.modes"),
        (["decays.modes=tau- > nu_tau pi-"], "decays.modes"),
        (["decays.window=5"], "decays.window"),
        (["format=lhe"], "format"),
        (["shower=pythia8", "output=a.lhe.gz"], "shower"),
        (["model.restriction=massless"], "model.restriction"),
        (["model.invalid_parameters=warn"], "model.invalid_parameters"),
        (["shower.merging_trials=500"], "shower.merging_trials"),
        (["model.widths.t=-1"], "model.widths.t"),
        (["model.widths.t=1e-320"], "model.widths.t"),
        (["model.masses.t=1e-60"], "model.masses.t"),
        (["model.masses.t=1e30"], "model.masses.t"),
        (["k_factor=1e-320"], "k_factor"),
        (["scale=0.1"], "scale"),
        (["processes.0=a"], "processes.0"),
        (["processes=[]"], "processes"),
    ],
)
def test_settings_out_of_range_or_in_conflict(overrides, key):
    with pytest.raises(InputError, match=f"^--set: {key}: "):
        parse(CARD, *overrides)


def test_the_window_still_serves_a_veto_at_pole_masses():
    assert parse(CARD, "decays.window=5", "processes=p p > e+ e- $ z").decays.window == 5


@pytest.mark.parametrize("text", ["import model sm\ngenerate p p > t t~\n", "# run: a\n 100 = nevents ! Number: a\n"])
def test_a_card_of_madgraph_is_sent_to_import(text):
    with pytest.raises(InputError, match="bsmgen import"):
        parse(text)
    assert parse(CARD.replace("- p p", "  generate p p")).processes


def test_overrides_and_where():
    card = parse(CARD, "Beams.Energy=7e3", "model.masses.H=400", "model.masses.h=125", "decays.particles=none")
    assert (card.beams.energy, card.decays.particles) == (7000, ())
    assert {word.text: mass for word, mass in card.model.masses.items()} == {"H": 400, "h": 125}
    assert card.where("beams.energy") == "--set: beams.energy"
    assert card.where("beams.particles") == "c:3: beams.particles"
    assert card.where("beams.pdf") == "c:2: beams.pdf"
    assert card.where("cuts.pt_min") == "c: cuts.pt_min"
    assert card.model.where("name") == "c:1: model.name"
    assert card.processes[0].outgoing[1].where == "c:6: processes"
    assert meaning(parse(card.text)) == meaning(card)
    assert parse(CARD, "output=a.lhe").text_without("output") == parse().text
    with pytest.raises(InputError, match="expected KEY=VALUE"):
        parse(CARD, "events")


def test_required_keys():
    assert parse_card("model: sm", need_run=False).beams is None
    for text, key in (("model: sm", "beams"), ("seed: 1", "model"), (CARD.replace("energy", "#"), "beams.energy")):
        with pytest.raises(InputError, match=f"{key}: this key is required"):
            parse(text)
    with pytest.raises(InputError, match="not a run card"):
        parse("BLOCK MASS")


def test_a_mapping_is_a_card():
    assert meaning(parse(yaml.safe_load(CARD))) == meaning(parse())


def test_paths(tmp_path, caplog):
    for name in ("own.py", "sps5.slha", "sm/vertices.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "card.yaml").write_text("model: {name: own.py, slha: sps5.slha}", encoding="utf-16")
    model = read_card(tmp_path / "card.yaml", need_run=False).model
    assert (model.name, model.slha) == (str(tmp_path / "own.py"), tmp_path / "sps5.slha")

    def model_of(name, **keys):
        return parse_card({"model": {"name": name} | keys}, tmp_path, need_run=False).model

    assert model_of("sm", slha="sps1a.slha").slha == resources.bundled_spectra()["sps1a.slha"]
    assert "write ./sm" in caplog.text
    assert model_of("./sm", restriction="ckm").name == str(tmp_path / "sm")
    with pytest.raises(InputError, match=r"model\.slha: .*did you mean 'sps1a\.slha'"):
        model_of("sm", slha="sps1a.spc")
    with pytest.raises(InputError, match=r"model\.name: .*did you mean 'sm'"):
        model_of("smm")


def test_a_copy_of_every_shipped_card_reads(tmp_path):
    for path in resources.shipped_cards().values():
        (tmp_path / path.name).write_bytes(path.read_bytes())
        assert read_card(tmp_path / path.name).processes


def test_every_key_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "card.md").read_text(encoding="utf-8")
    kinds = (cards.Card, cards.ModelSettings, cards.Beams, cards.Cuts, cards.DecaySettings, Variations)
    keys = [field.name for kind in kinds for field in dataclasses.fields(kind) if field.metadata]
    assert [key for key in keys if f"| `{key}` |" not in manual] == []


def test_reading_a_card_imports_nothing_heavy():
    code = f"import sys, bsmgen.inputs.card as c; c.parse_card({CARD!r}); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


PIECES = ["\n", "\n  ", ": ", "- ", "&a ", "*a", "~", "? ", "!!str ", "---\n", "1e5", "output: ", *" \t[]{},#'\"\\|>%"]
EDITS = st.tuples(st.integers(0, len(CARD)), st.integers(0, 8), st.sampled_from(PIECES) | st.text(max_size=3))


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_card_is_refused_or_reads_back(edits):
    text = CARD
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        card = parse(text)
    except InputError as error:
        assert str(error).startswith("c:")
    else:
        assert meaning(parse(card.text)) == meaning(card)


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.sampled_from(["output", "seed", "groups.a", "decays.stable", "model", "model.slha", ""]), st.text(max_size=9))
def test_any_override_is_refused_or_reads_back(key, value):
    try:
        card = parse(CARD, f"{key}={value}")
    except InputError as error:
        assert str(error).startswith("--set")
    else:
        assert meaning(parse(card.text)) == meaning(card)
