"""The mesons that taus and compressed spectra decay to, their currents, and the tau's measured decay table.

Masses, the tau's lifetime and its branching ratios are those of the Particle Data Group. The resonance parameters
are TAUOLA's.
"""

from dataclasses import dataclass
from math import sqrt

from bsmgen.amplitudes.program import Resonances
from bsmgen.model.model import Model, with_antiparticles
from bsmgen.model.particle import Particle

TAU, TAU_NEUTRINO, TOP, Z, W = 15, 16, 6, 23, 24
TAU_MASS = 1.77686
TAU_WIDTH = 2.2674e-12
DOWN, UP, STRANGE, CHARM, BOTTOM, GLUON = 1, 2, 3, 4, 5, 21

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

OMEGA = MESONS[223]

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
_PHI = ((1.01946, 0.00425, 1.0, False),)
# The weight, in GeV^-3, gives e+ e- -> pi+ pi- pi0 its measured cross section at the peak.
_OMEGA = ((0.78266, 0.00868, 267.0, False),)

# Combinations of quark currents: the flavours of a quark and an antiquark, with a weight.
Flavours = tuple[tuple[int, int, float], ...]
CHARGED: Flavours = ((DOWN, UP, 1.0),)
_ISOVECTOR: Flavours = ((UP, UP, sqrt(0.5)), (DOWN, DOWN, -sqrt(0.5)))
_ISOSCALAR: Flavours = ((UP, UP, 1.0), (DOWN, DOWN, 1.0))
_HIDDEN_STRANGE: Flavours = ((STRANGE, STRANGE, 1.0),)


@dataclass(frozen=True)
class HadronicCurrent:
    """The `mesons` that a vector or axial current of quarks makes, in the order that the form factor expects.

    A charged current is given for negative charge. The strength is the one that gives the `tau_modes` their measured
    rate, carried to a neutral current by isospin. Without any, the weights of the `resonances` are absolute.
    """

    flavours: Flavours
    is_axial: bool
    mesons: tuple[int, ...]
    resonances: Resonances = ()
    tau_modes: tuple[tuple[int, ...], ...] = ()


def _charged(mesons: tuple[int, ...], resonances: Resonances = ()) -> HadronicCurrent:
    """Kaons too follow the coupling to u and d, since many models leave out the Cabibbo angle."""
    return HadronicCurrent(CHARGED, len(mesons) % 2 == 1, mesons, resonances, (mesons,))


# The currents that the amplitude engine can attach to a virtual boson.
CURRENTS = (
    _charged((-211,)),
    _charged((-321,)),
    _charged((-211, 111), _RHO),
    _charged((-321, 111), _K_STAR),
    _charged((-311, -211), _K_STAR),
    _charged((111, 111, -211), _A1),
    _charged((-211, -211, 211), _A1),
    HadronicCurrent(_ISOVECTOR, True, (111,), (), ((-211,),)),
    HadronicCurrent(_ISOVECTOR, False, (-211, 211), _RHO, ((-211, 111),)),
    HadronicCurrent(_ISOVECTOR, True, (-211, 211, 111), _A1, ((111, 111, -211), (-211, -211, 211))),
    HadronicCurrent(_HIDDEN_STRANGE, False, (-321, 321), _PHI),
    HadronicCurrent(_HIDDEN_STRANGE, False, (130, 310), _PHI),
)

# The engine has no current of three pions through the omega. A virtual boson makes a whole omega instead.
OMEGA_CURRENT = HadronicCurrent(_ISOSCALAR, False, (-211, 211, 111), _OMEGA)
OMEGA_CONSTANT = 0.197 * sqrt(0.5)  # GeV, for each of u and d; from its width to e+ e-

# The currents through which a real vector boson decays.
VECTOR_CURRENTS = (*(current for current in CURRENTS if not current.is_axial), OMEGA_CURRENT)


def tau_ratios(model: Model) -> dict[tuple[Particle, ...], float]:
    """The measured branching ratios of the tau-, among the modes that the model's particles and masses allow."""
    known = MESONS | model.by_pid
    shares = {
        tuple(known[pid] for pid in (TAU_NEUTRINO, *mode)): share
        for mode, share in TAU_MODES.items()
        if {TAU_NEUTRINO, *mode} <= known.keys()
    }
    shares = {state: share for state, share in shares.items() if sum(p.mass for p in state) < known[TAU].mass}
    return {state: share / sum(shares.values()) for state, share in shares.items()}


def mesons_of(current: HadronicCurrent, boson: Particle) -> tuple[Particle, ...]:
    """The current's mesons, conjugated if `boson` is positive."""
    return tuple(MESONS[pid].anti if boson.charge > 0 else MESONS[pid] for pid in current.mesons)
