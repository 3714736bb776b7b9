"""What the cuts imply for the mass and the pT of each set of products, so that channels can aim inside."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import cos, cosh, hypot, inf, pi, sqrt
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.phase_space.outline import singles
from bsmgen.production.cuts import INVISIBLE, JET, MERGING_RADIUS, CutTables


class Subject(NamedTuple):
    """A product, whose mass lies from `least` to `most`."""

    pid: int
    least: float
    most: float


class Demands(NamedTuple):
    """Cuts, and the classes that they give to each product."""

    cuts: CutTables
    classes: tuple[int, ...]

    def members(self, classes: int) -> int:
        return sum(1 << n for n, own in enumerate(self.classes) if own & classes)


class Limits:
    """Bounds that every point within the cuts obeys, each indexed by a set of products. They need not be tight."""

    def __init__(
        self, subjects: Sequence[Subject], demands: Sequence[Demands], least: float, most: float, is_collision: bool
    ) -> None:
        """The mass of the whole lies from `least` to `most`, whatever the cuts. Only a collision's pT add up to 0."""
        self._subjects, self.whole, self._is_collision = subjects, (1 << len(subjects)) - 1, is_collision
        sets = self.whole + 1
        self.least_pt, self.least_energy, self.most_eta = np.zeros(sets), np.zeros(sets), np.full(sets, inf)
        self.least_mass, self.most_mass = np.zeros(sets), np.full(sets, most)
        for n, subject in enumerate(subjects):
            self.least_mass[1 << n], self.most_mass[1 << n] = subject.least, min(subject.most, most)
        self.least_mass[self.whole] = max(self.least_mass[self.whole], least)
        for demand in demands:
            self._apply(demand)
        self._raise_least_masses()
        most = self.most_mass[self.whole]
        self.most_mass = np.minimum(self.most_mass, most - self.least_mass[::-1])

    @property
    def are_open(self) -> bool:
        """False if it is plain that no point passes."""
        is_fixed = np.zeros(self.whole + 1, bool)
        is_fixed[[0, *(1 << n for n, s in enumerate(self._subjects) if s.least == s.most)]] = True
        has_room = np.where(is_fixed, self.least_mass <= self.most_mass, self.least_mass < self.most_mass)
        return bool(has_room[1:].all()) and not (self._is_collision and self.least_pt[self.whole])

    def _apply(self, demands: Demands) -> None:
        cuts = demands.cuts
        for cut in cuts.particles:
            for legs in _binding(cut, singles(demands.members(cut["classes"]))):
                self.least_pt[legs] = max(self.least_pt[legs], cut["pt_min"])
                self.least_energy[legs] = max(self.least_energy[legs], cut["energy_min"])
                self.most_eta[legs] = min(self.most_eta[legs], cut["eta_max"])
        pairs = [(cut, legs) for cut in cuts.pairs for legs in _binding(cut, list(self._pairs(cut, demands.classes)))]
        for cut, legs in pairs:
            self.least_pt[legs] = max(self.least_pt[legs], cut["pt_min"])
        for cut in cuts.event:
            jets, invisible = demands.members(JET), demands.members(INVISIBLE)
            self.least_pt[invisible] = max(self.least_pt[invisible], cut["missing_pt_min"])
            if jets.bit_count() <= 1:
                self.least_pt[jets] = max(self.least_pt[jets], cut["ht_min"])
            self.least_mass[self.whole] = max(self.least_mass[self.whole], cut["mass_min"], cut["ht_min"])
            self.most_mass[self.whole] = min(self.most_mass[self.whole], cut["mass_max"])
        if self._is_collision:  # a set recoils against all the rest
            self.least_pt = np.maximum(self.least_pt, self.least_pt[::-1])
        for cut, legs in pairs:
            self.least_mass[legs] = max(self.least_mass[legs], cut["mass_min"], self._separated_mass(cut, legs))
            self.most_mass[legs] = min(self.most_mass[legs], cut["mass_max"])

    def _pairs(self, cut: Record, classes: Sequence[int]) -> Iterator[int]:
        for (i, a), (j, b) in combinations(enumerate(self._subjects), 2):
            matches = any(classes[x] & cut["first"] and classes[y] & cut["second"] for x, y in ((i, j), (j, i)))
            if matches and (a.pid == -b.pid or not cut["same_flavour_opposite_sign"]):
                yield 1 << i | 1 << j

    def _separated_mass(self, cut: Record, legs: int) -> float:
        """From m^2 >= m1^2 + m2^2 + 2 pT1 pT2 (cosh(delta eta) - cos(delta phi))."""
        a, b = singles(legs)
        apart = max(1 - cos(min(cut["delta_r_min"], pi)), cosh(min(cut["delta_eta_min"], 100)) - 1)
        by_angle = 2 * self.least_pt[a] * self.least_pt[b] * apart
        by_kt = (2 / pi * MERGING_RADIUS * cut["kt_min"]) ** 2
        return sqrt(self.least_mass[a] ** 2 + self.least_mass[b] ** 2 + max(by_angle, by_kt))

    def _raise_least_masses(self) -> None:
        """A set is at least as heavy as any two parts of it, and the whole has the energy for their pT as well."""
        least, transverse = self.least_mass, np.zeros(self.whole + 1)
        for legs in range(1, self.whole + 1):
            for part in (part for part in range(1, legs) if part | legs == legs):
                least[legs] = max(least[legs], least[part] + least[legs ^ part])
                transverse[legs] = max(transverse[legs], transverse[part] + transverse[legs ^ part])
            transverse[legs] = max(transverse[legs], hypot(least[legs], self.least_pt[legs] * self._is_collision))
        least[self.whole] = transverse[self.whole]


def _binding(cut: Record, met: list[int]) -> list[int]:
    """The sets that each have to pass the cut: all that it meets, unless fewer are enough."""
    return met if not 0 < cut["at_least"] < len(met) else []
