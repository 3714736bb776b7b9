"""The compiled writing of accepted trials as collisions: their flavours, resonances, colours and momenta."""

from math import exp, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import Record, record
from bsmgen.compiled import inlined, kernel, routine
from bsmgen.compiled.views import as_views
from bsmgen.pdf.interpolation import PdfGrid
from bsmgen.phase_space.points import complete_systems
from bsmgen.phase_space.splits import momentum_of, set_momentum
from bsmgen.phase_space.tables import BEAM, SpaceTables
from bsmgen.production.collisions import FIRST_TAG, FROM_BEAMS, Collisions, inherited_tag
from bsmgen.production.densities import beam_density
from bsmgen.production.general.tables import PartTables, Pool
from bsmgen.sampling.random import uniform

# For each visit of the event at hand: its member, the tag before its own, and its parent's place in the record.
_CHOICE = record(member="i8", base_tag="i8", parent="i8")
# For each particle of the record: the visit and the set of products that it decays to, or no products.
_CONTENT = record(visit="i8", legs="i8")


class RecordScratch(NamedTuple):
    choices: np.ndarray
    resonances: np.ndarray  # [visit of the event, set]: the resonance that stands in the record, or -1
    contents: np.ndarray


def record_scratch(tables: PartTables) -> RecordScratch:
    settings = tables.settings[0]
    return RecordScratch(
        np.zeros(settings["most_visits"], _CHOICE),
        np.zeros((settings["most_visits"], 1 << tables.parts["products"].max()), np.int64),
        np.zeros(settings["most_particles"], _CONTENT),
    )


@inlined
def _draw_member(tables: PartTables, part: Record, luminosities: np.ndarray, random: np.ndarray) -> int:
    chosen, total = part.first_member, 0.0
    for member in range(part.first_member, part.end_member):
        weight = luminosities[member - part.first_member] if part.incoming == 2 else tables.members[member].weight
        total += weight
        if weight > total * uniform(random):
            chosen = member
    return chosen


@inlined
def _first_tag_row(part: Record, flow: int) -> int:
    return part.tags + flow * (part.incoming + part.products + part.end_resonance - part.first_resonance)


@inlined
def _choose_resonances(
    tables: PartTables, space: SpaceTables, pool: Pool, visit: int, random: np.ndarray, out: np.ndarray
) -> None:
    """For each line of the visit's channel, draw among the resonances there that are on shell and fit its flow."""
    part, systems = tables.parts[pool.visits[visit].part], pool.systems[visit]
    lines = space.channels[pool.points[visit].channel].propagators
    tag_rows = _first_tag_row(part, pool.visits[visit].flow) + part.incoming + part.products
    for legs in range(1 << part.products):
        out[legs] = -1
    if part.first_resonance < part.end_resonance:
        complete_systems((1 << part.products) - 1, systems)
    total = 0.0
    for n in range(part.end_resonance - part.first_resonance):  # those of one set are adjacent
        resonance = tables.resonances[part.first_resonance + n]
        system = systems[resonance.legs]
        offset = (system.pole - resonance.mass**2) + system.offset
        is_on_shell = abs(offset) < tables.settings[0].window * resonance.width * (system.mass + resonance.mass)
        is_line = lines >> np.uint64(resonance.legs) & np.uint64(1) != 0
        if is_line and (is_on_shell or resonance.is_required) and tables.tags[tag_rows + n, 2]:
            weight = (resonance.mass * resonance.width + 1e-100) / (offset**2 + (resonance.mass * resonance.width) ** 2)
            total = weight + (total if out[resonance.legs] >= 0 else 0.0)
            if not weight < total * uniform(random):
                out[resonance.legs] = n


@routine
def _set_identity(
    tables: PartTables, visit: Record, choice: Record, column: int, particles: np.ndarray, particle: Record
) -> None:
    """The kind and the colour of a visit's leg or resonance, which `column` counts in that order."""
    part = tables.parts[visit.part]
    tags = tables.tags[_first_tag_row(part, visit.flow) :]
    own: tuple[Any, Any] = (0, 0)
    inherited = own
    if part.incoming == 1:
        parent = particles[choice.parent]
        own, inherited = (tags[0, 0], tags[0, 1]), (np.int64(parent.colour), np.int64(parent.anticolour))
    particle.kind = tables.kinds[tables.members[choice.member].kinds + column]
    particle.colour = inherited_tag(tags[column, 0], choice.base_tag, own, inherited)
    particle.anticolour = inherited_tag(tags[column, 1], choice.base_tag, own, inherited)


@routine
def _write_children(
    tables: PartTables, pool: Pool, first: int, parent: int, size: int, particles: np.ndarray, scratch: RecordScratch
) -> int:
    """Append the products and the outermost resonances that `parent` decays to. Returns the new size of the record."""
    content = scratch.contents[max(parent, 0)]
    n, left = content.visit, content.legs
    visit, choice = pool.visits[first + n], scratch.choices[n]
    part = tables.parts[visit.part]
    while left:
        legs = left & -left
        for outer in range(legs + 1, left + 1):  # the largest resonance around the lowest product that is left
            is_within = outer | left == left and outer & legs == legs and (outer != content.legs or parent < 0)
            if is_within and scratch.resonances[n, outer] >= 0:
                legs = outer
        left ^= legs
        particle, own, system = particles[size], scratch.contents[size], pool.systems[first + n, legs]
        particle.parent, particle.mass, particle.stride, particle.classes = parent, system.mass, 0, 0
        set_momentum(particle, momentum_of(system))
        own.visit, own.legs, column = n, legs, part.products + scratch.resonances[n, legs]
        if not legs & (legs - 1):
            column, child = 0, visit.first_child - first
            while 1 << column < legs:
                earlier = tables.products[part.first_product + column]
                column, child = column + 1, child + (earlier.first_part < earlier.end_part)
            product = tables.products[part.first_product + column]
            own.legs, particle.stride = 0, pool.strides[first + n, column]
            particle.classes = product.classes
            if product.first_part < product.end_part:
                own.visit, own.legs = child, (1 << tables.parts[pool.visits[first + child].part].products) - 1
                scratch.choices[child].parent = size
        _set_identity(tables, visit, choice, part.incoming + column, particles, particle)
        particle.is_decayed, size = own.legs != 0, size + 1
    return size


@inlined
def _write_incoming(
    tables: PartTables, space: SpaceTables, pool: Pool, first: int, particles: np.ndarray, scratch: RecordScratch
) -> None:
    channel, length = space.channels[pool.points[first].channel], pool.systems[first, BEAM].pz
    for side in range(2):
        particle = particles[side]
        particle.mass, particle.parent = channel.mass_b if side else channel.mass_a, FROM_BEAMS
        set_momentum(particle, (sqrt(particle.mass**2 + length**2), 0.0, 0.0, -length if side else length))
        _set_identity(tables, pool.visits[first], scratch.choices[0], side, particles, particle)


@kernel
def write_collisions(
    tables: PartTables,
    space: SpaceTables,
    beams: np.ndarray,
    pdf: PdfGrid,
    pool: Pool,
    scratch: RecordScratch,
    out: Collisions,
) -> None:
    """Write the trials of the first slots, whose flows and states have been drawn."""
    tables, space, beams, pdf, pool, scratch, out = as_views((tables, space, beams, pdf, pool, scratch, out))
    for slot in range(len(out.collisions)):
        trial, random, first = pool.trials[slot], pool.random[slot], slot * tables.settings[0].most_visits
        collision, particles = out.collisions[slot], out.particles[slot]
        collision.next_tag = FIRST_TAG
        for n in range(trial.visits):
            part, choice = tables.parts[pool.visits[first + n].part], scratch.choices[n]
            choice.member = _draw_member(tables, part, pool.luminosities[slot], random)
            choice.base_tag, collision.next_tag = collision.next_tag - 1, collision.next_tag + part.tag_count
            _choose_resonances(tables, space, pool, first + n, random, scratch.resonances[n])
        _write_incoming(tables, space, pool, first, particles, scratch)
        scratch.contents[0].visit, scratch.contents[0].legs = 0, (1 << tables.parts[trial.part].products) - 1
        size, parent = _write_children(tables, pool, first, FROM_BEAMS, 2, particles, scratch), 2
        while parent < size:
            size, parent = _write_children(tables, pool, first, parent, size, particles, scratch), parent + 1
        member = tables.members[scratch.choices[0].member]
        collision.subprocess, collision.size, collision.sign = member.subprocess, size, trial.sign
        collision.mirrored = member.mirrored and uniform(random) < 0.5
        collision.excess = max(1 - tables.bounds[trial.part] / trial.weight, 0.0)
        collision.rapidity, collision.scale, collision.alpha_s = trial.rapidity, trial.scale, trial.alpha_s
        collision.x1, collision.x2 = exp(trial.log_x1), exp(trial.log_x2)
        collision.xf1 = beam_density(beams[0], pdf, member.a, trial.log_x1, log(trial.scale))
        collision.xf2 = beam_density(beams[1], pdf, member.b, trial.log_x2, log(trial.scale))
