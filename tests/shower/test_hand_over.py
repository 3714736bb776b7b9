"""Pythia gets the particles that we meant, in `shower: pythia8` and from our Les Houches file."""

import re
from pathlib import Path

import numpy as np
import pytest

import bsmgen
from bsmgen.resources import bundled_spectra

PARTONS = "shower.settings=[PartonLevel:MPI = off, HadronLevel:all = off]"
NO_RADIATION = "shower.settings=[PartonLevel:all = off]"
LSP, NEUTRALINO, CHARGINO = 1000022, 1000023, 1000024

# X couples to an up quark and itself, or to the lighter, stable Y.
NEW_PARTICLES = """
from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffv
from bsmgen.models.sm import StandardModel


def build(inputs):
    sm = StandardModel(inputs)
    boson = Particle({boson}, "X", spin=3, signed_mass={mass})
    fermion = Particle({fermion}, "Y", "Ybar", spin=2, signed_mass={mass} / 5)
    pairs = (sm["u"], sm["e-"], fermion)
    return sm.extended("new", [boson, fermion], [ffv(f, f, boson, 0.1, orders={{"NP": 1}}) for f in pairs])
"""


def card(particles, energy, process, model="sm", **keys):
    beams = {"particles": particles.split(), "energy": energy}
    return {"model": model, "beams": beams, "processes": [process], "shower": "pythia8"} | keys


def spectrum(tmp_path, text="", **masses):
    """The MSSM at SPS 1a, with other masses and more SLHA text."""
    slha = Path(bundled_spectra()["sps1a.slha"]).read_text()
    for pid, mass in masses.items():
        slha = re.sub(rf"(?m)^ +{pid[1:]} +\S+", f" {pid[1:]} {mass}", slha)
    (tmp_path / "point.slha").write_text(slha + text)
    return {"name": "mssm", "slha": str(tmp_path / "point.slha")}


def final(event):
    return [p for p in event.particles if p.status == 1]


def last_copies(events, pid):
    found = (p for event in events for p in event.particles if abs(p.pid) == pid)
    return [p for p in found if all(child.pid != p.pid for child in p.children)]


def processes_from_file(pythia, count):
    for _ in range(count):
        assert pythia.next()
        yield [pythia.process[i] for i in range(pythia.process.size())]


@pytest.mark.slow
def test_the_shower_of_a_lepton_collision_does_not_depend_on_its_angle(events_of):
    """The mean C parameter is 0.26 with hadrons; it was 0.15 near the beam. Four standard errors: 1e-4 of the seeds."""
    near_beam = []
    for event in events_of(card("e- e+", 91.2, "e- e+ > d dbar", scale="mean_mt", events=1000)):
        quark = next(p.momentum for p in event.particles if p.status == 23)
        if abs(quark.pz) > 0.9 * quark.e:
            momenta = np.array([list(p.momentum)[:3] for p in final(event)])
            sizes = np.linalg.norm(momenta, axis=1)
            a, b, c = np.linalg.eigvalsh(momenta.T / sizes @ momenta / sizes.sum())
            near_beam.append(3 * (a * b + b * c + c * a))
    assert np.mean(near_beam) == pytest.approx(0.26, abs=4 * 0.18 / np.sqrt(len(near_beam)))


@pytest.mark.slow
def test_a_pair_of_taus_keeps_its_helicities(events_of):
    """With these beams a forward tau- is left-handed. Four standard errors: 2e-4 of the seeds."""
    run = card("e- e+", 91.2, "e- e+ > tau- tau+", decays={"particles": "none"}, events=1200)
    to_pion = "shower.settings=[15:onMode = off, 15:onIfMatch = 16 211, PartonLevel:FSR = off]"
    events = events_of(run, "beams.polarisation=[-1, 1]", to_pion)
    taus = [tau for tau in last_copies(events, 15) if tau.pid > 0]
    for side, mean in ((1, 1 / 3), (-1, 2 / 3)):
        chosen = [tau for tau in taus if side * tau.momentum.pz > 0.7 * tau.momentum.e]
        shares = [{p.pid: p for p in tau.children}[-211].momentum.e / tau.momentum.e for tau in chosen]
        assert np.mean(shares) == pytest.approx(mean, abs=0.01 + 4 * np.std(shares) / np.sqrt(len(shares)))


def test_modsel_hides_no_mass(tmp_path, events_of, written, pythia_for):
    model = spectrum(tmp_path) | {"masses": {"~e_R-": 900}}
    run = card("e- e+", 3000, "e- e+ > ~e_R- ~e_R+", model, decays={"particles": "none"}, events=3)
    masses = [p.generated_mass for p in last_copies(events_of(run), LSP)]
    assert masses == pytest.approx([96.688] * 6, rel=1e-4)
    plain = pythia_for(written(run, ".lhe", "shower=none"), use_header=False)
    assert plain.particleData.m0(LSP) == pytest.approx(96.688, rel=1e-4)


@pytest.mark.parametrize(
    ("boson", "fermion", "mass"), [(57, 59, 500), (42, 17, 500), (34, 1000021, 5), (6001, 6002, 5)]
)
def test_codes_that_pythia_has_for_other_particles(tmp_path, events_of, written, pythia_for, boson, fermion, mass):
    (tmp_path / "new.py").write_text(NEW_PARTICLES.format(boson=boson, fermion=fermion, mass=mass))
    run = card("e- e+", 2 * mass, "e- e+ > X gamma", str(tmp_path / "new.py"), decays={"particles": "none"}, events=30)
    run["cuts"], modes = {"eta_max": 2}, {(-2, 2), (-11, 11), (-fermion, fermion)}
    events = events_of(run)
    assert {tuple(sorted(p.pid for p in x.children)) for x in last_copies(events, boson)} == modes
    assert {p.generated_mass for p in last_copies(events, fermion)} == {mass / 5}
    if boson != 42:  # in a user's Pythia, this code always decays to a quark and a lepton
        records = processes_from_file(pythia_for(written(run, ".lhe", "shower=none")), 30)
        assert {tuple(sorted(p.id() for p in record[7:])) for record in records} == modes


def test_the_code_of_a_hadron_is_refused(tmp_path, written):
    (tmp_path / "new.py").write_text(NEW_PARTICLES.format(boson=443, fermion=6002, mass=500))
    with pytest.raises(bsmgen.BsmgenError, match=r"particle 443 the mass 3.09.* GeV, where the model has 500 GeV"):
        written(card("e- e+", 1000, "e- e+ > X gamma", str(tmp_path / "new.py"), cuts={"eta_max": 2}), ".hepmc")


@pytest.mark.slow
@pytest.mark.parametrize("gap", [20, 4])
def test_rows_through_a_virtual_boson_are_decayed(tmp_path, events_of, written, pythia_for, gap):
    tables = "DECAY 1000023 0.1\n 1 2 1000022 23\nDECAY 1000024 0.1\n 1 2 1000022 24\n"
    model = spectrum(tmp_path, tables, m1000022=180 - gap, m1000023=180, m1000024=180) | {"masses": {"slepton": 500}}
    run = card("p p", 13000, "p p > ~chi_1+ ~chi_20", model, decays={"particles": "none"}, events=10)
    for event in events_of(run, PARTONS):
        assert [p.pid for p in final(event) if abs(p.pid) > 10**6] == [LSP] * 2
    pythia = pythia_for(written(run, ".lhe", "shower=none"), "PartonLevel:all = off", use_header=gap < 10)
    for record in processes_from_file(pythia, 10):
        assert [p.id() for p in record if p.isFinal() and p.idAbs() > 10**6] == [LSP] * 2


@pytest.mark.slow
def test_a_particle_that_pythia_cannot_decay_is_an_error(tmp_path, written):
    model = spectrum(tmp_path, "DECAY 1000023 0.1\n 1 2 1000022 23\n", m1000022=150) | {"masses": {"slepton": 500}}
    run = card("e- e+", 500, "e- e+ > ~chi_20 ~chi_10", model, decays={"particles": "none"}, events=1)
    with pytest.raises(bsmgen.BsmgenError, match=r"particle 1000023 .*add it to decays.particles"):
        written(run, ".hepmc", "shower.settings=[ResonanceWidths:minWidth = 1]")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("beams", "energy", "process"), [("e- e+", 500, "e- e+ > Z0 Z0"), ("e- e+", 240, "e- e+ > Z0 h0")]
)
def test_a_z_that_is_left_to_pythia_has_a_line_shape(events_of, beams, energy, process):
    """Half of a Breit-Wigner lies within half a width of its pole. Four standard errors: 1e-4 of the seeds."""
    run = card(beams, energy, process, decays={"particles": "none"}, events=300)
    events = events_of(run, NO_RADIATION)
    masses = np.array([p.generated_mass for event in events for p in event.particles[4:6] if p.pid == 23])
    assert np.mean(abs(masses - 91.19) < 1.25) == pytest.approx(0.51, abs=2 / np.sqrt(len(masses)))
    for event in events:
        assert np.sum([list(p.momentum) for p in final(event)], 0) == pytest.approx([0, 0, 0, energy], abs=1e-6)
    at_pole = events_of(run, NO_RADIATION, "decays.off_shell=false", "events=3")
    assert [event.particles[4].generated_mass for event in at_pole] == pytest.approx([91.1876] * 3)


@pytest.mark.slow
def test_the_virtual_w_of_a_higgs_boson_that_is_left_to_pythia(events_of, written, pythia_for):
    """Its mean mass is 30.9 GeV, and was 25.1 GeV. Four standard errors: 2e-4 of the seeds."""
    run = card("e- e+", 240, "e- e+ > Z0 h0", decays={"particles": ["Z0"]}, events=1200)
    ours = [[p.generated_mass for p in e.particles if abs(p.pid) == 24] for e in events_of(run, NO_RADIATION)]
    pythia = pythia_for(written(run, ".lhe", "shower=none"), "PartonLevel:all = off", use_header=False)
    theirs = [[p.m() for p in record if p.idAbs() == 24] for record in processes_from_file(pythia, 1200)]
    for pairs in (ours, theirs):
        masses = [min(pair) for pair in pairs if pair]
        assert len(masses) > 150
        assert np.mean(masses) == pytest.approx(30.9, abs=4 * np.std(masses) / np.sqrt(len(masses)))


@pytest.mark.slow
def test_a_long_lived_particle_that_is_left_to_pythia_flies(tmp_path, events_of, written, pythia_for):
    """The mean of 200 lifetimes is within four standard errors in all but 2e-4 of the seeds."""
    model = spectrum(tmp_path) | {"widths": {"~chi_20": 1.97327e-20}}  # c tau = 10 km
    run = card("e- e+", 500, "e- e+ > ~chi_20 ~chi_20", model, decays={"particles": "none"}, events=100)
    events = events_of(run, PARTONS)
    flown = last_copies(events, NEUTRALINO)
    ours = [p.end_vertex.position.t * p.generated_mass / p.momentum.e for p in flown]
    records = processes_from_file(pythia_for(written(run, ".lhe", "shower=none"), "PartonLevel:all = off"), 100)
    theirs = [p.tau() for record in records for p in record if p.id() == NEUTRALINO and not p.isFinal()]
    assert [len(ours), len(theirs)] == [200, 200]
    assert [np.mean(ours), np.mean(theirs)] == pytest.approx([1e7, 1e7], rel=4 / np.sqrt(200))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gap", "process"), [(10, "~chi_1+ ~chi_1-"), (2.5, "~chi_1+ ~chi_1-"), (11, "~chi_20 ~chi_10")]
)
def test_quark_pairs_that_are_too_light_for_a_string_cost_no_event(tmp_path, events_of, caplog, gap, process):
    masses = {"m1000022": 120 - gap, "m1000023": 120, "m1000024": 120}
    events = events_of(card("e- e+", 500, f"e- e+ > {process}", spectrum(tmp_path, **masses), events=400))
    assert "others took their place" not in caplog.text
    for event in events:
        assert np.sum([list(p.momentum) for p in final(event)], 0) == pytest.approx([0, 0, 0, 500], abs=1e-3)
        assert not [p for p in final(event) if abs(p.pid) <= 5]


@pytest.mark.slow
@pytest.mark.parametrize(("beams", "energies"), [("e- p", [60, 7000]), ("p e-", [7000, 60])])
@pytest.mark.parametrize("process", ["LQ > e- u", "LQ gamma", "e- u"])
def test_a_lepton_on_a_proton(events_of, caplog, beams, energies, process):
    model = {"name": "leptoquark", "parameters": {"leptoquark_mass": 800}}
    events = events_of(card(beams, energies, f"{beams} > {process}", model, cuts={"pt_min": 20}, events=10))
    assert "Pythia" not in caplog.text
    for event in events:
        balance = np.sum([list(p.momentum) for p in final(event)], 0)
        assert balance == pytest.approx([0, 0, energies[0] - energies[1], 7060], abs=0.05)
        assert not [p for p in event.particles if abs(p.pid) in (17, 18)]


def test_each_displaced_vertex_has_its_position_written(tmp_path, written):
    """Delphes puts a vertex without one at the origin, where HepMC3 takes the position of its ancestors."""
    import pyhepmc

    model = spectrum(tmp_path) | {"widths": {"~chi_30": 2e-15}}
    modes = {"modes": ["~chi_30 > ~chi_10 Z", "Z > u ubar"]}
    path = written(card("e- e+", 1000, "e- e+ > ~chi_30 ~chi_10", model, decays=modes, events=10), ".hepmc")
    displaced, count = set(), 0
    for words in map(str.split, path.read_text().splitlines()):
        displaced = set() if words[:1] == ["E"] else displaced | {words[1]} if "@" in words[3:5] else displaced
        count += words[:1] == ["P"] and words[-1] == "1" and words[2] not in displaced
    with pyhepmc.open(path) as events:
        at_origin = [p for event in events for p in final(event) if not any(p.production_vertex.position)]
    assert count == len(at_origin) == 10


@pytest.mark.slow
def test_a_long_lived_coloured_particle_decays_when_hadronisation_is_off(events_of):
    model = {"name": "leptoquark", "lifetimes": {"LQ": 10}}
    events = events_of(card("e- e+", 5000, "e- e+ > LQ LQbar", model, events=3), PARTONS)
    assert [p.end_vertex.position.t > 0 for p in last_copies(events, 42)] == [True] * 6


def products_of(events, pid):
    return {tuple(sorted(abs(child.pid) for child in p.children)) for p in last_copies(events, pid)}


@pytest.mark.parametrize(
    ("process", "mode", "pid", "products"),
    [
        ("Z0 Z0", "Z0 > mu- mu+", 23, (13, 13)),
        ("W+ W-", "W+ > e+ nu_e", 24, (11, 12)),
        ("Z0 h0", "h0 > Z0 e- e+", 25, (11, 11, 23)),
    ],
)
def test_a_boson_that_is_left_to_pythia_keeps_the_cards_branching_ratios(events_of, process, mode, pid, products):
    decays = {"particles": "none", "branching_ratios": {mode: 1}}
    events = events_of(card("e- e+", 500, f"e- e+ > {process}", decays=decays, events=10), NO_RADIATION)
    assert products_of(events, pid) == {products}


def test_a_new_mode_of_the_z_keeps_its_share_in_pythias_table(written, pythia_for):
    model = {"name": "mssm", "masses": {"~nu_eL": 10, "~nu_muL": 10, "~nu_tauL": 10}}
    run = card("e- e+", 500, "e- e+ > Z0 Z0", model, decays={"particles": "none"}, events=1)
    (table,) = bsmgen.decay_tables(run, "Z0")
    ours = sum(mode.br for mode in table.modes if abs(mode.products[0].pid) > 10**6)
    pythia = pythia_for(written(run, ".lhe", "shower=none"))
    entry = pythia.particleData.particleDataEntryPtr(23)
    channels = [entry.channel(n) for n in range(entry.sizeChannels())]
    assert ours > 0.08
    assert sum(c.bRatio() for c in channels if abs(c.product(0)) > 10**6) == pytest.approx(ours, rel=0.02)


def test_a_decay_to_a_light_gravitino_can_be_left_to_pythia(events_of):
    model = {"name": "mssm", "masses": {"~tau_1-": 200, "~Gravitino": 1e-9}}
    run = card("e- e+", 500, "e- e+ > ~tau_1- ~tau_1+", model, decays={"particles": "none"}, events=3)
    assert products_of(events_of(run, NO_RADIATION), 1000015) == {(15, 1000039)}


def test_a_particle_too_light_for_pythias_resonances_can_be_left_to_it(tmp_path, events_of):
    def run(pid):
        text = f"BLOCK QNUMBERS {pid} # X\n 1 0\n 2 3\n 3 1\n 4 0\nBLOCK MASS\n {pid} 0.05\n"
        (tmp_path / "light.slha").write_text(f"{text}DECAY {pid} 1e-14\n 1 2 11 -11\n")
        model = {"name": "sm", "slha": str(tmp_path / "light.slha")}
        decays = {"particles": "none", "branching_ratios": {"h0 > X X": 1}}
        return events_of(card("e- e+", 500, "e- e+ > Z0 h0", model, decays=decays, events=3))

    assert products_of(run(4900022), 4900022) == {(11, 11)}
    with pytest.raises(bsmgen.BsmgenError, match=r"no open decay of particle 25; add it to decays\.particles"):
        run(32)  # to Pythia this code is always a resonance


def test_a_gluino_decays_to_three_quarks_through_a_junction(events_of):
    model = {"name": "mssm", "masses": {"~g": 1500}, "lifetimes": {"~g": 0}}
    decays = {"branching_ratios": {"~g > t b s": 0.5, "~g > tbar bbar sbar": 0.5}}
    events = events_of(card("p p", 13000, "p p > ~g ~g", model, decays=decays, events=5))
    assert products_of(events, 1000021) == {(3, 5, 6)}
    assert not [p for event in events for p in final(event) if abs(p.pid) in (1, 2, 3, 4, 5, 6, 21)]


@pytest.mark.parametrize(("particles", "warns"), [("none", True), ("all", False)])
def test_modes_that_a_file_switches_off_for_pythia_get_a_warning(tmp_path, written, caplog, particles, warns):
    (tmp_path / "higgs.slha").write_text("DECAY 25 0.004\n -0.9 2 5 -5\n 0.1 2 13 -13\n")
    model = {"name": "sm", "slha": str(tmp_path / "higgs.slha")}
    written(card("e- e+", 240, "e- e+ > Z0 h0", model, decays={"particles": particles}, events=1), ".hepmc")
    assert ("switches off 90% of the decays of particle 25" in caplog.text) == warns
