import math
from collections import Counter

import pytest

from bsmgen.amplitudes.diagrams import find_diagrams
from bsmgen.amplitudes.program import build_amplitude
from bsmgen.errors import InputError
from bsmgen.inputs.settings.model import ModelSettings
from bsmgen.model.loading import load_model
from bsmgen.model_check.report import check_model

S, T, U = 2000.0**2, -(2000.0**2) * 0.35, -(2000.0**2) * 0.65


@pytest.mark.parametrize(
    "process",
    ["g g > g g", "g g > t tbar", "e- e+ > W+ W-", "W+ W- > Z0 Z0", "u dbar > W+ gamma", "t tbar > h0 h0"],
)
def test_ufo_sm_in_unitary_gauge_is_the_built_in_model(load, square, tmp_path, process):
    ufo = load("ufo_sm", restriction="default", couplings="tree", parameters={"ymb": 4.7, "ymt": 173, "MT": 173})
    masses = "".join(f" {pid} {ufo[pid].mass!r}\n" for pid in (5, 6, 15, 23, 24, 25))
    (tmp_path / "sm.slha").write_text(f"BLOCK SMINPUTS\n 1 {1 / ufo.alpha_em!r}\n 3 0.118\nBLOCK MASS\n{masses}")
    built_in = load_model(ModelSettings("sm", tmp_path / "sm.slha", "tree"))
    assert square(ufo, process) == pytest.approx(square(built_in, process), rel=1e-9)
    assert len(ufo.particles) == len(built_in.particles)


def test_ufo_mssm_has_signed_masses_and_the_usual_names(load):
    model = load("ufo_mssm")
    assert model["~chi_30"].signed_mass < 0 < model["n3"].mass
    assert [model[name].pid for name in ("~t_1bar", "t1~", "su3~", "gamma")] == [-1000006] * 3 + [22]
    sizes = {"lepton": 3, "squark": 12, "slepton": 9, "neutralino": 4, "chargino": 2, "massless_b": 0}
    assert {name: len(members) for name, members in model.groups.items()} == sizes
    assert check_model(model).passed


def test_a_usual_name_never_hides_one_of_the_model(small_model, load):
    particles = """
        new(1000022, 'chi', 'chi', 2, 1, 0), new(25, 'X', 'X', 3, 1, 0)
        S.name = S.antiname = 'N1'
    """
    model = load(small_model(particles=particles))
    assert (model["n1"].pid, model["~chi_10"].pid, model.lookup("h0")) == (9000001, 1000022, None)


def test_four_fermion_terms_are_products_of_their_bilinears(small_model, load, square):
    """FeynRules gives both pairings of (ebar gamma P_L e)^2 the same coupling; by Fierz's identity they add up."""
    folder = small_model(
        lorentz="""
            chains = 'Gamma(-1,2,-2)*ProjM(-2,%d)*Gamma(-1,4,-3)*ProjM(-3,%d)'
            pairings = [Lorentz('FFFF', [2, 2, 2, 2], chains % legs) for legs in ((1, 3), (3, 1))]
        """,
        vertices="""
            all_vertices.pop()
            Vertex('V', [P.ebar, P.e, P.ebar, P.e], ['1'], L.pairings, {(0, 0): C.new, (0, 1): C.new})
        """,
    )
    model = load(folder)
    assert square(model, "e- e- > e- e-") == pytest.approx(4 * 0.3**2 * S**2)
    assert check_model(model).checks[3].failures == ()


def _diquark(small_model, colour, charge, quarks, structures):
    """A scalar D with L = y D* q^T C P_R q' + h.c."""
    generator = "T6(1,%s,%s)" if colour == 6 else "T(1,%s,%s)"
    first, second = quarks
    return small_model(
        particles=f"D = new(9000002, 'D', 'D~', 1, {colour}, {charge}, Param.MS)\nDbar = D.anti()",
        lorentz="""
            right, left = [Lorentz(name, [2, 2, 1], name + '(2,1)') for name in ('ProjP', 'ProjM')]
            VSS = Lorentz('VSS', [3, 1, 1], 'P(1,3) - P(1,2)')
        """,
        vertices=f"""
            rule([P.{first}bar, P.{second}bar, P.D], '{structures[0]}', L.right, C.new)
            rule([P.{first}, P.{second}, P.Dbar], '{structures[1]}', L.left, C.new)
            rule([P.g, P.Dbar, P.D], '{generator % ((3, 2) if colour > 0 else (2, 3))}', L.VSS,
                 C.Coupling('gauge', '{colour // abs(colour)}*complex(0,1)*G', {{'QCD': 1}}))
        """,
    )


def _flows(model, process):
    sides = [[model[name] for name in side.split()] for side in process.split(">")]
    return build_amplitude(find_diagrams(model, *sides), lambda particle: 0.0).flows.tags.tolist()


def _open_lines(tags, incoming):
    """The tags that are not conserved: +1 for a colour that comes in, -1 for one that goes out."""
    lines = Counter()
    for leg, pair in enumerate(tags):
        for tag, kind in zip(pair, (1, -1), strict=True):
            lines[abs(tag)] += kind * (1 if leg < incoming else -1) * ((tag > 0) - (tag < 0))
    return sorted(total for total in lines.values() if total)


def _keeps_ward_identity(model):
    """For one gluon with the diquark; the small model has no rule for three gluons."""
    return not [line for line in check_model(model).checks[5].failures if "D" in line and line.count("g") == 1]


def test_sextet(small_model, load, square):
    model = load(_diquark(small_model, 6, "4/3", "uu", ("K6(3,1,2)", "K6Bar(3,1,2)")))
    assert square(model, "D > u u") == pytest.approx(0.3**2 * 500**2)
    assert square(model, "u u > D g") > 0 and _keeps_ward_identity(model)
    flows = _flows(model, "u u > D g")
    # A sextet's second colour is written as a negative anticolour.
    assert len(flows) >= 2 and all(flow[2][0] > 0 > flow[2][1] and not _open_lines(flow, 2) for flow in flows)


def test_epsilon(small_model, load, square):
    model = load(_diquark(small_model, -3, "1/3", "ud", ("EpsilonBar(1,2,3)", "Epsilon(1,2,3)")))
    assert square(model, "D > u d") == pytest.approx(2 * 0.3**2 * 500**2)
    assert square(model, "u d > D g") > 0 and _keeps_ward_identity(model)
    # Three lines end on the junction.
    assert [_open_lines(flow, 1) for flow in _flows(model, "D > u d")] == [[-1, -1, -1]]
    assert [_open_lines(flow, 2) for flow in _flows(model, "u d > D g")] == [[1, 1, 1]] * 3


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"particles": "import propagators\nS.propagator = propagators.mine"}, "propagator of S.*custom propagator"),
        ({"lorentz": "FFS.structure += '*shape(P(-1,3)**2)'"}, r"vertex e- e. S.*lorentz.py:4.*shape is neither"),
        ({"lorentz": "FFS.spins = [2, 2, 3]"}, "vertex e- e. S.*spins of FFS"),
        ({"couplings": "new.value = 'y/(MS - 500)'"}, "vertex e- e. S.*coupling new has no value.*division by zero"),
    ],
)
def test_what_is_not_supported_is_refused_only_when_needed(small_model, load, square, files, message):
    model = load(small_model(**files))
    g_s_4 = (4 * math.pi * 0.12) ** 2
    assert square(model, "u d > u d") == pytest.approx(4 / 9 * g_s_4 * (S**2 + U**2) / T**2)
    with pytest.raises(InputError, match=message):
        square(model, "e- e+ > e- e+")


def test_two_gluons_and_a_scalar_with_colour_written_as_one(small_model, load, square):
    lorentz = "VVS = Lorentz('VVS', [3, 3, 1], 'P(1,2)*P(2,1) - P(-1,1)*P(-1,2)*Metric(1,2)')"
    model = load(small_model(lorentz=lorentz, vertices="rule([P.g, P.g, P.S], '1', L.VVS, C.new)"))
    assert square(model, "S > g g") == pytest.approx(8 * 0.3**2 * 500**4 / 2)


def test_counterterms_ghosts_and_goldstone_bosons_are_left_out(small_model, load):
    folder = small_model(
        __init__="import CT_vertices\nall_CTvertices = CT_vertices.all_CTvertices",
        CT_vertices="from vertices import *\nrule([P.ebar, P.e, P.S], '1', L.FFS, C.new)",
        particles="""
            import CT_parameters
            u.counterterm = {(1, 0, 0): CT_parameters.quark.value}
            ghost, Z = new(82, 'gh', 'gh~', -1, 8, 0), new(23, 'Z', 'Z', 3, 1, 0, Param.MS)
            G0, flagged = new(250, 'G0', 'G0', 1, 1, 0, Param.MS), new(260, 'G1', 'G1', 1, 1, 0)
            flagged.GoldstoneBoson = True
        """,
        vertices="rule([P.ebar, P.e, P.G0], '1', L.FFS, C.new)",
    )
    model = load(folder)
    assert [particle.name for particle in model.particles] == ["g", "u", "d", "e-", "S", "Z"]
    assert [vertex.terms[0].orders for vertex in model.vertices] == [{"QCD": 1}, {"QCD": 1}, {"NP": 1}]


@pytest.mark.parametrize(("most", "has_diagrams"), [(0, False), (1, False), (2, True), (99, True), (-1, True)])
def test_the_models_own_limits_on_orders_apply(small_model, load, square, most, has_diagrams):
    orders = f"from object_library import CouplingOrder\nCouplingOrder('NP', {most}, 1)"
    assert (square(load(small_model(coupling_orders=orders)), "e- e+ > e- e+") > 0) == has_diagrams


@pytest.mark.parametrize("leg", [1, 2, 3])
def test_a_slashed_momentum_names_its_leg_last(small_model, load, square, leg):
    files = {"particles": "e.mass = ebar.mass = Param.MS"}
    slashed, spelt_out = (
        square(load(small_model(name, lorentz=f"FFS.structure += '+0.01*{text}'", **files)), "e- S > e- S")
        for name, text in (("slashed", f"PSlash(2,1,{leg})"), ("spelt", f"P(-1,{leg})*Gamma(-1,2,1)"))
    )
    assert slashed == pytest.approx(spelt_out, rel=1e-12)


@pytest.mark.parametrize("bilinears", ["Identity(2,1)*Identity(4,3)", "Identity(1,2)*Identity(4,3)"])
def test_a_scalar_bilinear_may_have_its_legs_in_either_order(small_model, load, square, bilinears):
    """FeynRules writes both in one vertex. Two terms of opposite sign would cancel here."""
    folder = small_model(
        lorentz=f"FFFF = [Lorentz('FFFF', [2] * 4, text) for text in ('Identity(2,1)*Identity(4,3)', '{bilinears}')]",
        vertices="Vertex('V', [P.ebar, P.e, P.ubar, P.u], ['Identity(3,4)'], L.FFFF, {(0, 0): C.new, (0, 1): C.new})",
    )
    assert square(load(folder), "e- u > e- u") == pytest.approx(4 * 0.3**2 * T**2)


@pytest.mark.parametrize("quarks", ["ud", "du"])
@pytest.mark.parametrize("structure", ["Gamma(3,2,1)", "Gamma(3,2,-1)*Gamma5(-1,1)"])
def test_a_heavy_vector_diquark_attracts_as_the_gluon_does(small_model, load, square, quarks, structure):
    """Both act on the antitriplet of two quarks with opposite helicities, whichever leg of the vertex comes first."""
    first, second = quarks
    folder = small_model(
        particles="D = new(9000002, 'D', 'D~', 3, -3, 1/3, Param.MS)\nDbar = D.anti()",
        lorentz=f"current = Lorentz('current', [2, 2, 3], '{structure}')",
        couplings=f"conjugate = Coupling('conjugate', '{1 if 'Gamma5' in structure else -1}*complex(0,1)*y', {{}})",
        vertices=f"""
            rule([P.{first}bar, P.{second}bar, P.D], 'EpsilonBar(1,2,3)', L.current, C.new)
            rule([P.{first}, P.{second}, P.Dbar], 'Epsilon(1,2,3)', L.current, C.conjugate)
        """,
    )
    model = load(folder, parameters={"MS": 3000})
    gluon, diquark = 4 * math.pi * 0.12 / -T, 2 * 0.3**2 / (3000**2 - S)
    opposite = 3 * (2 / 3 * gluon + diquark) ** 2 + 6 * (gluon / 3) ** 2
    expected = 2 / 9 * (U**2 * opposite + S**2 * 2 * gluon**2 + T**2 * 3 * diquark**2)
    assert square(model, "u d > u d") == pytest.approx(expected)
