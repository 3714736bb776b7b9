"""Les Houches event files, version 3."""

import math
from typing import Any

import numpy as np

from bsmgen.compiled import inlined, kernel
from bsmgen.events.batch import FINAL, FIRST_INCOMING, FIRST_OUTGOING, EventBatch
from bsmgen.output.codes import LHE_DECAYED, LHE_INCOMING, LHE_OUTGOING
from bsmgen.output.event_format import EventFormat, byte_array, print_batch
from bsmgen.output.intrinsics import put_bytes, put_text, widen
from bsmgen.output.lhe_header import header, weight_ids
from bsmgen.output.momenta import put_momentum
from bsmgen.output.numbers import INTEGER_WIDTH, NUMBER_WIDTH, put_integer, put_number
from bsmgen.output.run_info import RunInfo

# Room for the fixed words, the whole numbers and the other numbers.
_EVENT_BYTES = 40 + 2 * INTEGER_WIDTH + 4 * NUMBER_WIDTH
_WEIGHT_BYTES = len(" </wgt>") + NUMBER_WIDTH
_PARTICLE_BYTES = 1 + 7 * INTEGER_WIDTH + 6 * NUMBER_WIDTH


def _events(batch: EventBatch, info: RunInfo) -> memoryview:
    tags = [f"\n<wgt id={id_}>" for id_ in weight_ids(info)]
    tag_text, tag_ends = byte_array("".join(tags)), np.cumsum([0, *map(len, tags)])
    event_bytes = _EVENT_BYTES + len(tag_text) + _WEIGHT_BYTES * len(tags)
    constants = float(info.alpha_em), info.has_pdfs, tag_text, tag_ends
    return print_batch(_print_events, batch, info, event_bytes, _PARTICLE_BYTES, *constants)


@inlined
def _collision_energy(first: Any, second: Any) -> float:
    """Of two particles along the beam axis."""
    return math.sqrt(first.mass**2 + second.mass**2 + 2 * (first.e * second.e - first.pz * second.pz))


@inlined
def _put_particle(at: int, particle: Any) -> int:
    """The beams are not listed, so the particle at index i of a batch's event stands on line i - 1."""
    status = LHE_OUTGOING if particle.status == FINAL else LHE_DECAYED
    first = last = particle.parent - 1
    if particle.parent < FIRST_INCOMING:
        status, first, last = LHE_INCOMING, 0, 0
    elif particle.parent < FIRST_OUTGOING:
        first, last = 1, 2
    at = put_text(at, "\n")
    for code in (widen(particle.pid), status, first, last, widen(particle.colour), widen(particle.anticolour)):
        at = put_integer(at, code)
    at = put_number(put_momentum(at, particle), particle.lifetime)
    return put_integer(at, widen(particle.helicity))


@kernel
def _print_events(
    at: int,
    events: np.ndarray,
    particles: np.ndarray,
    weights: np.ndarray,
    process_ids: np.ndarray,
    alpha_em: float,
    has_hadrons: bool,
    tag_text: np.ndarray,
    tag_ends: np.ndarray,
) -> int:
    for n in range(len(events)):
        event = events[n]
        first, end = event.start + FIRST_INCOMING, event.start + event.size
        while end > event.start + FIRST_OUTGOING and particles[end - 1].parent < FIRST_INCOMING:
            end -= 1  # a photon of initial-state radiation
        at = put_integer(put_integer(put_text(at, "<event>\n"), end - first), process_ids[event.subprocess])
        # A shower starts at this scale. Without a hadron, nothing but the collision's energy limits its emissions.
        scale = event.scale if has_hadrons else _collision_energy(particles[first], particles[first + 1])
        for value in (weights[n, 0], scale, alpha_em, event.alpha_s):
            at = put_number(at, value)
        for i in range(first, end):
            at = _put_particle(at, particles[i])
        if weights.shape[1] > 1:
            at = put_text(at, "\n<rwgt>")
            for k in range(1, weights.shape[1]):
                at = put_bytes(at, tag_text[tag_ends[k - 1] : tag_ends[k]])
                at = put_text(put_number(at, weights[n, k]), " </wgt>")
            at = put_text(at, "\n</rwgt>")
        at = put_text(at, "\n</event>\n")
    return at


LHE = EventFormat(
    name="lhe",
    suffixes=(".lhe",),
    header=header,
    events=_events,
    footer=b"</LesHouchesEvents>\n",
    event_start=b"<event>",
)
