"""HepMC2's IO_GenEvent, for tools such as MadAnalysis and CheckMATE.

The particle at index i of an event has the barcode 10001 + i, and the vertex at which it ends has -1 - i. The two
particles that collide end at the vertex of the first.
"""

from typing import Any

import numpy as np

from bsmgen.compiled import inlined, kernel, routine
from bsmgen.events.batch import FINAL, FIRST_INCOMING, FIRST_OUTGOING, EventBatch
from bsmgen.output.event_format import EventFormat, byte_array, print_batch
from bsmgen.output.hepmc_parts import count_vertices, opens_decay, pdf_ids_text, put_pdf_info
from bsmgen.output.intrinsics import put_bytes, put_text, widen
from bsmgen.output.momenta import put_momentum
from bsmgen.output.numbers import INTEGER_WIDTH, NUMBER_WIDTH, number_text, put_integer, put_number
from bsmgen.output.run_info import RunInfo

_FIRST_BARCODE = 10001

# Room for the fixed words, the whole numbers and the other numbers. A particle's includes the line of a vertex.
_EVENT_BYTES = 40 + 6 * INTEGER_WIDTH + 8 * NUMBER_WIDTH
_PARTICLE_BYTES = 30 + 10 * INTEGER_WIDTH + 9 * NUMBER_WIDTH


def _header(info: RunInfo) -> bytes:
    return b"HepMC::Version 2.06.09\nHepMC::IO_GenEvent-START_EVENT_LISTING\n"


def _events(batch: EventBatch, info: RunInfo) -> memoryview:
    names = " ".join(f'"{name}"' for name in info.weight_names)
    cross_section = f"{number_text(info.cross_section_pb)} {number_text(info.error_pb)}"
    constants = byte_array(f"\nN {len(info.weight_names)} {names}\nU GEV MM\nC {cross_section}")
    pdf_ids = pdf_ids_text(info)
    event_bytes = _EVENT_BYTES + len(constants) + len(pdf_ids) + NUMBER_WIDTH * len(info.weight_names)
    texts = float(info.alpha_em), constants, pdf_ids
    return print_batch(_print_events, batch, info, event_bytes, _PARTICLE_BYTES, *texts)


@inlined
def _end_vertex(particle: Any, index: int) -> int:
    if particle.status == FINAL:
        return 0
    return -1 - (FIRST_INCOMING if index == FIRST_INCOMING + 1 else index)


@routine
def _put_particle(at: int, record: np.ndarray, index: int) -> int:
    particle = record[index]
    at = put_integer(put_integer(put_text(at, "\nP"), _FIRST_BARCODE + index), widen(particle.pid))
    at = put_momentum(at, particle)
    at = put_text(put_integer(at, widen(particle.status)), " 0 0")  # no polarisation
    at = put_integer(at, _end_vertex(particle, index))
    at = put_integer(at, widen(particle.colour != 0) + widen(particle.anticolour != 0))
    if particle.colour:
        at = put_integer(put_text(at, " 1"), widen(particle.colour))
    if particle.anticolour:
        at = put_integer(put_text(at, " 2"), widen(particle.anticolour))
    return at


@routine
def _put_vertex(at: int, record: np.ndarray, parent: int, first_child: int, end: int) -> int:
    """A vertex and its products, which stand between `first_child` and `end`. A beam is listed with its vertex."""
    children, is_beam, place = 0, parent < FIRST_INCOMING, record[parent]
    for i in range(first_child, end):
        children += record[i].parent == parent
    at = put_text(put_integer(put_text(at, "\nV"), -1 - parent), " 0")
    for value in (place.x, place.y, place.z, place.ct):
        at = put_number(at, value)
    at = put_text(put_integer(put_integer(at, widen(is_beam)), children), " 0")
    if is_beam:
        at = _put_particle(at, record, parent)
    for i in range(first_child, end):
        if record[i].parent == parent:
            at = _put_particle(at, record, i)
    return at


@inlined
def _put_tree(at: int, record: np.ndarray) -> int:
    for beam in range(FIRST_INCOMING):
        at = _put_vertex(at, record, beam, FIRST_INCOMING, len(record))
    for first in range(FIRST_OUTGOING, len(record)):
        if first == FIRST_OUTGOING or opens_decay(record, first):
            parent, end = record[first].parent, first + 1
            while end < len(record) and record[end].parent == parent:
                end += 1
            at = _put_vertex(at, record, parent, first, end)
    return at


@kernel
def _print_events(
    at: int,
    events: np.ndarray,
    particles: np.ndarray,
    weights: np.ndarray,
    process_ids: np.ndarray,
    alpha_em: float,
    constants: np.ndarray,
    pdf_ids: np.ndarray,
) -> int:
    for n in range(len(events)):
        event = events[n]
        record = particles[event.start : event.start + event.size]
        at = put_text(put_integer(put_text(at, "E"), event.number), " 0")  # no further parton collisions
        for value in (event.scale, event.alpha_s, alpha_em):
            at = put_number(at, value)
        at = put_text(put_integer(at, process_ids[event.subprocess]), " -3")  # the vertex of the hard process
        at = put_text(put_integer(at, count_vertices(record)), " 10001 10002 0")  # the beams, and no random states
        at = put_integer(at, weights.shape[1])
        for k in range(weights.shape[1]):
            at = put_number(at, weights[n, k])
        at = put_bytes(at, constants)
        if len(pdf_ids):
            at = put_pdf_info(put_text(at, "\nF"), event, record, pdf_ids)
        at = put_text(_put_tree(at, record), "\n")
    return at


HEPMC2 = EventFormat(
    name="hepmc2",
    suffixes=(".hepmc2",),
    header=_header,
    events=_events,
    footer=b"HepMC::IO_GenEvent-END_EVENT_LISTING\n\n",
    event_start=b"E ",
)
