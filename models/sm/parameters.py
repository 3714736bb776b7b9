"""The particles and couplings of the Standard Model, in both schemes (docs/models.md)."""

import math

from bsmgen.errors import InputError
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.particle import Particle
from bsmgen.model.running import RunningCoupling, flavours

# Herwig's names, then MadGraph's, of the particle and its antiparticle.
FERMION_NAMES = {
    **{pid: (q, f"{q}bar", q, f"{q}~") for pid, q in enumerate("duscbt", 1)},
    11: ("e-", "e+", "e-", "e+"),
    12: ("nu_e", "nu_ebar", "ve", "ve~"),
    13: ("mu-", "mu+", "mu-", "mu+"),
    14: ("nu_mu", "nu_mubar", "vm", "vm~"),
    15: ("tau-", "tau+", "ta-", "ta+"),
    16: ("nu_tau", "nu_taubar", "vt", "vt~"),
}
# The charged fermions whose masses only the card can set. Files give them by conventions that differ.
LIGHT_FERMIONS = (1, 2, 3, 4, 11, 13)
# Kinematic masses with running couplings only.
LIGHT_MASSES = {4: 1.5, 11: 0.000511, 13: 0.10566}
# MS-bar masses and their scales, for the Higgs couplings alone.
LIGHT_RUNNING_MASSES = {3: (0.0934, 2.0), 4: (1.27, 1.27)}
BOTTOM_RUNNING_MASS = 4.18
# A bottom mass above this is a pole mass, and one below it m(m), where a file does not say which.
BOTTOM_WATERSHED = 4.5
# A lighter Higgs boson couples to electrons. For a heavier one that would only add diagrams to every e+ e- process.
ELECTRONS_MATTER_BELOW = 1.0


class Parameters:
    """`fermions` are keyed by PDG code. `g`, `e` and `vev` fit the masses of W and Z exactly."""

    def __init__(self, inputs: ModelInputs) -> None:
        self.inputs = inputs
        self.running = inputs.running
        m_z, m_w = self._mass(23, 4, 91.1876), inputs.entry("MASS", 24, default=80.379, positive=True)
        if m_w >= m_z:
            where = inputs.card_masses.get(23) or inputs.locate("MASS", 24)
            raise InputError(f"{where}: the W, at {m_w:g} GeV, must be lighter than the Z, at {m_z:g} GeV")
        self.cos_w = m_w / m_z
        self.sin_w = math.sqrt(1 - self.cos_w**2)
        self.e_at_z = math.sqrt(4 * math.pi / inputs.entry("SMINPUTS", 1, default=127.9, positive=True))
        if self.running:
            fermi = inputs.entry("SMINPUTS", 2, default=1.1663787e-5, positive=True)
            self.g = 2 * m_w * math.sqrt(math.sqrt(2) * fermi)
        else:
            self.g = self.e_at_z / self.sin_w
        self.e = self.g * self.sin_w
        self.vev = 2 * m_w / self.g

        from_file = inputs.entry("SMINPUTS", 3, default=0.118, positive=True)
        self.alpha_s = inputs.parameter("alpha_s", from_file, positive=True)
        self.g_s = math.sqrt(4 * math.pi * self.alpha_s)
        self.strong = RunningCoupling(self.alpha_s, m_z)

        self.gluon = Particle(21, "g", spin=3, colour=8)
        self.photon = Particle(22, "gamma", spin=3, aliases=("a",))
        self.z = Particle(23, "Z0", spin=3, signed_mass=m_z, aliases=("z", "Z"))
        self.w = Particle(24, "W+", "W-", spin=3, charge=1, signed_mass=m_w, aliases=("w+",), antialiases=("w-",))
        higgs_mass = inputs.entry("MASS", 25, default=125.0, positive=True)
        self.higgs = Particle(25, "h0", signed_mass=higgs_mass, aliases=("h", "h01", "h1"))

        masses = {6: self._mass(6, 6, 172.5), 15: self._mass(15, 7, 1.777, may_vanish=True)}
        masses[5] = self._mass(5, 5, BOTTOM_RUNNING_MASS, may_vanish=True)
        self._running_masses = dict(LIGHT_RUNNING_MASSES)
        if self.running:
            masses |= LIGHT_MASSES
            masses[5], bottom = self._bottom_masses(masses[5])
            top = self.strong.mass_at_own_scale(masses[6])
            self._running_masses |= {5: (bottom, bottom), 6: (top, top)}
        masses |= {pid: self._light_mass(pid) for pid in LIGHT_FERMIONS if pid in inputs.card_masses}
        self.fermions = {pid: _fermion(pid, masses.get(pid, 0.0)) for pid in FERMION_NAMES}

    @property
    def doublets(self) -> list[tuple[Particle, Particle]]:
        """The upper and lower member of each doublet of quarks or leptons."""
        return [(self.fermions[pid + 1], self.fermions[pid]) for pid in self.fermions if pid % 2]

    def running_mass(self, fermion: Particle, scale: float) -> float:
        """The mass in a Yukawa coupling at this scale. Those of the first generation are left out."""
        if self.running and fermion.pid in self._running_masses:
            return self.strong.mass(*self._running_masses[fermion.pid], scale)
        return 0.0 if fermion.pid == 11 else fermion.mass

    def higgs_mass_term(self, fermion: Particle, higgs: Particle) -> float:
        """The mass in the coupling to this Higgs boson, with the QCD correction to the decay folded in.

        The correction is that for light quarks (Djouadi, hep-ph/0503172). The top keeps its pole mass with the
        lightest Higgs boson, whose exchange must cancel the growth of amplitudes with longitudinal W and Z bosons.
        """
        is_top_with_lightest = fermion.pid == 6 and higgs == self.higgs
        is_electron_with_light = fermion.pid == 11 and higgs.mass < ELECTRONS_MATTER_BELOW
        if not self.running or is_top_with_lightest or is_electron_with_light:
            return fermion.mass
        a = self.strong(higgs.mass) / math.pi if fermion.colour != 1 else 0.0
        rate = 1 + 17 / 3 * a + (35.94 - 1.36 * flavours(higgs.mass)) * a * a
        return self.running_mass(fermion, higgs.mass) * math.sqrt(rate)

    def _mass(self, pid: int, index: int, default: float, may_vanish: bool = False) -> float:
        key = ("MASS", pid) if self.inputs.slha.get("MASS", pid) is not None else ("SMINPUTS", index)
        if may_vanish and self.inputs.slha.get(*key) == 0:
            return 0.0
        return self.inputs.entry(*key, default=default, positive=True)

    def _light_mass(self, pid: int) -> float:
        return self.inputs.mass(pid, 0) and self.inputs.entry("MASS", pid, default=0, positive=True)

    def _bottom_masses(self, given: float) -> tuple[float, float]:
        """The pole mass and m(m), from MASS 5 or else SMINPUTS 5."""
        if self.inputs.slha.get("MASS", 5) is None:
            return self.strong.pole_mass(given), given
        running = abs(self.inputs.entry("SMINPUTS", 5, default=given))
        if running == given > BOTTOM_WATERSHED:
            running = self.strong.mass_at_own_scale(given)
        return given, running


def isospin(fermion: Particle) -> float:
    """The third component of weak isospin of a left-handed quark or lepton."""
    return -0.5 if fermion.pid % 2 else 0.5


def _fermion(pid: int, mass: float) -> Particle:
    name, antiname, alias, antialias = FERMION_NAMES[pid]
    colour, lower_charge = (3, -1) if pid < 10 else (1, -3)
    charge = (lower_charge + (0 if pid % 2 else 3)) / 3
    aliases, antialiases = (() if new == old else (new,) for new, old in ((alias, name), (antialias, antiname)))
    return Particle(pid, name, antiname, 2, colour, charge, mass, aliases, antialiases)
