import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bsmgen.errors import InputError
from bsmgen.inputs.process_line import ANY_ORDER, parse_mode, parse_process


def names(line):
    return [word.text for word in (*line.incoming, *line.resonances, *line.outgoing)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p p > ~chi_1+ any", "p p ~chi_1+ any"),
        (" 11\t-11>6   -6 ", "11 -11 6 -6"),
        ("e+ e->t t~", "e+ e- t t~"),
        ("e+ e- -> t t~", "e+ e- t t~"),
        ("e+ e\u2212 \u2192 t t~", "e+ e- t t~"),
        ("g g > G > e+ e-", "g g G e+ e-"),
        ("g g>39>11 -11 QCD>0", "g g 39 11 -11"),
    ],
)
def test_names(text, expected):
    line = parse_process(text, "here")
    assert names(line) == expected.split()
    assert bool(line.resonances) == (len(expected.split()) == 5)


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("", {}),
        ("NP<=1 QED=0", {"NP": (0, 1), "QED": (0, 0)}),
        ("QED=2", {"QED": (0, 2)}),
        ("NP == 1", {"NP": (1, 1)}),
        ("QCD>0", {"QCD": (1, ANY_ORDER)}),
        ("QCD>=1 QCD<3", {"QCD": (1, 2)}),
    ],
)
def test_limits(text, limits):
    assert parse_process(f"p p > t t~ {text}", "here").limits == limits


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p p t t~", "not a process"),
        ("p > t t~", "not a process"),
        ("p p > QCD=0", "at 'QCD=0': expected an outgoing particle"),
        ("p p > j j j j j j j", "at most 6 outgoing"),
        ("p p > t t~ [QCD]", r"'\[QCD\]' asks for loops"),
        ("p p > t t~ NP>1 NP<2", "at 'NP<2': no order of NP"),
        ("p p > t t~ NP=1.5", "at 'NP=1.5': this is not a limit"),
        ("p p > t t~ NP==-1", "must be squared"),
        ("p p > t t~ NP^2==-1 QED^2==-1", "at 'QED.2==-1': only one order can be negative"),
        ("p p > t t~ QED=0 j", "at 'j': expected a limit"),
        ("p p > t t~ /", "at its end: expected a particle after '/'"),
        ("p p > t t~, t b > W+", "at 't b > W.': expected a decay"),
        ("p p > t t~, t > b", "two or more products"),
        ("p p > t t~, t > b W+ QED^2==2", "production only"),
        ("p p > t t~, t{L} > b W+", "where the particle is produced"),
        ("p p > t t~, (t > b W+", r"at '\(t > b W.': this parenthesis is never closed"),
        ("p p > t t~, t > b W+)", "never opened"),
        ("p p > t t~ (t > b W+)", "comma before the parenthesis"),
        ("p p > t t~, (t > b W+) (t~ > b~ W-)", "comma after the parenthesis"),
        ("p p > t t~, t > b W+ @1 QED=2", "whole chain"),
        ("p p > t t~ @1 @2", "at '@2': a line takes one process number"),
        ("p p > z|a j", "use a group"),
        ("p p > z| > e+ e-", "name of an s channel"),
        ("p p > z{A} j", "at '{A} j': expected a polarisation"),
        ("p p > z j" + ", (z > z j" * 11 + ")" * 11, "at most 10 parentheses"),
        ("p p > t " + "t" * 2000, "limit of 2000"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=f"^here: .*{message}"):
        parse_process(text, "here")


def test_modes():
    mode = parse_mode("15 > 16 -211 111", "here")
    assert (mode.parent.text, [word.text for word in mode.products]) == ("15", ["16", "-211", "111"])
    for text in ("t > b", "t b W+", "t t~ > b W+", "t > W+ > e+ nu_e"):
        with pytest.raises(InputError, match="not a decay mode"):
            parse_mode(text, "here")


PIECES = st.sampled_from([" ", " ", " > ", ">", "->", "-", "t~", "e-", "QED", "<=", "=", "1", "^2"]) | st.characters()


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.sampled_from(["", "p p > ", "p p > t t~ "]), st.lists(PIECES, max_size=8))
def test_any_text_is_refused_or_reads_back(start, pieces):
    for parse in (parse_process, parse_mode):
        try:
            line = parse(start + "".join(pieces), "here")
        except InputError as error:
            assert str(error).startswith("here: ")
        else:
            assert parse(line.text, "here") == line
