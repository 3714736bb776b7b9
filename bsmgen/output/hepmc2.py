"""HepMC2's IO_GenEvent, for older tools. pyhepmc prints it."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from bsmgen.events.batch import EventBatch
from bsmgen.output.event_format import EventFormat
from bsmgen.output.hepmc3 import to_pyhepmc
from bsmgen.output.run_info import RunInfo

_START = b"HepMC::IO_GenEvent-START_EVENT_LISTING\n"
_END = b"HepMC::IO_GenEvent-END_EVENT_LISTING\n"
_DECIMALS = 11
_WARNING_SWITCH = threading.Lock()  # HepMC3 has one switch for all threads


def _header(info: RunInfo) -> bytes:
    return b"HepMC::Version 2.06.09\n" + _START


@contextmanager
def _without_warnings() -> Iterator[None]:
    """The writer warns that the format is old, on standard output, where the events may be going."""
    from pyhepmc import Setup

    with _WARNING_SWITCH:
        warned, Setup.print_warnings = Setup.print_warnings, False
        try:
            yield
        finally:
            Setup.print_warnings = warned


def _events(batch: EventBatch, info: RunInfo) -> bytes:
    import pyhepmc

    text = io.BytesIO()
    with _without_warnings(), pyhepmc.open(text, "w", precision=_DECIMALS, format="hepmc2") as writer:
        for event in to_pyhepmc(batch, info):
            writer.write(event)
    return text.getvalue().partition(_START)[2].partition(_END)[0]


HEPMC2 = EventFormat(
    name="hepmc2", suffixes=(".hepmc2",), header=_header, events=_events, footer=_END + b"\n", event_start=b"E "
)
