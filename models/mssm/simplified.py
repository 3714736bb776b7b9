"""Simplified models: a whole spectrum from a few masses (docs/simplified-models.md).

What the card and the file leave out is written into the SLHA blocks, so the events record the spectrum that was used.
"""

import logging
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from bsmgen.errors import InputError
from bsmgen.inputs.slha import Index
from bsmgen.model.model import Assumption

from ..sm import StandardModel
from .electroweakinos import BINO, HIGGSINO, KINDS, WINO, Electroweakinos, Multiplets, find_multiplets
from .spectrum import (
    CHARGINOS,
    HEAVY_HIGGSES,
    HIGGSINO_COUPLING,
    MU_ENTRIES,
    NEUTRALINOS,
    SFERMION_BLOCKS,
    SPARTICLES,
    TAN_BETA_ENTRIES,
    THIRD_GENERATION,
    Spectrum,
    gaugino_couplings,
    higgsino_bridges,
)

log = logging.getLogger(__name__)

# In GeV. Squarks this heavy change the production of a 1 TeV wino by less than a thousandth.
DECOUPLED_MASS = 1e5
# A wino decays to a bino only through the higgsinos. At DECOUPLED_MASS it would fly for centimetres to give a Z.
MEDIATING_HIGGSINO_MASS = 1e4
# A particle is light if it is below this mass in GeV, or within `_FAR` times the mass of the lightest.
_LIGHT_LIMIT = 1e4
_FAR = 5
TAN_BETA = 10.0

SFERMION_NAMES = {6: "stop", 5: "sbottom", 15: "stau"}
# In degrees. The lighter state is cos(angle) left + sin(angle) right.
ANGLES = {"left": 0.0, "right": 90.0, "maximal": 45.0}
_DESCRIPTIONS = {"left": "left-handed", "right": "right-handed", "maximal": "maximally mixed"}
_DOUBLET_PARTNERS = {6: 5, 5: 6, 15: 16}
_BLOCKS_OF_WHOLE_SPECTRA = ("MINPAR", "EXTPAR", "MSOFT", "GAUGE")
_NEW_PARTICLES = (*SPARTICLES, *HEAVY_HIGGSES)


class Completion:
    """`spectrum` has the inputs' own values, and a choice for each one that they lack."""

    def __init__(self, sm: StandardModel) -> None:
        self._sm, self._inputs, self._file = sm, sm.inputs, sm.inputs.slha
        self._blocks: dict[str, dict[Index, float]] = {}
        # Each is a statement with {} for the particles' names, their codes, and the key that decides it.
        self._assumed: list[tuple[str, list[int], str]] = []
        self._given = {pid: mass for pid in _NEW_PARTICLES if (mass := self._file.get("MASS", pid)) is not None}
        limit = max(_LIGHT_LIMIT, _FAR * min(map(abs, self._given.values()), default=0))
        self._light = {pid: abs(mass) for pid, mass in self._given.items() if abs(mass) < limit}
        self._heaviest = max([sm.z.mass, *self._light.values()])
        self._multiplets = self._find_multiplets()
        # A spectrum generator leaves nothing out, so its file is damaged if something is missing.
        if "SPINFO" not in self._file.blocks:
            self._add_masses()
            self._add_higgs_sector()
            for fermion in SFERMION_NAMES:
                self._add_sfermion_mixing(fermion)
        self.is_simplified = bool(self._blocks)
        self._lacking = [block for block in self._blocks if block not in (*self._file.blocks, HIGGSINO_COUPLING)]
        for fermion in SFERMION_NAMES:
            self._add_chosen_mixing(fermion)
        if self.is_simplified:
            self._add_trilinears()
        self.spectrum = self._spectrum()
        self._by_pid = {particle.pid: particle for particle in self.spectrum.new_particles}

    @cached_property
    def decoupled(self) -> list[int]:
        heavy = [pid for pid in _NEW_PARTICLES if pid not in self._light] if self.is_simplified else []
        return [pid for pid in heavy if abs(self._given.get(pid, math.inf)) >= DECOUPLED_MASS]

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        found = []
        for statement, codes, key in self._assumed:
            particles = tuple(self._by_pid[pid] for pid in codes)
            found.append(Assumption(statement.format(*particles), particles, key))
        for members in self._weak_multiplets():
            light = tuple(self._by_pid[pid] for pid in members if pid in self._light)
            missing = " and ".join(self._by_pid[pid].name for pid in members if pid in self.decoupled)
            if light and missing:
                statement = f"{missing}, of the same weak multiplet, can be decoupled; that spoils gauge cancellations"
                found.append(Assumption(statement, light, f"model.masses for {missing}", needs_weak_bosons=True))
        return tuple(found)

    def report(self) -> None:
        """Name all that was assumed."""
        if self._lacking and (sign := self._sign_of_whole_spectrum()):
            log.warning(
                f"{self._file.source}: has {sign} but not {', '.join(self._lacking)}. Those are assumed, as for a "
                "simplified model; if this is meant as a whole spectrum, it may be cut short"
            )
        if absent := [self._by_pid[pid].mass for pid in _NEW_PARTICLES if pid not in self._given]:
            masses = " or ".join(f"{mass:g}" for mass in sorted(set(absent)))
            log.info(
                f"the {len(absent)} sparticles and Higgs bosons without a given mass are decoupled at {masses} GeV"
            )
        for assumption in self.assumptions:
            if not assumption.needs_weak_bosons:
                log.info(f"it is assumed that {assumption.statement} (see {assumption.key})")
        if (strength := self.spectrum.higgsino_coupling) < 1:
            log.info(
                "to keep the light neutralinos and charginos pure, the couplings that mix gauginos with higgsinos are "
                f"{strength:.2g} of those in the MSSM"
            )

    def _sign_of_whole_spectrum(self) -> str | None:
        """Something in the file that a simplified model would not have."""
        file = self._inputs.file
        if "NMIX" in file.blocks:
            return "the mixing of the neutralinos"
        for name in _BLOCKS_OF_WHOLE_SPECTRA:
            if (block := file.block(name)) and any((name, *index) not in TAN_BETA_ENTRIES for index in block.entries):
                return f"the block {name}"
        if all(pid in self._light and file.get("MASS", pid) is not None for pid in NEUTRALINOS):
            return "four light neutralinos"
        return None

    def _weak_multiplets(self) -> list[tuple[int, ...]]:
        """The states that a W boson turns into each other. Of two sfermions, the more left-handed is taken."""
        sfermions = self.spectrum.sfermions
        left = {fermion: max(states, key=lambda state: abs(state[1]))[0].pid for fermion, states in sfermions.items()}
        return [*self._multiplets.values(), *((left[upper], left[lower]) for upper, lower in self._sm.doublets)]

    def _spectrum(self) -> Spectrum:
        slha = self._file.with_entries(self._blocks, {"HMIX": self._heaviest})
        return Spectrum(self._sm, replace(self._inputs, slha=slha))

    def _set(self, block: str, index: Index, value: float) -> None:
        self._blocks.setdefault(block, {})[index] = float(value)

    def _set_matrix(self, block: str, matrix: np.ndarray) -> None:
        for (row, column), value in np.ndenumerate(matrix):
            self._set(block, (row + 1, column + 1), value)

    def _mass(self, pid: int) -> float:
        return self._given[pid] if pid in self._given else self._blocks["MASS"][pid,]

    def _first_given(self, keys: tuple[tuple[str, int], ...]) -> float | None:
        return next((value for key in keys if (value := self._file.get(*key)) is not None), None)

    def _find_multiplets(self) -> Multiplets:
        """Empty if the file has the mixing matrices."""
        chosen = self._inputs.mixing_word("neutralino", KINDS)
        if block := next((name for name in ("NMIX", "UMIX", "VMIX", "SPINFO") if name in self._file.blocks), None):
            if chosen:
                raise InputError(
                    f"{self._inputs.where('mixing.neutralino')}: cannot be chosen, as the spectrum has its own "
                    f"mixing ({self._inputs.locate(block)}); give the masses without a file"
                )
            return {}
        multiplets = find_multiplets(self._light, self._file, chosen)
        clauses, codes = [], []
        for kind, members in multiplets.items():
            if light := [pid for pid in members if pid in self._light]:
                names = ", ".join(["{}"] * (len(light) - 1))
                clauses.append(f"{names} and {{}} are {kind}s" if names else f"{{}} is a {kind}")
                codes += light
        if codes and not chosen:
            self._assumed.append((", and ".join(clauses), codes, "model.mixing.neutralino"))
        return multiplets

    def _is_light(self, kind: str) -> bool:
        return any(pid in self._light for pid in self._multiplets.get(kind, ()))

    def _add_masses(self) -> None:
        mediators = self._multiplets[HIGGSINO] if self._is_light(BINO) and self._is_light(WINO) else ()
        if any(pid in self._given for pid in mediators):
            mediators = ()
        for pid in _NEW_PARTICLES:
            if pid not in self._given:
                least = MEDIATING_HIGGSINO_MASS if pid in mediators else DECOUPLED_MASS
                self._set("MASS", (pid,), max(least, _FAR * self._heaviest))
        if self._file.get("MASS", 25) is None:
            self._set("MASS", (25,), self._sm.higgs.mass)

    def _add_higgs_sector(self) -> None:
        """tan(beta), the angle that gives h0 the couplings of the Standard Model, mu, and the gauginos' mixing."""
        tan_beta = self._first_given(TAN_BETA_ENTRIES)
        light = [pid for pid in HEAVY_HIGGSES if pid in self._light]
        if tan_beta is None:
            chosen = self._inputs.parameter("tan_beta", 0.0, positive=True)
            self._set("HMIX", (2,), tan_beta := chosen or TAN_BETA)
            if not chosen and (light or self._is_light(HIGGSINO)):
                self._assumed.append((f"tan(beta) is {TAN_BETA:g}", light, "model.parameters.tan_beta"))
        beta = math.atan(tan_beta)
        if not {"ALPHA", "FRALPHA"} & self._file.blocks.keys():
            self._set("ALPHA", (), beta - math.pi / 2)
        if self._multiplets:
            self._add_gaugino_mixing(beta)
        elif self._first_given(MU_ENTRIES) is None:
            terms = (
                self._mass(pid) * self._file.require("UMIX", row, 2) * self._file.require("VMIX", row, 2)
                for row, pid in enumerate(CHARGINOS, 1)
            )
            self._set("HMIX", (1,), sum(terms))

    def _add_gaugino_mixing(self, beta: float) -> None:
        masses = {pid: self._mass(pid) for pid in (*NEUTRALINOS, *CHARGINOS)}
        bridges = higgsino_bridges(gaugino_couplings(self._sm), self._sm.vev, beta)
        mixing = Electroweakinos(self._multiplets, masses, self._light, bridges).mixing()
        for block, matrix in (("NMIX", mixing.n), ("UMIX", mixing.u), ("VMIX", mixing.v)):
            self._set_matrix(block, matrix)
        for pid, mass in mixing.masses.items():
            if mass != masses[pid]:
                self._set("MASS", (pid,), mass)
        self._set("HMIX", (1,), mixing.mu)
        if mixing.strength < 1:
            self._set(HIGGSINO_COUPLING, (1,), mixing.strength)

    def _add_sfermion_mixing(self, fermion: int) -> None:
        if self._file.blocks.keys() & _mixing_blocks(fermion):
            return
        states = _partners(fermion)
        light = sorted((pid for pid in states if pid in self._light), key=self._light.__getitem__)
        word = self._usual_handedness(fermion) if light else "left"
        self._set_angle(fermion, ANGLES[word])
        if light and self._inputs.mixing_angle(SFERMION_NAMES[fermion], ANGLES) is None:
            self._assumed.append((f"{{}} is {_DESCRIPTIONS[word]}", light, f"model.mixing.{SFERMION_NAMES[fermion]}"))

    def _usual_handedness(self, fermion: int) -> str:
        """That with which the decays among the light particles exist."""
        masses = [self._light[pid] for pid in _partners(fermion) if pid in self._light]
        if max(masses) - min(masses) > self._sm.z.mass:
            return "maximal"
        has_partner = any(pid in self._light for pid in _partners(_DOUBLET_PARTNERS[fermion]))
        return "left" if has_partner or self._is_light(WINO) else "right"

    def _add_chosen_mixing(self, fermion: int) -> None:
        name, full_block = SFERMION_NAMES[fermion], _mixing_blocks(fermion)[0]
        angle = self._inputs.mixing_angle(name, ANGLES)
        if angle is None:
            return
        if full_block in self._file.blocks:
            raise InputError(
                f"{self._inputs.where(f'mixing.{name}')}: cannot be chosen, as the spectrum mixes all three "
                f"generations ({self._inputs.locate(full_block)})"
            )
        self._set_angle(fermion, angle)

    def _set_angle(self, fermion: int, degrees: float) -> None:
        cos, sin = math.sin(math.radians(90 - degrees)), math.sin(math.radians(degrees))
        first, second = (abs(self._given.get(pid, math.inf)) for pid in _partners(fermion))
        rows = [[cos, sin], [-sin, cos]]
        self._set_matrix(_mixing_blocks(fermion)[1], np.array(rows if first <= second else rows[::-1]))

    def _add_trilinears(self) -> None:
        """Those that give the mixing, m (A - mu v' / v) = sum of mass^2 left right, where both states are light.

        For one light state they cancel mu. To mix it with a decoupled one would take an enormous Higgs coupling.
        """
        blocks = {f: f"A{kind}" for f, kind in THIRD_GENERATION.items() if not self._file.block(f"T{kind}")}
        blocks = {fermion: block for fermion, block in blocks.items() if not self._file.block(block)}
        for block in blocks.values():
            self._set(block, (3, 3), 0)
        spectrum = self._spectrum()
        for pid, block in blocks.items():
            fermion = self._sm.fermions[pid]
            states, mass = spectrum.sfermions[fermion], spectrum.yukawas[fermion] * spectrum.vev(fermion)
            are_light = [state.pid in self._light for state, _, _ in states]
            left_right = sum(state.mass**2 * left * right for state, left, right in states) if all(are_light) else 0
            if mass and any(are_light):
                vev_ratio = math.tan(spectrum.beta) ** (1 if pid % 2 else -1)
                self._set(block, (3, 3), spectrum.mu * vev_ratio + left_right / mass)


def _partners(fermion: int) -> tuple[int, int]:
    return 1000000 + fermion, 2000000 + fermion


def _mixing_blocks(fermion: int) -> tuple[str, str]:
    return next(blocks for pids, blocks in SFERMION_BLOCKS.items() if fermion in pids)
