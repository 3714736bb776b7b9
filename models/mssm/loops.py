"""Loop-induced decays of sparticles, as effective vertices on the mass shell."""

import math
from collections.abc import Collection, Iterator
from itertools import combinations

from bsmgen.model.couplings import Couplings
from bsmgen.model.dipoles import transition_dipole
from bsmgen.model.particle import Particle
from bsmgen.model.rules import dipole, ffs, with_conjugates
from bsmgen.model.vertex import Vertex

from ..sm.higgs_loops import E_THOMSON
from .spectrum import Spectrum

V_CB = 0.0411
UNIFICATION_SCALE = 2e16
# Of the scharm's squared mass. Squarks that are given one mass are not meant to mix their flavours fully.
LEAST_GAP = 0.1


def loop_rules(spectrum: Spectrum, couplings: Couplings, decoupled: Collection[Particle] = ()) -> Iterator[Vertex]:
    sm = spectrum.sm

    def electric(fermion: Particle) -> float:
        # The loop of a W and a chargino that is split far from its neutral partner would grow with its mass.
        return 0.0 if fermion in decoupled else E_THOMSON * fermion.charge * abs(fermion.colour)

    def strong(fermion: Particle) -> float:
        return sm.g_s / 2 * (fermion.colour // 3 if abs(fermion.colour) == 3 else 0)

    pairs = [(pair, sm.photon, electric, {"QED": 3}) for pair in combinations(spectrum.neutralinos, 2)]
    pairs += [((chi, spectrum.gluino), sm.gluon, strong, {"QCD": 2, "QED": 1}) for chi in spectrum.neutralinos]
    for pair, boson, charge, orders in pairs:
        light, heavy = sorted(pair, key=lambda particle: particle.mass)
        if heavy in decoupled:
            continue
        left = transition_dipole(couplings, light, heavy, charge)
        yield dipole(light, heavy, boson, left=left, right=-left.conjugate(), orders=orders, effective=True)
    yield from _stop_to_charm(spectrum, couplings, decoupled)


def _stop_to_charm(spectrum: Spectrum, couplings: Couplings, decoupled: Collection[Particle]) -> Iterator[Vertex]:
    """The lighter stop's admixture of the left scharm (Hikasa and Kobayashi, Phys. Rev. D36, 724).

    This is the leading logarithm, for soft terms that conserve flavour at the unification scale.
    """
    sm = spectrum.sm
    charm, bottom, top = (sm.fermions[pid] for pid in (4, 5, 6))
    stop, left, right = min(spectrum.sfermions[top], key=lambda state: state[0].mass)
    scharm = spectrum.sfermions[charm][0][0]
    neutralino = min(spectrum.neutralinos, key=lambda particle: particle.mass)

    right_sbottom = sum((part * state.mass) ** 2 for state, _, part in spectrum.sfermions[bottom])
    at_tree_level = (spectrum.odd_higgs.mass * math.sin(spectrum.beta)) ** 2 - spectrum.mu**2
    at_tree_level -= sm.z.mass**2 * math.cos(2 * spectrum.beta) / 2
    # The loop grows with the masses of decoupled particles. Only a scharm that is as heavy keeps the admixture small.
    scharm_mass = max(scharm.mass, min((particle.mass for particle in decoupled), default=0))
    soft_masses = scharm_mass**2 + right_sbottom + spectrum.inputs.entry("MSOFT", 21, default=at_tree_level)
    yukawa = spectrum.yukawas[bottom]
    trilinear = 0.0 if decoupled else spectrum.trilinears[bottom]  # that of a simplified model only cancels a huge mu
    top_mass = spectrum.yukawas[top] * spectrum.vev(top)
    loop = -V_CB * math.log(UNIFICATION_SCALE / sm.w.mass) / (8 * math.pi**2)
    mixing = loop * (left * (yukawa**2 * soft_masses + trilinear**2) + right * top_mass * yukawa * trilinear)
    gap = max(abs(stop.mass**2 - scharm_mass**2), LEAST_GAP * scharm_mass**2)
    admixture = math.sin(math.atan2(2 * mixing, gap) / 2)

    for tree in couplings.bilinears(scharm):
        if (tree.f1, tree.f2) == (charm, neutralino):
            yield from with_conjugates(
                ffs(
                    charm,
                    neutralino,
                    stop,
                    admixture,
                    left=tree.left,
                    right=tree.right,
                    orders={"QED": 3},
                    effective=True,
                )
            )
