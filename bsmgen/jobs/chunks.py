"""The unit of work, a chunk of encoded events, and the back ends that make chunks on this machine."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

from bsmgen.jobs.preparation import PreparedRun
from bsmgen.output.compression import Compression, Text
from bsmgen.output.event_format import EventFormat
from bsmgen.output.formats import FORMATS
from bsmgen.shower.settings import pythia_settings
from bsmgen.shower.showering import Shower, with_credit

# Few enough for the text to stay in the processor's cache. The bytes of a compressed file depend on this number.
CHUNK_EVENTS = 1000
SHOWERED_CHUNK_EVENTS = 25  # about a second's work. No bytes depend on it, since each is compressed on its own.
_CHUNKS_PER_THREAD = 3  # in memory at once


class Chunk(NamedTuple):
    """Consecutive events as they stand in the file."""

    data: Text
    events: int
    overweights: int
    retried: int = 0  # events that the shower failed on at first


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

    def shower_settings(self) -> tuple[str, ...]:
        return pythia_settings(self.prepared.info)

    def event_format(self) -> EventFormat:
        return with_credit(FORMATS[self.format]) if self.showers else FORMATS[self.format]


class Encoder:
    """Turns a range of event numbers into a chunk. One encoder serves one thread."""

    def __init__(self, job: Job) -> None:
        self._job, self._generator = job, job.prepared.generator()
        self._shower = Shower(job.prepared.info, job.shower_settings(), job.format) if job.showers else None

    def __call__(self, numbers: range) -> Chunk:
        batch, compress = self._generator.generate(numbers.start, len(numbers)), self._job.compression.compress
        if self._shower is None:
            text = FORMATS[self._job.format].events(batch, self._job.prepared.info)
            return Chunk(compress(text), len(batch), batch.overweights)
        if convert := FORMATS[self._job.format].from_hepmc3:
            texts, attempts = zip(*self._shower.events(batch), strict=True)
            data = convert(b"".join(texts), self._job.prepared.info)
            return Chunk(data, len(texts), batch.overweights, sum(count > 1 for count in attempts))
        events = [(compress(text), attempts > 1) for text, attempts in self._shower.events(batch)]
        data, retried = b"".join(data for data, _ in events), sum(again for _, again in events)
        return Chunk(data, len(events), batch.overweights, retried)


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
