"""Decays of fully polarised taus against TAUOLA, through alouette.

That build of TAUOLA has newer form factors than ours (docs/validation.md), so its hadronic masses are reweighted to
ours. The angles then agree exactly, but for the pions inside the a1. Seeds are fixed; each chi-squared test has a
false-alarm rate of 1e-4, and fails for taus that are not polarised.
"""

from functools import cache

import numpy as np
import pytest

from bsmgen.inputs.card import parse_card
from bsmgen.jobs.preparation import Setup
from bsmgen.validation.histograms import chi_squared, histogram
from bsmgen.validation.samples import invariant_mass

alouette = pytest.importorskip("alouette")
settings = pytest.importorskip("alouette.tauola")

EVENTS = 20_000
FALSE_ALARM_RATE = 1e-4
LEPTONIC = ("e", "mu")
# TAUOLA's number for the mode, and the products of a tau- besides its neutrino.
MODES = {
    "e": (1, (11, -12)),
    "mu": (2, (13, -14)),
    "pi": (3, (-211,)),
    "K": (6, (-321,)),
    "rho": (4, (-211, 111)),
    "K* to K pi0": (703, (-321, 111)),
    "K* to K0 pi": (701, (-211, -311)),
    "a1, three prongs": (501, (211, -211, -211)),
    "a1, one prong": (502, (-211, 111, 111)),
}


@cache
def ours(mode, spin_correlations=True):
    """[event, product, momentum] in the rest frame of a tau- whose spin is along -z.

    In nu_tau e- > tau- nu_e the tau is left-handed at any energy.
    """
    products = MODES[mode][1]
    decays = {"modes": [f"15 > 16 {' '.join(map(str, products))}"], "spin_correlations": spin_correlations}
    beams = {"particles": ["nu_tau", "e-"], "energy": 4}
    card = parse_card({"model": "sm", "beams": beams, "processes": ["nu_tau e- > tau- nu_e"], "decays": decays})
    particles = Setup(card).prepare().generator().generate(1, EVENTS).particles.reshape(EVENTS, -1)
    pids = particles["pid"][0].tolist()
    momenta = np.stack([particles[key] for key in ("e", "px", "py", "pz")], axis=-1)
    tau, last = momenta[:, pids.index(15)], -len(products) - 1
    found = momenta[:, last:][:, ordered(pids[last:], products)]
    z = tau[:, 1:] / np.linalg.norm(tau[:, 1:], axis=1)[:, None]
    x = np.cross(z, [0.6, 0.0, 0.8])
    x /= np.linalg.norm(x, axis=1)[:, None]
    px, py, pz = (np.einsum("npi,ni->np", found[..., 1:], axis) for axis in (x, np.cross(z, x), z))
    energy, length = (part / invariant_mass(tau) for part in (tau[:, 0], np.linalg.norm(tau[:, 1:], axis=1)))
    gamma, boost = energy[:, None], length[:, None]
    return np.stack([gamma * found[..., 0] - boost * pz, px, py, gamma * pz - boost * found[..., 0]], axis=-1)


@cache
def tauola(mode, version=0):
    """As `ours`, with no radiation. Version 0 has CLEO's currents, and version 1 Belle's and RChL's."""
    number, products = MODES[mode]
    initialise()
    alouette.random.set(number)
    settings.ipcht.iver = version
    decays = [alouette.decay(number, polarisation=(0, 0, -1)) for _ in range(2 * EVENTS)]
    pids = [-311 if pid == 310 else pid for pid in decays[0].pid.tolist()]
    return np.roll(np.array([decay.P for decay in decays])[:, ordered(pids, products)], 1, axis=-1)


@cache
def initialise():
    alouette.initialise(seed=1, xk0dec=0)


def ordered(pids, products):
    """Where each of the products stands among `pids`."""
    return [
        [n for n, other in enumerate(pids) if other == pid][products[:k].count(pid)] for k, pid in enumerate(products)
    ]


def cosine(momenta):
    return momenta[:, 3] / np.linalg.norm(momenta[:, 1:], axis=1)


def collinear_energy(momenta):
    """The energy, up to a factor, if the tau were fast along z."""
    return momenta[:, 0] + momenta[:, 3]


OBSERVABLES = {
    "energy fraction": (lambda p: collinear_energy(p[:, 0]) / 1.777, (0, 1)),
    "direction of the first product": (lambda p: cosine(p[:, 0]), (-1, 1)),
    "direction of the sum": (lambda p: cosine(p.sum(axis=1)), (-1, 1)),
    "share of the sum": (lambda p: collinear_energy(p[:, 0]) / collinear_energy(p.sum(axis=1)), (0, 1)),
}
CASES = [(mode, name) for mode in MODES for name in OBSERVABLES if len(MODES[mode][1]) > 1 or name == "energy fraction"]
EXACT = [(mode, name) for mode, name in CASES if not mode.startswith("a1") or name == "direction of the sum"]


def by_speed(cases):
    """The quick suite has one mode of each kind."""
    quick = ("e", "pi", "rho", "a1, three prongs")
    return [pytest.param(*case, marks=[] if case[0] in quick else pytest.mark.slow) for case in cases]


def mass_weights(mode):
    """The weights that give TAUOLA's hadronic masses the distribution of ours, in 50 quantiles."""
    own, theirs = (invariant_mass(momenta.sum(axis=1)) for momenta in (ours(mode), tauola(mode)))
    if mode in LEPTONIC or len(MODES[mode][1]) == 1:
        return np.ones(len(theirs))
    quantile = np.searchsorted(np.quantile(own, np.arange(1, 50) / 50), theirs)
    return 1 / np.bincount(quantile)[quantile]


def histograms(mode, name, spin_correlations=True):
    observable, limits = OBSERVABLES[name]
    edges = np.linspace(*limits, 21)
    own = histogram(observable(ours(mode, spin_correlations)), np.ones(EVENTS), edges)
    return own, histogram(observable(tauola(mode)), mass_weights(mode), edges)


@pytest.mark.parametrize(("mode", "name"), by_speed(EXACT))
def test_polarised_spectra(mode, name):
    assert chi_squared(*histograms(mode, name)).p_value > FALSE_ALARM_RATE


@pytest.mark.parametrize("mode", ["e", "pi", "rho"])
def test_unpolarised_spectra_fail(mode):
    assert chi_squared(*histograms(mode, "energy fraction", spin_correlations=False)).p_value < 1e-20


@pytest.mark.parametrize(("mode", "name"), by_speed(case for case in CASES if case not in EXACT))
def test_pions_of_the_a1_are_near_cleos(mode, name):
    """The two models of the a1 differ by up to 0.03 in these cumulative distributions, with errors of 0.004."""
    own, theirs = histograms(mode, name)
    assert abs((own.shares - theirs.shares).cumsum()).max() < 0.05


@pytest.mark.parametrize("mode", by_speed([mode] for mode in MODES if mode.startswith("a1")))
def test_handedness_of_the_a1(mode):
    """This parity-odd asymmetry, -0.08 +- 0.007, changes sign with the phase of the rho."""

    def asymmetry(p):
        ordering = invariant_mass(p[:, 0] + p[:, 1]) - invariant_mass(p[:, 0] + p[:, 2])
        return np.mean(np.sign(ordering * np.linalg.det(p[..., 1:])))

    assert asymmetry(ours(mode)) == pytest.approx(asymmetry(tauola(mode, version=1)), abs=0.035)


@pytest.mark.parametrize("mode", by_speed([mode] for mode in MODES if mode not in LEPTONIC))
def test_hadronic_masses(mode):
    own, theirs = (np.quantile(invariant_mass(p.sum(axis=1)), [0.25, 0.5, 0.75]) for p in (ours(mode), tauola(mode)))
    assert own == pytest.approx(theirs, rel=0.015)
