"""The mesons that taus and compressed spectra decay to, their currents, and the tau's measured decay table.

Masses, the tau's lifetime and its branching ratios are those of the Particle Data Group. The resonance parameters
are TAUOLA's.
"""

from dataclasses import dataclass

from bsmgen.amplitudes.program import Resonances
from bsmgen.model.model import with_antiparticles
from bsmgen.model.particle import Particle

TAU, TAU_NEUTRINO, TOP, Z, W = 15, 16, 6, 23, 24
TAU_MASS = 1.77686
TAU_WIDTH = 2.2674e-12

MESONS = {
    meson.pid: meson
    for meson in with_antiparticles(
        [
            Particle(211, "pi+", "pi-", charge=1, signed_mass=0.13957),
            Particle(111, "pi0", signed_mass=0.134977),
            Particle(321, "K+", "K-", charge=1, signed_mass=0.493677),
            Particle(311, "K0", "Kbar0", signed_mass=0.497611),
            Particle(310, "K_S0", signed_mass=0.497611),
            Particle(130, "K_L0", signed_mass=0.497611),
            Particle(221, "eta", signed_mass=0.547862),
            Particle(223, "omega", spin=3, signed_mass=0.78266),
            Particle(213, "rho+", "rho-", spin=3, charge=1, signed_mass=0.77526),
            Particle(113, "rho0", spin=3, signed_mass=0.77526),
        ]
    )
}

# The products of a tau- besides its neutrino, in per cent. They cover 99.8%, and are scaled to the whole.
TAU_MODES: dict[tuple[int, ...], float] = {
    (11, -12): 17.82,
    (13, -14): 17.39,
    (-211,): 10.82,
    (-321,): 0.696,
    (-211, 111): 25.49,
    (-321, 111): 0.433,
    (-311, -211): 0.838,
    (111, 111, -211): 9.26,
    (-211, -211, 211): 8.99,
    (-211, -211, 211, 111): 2.74,
    (-211, 223): 1.95,
    (-211, 111, 111, 111): 1.04,
    (-211, 223, 111): 0.41,
    (-311, -211, 111): 0.382,
    (-321, -211, 211): 0.293,
    (-211, 311, -311): 0.155,
    (-321, 311, 111): 0.150,
    (-321, 311): 0.149,
    (-321, 321, -211): 0.144,
    (-211, 111, 221): 0.139,
    (-211, 111, 111, 111, 111): 0.11,
    (-211, -211, 211, 111, 111): 0.10,
    (-211, -211, -211, 211, 211): 0.083,
    (-321, 111, 111): 0.065,
    (-321, 111, 111, 111): 0.048,
    (-321, 223): 0.041,
    (-321, -211, 211, 111): 0.04,
}

_RHO = ((0.773, 0.145, 1.0, False), (1.370, 0.510, -0.145, False))
_K_STAR = ((0.8921, 0.0513, 1.0, False),)
_A1 = ((1.251, 0.599, 1.0, True), *_RHO)


@dataclass(frozen=True)
class HadronicCurrent:
    """The `mesons` that a W- or a Z turns into, in the order that the form factor expects.

    It has the strength of the `tau_modes`, to which isospin relates it if the boson is a Z.
    """

    boson: int
    mesons: tuple[int, ...]
    resonances: Resonances
    tau_modes: tuple[tuple[int, ...], ...]

    @property
    def is_axial(self) -> bool:
        return len(self.mesons) % 2 == 1


def _charged(mesons: tuple[int, ...], resonances: Resonances = ()) -> HadronicCurrent:
    return HadronicCurrent(-W, mesons, resonances, (mesons,))


CURRENTS = (
    _charged((-211,)),
    _charged((-321,)),
    _charged((-211, 111), _RHO),
    _charged((-321, 111), _K_STAR),
    _charged((-311, -211), _K_STAR),
    _charged((111, 111, -211), _A1),
    _charged((-211, -211, 211), _A1),
    HadronicCurrent(Z, (111,), (), ((-211,),)),
    HadronicCurrent(Z, (-211, 211), _RHO, ((-211, 111),)),
    HadronicCurrent(Z, (-211, 211, 111), _A1, ((111, 111, -211), (-211, -211, 211))),
)


def mesons_of(current: HadronicCurrent, boson: Particle) -> tuple[Particle, ...]:
    """The current's mesons, conjugated if `boson` is a W+."""
    return tuple(MESONS[pid] if boson.pid == current.boson else MESONS[pid].anti for pid in current.mesons)


def currents_of(boson: Particle) -> list[HadronicCurrent]:
    return [current for current in CURRENTS if abs(current.boson) == abs(boson.pid)]
