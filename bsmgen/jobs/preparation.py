"""From a card to all that is needed to generate its events."""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bsmgen.decays.catalogue import DecayCatalogue, catalogue_for, is_always_final
from bsmgen.decays.hadrons import TAU
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import DecayTable
from bsmgen.errors import InputError
from bsmgen.events.assembly import assemble
from bsmgen.events.generator import EventGenerator
from bsmgen.events.tables import EventTables
from bsmgen.events.variations import WeightVariations, plan_variations
from bsmgen.inputs.settings.card import Card
from bsmgen.model.groups import Groups
from bsmgen.model.loading import load_model
from bsmgen.model.model import Model
from bsmgen.output.run_info import NOMINAL_WEIGHT, RunInfo, SubprocessInfo
from bsmgen.output.spectrum import spectrum_text
from bsmgen.production.beams import Collider
from bsmgen.production.hard import HardProcess, Production, integrate, plan_processes

DEFAULT_PRECISION = 0.003

_FINEST_PRECISION = 1e-6
_DEFAULT_FLAVOURS = 5
_VARIATION_EVENTS = 20_000  # whose mean weights give the cross section of each variation

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PreparedRun:
    """A run that is integrated and ready. The tables do not depend on the seed or the number of events."""

    tables: EventTables
    variations: WeightVariations
    info: RunInfo

    def generator(self) -> EventGenerator:
        return EventGenerator(self.tables, self.variations, self.info.seed)


class Setup:
    """The stages between a card and its events, each built when it is first asked for."""

    def __init__(self, card: Card) -> None:
        self.card = card

    @cached_property
    def model(self) -> Model:
        return load_model(self.card.model)

    @cached_property
    def groups(self) -> Groups:
        return Groups(self.model, self.card.groups, self.card.beams.flavours if self.card.beams else _DEFAULT_FLAVOURS)

    @cached_property
    def catalogue(self) -> DecayCatalogue:
        return catalogue_for(self.card, self.model, self.groups)

    @cached_property
    def decay_plan(self) -> DecayPlan:
        return DecayPlan(self.catalogue, self.card.decays, self.groups)

    @cached_property
    def processes(self) -> tuple[Collider, list[HardProcess]]:
        return plan_processes(self.card, self.model, self.groups, self.decay_plan)

    def production(self, precision: float = DEFAULT_PRECISION) -> Production:
        return integrate(self.card, self.model, *self.processes, precision)

    def prepare(self, precision: float = DEFAULT_PRECISION) -> PreparedRun:
        card, pdf = self.card, self.processes[0].pdf
        variations = plan_variations(card, pdf, self.model.running_alpha_s is not None)
        production = self.production(precision)
        tables = assemble(production, self.decay_plan, variations.scale)
        total = float(production.cross_sections.values.sum())
        means = np.ones(1)
        if variations.names:
            means = EventGenerator(tables, variations, seed=0).generate(1, _VARIATION_EVENTS).weights.mean(axis=0)
        first, second = production.collider.beams
        info = RunInfo(
            beam_pids=(first.particle.pid, second.particle.pid),
            beam_energies=(first.energy, second.energy),
            has_pdfs=pdf is not None,
            pdf_id=pdf.lhapdf_id if pdf else 0,
            cross_section_pb=total,
            error_pb=float(np.hypot.reduce(production.cross_sections.errors)),
            alpha_em=self.model.alpha_em,
            subprocesses=subprocess_infos(production),
            weight_names=(NOMINAL_WEIGHT, *variations.names),
            weight_cross_sections_pb=tuple((total * means).tolist()),
            card=card.text_without("output"),
            slha=spectrum_text(self.model, self._tables_in(tables)),
            seed=card.seed,
            events=card.events,
        )
        return PreparedRun(tables, variations, info)

    def _tables_in(self, tables: EventTables) -> list[DecayTable]:
        """For a shower, the tables of the particles in the events and of all that they can decay to.

        A particle that the card calls stable has no width.
        """
        found: dict[int, DecayTable] = {}
        pending = abs(tables.cascade.species["pid"]).tolist()
        while pending:
            particle = self.model.by_pid.get(pid := pending.pop())
            if particle is None or pid in found or pid == TAU:
                continue
            if self.decay_plan.is_stable(particle):
                found[pid] = DecayTable(particle, 0.0, (), "card")
            elif not is_always_final(particle):
                found[pid] = self.catalogue.table(particle)
                pending += [abs(product.pid) for mode in found[pid].modes for product in mode.products]
        return [found[pid] for pid in sorted(found)]


def check_precision(precision: float, where: str) -> None:
    if not _FINEST_PRECISION <= precision < 1:
        raise InputError(f"{where}: {precision:g} is not a fraction from {_FINEST_PRECISION:g} to 1, such as 0.001")


def subprocess_infos(production: Production) -> tuple[SubprocessInfo, ...]:
    sections = production.cross_sections
    return tuple(
        SubprocessInfo(str(process.subprocess), float(value), float(error), process.subprocess.line_number)
        for process, value, error in zip(production.processes, sections.values, sections.errors, strict=True)
    )
