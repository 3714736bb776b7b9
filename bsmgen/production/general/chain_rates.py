"""The warning for a chain whose decays add up to more than the total width that the run uses."""

import logging
from collections.abc import Iterable

from bsmgen.decays.catalogue import DecayCatalogue
from bsmgen.decays.table import Route
from bsmgen.production.general.parts import Part

_NOTABLE = 1.1  # a stated width of higher order may lie a few per cent below the tree-level one

log = logging.getLogger(__name__)


def warn_of_excessive_rates(catalogue: DecayCatalogue, chains: Iterable[tuple[Part, ...]]) -> None:
    """Each of the `chains` has the alternative decays of one particle."""
    warned = set()
    for parts in chains:
        first = parts[0].family.members[0]
        parent = first.incoming[0]
        routes = {Route(parent, part.amplitude.outgoing, effective=True): len(part.family.members) for part in parts}
        routes = {route: count for route, count in routes.items() if catalogue.channels.has_amplitude(route)}
        total = catalogue.width(parent)
        rate = catalogue.channels.widths(list(routes), small=total) @ list(routes.values())
        if rate > _NOTABLE * total and abs(parent.pid) not in warned:
            warned.add(abs(parent.pid))
            log.warning(
                "%s: the decays of %s in this chain add up to %.3g GeV, and its total width is %.3g GeV. The cross "
                "section includes that branching ratio of %.3g, as MadGraph's would",
                first.line.where,
                parent,
                rate,
                total,
                rate / total,
            )
