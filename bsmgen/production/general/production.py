"""The general hard stage of a run: planned, integrated, and made ready for events."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, partial
from math import sqrt

import numpy as np

from bsmgen.amplitudes.packing import pack
from bsmgen.decays.line_shapes import running_width
from bsmgen.decays.plan import DecayPlan
from bsmgen.inputs.settings.card import Card
from bsmgen.model.particle import Particle
from bsmgen.pdf.interpolation import EMPTY_GRID
from bsmgen.phase_space.space import Space
from bsmgen.production.beams import Collider
from bsmgen.production.environment import alpha_s_table, beam_table
from bsmgen.production.general.assembly import Layout, part_tables
from bsmgen.production.general.chain_rates import report_chain_ratios
from bsmgen.production.general.integration import Integration
from bsmgen.production.general.model_points import ModelPoints
from bsmgen.production.general.parts import Part, PartPlanner, Selectors
from bsmgen.production.general.tables import GeneralTables
from bsmgen.production.subprocesses import Subprocess
from bsmgen.sampling.integration import Integrals


class GeneralPlan:
    def __init__(
        self,
        card: Card,
        plan: DecayPlan,
        collider: Collider,
        selectors: Selectors,
        subprocesses: Sequence[Subprocess],
        points: ModelPoints | None = None,
    ) -> None:
        self._card, self._plan, self._collider, self._selectors, self._points = card, plan, collider, selectors, points
        self._model = plan.catalogue.model
        other = (points.scattered.model, points.scattered.width_of) if points else None
        self.parts = PartPlanner(card, plan, collider, selectors, other).production(subprocesses)
        self.subprocesses = list(dict.fromkeys(member for part in self.parts for member in part.family.members))

    def integrate(self, precision: float, jobs: int, progress: Callable[[int, int], None]) -> "GeneralProduction":
        """The cross sections, their sum to the relative `precision`."""
        layout = Layout(self.parts)
        report_chain_ratios(self._card, self._plan.catalogue, layout.alternatives)
        space = Space([part.outline for part in layout.parts])
        integration = Integration(layout, space, self._tables(layout, space), jobs, progress)
        integration.adapt(precision)
        integration.converge(precision)
        return GeneralProduction(layout, integration, self._points)

    def _tables(self, layout: Layout, space: Space) -> GeneralTables:
        card, collider = self._card, self._collider
        settings = {
            "energy": sqrt(collider.s),
            "most_energy": layout.production[0].outline.energy,
            "rapidity": collider.rapidity,
            "scale": 0.0 if isinstance(card.scale, str) else card.scale,
            "alpha_s": self._model.alpha_s,
            "window": card.decays.window,
        }
        return GeneralTables(
            parts=part_tables(card, layout, settings, partial(running_width, self._plan)),
            space=space.tables,
            cuts=self._selectors.cuts.tables,
            filter=self._selectors.filter.tables,
            amplitudes=pack([part.amplitude for part in layout.parts], with_flows=True, in_collision_frame=True),
            beams=beam_table(collider),
            alpha_s=alpha_s_table(card, self._model, collider),
            pdf=collider.pdf.grid if collider.pdf else EMPTY_GRID,
            is_signed=any(part.family.members[0].is_signed for part in layout.parts),
            varies_scale=card.variations.scale,
            points=(),
            blend=np.zeros((1, 0)),
        )


class GeneralProduction:
    def __init__(self, layout: Layout, integration: Integration, points: ModelPoints | None) -> None:
        self._layout, self._integration, self._points = layout, integration, points
        self._tallies = dict(zip(layout.production, integration.tallies, strict=True))
        self.subprocesses, self.particles = list(layout.subprocesses), tuple(layout.particles)
        self.most_final, self.most_particles = layout.extent.undecayed, 2 + layout.extent.particles
        self.is_signed, self.cuts = integration.tables.is_signed, integration.tables.cuts
        self.is_filtered = any(map(len, integration.tables.filter))
        values, variances = np.zeros((2, len(self.subprocesses)))
        counted = {part: tally for part, tally in self._tallies.items() if not part.at_pole}
        for part, tally in counted.items():
            members = [layout.subprocesses[member] for member in part.family.members]
            values[members], variances[members] = tally.sums / max(tally.attempts, 1), tally.member_variances
        self.cross_sections = Integrals(values, np.sqrt(variances))
        self.error = sqrt(sum(tally.variance for tally in counted.values()))
        self.absolute = sum(tally.size for tally in counted.values())

    @property
    def counts(self) -> dict[Particle, float]:
        """About how many of each undecayed particle a collision has. Every one that it can have is there."""
        shares = self._integration.tables.parts.parts["share"]

        def below(part: Part, weights: Sequence[float]) -> dict[Particle, float]:
            found: dict[Particle, float] = defaultdict(float)
            for member, weight in zip(part.family.members, weights, strict=True):
                for particle, alternatives in zip(member.outgoing, part.alternatives, strict=True):
                    for kind, count in (decayed(alternatives) if alternatives else {particle: 1.0}).items():
                        found[kind] += weight * count
            return found

        @cache
        def decayed(alternatives: tuple[Part, ...]) -> dict[Particle, float]:
            found: dict[Particle, float] = defaultdict(float)
            for part in alternatives:
                scale = shares[self._layout.index[part]] / sum(part.weights)
                for kind, count in below(part, [scale * weight for weight in part.weights]).items():
                    found[kind] += count
            return found

        sizes = abs(self.cross_sections.values) / abs(self.cross_sections.values).sum()
        counts: dict[Particle, float] = defaultdict(float)
        for part in (part for part in self._layout.production if not part.at_pole):
            weights = [sizes[self._layout.subprocesses[member]] for member in part.family.members]
            for kind, count in below(part, weights).items():
                counts[kind] += count
        return counts

    def unweighting(self) -> GeneralTables:
        """A part is picked in proportion to its bound, so the parts' shares do not inherit their integrals' errors."""
        tables, bounds = self._integration.tables, self._integration.bounds()
        chances = bounds.copy()
        for part, tally in self._tallies.items():
            if part.at_pole:
                chances[self._layout.index[part.at_pole]] = 0.0
                chances[self._layout.index[part]] *= self._tallies[part.at_pole].value / (tally.value or 1.0)
        cumulative = tables.parts.cumulative.copy()
        cumulative[: len(bounds)] = np.cumsum(chances) / chances.sum()
        tables = tables._replace(parts=tables.parts._replace(bounds=bounds, cumulative=cumulative))
        return self._points.added_to(tables, self._layout) if self._points else tables
