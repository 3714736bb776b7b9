"""The gauge eigenstates of the MSSM in terms of its mass eigenstates, in unitary gauge and SLHA conventions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bsmgen.model.particle import Particle

from .algebra import Polynomial, constant, field
from .spectrum import Spectrum

ROOT_2 = math.sqrt(2)


@dataclass(frozen=True, eq=False)
class Superfield:
    """A left-handed fermion and its scalar partner."""

    scalar: Polynomial
    fermion: Polynomial


class Multiplet(NamedTuple):
    """A doublet or singlet of SU(2). `triality` is 1 for a colour triplet, -1 for an antitriplet, and else 0."""

    members: tuple[Superfield, ...]
    hypercharge: float
    triality: int = 0


class Adjoint(NamedTuple):
    """The gauge bosons, or the gauginos."""

    b: Polynomial
    w3: Polynomial
    w_plus: Polynomial
    w_minus: Polynomial
    octet: Polynomial

    def times(self, g_prime: float, g: float, g_s: float) -> "Adjoint":
        return Adjoint(g_prime * self.b, g * self.w3, g * self.w_plus, g * self.w_minus, g_s * self.octet)

    @property
    def isospin_matrix(self) -> dict[tuple[int, int], Polynomial]:
        """W^a sigma^a / 2."""
        half, root = 0.5 * self.w3, 1 / ROOT_2
        return {(0, 0): half, (0, 1): root * self.w_plus, (1, 0): root * self.w_minus, (1, 1): -1 * half}

    def acting_on(self, multiplet: Multiplet) -> Iterator[tuple[Superfield, Polynomial, Superfield]]:
        """The elements of the sum of these fields times their generators, as (row, element, column)."""
        members = multiplet.members
        for member in members:
            yield member, multiplet.hypercharge * self.b + multiplet.triality * self.octet, member
        if len(members) == 2:
            for (i, j), element in self.isospin_matrix.items():
                yield members[i], element, members[j]


class Fields:
    """`left` and `conjugate` hold the superfields f and f^c of each quark and lepton."""

    def __init__(self, spectrum: Spectrum) -> None:
        sm = spectrum.sm
        bino, wino, down_higgsino, up_higgsino = (
            field(*zip(spectrum.neutralinos, column, strict=True)) for column in spectrum.n.conj().T
        )
        positive, negative = spectrum.charginos, [chargino.anti for chargino in spectrum.charginos]
        wino_plus, higgsino_plus = (field(*zip(positive, column, strict=True)) for column in spectrum.v.conj().T)
        wino_minus, higgsino_minus = (field(*zip(negative, column, strict=True)) for column in spectrum.u.conj().T)
        self.gauginos = Adjoint(bino, wino, wino_plus, wino_minus, field((spectrum.gluino, 1)))
        self.gauge_bosons = Adjoint(
            field((sm.photon, sm.cos_w), (sm.z, -sm.sin_w)),
            field((sm.photon, sm.sin_w), (sm.z, sm.cos_w)),
            *(field((boson, 1)) for boson in (sm.w, sm.w.anti, sm.gluon)),
        )
        self.connection = self.gauge_bosons.times(sm.e / sm.cos_w, sm.g, sm.g_s)

        sin_a, cos_a = math.sin(spectrum.alpha), math.cos(spectrum.alpha)
        sin_b, cos_b = math.sin(spectrum.beta), math.cos(spectrum.beta)
        light, heavy, odd = spectrum.neutral_higgses
        up = constant(sm.vev * sin_b) + field((light, cos_a), (heavy, sin_a), (odd, 1j * cos_b))
        down = constant(sm.vev * cos_b) + field((light, -sin_a), (heavy, cos_a), (odd, 1j * sin_b))
        self.up_neutral = Superfield(1 / ROOT_2 * up, up_higgsino)
        self.down_neutral = Superfield(1 / ROOT_2 * down, down_higgsino)
        self.up_charged = Superfield(field((spectrum.charged_higgs, cos_b)), higgsino_plus)
        self.down_charged = Superfield(field((spectrum.charged_higgs.anti, sin_b)), higgsino_minus)
        self.higgs_superfields = (self.up_charged, self.up_neutral, self.down_neutral, self.down_charged)
        self.multiplets = [
            Multiplet((self.up_charged, self.up_neutral), 0.5),
            Multiplet((self.down_neutral, self.down_charged), -0.5),
        ]

        self.left: dict[Particle, Superfield] = {}
        self.conjugate: dict[Particle, Superfield] = {}
        for f, partners in spectrum.sfermions.items():
            self.left[f] = Superfield(field(*((state, left) for state, left, _ in partners)), field((f, 1)))
            if f.charge:
                scalar = field(*((state.anti, right) for state, _, right in partners))
                self.conjugate[f] = Superfield(scalar, field((f.anti, 1)))
                self.multiplets.append(Multiplet((self.conjugate[f],), -f.charge, -(f.colour // 3)))
        self.partner: dict[Particle, Particle] = {}
        for upper, lower in sm.doublets:
            self.partner |= {upper: lower, lower: upper}
            self.multiplets.append(
                Multiplet((self.left[upper], self.left[lower]), upper.charge - 0.5, upper.colour // 3)
            )

    def elements(self, adjoint: Adjoint) -> Iterator[tuple[Superfield, Polynomial, Superfield]]:
        """`Adjoint.acting_on` for all multiplets."""
        for multiplet in self.multiplets:
            yield from adjoint.acting_on(multiplet)

    def yukawa_terms(self, f: Particle) -> list[tuple[int, Superfield, Superfield, Superfield]]:
        """The products f^c (f H0 - f' H+-) that a fermion's Yukawa coupling multiplies in the superpotential."""
        neutral, charged = (self.down_neutral, self.down_charged) if f.pid % 2 else (self.up_neutral, self.up_charged)
        return [
            (1, self.conjugate[f], self.left[f], neutral),
            (-1, self.conjugate[f], self.left[self.partner[f]], charged),
        ]
