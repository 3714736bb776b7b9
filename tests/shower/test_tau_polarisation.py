"""A left-handed tau gives its pion a mean of 1/3 of its energy, and a right-handed one 2/3."""

import numpy as np
import pytest

TO_PION = "decays.modes=[~tau_1- > ~chi_10 tau-, tau- > nu_tau pi-]"
TAU_LEFT_OVER = ("decays.modes=[~tau_1- > ~chi_10 tau-]", "decays.particles=[~tau_1-]")
HANDS = pytest.mark.parametrize(("angle", "mean"), [(0, 1 / 3), (90, 2 / 3)])
# The pion's mass and the higgsino in the neutralino move the mean by up to this.
BIAS = 0.006


def agrees(fractions, mean):
    """Within four standard errors: a false alarm in under 1e-4 of the seeds. Unpolarised taus give 1/2."""
    assert len(fractions) > 400
    return abs(np.mean(fractions) - mean) < BIAS + 4 * np.std(fractions) / np.sqrt(len(fractions))


def pion_fractions(events):
    decayed = [p for event in events for p in event.particles if abs(p.pid) == 15 and p.status == 2]
    products = [(tau, {abs(child.pid): child for child in tau.children}, len(tau.children)) for tau in decayed]
    return [by_pid[211].momentum.e / tau.momentum.e for tau, by_pid, size in products if size == 2 and 211 in by_pid]


@HANDS
def test_when_we_decay_the_tau_and_pythia_showers(events_of, angle, mean):
    events = events_of("stau-rho", f"model.parameters.stau_angle={angle}", TO_PION, "events=1000", "shower=pythia8")
    assert agrees(pion_fractions(events), mean)


@pytest.mark.slow
@HANDS
def test_when_the_shower_decays_the_tau(events_of, angle, mean):
    settings = f"model.parameters.stau_angle={angle}", *TAU_LEFT_OVER, "events=3000", "shower=pythia8"
    assert agrees(pion_fractions(events_of("stau-rho", *settings)), mean)


@pytest.mark.slow
@HANDS
def test_when_pythia_reads_the_tau_from_a_file(written, pythia_for, angle, mean):
    path = written("stau-rho", ".lhe", f"model.parameters.stau_angle={angle}", *TAU_LEFT_OVER, "events=2000")

    def fractions(*settings):
        pythia, found = pythia_for(path, "15:onMode = off", "15:onIfMatch = 16 211", *settings), []
        while pythia.next():
            record = [pythia.event[i] for i in range(pythia.event.size())]
            found += [p.e() / record[p.mother1()].e() for p in record if p.idAbs() == 211]
        return found

    assert agrees(fractions(), mean)
    assert not agrees(fractions("TauDecays:mode = 3", "TauDecays:tauPolarization = 0"), mean)
