"""HepMC3 ASCII."""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from bsmgen.compiled import inlined, kernel
from bsmgen.errors import BsmgenError
from bsmgen.events.batch import FIRST_INCOMING, FIRST_OUTGOING, EventBatch
from bsmgen.output.event_format import EventFormat, byte_array, print_batch, printable
from bsmgen.output.intrinsics import put_bytes, put_text, widen
from bsmgen.output.numbers import INTEGER_WIDTH, NUMBER_WIDTH, number_text, put_digits, put_integer, put_number
from bsmgen.output.run_info import RunInfo

if TYPE_CHECKING:
    from pyhepmc import GenEvent

_ATTRIBUTE_CHARACTERS = 60_000  # HepMC3 reads lines of up to 2^18 bytes, and a character takes up to four
_HARD_VERTEX = 3  # after those of the two beams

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
    attributes = {"version": info.version, "seed": info.seed, "events": info.events}
    for name, value in (attributes | {"card": info.card, "slha": info.slha}).items():
        text = printable(str(value))
        for part, start in enumerate(range(0, len(text), _ATTRIBUTE_CHARACTERS), 1):
            suffix = f"_{part}" if part > 1 else ""
            lines.append(f"A bsmgen_{name}{suffix} {_escape(text[start : start + _ATTRIBUTE_CHARACTERS])}")
    return "\n".join([*lines, ""]).encode()


def _escape(text: str) -> str:
    return text.replace("\\", "\\\\").replace("\n", "\\|")


def _events(batch: EventBatch, info: RunInfo) -> memoryview:
    relative_error = info.error_pb / abs(info.cross_section_pb) if info.cross_section_pb else 0.0
    # The counts of accepted and attempted events are -1, for unknown.
    figures = [info.cross_section_pb, info.error_pb, -1, -1]
    for cross_section in info.weight_cross_sections_pb[1:]:
        figures += [cross_section, abs(cross_section) * relative_error]
    constants = byte_array(
        f"\nA 0 GenCrossSection {' '.join(map(number_text, figures))}\nA 0 alphaQED {number_text(info.alpha_em)}"
    )
    pdf_ids = byte_array(" {} {}".format(*info.beam_pdf_ids) if info.has_pdfs else "")
    event_bytes = _EVENT_BYTES + len(constants) + len(pdf_ids) + NUMBER_WIDTH * len(info.weight_names)
    return print_batch(_print_events, batch, info, event_bytes, _PARTICLE_BYTES, constants, pdf_ids)


@inlined
def _opens_decay(record: np.ndarray, i: int) -> bool:
    """Whether an outgoing particle is the first product of a decay."""
    return record[i].parent >= FIRST_OUTGOING and record[i].parent != record[i - 1].parent


@inlined
def _put_pdf_info(at: int, event: Any, record: np.ndarray) -> int:
    at = put_integer(put_text(at, "\nA 0 GenPdfInfo"), widen(record[FIRST_INCOMING].pid))
    at = put_integer(at, widen(record[FIRST_INCOMING + 1].pid))
    for value in (event.x1, event.x2, event.scale, event.xf1, event.xf2):
        at = put_number(at, value)
    return at


@inlined
def _put_colours(at: int, record: np.ndarray) -> int:
    for i in range(len(record)):
        if record[i].colour:
            at = put_text(put_digits(put_text(at, "\nA "), i + 1), " flow1")
            at = put_integer(at, widen(record[i].colour))
        if record[i].anticolour:
            at = put_text(put_digits(put_text(at, "\nA "), i + 1), " flow2")
            at = put_integer(at, widen(record[i].anticolour))
    return at


@inlined
def _put_tree(at: int, record: np.ndarray) -> int:
    """The particles. Each names its parent, or minus its vertex if that needs a line for a position or two parents."""
    vertex, origin = _HARD_VERTEX, 0
    for i in range(len(record)):
        particle = record[i]
        if particle.parent < FIRST_INCOMING:
            origin = particle.parent + 1
        elif i == FIRST_OUTGOING:
            at, origin = put_text(at, "\nV -3 0 [3,4]"), -_HARD_VERTEX
        elif _opens_decay(record, i):
            vertex, origin, parent = vertex + 1, particle.parent + 1, record[particle.parent]
            if parent.ct or parent.x or parent.y or parent.z:
                at = put_text(put_digits(put_text(at, "\nV -"), vertex), " 0 [")
                at, origin = put_text(put_digits(at, origin), "] @"), -vertex
                for value in (parent.x, parent.y, parent.z, parent.ct):
                    at = put_number(at, value)
        at = put_integer(put_digits(put_text(at, "\nP "), i + 1), origin)
        at = put_integer(at, widen(particle.pid))
        for value in (particle.px, particle.py, particle.pz, particle.e, particle.mass):
            at = put_number(at, value)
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
        vertices = _HARD_VERTEX
        for i in range(FIRST_OUTGOING, len(record)):
            vertices += _opens_decay(record, i)
        at = put_integer(put_integer(put_integer(put_text(at, "E"), event.number), vertices), len(record))
        at = put_text(at, "\nU GEV MM\nW")
        for k in range(weights.shape[1]):
            at = put_number(at, weights[n, k])
        at = put_bytes(at, constants)
        if len(pdf_ids):
            at = put_bytes(_put_pdf_info(at, event, record), pdf_ids)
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
