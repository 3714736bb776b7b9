"""The unit of work, a chunk of encoded events, and the back ends that make chunks on this machine."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

from bsmgen.inputs.settings.shower import PythiaLine, as_shower
from bsmgen.jobs.preparation import PreparedRun
from bsmgen.output.compression import Compression, Text
from bsmgen.output.event_format import EventFormat
from bsmgen.output.formats import FORMATS
from bsmgen.shower.showering import MAX_ATTEMPTS, Shower, with_credit

# Few enough for the text to stay in the processor's cache. The bytes of a compressed file depend on this number.
CHUNK_EVENTS = 1000
SHOWERED_CHUNK_EVENTS = 25  # about a second's work. No bytes depend on it, since each is compressed on its own.
_CHUNKS_PER_THREAD = 3  # in memory at once


class Chunk(NamedTuple):
    """Consecutive events as they stand in the file."""

    data: Text
    events: int
    overweights: int
    excess: int = 0  # as in a batch
    retried: int = 0  # events that the shower failed on at first
    replaced: int = 0  # hard processes that it failed on for good


@dataclass(frozen=True)
class Job:
    """All that fixes the bytes of a run's events. It can be sent to another process."""

    prepared: PreparedRun
    format: str
    compression: Compression
    shower: str = "none"

    @property
    def showers(self) -> bool:
        return self.shower != "none"

    @property
    def chunk_events(self) -> int:
        return SHOWERED_CHUNK_EVENTS if self.showers else CHUNK_EVENTS

    @property
    def shower_lines(self) -> tuple[PythiaLine, ...]:
        return as_shower(self.shower).settings

    def event_format(self) -> EventFormat:
        return with_credit(FORMATS[self.format], self.shower_lines) if self.showers else FORMATS[self.format]


class Encoder:
    """Turns a range of event numbers into a chunk. One encoder serves one thread."""

    def __init__(self, job: Job) -> None:
        self._job, self._generator = job, job.prepared.generator()
        self._shower = Shower(job.prepared.info, job.shower_lines, job.format) if job.showers else None

    def __call__(self, numbers: range) -> Chunk:
        event_format, info = FORMATS[self._job.format], self._job.prepared.info
        compress = self._job.compression.compress
        if self._shower is None:
            batch = self._generator.generate(numbers.start, len(numbers))
            return Chunk(compress(event_format.events(batch, info)), len(batch), batch.overweights, batch.excess)
        texts, attempts, overweights, excess = zip(*self._shower.events(self._generator, numbers), strict=True)
        convert = event_format.from_hepmc3
        data = convert(b"".join(texts), info) if convert else b"".join(map(compress, texts))
        replaced = sum((count - 1) // MAX_ATTEMPTS for count in attempts)
        retried = sum(1 < count <= MAX_ATTEMPTS for count in attempts)
        return Chunk(data, len(texts), sum(overweights), sum(excess), retried, replaced)


# Yields the chunk of each range, in order, and holds a bounded number at once. It is closed if the run stops early.
Backend = Callable[[Job, Iterable[range]], Generator[Chunk, None, None]]


def chunk_ranges(numbers: range, size: int = CHUNK_EVENTS) -> Iterator[range]:
    """The event numbers, cut after each multiple of `size`."""
    for start in range(numbers.start - (numbers.start - 1) % size, numbers.stop, size):
        if part := range(max(start, numbers.start), min(start + size, numbers.stop)):
            yield part


def in_this_thread(job: Job, ranges: Iterable[range]) -> Generator[Chunk, None, None]:
    yield from map(Encoder(job), ranges)


def in_threads(count: int, job: Job, ranges: Iterable[range]) -> Generator[Chunk, None, None]:
    """Threads are enough, since the kernels and the compressors release the interpreter's lock.

    A shower does not, so each thread's runs in a process of its own.
    """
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
