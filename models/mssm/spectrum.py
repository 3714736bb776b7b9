"""The particles, mixings and parameters of the MSSM, from an SLHA1 or flavour-diagonal SLHA2 file."""

import logging
import math
from itertools import product

import numpy as np

from bsmgen.errors import InputError
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.particle import Particle

from ..sm import StandardModel

log = logging.getLogger(__name__)

NEUTRALINOS = (1000022, 1000023, 1000025, 1000035)
CHARGINOS = (1000024, 1000037)
GLUINO, GRAVITINO = 1000021, 1000039
SFERMIONS = (
    *(1000000 + pid for pid in (*range(1, 7), *range(11, 17))),
    *(2000000 + pid for pid in (*range(1, 7), 11, 13, 15)),
)
SPARTICLES = (*SFERMIONS, GLUINO, *NEUTRALINOS, *CHARGINOS)
HEAVY_HIGGSES = (35, 36, 37)
MU_ENTRIES = (("HMIX", 1), ("EXTPAR", 23))
TAN_BETA_ENTRIES = (("HMIX", 2), ("EXTPAR", 25), ("MINPAR", 3))
# A block of our own. Its entry 1 multiplies the couplings of a Higgs boson to a higgsino and a gaugino.
HIGGSINO_COUPLING = "HIGGSINOCOUPLING"
THIRD_GENERATION = {6: "U", 5: "D", 15: "E"}
# For each kind of fermion: the SLHA2 mixing block and the SLHA1 block of the third generation.
SFERMION_BLOCKS = {
    (1, 3, 5): ("DSQMIX", "SBOTMIX"),
    (2, 4, 6): ("USQMIX", "STOPMIX"),
    (11, 13, 15): ("SELMIX", "STAUMIX"),
    (12, 14, 16): ("SNUMIX", ""),
}
MADGRAPH_STEMS = {1: "d", 2: "u", 3: "s", 4: "c", 5: "b", 6: "t", 11: "e", 13: "mu", 15: "ta"}
MADGRAPH_SNEUTRINOS = {12: "sve", 14: "svm", 16: "svt"}
# Mixing between flavours that is dropped with a notice. It would give branching ratios of about its square.
FLAVOUR_TOLERANCE = 1e-3
# In the MS-bar scheme at the mass of the Z.
SIN2_THETA_W = 0.2312

# A sfermion, and its left-handed and right-handed components.
Sfermion = tuple[Particle, float, float]


class Spectrum:
    """`sfermions` has the partners of each fermion. `n`, `u` and `v` are the gaugino mixing matrices of the file.

    `yukawas` and `trilinears` are those of the sparticles; `gaugino_couplings` are their g' and g.
    """

    def __init__(self, sm: StandardModel, inputs: ModelInputs | None = None) -> None:
        inputs = inputs or sm.inputs
        self.sm, self.inputs, self.slha = sm, inputs, inputs.slha
        self.mixings: dict[str, np.ndarray] = {}
        self.n, self.u, self.v = self._matrix("NMIX", 4), self._matrix("UMIX", 2), self._matrix("VMIX", 2)
        self.neutralinos = [
            Particle(pid, f"~chi_{i}0", spin=2, signed_mass=self._mass(pid), aliases=(f"n{i}",))
            for i, pid in enumerate(NEUTRALINOS, 1)
        ]
        self.charginos = [
            Particle(pid, f"~chi_{i}+", f"~chi_{i}-", 2, 1, 1, self._mass(pid), (f"x{i}+",), (f"x{i}-",))
            for i, pid in enumerate(CHARGINOS, 1)
        ]
        self.gluino = Particle(GLUINO, "~g", spin=2, colour=8, signed_mass=self._mass(GLUINO), aliases=("go",))
        self.sfermions: dict[Particle, list[Sfermion]] = {}
        for pids, blocks in SFERMION_BLOCKS.items():
            self.sfermions |= self._sfermions(pids, *blocks)

        self.slha.require("MASS", 25)
        self.heavy_higgs = Particle(35, "H0", signed_mass=self._boson_mass(35), aliases=("h02", "h2"))
        self.odd_higgs = Particle(36, "A0", signed_mass=self._boson_mass(36), aliases=("h3",))
        self.charged_higgs = Particle(37, "H+", "H-", 1, 1, 1, self._boson_mass(37), ("h+",), ("h-",))
        self.alpha = self._first_of("the Higgs mixing angle", ("ALPHA",), ("FRALPHA", 1), quietly=True)
        self.mu = self._first_of("mu", *MU_ENTRIES)
        self.beta = math.atan(self._first_of("tan(beta)", *TAN_BETA_ENTRIES, positive=True))

        stops = [stop.mass for stop, _, _ in self.sfermions[sm.fermions[6]]]
        self.scale = self.slha.scale or math.sqrt(math.prod(stops))
        self.gaugino_couplings = gaugino_couplings(sm)
        self.higgsino_coupling = inputs.entry(HIGGSINO_COUPLING, 1, default=1.0)
        self.yukawas = {sm.fermions[pid]: self._yukawa(sm.fermions[pid]) for pid in THIRD_GENERATION}
        self.trilinears = {fermion: self._trilinear(fermion) for fermion in self.yukawas}

    @property
    def neutral_higgses(self) -> list[Particle]:
        return [self.sm.higgs, self.heavy_higgs, self.odd_higgs]

    @property
    def scalar_partners(self) -> list[Particle]:
        return sorted((state for states in self.sfermions.values() for state, _, _ in states), key=lambda p: p.pid)

    @property
    def new_particles(self) -> list[Particle]:
        higgses = [self.heavy_higgs, self.odd_higgs, self.charged_higgs]
        return [*higgses, *self.scalar_partners, self.gluino, *self.neutralinos, *self.charginos]

    def vev(self, fermion: Particle) -> float:
        """The expectation value of the neutral Higgs field that gives this fermion its mass."""
        return self.sm.vev / math.sqrt(2) * (math.cos if fermion.pid % 2 else math.sin)(self.beta)

    def _mass(self, pid: int) -> float:
        return self.slha.require("MASS", pid)

    def _boson_mass(self, pid: int) -> float:
        return self.inputs.entry("MASS", pid, default=self._mass(pid), positive=True)

    def _matrix(self, name: str, size: int) -> np.ndarray:
        if self.slha.block(name) is None:
            is_from_generator = name == "NMIX" and "SPINFO" in self.slha.blocks
            hint = ". If the file is a simplified model, take out its block SPINFO" if is_from_generator else ""
            raise InputError(f"{self.slha.source}: the mixing block {name} is missing; the file may be cut short{hint}")
        matrix = np.zeros((size, size), complex)
        for block, unit in ((self.slha.block(name), 1), (self.slha.block(f"IM{name}"), 1j)):
            for index, value in block.entries.items() if block else ():
                if len(index) != 2 or not all(1 <= i <= size for i in index):
                    where = self.inputs.locate(name if unit == 1 else f"IM{name}", *index)
                    raise InputError(f"{where}: lies outside the {size}x{size} matrix of the MSSM")
                matrix[index[0] - 1, index[1] - 1] += unit * value
        self.mixings[name] = matrix
        return matrix

    def _first_of(self, what: str, *keys: tuple, positive: bool = False, quietly: bool = False) -> float:
        names = [" ".join(map(str, key)) for key in keys]
        for key in keys:
            if self.slha.get(*key) is not None:
                if key != keys[0] and not quietly:
                    log.info(f"{self.inputs.locate(*key)}: taken for {what}, as there is no {names[0]}")
                return self.inputs.entry(*key, default=0, positive=positive)
        raise InputError(f"{self.slha.source}: {what} is missing; the MSSM needs {' or '.join(names)}")

    def _sfermions(self, pids: tuple[int, ...], full_block: str, third_block: str) -> dict[Particle, list[Sfermion]]:
        codes = [1000000 * family + pid for family in ((1, 2) if third_block else (1,)) for pid in pids]
        if self.slha.block(full_block):
            mixing = self._matrix(full_block, len(codes)).real
        else:
            mixing = np.eye(len(codes))
            if third_block:
                mixing[2::3, 2::3] = self._matrix(third_block, 2).real
        flavours = self._flavours(mixing, full_block)
        partners: dict[Particle, list[Sfermion]] = {}
        for generation, pid in enumerate(pids):
            fermion = self.sm.fermions[pid]
            rows = [row for row, flavour in enumerate(flavours) if flavour == generation]
            if pid not in THIRD_GENERATION:
                rows.sort(key=lambda row: -abs(mixing[row, generation]))
            elif any(row % 3 != generation for row in rows):
                rows.sort(key=lambda row: self._mass(codes[row]))
            partners[fermion] = []
            for family, row in enumerate(rows):
                left, right, *_ = *map(float, mixing[row, generation::3]), 0.0
                state = _sfermion(fermion, family, codes[row], self._boson_mass(codes[row]))
                partners[fermion].append((state, left, right))
        moved = [
            f"{state} is {state.pid}"
            for fermion, states in partners.items()
            for family, (state, _, _) in enumerate(states, 1)
            if state.pid != 1000000 * family + fermion.pid
        ]
        if moved:
            log.info(f"{self.inputs.locate(full_block)}: the file's codes are kept, so {', '.join(moved)}")
        return partners

    def _flavours(self, mixing: np.ndarray, block: str) -> list[int]:
        """The generation of each mass eigenstate."""
        flavours = [int(column) % 3 for column in abs(mixing).argmax(axis=1)]
        places = product(range(len(mixing)), repeat=2)
        size, row, column = max((abs(mixing[i, j]), i + 1, j + 1) for i, j in places if j % 3 != flavours[i])
        where = self.inputs.locate(block, row, column)
        if size > FLAVOUR_TOLERANCE:
            raise InputError(f"{where}: the sfermions mix flavours, and the built-in MSSM has no flavour violation")
        if size > 1e-8:
            log.info(f"{where}: mixing between flavours, of at most {size:.1e}, is left out")
        if any(flavours.count(generation) != len(mixing) // 3 for generation in range(3)):
            raise InputError(f"{self.inputs.locate(block)}: the mixing matrix lacks a state of one flavour")
        return flavours

    def _yukawa(self, fermion: Particle) -> float:
        from_file = self.slha.get(f"Y{THIRD_GENERATION[fermion.pid]}", 3, 3) if self.sm.running else None
        return from_file or self.sm.running_mass(fermion, self.scale) / self.vev(fermion)

    def _trilinear(self, fermion: Particle) -> float:
        kind = THIRD_GENERATION[fermion.pid]
        if self.slha.block(f"T{kind}"):
            return self.inputs.entry(f"T{kind}", 3, 3, default=0)
        if not self.slha.block(f"A{kind}"):
            log.warning(f"{self.slha.source}: has neither A{kind} nor T{kind}; that trilinear coupling is taken as 0")
        return self.inputs.entry(f"A{kind}", 3, 3, default=0) * self.yukawas[fermion]


def gaugino_couplings(sm: StandardModel) -> tuple[float, float]:
    """g' and g in the couplings of the bino and the winos."""
    if not sm.running:
        return sm.e / sm.cos_w, sm.g
    return (
        sm.inputs.entry("GAUGE", 1, default=sm.e_at_z / math.sqrt(1 - SIN2_THETA_W), positive=True),
        sm.inputs.entry("GAUGE", 2, default=sm.e_at_z / math.sqrt(SIN2_THETA_W), positive=True),
    )


def higgsino_bridges(couplings: tuple[float, float], vev: float, beta: float) -> np.ndarray:
    """The block of the neutralinos' mass matrix that joins the bino and the wino to the down and the up higgsino."""
    g_prime, g = couplings
    return vev / 2 * np.outer([-g_prime, g], [math.cos(beta), -math.sin(beta)])


def _sfermion(fermion: Particle, family: int, pid: int, mass: float) -> Particle:
    """The first (0) or second (1) partner of a fermion."""
    label = ("12" if fermion.pid in THIRD_GENERATION else "LR")[family]
    if not fermion.charge:
        name, alias = f"~{fermion.name}L", MADGRAPH_SNEUTRINOS[fermion.pid]
    else:
        name, alias = f"~{fermion.name.rstrip('-')}_{label}", MADGRAPH_STEMS[fermion.pid] + label.lower()
    if fermion.name.endswith("-"):
        name, antiname, alias, antialias = f"{name}-", f"{name}+", f"{alias}-", f"{alias}+"
    else:
        antiname, antialias = f"{name}bar", f"{alias}~"
    return Particle(pid, name, antiname, 1, fermion.colour, fermion.charge, mass, (alias,), (antialias,))
