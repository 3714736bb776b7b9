"""Les Houches event files, version 3."""

import html
import math
from typing import Any

import numpy as np

from bsmgen.compiled import inlined, kernel
from bsmgen.events.batch import FINAL, FIRST_INCOMING, FIRST_OUTGOING, EventBatch
from bsmgen.output.event_format import EventFormat, byte_array, print_batch, printable
from bsmgen.output.intrinsics import put_bytes, put_text, widen
from bsmgen.output.numbers import INTEGER_WIDTH, NUMBER_WIDTH, number_text, put_integer, put_number
from bsmgen.output.run_info import RunInfo

_UNIT_WEIGHTS = (
    3  # IDWTUP: every event weighs 1 (or -1, if this is negated), and the cross sections are those of <init>
)
_INCOMING, _OUTGOING, _DECAYED = -1, 1, 2

# Room for the fixed words, the whole numbers and the other numbers.
_EVENT_BYTES = 40 + 2 * INTEGER_WIDTH + 4 * NUMBER_WIDTH
_WEIGHT_BYTES = len("</wgt>") + NUMBER_WIDTH
_PARTICLE_BYTES = 1 + 7 * INTEGER_WIDTH + 6 * NUMBER_WIDTH


def _header(info: RunInfo) -> bytes:
    # Each tag has a line to itself, since Pythia reads the header by lines.
    lines = ['<LesHouchesEvents version="3.0">', "<header>"]
    lines += [f'<bsmgen version={_quote(info.version)} seed="{info.seed}" events="{info.events}">']
    lines += [_escape(info.card), "</bsmgen>"]
    if info.slha:
        lines += ["<slha>", _escape(info.slha), "</slha>"]
    if variations := list(zip(info.weight_names, info.weight_cross_sections_pb, strict=True))[1:]:
        lines += ["<initrwgt>", '<weightgroup name="variations">']
        lines += [f"<weight id={_quote(name)}>{number_text(value)} pb</weight>" for name, value in variations]
        lines += ["</weightgroup>", "</initrwgt>"]
    processes = _process_lines(info)
    beams = [*info.beam_pids, *map(number_text, info.beam_energies), 0, 0, *info.beam_pdf_ids]
    strategy = -_UNIT_WEIGHTS if info.is_signed else _UNIT_WEIGHTS
    lines += ["</header>", "<init>", " ".join(map(str, [*beams, strategy, len(processes)])), *processes]
    lines += [f'<generator name="bsmgen" version={_quote(info.version)}></generator>', "</init>", ""]
    return "\n".join(lines).encode()


def _process_lines(info: RunInfo) -> list[str]:
    lines = []
    for process_id in sorted({subprocess.process_id for subprocess in info.subprocesses}):
        parts = [subprocess for subprocess in info.subprocesses if subprocess.process_id == process_id]
        cross_section = math.fsum(part.cross_section_pb for part in parts)
        error = math.hypot(*(part.error_pb for part in parts))
        lines.append(f"{number_text(cross_section)} {number_text(error)} 1 {process_id}")
    return lines


def _escape(text: str) -> str:
    return html.escape(printable(text), quote=False)


def _quote(text: str) -> str:
    return f'"{html.escape(printable(text))}"'


def _events(batch: EventBatch, info: RunInfo) -> memoryview:
    tags = [f"\n<wgt id={_quote(name)}>" for name in info.weight_names[1:]]
    tag_text, tag_ends = byte_array("".join(tags)), np.cumsum([0, *map(len, tags)])
    event_bytes = _EVENT_BYTES + len(tag_text) + _WEIGHT_BYTES * len(tags)
    constants = float(info.alpha_em), tag_text, tag_ends
    return print_batch(_print_events, batch, info, event_bytes, _PARTICLE_BYTES, *constants)


@inlined
def _put_particle(at: int, particle: Any) -> int:
    """The beams are not listed, so the particle at index i of a batch's event stands on line i - 1."""
    status = _OUTGOING if particle.status == FINAL else _DECAYED
    first = last = particle.parent - 1
    if particle.parent < FIRST_INCOMING:
        status, first, last = _INCOMING, 0, 0
    elif particle.parent < FIRST_OUTGOING:
        first, last = 1, 2
    at = put_text(at, "\n")
    for code in (widen(particle.pid), status, first, last, widen(particle.colour), widen(particle.anticolour)):
        at = put_integer(at, code)
    for value in (particle.px, particle.py, particle.pz, particle.e, particle.mass, particle.lifetime):
        at = put_number(at, value)
    return put_integer(at, widen(particle.helicity))


@kernel
def _print_events(
    at: int,
    events: np.ndarray,
    particles: np.ndarray,
    weights: np.ndarray,
    process_ids: np.ndarray,
    alpha_em: float,
    tag_text: np.ndarray,
    tag_ends: np.ndarray,
) -> int:
    for n in range(len(events)):
        event = events[n]
        first, end = event.start + FIRST_INCOMING, event.start + event.size
        while end > event.start + FIRST_OUTGOING and particles[end - 1].parent < FIRST_INCOMING:
            end -= 1  # a photon of initial-state radiation
        at = put_integer(put_integer(put_text(at, "<event>\n"), end - first), process_ids[event.subprocess])
        for value in (weights[n, 0], event.scale, alpha_em, event.alpha_s):
            at = put_number(at, value)
        for i in range(first, end):
            at = _put_particle(at, particles[i])
        if weights.shape[1] > 1:
            at = put_text(at, "\n<rwgt>")
            for k in range(1, weights.shape[1]):
                at = put_bytes(at, tag_text[tag_ends[k - 1] : tag_ends[k]])
                at = put_text(put_number(at, weights[n, k]), "</wgt>")
            at = put_text(at, "\n</rwgt>")
        at = put_text(at, "\n</event>\n")
    return at


LHE = EventFormat(
    name="lhe",
    suffixes=(".lhe",),
    header=_header,
    events=_events,
    footer=b"</LesHouchesEvents>\n",
    event_start=b"<event>",
)
