"""The card's `filter` inside the integration, where nothing decays but what the process lines write out.

It then keeps a rate finite just as `cuts` do, and no event is made only to be thrown away.
"""

from collections.abc import Sequence

from bsmgen.model.particle import Particle
from bsmgen.production.cuts import INVISIBLE, CutTables
from bsmgen.production.general.limits import Demands
from bsmgen.production.selector import Selector
from bsmgen.production.subprocesses import Subprocess


def undecayed(subprocesses: Sequence[Subprocess]) -> frozenset[Particle]:
    """The particles that any of these subprocesses, with its chain, leaves undecayed."""
    legs = {leg for subprocess in subprocesses for leg in zip(subprocess.outgoing, subprocess.decays, strict=True)}
    return frozenset().union(*(undecayed(decays) if decays else {particle} for particle, decays in legs))


def demands_on(step: Subprocess, selector: Selector) -> Demands:
    """What the filter asks of the products of one collision or decay, whatever the rest of the event is."""
    tables, legs = selector.tables, list(zip(step.outgoing, step.decays, strict=True))
    classes = [0 if decays else selector.classes(particle) for particle, decays in legs]
    if len(step.incoming) == 2 and not any(step.decays):
        return Demands(tables, tuple(classes))
    event = tables.event[: len(step.incoming) - 1].copy()  # a decay knows nothing of the event as a whole
    event["ht_min"] = 0.0
    for n, (_, decays) in enumerate(legs):
        invisible = {selector.classes(particle) & INVISIBLE for particle in undecayed(decays)}
        classes[n] |= INVISIBLE * (invisible == {INVISIBLE})
        if len(invisible) > 1:
            event["missing_pt_min"] = 0.0
    particles, pairs = (cuts[cuts["at_least"] == 0] for cuts in (tables.particles, tables.pairs))
    return Demands(CutTables(particles, pairs, event), tuple(classes))
