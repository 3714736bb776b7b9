"""Giving an amplitude to each mode of a table that lists only products: the card's, the SLHA file's or the tau's."""

import logging
from dataclasses import replace
from typing import NamedTuple

from bsmgen.amplitudes.tables import MAX_LEGS
from bsmgen.decays.channels import Channels
from bsmgen.decays.computed import ComputedTables
from bsmgen.decays.hadrons import MESONS, TAU, TAU_NEUTRINO, TOP, UP, W, Z
from bsmgen.decays.overlaps import is_gauge_quantum
from bsmgen.decays.search import State
from bsmgen.decays.table import DecayTable, Mode, Route, Subsystem, codes, conjugates, describe, threshold
from bsmgen.decays.thresholds import quark_weight
from bsmgen.errors import InputError
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.rules import rule, with_conjugates
from bsmgen.model.vertex import Vertex

# The simplest vertex of three particles, by their 2S + 1 in rising order.
_SIMPLEST: dict[tuple[int, ...], str] = {
    (1, 1, 3): "P(3,1)-P(3,2)",
    (1, 2, 2): "Identity(2,3)",
    (1, 3, 3): "Metric(2,3)",
    (2, 2, 3): "Gamma(3,1,2)",
}
_MAJORANA_CURRENT = "Gamma(3,1,-1)*Gamma5(-1,2)"

log = logging.getLogger(__name__)


class Variant(NamedTuple):
    """A route with its `share` of a mode, and the mode by which each of its virtual particles decays."""

    route: Route
    share: float = 1.0
    virtual_modes: tuple[tuple[Particle, State], ...] = ()


class _Step(NamedTuple):
    """A closed mode with some of its products decayed as virtual particles.

    `weight` divides a rate between quarks and mesons. `on_shell_share` is the branching ratio of the real particles.
    """

    route: Route
    virtual_modes: tuple[tuple[Particle, State], ...] = ()
    weight: float = 1.0
    on_shell_share: float = 1.0


def variants(computed: ComputedTables, table: DecayTable, mode: Mode, off_shell: bool) -> list[Variant]:
    """The routes that generate a mode. With `off_shell`, the heavier boson of a W W* or Z Z* pair has a line shape."""
    if mode.route:
        return [Variant(replace(mode.route, floating=mode.route.floating and off_shell))]
    if threshold(mode.products) < table.particle.mass:
        found = [Variant(_open_route(computed, table, mode.products))]
    else:
        found = _off_shell_variants(computed, Route(table.particle, mode.products, effective=True), off_shell)
    route, is_first_of_pair = found[0].route, table.particle.pid > 0
    if (route.phase_space or route.assumed) and not route.hadronic and table.origin != "measured" and is_first_of_pair:
        how = "by phase space" if route.phase_space else "with the simplest vertex of these spins"
        decay = describe(table.particle, mode.products)
        log.info("%s has no amplitude in the model, so it is generated %s", decay, how)
    return found


def _open_route(computed: ComputedTables, table: DecayTable, products: State) -> Route:
    route = Route(table.particle, products, effective=len(products) == 2)
    if any(product.pid in MESONS for product in products):
        candidates = _meson_candidates(computed.channels, route)
    elif len(products) > 4 or (len(products) > 2 and any(map(is_gauge_quantum, products))):
        candidates = []  # a soft photon or gluon has no finite rate
    else:
        whole = [route, replace(route, effective=True)]
        candidates = [*(_without_listed_cascades(computed, table, candidate) for candidate in whole), *whole]
    return next(filter(computed.channels.has_amplitude, candidates), replace(route, phase_space=True))


def _without_listed_cascades(computed: ComputedTables, table: DecayTable, route: Route) -> Route:
    """A resonance with a row of its own is left to that row. A photon's row does not hold its conversions."""
    listed = {codes(mode.products) for mode in table.modes}
    counted = [s for s in computed.overlaps.cascades(route) if s.particle.mass and codes(route.up_to(s)) in listed]
    return replace(route, without=tuple(counted))


def _meson_candidates(channels: Channels, route: Route) -> list[Route]:
    others = tuple(product for product in route.products if product.pid not in MESONS)
    if others:
        charge = route.parent.three_charge - sum(product.three_charge for product in others)
        bosons = [boson for boson in channels.currents.bosons if boson.three_charge == charge]
        routes = channels.currents.virtual_routes(Route(route.parent, (*others, route.parent)), len(others) + 1, bosons)
    else:
        routes = channels.currents.real_routes(route.parent)
    return [candidate for candidate in routes if codes(candidate.products) == codes(route.products)]


def _off_shell_variants(computed: ComputedTables, route: Route, off_shell: bool) -> list[Variant]:
    """The ways for a closed mode to go through virtual particles, with shares that follow their virtual masses."""
    channels, steps = computed.channels, _opening_steps(computed, route)
    for assumed in ((), _simplest_vertices(route)):
        routes = [replace(step.route, assumed=assumed, floating=off_shell) for step in steps]
        chosen = {own: step for own, step in zip(routes, steps, strict=True) if step.weight}
        weights = {own: step.weight for own, step in chosen.items() if channels.has_amplitude(own)}
        if weights:
            break
    else:
        chosen = {replace(step.route, phase_space=True): step for step in steps if not step.route.hadronic}
        weights = {own: step.on_shell_share for own, step in chosen.items() if channels.is_open(own)}
    rates = {own: weights[own] * width for own, width in zip(weights, channels.widths(list(weights)), strict=True)}
    if not any(rates.values()):
        raise InputError(f"model {channels.model.name}: the decay {route} is closed even through virtual particles")
    total = sum(rates.values())
    return [Variant(own, float(rate / total), chosen[own].virtual_modes) for own, rate in rates.items() if rate]


def _opening_steps(computed: ComputedTables, route: Route) -> list[_Step]:
    """Decay the tops, Ws and Zs of a closed mode as virtual particles, as few of them as will open it."""
    closed, found = [_Step(_without_closed_tau(computed.channels.model, route))], list[_Step]()
    while closed and not found:
        steps = {_identity(new.route): new for old in closed for new in _one_more_virtual(computed, old)}.values()
        closed = [step for step in steps if len(step.route.products) < MAX_LEGS - 2]
        found = [step for step in steps if threshold(step.route.products) < route.parent.mass]
    return found


def _without_closed_tau(model: Model, route: Route) -> Route:
    """Where no W, Z or top can open a mode, its tau is virtual: a neutrino and a W take its place in the record."""
    codes_of_legs = [abs(product.pid) for product in route.products]
    if TAU not in codes_of_legs or {TOP, Z, W} & set(codes_of_legs) or not {TAU_NEUTRINO, W} <= model.by_pid.keys():
        return route
    leg = codes_of_legs.index(TAU) + 1
    daughters = (model.by_pid[TAU_NEUTRINO], model.by_pid[-W])
    return route.split(leg, daughters if route.products[leg - 1].pid == TAU else conjugates(daughters))[0]


def _identity(route: Route) -> tuple:
    return codes(route.products), tuple(sorted((p.pid, codes(route.within(legs))) for legs, p in route.virtual))


def _one_more_virtual(computed: ComputedTables, step: _Step) -> list[_Step]:
    route, currents, found = step.route, computed.channels.currents, []
    for leg, particle in enumerate(route.products, 1):
        if abs(particle.pid) not in (TOP, Z, W):
            continue
        modes, room = computed.direct(particle), route.mass_range(1 << leg)[1]
        quarks = quark_weight(room, is_virtual=True) if room > 0 and particle in currents.bosons else 1.0
        for decay, width in modes.items():
            split, legs = route.split(leg, decay.products)
            weight = quarks if currents.replaces(particle, decay.products) else 1.0
            found.append(
                _Step(
                    replace(split, virtual=(*split.virtual, Subsystem(legs, particle))),
                    (*step.virtual_modes, (particle, decay.products)),
                    step.weight * weight,
                    step.on_shell_share * width / sum(modes.values()),
                )
            )
        if quarks < 1:
            # A card's `modes` allow the mesons if they allow the lightest quarks.
            lightest = next((d.products for d in modes if all(abs(p.pid) <= UP for p in d.products)), ())
            for split in currents.virtual_routes(route, leg, [particle]):
                in_record = split.sources if len(split.products) > len(route.products) else ()
                virtual_modes = (*step.virtual_modes, (particle, lightest))
                found.append(_Step(replace(split, virtual=split.virtual + in_record), virtual_modes, 1 - quarks))
    return found


def _simplest_vertices(route: Route) -> tuple[Vertex, ...]:
    """What stands in for the vertex of a two-body mode that the model lacks. Empty if the spins have no such vertex."""
    legs = sorted((route.parent, *conjugates(route.products)), key=lambda particle: particle.spin)
    structure = _SIMPLEST.get(tuple(particle.spin for particle in legs))
    if structure is None:
        return ()
    is_neutral = all(particle.is_self_conjugate for particle in legs)
    vertex = rule(legs, {_MAJORANA_CURRENT if is_neutral and legs[0].is_fermion else structure: 1})
    return (vertex,) if codes(legs) == codes(conjugates(legs)) else tuple(with_conjugates(vertex))
