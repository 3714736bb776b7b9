"""The card's other model points: the amplitudes and widths that give each event a weight there."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from math import isnan
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import WidthOf
from bsmgen.decays.catalogue import catalogue_for
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import codes
from bsmgen.errors import InputError, without_warnings
from bsmgen.inputs.settings.card import Card
from bsmgen.model.groups import LIGHT_FLAVOURS, Groups
from bsmgen.model.loading import load_model
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.production.general.assembly import Layout
from bsmgen.production.general.interpolation import Parameters, each_alone, polynomial_basis, scattered_point
from bsmgen.production.general.sampler import GeneralSampler
from bsmgen.production.general.tables import GeneralTables, PointTables
from bsmgen.production.subprocesses import Subprocess
from bsmgen.sampling.random import seed_key

_FEW_POINTS = 24  # are evaluated one by one, since finding a polynomial costs about as much
_PROBE_EVENTS = 48
_MUCH_BROADER = 2.0

log = logging.getLogger(__name__)


class Variant(NamedTuple):
    """The model at other values of its parameters."""

    model: Model
    groups: Groups
    width_of: WidthOf


class ModelPoints:
    def __init__(self, card: Card, plan: DecayPlan) -> None:
        self._card, self._plan, self._model = card, plan, plan.catalogue.model
        self._names, self._points = list(card.variations.points), list(card.variations.points.values())
        self._built: dict[tuple, PointTables] = {}

    @cached_property
    def scattered(self) -> Variant:
        """The model with every varied parameter at some value of no special kind."""
        try:
            return self._variant(scattered_point(self._points, self._card.model.parameters, 0), "")
        except InputError:
            for name, point in zip(self._names, self._points, strict=True):
                self._variant(point, name)  # one of the user's own points says better what is wrong
            return self._variant(self._points[0], self._names[0])

    def warn_of_missing(self, nominal: Sequence[Subprocess], find: Callable[[Model, Groups], list[Subprocess]]) -> None:
        """`find` gives the subprocesses of the card's lines in a model."""
        with without_warnings():
            possible, known = _steps(find(self.scattered.model, self.scattered.groups)), _steps(nominal)
        if missing := [name for key, name in possible.items() if key not in known]:
            log.warning(
                "%s: at these points the lines also have %s%s, which vanishes at the model's own parameters. No event "
                "can be given its weight, so it is missing from their cross sections; generate at a point that has it",
                self._where(""),
                min(missing),
                f" and {len(missing) - 1} more" if len(missing) > 1 else "",
            )

    def added_to(self, tables: GeneralTables, layout: Layout) -> GeneralTables:
        """The tables, which can make events, with what it takes to give those the weights at every point."""

        def probe(points: Sequence[Parameters]) -> np.ndarray:
            own = tuple(self._tables(layout, point, "") for point in points)
            sampler = GeneralSampler(tables._replace(points=own, blend=each_alone(len(own)).blend))
            return sampler.draw(seed_key(0), np.arange(_PROBE_EVENTS)).ratios[:, 2:]

        basis = None
        if len(self._points) > _FEW_POINTS:
            try:
                has_auto = any(isnan(value) for point in self._points for value in point.values())
                basis = None if has_auto else polynomial_basis(self._points, self._card.model.parameters, probe)
            except InputError:  # a point between the user's own need not be valid
                basis = None
            if basis is None:
                log.info(
                    "the amplitude is no polynomial in the varied parameters, so each of the %d points is evaluated; "
                    "if they change a width, fixing it in model.widths may make it one",
                    len(self._points),
                )
        basis = basis or each_alone(len(self._points))
        points = tuple(self._tables(layout, self._points[n], self._names[n]) for n in basis.chosen)
        self._report(tables, layout, {self._names[n]: point for n, point in zip(basis.chosen, points, strict=True)})
        return tables._replace(points=points, blend=basis.blend)

    def _where(self, name: str) -> str:
        return self._card.where(f"variations.points.{name}" if name else "variations.points")

    def _variant(self, point: Parameters, name: str) -> Variant:
        card, written = self._card, {key.lower() for key in point}
        kept = {key: value for key, value in card.model.parameters.items() if key.lower() not in written}

        def where(key: str) -> str:
            parameter = key.removeprefix("parameters.")
            return f"{self._where(name)}.{parameter}" if parameter.lower() in written else card.model.where(key)

        with without_warnings():
            model = load_model(replace(card.model, parameters={**kept, **point}, where=where))
            groups = Groups(model, card.groups, card.beams.flavours if card.beams else LIGHT_FLAVOURS)
            catalogue = catalogue_for(card, model, groups)
        if model.running_alpha_s and model.alpha_s != self._model.alpha_s:
            raise InputError(f"{self._where(name)}: alpha_s runs with the event's scale; vary it with variations.scale")

        def width_of(particle: Particle) -> float:
            with without_warnings():
                return catalogue.width(model.by_pid[particle.pid])

        return Variant(model, groups, width_of)

    def _tables(self, layout: Layout, point: Parameters, name: str) -> PointTables:
        key = tuple(point.items())
        if key not in self._built:
            variant = self._variant(point, name)
            self._refuse_other_masses(layout, variant.model, name)
            self._built[key] = self._build(layout, variant)
        return self._built[key]

    def _refuse_other_masses(self, layout: Layout, model: Model, name: str) -> None:
        legs = {p for part in layout.parts for member in part.family.members for p in member.incoming + member.outgoing}
        for particle in sorted(legs, key=lambda particle: -particle.pid):
            mass = model.by_pid[particle.pid].mass if particle.pid in model.by_pid else 0.0
            if abs(mass - particle.mass) > 1e-12 * particle.mass:
                raise InputError(
                    f"{self._where(name)}: changes the mass of {particle} from {particle.mass:.8g} to {mass:.8g} GeV. "
                    "A weight cannot move a particle that stands in the events; use `bsmgen scan`, or a run of its own"
                )

    def _build(self, layout: Layout, variant: Variant) -> PointTables:
        amplitudes, factors, widths = [], [], []
        for part in layout.parts:
            amplitude = part.family.members[0].amplitude(variant.model, variant.width_of, self._card.decays.window)
            factor = float(bool(amplitude))
            legs = zip(part.amplitude.outgoing, part.outline.products, part.alternatives, strict=True)
            for particle, product, decays in legs:
                is_lone = bool(product.width) and not decays
                follows = bool(decays) or (is_lone and not part.at_pole)
                change = variant.width_of(particle) / self._plan.catalogue.width(particle) if follows else 1.0
                widths.append(product.width * change)
                factor *= change if is_lone else 1.0 if product.width else 1 / (change or np.inf)
                if is_lone and amplitude:
                    amplitude.currents[2].width = product.width
            amplitudes.append(amplitude or part.amplitude)
            factors.append(factor)
        return PointTables(pack(amplitudes, in_collision_frame=True), np.array(factors), np.array(widths))

    def _report(self, tables: GeneralTables, layout: Layout, points: dict[str, PointTables]) -> None:
        nominal = tables.parts.products["width"]
        if broader := [name for name, point in points.items() if (point.widths > _MUCH_BROADER * nominal).any()]:
            log.warning(
                "%s: this point makes a particle of the chain over twice as broad, so more of its line shape lies "
                "outside the events' window than in a run of its own; raise decays.window",
                self._where(broader[0]),
            )
        undecayed = (
            particle
            for part in layout.parts
            for particle, decays in zip(part.amplitude.outgoing, part.alternatives, strict=True)
            if not decays
        )
        if cascading := next(filter(self._plan.decays, undecayed), None):
            (log.warning if self._plan.is_limited else log.info)(
                "%s: the weights cover the process lines only. %s keeps the width, the branching ratios and the "
                "angles of the model's own parameters; write its decay in the line, after a comma, to reweight it too",
                self._where(""),
                cascading,
            )


def _steps(subprocesses: Sequence[Subprocess]) -> dict[tuple, str]:
    """The name of each collision and of each decay in their chains, by its PDG codes."""
    found, pending, seen = {}, list(subprocesses), set[int]()
    while pending:
        step = pending.pop()
        found[codes(step.incoming), codes(step.outgoing)] = step.head
        pending += [decay for decays in step.decays if id(decays) not in seen for decay in decays]
        seen.update(map(id, step.decays))
    return found
