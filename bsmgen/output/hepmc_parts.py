"""What the writers of HepMC2 and HepMC3 share."""

from typing import Any

import numpy as np

from bsmgen.compiled import inlined
from bsmgen.events.batch import FIRST_INCOMING, FIRST_OUTGOING
from bsmgen.output.event_format import byte_array
from bsmgen.output.intrinsics import put_bytes, widen
from bsmgen.output.numbers import put_integer, put_number
from bsmgen.output.run_info import RunInfo

HARD_VERTEX = 3  # after those of the two beams


def pdf_ids_text(info: RunInfo) -> np.ndarray:
    """The end of each event's PDF information; empty if there is none."""
    return byte_array(" {} {}".format(*info.beam_pdf_ids) if info.has_pdfs else "")


@inlined
def opens_decay(record: np.ndarray, i: int) -> bool:
    """Whether an outgoing particle is the first product of a decay."""
    return record[i].parent >= FIRST_OUTGOING and record[i].parent != record[i - 1].parent


@inlined
def count_vertices(record: np.ndarray) -> int:
    vertices = HARD_VERTEX
    for i in range(FIRST_OUTGOING, len(record)):
        vertices += opens_decay(record, i)
    return vertices


@inlined
def put_pdf_info(at: int, event: Any, record: np.ndarray, pdf_ids: np.ndarray) -> int:
    at = put_integer(put_integer(at, widen(record[FIRST_INCOMING].pid)), widen(record[FIRST_INCOMING + 1].pid))
    for value in (event.x1, event.x2, event.scale, event.xf1, event.xf2):
        at = put_number(at, value)
    return put_bytes(at, pdf_ids)
