"""The one rule for hadronic thresholds: quarks and gluons that are colourless together must weigh as much as hadrons.

Masses are those of the Particle Data Group, in GeV.
"""

from collections.abc import Iterable, Sequence

from bsmgen.decays.hadrons import BOTTOM, CHARM, DOWN, GLUON, MESONS, STRANGE, TAU_MASS, UP
from bsmgen.decays.table import Route, Subsystem, threshold
from bsmgen.model.particle import Particle

PION_MASS = MESONS[211].mass
# Below this mass a rate of quarks or gluons says little about the rate of hadrons.
PERTURBATIVE_MASS = 2.0
# The masses across which quarks take over from mesons. A virtual boson seldom has all the mass that is open to it,
# so the tau's currents serve up to the tau's mass. A real one soon decays to four pions, for which there is no current.
_VIRTUAL_HANDOVER = (TAU_MASS, PERTURBATIVE_MASS)
_REAL_HANDOVER = (1.05, 1.5)

_LIGHT = DOWN  # stands for u, d and g
_FLAVOURS = {DOWN: _LIGHT, UP: _LIGHT, GLUON: _LIGHT, STRANGE: STRANGE, CHARM: CHARM, BOTTOM: BOTTOM}
_LIGHTEST_MESON = {
    (_LIGHT, _LIGHT): PION_MASS,
    (_LIGHT, STRANGE): MESONS[321].mass,
    (STRANGE, STRANGE): MESONS[221].mass,
    (_LIGHT, CHARM): 1.870,
    (STRANGE, CHARM): 1.968,
    (CHARM, CHARM): 2.984,
    (_LIGHT, BOTTOM): 5.279,
    (STRANGE, BOTTOM): 5.367,
    (CHARM, BOTTOM): 6.274,
    (BOTTOM, BOTTOM): 9.399,
}
_NUCLEON_MASS = 0.940
_BARYON_EXCESS = {_LIGHT: 0.0, STRANGE: 0.176, CHARM: 1.347, BOTTOM: 4.680}  # of each Lambda over the nucleon


def ramp(value: float, low: float, high: float) -> float:
    """0 up to `low` and 1 from `high` on, joined smoothly. Rules that choose among rates fade by it, and never jump."""
    x = min(max((value - low) / (high - low), 0.0), 1.0)
    return x * x * (3 - 2 * x)


def is_parton(particle: Particle) -> bool:
    return abs(particle.pid) in _FLAVOURS


def is_light_parton(particle: Particle) -> bool:
    return _FLAVOURS.get(abs(particle.pid)) in (_LIGHT, STRANGE)


def quark_weight(room: float, is_virtual: bool) -> float:
    """The weight of a vector boson's light quarks where its mass can reach `room`. Mesons have the rest."""
    return ramp(room, *(_VIRTUAL_HANDOVER if is_virtual else _REAL_HANDOVER))


def hadronic_systems(route: Route, internal: Iterable[Subsystem] = ()) -> set[int]:
    """The sets of legs that hold only quarks and gluons and are colourless, in all diagrams or in some."""
    partons = sum(1 << leg for leg, product in enumerate(route.products, 1) if is_parton(product))
    systems = {legs for legs, particle in internal if particle.colour == 1 and legs & partons == legs}
    if partons and all(particle.colour == 1 for particle in (route.parent, *route.within(~partons))):
        systems.add(partons)
    return systems


def hadronic_floors(route: Route, internal: Iterable[Subsystem] = ()) -> dict[int, float]:
    """The mass of the lightest hadron that each system can make, where other products take up the recoil."""
    floors = {
        legs: _lightest_hadron(route.within(legs)) for legs in hadronic_systems(route, internal) if route.within(~legs)
    }
    return {legs: floor for legs, floor in floors.items() if floor > threshold(route.within(legs))}


def is_quark_level_estimate(route: Route, internal: Iterable[Subsystem]) -> bool:
    """Whether a system of light quarks or gluons has too little mass for its rate to be trusted."""
    return any(
        route.mass_range(legs)[1] < PERTURBATIVE_MASS and all(map(is_light_parton, route.within(legs)))
        for legs in hadronic_systems(route, internal)
    )


def hadronic_threshold(route: Route) -> float:
    """The least mass that the parent needs, once its quarks and gluons have become hadrons."""
    for legs in hadronic_systems(route):
        partons, others = route.within(legs), route.within(~legs)
        hadrons = _lightest_hadron(partons) if others else _lightest_pair(partons)
        return max(hadrons, threshold(partons)) + threshold(others)
    return threshold(route.products)


def opening(route: Route, odd_share: float = 0.0) -> float:
    """The factor on the rate of a decay to quarks and gluons alone. It rises from 0 at the threshold of two hadrons.

    `odd_share` of the rate comes from a pseudoscalar coupling, which cannot make two mesons and needs a pion more.
    """
    if route.parent.colour != 1 or not all(map(is_parton, route.products)):
        return 1.0
    spare = route.parent.mass - _lightest_pair(route.products)
    even, odd = (ramp(spare - extra, 0.0, 2 * PION_MASS) for extra in (0.0, PION_MASS))
    return even + odd_share * (odd - even)


def _is_baryon(partons: Sequence[Particle]) -> bool:
    return sum(parton.colour for parton in partons if parton.pid != GLUON) != 0


def _lightest_hadron(partons: Sequence[Particle]) -> float:
    flavours = sorted(_FLAVOURS[abs(parton.pid)] for parton in partons)
    if _is_baryon(partons):
        return _NUCLEON_MASS + sum(_BARYON_EXCESS[flavour] for flavour in flavours)
    return _LIGHTEST_MESON[flavours[-2], flavours[-1]]


def _lightest_pair(partons: Sequence[Particle]) -> float:
    if _is_baryon(partons):
        return _lightest_hadron(partons) + PION_MASS
    flavours = sorted(_FLAVOURS[abs(parton.pid)] for parton in partons)
    return sum(_LIGHTEST_MESON[_LIGHT, flavour] for flavour in flavours[-2:])
