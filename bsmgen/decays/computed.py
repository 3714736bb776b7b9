"""Decay tables built from the vertices. docs/physics.md gives the rules, and the reasons for them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from math import sqrt

from bsmgen.decays.channels import Channels
from bsmgen.decays.hadrons import TAU, TAU_MASS, TAU_NEUTRINO, TOP, W, Z, currents_of, mesons_of
from bsmgen.decays.search import FinalStates, State
from bsmgen.decays.table import (
    SMALLEST_BRANCHING_RATIO,
    DecayTable,
    Mode,
    Route,
    Subsystem,
    by_frequency,
    codes,
    conjugates,
    threshold,
)
from bsmgen.model.particle import Particle

_SMALL = 1e-5  # of the two-body width; an error of this size is accepted in a rare many-body mode


@dataclass(frozen=True)
class _Recipe:
    """A many-body width: that of the diagrams which no cascade counts, and a `share` of the way from there to the
    width of `near`, which has the diagrams of the cascades that have only just opened, less those `cascades`."""

    rest: Route | None
    near: Route | None = None
    share: float = 0.0
    cascades: float = 0.0


class ComputedTables:
    def __init__(self, channels: Channels) -> None:
        self._channels, self._model = channels, channels.model
        self._states = {effective: FinalStates(self._model, effective) for effective in (False, True)}
        self.two_body = cache(self._two_body)

    def table(self, parent: Particle) -> DecayTable:
        two_body = self.two_body(parent)
        total = sum(two_body.values())
        widths = two_body | self._many_body(parent, 3, False, total) | self._hadronic(parent)
        if not any(self._channels.diagrams(replace(route, effective=False)) for route in widths):
            widths |= self._many_body(parent, 4, False, total)
        widths = widths or self._many_body(parent, 3, True, total)
        total = sum(widths.values())
        modes = by_frequency(Mode(route.products, width, width / total, route=route) for route, width in widths.items())
        listed = sum(mode.br >= SMALLEST_BRANCHING_RATIO for mode in modes)
        return DecayTable(parent, total, modes[:listed], "computed", modes[listed:])

    def _two_body(self, parent: Particle) -> dict[Route, float]:
        routes = [Route(parent, state, effective=True) for state in self._states[True].open(parent, 2)]
        routes = [route for route in routes if self._channels.channel(route).amplitude]
        return {route: float(w) for route, w in zip(routes, self._channels.widths(routes), strict=True) if w > 0}

    def _many_body(self, parent: Particle, count: int, effective: bool, two_body_width: float) -> dict[Route, float]:
        recipes = []
        for state in self._states[effective].open(parent, count):
            mirrored = parent.is_self_conjugate and codes(conjugates(state)) < codes(state)
            if not mirrored and not any(map(is_gauge_quantum, state)) and not self._is_hadronic(parent, state):
                recipes.append(self._recipe(Route(parent, state, effective=effective)))
        routes = [route for recipe in recipes for route in (recipe.rest, recipe.near) if route]
        integrals = dict(zip(routes, self._channels.widths(routes, _SMALL * two_body_width), strict=True))
        widths = {}
        for recipe in recipes:
            route, width = recipe.rest, integrals[recipe.rest] if recipe.rest else 0.0
            if recipe.near:
                route = replace(recipe.near, vetoed=tuple(self.cascades(recipe.near)))
                width += recipe.share * (max(integrals[recipe.near] - recipe.cascades, 0.0) - width)
            if route and width > 0:
                widths[route] = float(width)
                if parent.is_self_conjugate and codes(conjugates(route.products)) != codes(route.products):
                    widths[route.conjugate()] = float(width)
        return widths

    def _recipe(self, route: Route) -> _Recipe:
        cascades = self.cascades(route)
        shares = {subsystem: self._near_share(route, subsystem) for subsystem in cascades}
        near = [subsystem for subsystem in cascades if shares[subsystem] > 0]
        far = tuple(subsystem for subsystem in cascades if subsystem not in near)
        if self._model.running_alpha_s and self._channels.floating_pole(route):
            route = replace(route, floating=True)
        has_vector = any(product.spin >= 3 for product in route.products)
        if has_vector and (far or (not near and self._is_radiative(route))):
            return _Recipe(None)
        rest = None if has_vector and near else self._if_any(replace(route, without=tuple(cascades)))
        if not near:
            return _Recipe(rest)
        counted = sum(self._cascade_width(route, *key) for key in {(s.particle, route.within(~s.legs)) for s in near})
        return _Recipe(rest, self._if_any(replace(route, without=far)), max(shares.values()), counted)

    def _if_any(self, route: Route) -> Route | None:
        return route if self._channels.diagrams(route) and self._channels.channel(route).amplitude else None

    def _propagators(self, route: Route) -> Iterator[tuple[Subsystem, float, float]]:
        for legs, particle in self._channels.diagrams(route).s_channels:
            yield Subsystem(legs, particle), *route.mass_range(legs)

    def cascades(self, route: Route) -> list[Subsystem]:
        """The internal particles that can be on shell, and the photons and gluons that nearly can."""
        return [
            subsystem
            for subsystem, least, most in self._propagators(route)
            if least < subsystem.particle.mass < most or is_gauge_quantum(subsystem.particle)
        ]

    def _is_radiative(self, route: Route) -> bool:
        """Whether this only corrects an open decay, and is not the tail of a closed one to a top, W or Z."""
        lines = [(subsystem.particle, most) for subsystem, _, most in self._propagators(route)]
        is_tail = any(p.mass >= most and abs(p.pid) in (TOP, Z, W) and p != route.parent for p, most in lines)
        return not is_tail and any(particle.mass < most for particle, most in lines)

    def _near_share(self, route: Route, subsystem: Subsystem) -> float:
        """1 where the cascade through `subsystem` opens, falling to 0 where its tail no longer matters."""
        resonance = subsystem.particle
        least, most = route.mass_range(subsystem.legs)
        width = self._channels.width_of(resonance)
        if len(route.products) > 3 or not width or resonance.mass <= least:
            return 0.0
        reach = max(3 * width, sqrt(width * (resonance.mass - least)) / 2)
        return max(1 - ((most - resonance.mass) / reach) ** 2, 0.0)

    def _cascade_width(self, route: Route, resonance: Particle, spectator: State) -> float:
        def partial_width(parent: Particle, products: State) -> float:
            return sum(w for r, w in self.two_body(parent).items() if codes(r.products) == codes(products))

        daughters = list(route.products)
        daughters.remove(spectator[0])
        ways = 2 if spectator[0] == resonance else 1
        share = 0.5 if route.floating and abs(spectator[0].pid) == abs(resonance.pid) else 1
        branching = partial_width(resonance, tuple(daughters)) / self._channels.width_of(resonance)
        return ways * share * partial_width(route.parent, (resonance, *spectator)) * branching

    def hadronic_routes(self, parent: Particle, partner: Particle, boson: Particle) -> list[Route]:
        """The open decays to `partner` and mesons through a W or Z, if the model has the vertices for them."""
        if not {TAU, TAU_NEUTRINO, W, Z} <= self._model.by_pid.keys():
            return []
        routes = []
        for current in currents_of(boson):
            products = (partner, *mesons_of(current, boson))
            route = Route(parent, products, source=Subsystem((2 << len(products)) - 4, boson), hadronic=current)
            if threshold(products) < parent.mass and self._channels.diagrams(route):
                routes.append(route)
        return routes

    def _soft_transitions(self, parent: Particle) -> list[tuple[Particle, Particle]]:
        """The partners so close in mass that a virtual W or Z gives mesons, not quarks, each with that boson."""
        bosons = [self._model.by_pid[pid] for pid in (W, -W, Z) if pid in self._model.by_pid]
        return [
            (partner, boson)
            for partner in self._model.by_pid.values()
            if 0 < parent.mass - partner.mass < TAU_MASS
            for boson in bosons
            if self._channels.diagrams(Route(parent, (partner, boson)))
        ]

    def _is_hadronic(self, parent: Particle, state: State) -> bool:
        others = [particle for particle in state if abs(particle.pid) >= TOP]
        is_soft = len(others) == 1 and len(state) == 3 and parent.mass - others[0].mass < TAU_MASS
        return is_soft and any(partner == others[0] for partner, _ in self._soft_transitions(parent))

    def _hadronic(self, parent: Particle) -> dict[Route, float]:
        routes = [route for pair in self._soft_transitions(parent) for route in self.hadronic_routes(parent, *pair)]
        return {route: float(w) for route, w in zip(routes, self._channels.widths(routes), strict=True) if w > 0}


def is_gauge_quantum(particle: Particle) -> bool:
    """Whether it is a massless vector boson, whose emission is a shower's job."""
    return particle.spin == 3 and not particle.mass
