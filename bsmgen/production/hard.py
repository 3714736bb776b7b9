"""The hard stage of a run: which subprocesses it has, and which of the two paths draws them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from bsmgen.decays.plan import DecayPlan
from bsmgen.errors import InputError
from bsmgen.inputs.settings.card import Card
from bsmgen.inputs.settings.cuts import Cuts
from bsmgen.model.groups import Groups
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.production.beams import HADRONIC_SCALE, Collider
from bsmgen.production.collisions import Collisions
from bsmgen.production.cuts import CutTables
from bsmgen.production.general.early_filter import undecayed
from bsmgen.production.general.model_points import ModelPoints
from bsmgen.production.general.parts import Selectors
from bsmgen.production.general.production import GeneralPlan
from bsmgen.production.general.sampler import GeneralSampler
from bsmgen.production.general.tables import GeneralTables
from bsmgen.production.pairs.planning import pair_processes
from bsmgen.production.pairs.production import PairPlan
from bsmgen.production.pairs.sampler import PairSampler
from bsmgen.production.pairs.tables import PairTables
from bsmgen.production.resonances import report_resonances, warn_of_cut_pairs, warn_of_cut_parts, within_limits
from bsmgen.production.selector import Selector
from bsmgen.production.subprocesses import Subprocess, find_subprocesses
from bsmgen.sampling.integration import Integrals

# Each has `beams` and `pdf`. A prepared run stores them with the name of their type.
HardTables = PairTables | GeneralTables

# Told the work done and the work expected.
Progress = Callable[[int, int], None]


class Production(Protocol):
    """The integrated subprocesses of a run."""

    @property
    def subprocesses(self) -> Sequence[Subprocess]: ...

    @property
    def cross_sections(self) -> Integrals:
        """In pb, by subprocess."""

    @property
    def error(self) -> float:
        """Of the total cross section."""

    @property
    def is_signed(self) -> bool: ...

    @property
    def is_filtered(self) -> bool:
        """Whether the card's filter has been applied already."""

    @property
    def absolute(self) -> float:
        """The total cross section if every event counted as +1."""

    @property
    def particles(self) -> Sequence[Particle]:
        """Every kind of particle that a collision can hold."""

    @property
    def counts(self) -> Mapping[Particle, float]:
        """The mean number in a collision of each particle that it leaves undecayed."""

    @property
    def most_final(self) -> int:
        """The most undecayed particles in a collision."""

    @property
    def most_particles(self) -> int: ...

    @property
    def cuts(self) -> CutTables: ...

    def unweighting(self) -> HardTables: ...


class HardPlan(Protocol):
    """The subprocesses that a run can produce, before they are integrated."""

    @property
    def subprocesses(self) -> Sequence[Subprocess]: ...

    def integrate(self, precision: float, jobs: int, progress: Progress) -> Production: ...


class Sampler(Protocol):
    def draw(self, key: np.ndarray, numbers: np.ndarray) -> Collisions:
        """An unweighted collision for each event number, from the random stream of the key and that number alone."""


def named_subprocesses(
    card: Card, model: Model, groups: Groups, plan: DecayPlan, collider: Collider
) -> list[Subprocess]:
    """Those of the card's lines, less the decays of resonances that its `modes` rule out."""
    return within_limits(plan, _found(card, collider, model, groups))


def _found(card: Card, collider: Collider, model: Model, groups: Groups) -> list[Subprocess]:
    # Merging adds jets as the shower does, by the strong coupling, so there the card has to ask for other orders.
    is_leading = card.orders == "leading" or (
        bool(card.shower.merging_scale) and card.text_without("orders") == card.text
    )
    is_ordered = card.beams is not None and card.beams.ordered
    return find_subprocesses(model, groups, collider, card.processes, is_leading, is_ordered, card.cuts.mass_min)


def plan_production(
    card: Card, model: Model, groups: Groups, plan: DecayPlan, collider: Collider, subprocesses: Sequence[Subprocess]
) -> HardPlan:
    report_resonances(card, plan, collider, subprocesses)
    stable = partial(is_stable, plan)
    selector = Selector(card.cuts, groups, stable, card.where("cuts"), card.shower.merging_scale or 0.0)
    selector.warn_of_idle_cuts(subprocess.outgoing for subprocess in subprocesses)
    early_filter = card.filter if card.filter and _is_final(card, plan, subprocesses) else Cuts()
    planned: HardPlan
    if _takes_pair_path(card, subprocesses) and not early_filter:
        warn_of_cut_pairs(card, subprocesses)
        processes = pair_processes(card, model, plan, collider, subprocesses)
        planned = PairPlan(card, model, plan, collider, processes, selector.tables)
    else:
        points = ModelPoints(card, plan) if card.variations.points else None
        if points:
            points.warn_of_missing(subprocesses, partial(_found, card, collider))
        selectors = Selectors(selector, Selector(early_filter, groups, stable, card.where("filter")))
        planned = general = GeneralPlan(card, plan, collider, selectors, subprocesses, points)
        warn_of_cut_parts(card, collider, general.parts)
    plan.warn_of_unused_limits()
    if not planned.subprocesses:
        cause = _why_nothing(card, collider, subprocesses, bool(early_filter))
        raise InputError(f"{card.where('processes')}: the cross section is zero: {cause}")
    return planned


def _why_nothing(card: Card, collider: Collider, subprocesses: Sequence[Subprocess], is_filtered: bool) -> str:
    lone = [subprocess.outgoing[0] for subprocess in subprocesses if len(subprocess.outgoing) == 1]
    if lone and collider.pdf and lone[0].mass < HADRONIC_SCALE:
        return f"parton densities cannot make a lone {lone[0]} below {HADRONIC_SCALE:g} GeV; let it recoil on a jet"
    cause = f"the cuts{', the filter' * is_filtered} or the decay modes leave nothing"
    if lone and card.cuts:
        cause += f". A lone {lone[0]} has no transverse momentum; to cut on its decay products, use `filter`"
    return cause


def run_precision(subprocesses: Sequence[Subprocess]) -> float:
    """The relative error to which a run integrates. With many particles a finer one costs more than the events."""
    most = max(len(subprocess.outgoing) for subprocess in subprocesses)
    return 0.003 if most <= 3 else 0.005 if most == 4 else 0.01


def is_stable(plan: DecayPlan, particle: Particle) -> bool:
    """Whether it never decays, as against being left to another program."""
    return plan.is_stable(particle) or not plan.catalogue.width(particle)


def _is_final(card: Card, plan: DecayPlan, subprocesses: Sequence[Subprocess]) -> bool:
    """Whether the events end in just the particles that the process lines leave."""
    return not (card.beams and card.beams.isr) and not any(map(plan.decays, undecayed(subprocesses)))


def _takes_pair_path(card: Card, subprocesses: Sequence[Subprocess]) -> bool:
    is_plain = card.cuts.treat_all_alike and not card.shower.merging_scale and not card.variations.points
    return is_plain and all(subprocess.is_plain_pair for subprocess in subprocesses)


def sampler(tables: HardTables) -> Sampler:
    return PairSampler(tables) if isinstance(tables, PairTables) else GeneralSampler(tables)
