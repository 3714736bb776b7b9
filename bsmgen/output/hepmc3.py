"""HepMC3 ASCII."""

import io
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bsmgen.compiled import inlined, kernel
from bsmgen.errors import BsmgenError
from bsmgen.events.batch import FIRST_INCOMING, FIRST_OUTGOING, EventBatch
from bsmgen.output.event_format import EventFormat, byte_array, print_batch, printable
from bsmgen.output.hepmc_parts import HARD_VERTEX, count_vertices, opens_decay, pdf_ids_text, put_pdf_info
from bsmgen.output.intrinsics import put_bytes, put_text, widen
from bsmgen.output.momenta import put_momentum
from bsmgen.output.numbers import INTEGER_WIDTH, NUMBER_WIDTH, number_text, put_digits, put_integer, put_number
from bsmgen.output.run_info import RunInfo

if TYPE_CHECKING:
    from pyhepmc import GenEvent

# Delphes reads 16,383 bytes as a line, and takes any attribute that holds one of these words for the one of that name.
_ATTRIBUTE_BYTES = 16_000
_DELPHES_WORDS = re.compile("mpi|signal_process_id|event_scale|alphaQCD|alphaQED|GenCrossSection|GenPdfInfo")

# Room for the fixed words, the whole numbers and the other numbers.
_EVENT_BYTES = 130 + 7 * INTEGER_WIDTH + 7 * NUMBER_WIDTH
_PARTICLE_BYTES = 30 + 10 * INTEGER_WIDTH + 9 * NUMBER_WIDTH


def _header(info: RunInfo) -> bytes:
    lines = [
        "HepMC::Version 3.02.05",
        "HepMC::Asciiv3-START_EVENT_LISTING",
        "W " + _escape("\n".join(info.weight_names)),
        "T " + _escape(f"bsmgen\n{info.version}\nSpin-correlated events for physics beyond the Standard Model"),
    ]
    attributes = {"version": info.version, "seed": str(info.seed), "events": str(info.events)}
    if info.is_signed:
        attributes["absolute_cross_section_pb"] = number_text(info.absolute_cross_section_pb)
    attributes |= {"card": info.card, "slha": info.slha}
    texts = (run_attribute(f"bsmgen_{name}", value) for name, value in attributes.items())
    return "\n".join([*lines, ""]).encode() + b"".join(texts)


def run_attribute(name: str, value: str) -> bytes:
    """The lines of a header that give it this attribute. A long text goes on in NAME_2 and so on."""
    text, lines = printable(value), []
    widest = 2 if text.isascii() else 4  # the bytes of a character, once it is escaped and encoded
    size = _ATTRIBUTE_BYTES // widest
    for part, start in enumerate(range(0, len(text), size), 1):
        lines.append(f"A {name}{f'_{part}' if part > 1 else ''} {_escape(text[start : start + size])}\n")
    return "".join(lines).encode()


def _escape(text: str) -> str:
    """HepMC3 drops a backslash before a letter, so one within a word hides it from Delphes alone."""
    escaped = text.replace("\\", "\\\\").replace("\n", "\\|")
    return _DELPHES_WORDS.sub(lambda word: f"{word[0][0]}\\{word[0][1:]}", escaped)


def _events(batch: EventBatch, info: RunInfo) -> memoryview:
    relative_error = info.error_pb / abs(info.cross_section_pb) if info.cross_section_pb else 0.0
    # The counts of accepted and attempted events are -1, for unknown.
    figures = [info.cross_section_pb, info.error_pb, -1, -1]
    for cross_section in info.weight_cross_sections_pb[1:]:
        figures += [cross_section, abs(cross_section) * relative_error]
    constants = byte_array(
        f"\nA 0 GenCrossSection {' '.join(map(number_text, figures))}\nA 0 alphaQED {number_text(info.alpha_em)}"
    )
    pdf_ids = pdf_ids_text(info)
    event_bytes = _EVENT_BYTES + len(constants) + len(pdf_ids) + NUMBER_WIDTH * len(info.weight_names)
    return print_batch(_print_events, batch, info, event_bytes, _PARTICLE_BYTES, constants, pdf_ids)


@inlined
def _put_colours(at: int, record: np.ndarray) -> int:
    for i in range(len(record)):
        if record[i].colour:
            at = put_text(put_integer(put_text(at, "\nA"), i + 1), " flow1")
            at = put_integer(at, widen(record[i].colour))
        if record[i].anticolour:
            at = put_text(put_integer(put_text(at, "\nA"), i + 1), " flow2")
            at = put_integer(at, widen(record[i].anticolour))
    return at


@inlined
def _put_tree(at: int, record: np.ndarray) -> int:
    """The particles. Each names its parent, or minus its vertex if that needs a line for a position or two parents."""
    vertex, origin = HARD_VERTEX, 0
    for i in range(len(record)):
        particle = record[i]
        if particle.parent < FIRST_INCOMING:
            origin = particle.parent + 1
        elif i == FIRST_OUTGOING:
            at, origin = put_text(at, "\nV -3 0 [3,4]"), -HARD_VERTEX
        elif opens_decay(record, i):
            vertex, origin, parent = vertex + 1, particle.parent + 1, record[particle.parent]
            if parent.ct or parent.x or parent.y or parent.z:
                at = put_text(put_digits(put_text(at, "\nV -"), vertex), " 0 [")
                at, origin = put_text(put_digits(at, origin), "] @"), -vertex
                for value in (parent.x, parent.y, parent.z, parent.ct):
                    at = put_number(at, value)
        at = put_integer(put_integer(put_text(at, "\nP"), i + 1), origin)
        at = put_integer(at, widen(particle.pid))
        at = put_momentum(at, particle)
        at = put_integer(at, widen(particle.status))
    return at


@kernel
def _print_events(
    at: int,
    events: np.ndarray,
    particles: np.ndarray,
    weights: np.ndarray,
    process_ids: np.ndarray,
    constants: np.ndarray,
    pdf_ids: np.ndarray,
) -> int:
    for n in range(len(events)):
        event = events[n]
        record = particles[event.start : event.start + event.size]
        at = put_integer(put_text(at, "E"), event.number)
        at = put_integer(put_integer(at, count_vertices(record)), len(record))
        at = put_text(at, "\nU GEV MM\nW")
        for k in range(weights.shape[1]):
            at = put_number(at, weights[n, k])
        at = put_bytes(at, constants)
        if len(pdf_ids):
            at = put_pdf_info(put_text(at, "\nA 0 GenPdfInfo"), event, record, pdf_ids)
        at = put_number(put_text(at, "\nA 0 alphaQCD"), event.alpha_s)
        at = put_number(put_text(at, "\nA 0 event_scale"), event.scale)
        at = put_integer(put_text(at, "\nA 0 signal_process_id"), process_ids[event.subprocess])
        at = put_text(_put_tree(_put_colours(at, record), record), "\n")
    return at


HEPMC3 = EventFormat(
    name="hepmc3",
    suffixes=(".hepmc", ".hepmc3"),
    header=_header,
    events=_events,
    footer=b"HepMC::Asciiv3-END_EVENT_LISTING\n\n",
    event_start=b"E ",
)


def to_pyhepmc(batch: EventBatch, info: RunInfo) -> Iterator["GenEvent"]:
    """The events just as pyhepmc reads them from a file."""
    import pyhepmc

    text = b"".join([_header(info), _events(batch, info), HEPMC3.footer])
    with pyhepmc.open(io.BytesIO(text), format="hepmc3") as reader:
        for number in batch.events["number"]:
            event = reader.read()
            if event is None:
                raise BsmgenError(f"pyhepmc cannot read event {number}")
            yield event
