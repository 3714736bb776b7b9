"""How a decay with three or more products overlaps with shorter ones, so that nothing is counted twice or lost."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from math import prod, sqrt

from bsmgen.decays.channels import Channels
from bsmgen.decays.hadrons import TOP, W, Z
from bsmgen.decays.table import Route, Subsystem, codes, threshold
from bsmgen.model.particle import Particle

_LONGEST_TAIL = 0.25  # of a resonance's mass, however broad it is
_MODEST_GAIN = 10  # of longitudinal polarisations, up to which no large terms have to cancel

Widths = Mapping[tuple[int, ...], float]  # by the codes of the products


@dataclass(frozen=True)
class Recipe:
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


class Overlaps:
    """`direct_widths` gives the widths of a particle's decays through one vertex."""

    def __init__(self, channels: Channels, direct_widths: Callable[[Particle], Widths]) -> None:
        self._channels, self._direct_widths = channels, direct_widths

    def cascades(self, route: Route) -> list[Subsystem]:
        """The internal particles that can be on shell, and the photons and gluons that nearly can."""
        return [
            subsystem
            for subsystem, least, most in self.propagators(route)
            if least < subsystem.particle.mass < most or is_gauge_quantum(subsystem.particle)
        ]

    def recipe(self, route: Route, shorter: Widths, weighs_rivals: bool) -> Recipe:
        """Unless it `weighs_rivals`, a mode that may only be correcting one of the `shorter` decays is left out."""
        cascades = self.cascades(route)
        shares = {subsystem: self._near_share(route, subsystem) for subsystem in cascades}
        near = [subsystem for subsystem in cascades if shares[subsystem] > 0]
        far = [subsystem for subsystem in cascades if subsystem not in near]
        if self._channels.model.running_alpha_s and self._channels.floating_pole(route):
            route = replace(route, floating=True)
        rivals = self._rivals(route, shorter)
        if not rivals or self.is_tail(route):
            recipe = Recipe(self._without(route, cascades))
        else:
            recipe = Recipe(self._without(route, [*cascades, *rivals]) if weighs_rivals else None)
            recipe = replace(recipe, rival=max(rivals.values()) * _longitudinal_gain(route))
            if any(subsystem in rivals for subsystem in far) and not self.is_tail(route, near):
                return recipe
        if not near:
            return recipe
        distinct = {(s.particle, codes(route.within(s.legs))): s for s in near}.values()
        counted = sum(self._cascade_width(route, subsystem, shorter) for subsystem in distinct)
        return replace(recipe, near=self._without(route, far), share=max(shares.values()), counted=counted)

    def _without(self, route: Route, subsystems: list[Subsystem]) -> Route | None:
        route = replace(route, without=tuple(dict.fromkeys((*route.without, *subsystems))))
        return route if self._channels.has_amplitude(route) else None

    def propagators(self, route: Route) -> Iterator[tuple[Subsystem, float, float]]:
        """Each internal particle, with the least and the greatest mass that it can have."""
        for subsystem in self._channels.internal_particles(route):
            yield subsystem, *route.mass_range(subsystem.legs)

    def _rivals(self, route: Route, shorter: Widths) -> dict[Subsystem, float]:
        """The open decays that this one may only be correcting, by their internal particle and with their width.

        Emitting a vector boson or a pair is a real correction without its virtual one. And with a vector boson among
        the products, the diagrams that a cascade leaves are not gauge invariant.
        """
        if _bodies(route) == 3 and all(product.spin < 3 for product in route.products):
            return {}
        widths = {s: shorter.get(codes(route.up_to(s)), 0.0) for s in self._channels.internal_particles(route)}
        return {subsystem: width for subsystem, width in widths.items() if width}

    def is_tail(self, route: Route, near: Collection[Subsystem] = ()) -> bool:
        """Whether this continues a decay to a top or a vector boson that is closed, or else is among the `near`."""
        # A new vector boson may be a near twin of the parent, whose tail is no more than radiation.
        is_slow_emission = _longitudinal_gain(route) < _MODEST_GAIN

        def has_tail(particle: Particle) -> bool:
            is_new_vector = particle.spin == 3 and 0 < particle.mass < route.parent.mass and is_slow_emission
            return particle != route.parent and (abs(particle.pid) in (TOP, Z, W) or is_new_vector)

        return any(
            has_tail(subsystem.particle) and (subsystem.particle.mass >= most or subsystem in near)
            for subsystem, _, most in self.propagators(route)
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
        width = self._channels.width_of(resonance)
        reach = min(max(3 * width, sqrt(width * (resonance.mass - least)) / 2), _LONGEST_TAIL * resonance.mass)
        return 1 - (spare / reach) ** 2 if spare < reach else 0.0

    def _cascade_width(self, route: Route, subsystem: Subsystem, shorter: Widths) -> float:
        """The width that the shorter decay to this resonance, and the resonance's own decay, already count."""
        resonance, first_step = subsystem.particle, route.up_to(subsystem)
        second_step = self._direct_widths(resonance).get(codes(route.within(subsystem.legs)), 0.0)
        branching = second_step / self._channels.width_of(resonance)
        share = 0.5 if route.floating and abs(first_step[1].pid) == abs(resonance.pid) else 1
        return first_step.count(resonance) * share * shorter.get(codes(first_step), 0.0) * branching


def is_gauge_quantum(particle: Particle) -> bool:
    """Whether it is a massless vector boson, whose emission is a shower's job."""
    return particle.spin == 3 and not particle.mass


def _bodies(route: Route) -> int:
    """The number of products, with the mesons of a current counted as the two quarks that they stand for."""
    return len(route.within(~route.sources[0].legs)) + 2 if route.sources else len(route.products)


def _longitudinal_gain(route: Route) -> float:
    """How far diagrams that are not gauge invariant can grow: by (E / m)^2S for each product of spin S >= 1."""
    spare = route.parent.mass - threshold(route.products)
    return prod((1 + spare / p.mass) ** (p.spin - 1) for p in route.products if p.spin >= 3 and p.mass)
