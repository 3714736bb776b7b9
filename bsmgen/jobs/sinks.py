"""Where the bytes of a run go: a stream, or a file that can be resumed and gets its name only when it is whole."""

import json
import logging
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from isal.isal_zlib import crc32

from bsmgen.errors import BsmgenError, InputError
from bsmgen.jobs.chunks import Chunk
from bsmgen.jobs.files import (
    STANDARD_OUTPUT,
    beside,
    check_writable,
    is_stream,
    lock,
    packed,
    real,
    reporting,
    whole_file,
)
from bsmgen.jobs.summary import Summary, overweight_entries, read_summary, summary_path
from bsmgen.output.compression import Text
from bsmgen.output.event_format import Pack

STATE_VERSION = 2

_CHECKPOINT_SECONDS = 2.0
_BLOCK_BYTES = 1 << 20
# What a note of layout 1 must share with the run that finishes it, whose tables and integrals are made in another way.
_LASTING_KEYS = ("seed", "events", "shard", "card", "format", "shower", "weight_names")
_COMPATIBLE_ERRORS = 5

log = logging.getLogger(__name__)


class Position(NamedTuple):
    """How much of a file is written, up to the end of a chunk."""

    events: int = 0
    overweights: int = 0
    bytes: int = 0
    crc32: int = 0
    excess: int = 0  # a note of layout 1 has none

    def after(self, chunk: Chunk, crc: int = 0) -> "Position":
        return Position(
            events=self.events + chunk.events,
            overweights=self.overweights + chunk.overweights,
            bytes=self.bytes + len(chunk.data),
            crc32=crc,
            excess=self.excess + chunk.excess,
        )

    def summary_entries(self) -> Summary:
        return overweight_entries(self.events, self.overweights, self.excess)


class StreamSink:
    """Standard output, a pipe or a device. A reader knows that the run is whole by the footer."""

    layout = STATE_VERSION

    def __init__(self, name: str, stream: BinaryIO) -> None:
        self._name, self._stream = name, stream
        self.position = Position()

    def start(self, plan: Summary, header: Text) -> Summary | None:
        self._plan = plan
        self.append(Chunk(header, 0, 0))
        return None

    def append(self, chunk: Chunk) -> None:
        with reporting(self._name):
            _write_all(self._stream, chunk.data)
        self.position = self.position.after(chunk)

    def finish(self, footer: Text, pack: Pack | None = None) -> Summary:
        self.append(Chunk(footer, 0, 0))
        return self._plan | self.position.summary_entries()


class FileSink:
    """Writes F.part, which it holds locked, and notes in F.part.json how far that is sound."""

    layout = STATE_VERSION  # of the note; a run keeps that of the release which began it

    def __init__(self, path: Path, force: bool, resume: bool, resumable: bool) -> None:
        self._path, self._force, self._resume, self._resumable = path, force, resume, resumable
        self._part, self._state = beside(real(path), ".part"), beside(real(path), ".part.json")
        self.position = Position()
        self._noted_at, self._is_started, self._is_whole = time.monotonic(), False, False
        self._check_names()
        self._file = _locked(self._part, path)

    def check(self) -> None:
        """With the lock held, nothing that is found here can change."""
        self._check_names()
        if self._state.exists() and not (self._force or self._resume):
            resume = "--resume to finish it, or " if self._resumable else ""
            raise InputError(f"{self._part}: is an unfinished run; pass {resume}--force to start again")

    def start(self, plan: Summary, header: Text) -> Summary | None:
        """Begin the file or take it up again. Returns the summary if an earlier run has left nothing to do."""
        self._plan = plan
        if self._resume and self._path.exists():
            if summary := self._finished_earlier():
                log.info("%s is already whole", self._path)
                return summary
            if not self._force:
                raise InputError(f"{self._path}: exists and is not this run's output; pass --force to overwrite it")
        if self._resume and self._state.exists():
            self.position = self._noted_position()
        with reporting(self._part):
            if not self.position.bytes:
                self._state.unlink(missing_ok=True)
            self._is_started = True
            self._file.truncate(self.position.bytes)
            self._file.seek(self.position.bytes)
        if not self.position.bytes:
            self.append(Chunk(header, 0, 0))
        return None

    def append(self, chunk: Chunk) -> None:
        before, self.position = self.position, self._written(chunk)
        if self.position.events and (not before.events or time.monotonic() - self._noted_at > _CHECKPOINT_SECONDS):
            self._note_position()

    def finish(self, footer: Text, pack: Pack | None = None) -> Summary:
        end = self._written(Chunk(footer, 0, 0))
        with reporting(self._path), packed(self._part, pack) as whole:
            size, crc = checksum(whole) if pack else (end.bytes, end.crc32)
            summary = self._plan | end.summary_entries() | {"file": {"bytes": size, "crc32": crc}}
            os.fsync(self._file.fileno())
            with whole_file(summary_path(self._path)) as file:
                file.write(json.dumps(summary, indent=2).encode() + b"\n")
                file.flush()
                real(self._path).unlink(missing_ok=True)  # old events never stand beside a new summary
            whole.replace(real(self._path))
            self._is_whole = True
            self._state.unlink(missing_ok=True)
        return summary

    def close(self) -> None:
        """Keep what a later run can resume, and remove what it cannot."""
        with self._file, suppress(OSError, BsmgenError):
            if self._is_whole:
                return
            if self._is_started and self._resumable and self.position.events:
                log.info("%d events are kept in %s; --resume finishes the run", self.position.events, self._part)
                self._file.truncate(self.position.bytes)  # on a full disk, this makes room for the note
                self._note_position()
            elif not self._state.exists():
                self._part.unlink()

    def _check_names(self) -> None:
        check_writable(self._path, self._force or self._resume)
        try:
            is_ours = bool(read_summary(self._path))
        except InputError:
            is_ours = False
        check_writable(summary_path(self._path), self._force or is_ours)

    def _written(self, chunk: Chunk) -> Position:
        with reporting(self._path):
            _write_all(self._file, chunk.data)
        return self.position.after(chunk, crc32(chunk.data, self.position.crc32))

    def _note_position(self) -> None:
        if self._resumable:
            state = {"state_version": self.layout, "plan": self._plan, "position": self.position._asdict()}
            with whole_file(self._state) as file:
                file.write(json.dumps(state).encode())
        self._noted_at = time.monotonic()

    def _noted_position(self) -> Position:
        again = "pass --force without --resume to start again"
        try:
            state = json.loads(self._state.read_bytes())
            if state["state_version"] not in (1, STATE_VERSION):
                raise InputError(f"{self._state}: was written by another release of bsmgen; {again}")
            position = Position(**{name: int(({"excess": 0} | state["position"])[name]) for name in Position._fields})
            noted, is_old = state["plan"], state["state_version"] == 1
            differing = [key for key in (_LASTING_KEYS if is_old else self._plan) if noted[key] != self._plan[key]]
            if "run_id" not in differing:  # a prepared run keeps its id in later releases
                differing = [key for key in differing if key != "version"]
            is_corrected = not _same_cross_section(noted, self._plan)
        except (OSError, ValueError, TypeError, KeyError):
            raise InputError(f"{self._state}: is damaged; {again}") from None
        if differing:
            cause = next((key for key in ("version", "seed", "events", "shard", "card") if key in differing), "model")
            raise InputError(f"{self._part}: belongs to a run that differs in its {cause}; {again}")
        if is_corrected:
            log.warning(
                "%s was begun by an earlier release with a cross section of %.4g pb, where this one finds %.4g pb. "
                "Their events cannot be mixed, so the run starts again",
                *(self._part, noted["cross_section_pb"], self._plan["cross_section_pb"]),
            )
            return Position()
        if checksum(self._part, position.bytes) != (position.bytes, position.crc32):
            log.warning("%s is not as the earlier run left it, so the run starts again", self._part)
            return Position()
        self.layout = state["state_version"]
        log.info("resuming after %d events", position.events)
        return position

    def _finished_earlier(self) -> Summary | None:
        with suppress(InputError):
            summary = read_summary(self._path)
            is_same = all(summary.get(key) == value for key, value in self._plan.items() if key != "version")
            if is_same and matches(self._path, summary):
                return summary
        return None


@contextmanager
def open_sink(name: str, force: bool, resume: bool = False, resumable: bool = True) -> Iterator[StreamSink | FileSink]:
    """Claim an output, or refuse it."""
    with ExitStack() as stack:
        if not is_stream(name):
            sink = FileSink(Path(name), force, resume, resumable)
            stack.callback(sink.close)
            sink.check()
            yield sink
        elif resume:
            raise InputError(f"--resume: {name} is not a file, so there is nothing to take up again")
        elif name == STANDARD_OUTPUT:
            yield StreamSink("standard output", sys.stdout.buffer)
        else:
            if Path(name).is_fifo():
                log.info("waiting for a reader of %s", name)
            with reporting(name):
                stream = stack.enter_context(Path(name).open("ab", buffering=0))
            yield StreamSink(name, stream)


def checksum(path: Path, limit: int = sys.maxsize) -> tuple[int, int]:
    """The size and CRC-32 of a file, or of its first `limit` bytes."""
    size = crc = 0
    try:
        with path.open("rb") as file:
            while block := file.read(max(min(_BLOCK_BYTES, limit - size), 0)):
                size, crc = size + len(block), crc32(block, crc)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return size, crc


def matches(events_file: Path, summary: Summary) -> bool:
    """Whether this is the file that the summary was written for."""
    return summary.get("file") == dict(zip(("bytes", "crc32"), checksum(events_file), strict=True))


def _same_cross_section(first: Summary, second: Summary) -> bool:
    error = math.hypot(first["error_pb"], second["error_pb"])
    return math.isclose(
        first["cross_section_pb"], second["cross_section_pb"], rel_tol=1e-3, abs_tol=_COMPATIBLE_ERRORS * error
    )


def _write_all(file: BinaryIO, data: Text) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
    file.flush()


def _locked(part: Path, output: Path) -> BinaryIO:
    """The file, created if need be and locked."""
    while True:
        try:
            file = os.fdopen(os.open(part, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "r+b", buffering=0)
        except OSError as error:
            raise BsmgenError(f"{part}: cannot be written: {error.strerror}") from None
        lock(file, part, output, "run")
        # Between opening and locking, the run that held the file may have renamed or removed it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), part.stat()):
                return file
        file.close()
