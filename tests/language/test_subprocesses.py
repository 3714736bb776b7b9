"""The subprocesses that lines name: groups, beams, families, and what is refused or warned of."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

import bsmgen
from bsmgen import InputError
from bsmgen.amplitudes.diagrams import find_diagrams
from bsmgen.amplitudes.squared import helicity_amplitudes
from bsmgen.decays.table import codes
from bsmgen.inputs.process_line import Word, parse_process
from bsmgen.jobs.preparation import Setup
from bsmgen.production.beams import build_collider
from bsmgen.production.subprocesses import families, find_subprocesses, single_subprocess
from support.lines import momenta_for, names, setup_of, subprocesses
from support.runs import succeed


def width_of(particle):
    return particle.mass / 50


def test_groups_give_every_combination_that_has_a_diagram():
    assert names("u ubar > l+ l-") == ["u ubar > e+ e-", "u ubar > mu+ mu-"]
    assert names("u dbar > l+ vl") == ["u dbar > e+ nu_e", "u dbar > mu+ nu_mu"]
    assert len(names("u ubar > vl vl~")) == 3
    assert names("g g > t tbar 2j") == names("g g > t tbar j j")
    assert names("g g > gluino gluino", model="mssm") == ["g g > ~g ~g"]


def test_conserved_charges_rule_out_no_process_that_has_a_diagram():
    setup = setup_of("mssm")
    model, lines = setup.model, ("neutralino", "chargino", "squark")
    slots = [setup.groups.resolve(Word(name, "here")) for name in lines]
    expected = {
        codes((a, b, c))
        for a, b in combinations_with_replacement(slots[0] + slots[1], 2)
        for c in setup.groups.resolve(Word("j", "here"))
        if find_diagrams(model, [model["u"], model["g"]], [a, b, c])
    }
    texts = [f"u g > {a} {b} j" for a, b in combinations_with_replacement(lines[:2], 2)]
    assert len(expected) == 22
    assert {codes(subprocess.outgoing) for subprocess in subprocesses(*texts, model="mssm")} == expected


def test_identical_particles_have_their_factor():
    copies = {str(subprocess): subprocess.copies for subprocess in subprocesses("u ubar > j j j QED=0")}
    assert (copies["u ubar > g g g"], copies["u ubar > g u ubar"]) == (1 / 6, 1)
    assert [subprocesses(f"u ubar > Z0{{0}} Z0{{{other}}}")[0].copies for other in "0T"] == [0.5, 1]


def test_ordered_beams_take_the_first_particle_from_the_first_beam():
    def starts(*lines, **options):
        return {(str(s.incoming[0]), str(s.incoming[1]), s.mirrored) for s in subprocesses(*lines, **options)}

    assert starts("dbar d > Z0 Z0") == {("d", "dbar", True)}
    assert starts("dbar d > Z0 Z0", ordered=True) == {("dbar", "d", False)}
    assert starts("p p > Z0 Z0", ordered=True) == starts("p p > Z0 Z0")
    both = subprocesses("dbar d > Z0 Z0", "p p > Z0 Z0", ordered=True)
    assert sum(1 + subprocess.mirrored for subprocess in both) == 8
    with pytest.raises(InputError, match="in this order"):
        subprocesses("e+ e- > t tbar", beams="e- e+", ordered=True)


def test_the_process_number_is_the_line_number_unless_it_is_given():
    lines = "g g > t tbar", "u ubar > Z0 g @0", "add process u ubar > Z0 Z0, (Z0 > e+ e-) @7"
    assert [subprocess.process_id for subprocess in subprocesses(*lines)] == [1, 0, 7]


@pytest.mark.parametrize(
    ("model", "line", "most"),
    [("tree", "p p > h0 j j $$ W+ W- Z0 QCD=0", 30), ("tree", "p p > ww j j QED<=1", 30), ("mssm", "p p > ~g ~g j", 7)],
)
def test_members_of_a_family_have_the_same_amplitudes(model, line, most):
    found, model = subprocesses(line, model=model), setup_of(model).model
    kin = families(found, model, width_of)
    assert len(kin) <= most < len(found) == sum(len(family.members) for family in kin)
    for family in kin:
        first, last = family.members[0], family.members[-1]
        point = momenta_for([p.mass for p in first.incoming], [p.mass for p in first.outgoing])[None]
        own = last.amplitude(model, width_of)
        squares = [(abs(helicity_amplitudes(each, point)) ** 2).sum(axis=1) for each in (family.amplitude, own)]
        np.testing.assert_allclose(*squares, rtol=1e-9, atol=1e-12 * squares[0].max())
        mapped = {(p.legs, family.counterpart(last, p.legs, p.particle)) for p in family.amplitude.propagators}
        assert mapped == {(p.legs, p.particle) for p in own.propagators}


def test_labels_widths_and_vetoes_part_families():
    model, found = setup_of().model, subprocesses("u ubar > l+ l-")
    assert len(families(found, model, width_of)) == 1
    assert len(families(found, model, width_of, label=lambda particle: particle.pid)) == 2
    assert len(families(subprocesses("u ubar > e+ e- $ Z0", "u ubar > mu+ mu-"), model, width_of)) == 2
    model, found = setup_of("mssm").model, subprocesses("u g > ~g ~g u", "c g > ~g ~g c", model="mssm")
    assert len(families(found, model, width_of)) == 1
    assert len(families(found, model, lambda particle: abs(particle.pid) % 10)) == 2


def test_lines_with_the_same_particles_are_united(caplog):
    assert names("u ubar > Z0 > e+ e-", "u ubar > gamma > l+ l-")[0] == "u ubar > gamma Z0 > e+ e-"
    for part in ("u ubar > e+ e- g / Z0", "u ubar > e+ e- g $ Z0", "u ubar > Z0 > e+ e- g", "u ubar > e+ e- g QCD<=1"):
        for lines in ((part, "u ubar > g e- e+"), ("u ubar > g e- e+", part)):
            (whole,) = subprocesses(*lines)
            assert (whole.found.count(), whole.vetoed) == (4, ())
    assert len(subprocesses("u u > u u QED^2==0", "u u > u u QED^2==2")) == 2
    assert not caplog.text
    assert len(subprocesses("u u > u u QED=0", "u u > u u QCD=0")) == 2
    assert "without their interference" in caplog.text


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["u u > u u QED^2<=2", "u u > u u QED^2>=2"], "with other coupling orders"),
        (["u u > u u / Z0", "u u > u u / gamma"], "with other diagrams"),
        (["u ubar > W+ W-", "u ubar > W+{0} W-"], "with other polarisations"),
        (["u ubar > Z0{0} Z0"], "polarisations of two Z0 overlap"),
        (["u ubar > gamma{0} Z0"], "gamma has no helicity 0; it has -1, 1"),
        (["u ubar > t{T} tbar"], "only a vector boson is transverse"),
        (["u ubar > j{L} Z0"], "different spins"),
        (["u ubar > e+ nu_e"], "does not conserve electric charge"),
        (["g g > Z0 Z0"], "may need a loop"),
        (["p p > t tbar NP=1"], "no coupling order NP; it has QCD, QED"),
        (["p p > t tbar, t > b foo"], "no particle 'foo'"),
        (["p p > t tbar, t > bbar W+"], "'t > bbar W.' has no diagram"),
        (["p p > top top"], "'top' could be any of t, tbar"),
        (["p p > t tbar 5j"], "limit of 6 outgoing"),
        (["p p > any any any any any any"], "use smaller groups"),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(InputError, match=f"^here: .*{message}"):
        subprocesses(*lines)


def test_the_limit_on_diagrams(monkeypatch):
    monkeypatch.setattr("bsmgen.production.subprocesses.expansion.MAX_DIAGRAMS", 1000)
    with pytest.raises(InputError, match="limit of 1000 diagrams; limit the coupling orders"):
        subprocesses("p p > t tbar j j")


def test_an_order_that_is_declared_but_unused_can_be_limited():
    setup = setup_of()
    model = replace(setup.model, order_hierarchy={"QCD": 1, "QED": 2, "NP": 1})
    assert single_subprocess(model, setup.groups, parse_process("u ubar > W+ W- NP=2", "here")).found.count() == 3


def test_with_leading_orders_the_limit_of_the_model_caps_that_of_a_line():
    setup, line = setup_of(), parse_process("u ubar > d dbar QED<=2", "here")
    model = replace(setup.model, order_limits={"QED": (0, 0)})
    assert [single_subprocess(model, setup.groups, line, leading).found.count() for leading in (False, True)] == [4, 1]


def test_a_card_can_define_the_groups_that_madgraph_cards_do(caplog):
    groups = {"p": ["p", "b", "bbar"], "j": ["g"], "l+": ["tau+"], "l-": ["l-", "tau-"]}
    beams = {"particles": ["p", "p"], "energy": 13600, "flavours": 4}
    card = bsmgen.load_card({"model": "sm", "beams": beams, "processes": ["p p > l+ l- j"], "groups": groups})
    setup = Setup(card)
    found = find_subprocesses(setup.model, setup.groups, build_collider(card, setup.model), card.processes)
    assert {codes(subprocess.outgoing) for subprocess in found} == {(-15, 15, 21)}
    assert "the group p has b bbar, which the beams lack" in caplog.text


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (["p p > Z0 j", "p p > e+ e- j"], "add `$ Z0`"),
        (["g g > t tbar, (t > W+ b, W+ > l+ vl)", "g g > e+ nu_e b tbar"], "has t as a resonance"),
        (["u ubar > Z0 Z0", "u ubar > e+ e- mu+ mu-"], "counted twice"),
        (["p p > Z0 j", "p p > e+ e- j $ Z0"], ""),
        (["p p > Z0 j, Z0 > mu+ mu-", "p p > e+ e- j"], ""),
        (["p p > t tbar", "p p > t tbar j"], ""),
        (["p p > W+{L} j"], "the longitudinal one is {0}"),
    ],
)
def test_warnings(lines, warning, caplog):
    subprocesses(*lines)
    assert len(caplog.records) == bool(warning)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("line", "beams", "energy"),
    [
        ("mu- mu+ > h0 gamma", "mu- mu+", 10000),
        ("p p > h0 gamma", "p p", 13600),
        ("g g > h0 > t tbar", "p p", 13600),
        ("gamma gamma > h0 > b bbar", "gamma gamma", 1000),
    ],
)
def test_a_loop_far_from_its_mass_shell_is_refused(line, beams, energy):
    with pytest.raises(InputError, match="only for particles on their mass shell"):
        subprocesses(line, model="sm", beams=beams, energy=energy)


@pytest.mark.parametrize(("products", "has_loop"), [("mu+ mu- gamma", True), ("e+ e- mu+ mu-", False)])
def test_a_long_decay_uses_loops_if_it_is_radiative(products, has_loop):
    (decay,) = subprocesses(f"g g > h0, h0 > {products}", model="sm")[0].decays[0]
    assert any(vertex.effective for vertex in decay.found.vertices) == has_loop


def test_a_cut_can_put_a_loop_far_from_its_mass_shell():
    assert subprocesses("g g > h0 > gamma gamma", model="sm", mass_min=100)
    with pytest.raises(InputError, match="a virtual h0 of at least 1000 GeV"):
        subprocesses("g g > h0 > gamma gamma", model="sm", mass_min=1000)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("p p > h0 h0", "lacks gluon fusion"),
        ("g g > h0 > W+ W-", "lacks the peak"),
        ("g g > h0", "includes a factor 1.8"),
        ("p p > h0 j", "constant form factor"),
        ("p p > h0 j j", "QCD=0 leaves it out"),
        ("p p > h0 any", "such diagrams are left out"),
    ],
)
def test_a_run_is_told_what_its_loops_include_or_lack(line, warning, caplog):
    subprocesses(line, model="sm")
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("line", "count"), [("p p > h0", 1), ("p p > h0 j j", 1), ("p p > t tbar h0", 0), ("p p > Z0", 0)]
)
def test_leading_orders_do_not_drop_gluon_fusion_in_silence(line, count, caplog):
    subprocesses(line, model="sm", leading=True)
    assert caplog.text.count("lacks gluon fusion") == count


@pytest.mark.parametrize("line", ["p p > t tbar h0", "p p > h0 j j QCD=0", "p p > h0 b bbar", "p p > Z0 h0"])
def test_loops_stay_out_of_processes_with_tree_diagrams(line, caplog):
    assert not any(vertex.effective for s in subprocesses(line, model="sm") for vertex in s.found.vertices)
    assert not caplog.text


def test_the_command_lists_chains_and_divergent_processes():
    listed = succeed("processes", "zprime", "--set", "processes=['p p > j j j', 'p p > Z0 j, Z0 > l+ l-']").stdout
    rows = [" ".join(row.split()) for row in listed.splitlines()]
    assert any(row.startswith("1 g g > g g g 25 ") for row in rows)
    assert rows[-2:] == ["Z0 > e+ e- 1", "Z0 > mu+ mu- 1"]
