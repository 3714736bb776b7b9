"""The warning for a resonance inside one line's process that another line makes too, and decays."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence

from bsmgen.decays.table import codes, threshold
from bsmgen.model.particle import Particle
from bsmgen.production.subprocesses.subprocess import Subprocess

Parts = tuple[tuple[Particle, tuple[int, ...]], ...]  # particles, each with the codes of its products if it has any

log = logging.getLogger(__name__)


def warn_of_repeated_cascades(subprocesses: Sequence[Subprocess]) -> None:
    """`p p > ~chi_10 ~chi_10 j` holds `p p > ~chi_10 squark` wherever the squark is on shell."""
    fewest = min(len(subprocess.outgoing) for subprocess in subprocesses)
    by_particles = defaultdict(list)
    for subprocess in subprocesses:
        by_particles[codes(subprocess.incoming), codes(subprocess.outgoing)].append(subprocess)
    warned = set()
    for long in (subprocess for subprocess in subprocesses if len(subprocess.outgoing) > fewest):
        for parts in _contractions(long):
            for short in by_particles.get((codes(long.incoming), codes(particle for particle, _ in parts)), ()):
                lines, resonances = (long.line_number, short.line_number), [part for part in parts if part[1]]
                if resonances and lines not in warned and all(_can_decay(short, *part) for part in resonances):
                    warned.add(lines)
                    log.warning(
                        "%s: %s has %s as a resonance, which '%s' makes too, so those events are counted twice; "
                        "add `$ %s` to this line to leave out the peak",
                        *(long.line.where, long.head, resonances[0][0], short.line.text, resonances[0][0]),
                    )


def _contractions(subprocess: Subprocess) -> Iterator[Parts]:
    """Its final state, with some sets of its particles replaced by s channels that can be on shell."""
    outgoing, everything = subprocess.outgoing, (1 << len(subprocess.outgoing)) - 1
    makers: dict[int, list[tuple[Particle, tuple[int, ...]]]] = defaultdict(list)
    for leg, particle in enumerate(outgoing):
        makers[1 << leg].append((particle, ()))
    for legs, particle in dict.fromkeys(subprocess.found.s_channels):
        products = [product for leg, product in enumerate(outgoing, 2) if legs >> leg & 1]
        if particle.mass > threshold(products) and particle not in subprocess.vetoed:
            makers[legs >> 2].append((particle, codes(products)))

    def covers(rest: int) -> Iterator[Parts]:
        if not rest:
            yield ()
        for legs, parts in makers.items():
            if legs & rest == legs and legs & rest & -rest:
                yield from ((part, *others) for others in covers(rest ^ legs) for part in parts)

    return covers(everything)


def _can_decay(subprocess: Subprocess, parent: Particle, products: tuple[int, ...]) -> bool:
    """Whether a leg of this particle may end as these products, or as these before they decay in their turn."""
    legs = [leg for leg in subprocess.outgoing_legs if leg.particle == parent]
    return any(not leg.decays or any(products in _stages(decay) for decay in leg.decays) for leg in legs)


def _stages(decay: Subprocess) -> set[tuple[int, ...]]:
    """The codes of the particles that there are at any stage of a decay and the decays under it."""
    stages: set[tuple[int, ...]] = {()}
    for leg in decay.outgoing_legs:
        own = {(leg.particle.pid,)}.union(*map(_stages, leg.decays))
        stages = {tuple(sorted(before + more)) for before in stages for more in own}
    return stages
