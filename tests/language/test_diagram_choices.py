"""Which diagrams a line keeps: against known counts, a filter over all diagrams, and sums of squared amplitudes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bsmgen
from bsmgen import InputError
from bsmgen.amplitudes.diagrams import Selection, find_diagrams
from bsmgen.inputs.process_line import parse_process
from support.lines import MODELS, momenta_for, names, setup_of, subprocesses


def diagrams_of(incoming, outgoing, **selection):
    model = setup_of().model
    sides = ([model[name] for name in side.split()] for side in (incoming, outgoing))
    return find_diagrams(model, *sides, Selection(**selection))


def squares(*processes, **card):
    """At one point, which fits the first process."""
    line, model = parse_process(processes[0], "here"), setup_of().model
    masses = ([model[word.text].mass for word in side] for side in (line.incoming, line.outgoing))
    momenta = momenta_for(*masses, energy=700.0).tolist()
    points = [{"process": process, "momenta": momenta} for process in processes]
    return bsmgen.matrix_elements({"model": MODELS["tree"], **card}, points, widths=False)


@pytest.mark.parametrize(
    ("outgoing", "count"), [("g g", 4), ("g g g", 25), ("g g g g", 220), ("g g g g g", 2485), ("t tbar g g", 123)]
)
def test_the_known_numbers_of_diagrams_in_qcd(outgoing, count):
    assert diagrams_of("g g", outgoing).count() == count


CODES = st.sampled_from([11, -11, 12, -12, 13, -13, 14, 22, 23, 24, -24])
SETS = st.frozensets(CODES, min_size=1, max_size=2)


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(
    st.lists(st.lists(SETS, min_size=1, max_size=2), max_size=2), st.sets(CODES, max_size=1), st.sets(CODES, max_size=1)
)
def test_a_selection_is_a_filter_on_whole_diagrams(required, forbidden, not_in_s_channel):
    def shapes(diagrams):
        return (
            {frozenset((line.legs, line.pid) for line in lines) for lines in diagrams.topologies()}
            if diagrams
            else set()
        )

    def passes(shape):
        s_channels = {setup_of().model.by_pid[pid].anti.pid for legs, pid in shape if not legs & 2}
        is_met = not required or any(all(codes & s_channels for codes in choice) for choice in required)
        return is_met and not s_channels & not_in_s_channel and not {pid for _, pid in shape} & forbidden

    process = "e+ e-", "e+ nu_e mu- nu_mubar gamma"
    chosen = diagrams_of(*process, required=required, forbidden=forbidden, not_in_s_channel=not_in_s_channel)
    expected = set(filter(passes, shapes(diagrams_of(*process))))
    assert shapes(chosen) == expected
    assert chosen.count() == len(expected)


def test_an_s_channel_has_the_sign_of_the_particle_that_flows_to_the_final_state():
    assert names("u dbar > e+ nu_e $$ W-") == ["u dbar > e+ nu_e"]
    assert names("u dbar > W+ > e+ nu_e") == ["u dbar > W+ > e+ nu_e"]
    for line in ("u dbar > e+ nu_e $$ W+", "u dbar > e+ nu_e / W-", "u dbar > W- > e+ nu_e"):
        with pytest.raises(InputError, match="no diagram with these propagators"):
            subprocesses(line)


def test_a_veto_names_only_the_s_channels_that_there_are():
    (vetoed,), (idle,) = subprocesses("u ubar > e+ e- $ Z0 h0"), subprocesses("u ubar > g g $ Z0")
    assert ([str(particle) for particle in vetoed.vetoed], vetoed.is_plain_pair) == (["Z0"], False)
    assert (idle.vetoed, idle.is_plain_pair) == ((), True)


def test_a_veto_and_a_process_number_leave_the_matrix_element_unchanged():
    whole, *others = squares("u ubar > e+ e- g", "u ubar > e+ e- g $ Z0", "generate u ubar > e+ e- g @3")
    assert others == [whole, whole]


def test_the_squared_orders_add_up_to_the_whole():
    process = "u u > u u Z0"
    whole, *parts = squares(process, *(f"{process} QED^2=={order}" for order in (2, 4, 6)))
    assert sum(parts) == pytest.approx(whole, rel=1e-11)
    alike = "QED^2==-1", "QED<=1", "aS==2", "EW^2==-2", "qcd=0", "QED^2>-2"
    expected = [parts[n] for n in (0, 0, 0, 1, 2, 2)]
    assert squares(*(f"{process} {limit}" for limit in alike)) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("limit", "is_signed"),
    [("", False), ("QED^2==0", False), ("QED^2==2", True), ("QED^2<=2", True), ("QED^2<=4", False)],
)
def test_only_a_part_of_an_interference_can_be_negative(limit, is_signed):
    assert subprocesses(f"u u > u u {limit}")[0].is_signed == is_signed


def test_the_polarisations_add_up_to_the_whole():
    parts = [f"e-{{{beam}}} e+ > W+{{{boson}}} W- gamma" for beam in "LR" for boson in ("0", "T")]
    whole, *values = squares("e- e+ > W+ W- gamma", *parts)
    assert sum(values) / 2 == pytest.approx(whole, rel=1e-11)


def test_helicities_have_their_signs():
    left, right = squares("u dbar > nu_e{L} e+{R}", "u dbar > nu_e{R} e+")
    assert left == pytest.approx(squares("u dbar > nu_e e+")[0], rel=1e-12)
    assert right < 1e-20 * left


def test_leading_orders_are_those_of_the_whole_line():
    assert squares("u u > u u Z0", orders="leading") == pytest.approx(squares("u u > u u Z0 QED<=1"), rel=1e-12)
    assert squares("u u > u u Z0 QCD<=2", orders="leading") == pytest.approx(squares("u u > u u Z0"), rel=1e-12)
    assert names("p p > j j", leading=True) == names("p p > j j QED=0")
    assert "d dbar > s sbar" in names("p p > j j", leading=True)
    assert "u dbar > sbar c" in set(names("p p > j j")) - set(names("p p > j j", leading=True))


def test_each_decay_has_its_own_leading_order():
    (subprocess,) = subprocesses("g g > t tbar, t > b W+ u ubar", leading=True)
    (decay,), (limited,) = subprocess.decays[0], subprocesses("g g > t tbar, t > b W+ u ubar QED<=1")[0].decays[0]
    assert decay.found.count() == limited.found.count() == 2


@pytest.mark.parametrize(
    ("process", "message"),
    [
        ("u ubar > Z0 g, Z0 > e+ e-", "is a chain"),
        ("u ubar > l+ l-", "'l.' is a group"),
        ("u ubar > 2j", "has a group"),
    ],
)
def test_matrix_elements_need_one_particle_for_each_momentum(process, message):
    with pytest.raises(InputError, match=message):
        bsmgen.matrix_elements({"model": "sm"}, [{"process": process, "momenta": []}])
