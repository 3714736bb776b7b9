"""Initial-state radiation from lepton beams, against Pythia's."""

import math

import numpy as np
import pylhe
import pytest

import bsmgen
from bsmgen.model.loading import load_model

MUONS, TOPS = 13, 6
# The two structure functions differ by terms of order alpha / pi, and Pythia's Z has a running width.
SCHEME = 0.003


def card(energy, pid, masses=(20, math.inf), isr=True):
    return {
        "model": "sm",
        "beams": {"particles": ["e-", "e+"], "energy": energy, "isr": isr},
        "processes": [f"11 -11 > {pid} -{pid}"],
        "cuts": {"mass_min": masses[0], "mass_max": str(masses[1])},
        "decays": {"particles": "none"},
    }


def pythia_cross_section(pythia8mc, energy, pid, masses):
    """In pb, with its error, for our couplings and with the structure function at the full energy."""
    model, pythia = load_model(bsmgen.load_card(card(energy, pid)).model), pythia8mc.Pythia("", False)
    settings = [
        "Print:quiet = on",
        "Beams:idA = 11",
        "Beams:idB = -11",
        f"Beams:eCM = {energy}",
        "PartonLevel:all = off",
    ]
    settings += ["SigmaProcess:alphaEMorder = -1", "SigmaProcess:alphaSorder = 0", f"23:m0 = {model.by_pid[23].mass}"]
    settings += ["SigmaProcess:factorScale1 = 2", "SigmaProcess:factorScale2 = 5"]
    settings += [f"SigmaProcess:factorFixScale = {energy**2}", f"PhaseSpace:mHatMin = {masses[0]}"]
    settings += [f"PhaseSpace:mHatMax = {min(masses[1], energy + 1)}"]
    if pid == MUONS:
        settings += ["WeakSingleBoson:ffbar2gmZ = on", "23:onMode = off", "23:onIfAny = 13"]
    else:
        settings += ["Top:ffbar2ttbar(s:gmZ) = on", f"6:m0 = {model.by_pid[6].mass}"]
        settings += ["PhaseSpace:useBreitWigners = off", "ProcessLevel:resonanceDecays = off"]
    assert all(map(pythia.readString, settings))
    mixing = 1 - (model.by_pid[24].mass / model.by_pid[23].mass) ** 2
    for name, value in {"alphaEMmZ": model.alpha_em, "sin2thetaW": mixing, "sin2thetaWbar": mixing}.items():
        pythia.settings.forceParm(f"StandardModel:{name}", value)
    pythia.settings.forceParm("SigmaProcess:alphaSvalue", 1e-6)  # no QCD in the width of the Z
    assert pythia.init()
    for _ in range(40_000):
        pythia.next()
    return 1e9 * pythia.infoPython().sigmaGen(), 1e9 * pythia.infoPython().sigmaErr()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("energy", "pid", "masses"),
    [
        (91.2, MUONS, (20, math.inf)),
        (200, MUONS, (20, math.inf)),
        (200, MUONS, (170, math.inf)),
        (500, MUONS, (20, math.inf)),
        (360, TOPS, (20, math.inf)),
        (500, TOPS, (20, math.inf)),
    ],
)
def test_the_cross_section_is_pythias(pythia8mc, energy, pid, masses):
    """Within four standard errors: a false alarm in under 1e-4 of the seeds."""
    expected, error = pythia_cross_section(pythia8mc, energy, pid, masses)
    ours, without = (bsmgen.cross_sections(bsmgen.load_card(card(energy, pid, masses, isr))) for isr in (True, False))
    allowed = SCHEME * expected + 4 * math.hypot(error, ours.error_pb)
    assert abs(ours.cross_section_pb - expected) < allowed < abs(without.cross_section_pb - expected)


@pytest.mark.slow
def test_events_return_to_the_z_at_pythias_rate(pythia8mc, events_of):
    """Within four standard errors: a false alarm in under 1e-4 of the seeds. Without radiation the rate is 0."""
    expected, error = pythia_cross_section(pythia8mc, 200, MUONS, (70, 110))
    events = events_of(card(200, MUONS), "events=10000")
    pairs = [[p.momentum for p in event.particles if abs(p.pid) == MUONS] for event in events]
    share, total = np.mean([70 < (a + b).m() < 110 for a, b in pairs]), events[0].cross_section.xsec()
    spread = math.hypot(error, total * math.sqrt(share * (1 - share) / len(events)))
    assert abs(share * total - expected) < SCHEME * expected + 4 * spread


@pytest.mark.parametrize("energy", ["200", "[150, 80]"])
def test_each_vertex_conserves_momentum(events_of, energy):
    events = events_of(card(200, MUONS), "events=300", f"beams.energy={energy}")
    assert sum(any(p.pid == 22 and p.momentum.e > 10 for p in event.particles) for event in events) > 100
    for vertex in (vertex for event in events for vertex in event.vertices):
        into, out = (
            np.sum([list(p.momentum) for p in side], 0) for side in (vertex.particles_in, vertex.particles_out)
        )
        assert out == pytest.approx(into, abs=1e-7)


@pytest.mark.slow
def test_pythia_showers_the_file_and_restores_the_radiated_energy(written, pythia_for, errors_of):
    path = written(card(200, MUONS), ".lhe", "events=500")
    pythia = pythia_for(path, "PartonLevel:FSR = off")
    for event in pylhe.LHEFile.fromfile(path).events:
        assert pythia.next()
        final = [p for p in (pythia.event[i] for i in range(pythia.event.size())) if p.isFinal()]
        assert sum(p.e() for p in final) == pytest.approx(200, abs=1e-5)
        first, second = (p.p() for p in final if p.idAbs() == MUONS)
        mass = 2 * math.sqrt(event.particles[0].e * event.particles[1].e)
        assert (first + second).mCalc() == pytest.approx(mass, rel=1e-5)
    assert not errors_of(pythia)


@pytest.mark.parametrize("isr", [True, False])
def test_the_shower_radiates_from_the_beams_only_if_the_card_does(events_of, isr):
    events = events_of(card(200, 14, isr=isr), "events=100", "shower=pythia8")
    finals = [[p for p in event.particles if p.status == 1] for event in events]
    assert [sum(p.momentum.e for p in final) for final in finals] == pytest.approx([200] * 100, abs=1e-5)
    assert any(p.pid == 22 for final in finals for p in final) == isr
