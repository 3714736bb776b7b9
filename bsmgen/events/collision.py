"""The compiled start of an event: a collision becomes level 0 of the cascade, and its products get their masses.

Each resonance of the collision keeps its mass. So the masses are drawn vertex by vertex, from the top down, and
whatever hangs from a resonance is boosted along with it, rest frames included.
"""

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import embedded, inlined, routine
from bsmgen.events.frames import (
    carried,
    collision_frame,
    compose,
    helicity_frame,
    momentum_of,
    set_identity,
    velocity_of,
)
from bsmgen.events.masses import choose_decay, draw_masses, fit_momenta
from bsmgen.events.record import write_collision
from bsmgen.events.spin import gather_tensor
from bsmgen.events.tables import CascadeTables, Stack
from bsmgen.kinematics import Vector
from bsmgen.production.collisions import FROM_BEAMS
from bsmgen.production.cuts import CutTables, passes, place_candidate

_FIRST_PRODUCT = 2
_CUT_TRIALS = 1000  # draws of masses that pass the cuts, before the pole masses, which do, are kept
_AT_REST = (1.0, 0.0, 0.0, 0.0)


@inlined
def _has_own_frame(particle: Record, product: Record) -> bool:
    """Whether a rest frame is carried along for it. The others move only along their own direction."""
    return particle.parent != FROM_BEAMS and (product.channel >= 0 or product.states > 1)


@routine
def _reset(hard: np.ndarray, products: np.ndarray, rests: np.ndarray) -> None:
    """Put the products back where the hard stage had them."""
    for n in range(len(hard)):
        product = products[n]
        product.mass = hard[n].mass
        product.e, product.px, product.py, product.pz = momentum_of(hard[n])
        if n >= _FIRST_PRODUCT and _has_own_frame(hard[n], product):
            set_identity(rests[n])
            helicity_frame(rests[n], rests[n], product)


@inlined
def _descends(hard: np.ndarray, particle: int, ancestor: int) -> bool:
    while particle > ancestor:
        particle = hard[particle].parent
    return particle == ancestor


@routine
def _carry(hard: np.ndarray, products: np.ndarray, rests: np.ndarray, moved: int, old: Vector) -> None:
    """Boost the rest frame and the descendants of a particle that has `moved` from the `old` four-velocity."""
    new = velocity_of(products[moved])
    for n in range(moved, len(hard)):
        if _descends(hard, n, moved):
            product, rest = products[n], rests[n]
            if n > moved:
                product.e, product.px, product.py, product.pz = carried(momentum_of(product), old, new)
            for axis in range(4 if _has_own_frame(hard[n], product) else 0):
                before = (rest[axis, 0], rest[axis, 1], rest[axis, 2], rest[axis, 3])
                rest[axis, 0], rest[axis, 1], rest[axis, 2], rest[axis, 3] = carried(before, old, new)


@inlined
def _draw_vertex(
    tables: CascadeTables, stack: Stack, hard: np.ndarray, first: int, end: int, random: np.ndarray
) -> None:
    """Draw the masses of the particles from `first` to `end` - 1, which are all the children of one vertex."""
    products, siblings, parent = stack.products[0], stack.siblings[: end - first], hard[first].parent
    is_top = parent == FROM_BEAMS
    energy = products[0].e + products[1].e if is_top else products[parent].mass
    velocity = _AT_REST if is_top else velocity_of(products[parent])
    for n in range(first, end):
        siblings[n - first] = products[n]
        if not is_top:
            own = siblings[n - first]
            own.e, own.px, own.py, own.pz = carried(momentum_of(own), velocity, _AT_REST)
    draw_masses(tables, siblings, energy, stack.cells, random)
    fit_momenta(siblings, energy)
    for n in range(first, end):
        product, own = products[n], siblings[n - first]
        takes_along = hard[n].is_decayed or _has_own_frame(hard[n], product)
        old = velocity_of(product) if takes_along else _AT_REST
        moved = momentum_of(own) if is_top else carried(momentum_of(own), _AT_REST, velocity)
        product.mass = own.mass
        product.e, product.px, product.py, product.pz = moved
        if takes_along:
            _carry(hard, products, stack.rests, n, old)


@inlined
def _passes_cuts(cuts: CutTables, hard: np.ndarray, products: np.ndarray, rapidity: float, stack: Stack) -> bool:
    if len(cuts.particles) + len(cuts.pairs) + len(cuts.event) == 0:
        return True
    count = 0
    for n in range(_FIRST_PRODUCT, len(hard)):
        if hard[n].classes:
            candidate, product = stack.candidates[count], products[n]
            candidate.classes, candidate.pid = hard[n].classes, product.pid
            place_candidate(candidate, product.e, product.px, product.py, product.pz, rapidity)
            count += 1
    return passes(cuts, stack.candidates[:count])


@embedded
def _draw_masses_within_cuts(
    tables: CascadeTables, stack: Stack, hard: np.ndarray, rapidity: float, random: np.ndarray
) -> None:
    products = stack.products[0]
    for _ in range(_CUT_TRIALS):
        first, has_line_shape = _FIRST_PRODUCT, False
        for n in range(_FIRST_PRODUCT, len(hard)):
            has_line_shape |= products[n].has_line_shape
            if n + 1 == len(hard) or hard[n + 1].parent != hard[n].parent:
                if has_line_shape:
                    _draw_vertex(tables, stack, hard, first, n + 1, random)
                first, has_line_shape = n + 1, False
        if _passes_cuts(tables.cuts, hard, products, rapidity, stack):
            return
        _reset(hard, products, stack.rests)


@embedded
def start_cascade(
    tables: CascadeTables,
    stack: Stack,
    collision: Record,
    hard: np.ndarray,
    state: np.ndarray,
    particles: np.ndarray,
    random: np.ndarray,
) -> None:
    """Open level 0 with a collision, whose particles are `hard` and whose spins are in the pure `state`."""
    level, products, frame = stack.levels[0], stack.products[0], stack.frames[0]
    is_lone, has_line_shapes = len(hard) == _FIRST_PRODUCT + 1, False
    for n in range(_FIRST_PRODUCT, len(hard)):
        particle, product, species = hard[n], products[n], tables.species[hard[n].kind]
        product.species, product.pid, product.rates = particle.kind, species.pid, 0
        product.states, product.stride = species.states if particle.stride else 1, particle.stride
        product.has_line_shape = species.width > 0 and not particle.is_decayed and not is_lone
        product.channel, product.mass, product.least = -1, particle.mass, particle.mass
        if not particle.is_decayed:
            choose_decay(tables, product, random)
        has_line_shapes |= product.has_line_shape
    _reset(hard, products, stack.rests)
    if has_line_shapes:
        _draw_masses_within_cuts(tables, stack, hard, collision.rapidity, random)
    level.states, level.leg, level.end_leg = 1, _FIRST_PRODUCT - 1, len(hard)
    level.pending = gather_tensor(stack.tensors[0], state, 0, products[_FIRST_PRODUCT : len(hard)], stack.places)
    collision_frame(
        frame, -collision.rapidity if collision.mirrored else collision.rapidity, collision.mirrored, random
    )
    write_collision(particles, stack.progress[0], tables, collision.mirrored, hard, products, frame, random)


@inlined
def enter_rest_frame(stack: Stack, hard: np.ndarray, depth: int) -> None:
    """Make the frame below level `depth` the rest frame of that level's product at hand."""
    leg = stack.levels[depth].leg
    if depth == 0 and hard[leg].parent != FROM_BEAMS:
        compose(stack.frames[1], stack.frames[0], stack.rests[leg])
    else:
        helicity_frame(stack.frames[depth + 1], stack.frames[depth], stack.products[depth, leg])
