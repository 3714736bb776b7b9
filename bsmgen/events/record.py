"""Compiled writing of particles into the batch: momenta, ancestry, colour and decay points."""

from math import log, sqrt

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.events.batch import BEAM, DECAYED_TAU, FINAL, FIRST_INCOMING, INCOMING, NO_HELICITY, RESONANCE
from bsmgen.events.frames import momentum_of, set_momentum
from bsmgen.events.tables import CascadeTables
from bsmgen.production.collisions import FROM_BEAMS, inherited_tag
from bsmgen.production.tables import PHOTON
from bsmgen.sampling.random import uniform

_TAU = 15
_SOFTEST_PHOTON = 1e-10  # of the beam's energy; a softer one is lost in the twelve digits of a file


@inlined
def _clear(particle: Record, pid: int, status: int, parent: int) -> None:
    particle.pid, particle.status, particle.parent, particle.helicity = pid, status, parent, NO_HELICITY
    particle.colour = particle.anticolour = 0
    particle.px = particle.py = particle.mass = particle.lifetime = 0.0
    particle.ct = particle.x = particle.y = particle.z = 0.0


@inlined
def _status(pid: int, decays: bool) -> int:
    return FINAL if not decays else DECAYED_TAU if abs(pid) == _TAU else RESONANCE


@routine
def _fly(particle: Record, origin: Record, ctau: float, random: np.ndarray) -> None:
    """Set where a particle decays that was made where `origin` decayed."""
    particle.ct, particle.x, particle.y, particle.z = origin.ct, origin.x, origin.y, origin.z
    if ctau:
        particle.lifetime = -ctau * log(uniform(random))
        flight = particle.lifetime / particle.mass
        particle.ct, particle.x = origin.ct + flight * particle.e, origin.x + flight * particle.px
        particle.y, particle.z = origin.y + flight * particle.py, origin.z + flight * particle.pz


@inlined
def write_collision(
    particles: np.ndarray,
    progress: Record,
    tables: CascadeTables,
    mirrored: bool,
    hard: np.ndarray,
    products: np.ndarray,
    frame: np.ndarray,
    random: np.ndarray,
) -> None:
    """Begin an event with the beams and a collision's `hard` particles, at the masses and momenta of `products`."""
    event = particles[progress.first :]
    for n in range(len(hard)):
        source, product, is_incoming = hard[n], products[n], n < 2
        place = FIRST_INCOMING + (1 - n if is_incoming and mirrored else n)
        particle, species = event[place], tables.species[source.kind]
        if is_incoming:
            _clear(particle, species.pid, INCOMING, place - FIRST_INCOMING)
        else:
            parent = FIRST_INCOMING + (0 if source.parent == FROM_BEAMS else source.parent)
            _clear(particle, species.pid, _status(species.pid, source.is_decayed or product.channel >= 0), parent)
        set_momentum(particle, frame, momentum_of(product))
        particle.colour, particle.anticolour, particle.mass = source.colour, source.anticolour, product.mass
        product.particle = progress.first + place
        if not is_incoming and particle.status != FINAL:
            _fly(particle, event[particle.parent], species.ctau, random)
    for side in range(2):
        beam, known, parton = event[side], tables.beams[side], event[FIRST_INCOMING + side]
        _clear(beam, known.pid, BEAM, -1)
        beam.e, beam.pz, beam.mass = known.e, known.pz, known.mass
        if known.is_elementary:
            beam.colour, beam.anticolour = parton.colour, parton.anticolour
    progress.size = progress.first + FIRST_INCOMING + len(hard)


@inlined
def _sum_of(products: np.ndarray, legs: int) -> tuple[float, float, float, float]:
    e = px = py = pz = 0.0
    leg = 1
    while legs >> leg:
        if legs >> leg & 1:
            e, px, py, pz = e + products[leg].e, px + products[leg].px, py + products[leg].py, pz + products[leg].pz
        leg += 1
    return e, px, py, pz


@inlined
def write_decay(
    particles: np.ndarray,
    progress: Record,
    tables: CascadeTables,
    parent: Record,
    flow: int,
    products: np.ndarray,
    frame: np.ndarray,
    random: np.ndarray,
) -> None:
    """Append the products of `parent`, indexed by leg, and the virtual particles between."""
    layout, origin, start = tables.layouts[parent.channel], particles[parent.particle], progress.size
    count = layout.end - layout.first
    tags = tables.tags[layout.tags + flow * (1 + count) :]
    in_flow, in_event = (tags[0, 0], tags[0, 1]), (origin.colour, origin.anticolour)
    for n in range(count):
        row, particle = tables.rows[layout.first + n], particles[start + n]
        species, product = tables.species[row.species], products[row.leg]
        above = parent.particle if row.parent < 0 else start + row.parent
        status = _status(species.pid, product.channel >= 0) if row.leg else RESONANCE
        _clear(particle, species.pid, status, above - progress.first)
        particle.colour = inherited_tag(tags[1 + n, 0], progress.next_tag - 1, in_flow, in_event)
        particle.anticolour = inherited_tag(tags[1 + n, 1], progress.next_tag - 1, in_flow, in_event)
        e, px, py, pz = momentum_of(product) if row.leg else _sum_of(products, row.legs)
        set_momentum(particle, frame, (e, px, py, pz))
        if row.leg:
            particle.mass, product.particle = product.mass, start + n
        else:
            particle.mass = sqrt(max(e * e - px * px - py * py - pz * pz, 0.0))
        if status != FINAL:
            _fly(particle, origin, species.ctau if row.leg else 0.0, random)
    progress.size += count
    progress.next_tag += layout.tag_count


@inlined
def write_radiation(particles: np.ndarray, progress: Record, side: int, lost: float) -> None:
    """Append the photon that carries the share of its energy that a radiating beam has `lost`."""
    if lost > _SOFTEST_PHOTON:
        photon = particles[progress.size]
        _clear(photon, PHOTON, FINAL, side)
        photon.e = lost * particles[progress.first + side].e
        photon.pz = -photon.e if side else photon.e
        progress.size += 1
