"""What a format of event files provides, and the steps that the formats share."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

import numpy as np

from bsmgen.errors import InputError
from bsmgen.events.batch import EventBatch
from bsmgen.output.numbers import SLACK
from bsmgen.output.run_info import RunInfo

MAX_PIECE_BYTES = 200_000_000  # of a header or one event

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")

Pack = Callable[[Path, BinaryIO], None]


class Piece(NamedTuple):
    kind: Literal["header", "events", "footer"]
    text: bytes
    events: int = 0


@dataclass(frozen=True)
class EventFormat:
    """A file is `header(info)`, then `events(batch, info)` for each batch, then `footer`.

    The text of an event depends on that event and `info` alone, however the run is cut into batches.
    """

    name: str
    suffixes: tuple[str, ...]
    header: Callable[[RunInfo], bytes]
    events: Callable[[EventBatch, RunInfo], bytes | memoryview]
    footer: bytes
    event_start: bytes  # how the first line of an event begins, and no other line
    # For a file that cannot be appended to: makes it from the finished header, events and footer.
    pack: Pack | None = None
    # For showered events, which arrive as HepMC3 text: whole events of that text, in this format.
    from_hepmc3: Callable[[bytes, RunInfo], bytes] | None = None

    def split(self, blocks: Iterable[bytes], source: str) -> Iterator[Piece]:
        """Recut the text of a file, in blocks of any size, into its header, runs of whole events and its footer.

        If the text does not end with the footer, an InputError follows the events that are known to be whole.
        """
        mark, pending, in_header = b"\n" + self.event_start, b"", True
        for block in blocks:
            pending += block
            if in_header and (end := pending.find(mark) + 1):
                yield Piece("header", pending[:end])
                pending, in_header = pending[end:], False
            if end := pending.rfind(mark) + 1:
                yield self._whole_events(pending[:end], source)
                pending = pending[end:]
            if len(pending) > MAX_PIECE_BYTES:
                raise InputError(f"{source}: not a file of {self.name} events")
        if not pending.endswith(b"\n" + self.footer):
            raise InputError(f"{source}: cut short, or not a file of {self.name} events")
        last = pending.removesuffix(self.footer)
        yield Piece("header", last) if in_header else self._whole_events(last, source)
        yield Piece("footer", self.footer)

    def each_event(self, text: bytes) -> Iterator[bytes]:
        """The events in a text of whole events."""
        start = 0
        while start < len(text):
            end = text.find(b"\n" + self.event_start, start) + 1 or len(text)
            yield text[start:end]
            start = end

    def one_by_one(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """The events among a file's pieces, each as a piece of its own."""
        for piece in pieces:
            if piece.kind == "events":
                yield from (Piece("events", text, 1) for text in self.each_event(piece.text))

    def _whole_events(self, text: bytes, source: str) -> Piece:
        if self.footer in text:
            raise InputError(f"{source}: goes on after the end of its events; several files may have been joined")
        return Piece("events", text, 1 + text.count(b"\n" + self.event_start))


def print_batch(
    printer: Callable[..., int], batch: EventBatch, info: RunInfo, event_bytes: int, particle_bytes: int, *texts: object
) -> memoryview:
    """The text from a kernel `printer(at, events, particles, weights, process_ids, *texts)` that returns its end.

    Kernels check no bounds, so an event must need at most `event_bytes`, and `particle_bytes` for each particle.
    """
    events, particles = np.ascontiguousarray(batch.events), np.ascontiguousarray(batch.particles)
    weights = np.ascontiguousarray(batch.weights, float)
    if weights.shape != (len(events), len(info.weight_names)):
        raise ValueError(f"weights of shape {weights.shape} for {len(events)} events and {info.weight_names}")
    if len(events) and not 0 <= events["subprocess"].min() <= events["subprocess"].max() < len(info.subprocesses):
        raise ValueError("an event belongs to no subprocess of the run")
    buffer = np.empty(len(events) * event_bytes + int(events["size"].sum()) * particle_bytes + SLACK, np.uint8)
    start = buffer.ctypes.data
    return buffer[: printer(start, events, particles, weights, info.process_ids, *texts) - start].data


def byte_array(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)


def printable(text: str) -> str:
    """The text with the characters that readers lose or refuse spelt as in Python, such as \\x00."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)
