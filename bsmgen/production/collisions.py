"""Unweighted collisions: what the hard stage of a run hands to the cascades, and the steps that fill them in."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import record
from bsmgen.compiled import inlined

FIRST_TAG = 501
FROM_BEAMS = -1  # the parent of the particles that leave the hard vertex

# The particles are given in the rest frame of the two that collide, with the first of those along +z and at any
# azimuth. That frame moves with `rapidity` along the first particle. If `mirrored`, the first particle comes from
# beam 2, so the whole is then turned round. x and xf belong to the first and the second particle, not to the beams.
# `excess` is the share of the point's weight that lay above the bound used for unweighting.
COLLISION = record(
    subprocess="i8",
    size="i8",
    next_tag="i8",
    mirrored="?",
    sign="f8",
    excess="f8",
    rapidity="f8",
    x1="f8",
    x2="f8",
    xf1="f8",
    xf2="f8",
    scale="f8",
    alpha_s="f8",
)

# The two that collide come first. Then parents stand before their children, and siblings are adjacent.
# `kind` is an index into the production's list of particles. `is_decayed` marks a resonance whose products follow.
# `stride` is that of its helicity in the collision's spin state, or 0 if the state does not hold it.
# `classes` are those of the cuts; they are 0 for a particle that the cuts do not see.
HARD_PARTICLE = record(
    kind="i4",
    parent="i4",
    colour="i4",
    anticolour="i4",
    is_decayed="?",
    stride="i4",
    classes="i8",
    mass="f8",
    e="f8",
    px="f8",
    py="f8",
    pz="f8",
)


class Collisions(NamedTuple):
    """A row of each array for each event.

    `states` holds the amplitudes, in any normalisation, for the helicities of the particles with a stride, in the
    basis of amplitudes/external.py at the momenta above. Every other helicity and the colours have been drawn by
    their weight, which leaves the mean of any observable as it was, so the state is pure.
    """

    collisions: np.ndarray
    particles: np.ndarray  # [event, particle]
    states: np.ndarray  # [event, helicities]
    # [event, variation]: the squared amplitude over the nominal one, with alpha_s at half and at twice the scale
    # (1 unless the run varies the scale), and then at each of the card's other model points
    ratios: np.ndarray


def new_collisions(count: int, most_particles: int, most_states: int, points: int = 0) -> Collisions:
    return Collisions(
        np.zeros(count, COLLISION),
        np.zeros((count, most_particles), HARD_PARTICLE),
        np.zeros((count, most_states), complex),
        np.ones((count, 2 + points)),
    )


@inlined
def inherited_tag(local: int, base: int, own: tuple[int, int], parent: tuple[int, int]) -> int:
    """The event's tag for a `local` one of a flow: the parent's where the line is the parent's, else a new one.

    `own` is the parent's colour and anticolour in the flow's numbering, and `parent` in the event's.
    """
    if local == 0:
        return 0
    line = base + abs(local)
    if abs(local) == abs(own[0]):
        line = abs(parent[0])
    elif abs(local) == abs(own[1]):
        line = abs(parent[1])
    return line if local > 0 else -line


def open_lines(tags: np.ndarray, representation: int) -> tuple[int, int] | None:
    """The tags of a particle that decays to products with these tags, or None if they do not fit its colour."""
    balance: Counter[int] = Counter()
    for pair in tags.tolist():
        for tag, sign in zip(pair, (1, -1), strict=True):
            balance[abs(tag)] += sign * ((tag > 0) - (tag < 0))
    match representation, [t for t, n in balance.items() if n > 0], [t for t, n in balance.items() if n < 0]:
        case (1, [], []):
            return 0, 0
        case (3, [colour], []):
            return colour, 0
        case (-3, [], [anticolour]):
            return 0, anticolour
        case (8, [colour], [anticolour]):
            return colour, anticolour
        case (6, [first, second], []):
            return first, -second
        case (-6, [], [first, second]):
            return -second, first
    return None
