"""Compiled cuts on a list of particles, for the card's `cuts` and `filter` alike.

Each particle comes with its `classes`: a bit for each kind of particle that a cut names. `Selector` works them out.
"""

from math import asinh, atan2, copysign, exp, hypot, inf, isinf, log, sqrt
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import Record, record
from bsmgen.compiled import inlined, routine

# The classes that every run has. A particle without CUT_ON is passed over.
CUT_ON, INVISIBLE, JET, MERGED_JET = 1, 2, 4, 8
MERGING_RADIUS = 0.4  # of the longitudinally invariant kT measure

PARTICLE_CUT = record(
    classes="i8", at_least="i8", pt_min="f8", pt_max="f8", eta_min="f8", eta_max="f8", energy_min="f8", energy_max="f8"
)
PAIR_CUT = record(
    first="i8",
    second="i8",
    at_least="i8",
    mass_min="f8",
    mass_max="f8",
    pt_min="f8",
    pt_max="f8",
    delta_r_min="f8",
    delta_r_max="f8",
    delta_eta_min="f8",
    delta_eta_max="f8",
    kt_min="f8",
    opposite_hemispheres="?",
    same_flavour_opposite_sign="?",
)
EVENT_CUT = record(mass_min="f8", mass_max="f8", missing_pt_min="f8", missing_pt_max="f8", ht_min="f8", ht_max="f8")

# A particle as the cuts see it, in the laboratory.
CANDIDATE = record(classes="i8", pid="i8", e="f8", px="f8", py="f8", pz="f8")


class CutTables(NamedTuple):
    """Each is empty if there is no such cut."""

    particles: np.ndarray
    pairs: np.ndarray
    event: np.ndarray


@inlined
def place_candidate(candidate: Record, e: float, px: float, py: float, pz: float, rapidity: float) -> None:
    """Set its momentum from that in a frame which moves along the beams with this rapidity."""
    boost = exp(rapidity)
    plus, minus = (e + pz) * boost, (e - pz) / boost
    candidate.e, candidate.px, candidate.py, candidate.pz = (plus + minus) / 2, px, py, (plus - minus) / 2


@inlined
def _pt(p: Record) -> float:
    return sqrt(p.px * p.px + p.py * p.py)


@routine
def _eta(p: Record) -> float:
    return asinh(p.pz / _pt(p)) if p.px or p.py else copysign(inf, p.pz)


@inlined
def _rapidity(p: Record) -> float:
    return log((p.e + p.pz) / (p.e - p.pz)) / 2


@inlined
def _mass(e: float, px: float, py: float, pz: float) -> float:
    return sqrt(max((e - pz) * (e + pz) - px * px - py * py, 0.0))


@inlined
def _particle_passes(cut: Record, p: Record) -> bool:
    if not (cut.pt_min <= _pt(p) <= cut.pt_max and cut.energy_min <= p.e <= cut.energy_max):
        return False
    return (not cut.eta_min and isinf(cut.eta_max)) or cut.eta_min <= abs(_eta(p)) <= cut.eta_max


@inlined
def _is_pair(cut: Record, a: Record, b: Record) -> bool:
    in_order = a.classes & cut.first != 0 and b.classes & cut.second != 0
    reversed_ = b.classes & cut.first != 0 and a.classes & cut.second != 0
    return (in_order or reversed_) and (a.pid == -b.pid or not cut.same_flavour_opposite_sign)


@inlined
def _pair_passes(cut: Record, a: Record, b: Record) -> bool:
    px, py = a.px + b.px, a.py + b.py
    if not cut.mass_min <= _mass(a.e + b.e, px, py, a.pz + b.pz) <= cut.mass_max:
        return False
    if not cut.pt_min <= sqrt(px * px + py * py) <= cut.pt_max or (cut.opposite_hemispheres and a.pz * b.pz >= 0):
        return False
    has_lower_limit = cut.delta_r_min or cut.delta_eta_min or cut.kt_min
    if not has_lower_limit and isinf(cut.delta_r_max) and isinf(cut.delta_eta_max):
        return True
    delta_eta, delta_phi = abs(_eta(a) - _eta(b)), atan2(a.px * b.py - a.py * b.px, a.px * b.px + a.py * b.py)
    if cut.kt_min and min(_pt(a), _pt(b)) * hypot(_rapidity(a) - _rapidity(b), delta_phi) < MERGING_RADIUS * cut.kt_min:
        return False
    delta_r = sqrt(delta_eta**2 + delta_phi**2)
    return cut.delta_eta_min <= delta_eta <= cut.delta_eta_max and cut.delta_r_min <= delta_r <= cut.delta_r_max


@inlined
def _event_passes(cut: Record, candidates: np.ndarray) -> bool:
    e = px = py = pz = missing_x = missing_y = ht = 0.0
    for p in candidates:
        if p.classes & CUT_ON:
            e, px, py, pz = e + p.e, px + p.px, py + p.py, pz + p.pz
        if p.classes & INVISIBLE:
            missing_x, missing_y = missing_x + p.px, missing_y + p.py
        if p.classes & JET:
            ht += _pt(p)
    return (
        cut.mass_min <= _mass(e, px, py, pz) <= cut.mass_max
        and cut.missing_pt_min <= sqrt(missing_x**2 + missing_y**2) <= cut.missing_pt_max
        and cut.ht_min <= ht <= cut.ht_max
    )


@routine
def passes(cuts: CutTables, candidates: np.ndarray) -> bool:
    """Whether these CANDIDATE records pass every cut."""
    for cut in cuts.particles:
        met = passed = 0
        for p in candidates:
            if p.classes & cut.classes:
                met, passed = met + 1, passed + _particle_passes(cut, p)
        if passed < (cut.at_least or met):
            return False
    for pair_cut in cuts.pairs:
        met = passed = 0
        for i in range(len(candidates)):
            for j in range(i):
                if _is_pair(pair_cut, candidates[i], candidates[j]):
                    met, passed = met + 1, passed + _pair_passes(pair_cut, candidates[i], candidates[j])
        if passed < (pair_cut.at_least or met):
            return False
    return len(cuts.event) == 0 or _event_passes(cuts.event[0], candidates)
