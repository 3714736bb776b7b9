"""Folders are read as people wrote them, and never run."""

import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bsmgen.amplitudes.colour_arrays import vertex_colour
from bsmgen.amplitudes.colour_structures import vertex_flows
from bsmgen.amplitudes.expression import StructureError
from bsmgen.amplitudes.lorentz import contraction
from bsmgen.errors import InputError
from bsmgen.inputs.ufo_files import ufo_files
from bsmgen.model.ufo.evaluator import ReadError
from bsmgen.model.ufo.folder import Folder
from bsmgen.model.ufo.formulas import Formulas, Point

PYTHON_2 = {
    "object_library": "class Base(object):\n  def get(self):\n    raise KeyError, `self`",
    "write_param_card": "print 'writing'\nopen('param_card.dat', 'w')",
    "__init__": """
        import particles, vertices, write_param_card
        try:
        \timport decays
        except ImportError, error:
        \tprint >>sys.stderr, "no decays" # print this
        all_vertices = vertices.all_vertices
        all_functions = function_library.all_functions
    """,
    "function_library": """
        from object_library import all_functions, Function
        def checked(x):
            if x <> x:
                raise ValueError, "not a number"
            return x
        half = Function(name='half', arguments=('z',), expression='1/2*z')
    """,
    "particles": """
        print "adding", S
        for name, code in {'print x': 9000002L}.iteritems():
            twin = Particle(code, name.replace('print ', 'S-'), 'S-x', 1, 1, 'MS', 'ZERO', ur'\\xi', '', 0)
    """,
    "couplings": "halved = Coupling('halved', 'complex(0,1)*half(checked(y))', {'NP': 1})",
    "lorentz": """old = Lorentz('old', [2, 2, 1], "ProjM(2,'s1')*Identity('s1',1) + ProjP(2,1)")""",
    "vertices": "rule([P.ebar, P.e, P.twin], '1', L.old, C.halved)",
}


def test_python_2_model_loads_unchanged_from_a_read_only_folder(small_model, load, square):
    folder = small_model("old-model", **PYTHON_2)
    before = {file: file.read_bytes() for file in folder.iterdir()}
    folder.chmod(0o555)
    model = load(folder, parameters={"MS": 700})
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
    assert model["S-x"].mass == model["S"].mass == 700
    assert square(model, "S-x > e- e+") == pytest.approx(2 * 0.15**2 * 700**2)


def test_models_in_one_process_share_nothing(small_model, load):
    plain, longer = small_model(), small_model("longer", **PYTHON_2)
    assert [len(load(folder).vertices) for folder in (plain, longer, plain)] == [3, 4, 3]


def test_changes_made_in_the_package_file_count(small_model, load):
    folder = small_model(
        __init__="""
            from . import vertices, more
            from .parameters import *
            MS.value *= 2
            all_vertices = [v for v in vertices.all_vertices if particles.u not in v.particles]
        """,
        more="from vertices import *\nrule([P.dbar, P.d, P.S], 'Identity(1,2)', L.FFS, C.new)",
    )
    model = load(folder)
    assert [str(vertex) for vertex in model.vertices] == ["d d~ g", "e- e+ S", "d d~ S"]
    assert model["S"].mass == 1000


def test_a_folder_cannot_act_on_the_machine(small_model, load, tmp_path):
    marker = tmp_path / "marker"
    load(small_model(particles=f"import os\nos.mkdir({str(marker)!r})"))
    with pytest.raises(InputError, match=r"particles.py:\d+: 'open' is not defined"):
        load(small_model("other", particles=f"open({str(marker)!r}, 'w')"))
    assert not marker.exists()


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("particles", "while True: pass", "read as data"),
        ("particles", "class Mine(Particle): pass", "read as data"),
        ("particles", "x = ().__class__", "not supported"),
        ("particles", "x = [0] * 10**12", "longer than"),
        ("particles", "def f(): f()\nf()", "recursion"),
        ("particles", "x = (", "neither Python 2 nor Python 3"),
        ("particles", "break", "outside any loop"),
        ("particles", "import os\nif os.environ.get('X') == '1': pass", "module os, which is not read"),
        ("particles", "import numpy\nnew(7, 'x', 'x', 1, 1, 0, numpy.pi)", "module numpy, which is not read"),
        ("particles", "new(11, 'x', 'x~', 2, 1, 0)", "11 is also that of e-"),
        ("particles", "new(7, 'S', 'S', 1, 1, 0)", "name S is also that of"),
        ("particles", "Particle(name='x')", "has no 'spin'"),
        ("parameters", "MS.nature, MS.value = 'internal', 'MS + 1'", "MS depends on itself"),
        ("parameters", "MS.nature, MS.value = 'internal', 'cmath.sqrt(-y)'", "is not real"),
        ("vertices", "rule([P.ebar, P.e, P.H], '1', L.FFS, C.new)", "has no 'H'"),
    ],
)
def test_faults_are_refused_with_their_place(small_model, load, file, text, message):
    with pytest.raises(InputError, match=rf"small/\w+\.py:\d+: .*{message}"):
        load(small_model(**{file: text}))


def test_the_folder_above_a_model_gets_a_hint(small_model, load):
    with pytest.raises(InputError, match=r"not a UFO folder.*did you mean its folder small"):
        load(small_model().parent)


def _expressions(leaves):
    def joined(inner):
        binary = st.tuples(inner, st.sampled_from(["+", "-", "*", "*", "/", "**", ",", " if 1 else "]), inner)
        wrapped = st.sampled_from(["({})", "-{}", "cmath.sqrt({})", "complex({},1)", "cmath.exp({})", "[{}]", "{}.x"])
        return binary.map("".join) | st.builds(str.format, wrapped, inner)

    return st.recursive(st.sampled_from(leaves), joined, max_leaves=8) | st.text(max_size=12)


NUMBERS = ["0", "2", "9", "1e308", "1e999", "2.5j", "'a'", "None", "True"]
_INDEX = st.sampled_from([1, 2, 3, 4, -1, -1, -2, 0, 1003])
TENSORS = st.builds(
    lambda name, indices: f"{name}({','.join(map(str, indices))})",
    st.sampled_from(["P", "PSlash", "Gamma", "ProjM", "Identity", "Metric", "Sigma", "T", "f", "K6", "Epsilon"]),
    st.lists(_INDEX, min_size=2, max_size=4),
)
STRUCTURES = st.lists(TENSORS, min_size=1, max_size=3).map("*".join) | _expressions(
    [*NUMBERS, "Gamma(3,2,1)", "P(-1,1)", "P(3,1)", "Identity(2,1)", "T(3,2,1)", "P(1.5,1)", "F(P(-1,1)**2)"]
)


@settings(derandomize=True, max_examples=400, deadline=None)
@given(STRUCTURES)
@example("1e999*Gamma(3,2,1)")
@example("Gamma(3,2,1)*9**9**9")
@example("Gamma(3,2,-1)*ProjM(1,-1)")
@example("Gamma(3,2,1)*Identity(-1,-1)")
def test_any_structure_is_read_or_refused(text):
    for read in (
        lambda: [v for part in contraction(text, (2, 2, 3), 0, (1, 2)).parts for v in part.values],
        lambda: vertex_colour(text, (3, -3, 8)).ravel(),
        lambda: vertex_flows(text, (3, -3, 8)).values(),
    ):
        try:
            values = read()
        except StructureError:
            continue
        assert all(math.isfinite(value.real) and math.isfinite(value.imag) for value in values)


def test_any_formula_is_a_finite_number_or_refused(small_model):
    formulas = Formulas(Folder(ufo_files(small_model())))

    @settings(derandomize=True, max_examples=400, deadline=None)
    @given(_expressions([*NUMBERS, "G", "aS", "unknown", "cmath", "re(G)", "abs", "{}"]))
    @example("9**9**9**9")
    @example("'a'*9**19")
    @example("(" * 300 + "1" + ")" * 300)
    @example("re('a')")
    @example("\0")
    def check(text):
        try:
            value, _ = Point(formulas, {"aS": 0.1}).number(text)
        except ReadError:
            return
        assert math.isfinite(value.real) and math.isfinite(value.imag)

    check()
