"""Process cards, scripts, and the cards that change parameters and decays."""

import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bsmgen.errors import InputError
from bsmgen.inputs.card import parse_card
from bsmgen.madgraph.importing import import_cards

TOPS = "generate p p > t t~\noutput tops\n"
LIGHT = ["g", "d", "u", "s", "c", "d~", "u~", "s~", "c~"]
RUN_CARD = "6800 = ebeam1 ! GeV\n6800.0 = ebeam2\n500 = nevents"
PARAM_CARD = "Block MASS\n  6 1.700000e+02 # MT\nDECAY 6 1.400000e+00"
BANNER = f"""<LesHouchesEvents version="3.0">
<header>
<MG5ProcCard>
<![CDATA[
{TOPS}]]>
</MG5ProcCard>
<MGRunCard>
<![CDATA[
{RUN_CARD}
]]>
</MGRunCard>
<slha>
{PARAM_CARD}
</slha>
</header>
<init>
"""


def test_madgraphs_defaults_are_written_out(imported):
    card = imported(TOPS)
    assert card["model"] == {"name": "ufo-sm", "restriction": "default"}
    assert card["beams"] == {"particles": ["p", "p"], "energy": 13000}
    assert card["groups"] == {"p": [*LIGHT, "massless_b"]}
    assert (card["orders"], card["decays"]) == ("leading", {"particles": "none", "widths": "file"})
    assert "clustering" in card["notes"]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("heft-no_b_mass", {"name": "heft", "restriction": "no_b_mass"}),
        ("/home/me/my-models/Dark_UFO/ --modelname", {"name": "Dark_UFO", "restriction": "default"}),
        ("sm-full", {"name": "ufo-sm"}),
        ("RS", {"name": "ufo-RS", "restriction": "default"}),
        ("two-part", {"name": "two-part", "restriction": "default"}),
    ],
)
def test_the_last_import_names_the_model_and_its_restriction(imported, tmp_path, written, expected):
    (tmp_path / "two-part").mkdir()
    (tmp_path / "two-part/vertices.py").touch()
    assert imported(f"import model sm\nimport model {written}\n{TOPS}")["model"] == expected


def test_a_restriction_card_beside_the_process_card_is_used(imported, tmp_path):
    (tmp_path / "restrict_mine.dat").write_text(PARAM_CARD + "\n")
    assert imported(f"import model sm-mine\n{TOPS}")["model"]["restriction"] == str(tmp_path / "restrict_mine.dat")
    paths = [tmp_path / "file0", tmp_path / "restrict_mine.dat"]
    assert "slha" not in import_cards(paths, tmp_path / "card.yaml").text


def test_a_group_keeps_the_members_that_it_had_when_it_was_defined(imported):
    card = imported("""
        define lep = l+ l-; define l+ = l+ ta+
        define q p / g b \\
          b~ c c~   # light quarks
        define all = lep q
        generate p p > all l+ vl
    """)
    assert card["groups"]["all_"] == ["e+", "mu+", "e-", "mu-", "d", "u", "s", "d~", "u~", "s~"]
    assert card["groups"]["l+"] == ["e+", "mu+", "ta+"] and "vl" not in card["groups"]
    assert card["processes"] == ["p p > all_ l+ vl"]


def test_a_new_model_decides_again_whether_b_is_a_parton(imported):
    assert imported(f"define p = p b b~\n{TOPS}")["beams"]["flavours"] == 5
    assert imported(f"define p = p b b~\nimport model heft\n{TOPS}")["groups"]["p"] == [*LIGHT, "massless_b"]


def test_a_line_with_two_different_partons_orders_the_beams(imported):
    assert imported("generate u u~ > z")["beams"]["ordered"]


def test_limits_after_a_parenthesis_go_where_madgraph_puts_them(imported):
    card = imported("generate p p > t z, (z > e+ e-) QED=1, (t > w+ b, w+ > j j) NP=1 @2")
    assert card["processes"] == ["p p > t z, (z > e+ e- QED=1) , (t > w+ b, w+ > j j) @2"]
    assert "'NP=1' after a parenthesis has no effect" in card["notes"]


def test_a_script_with_the_answers_to_the_menus(imported):
    card = imported(f"""
        set automatic_html_opening False
        {TOPS}launch tops -f
        shower=Pythia8
        analysis = OFF
        0
        set lhc 13.6
        set nevents = 20k
        set run_card iseed 7
        set MT 1d2
        set param_card width 6 Auto
        set param_card mass mh 130
        set mt=175
        set yukawa 6 scan:[170 + i for i in range(3)]
        set PartonLevel:MPI off
        set pythia8_card HEPMCoutput:file fifo
        done
        launch
        set mt 180
    """)
    assert list(card["model"]["parameters"].items()) == [
        ("decay 6", "auto"),
        ("mh", 130),
        ("mt", 175),
        ("yukawa 6", 170),
    ]
    assert (card["beams"]["energy"], card["events"], card["seed"]) == (13600, 20000, 7)
    assert card["shower"] == {"name": "pythia8", "settings": ["PartonLevel:MPI = off"]}
    assert "first value of 'scan:" in card["notes"] and "file0:19: a further sample" in card["notes"]


def test_lines_that_are_added_to_other_cards_and_settings_of_other_programs(imported):
    card = imported(f"""
        {TOPS}launch
        set madspin=ON
        add madspin_card --before_line="launch" set spinmode none
        add pythia8_card 23:onMode = off
        set draw_rivet_plots True
    """)
    assert card["shower"]["settings"] == ["23:onMode = off"] and card["decays"]["spin_correlations"] is False
    assert "'set draw_rivet_plots True' sets nothing" in card["notes"]


def test_every_line_about_a_particle_is_kept_from_a_pythia_card(imported):
    lines = ["23:onMode = off", "23:onIfAny = 11", "23:onIfAny = 13"]
    card = imported(TOPS, "\n".join(["Tune:pp = 14", *lines, "Tune:pp = 21"]))
    assert card["shower"]["settings"] == ["Tune:pp = 21", *lines]


def test_the_order_of_the_files_does_not_matter(imported):
    edits = "set run_card ebeam1 4000\nset param_card mass 6 171"
    for texts in ((edits, PARAM_CARD, RUN_CARD, TOPS), (TOPS, PARAM_CARD, edits, RUN_CARD)):
        card = imported(*texts)
        assert (card["beams"]["energy"], card["events"]) == ([4000, 6800], 500)
        assert (card["model"]["slha"], card["model"]["parameters"]) == ("file1", {"mass 6": 171})


def test_a_card_that_a_script_names_is_found_by_its_name_and_replaces_earlier_settings(imported):
    card = imported(f"{TOPS}launch\nset nevents 7\n/afs/far/away/file1\nset ebeam1 10", RUN_CARD)
    assert (card["events"], card["beams"]["energy"]) == (500, [10, 6800])


@pytest.mark.parametrize("packed", [False, True])
def test_the_banner_of_an_event_file(tmp_path, packed):
    path = tmp_path / ("events.lhe.gz" if packed else "events.lhe")
    path.write_bytes((gzip.compress if packed else bytes)(BANNER.encode() + b"\0 not read"[not packed :]))
    result = import_cards([path], tmp_path / "tops.yaml")
    assert result.files == {tmp_path / "tops_param_card.dat": PARAM_CARD + "\n"}
    assert "slha: tops_param_card.dat" in result.text and "energy: 13600" in result.text


def test_a_file_as_people_save_it_gives_the_same_card(write, tmp_path):
    paths = write(f"{TOPS}launch\nset mt 170", RUN_CARD)
    clean = import_cards(paths, tmp_path / "card.yaml")
    for path in paths:
        path.write_bytes(path.read_text().replace(" ", "\t").replace("\n", "\r\n").encode("utf-16"))
    assert import_cards(paths, tmp_path / "card.yaml") == clean


def test_nothing_in_a_card_is_run_and_its_text_stays_text(imported, tmp_path):
    card = imported(f"{TOPS}!touch {tmp_path}/made\nlaunch\nset a:b c: [d\nset x]y{{ 1")
    assert not (tmp_path / "made").exists() and "is not run" in card["notes"]
    assert card["shower"]["settings"] == ["a:b = c: [d"] and card["model"]["parameters"] == {"x]y{": 1}
    with pytest.raises(InputError, match="cannot be read"):
        imported(f"{TOPS}launch\nset mt scan:[__import__('os').mkdir('{tmp_path}/made')]")
    assert not (tmp_path / "made").exists()


def test_madspins_decays_become_modes(imported):
    card = imported(
        TOPS, "set BW_cut 10\ndefine j = u d~\ndecay t > w+ b, w+ > j j\ndecay t~ > w- b~, w- > l- vl~\nlaunch"
    )
    modes = ["t > w+ b", "w+ > j_decay j_decay", "t~ > w- b~", "w- > l- vl~"]
    assert card["decays"] == {"particles": ["t", "w+"], "modes": modes, "widths": "file", "window": 10}
    assert card["groups"]["j_decay"] == ["u", "d~"] and card["processes"] == ["p p > t t~"]


def test_madspins_default_card_limits_only_the_top(imported):
    assert imported(f"{TOPS}launch\nmadspin=ON")["decays"]["modes"] == ["t > w+ b", "t~ > w- b~"]
    assert imported(f"{TOPS}launch\nmadspin=OFF", "decay t > w+ b")["decays"]["particles"] == "none"


@pytest.mark.parametrize(
    ("process", "decays"),
    [
        ("p p > t t~", ["t > w+ b"]),
        ("p p > t w- @3", ["t > w+ b, w+ > j j"]),
        ("p p > t t~", ["t > b e+ ve", "t~ > b~ e- ve~"]),
        ("p p > h z", ["h > z z, z > j j", "z > e+ e-"]),
    ],
)
def test_decays_that_modes_cannot_say_become_chains(imported, process, decays):
    card = imported(f"generate {process}", "\n".join(f"decay {decay}" for decay in decays))
    head, _, number = process.partition(" @")
    assert card["processes"] == [", ".join([head, *(f"({d})" for d in decays)]) + (number and f" @{number}")]
    assert card["decays"]["particles"] == "none" and "written as chains" in card["notes"]


def test_a_reweighting_card_becomes_points(imported):
    reweighting = """
        change rwgt_dir rwgt
        launch --rwgt_name=strong
        set anoinputs 1 2e-12
        set param_card cW 1
        launch
        set a scan1:[1, 2]
        set b scan1:[3, 4]
    """
    points = imported(reweighting, TOPS)["variations"]["points"]
    assert list(points) == ["strong", "rwgt_2", "rwgt_3"] and points["rwgt_3"] == {"a": 2, "b": 4}
    assert float(points["strong"]["anoinputs 1"]) == 2e-12
    assert [*imported(TOPS, "launch --rwgt_name=nominal\nlaunch --rwgt_name=a/b")["variations"]["points"]] == [
        "rwgt_nominal",
        "rwgt_a_b",
    ]
    assert imported(TOPS, "launch\nset cW 1")["variations"] == {"points": {"rwgt_1": {"cW": 1}}}


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["generate p p > t t~ [QCD]"], "file0:1: .*loops"),
        (["# old\nimport model_v4 mssm\ngenerate p p > go go"], "file0:2: .*MadGraph 4"),
        (["import model $MODEL\ngenerate p p > x"], "file0:1: .*template"),
        (["generate p p > x --diagram_filter"], "file0:1: .*Python function"),
        ([TOPS, "set param_card mass 6 MASS_HERE"], "file1:1: 'MASS_HERE' is not a number"),
        ([TOPS, "Block MASS\n 6 XXX"], "file1:2: .*XXX"),
        ([TOPS, "      logical function dummy_cuts(p)\n      implicit none"], "file1:1: this is Fortran"),
        ([TOPS, RUN_CARD + "\n0.01 = req_acc"], "file1:4: .*next-to-leading"),
        ([TOPS, "change model other\nlaunch"], "file1:1: .*only change parameters"),
        ([TOPS + "launch\n../cards/run.dat"], "file0:4: the card ../cards/run.dat is not here"),
        ([TOPS, TOPS], "file1: is a second process card"),
        ([RUN_CARD], "none of the files has a `generate` line"),
        (["Dear reader,"], "file0:1: this file is none of MadGraph's"),
        ([BANNER.partition("</slha>")[0]], "ends inside <slha>"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_its_place(imported, texts, message):
    with pytest.raises(InputError, match=message):
        imported(*texts)


WORDS = [
    *[
        "set",
        "define",
        "generate",
        "add process",
        "decay",
        "launch",
        "import model",
        "compute_widths",
        "change",
        "output",
    ],
    *[
        "p p >",
        "t",
        "t~",
        "j",
        "all",
        "z >",
        "e+ e-",
        ",",
        "(",
        ")",
        "/",
        "=",
        "@1",
        "NP=1",
        "\\",
        ";",
        "#",
        "-",
        "{6:",
    ],
    *[
        "param_card",
        "run_card",
        "mass",
        "ptj",
        "lpp",
        "ebeam1",
        "pt_min_pdg",
        "scan:[1]",
        "auto",
        "0",
        "-1",
        "6",
        "1e400",
    ],
    *["maxjetflavor", "nevents", "xqcut", "ickkw", "lhc", "shower=on", "madspin=none", "qcut", "}", "'", "\n", "\nset"],
]


def test_any_script_is_imported_or_refused(write, tmp_path):
    @settings(derandomize=True, max_examples=150, deadline=None)
    @given(*[st.lists(st.sampled_from(WORDS), max_size=8).map(" ".join)] * 2)
    def check(before, after):
        try:
            text = import_cards(write(f"{TOPS}{before}\nlaunch\n{after}"), tmp_path / "card.yaml").text
            assert parse_card(text, tmp_path).processes
        except InputError as error:
            assert str(error).startswith((str(tmp_path), "card:")) or ", at its default: " in str(error)

    check()
