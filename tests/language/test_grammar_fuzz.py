"""Lines made at random: well-formed ones read back whatever their spacing, and no line gives a traceback."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bsmgen import InputError
from bsmgen.inputs.process_line import parse_process
from support.lines import subprocesses

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)

NAMES = st.sampled_from(["t~", "e-", "W+", "Z", "h0", "~chi_1+", "23", "-11", "11", "vl~", "Z'", "N(1)", "QED"])
LEGS = st.tuples(NAMES, st.sampled_from([(), (), ("0",), ("T",), ("-",), ("+1", "-1")]))
WORDS = st.lists(NAMES, max_size=2)
LIMITS = st.dictionaries(
    st.sampled_from(["QED", "NP", "HIG_2"]), st.sampled_from([("=2", (0, 2)), ("==1", (1, 1)), (">0", (1, 99))])
)


def steps(incoming, decays):
    return st.fixed_dictionaries(
        {
            "incoming": incoming,
            "required": st.lists(st.lists(NAMES, min_size=1, max_size=2), max_size=2),
            "outgoing": st.lists(LEGS, min_size=2, max_size=6),
            "/": WORDS,
            "$": WORDS,
            "$$": WORDS,
            "limits": LIMITS,
            "decays": decays,
        }
    )


PARENTS = st.tuples(NAMES, st.just(())).map(lambda leg: [leg])
DECAYS = st.recursive(st.just([]), lambda inner: st.lists(steps(PARENTS, inner), max_size=2), max_leaves=3)
LINES = steps(st.lists(LEGS, min_size=2, max_size=2), DECAYS)


def written(step, gap):
    def legs(side):
        return " ".join(f"{name}{{{','.join(entries)}}}" if entries else name for name, entries in step[side])

    middle = [f"{gap}|{gap}".join(map(" ".join, step["required"]))] if step["required"] else []
    text = f"{gap}>{gap}".join([legs("incoming"), *middle, legs("outgoing")])
    text += "".join(f"{gap}{sign}{gap}{' '.join(step[sign])}" for sign in ("$$", "/", "$") if step[sign])
    text += "".join(f" {name}{gap}{limit}" for name, (limit, _) in step["limits"].items())
    for decay in step["decays"]:
        text += f"{gap},{gap}" + (f"({gap}{written(decay, gap)}{gap})" if decay["decays"] else written(decay, gap))
    return text


def assert_reads_as(line, step):
    for side in ("incoming", "outgoing"):
        assert [(word.text, word.polarisation) for word in getattr(line, side)] == step[side]
    assert [list(map(str, choice)) for choice in line.required] == step["required"]
    for sign, words in {"/": line.forbidden, "$": line.vetoed, "$$": line.not_in_s_channel}.items():
        assert list(map(str, words)) == step[sign]
    assert line.limits == {name: allowed for name, (_, allowed) in step["limits"].items()}
    for decay, expected in zip(line.decays, step["decays"], strict=True):
        assert_reads_as(decay, expected)


@SEEDED
@given(LINES, st.sampled_from(["", " "]))
def test_a_well_formed_line_reads_back(step, gap):
    assert_reads_as(parse_process(written(step, gap), "here"), step)


PIECES = st.sampled_from(
    [
        *("t", "t~", "w+", "z", "a", "g", "h", "e+", "l-", "vl", "b", "23", "-24", "0", "2g", "ww", "top"),
        *(">", ">", ",", "(", ")", "|", "/", "$", "$$", "@", "@1", "{0}", "{T}", "{-3}", "{", "}", "["),
        *("QED=0", "QCD>0", "QED^2==-2", "QCD^2<-1", "QED^2<=2", "aS=1", "WEIGHTED<=4", "^2", "=", "QED"),
        *(", z > e+ e-", ", z > l+ l-", ", (t > w+ b, w+ > j j)", ", ww > j j", ", h > a a", ", t > t g"),
    ]
)
STARTS = st.sampled_from(["u u~ >", "u u~ > z", "u u~ > z z", "g g > t t~", "g g > h", "u{L} d~ > w+ z", ""])


@SEEDED
@given(st.lists(st.tuples(STARTS, st.lists(PIECES, max_size=3)), min_size=1, max_size=2), st.booleans())
@example([("u u~ > z z", ["QCD^2<-1"])], False)
def test_any_lines_give_subprocesses_or_a_plain_refusal(lines, leading):
    try:
        found = subprocesses(*(" ".join([start, *pieces]) for start, pieces in lines), model="sm", leading=leading)
    except InputError as error:
        assert str(error).startswith("here: ")
        assert "\n" not in str(error)
    else:
        assert found
        assert all(subprocess.found and 0 < subprocess.copies <= 1 for subprocess in found)


@pytest.mark.parametrize("line", ["p p > Z > 11 -11", "p p>Z>11 -11 QED>0", "p p > Z > 11{L} -11"])
def test_a_code_after_an_arrow_is_no_limit(line):
    assert [str(word) for word in parse_process(line, "here").outgoing] == ["11", "-11"]
