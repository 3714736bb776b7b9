"""From a card to all that is needed to generate its events."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import prod

import numpy as np

from bsmgen.decays.catalogue import DecayCatalogue, catalogue_for, is_always_final
from bsmgen.decays.hadrons import MESONS, TAU
from bsmgen.decays.notices import report_decays
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import DecayTable
from bsmgen.errors import InputError
from bsmgen.events.assembly import assemble
from bsmgen.events.filtering import FilterTables
from bsmgen.events.generator import EventGenerator, EventTables
from bsmgen.events.variations import WeightVariations, plan_variations
from bsmgen.inputs.settings.card import Card
from bsmgen.jobs.rates import Rates, after_filter, rates_of, with_variations
from bsmgen.model.assumptions import warn_of_assumed_lifetimes, warn_of_assumed_rates
from bsmgen.model.groups import LIGHT_FLAVOURS, Groups
from bsmgen.model.loading import load_model
from bsmgen.model.model import Model
from bsmgen.output.run_info import NOMINAL_WEIGHT, RunInfo
from bsmgen.output.spectrum import spectrum_text
from bsmgen.production.beams import Collider, build_collider
from bsmgen.production.hard import (
    HardPlan,
    Production,
    Progress,
    is_stable,
    named_subprocesses,
    plan_production,
    run_precision,
)
from bsmgen.production.narrow_width import warn_of_poor_rates
from bsmgen.production.selector import Selector
from bsmgen.production.subprocesses import Subprocess
from bsmgen.production.tables import PHOTON

DEFAULT_PRECISION = 0.003

_FINEST_PRECISION = 1e-6
_FILTER_SLACK = 3  # on the precision of a run's filter efficiency, which would otherwise cost more than its events
_SHARES_SHOWN = 4

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PreparedRun:
    """A run that is integrated and ready. The tables do not depend on the seed or the number of events.

    A run that is read from a file has the `inherited_id` that it had when it was written, so that shards merge
    whichever release has made them.
    """

    tables: EventTables
    variations: WeightVariations
    info: RunInfo
    inherited_id: str = ""

    def generator(self) -> EventGenerator:
        return EventGenerator(self.tables, self.variations, self.info.seed)


class Setup:
    """The stages between a card and its events, each built when it is first asked for.

    The integration runs on so many `jobs` and reports its `progress`. Its result depends on neither.
    """

    def __init__(self, card: Card, jobs: int = 1, progress: Progress = lambda done, total: None) -> None:
        self.card, self._jobs, self._progress = card, jobs, progress

    @cached_property
    def model(self) -> Model:
        return load_model(self.card.model)

    @cached_property
    def groups(self) -> Groups:
        return Groups(self.model, self.card.groups, self.card.beams.flavours if self.card.beams else LIGHT_FLAVOURS)

    @cached_property
    def catalogue(self) -> DecayCatalogue:
        return catalogue_for(self.card, self.model, self.groups)

    @cached_property
    def decay_plan(self) -> DecayPlan:
        return DecayPlan(self.catalogue, self.card.decays, self.groups)

    @cached_property
    def collider(self) -> Collider:
        return build_collider(self.card, self.model)

    @cached_property
    def subprocesses(self) -> list[Subprocess]:
        """Those that the card names, whether or not their cross sections are finite and above zero."""
        return named_subprocesses(self.card, self.model, self.groups, self.decay_plan, self.collider)

    @cached_property
    def hard_plan(self) -> HardPlan:
        planned = plan_production(self.card, self.model, self.groups, self.decay_plan, self.collider, self.subprocesses)
        warn_of_assumed_rates(self.model, planned.subprocesses)
        return planned

    def rates(self, precision: float = DEFAULT_PRECISION) -> Rates:
        """The cross sections. Nothing is made ready for events, unless a filter needs them."""
        production = self._integrate(precision)
        if self.decay_plan.is_limited or self.card.filter:  # the decay tables are then at hand
            self._report_cascades(production)
        if not self._filters_events(production):
            return rates_of(production)
        return self._filtered(production, self._event_tables(production), WeightVariations(), precision)

    def prepare(self, precision: float | None = None) -> PreparedRun:
        """By default the `precision` is coarser for processes with many particles."""
        precision = precision or run_precision(self.subprocesses)
        variations = plan_variations(self.card, self.collider.pdf, self.model.running_alpha_s is not None)
        production = self._integrate(precision)
        self._report_cascades(production)
        tables, rates = self._event_tables(production), rates_of(production)
        if tables.filter:
            rates = self._filtered(production, tables, variations, _FILTER_SLACK * precision)
            tables = replace(tables, filter=tables.filter._replace(efficiency=rates.efficiency))
        elif variations.names:
            rates = with_variations(rates, tables, variations)
        return PreparedRun(tables, variations, self._info(tables, variations, rates, production.is_signed))

    def _integrate(self, precision: float) -> Production:
        production = self.hard_plan.integrate(precision, self._jobs, self._progress)
        if not production.absolute > 0:
            where, suffix = self.card.where("processes"), ", and this filter" * production.is_filtered
            raise InputError(f"{where}: the cross section is zero with these beams, cuts and couplings{suffix}")
        if production.is_filtered:
            self._selector.warn_of_idle_cuts([2 * list(production.counts)])
        if production.error > precision * production.absolute:
            log.warning("the integration stopped at an error of %.2g%%", 100 * production.error / production.absolute)
        return production

    def _report_cascades(self, production: Production) -> None:
        plan, sections = self.decay_plan, production.cross_sections.values
        report_decays(plan, production.counts, {p for part in production.subprocesses for p in part.outgoing})
        warn_of_poor_rates(self.card, plan, self.collider, production.subprocesses, sections)
        limited = [particle for particle in production.counts if plan.share(particle) < 1]
        if not limited:
            return
        limited.sort(key=lambda particle: -production.counts[particle])
        shares = ", ".join(f"{plan.share(particle):.3g} for {particle}" for particle in limited[:_SHARES_SHOWN])
        shares += ", ..." * (len(limited) > _SHARES_SHOWN)
        if any(any(subprocess.decays) for subprocess in production.subprocesses):
            log.info("the cross section includes the share of the decays that are allowed: %s", shares)
            return
        factors = np.array([prod(map(plan.share, subprocess.outgoing)) for subprocess in production.subprocesses])
        factor = abs(sections).sum() / (abs(sections) / factors).sum()
        log.info("limiting the decay modes multiplies the cross section by %.3g (%s)", factor, shares)

    @cached_property
    def _selector(self) -> Selector:
        return Selector(self.card.filter, self.groups, partial(is_stable, self.decay_plan), self.card.where("filter"))

    def _filters_events(self, production: Production) -> bool:
        """Whether there is a filter that the hard stage has not already applied."""
        return bool(self.card.filter) and not production.is_filtered

    def _event_tables(self, production: Production) -> EventTables:
        cascade = assemble(production, self.decay_plan, self.collider)
        tables = EventTables(production.unweighting(), cascade)
        if not self._filters_events(production):
            return tables
        known, selector = MESONS | self.model.by_pid, self._selector
        final = [known[pid] for pid in cascade.species["pid"][cascade.species["first"] == cascade.species["end"]]]
        selector.warn_of_idle_cuts([2 * final])
        pids = np.union1d(cascade.species["pid"], [*cascade.beams["pid"], PHOTON])
        classes = [selector.classes(known[pid]) if pid in known else 0 for pid in pids]
        return replace(tables, filter=FilterTables(selector.tables, pids, np.array(classes, np.int64)))

    def _filtered(
        self, production: Production, tables: EventTables, variations: WeightVariations, precision: float
    ) -> Rates:
        where = self.card.where("filter")
        return after_filter(rates_of(production), tables, variations, precision, where, self._progress)

    def _info(self, tables: EventTables, variations: WeightVariations, rates: Rates, is_signed: bool) -> RunInfo:
        card, pdf, (first, second) = self.card, self.collider.pdf, self.collider.beams
        assert card.beams is not None
        decay_tables = self._tables_in(tables)
        computed = [t for t in decay_tables if t.origin != "file" and self.catalogue.card_width(t.particle) is None]
        warn_of_assumed_lifetimes(self.model, {table.particle: table.width for table in computed})
        return RunInfo(
            beam_pids=(first.particle.pid, second.particle.pid),
            beam_energies=(first.energy, second.energy),
            beams_radiate=card.beams.isr,
            has_pdfs=pdf is not None,
            pdf_id=pdf.lhapdf_id if pdf else 0,
            jet_flavours=card.beams.flavours,
            cross_section_pb=rates.total,
            error_pb=rates.error,
            is_signed=is_signed,
            absolute_cross_section_pb=rates.absolute if is_signed else 0.0,
            alpha_em=self.model.alpha_em,
            subprocesses=rates.infos(),
            weight_names=(NOMINAL_WEIGHT, *variations.names),
            weight_cross_sections_pb=tuple(rates.total + shift for shift in (0.0, *rates.shifts)),
            names_as_weight_ids=card.variations.lhe_ids == "names",
            leaves_taus=bool(tables.cascade.species["shows_helicity"].any()),
            off_shell=card.decays.off_shell,
            merging_scale=card.shower.merging_scale,
            card=card.text_without("output"),
            slha=spectrum_text(self.model, decay_tables),
            seed=card.seed,
            events=card.events,
        )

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
