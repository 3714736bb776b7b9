"""The unit of work, a chunk of encoded events, and the back ends that make chunks on this machine."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

from bsmgen.jobs.preparation import PreparedRun
from bsmgen.output.compression import Compression, Text
from bsmgen.output.event_format import EventFormat
from bsmgen.output.formats import FORMATS

# Few enough for the text to stay in the processor's cache. The bytes of a compressed file depend on this number.
CHUNK_EVENTS = 1000
_CHUNKS_PER_THREAD = 3  # in memory at once


class Chunk(NamedTuple):
    """Consecutive events as they stand in the file."""

    data: Text
    events: int
    overweights: int


@dataclass(frozen=True)
class Job:
    """All that fixes the bytes of a run's events. It can be sent to another process."""

    prepared: PreparedRun
    format: str
    compression: Compression
    shower: str = "none"

    def event_format(self) -> EventFormat:
        """A format for one thread. A shower is a format that showers each batch before printing it."""
        if self.shower == "none":
            return FORMATS[self.format]
        return import_module("bsmgen.jobs.shower").showered(FORMATS[self.format], self.prepared.info)


class Encoder:
    """Turns a range of event numbers into a chunk. One encoder serves one thread."""

    def __init__(self, job: Job) -> None:
        self._job, self._generator, self._format = job, job.prepared.generator(), job.event_format()

    def __call__(self, numbers: range) -> Chunk:
        batch = self._generator.generate(numbers.start, len(numbers))
        text = self._format.events(batch, self._job.prepared.info)
        return Chunk(self._job.compression.compress(text), len(batch), batch.overweights)


# Yields the chunk of each range, in order, and holds a bounded number at once. It is closed if the run stops early.
Backend = Callable[[Job, Iterable[range]], Generator[Chunk, None, None]]


def chunk_ranges(numbers: range) -> Iterator[range]:
    """The event numbers, cut after each multiple of CHUNK_EVENTS."""
    for start in range(numbers.start - (numbers.start - 1) % CHUNK_EVENTS, numbers.stop, CHUNK_EVENTS):
        if part := range(max(start, numbers.start), min(start + CHUNK_EVENTS, numbers.stop)):
            yield part


def in_this_thread(job: Job, ranges: Iterable[range]) -> Generator[Chunk, None, None]:
    yield from map(Encoder(job), ranges)


def in_threads(count: int, job: Job, ranges: Iterable[range]) -> Generator[Chunk, None, None]:
    """Threads are enough, since the kernels and the compressors release the interpreter's lock."""
    local = threading.local()

    def encode(numbers: range) -> Chunk:
        if not hasattr(local, "encoder"):
            local.encoder = Encoder(job)
        return local.encoder(numbers)

    pool, pending = ThreadPoolExecutor(count), deque[Future[Chunk]]()
    try:
        for numbers in ranges:
            pending.append(pool.submit(encode, numbers))
            if len(pending) >= _CHUNKS_PER_THREAD * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
