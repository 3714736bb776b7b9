"""The parts of a run: families of subprocesses, of production or of a chain's decays, each with its phase space."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import inf, pi, sqrt
from typing import NamedTuple

from bsmgen.amplitudes.program import Amplitude, WidthOf
from bsmgen.decays.analysers import is_analysed
from bsmgen.decays.line_shapes import line_width, window_ends
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import threshold
from bsmgen.errors import InputError
from bsmgen.inputs.settings.card import Card
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.phase_space.outline import Beams, Outline, Product, Propagator
from bsmgen.production.beams import HADRONIC_SCALE, Collider
from bsmgen.production.cuts import JET, MERGED_JET
from bsmgen.production.environment import PICOBARN_GEV2
from bsmgen.production.general.divergences import DivergenceCheck, seen_in_phase_space
from bsmgen.production.general.early_filter import demands_on
from bsmgen.production.general.limits import Demands, Limits, Subject
from bsmgen.production.selector import Selector
from bsmgen.production.subprocesses import Family, Subprocess, families

_MOST_TOPOLOGIES = 3000
_SLACK = 1e-12  # of a mass. A window's ends may round to its pole, so only the maps take them exactly.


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
    filter_classes: tuple[int, ...]
    keeps_spin: tuple[bool, ...]
    alpha_s: float = 0.0  # of a decay that does not take the event's
    at_pole: "Part | None" = None

    @property
    def amplitude(self) -> Amplitude:
        return self.family.amplitude

    @property
    def is_decay(self) -> bool:
        return self.outline.beams is None


class Selectors(NamedTuple):
    """The card's `cuts`; and its `filter` if that acts inside the integration, or else one that passes everything."""

    cuts: Selector
    filter: Selector


class PartPlanner:
    """Members of a family also have equal amplitudes in the `other` model, with its widths, if there is one."""

    def __init__(
        self, card: Card, plan: DecayPlan, collider: Collider, selectors: Selectors, other: tuple[Model, WidthOf] | None
    ) -> None:
        self._card, self._plan, self._collider, self._other = card, plan, collider, other
        self._selector, self._filter = selectors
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
        if not parts:
            self._refuse_closed_decay(subprocesses)
        return parts

    def _refuse_closed_decay(self, subprocesses: Sequence[Subprocess]) -> None:
        for decays in dict.fromkeys(decays for subprocess in subprocesses for decays in subprocess.decays if decays):
            self._refuse_closed_decay(decays)
            (parent,), lightest = decays[0].incoming, min(decays, key=lambda decay: decay.threshold)
            mass, _, reach = self._line_shape(lightest)
            if not self._decay_parts(decays) and threshold(lightest.outgoing) >= mass + reach:
                raise InputError(
                    f"{lightest.line.where}: {lightest.head} is closed for every mass that {parent} can have within "
                    "decays.window; write a decay through a virtual particle by its final particles, as in "
                    "'h0 > e+ nu_e mu- nu_mubar'"
                )

    def _jets(self, subprocess: Subprocess) -> int:
        return sum(bool(self._selector.classes(particle) & JET) for particle in subprocess.outgoing)

    def _families(self, subprocesses: Sequence[Subprocess]) -> list[Family]:
        def label(particle: Particle) -> Hashable:
            is_cut = len(subprocesses[0].incoming) == 2
            return (
                is_cut and self._selector.label(particle),
                self._filter.label(particle) if self._filter.cuts else None,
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
        outline = Outline(
            products=products,
            energy=min(self._energy, self._card.cuts.mass_max) if beams else energy,
            least_mass=tuple(limits.least_mass.tolist()),
            most_mass=tuple(limits.most_mass.tolist()),
            least_pt=tuple(limits.least_pt.tolist()),
            topologies=self._topologies(family),
            beams=beams,
        )
        legs = list(zip(first.outgoing, first.decays, strict=True))
        filter_classes = tuple(0 if decays else self._filter.classes(particle) for particle, decays in legs)
        keeps_spin = tuple(not decays and is_analysed(self._plan, particle) for particle, decays in legs)
        alpha_s = 0.0 if beams else self._alpha_s_of_decay(first.incoming[0])
        return Part(family, outline, weights, alternatives, classes, filter_classes, keeps_spin, alpha_s)

    def _alpha_s_of_decay(self, parent: Particle) -> float:
        """That of the parent's decay table, so that branching ratios add up to 1.

        Beside a width that is set by hand a decay takes the event's alpha_s, as it does in MadGraph.
        """
        running = self._plan.catalogue.model.running_alpha_s
        is_by_hand = self._card.decays.widths == "file" or self._plan.catalogue.card_width(parent) is not None
        return running(parent.mass) if running and not is_by_hand else 0.0

    def _topologies(self, family: Family) -> tuple[frozenset[Propagator], ...]:
        @cache
        def seen(legs: int, particle: Particle, width: float) -> Propagator:
            is_vetoed = particle.anti in family.members[0].vetoed  # what `$` leaves falls from the edges of the window
            return seen_in_phase_space(legs, particle, width * self._window if is_vetoed else width, family.amplitude)

        topologies = family.amplitude.topologies(_MOST_TOPOLOGIES)
        return tuple(frozenset(seen(*line) for line in topology) for topology in topologies)

    def _limits(
        self,
        first: Subprocess,
        products: tuple[Product, ...],
        alternatives: tuple[tuple[Part, ...], ...],
        classes: tuple[int, ...],
        energy: float,
    ) -> Limits:
        subjects = [
            Subject(particle.pid, *self._mass_range(particle, product, parts))
            for particle, product, parts in zip(first.outgoing, products, alternatives, strict=True)
        ]
        demands = [demands_on(first, self._filter)] if self._filter.cuts else []
        if len(first.incoming) == 1:
            return Limits(subjects, demands, 0.0, energy, is_collision=False)
        least = max(sum(particle.mass for particle in first.incoming), HADRONIC_SCALE * bool(self._collider.pdf))
        return Limits(subjects, [Demands(self._selector.tables, classes), *demands], least, energy, is_collision=True)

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
