"""The parts of a run: families of subprocesses, of production or of a chain's decays, each with its phase space."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import inf, pi, sqrt

from bsmgen.amplitudes.program import Amplitude, WidthOf
from bsmgen.decays.analysers import is_analysed
from bsmgen.decays.line_shapes import line_width, window_ends
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import threshold
from bsmgen.errors import InputError
from bsmgen.inputs.settings.card import Card
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.phase_space.outline import Beams, Outline, Product
from bsmgen.production.beams import Collider
from bsmgen.production.cuts import JET, MERGED_JET
from bsmgen.production.environment import PICOBARN_GEV2
from bsmgen.production.general.divergences import DivergenceCheck, seen_in_phase_space
from bsmgen.production.general.limits import Limits, Subject
from bsmgen.production.selector import Selector
from bsmgen.production.subprocesses import Family, Subprocess, families

_MOST_TOPOLOGIES = 3000
_SLACK = 1e-12  # of a mass. A window's ends may round to its pole, so only the maps take them exactly.
_SOFTEST_PARTONS = 1.0  # GeV; partons mean nothing below this mass


@dataclass(frozen=True, eq=False)
class Part:
    """`weights` are the constant factors of the family's members. The other tuples have an entry for each product.

    A hadron collision that makes a lone resonance comes as two parts. One with the resonance at its pole gives the
    cross section, and one with its line shape, whose `at_pole` is the first, gives the events.
    """

    family: Family
    outline: Outline
    weights: tuple[float, ...]
    alternatives: tuple[tuple["Part", ...], ...]
    classes: tuple[int, ...]
    keeps_spin: tuple[bool, ...]
    at_pole: "Part | None" = None

    @property
    def amplitude(self) -> Amplitude:
        return self.family.amplitude

    @property
    def is_decay(self) -> bool:
        return self.outline.beams is None


class PartPlanner:
    """Members of a family also have equal amplitudes in the `other` model, with its widths, if there is one."""

    def __init__(
        self, card: Card, plan: DecayPlan, collider: Collider, selector: Selector, other: tuple[Model, WidthOf] | None
    ) -> None:
        self._card, self._plan, self._collider, self._selector, self._other = card, plan, collider, selector, other
        self._energy, self._window = sqrt(collider.s), card.decays.window
        self._decay_parts = cache(self._parts_of_decay)

    def production(self, subprocesses: Sequence[Subprocess]) -> list[Part]:
        """The parts that the cuts and the energy leave open. One whose rate is infinite is refused."""
        fewest = min(map(self._jets, subprocesses), default=0)
        parts = []
        for family in self._families(subprocesses):
            is_merged = bool(self._card.shower.merging_scale) and self._jets(family.members[0]) > fewest
            classes = [self._selector.classes(particle) for particle in family.members[0].outgoing]
            classes = [own | MERGED_JET * (is_merged and bool(own & JET)) for own in classes]
            parts += self._parts_of_collision(family, tuple(classes))
        return parts

    def _jets(self, subprocess: Subprocess) -> int:
        return sum(bool(self._selector.classes(particle) & JET) for particle in subprocess.outgoing)

    def _families(self, subprocesses: Sequence[Subprocess]) -> list[Family]:
        def label(particle: Particle) -> Hashable:
            is_cut = len(subprocesses[0].incoming) == 2
            return (
                is_cut and self._selector.label(particle),
                self._plan.decays(particle),
                is_analysed(self._plan, particle),
            )

        def lone_label(particle: Particle) -> Hashable:
            return label(particle), abs(particle.pid)  # its line shape is its own

        several, lone = ([s for s in subprocesses if (len(s.outgoing) == 1) == is_lone] for is_lone in (False, True))
        catalogue = self._plan.catalogue
        return [
            family
            for group, key in ((lone, lone_label), (several, label))
            for alike in self._alike_elsewhere(group)
            for family in families(alike, catalogue.model, catalogue.width, key, self._window)
        ]

    def _alike_elsewhere(self, subprocesses: Sequence[Subprocess]) -> list[Sequence[Subprocess]]:
        if not self._other:
            return [subprocesses]
        groups: list[Sequence[Subprocess]] = [family.members for family in families(subprocesses, *self._other)]
        grouped = {member for group in groups for member in group}
        return groups + [[subprocess] for subprocess in subprocesses if subprocess not in grouped]

    def _parts_of_collision(self, family: Family, classes: tuple[int, ...]) -> list[Part]:
        first, collider = family.members[0], self._collider
        products, (lone, *others) = self._products(first), first.outgoing
        width = 0.0 if others or first.decays[0] else line_width(self._plan, lone)
        if not width:
            if not others and not collider.structured_beams and not products[0].width:
                raise InputError(
                    f"{first.line.where}: at a fixed energy, {first.head} has a cross section only if {lone} decays "
                    "with its line shape; let it decay with decays.off_shell, or set beams.isr"
                )
            return [part] if (part := self._part(family, products, classes, self._energy)) else []
        family.amplitude.currents[2].width = width  # takes the leg at the mass of its momentum
        at_pole = self._part(family, products, classes, self._energy) if collider.pdf else None
        spread = self._part(family, (Product(lone.mass, width, self._window * width),), classes, self._energy)
        if not spread or (collider.pdf and not at_pole):
            return []
        spread = replace(spread, weights=tuple(2 * lone.mass * width * w for w in spread.weights), at_pole=at_pole)
        return [at_pole, spread] if at_pole else [spread]

    def _parts_of_decay(self, alternatives: tuple[Subprocess, ...]) -> tuple[Part, ...]:
        """The decays of one particle of a chain that are open for some mass within its window."""
        if not alternatives:
            return ()
        mass, _, reach = self._line_shape(alternatives[0])
        parts = (
            self._part(family, self._products(family.members[0]), (0,) * len(family.members[0].outgoing), mass + reach)
            for family in self._families(alternatives)
        )
        return tuple(filter(None, parts))

    def _line_shape(self, decay: Subprocess) -> Product:
        (parent,) = decay.incoming
        width = self._plan.catalogue.width(parent)
        if not width or not parent.mass:
            remedy = "give it one in model.widths" if parent.mass else "a massless particle cannot have one"
            raise InputError(f"{decay.line.where}: {parent} has no width, so it cannot decay in a chain; {remedy}")
        return (
            Product(parent.mass, width, self._window * width) if self._card.decays.off_shell else Product(parent.mass)
        )

    def _products(self, subprocess: Subprocess) -> tuple[Product, ...]:
        legs = zip(subprocess.outgoing, subprocess.decays, strict=True)
        return tuple(self._line_shape(decays[0]) if decays else Product(particle.mass) for particle, decays in legs)

    def _part(
        self, family: Family, products: tuple[Product, ...], classes: tuple[int, ...], energy: float
    ) -> Part | None:
        first, amplitude = family.members[0], family.amplitude
        alternatives = tuple(map(self._decay_parts, first.decays))
        if any(decays and not parts for decays, parts in zip(first.decays, alternatives, strict=True)):
            return None
        weights = tuple(self._weight(member, amplitude, products) for member in family.members)
        limits = self._limits(first, products, alternatives, classes, energy)
        if not any(weights) or not limits.are_open:
            return None
        beams = self._beams(first, limits) if len(first.incoming) == 2 else None
        DivergenceCheck(first, limits, beams, bool(beams and self._collider.pdf)).refuse(amplitude)
        topologies = tuple(
            frozenset(
                # What `$` leaves of a peak falls from the edges of its window.
                seen_in_phase_space(
                    legs, particle, width * (self._window if particle.anti in first.vetoed else 1), amplitude
                )
                for legs, particle, width in topology
            )
            for topology in amplitude.topologies(_MOST_TOPOLOGIES)
        )
        bounds = (tuple(array.tolist()) for array in (limits.least_mass, limits.most_mass, limits.least_pt))
        outline = Outline(
            products,
            self._most_energy() if beams else energy,
            next(bounds),
            next(bounds),
            next(bounds),
            topologies,
            beams,
        )
        keeps_spin = tuple(
            not d and is_analysed(self._plan, p) for p, d in zip(first.outgoing, first.decays, strict=True)
        )
        return Part(family, outline, weights, alternatives, classes, keeps_spin)

    def _most_energy(self) -> float:
        return min(self._energy, self._card.cuts.mass_max)

    def _limits(
        self,
        first: Subprocess,
        products: tuple[Product, ...],
        alternatives: tuple[tuple[Part, ...], ...],
        classes: tuple[int, ...],
        energy: float,
    ) -> Limits:
        subjects = [
            Subject(particle.pid, own, *self._mass_range(particle, product, parts))
            for particle, product, parts, own in zip(first.outgoing, products, alternatives, classes, strict=True)
        ]
        if len(first.incoming) == 1:
            return Limits(subjects, None, 0.0, energy)
        least = max(sum(particle.mass for particle in first.incoming), _SOFTEST_PARTONS * bool(self._collider.pdf))
        return Limits(subjects, self._selector.tables, least, energy)

    def _mass_range(self, particle: Particle, product: Product, decays: tuple[Part, ...]) -> tuple[float, float]:
        """Its window, above the threshold of its decays."""
        mass, width, reach = product
        lightest = min((part.outline.least_mass[-1] for part in decays), default=0.0)
        if width and not decays:
            lightest = min(threshold(option.route.products) for option in self._plan.options(particle))
            lightest = max(lightest, mass + window_ends(mass, width, self._window)[0] - _SLACK * mass)
        reach += _SLACK * mass * bool(reach)
        return max(mass - reach, lightest), mass + reach

    def _beams(self, first: Subprocess, limits: Limits) -> Beams:
        collider, (a, b) = self._collider, first.incoming
        reaches_peak = limits.most_mass[limits.whole] == self._energy
        radiation = sum(beam.radiation(collider.s)[0] for beam in collider.beams) if reaches_peak else 0.0
        return Beams((a.mass, b.mass), collider.structured_beams, radiation)

    def _weight(self, member: Subprocess, amplitude: Amplitude, products: tuple[Product, ...]) -> float:
        """All of a member's weight that does not depend on the point."""
        weight = member.copies
        for particle, decays, product in zip(member.outgoing, member.decays, products, strict=True):
            if not decays:
                weight *= self._plan.share(particle)
            elif not product.width:  # the integral over the line shape of a particle that is held at its pole
                weight /= 2 * particle.mass * self._plan.catalogue.width(particle)
        if len(member.incoming) == 1:
            return weight / abs(member.incoming[0].colour)
        if len(products) == 1 and not products[0].width:
            weight *= 2 * pi / (products[0].mass ** 2 or inf)  # the phase space of one particle, times ds / s
        return weight * PICOBARN_GEV2 * self._card.k_factor * (1 + member.mirrored) / amplitude.initial_states
