"""The neutralinos and charginos of a simplified model: what each is made of, and mixing matrices that say so.

The matrices diagonalise the MSSM's mass matrices (hep-ph/0311123, section 2.3) at the masses of the bino, the winos
and the higgsinos, so the signs of the masses and the small admixtures are those that gauge invariance needs.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from bsmgen.inputs.slha import Slha

from .spectrum import CHARGINOS, GRAVITINO, NEUTRALINOS

KINDS = BINO, WINO, HIGGSINO = "bino", "wino", "higgsino"
# A light state has at most this share of the other kinds, so that its cross section is that of a pure state.
IMPURITY = 1e-3

# In GeV: the widest gaps in mass between the states of one multiplet, and the least from winos to a bino above them.
_WINO_GAP, _HIGGSINO_GAP, _WINO_TO_BINO = 1.0, 60.0, 5.0
_PHOTON = 22
_SFERMIONS_WITHOUT_YUKAWA = {family + pid for family in (1000000, 2000000) for pid in (1, 2, 3, 4, 11, 12, 13, 14)}
_BISECTIONS = 24
# From (bino, wino, down higgsino, up higgsino) to a basis in which the two higgsinos have the masses mu and -mu.
_TO_PAIR = np.block([[np.eye(2), np.zeros((2, 2))], [np.zeros((2, 2)), np.array([[1, -1], [1, 1]]) / math.sqrt(2)]])

# The PDG codes of the bino, of the winos and of the higgsinos, the neutral ones first.
Multiplets = Mapping[str, tuple[int, ...]]


def find_multiplets(light: Mapping[int, float], slha: Slha, lightest: str | None = None) -> Multiplets:
    """The likeliest reading of the masses of the `light` states and of the file's decays.

    `lightest` is the kind of the first neutralino, if the card has chosen it.
    """
    first, second, third, fourth = NEUTRALINOS
    order = [lightest or _lightest_kind(light, slha)]
    if order == [HIGGSINO]:
        wino_is_third = _gap(light, third, CHARGINOS[1]) < _gap(light, fourth, CHARGINOS[1])
        order += [WINO, BINO] if wino_is_third else [BINO, WINO]
    else:
        gaugino = WINO if order == [BINO] else BINO
        is_closest_pair = _gap(light, second, third) < _gap(light, third, fourth)
        order += [HIGGSINO, gaugino] if is_closest_pair and _may_be_higgsinos(light, slha, second, third) else []
        order += [kind for kind in (gaugino, HIGGSINO) if kind not in order]
    neutral, charged = iter((first, second, third, fourth)), iter(CHARGINOS)
    sources = {BINO: [neutral], WINO: [neutral, charged], HIGGSINO: [neutral, neutral, charged]}
    return {kind: tuple(next(source) for source in sources[kind]) for kind in order}


def _lightest_kind(light: Mapping[int, float], slha: Slha) -> str:
    first, second, chargino = *NEUTRALINOS[:2], CHARGINOS[0]
    gap = _gap(light, first, second)
    if _gap(light, first, chargino) <= _WINO_GAP and gap > _WINO_TO_BINO:
        return WINO
    # A chargino that sits with the second neutralino is its fellow wino; a higgsino lies about half way up.
    is_among_pair = gap / 4 <= _gap(light, second, chargino) <= gap + _WINO_GAP
    if _may_be_higgsinos(light, slha, first, second) and (is_among_pair or chargino not in light):
        return HIGGSINO
    # Only a higgsino decays to a gravitino and a Z or Higgs boson, but never a photon.
    rows = slha.decays[first].rows if first in slha.decays else ()
    pairs = [row.products for row in rows if row.br and len(row.products) == 2 and GRAVITINO in row.products]
    return HIGGSINO if pairs and not any(_PHOTON in pair for pair in pairs) else BINO


def _gap(light: Mapping[int, float], one: int, other: int) -> float:
    return abs(light[one] - light[other]) if one in light and other in light else math.inf


def _may_be_higgsinos(light: Mapping[int, float], slha: Slha, lower: int, upper: int) -> bool:
    """Higgsinos are close in mass, and do not couple to the sfermions of the first two generations."""
    for table in slha.decays.values():
        for row in table.rows:
            codes = {abs(pid) for pid in (table.pid, *row.products)}
            if row.br and codes & {lower, upper} and codes & _SFERMIONS_WITHOUT_YUKAWA:
                return False
    return _gap(light, lower, upper) <= min(_HIGGSINO_GAP, light.get(lower, 0) / 2)


class Mixing(NamedTuple):
    """`masses` have the signs that the matrices need. `strength` scales the couplings of Higgs, higgsino and gaugino.

    It is below 1 where the MSSM would mix two light kinds by more than `IMPURITY`.
    """

    n: np.ndarray
    u: np.ndarray
    v: np.ndarray
    masses: dict[int, float]
    mu: float
    strength: float


@dataclass(frozen=True)
class Electroweakinos:
    """`bridges` is the block of the mass matrix that joins the bino and wino to the down and up higgsino."""

    multiplets: Multiplets
    masses: Mapping[int, float]
    light: Collection[int]
    bridges: np.ndarray

    def mixing(self) -> Mixing:
        """Weakening the bridges, and the Higgs couplings with them, leaves a theory that is still gauge invariant."""
        pure, mixed = 0.0, 1.0
        if self._impurity(mixed) <= IMPURITY:
            return self._at(mixed)
        for _ in range(_BISECTIONS):
            middle = (pure + mixed) / 2
            pure, mixed = (middle, mixed) if self._impurity(middle) <= IMPURITY else (pure, middle)
        return self._at(pure)

    def _mass(self, kind: str) -> float:
        """M1, M2 or mu, from the lightest member. A gaugino keeps the sign of its neutralino."""
        members = self.multiplets[kind]
        size = min(abs(self.masses[pid]) for pid in members)
        return math.copysign(size, 1 if kind == HIGGSINO else self.masses[members[0]])

    def _impurity(self, strength: float) -> float:
        (_, neutral), (u, v) = self._neutral(strength), self._charged(strength)
        shares = {
            BINO: [neutral[0, 0] ** 2],
            WINO: [neutral[1, 1] ** 2, u[0, 0] ** 2, v[0, 0] ** 2],
            HIGGSINO: [*(neutral[2:, 2:] ** 2).sum(axis=1), u[1, 1] ** 2, v[1, 1] ** 2],
        }
        in_use = [kind for kind in KINDS if any(pid in self.light for pid in self.multiplets[kind])]
        return 1 - min((share for kind in in_use for share in shares[kind]), default=1)

    def _neutral(self, strength: float) -> tuple[np.ndarray, np.ndarray]:
        """The signed masses and, as rows, the states nearest to the bino, the wino and the two higgsinos."""
        matrix = np.diag([*map(self._mass, KINDS), -self._mass(HIGGSINO)])
        matrix[2:, :2] = _TO_PAIR[2:, 2:] @ (strength * self.bridges.T)
        values, columns = np.linalg.eigh(matrix, UPLO="L")
        order = _nearest_order(columns.T**2)
        rows = columns.T[order]
        return values[order], np.copysign(1, rows.diagonal())[:, None] * rows @ _TO_PAIR

    def _charged(self, strength: float) -> tuple[np.ndarray, np.ndarray]:
        """U and V for positive masses, with the wino in the first row."""
        down, up = math.sqrt(2) * strength * self.bridges[1]
        left, _, right = np.linalg.svd([[self._mass(WINO), -up], [down, self._mass(HIGGSINO)]])
        order = _nearest_order(left.T**2 + right**2)
        signs = np.copysign(1, left.T[order].diagonal())[:, None]
        return signs * left.T[order], signs * right[order]

    def _at(self, strength: float) -> Mixing:
        (values, rows), (u, v) = self._neutral(strength), self._charged(strength)
        (bino,), (wino, charged_wino), (*pair, charged_higgsino) = (self.multiplets[kind] for kind in KINDS)
        # The higgsino of positive mass comes first. Unless the inputs give the signs, the lighter state is the lighter.
        if self.masses[pair[0]] * self.masses[pair[1]] < 0:
            pair.sort(key=lambda pid: -self.masses[pid])
        else:
            pair.sort(key=lambda pid: abs(self.masses[pid]), reverse=bool(abs(values[2]) > abs(values[3])))
        neutral, charged = [bino, wino, *pair], [charged_wino, charged_higgsino]
        masses = {pid: math.copysign(self.masses[pid], value) for pid, value in zip(neutral, values, strict=True)}
        masses |= {pid: abs(self.masses[pid]) for pid in charged}
        by_code = np.argsort(charged)
        return Mixing(rows[np.argsort(neutral)], u[by_code], v[by_code], masses, self._mass(HIGGSINO), strength)


def _nearest_order(shares: np.ndarray) -> list[int]:
    """The order of the rows that puts the most weight on the diagonal."""
    weights = shares.tolist()
    return list(max(permutations(range(len(weights))), key=lambda rows: sum(weights[r][i] for i, r in enumerate(rows))))
