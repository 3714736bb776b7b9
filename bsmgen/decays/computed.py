"""Decay tables built from the vertices. docs/decays.md gives the rules, and the reasons for them."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache, cached_property
from math import log10

from bsmgen.decays.channels import Channels
from bsmgen.decays.hadrons import OMEGA
from bsmgen.decays.overlaps import Overlaps, is_gauge_quantum
from bsmgen.decays.search import FinalStates, State
from bsmgen.decays.table import (
    SMALLEST_BRANCHING_RATIO,
    DecayTable,
    Mode,
    Route,
    by_frequency,
    codes,
    conjugates,
    threshold,
)
from bsmgen.decays.thresholds import opening, quark_weight, ramp
from bsmgen.model.particle import Particle

_SMALL = 1e-5  # of the width of the shorter decays; an error of this size is accepted in a rare mode
# Ranges of log10 across which a rule fades.
_SLOW = (-6, -5)  # of width over mass; below, suppressed modes can compete and are looked for
_TOO_HEAVY = (6, 7)  # of a mass in GeV; above, rounding swamps the small modes with a W, Z or Higgs boson
_OUTWEIGHS = (0, 1)  # of a mode's width over its rival's; above, it is no mere correction to that rival

Weighted = dict[Route, float]


class ComputedTables:
    """The modes in `named`, each the PDG codes of a parent and of its products, are precise however rare they are."""

    def __init__(self, channels: Channels, named: Collection[tuple[int, tuple[int, ...]]] = ()) -> None:
        self.channels, self._model, self._currents, self._named = channels, channels.model, channels.currents, named
        self._states = {effective: FinalStates(self._model, effective) for effective in (False, True)}
        self.direct = cache(self._direct)
        self.overlaps = Overlaps(channels, lambda particle: _by_products(self.direct(particle)))

    def table(self, parent: Particle) -> DecayTable:
        widths = dict(self.direct(parent))
        slowness = _slowness(parent, widths)
        if weight := max(slowness, 1 - ramp(log10(parent.mass), *_TOO_HEAVY)):
            widths |= self._widths(_scaled(self._candidates(parent, 3), weight), widths, slowness)
        if slowness := _slowness(parent, widths):
            suppressed = self._candidates(parent, 4) | self._effective_candidates(parent, is_last_resort=not widths)
            widths |= self._widths(_scaled(suppressed, slowness), widths, 0.0)
        return _table(parent, widths)

    def _direct(self, parent: Particle) -> Weighted:
        """The widths of the decays through one vertex: to two particles, or to the mesons that stand for two quarks."""
        quarks = quark_weight(parent.mass, is_virtual=False)
        weights = dict.fromkeys(self._currents.real_routes(parent), 1 - quarks) if quarks < 1 else {}
        for state in self._states[True].open(parent, 2):
            route = Route(parent, state, effective=True)
            weights[route] = quarks if quarks < 1 and self._currents.replaces(parent, state) else 1.0
            if opening(route, odd_share=1.0) < 1:
                weights[route] *= opening(route, self._currents.odd_share(route))
        routes = [route for route, weight in weights.items() if weight and self.channels.has_amplitude(route)]
        widths = zip(routes, self.channels.widths(routes).tolist(), strict=True)
        return {route: weights[route] * width for route, width in widths if width > 0}

    def _candidates(self, parent: Particle, count: int) -> Weighted:
        """The routes to `count` particles, and to the mesons that stand for two of those, each with its weight."""
        weights: Weighted = {}
        for state in filter(_is_counted(parent), self._states[False].open(parent, count, tails=count > 3)):
            weights |= self._quark_routes(Route(parent, state))
        return weights | self._meson_routes(parent, count)

    def _effective_candidates(self, parent: Particle, is_last_resort: bool) -> Weighted:
        """The three-body routes that need an effective vertex, as a gravitino with a virtual Z does.

        Such a vertex holds near its mass shell, so it serves the tails of closed decays, and others as a last resort.
        """
        at_tree_level = set(self._states[False].open(parent, 3))
        weights: Weighted = {}
        for state in filter(_is_counted(parent), self._states[True].open(parent, 3, tails=True)):
            route = Route(parent, state, effective=True)
            if state not in at_tree_level and (is_last_resort or self.overlaps.is_tail(route)):
                on_shell_only = [s for s in self.channels.internal_particles(route) if s.particle.unsupported]
                weights |= self._quark_routes(replace(route, without=tuple(on_shell_only)))
        return weights

    def _quark_routes(self, route: Route) -> Weighted:
        """The route, and where mesons replace its quarks from a vector boson, the route without those diagrams."""
        soft = {
            subsystem: weight
            for subsystem, _, most in self.overlaps.propagators(route)
            if (weight := quark_weight(most, is_virtual=True)) < 1
            and self._currents.replaces(subsystem.particle, route.within(subsystem.legs))
        }
        if not soft:
            return {route: opening(route)}
        weight = min(soft.values())
        return {route: weight, replace(route, without=(*route.without, *soft)): 1 - weight}

    @cached_property
    def _states_with_bosons(self) -> FinalStates:
        return FinalStates(self._model, effective=False, weightless=self._currents.bosons)

    def _meson_routes(self, parent: Particle, count: int) -> Weighted:
        """The routes in which a virtual vector boson with little room makes mesons beside `count` - 2 others."""
        bosons_beside: dict[State, list[Particle]] = {}
        for state in self._states_with_bosons.open(parent, count - 1, tails=count > 3):
            for boson in (particle for particle in dict.fromkeys(state) if particle in self._currents.bosons):
                others = state[: state.index(boson)] + state[state.index(boson) + 1 :]
                if quark_weight(parent.mass - threshold(others), is_virtual=True) < 1:
                    bosons_beside.setdefault(others, []).append(boson)
        weights: Weighted = {}
        for others, bosons in bosons_beside.items():
            routes = list(self._currents.virtual_routes(Route(parent, (*others, bosons[0])), count - 1, bosons))
            if threshold((*others, OMEGA)) < parent.mass:
                routes.append(self._currents.omega_route(parent, others, bosons))
            weight = 1 - quark_weight(parent.mass - threshold(others), is_virtual=True)
            weights |= {route: weight for route in routes if _is_counted(parent)(route.products)}
        return weights

    def _widths(self, weights: Weighted, shorter: Weighted, slowness: float) -> Weighted:
        """The widths of these routes, without what the `shorter` decays count. Rivals are weighed if it is slow."""
        known = _by_products(shorter)
        recipes = {
            route: self.overlaps.recipe(route, known, slowness > 0) for route, weight in weights.items() if weight
        }
        routes = list(dict.fromkeys(r for recipe in recipes.values() for r in (recipe.rest, recipe.near) if r))
        named = [route for route in routes if (route.parent.pid, codes(route.products)) in self._named]
        integrals: Weighted = {}
        for group, small in ((named, 0.0), ([r for r in routes if r not in named], _SMALL * sum(known.values()))):
            integrals |= zip(group, self.channels.widths(group, small).tolist(), strict=True)
        widths: Weighted = {}
        for candidate, recipe in recipes.items():
            route, width = recipe.rest, integrals[recipe.rest] if recipe.rest else 0.0
            if recipe.rival and width > 0:
                width *= slowness * ramp(log10(width / recipe.rival), *_OUTWEIGHS)
            if recipe.near:
                route = replace(recipe.near, vetoed=tuple(self.overlaps.cascades(recipe.near)))
                width += recipe.share * (max(integrals[recipe.near] - recipe.counted, 0.0) - width)
            if route and width > 0:
                for own in _with_mirror(route):
                    widths[own] = widths.get(own, 0.0) + weights[candidate] * width
        return widths


def _is_counted(parent: Particle) -> Callable[[State], bool]:
    """Which states need an integral: none with a photon or gluon, and only one of two conjugates of equal width."""

    def is_counted(state: State) -> bool:
        is_mirrored = parent.is_self_conjugate and codes(conjugates(state)) < codes(state)
        return not is_mirrored and not any(map(is_gauge_quantum, state))

    return is_counted


def _with_mirror(route: Route) -> list[Route]:
    has_mirror = route.parent.is_self_conjugate and codes(conjugates(route.products)) != codes(route.products)
    return [route, route.conjugate()] if has_mirror else [route]


def _slowness(parent: Particle, widths: Weighted) -> float:
    total = sum(widths.values())
    return 1 - ramp(log10(total / parent.mass), *_SLOW) if total else 1.0


def _scaled(weights: Weighted, factor: float) -> Weighted:
    return {route: factor * weight for route, weight in weights.items()}


def _by_products(widths: Weighted) -> dict[tuple[int, ...], float]:
    sums: dict[tuple[int, ...], float] = {}
    for route, width in widths.items():
        sums[codes(route.products)] = sums.get(codes(route.products), 0.0) + width
    return sums


def _table(parent: Particle, widths: Weighted) -> DecayTable:
    """A mode for each final state. Where two routes lead to one, the wider generates it."""
    sums, total = _by_products(widths), sum(widths.values())
    widest = {codes(route.products): route for route in sorted(widths, key=widths.__getitem__)}
    modes = by_frequency(Mode(own.products, sums[key], sums[key] / total, route=own) for key, own in widest.items())
    listed = sum(mode.br >= SMALLEST_BRANCHING_RATIO for mode in modes)
    return DecayTable(parent, total, modes[:listed], "computed", modes[listed:])
