"""Compiled writing of particles into the batch: momenta, ancestry, colour and decay points."""

from math import log, sqrt

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.events.batch import BEAM, FINAL, FIRST_INCOMING, INCOMING, NO_HELICITY, RESONANCE
from bsmgen.events.frames import set_momentum
from bsmgen.events.tables import CascadeTables
from bsmgen.production.tables import PHOTON
from bsmgen.sampling.random import uniform

FIRST_TAG = 501
_SOFTEST_PHOTON = 1e-10  # of the beam's energy; a softer one is lost in the twelve digits of a file


@routine
def _clear(particle: Record, pid: int, status: int, parent: int) -> None:
    particle.pid, particle.status, particle.parent, particle.helicity = pid, status, parent, NO_HELICITY
    particle.colour = particle.anticolour = 0
    particle.px = particle.py = particle.mass = particle.lifetime = 0.0
    particle.ct = particle.x = particle.y = particle.z = 0.0


@inlined
def _tag(local: int, base: int, own_colour: int, own_anticolour: int, parent: Record) -> int:
    """The event's tag for a flow's: the parent's where the line is the parent's, else a new one."""
    if local == 0:
        return 0
    line = base + abs(local)
    if abs(local) == abs(own_colour):
        line = abs(parent.colour)
    elif abs(local) == abs(own_anticolour):
        line = abs(parent.anticolour)
    return line if local > 0 else -line


@inlined
def write_incoming(
    particles: np.ndarray,
    tables: CascadeTables,
    sub: Record,
    tags: int,
    mirrored: bool,
    frame: np.ndarray,
    momenta: np.ndarray,
) -> None:
    """The beams and the two particles that collide, as `particles[0:4]`."""
    for side in range(2):
        leg, source = 1 - side if mirrored else side, tables.beams[side]
        beam, parton = particles[side], particles[FIRST_INCOMING + side]
        _clear(beam, source.pid, BEAM, -1)
        beam.e, beam.pz, beam.mass = source.e, source.pz, source.mass
        _clear(parton, sub.b if leg else sub.a, INCOMING, side)
        set_momentum(parton, frame, (momenta[leg, 0], 0.0, 0.0, momenta[leg, 3]))
        parton.mass = sub.mass_b if leg else sub.mass_a
        colour, anticolour = tables.tags[tags + leg, 0], tables.tags[tags + leg, 1]
        parton.colour = colour + np.sign(colour) * (FIRST_TAG - 1)
        parton.anticolour = anticolour + np.sign(anticolour) * (FIRST_TAG - 1)
        if source.is_elementary:
            beam.colour, beam.anticolour = parton.colour, parton.anticolour


@routine
def write_products(
    particles: np.ndarray,
    progress: Record,
    tables: CascadeTables,
    layout: Record,
    tags: int,
    parent: int,
    products: np.ndarray,
    frame: np.ndarray,
    random: np.ndarray,
) -> None:
    """Append a level's products, indexed by leg, and its virtual particles. `tags` is the first tag row of its flow."""
    origin, start, is_hard = particles[parent], progress.size, parent == progress.first + FIRST_INCOMING
    own_colour, own_anticolour = (0, 0) if is_hard else (tables.tags[tags, 0], tables.tags[tags, 1])
    tags += 2 if is_hard else 1
    for n in range(layout.end - layout.first):
        row, particle = tables.rows[layout.first + n], particles[start + n]
        species = tables.species[row.species]
        above = (parent if row.parent < 0 else start + row.parent) - progress.first
        _clear(particle, species.pid, species.status if row.leg else RESONANCE, above)
        particle.colour = _tag(tables.tags[tags + n, 0], progress.next_tag - 1, own_colour, own_anticolour, origin)
        particle.anticolour = _tag(tables.tags[tags + n, 1], progress.next_tag - 1, own_colour, own_anticolour, origin)
        e = px = py = pz = 0.0
        leg = row.leg
        while row.legs >> leg:
            if row.legs >> leg & 1:
                e, px, py, pz = e + products[leg].e, px + products[leg].px, py + products[leg].py, pz + products[leg].pz
            leg += 1
        set_momentum(particle, frame, (e, px, py, pz))
        if row.leg:
            particle.mass, products[row.leg].particle = products[row.leg].mass, start + n
        else:
            particle.mass = sqrt(max(e * e - px * px - py * py - pz * pz, 0.0))
        if particle.status != FINAL:
            particle.ct, particle.x, particle.y, particle.z = origin.ct, origin.x, origin.y, origin.z
            if row.leg and species.ctau:
                particle.lifetime = -species.ctau * log(uniform(random))
                flight = particle.lifetime / particle.mass
                particle.ct, particle.x = origin.ct + flight * particle.e, origin.x + flight * particle.px
                particle.y, particle.z = origin.y + flight * particle.py, origin.z + flight * particle.pz
    progress.size += layout.end - layout.first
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
