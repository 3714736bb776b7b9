"""Processes of any multiplicity, against closed forms, identities and the separate path for 2 -> 2."""

from math import pi

import numpy as np
import pytest

import bsmgen
from bsmgen import InputError
from bsmgen.amplitudes.diagrams import Selection, find_diagrams
from bsmgen.amplitudes.program import build_amplitude
from bsmgen.amplitudes.squared import averaged_square
from bsmgen.events.batch import FIRST_INCOMING
from bsmgen.jobs.preparation import Setup
from bsmgen.production.general import surveys
from bsmgen.production.general.tables import GeneralTables
from bsmgen.sampling.random import seed_key
from support.events import SIGMAS, Events, agrees, card, cosine, direction, mass, rate, same, seen_from

PICOBARN = 0.3893793721e9
SM = {"name": "sm", "couplings": "tree"}
UNDECAYED = {"decays": {"particles": "none"}}
JETS = {"j": {"pt_min": 30, "eta_max": 4.5}}


def partial_width(model, parent, *products):
    (table,) = bsmgen.decay_tables({"model": model}, [parent])
    return next(mode.width for mode in table.modes if {p.name for p in mode.products} == set(products))


@pytest.mark.parametrize(
    "beams, energy, process, keys",
    [
        ("p p", 13600, "p p > t tbar QED=0", {}),
        ("p pbar", [980, 700], "p p > e- e+", {"scale": "mean_mt"}),
        ("e- p", [27.5, 920], "e- u > nu_e d", {"polarisation": [-0.6, 0]}),
        ("e- e+", 250, "e- e+ > mu- mu+", {"isr": True, "polarisation": [0.8, -0.3]}),
        ("e- e+", 91.2, "e- e+ > mu- mu+", {"isr": True}),
        ("e- e+", 100, "e- e+ > gamma gamma", {}),
    ],
)
def test_both_paths_agree_on_two_particles(beams, energy, process, keys):
    cuts = {"pt_min": 15, "eta_max": 2}
    plain = rate(SM, beams, energy, process, cuts=cuts, precision=1e-3, **keys, **UNDECAYED)
    assert same(rate(SM, beams, energy, process, cuts={"any": cuts}, **keys, **UNDECAYED), plain)


def test_a_lone_resonance_is_the_narrow_limit_of_its_decay():
    narrow = {**SM, "widths": {"Z0": 1e-4}}
    lone = rate(narrow, "p p", 13600, "p p > Z0", **UNDECAYED)
    through = rate(narrow, "p p", 13600, "p p > Z0 > mu- mu+", cuts={"mass_min": 85, "mass_max": 97}, precision=1e-3)
    assert same(through, lone, partial_width(SM, "Z0", "mu-", "mu+") / 1e-4)


def test_a_lone_resonance_that_decays_keeps_its_rate_and_takes_the_luminosity_into_its_line_shape():
    modes = {"modes": ["Zp > mu- mu+"], "window": 5}
    run = card("zprime", "p p", 13600, "p p > Zp", decays=modes)
    events = Events(run, 20_000).check()
    (table,) = bsmgen.decay_tables(run, ["Zp"])
    stable, ratio = rate("zprime", "p p", 13600, "p p > Zp", **UNDECAYED), partial_width("zprime", "Zp", "mu-", "mu+")
    assert same((events.prepared.info.cross_section_pb, events.prepared.info.error_pb), stable, ratio / table.width)
    window = {"mass_min": 3000 - 5 * table.width, "mass_max": 3000 + 5 * table.width}
    exact = mass(Events(card("zprime", "p p", 13600, "p p > Zp > mu- mu+", cuts=window), 20_000).of(32))
    assert exact.mean() < 2985
    assert agrees(mass(events.of(32)), exact.mean(), exact.std() / len(exact) ** 0.5)


def test_the_peak_of_a_resonance_at_a_lepton_collider():
    (table,) = bsmgen.decay_tables({"model": SM}, ["Z0"])
    peak = 12 * pi / table.particle.mass**2 * partial_width(SM, "Z0", "e-", "e+") / table.width * PICOBARN
    assert rate(SM, "e- e+", table.particle.mass, "e- e+ > Z0")[0] == pytest.approx(peak, rel=1e-4)
    with pytest.raises(InputError, match="only if Z0 decays"):
        rate(SM, "e- e+", 91.2, "e- e+ > Z0", **UNDECAYED)


@pytest.mark.parametrize("width", [1e-2, 1e-8, 1e-18])
def test_a_resonance_inside_the_process_however_narrow(width):
    model, keys = {**SM, "widths": {"Z0": width}}, {"cuts": JETS, "scale": 100, **UNDECAYED}
    run = card(model, "p p", 13600, "u g > nu_e nu_ebar u QED<=2", **keys)
    events = Events(run, 500).check()
    on_shell, ratio = (
        rate(model, "p p", 13600, "u g > Z0 u", **keys),
        partial_width(SM, "Z0", "nu_e", "nu_ebar") / width,
    )
    assert same((events.prepared.info.cross_section_pb, events.prepared.info.error_pb), on_shell, ratio)
    assert len(events.rows(12, parent=23)) > 0.95 * 500  # 2.1% lie outside the window


@pytest.mark.parametrize("energy", [150, 161, 500])
def test_a_chain_is_the_whole_amplitude_through_its_resonances(energy):
    keys = {"decays": {"particles": "none", "window": 1000}, "polarisation": [-0.5, 0.2]}
    chain = rate(SM, "e- e+", energy, "e- e+ > W+ W-, W+ > u dbar, W- > tau- nu_taubar", **keys)
    assert same(chain, rate(SM, "e- e+", energy, "e- e+ > W+ W- > u dbar tau- nu_taubar", precision=0.005, **keys))


def test_a_chain_at_the_poles_is_production_times_branching_ratio():
    (table,) = bsmgen.decay_tables({"model": SM}, ["Z0"])
    chain = rate(SM, "e- e+", 300, "e- e+ > Z0 h0, Z0 > mu- mu+", decays={"off_shell": False, "particles": "none"})
    ratio = partial_width(SM, "Z0", "mu-", "mu+") / table.width
    assert same(chain, rate(SM, "e- e+", 300, "e- e+ > Z0 h0", precision=1e-4, **UNDECAYED), ratio)


def test_a_rate_above_the_total_width_gets_a_warning(caplog):
    rate(SM, "e- e+", 300, "e- e+ > Z0 h0, Z0 > j j", **UNDECAYED)
    assert not caplog.messages
    rate({**SM, "widths": {"Z0": 0.1}}, "e- e+", 300, "e- e+ > Z0 h0, Z0 > j j", **UNDECAYED)
    assert "its total width is 0.1 GeV" in caplog.text


def lepton_angles(events):
    """Each lepton's direction in its top's rest frame, against the other's, the tops' and the beam's."""
    top, antitop = events.of(6), events.of(-6)
    first, second = seen_from(top, events.of(-11)), seen_from(antitop, events.of(13))
    along_beam = direction(first)[:, 2] * direction(second)[:, 2]
    return [
        cosine(first, second),
        cosine(first, top) * cosine(second, antitop),
        along_beam,
        cosine(first, events.of(5)),
    ]


@pytest.fixture(scope="module")
def whole_tth_chain():
    """Isotropic decays, weighted by the amplitude of all nine legs over that of production."""
    events = tth_events("g g > t tbar h0 QED<=1", spin_correlations=False)
    model, width_of = events.setup.model, events.setup.catalogue.width
    beams = [events.at(FIRST_INCOMING), events.at(FIRST_INCOMING + 1)]

    def squares(pids, through):
        diagrams = find_diagrams(model, [model["g"]] * 2, [model[pid] for pid in pids], Selection(through))
        amplitude = build_amplitude(diagrams, width_of, {"QCD": (2, 2)})
        return averaged_square(amplitude, np.stack([*beams, *map(events.of, pids)], axis=1))

    through = {0b000011100: [-6], 0b000011000: [-24], 0b011100000: [6], 0b011000000: [24]}
    weights = squares([5, -11, 12, -5, 13, -14, 25], through) / squares([6, -6, 25], {})
    return weights / weights.mean(), lepton_angles(events)


def tth_events(process, **decays):
    decays |= {"stable": ["h0"], "off_shell": False, "modes": ["W+ > e+ nu_e", "W- > mu- nu_mubar"]}
    return Events(card(SM, "g g", 520, process, decays=decays), 15_000).check()


@pytest.mark.parametrize(
    "chain",
    [
        "",
        ", t > W+ b, tbar > W- bbar",
        ", (t > W+ b, W+ > e+ nu_e)",
        ", (t > W+ b, W+ > e+ nu_e), (tbar > W- bbar, W- > mu- nu_mubar)",
    ],
)
def test_tth_with_decays_follows_the_amplitude_of_the_whole_chain(chain, whole_tth_chain):
    weights, reference = whole_tth_chain
    for found, isotropic in zip(lepton_angles(tth_events(f"g g > t tbar h0 QED<=1{chain}")), reference, strict=True):
        mean = np.mean(weights * isotropic)
        assert agrees(found, mean, np.std(weights * (isotropic - mean)) / len(weights) ** 0.5)
    assert not agrees(reference[0], np.mean(weights * reference[0]), 0.006)


def test_interference_has_signed_events_and_keeps_its_spin_correlations():
    """The interference of a Z' is what is left of the whole after each part alone, for rates and for angles."""

    def moments(process):
        events = Events(
            card(model, "e- e+", 400, process, decays={"modes": ["W+ > e+ nu_e"], "off_shell": False}), 30_000
        )
        signs, info = events.batch.weights[:, 0], events.prepared.info
        values = signs * direction(events.of(-11))[:, 2] * (info.absolute_cross_section_pb or info.cross_section_pb)
        return (
            events,
            np.array([info.cross_section_pb, values.mean()]),
            np.array([info.error_pb, values.std() / 30_000**0.5]),
        )

    model = {"name": "zprime", "couplings": "tree", "parameters": {"zprime_mass": 480}}
    (events, term, error), *others = map(moments, (f"e- e+ > t tbar {c}" for c in ("NP^2==2", "", "NP=0", "NP==2")))
    assert events.prepared.info.is_signed
    assert set(events.batch.weights[:, 0]) == {-1, 1}
    difference, errors = others[0][1] - others[1][1] - others[2][1], np.hypot.reduce([error, *(o[2] for o in others)])
    assert (abs(term - difference) < SIGMAS * errors).all()
    assert (abs(term) > 3 * SIGMAS * errors).all()


def test_a_vetoed_s_channel_leaves_the_rest_within_its_window():
    window = {"mass_min": 80, "mass_max": 100}
    vetoed = rate(SM, "p p", 13600, "p p > mu- mu+ $ Z0", cuts=window)
    assert same(vetoed, rate(SM, "p p", 13600, "p p > mu- mu+ / Z0", cuts=window))


@pytest.fixture(scope="module")
def z_and_jets():
    cuts = {**JETS, "j j": {"delta_r_min": 0.5, "mass_max": 400}, "missing_pt_min": 60, "ht_min": 120}
    return card(
        SM, "p p", 13600, "u g > nu_e nu_ebar u g QED<=2", cuts=cuts, scale="half_ht", variations={"scale": True}
    )


def test_events_keep_their_cuts_and_their_scale(z_and_jets):
    events = Events(z_and_jets, 3000).check()
    jets, neutrinos = np.stack([events.of(2), events.of(21)]), np.stack([events.of(12), events.of(-12)])
    pt, across = np.hypot(jets[..., 1], jets[..., 2]), jets[..., 1] + 1j * jets[..., 2]
    eta, missing = np.arcsinh(jets[..., 3] / pt), np.hypot(*neutrinos.sum(axis=0).T[1:3])
    delta_r = np.hypot(eta[0] - eta[1], np.angle(across[0] / across[1]))
    for values, limit in (
        (pt, 30),
        (-abs(eta), -4.5),
        (delta_r, 0.5),
        (missing, 60),
        (pt.sum(axis=0), 120),
        (-mass(jets.sum(axis=0)), -400),
    ):
        assert limit <= values.min() < limit + 0.05 * abs(limit)
    half_ht = (pt.sum(axis=0) + np.hypot(neutrinos[..., 1], neutrinos[..., 2]).sum(axis=0)) / 2
    assert events.batch.events["scale"] == pytest.approx(half_ht, rel=1e-9)


def test_neither_jobs_nor_the_cut_of_a_run_change_a_bit(z_and_jets):
    one, two = (Setup(z_and_jets, jobs).prepare(0.02) for jobs in (1, 2))
    assert isinstance(one.tables.hard, GeneralTables)
    assert one.info == two.info
    whole, part = one.generator().generate(1, 1100), two.generator().generate(1050, 7)
    start = whole.events["start"][1049]
    assert (whole.particles[start : start + len(part.particles)] == part.particles).all()


@pytest.mark.slow
def test_errors_are_honest(monkeypatch):
    """The chi-squared of twenty independent results fails this once in 10,000 times."""
    results = []
    for seed in range(20):
        monkeypatch.setattr(surveys, "_KEY", seed_key(seed))
        results.append(rate(SM, "e- e+", 500, "e- e+ > nu_e nu_ebar h0", precision=0.01, **UNDECAYED))
    values, errors = np.transpose(results)
    assert 3.5 < (((values - values.mean()) / errors) ** 2).sum() < 53


def test_a_filter_without_automatic_decays_acts_as_a_cut_on_the_chain():
    chain = rate(SM, "p p", 13600, "u g > Z0 u, Z0 > nu_e nu_ebar", filter={"missing_pt_min": 80}, **UNDECAYED)
    assert same(chain, rate(SM, "p p", 13600, "u g > Z0 u, Z0 > nu_e nu_ebar", cuts={"j": {"pt_min": 80}}))


def test_a_filter_gives_the_same_inside_the_integration_and_after_the_decays():
    keys = {"filter": {"mu-": {"pt_min": 40}, "lepton": {"eta_max": 0.5, "at_least": 1}}, "precision": 0.005}
    inside = rate(
        SM, "e- e+", 300, "e- e+ > Z0 h0, Z0 > mu- mu+", decays={"stable": ["h0"], "off_shell": False}, **keys
    )
    after = {"stable": ["h0"], "off_shell": False, "modes": ["Z0 > mu- mu+"]}
    assert same(inside, rate(SM, "e- e+", 300, "e- e+ > Z0 h0", decays=after, **keys))


def test_a_chain_that_is_closed_says_so():
    with pytest.raises(InputError, match="is closed for every mass that h0 can have"):
        rate(SM, "e- e+", 500, "e- e+ > Z0 h0, h0 > W+ W-")


@pytest.mark.parametrize(
    "beams, process, cuts, needed",
    [
        ("p p", "p p > t tbar j", {}, "j: {pt_min"),
        ("p p", "p p > t tbar j", {"j": {"eta_max": 4}}, "j: {pt_min"),
        ("p p", "p p > Z0 j j QED<=1", JETS, "j j: {delta_r_min"),
        ("p p", "p p > b bbar h0", {}, "or beams.flavours: 4"),
        ("p p", "p p > e- e+ j", JETS, "e. e.: {mass_min"),
        ("p p", "p p > e- e+", {"e-": {"eta_max": 2}}, "mass_min"),
        ("e- e+", "e- e+ > t tbar g", {}, "j: {pt_min"),
        ("e- e+", "e- e+ > nu_e nu_ebar gamma", {"gamma": {"energy_min": 10}}, "gamma: {pt_min"),
        ("e- e+", "e- e+ > e- e+ Z0", {}, "e.: {pt_min.* or '/ gamma'"),
        ("e- e+", "e- e+ > Z0 h0, Z0 > mu- mu+ gamma", {}, "cuts do not act on the products"),
    ],
)
def test_a_divergent_process_is_refused_with_the_cut_that_it_needs(beams, process, cuts, needed):
    with pytest.raises(InputError, match=f"diverges .*{needed}"):
        _ = Setup(card(SM, beams, 1000, process, cuts=cuts, **UNDECAYED)).hard_plan


@pytest.mark.parametrize(
    "beams, process, cuts",
    [
        ("p p", "p p > nu_e nu_ebar j", {"missing_pt_min": 100}),
        ("p p", "p p > Z0 j", {"Z0": {"pt_min": 100}}),
        ("p p", "p p > t tbar j", {"ht_min": 50}),
        ("p p", "u d > h0 j j QCD=0", {}),
        ("e- e+", "e- e+ > nu_e nu_ebar gamma", {"gamma": {"energy_min": 10, "eta_max": 2}}),
        ("e- e+", "e- e+ > nu_e nu_ebar gamma", {"vl vl~": {"mass_max": 200}, "gamma": {"eta_max": 2}}),
    ],
)
def test_a_cut_on_the_recoil_is_enough(beams, process, cuts):
    value, error = rate(SM, beams, 2000, process, cuts=cuts, precision=0.02, **UNDECAYED)
    assert 0 < error < 0.02 * value


def test_a_cut_that_meets_no_particle_gets_a_warning(caplog):
    _ = Setup(card(SM, "e- e+", 500, "e- e+ > Z0 h0", cuts={"mu-": {"pt_min": 20}, "missing_pt_max": 10})).hard_plan
    assert "cuts.mu-: there is no such particle to cut on; cuts act before decays" in caplog.text
    assert "no invisible particle" in caplog.text


@pytest.mark.parametrize(
    "cuts, message",
    [
        ({"j": {"ptmin": 1}}, "cuts.j.ptmin: unknown key; did you mean 'pt_min'"),
        ({"j j j": {"mass_min": 1}}, "names one particle or group"),
        ({"j": {"pt_min": 50, "pt_max": 20}}, "cuts.j.pt_max: must be above"),
        ({"jets": {"pt_min": 50}}, "has no particle 'jets'"),
        ({"j": {"pt_min": 600}}, "cross section is zero"),
    ],
)
def test_bad_cuts(cuts, message):
    with pytest.raises(InputError, match=message):
        rate(SM, "p p", 1000, "p p > Z0 j", cuts=cuts)
