"""Showering and hadronising a batch with Pythia 8.

Pythia runs in a process of its own, which one thread drives. So threads shower side by side, and neither what Pythia
prints nor a crash can reach the run or a cluster's worker.
"""

import hashlib
import os
import pickle
import re
import subprocess
import sys
import weakref
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version
from importlib.util import find_spec
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from bsmgen.errors import BsmgenError, InputError
from bsmgen.events.batch import EventBatch
from bsmgen.output.event_format import EventFormat
from bsmgen.output.hepmc3 import HEPMC3
from bsmgen.output.lhe import LHE
from bsmgen.output.run_info import RunInfo
from bsmgen.shower.pythia_process import Beginning, Request

MAX_ATTEMPTS = 10

_SEEDS = 900_000_000  # Pythia's go from 1 to this
_LOG_LINES = 4  # in the message of a failure
_EVENT_FACTS = (b"U ", b"W ", b"A 0 ")  # how the lines of a HepMC3 event begin that a shower leaves true


class ShoweredEvent(NamedTuple):
    text: bytes
    attempts: int


def check_installed() -> None:
    if find_spec("pythia8mc") is None:
        raise InputError("shower: pythia8 needs the package pythia8mc: pip install --prefer-binary 'bsmgen[shower]'")


def with_credit(event_format: EventFormat) -> EventFormat:
    """The format, with Pythia named in its header if there is room for that."""
    line = f"T Pythia8\\|{version('pythia8mc')}\\|Shower, underlying event and hadronisation\n".encode()
    return replace(HEPMC3, header=lambda info: HEPMC3.header(info) + line) if event_format is HEPMC3 else event_format


def shower_seed(run_seed: int, number: int, attempt: int) -> int:
    """Consecutive from a start that the run's seed picks, so that no two events of a run share a first seed."""
    start = int.from_bytes(hashlib.sha256(f"{run_seed} {attempt}".encode()).digest())
    return 1 + (start + number) % _SEEDS


class Shower:
    """An event's text depends on that event and the run's seed alone. One shower serves one thread."""

    def __init__(self, info: RunInfo, settings: tuple[str, ...], format_name: str) -> None:
        self._info = info
        convert_with = HEPMC3.header(info) if format_name == "hepmc2" else None
        self._beginning = Beginning(info.beam_pids, info.beam_energies, info.slha, settings, convert_with)

    @cached_property
    def _pythia(self) -> "_Pythia":
        return _Pythia(self._beginning)

    def events(self, batch: EventBatch) -> Iterator[ShoweredEvent]:
        texts = (form.each_event(bytes(form.events(batch, self._info))) for form in (LHE, HEPMC3))
        for number, lhe, hepmc in zip(batch.events["number"].tolist(), *texts, strict=True):
            facts = b"".join(line for line in hepmc.splitlines(keepends=True) if line.startswith(_EVENT_FACTS))
            yield self._event(lhe.splitlines()[1:-1], number, facts)

    def _event(self, lines: list[bytes], number: int, facts: bytes) -> ShoweredEvent:
        for attempt in range(1, MAX_ATTEMPTS + 1):
            note = b"A 0 shower_attempts %d\n" % attempt if attempt > 1 else b""
            seed = shower_seed(self._info.seed, number, attempt)
            if text := self._pythia.ask(Request(lines, number, facts + note, seed)):
                return ShoweredEvent(text, attempt)
        raise self._pythia.failure(f"failed on event {number} with each of {MAX_ATTEMPTS} seeds")


class _Pythia:
    """A process that ends with this object, or with its parent however that ends."""

    def __init__(self, beginning: Beginning) -> None:
        check_installed()
        self._log = TemporaryFile()  # noqa: SIM115
        # PYTHIA8DATA would give the package the data of another installation.
        environment = {name: value for name, value in os.environ.items() if name != "PYTHIA8DATA"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from bsmgen.shower.pythia_process import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        weakref.finalize(self, _stop, self._process, self._log)
        self._send(beginning)

    def ask(self, request: Request) -> bytes | None:
        assert self._process.stdout is not None
        self._send(request)
        try:
            return pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            status = self._process.wait()
            cause = f"signal {-status}" if status < 0 else f"status {status}"
            raise self.failure(f"stopped with {cause} before it had showered event {request.number}") from None

    def failure(self, what: str) -> BsmgenError:
        log = os.pread(self._log.fileno(), os.fstat(self._log.fileno()).st_size, 0).decode(errors="replace")
        complaints = [line.strip() for line in log.splitlines() if re.search(r"Error( in|:)|Abort from", line)]
        return BsmgenError("\n  ".join([f"shower: Pythia {what}", *complaints[-_LOG_LINES:]]))

    def _send(self, message: Beginning | Request) -> None:
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):  # the missing answer reports it
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()


def _stop(process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    with suppress(BrokenPipeError), log, process:
        process.kill()
