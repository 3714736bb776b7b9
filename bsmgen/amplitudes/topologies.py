"""The sets of propagators that the diagrams of an amplitude have, from which phase space is mapped."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice, product, zip_longest
from typing import NamedTuple

from bsmgen.amplitudes.currents import AMPUTATED, PROPAGATED, Current
from bsmgen.model.particle import Particle


class Propagator(NamedTuple):
    legs: int
    particle: Particle
    width: float


Topology = frozenset[Propagator]


def topologies_of(currents: Sequence[Current], most: int) -> list[Topology]:
    """The distinct topologies behind the last current. If there are over `most`, they are taken from all branches."""
    own: dict[Hashable, Topology] = {}
    joins: dict[Hashable, dict[tuple[Hashable, ...], None]] = {}
    for current in currents:
        name, propagator = _without_colour(current), Propagator(current.legs, current.particle, current.width)
        own[name] = frozenset([propagator] if current.kind == PROPAGATED else [])
        inputs = (tuple(map(_without_colour, step.inputs)) for step in current.all_steps())
        joins.setdefault(name, {}).update(dict.fromkeys(inputs))
    behind: dict[Hashable, list[Topology]] = {}
    for name, choices in joins.items():
        branches = [product(*(behind[inner] for inner in chosen)) for chosen in choices or [()]]
        behind[name] = list(islice(_distinct_in_turn(branches, own[name]), most))
    return behind[name]


def _without_colour(current: Current) -> Hashable:
    return current.line, () if current.kind == AMPUTATED else current.orders


def _distinct_in_turn(branches: Sequence[Iterator[tuple[Topology, ...]]], own: Topology) -> Iterator[Topology]:
    """The propagators of each choice of subdiagrams, together with `own`, taking one from each branch in turn."""
    seen = set()
    for choices in zip_longest(*branches):
        for topology in (own.union(*choice) for choice in choices if choice is not None):
            if topology not in seen:
                seen.add(topology)
                yield topology
