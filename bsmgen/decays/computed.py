"""Decay tables built from the vertices. docs/decays.md gives the rules, and the reasons for them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import log10, prod, sqrt

from bsmgen.decays.channels import Channels
from bsmgen.decays.hadrons import MESONS, TOP, W, Z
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
from bsmgen.decays.thresholds import opening, quark_weight, ramp
from bsmgen.model.particle import Particle

_SMALL = 1e-5  # of the width of the shorter decays; an error of this size is accepted in a rare mode
_LONGEST_TAIL = 0.25  # of a resonance's mass, however broad it is
_MODEST_GAIN = 10  # of longitudinal polarisations, up to which no large terms have to cancel
# Ranges of log10 across which a rule fades.
_SLOW = (-6, -5)  # of width over mass; below, suppressed modes can compete and are looked for
_TOO_HEAVY = (6, 7)  # of a mass in GeV; above, rounding swamps the small modes with a W, Z or Higgs boson
_OUTWEIGHS = (0, 1)  # of a mode's width over its rival's; above, it is no mere correction to that rival

Weighted = dict[Route, float]
Widths = Mapping[tuple[int, ...], float]  # by the codes of the products


@dataclass(frozen=True)
class _Recipe:
    """How to find the width of a mode with three or more products.

    It is that of `rest`, the diagrams which no cascade counts. Where a cascade has only just opened, it moves by
    `share` towards that of `near`, which has that cascade's diagrams too, less the width `counted` as the cascade.
    With a `rival`, the width of a shorter decay that the mode may only be correcting, it must far outweigh that.
    """

    rest: Route | None
    near: Route | None = None
    share: float = 0.0
    counted: float = 0.0
    rival: float = 0.0


class ComputedTables:
    """The modes in `named`, each the PDG codes of a parent and of its products, are precise however rare they are."""

    def __init__(self, channels: Channels, named: Collection[tuple[int, tuple[int, ...]]] = ()) -> None:
        self.channels, self._model, self._currents, self._named = channels, channels.model, channels.currents, named
        self._states = {effective: FinalStates(self._model, effective) for effective in (False, True)}
        self.direct = cache(self._direct)

    def table(self, parent: Particle) -> DecayTable:
        widths = dict(self.direct(parent))
        slowness = _slowness(parent, widths)
        if weight := max(slowness, 1 - ramp(log10(parent.mass), *_TOO_HEAVY)):
            widths |= self._widths(_scaled(self._candidates(parent, 3), weight), widths, slowness)
        if slowness := _slowness(parent, widths):
            suppressed = self._candidates(parent, 4) | self._effective_candidates(parent, is_last_resort=not widths)
            widths |= self._widths(_scaled(suppressed, slowness), widths, 0.0)
        return _table(parent, widths)

    def cascades(self, route: Route) -> list[Subsystem]:
        """The internal particles that can be on shell, and the photons and gluons that nearly can."""
        return [
            subsystem
            for subsystem, least, most in self._propagators(route)
            if least < subsystem.particle.mass < most or is_gauge_quantum(subsystem.particle)
        ]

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
            if state not in at_tree_level and (is_last_resort or self._is_tail(route, ())):
                on_shell_only = [s for s in self.channels.internal_particles(route) if s.particle.unsupported]
                weights |= self._quark_routes(replace(route, without=tuple(on_shell_only)))
        return weights

    def _quark_routes(self, route: Route) -> Weighted:
        """The route, and where mesons replace its quarks from a vector boson, the route without those diagrams."""
        soft = {
            subsystem: weight
            for subsystem, _, most in self._propagators(route)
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
            if threshold((*others, MESONS[223])) < parent.mass:
                routes.append(self._currents.omega_route(parent, others, bosons))
            weight = 1 - quark_weight(parent.mass - threshold(others), is_virtual=True)
            weights |= {route: weight for route in routes if _is_counted(parent)(route.products)}
        return weights

    def _widths(self, weights: Weighted, shorter: Weighted, slowness: float) -> Weighted:
        """The widths of these routes, without what the `shorter` decays count. Rivals are weighed if it is slow."""
        known = _by_products(shorter)
        recipes = {route: self._recipe(route, known, slowness > 0) for route, weight in weights.items() if weight}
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
                route = replace(recipe.near, vetoed=tuple(self.cascades(recipe.near)))
                width += recipe.share * (max(integrals[recipe.near] - recipe.counted, 0.0) - width)
            if route and width > 0:
                for own in _with_mirror(route):
                    widths[own] = widths.get(own, 0.0) + weights[candidate] * width
        return widths

    def _recipe(self, route: Route, shorter: Widths, weighs_rivals: bool) -> _Recipe:
        cascades = self.cascades(route)
        shares = {subsystem: self._near_share(route, subsystem) for subsystem in cascades}
        near = [subsystem for subsystem in cascades if shares[subsystem] > 0]
        far = [subsystem for subsystem in cascades if subsystem not in near]
        if self._model.running_alpha_s and self.channels.floating_pole(route):
            route = replace(route, floating=True)
        rivals = self._rivals(route, shorter)
        if not rivals or self._is_tail(route, ()):
            recipe = _Recipe(self._without(route, cascades))
        else:
            recipe = _Recipe(self._without(route, [*cascades, *rivals]) if weighs_rivals else None)
            recipe = replace(recipe, rival=max(rivals.values()) * _longitudinal_gain(route))
            if any(subsystem in rivals for subsystem in far) and not self._is_tail(route, near):
                return recipe
        if not near:
            return recipe
        distinct = {(s.particle, codes(route.within(s.legs))): s for s in near}.values()
        counted = sum(self._cascade_width(route, subsystem, shorter) for subsystem in distinct)
        return replace(recipe, near=self._without(route, far), share=max(shares.values()), counted=counted)

    def _without(self, route: Route, subsystems: list[Subsystem]) -> Route | None:
        route = replace(route, without=tuple(dict.fromkeys((*route.without, *subsystems))))
        return route if self.channels.has_amplitude(route) else None

    def _propagators(self, route: Route) -> Iterator[tuple[Subsystem, float, float]]:
        for subsystem in self.channels.internal_particles(route):
            yield subsystem, *route.mass_range(subsystem.legs)

    def _rivals(self, route: Route, shorter: Widths) -> dict[Subsystem, float]:
        """The open decays that this one may only be correcting, by their internal particle and with their width.

        Emitting a vector boson or a pair is a real correction without its virtual one. And with a vector boson among
        the products, the diagrams that a cascade leaves are not gauge invariant.
        """
        if _bodies(route) == 3 and all(product.spin < 3 for product in route.products):
            return {}
        widths = {s: shorter.get(codes(route.up_to(s)), 0.0) for s in self.channels.internal_particles(route)}
        return {subsystem: width for subsystem, width in widths.items() if width}

    def _is_tail(self, route: Route, near: Collection[Subsystem]) -> bool:
        """Whether this continues a decay to a top or a vector boson that is closed, or else is among the `near`."""

        # A new vector boson may be a near twin of the parent, whose tail is no more than radiation.
        is_slow_emission = _longitudinal_gain(route) < _MODEST_GAIN

        def has_tail(particle: Particle) -> bool:
            is_new_vector = particle.spin == 3 and 0 < particle.mass < route.parent.mass and is_slow_emission
            return particle != route.parent and (abs(particle.pid) in (TOP, Z, W) or is_new_vector)

        return any(
            has_tail(subsystem.particle) and (subsystem.particle.mass >= most or subsystem in near)
            for subsystem, _, most in self._propagators(route)
        )

    def _near_share(self, route: Route, subsystem: Subsystem) -> float:
        """1 where the cascade through `subsystem` opens, falling to 0 where its tail no longer matters."""
        resonance = subsystem.particle
        least, most = route.mass_range(subsystem.legs)
        is_last_step = subsystem.legs.bit_count() == 2 or subsystem in route.sources
        # A three-body decay opens more slowly than a two-body one, so its tail matters for longer.
        spare = (most - resonance.mass) / (1 if _bodies(route) == 3 else 3)
        if not is_last_step or resonance.mass <= least or spare >= _LONGEST_TAIL * resonance.mass:
            return 0.0
        width = self.channels.width_of(resonance)
        reach = min(max(3 * width, sqrt(width * (resonance.mass - least)) / 2), _LONGEST_TAIL * resonance.mass)
        return 1 - (spare / reach) ** 2 if spare < reach else 0.0

    def _cascade_width(self, route: Route, subsystem: Subsystem, shorter: Widths) -> float:
        """The width that the shorter decay to this resonance, and the resonance's own decay, already count."""
        resonance, first_step = subsystem.particle, route.up_to(subsystem)
        second_step = _by_products(self.direct(resonance)).get(codes(route.within(subsystem.legs)), 0.0)
        branching = second_step / self.channels.width_of(resonance)
        share = 0.5 if route.floating and abs(first_step[1].pid) == abs(resonance.pid) else 1
        return first_step.count(resonance) * share * shorter.get(codes(first_step), 0.0) * branching


def is_gauge_quantum(particle: Particle) -> bool:
    """Whether it is a massless vector boson, whose emission is a shower's job."""
    return particle.spin == 3 and not particle.mass


def _is_counted(parent: Particle) -> Callable[[State], bool]:
    """Which states need an integral: none with a photon or gluon, and only one of two conjugates of equal width."""

    def is_counted(state: State) -> bool:
        is_mirrored = parent.is_self_conjugate and codes(conjugates(state)) < codes(state)
        return not is_mirrored and not any(map(is_gauge_quantum, state))

    return is_counted


def _with_mirror(route: Route) -> list[Route]:
    has_mirror = route.parent.is_self_conjugate and codes(conjugates(route.products)) != codes(route.products)
    return [route, route.conjugate()] if has_mirror else [route]


def _bodies(route: Route) -> int:
    """The number of products, with the mesons of a current counted as the two quarks that they stand for."""
    return len(route.within(~route.sources[0].legs)) + 2 if route.sources else len(route.products)


def _longitudinal_gain(route: Route) -> float:
    """How far diagrams that are not gauge invariant can grow: by (E / m)^2S for each product of spin S >= 1."""
    spare = route.parent.mass - threshold(route.products)
    return prod((1 + spare / p.mass) ** (p.spin - 1) for p in route.products if p.spin >= 3 and p.mass)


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
