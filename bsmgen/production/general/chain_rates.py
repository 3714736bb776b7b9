"""The branching ratios that a run's chains include, with a warning where the card leads one to expect others."""

import logging
from collections import defaultdict
from collections.abc import Sequence

from bsmgen.decays.catalogue import DecayCatalogue
from bsmgen.decays.from_file import file_entry
from bsmgen.decays.notices import warn_if_not_perturbative
from bsmgen.decays.table import Route, codes
from bsmgen.decays.thresholds import PERTURBATIVE_MASS, is_quark_level_estimate
from bsmgen.inputs.process_line import ProcessLine
from bsmgen.inputs.settings.card import Card
from bsmgen.model.particle import Particle
from bsmgen.production.general.parts import Part
from bsmgen.production.subprocesses import Subprocess

_ABOVE_ALL = 1.1  # a stated width of higher order may lie a few per cent below the tree-level one
_UNLIKE = 0.2  # of a table's branching ratio
_RARE = 1e-3  # of the total width; a thousandth of this is the error that a rate may have
_MOST_SHOWN = 6

log = logging.getLogger(__name__)


def report_chain_ratios(card: Card, catalogue: DecayCatalogue, chains: Sequence[tuple[Part, ...]]) -> None:
    """Each of the `chains` has the alternative decays of one particle."""
    warned, shown = set(), []
    _warn_of_nonperturbative(catalogue, [part.family.members[0] for parts in chains for part in parts])
    for parts in chains:
        first = parts[0].family.members[0]
        parent, rate = first.incoming[0], _rate_at_pole(catalogue, parts)
        if not rate:
            continue
        total = catalogue.width(parent)
        if _has_all_diagrams(first.line) and f"{rate / total:.2g}" != "1":
            shown.append(f"{rate / total:.2g} for {parent}")
        surprise = _surprise(rate / total, _stated_ratio(card, catalogue, parent, parts))
        if surprise and abs(parent.pid) not in warned:
            warned.add(abs(parent.pid))
            log.warning(
                "%s: the decays of %s in this chain add up to %.3g GeV, and its total width is %.3g GeV. The cross "
                "section includes that branching ratio of %.3g, %s",
                *(first.line.where, parent, rate, total, rate / total, surprise),
            )
    if shown := list(dict.fromkeys(shown)):
        ratios = ", ".join(shown[:_MOST_SHOWN]) + ", ..." * (len(shown) > _MOST_SHOWN)
        log.info("the cross section includes the branching ratios of the chain's decays, which are about %s", ratios)


def _warn_of_nonperturbative(catalogue: DecayCatalogue, decays: Sequence[Subprocess]) -> None:
    """Once for each parent and its antiparticle: of a width above the mass, and of partons too soft to be free."""
    by_parent = defaultdict(list)
    for decay in decays:
        by_parent[abs(decay.incoming[0].pid)].append(decay)
    for own in by_parent.values():
        (parent,) = own[0].incoming
        warn_if_not_perturbative(parent, catalogue.width(parent))
        if soft := next((decay for decay in own if _makes_soft_partons(catalogue, decay)), None):
            log.warning(
                "%s: %s makes free partons with less than %g GeV between them, where there are only mesons. Leave this "
                "decay out of the line, so that it follows its decay table, and choose among its modes with "
                "decays.modes",
                *(soft.line.where, soft.head, PERTURBATIVE_MASS),
            )


def _makes_soft_partons(catalogue: DecayCatalogue, decay: Subprocess) -> bool:
    route = Route(decay.incoming[0], decay.outgoing, effective=True)
    return is_quark_level_estimate(route, catalogue.channels.internal_particles(route))


def _has_all_diagrams(decay: ProcessLine) -> bool:
    return not (decay.required or decay.forbidden or decay.not_in_s_channel or decay.vetoed or decay.has_limits)


def _rate_at_pole(catalogue: DecayCatalogue, parts: tuple[Part, ...]) -> float:
    """With every diagram, whichever of them the line chooses."""
    parent = parts[0].family.members[0].incoming[0]
    routes = {Route(parent, part.amplitude.outgoing, effective=True): len(part.family.members) for part in parts}
    routes = {route: count for route, count in routes.items() if catalogue.channels.has_amplitude(route)}
    small = _RARE * catalogue.width(parent)
    return float(catalogue.channels.widths(list(routes), small=small) @ list(routes.values()))


def _surprise(ratio: float, stated: float) -> str | None:
    if stated and abs(ratio - stated) > _UNLIKE * stated:
        return f"and not the {stated:.3g} of its table; for that, leave the decay out and use decays.modes"
    return "as MadGraph's would" if ratio > _ABOVE_ALL else None


def _stated_ratio(card: Card, catalogue: DecayCatalogue, parent: Particle, parts: tuple[Part, ...]) -> float:
    """That of these decays in the parent's table, if the card or its file gives the modes or a lifetime. Else 0."""
    listed = file_entry(catalogue.model.slha, parent) if card.decays.tables == "file" else None
    has_lifetime = card.model.lifetimes and catalogue.card_width(parent) is not None
    if not (catalogue.card_ratios.where(parent) or (listed and listed[0].rows) or has_lifetime):
        return 0.0
    states = {codes(member.outgoing) for part in parts for member in part.family.members}
    return sum(mode.br for mode in catalogue.table(parent).modes if codes(mode.products) in states)
