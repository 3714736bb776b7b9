"""The points of an unfinished scan, each saved as it ends, from which `scan --resume` goes on.

The file has one line of JSON that describes the scan, and then one for each point.
"""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

from bsmgen.errors import BsmgenError, InputError
from bsmgen.jobs.files import is_stream, lock, reporting
from bsmgen.jobs.table_files import write_table
from bsmgen.scans.scanning import Outcome, Scan
from bsmgen.scans.table import journal_path, partial_path, table_rows
from bsmgen.version import VERSION

JOURNAL_VERSION = 1

_START_AGAIN = "pass --force without --resume to start again"

log = logging.getLogger(__name__)


class Journal:
    """`outcomes` holds the points that need not be computed again, and then each one that is added."""

    def __init__(self, path: Path, file: BinaryIO, scan: Scan, resume: bool) -> None:
        self._path, self._file, self._scan = path, file, scan
        saved = file.read() if resume else b""
        whole_lines = saved[: saved.rfind(b"\n") + 1]  # a kill can cut the last line short
        self.outcomes = self._still_valid(whole_lines.splitlines()) if whole_lines else []
        with reporting(path):
            file.truncate(len(whole_lines))
        if not whole_lines:
            self._write({"journal_version": JOURNAL_VERSION, "scan": _description(scan)})

    def add(self, outcome: Outcome) -> None:
        """A failed point is not saved, so that it is tried again."""
        self.outcomes.append(outcome)
        if outcome.failure is None:
            self._write(asdict(outcome) | {"point": outcome.point.number})

    def _write(self, entry: dict[str, Any]) -> None:
        with reporting(self._path):
            self._file.write(json.dumps(entry).encode() + b"\n")
            self._file.flush()

    def _still_valid(self, lines: list[bytes]) -> list[Outcome]:
        try:
            head, *entries = map(json.loads, lines)
            self._check_same_scan(head)
            points = {point.number: point for point in self._scan.grid}
            latest = {entry["point"]: Outcome(**entry | {"point": points[entry["point"]]}) for entry in entries}
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{self._path}: is damaged; {_START_AGAIN}") from None
        valid = [outcome for outcome in latest.values() if self._scan.still_gives(outcome)]
        log.info("resuming with %d of the %d points done", len(valid), len(points))
        if changed := len(latest) - len(valid):
            log.info("%d more are computed again, because their model, spectrum or event file has changed", changed)
        return valid

    def _check_same_scan(self, head: dict[str, Any]) -> None:
        if head["journal_version"] != JOURNAL_VERSION:
            raise InputError(f"{self._path}: was written by another release of bsmgen; {_START_AGAIN}")
        for what, value in _description(self._scan).items():
            if head["scan"][what] != value:
                raise InputError(f"{self._path}: belongs to a scan that differs in its {what}; {_START_AGAIN}")


@contextmanager
def open_journal(output: str, scan: Scan, resume: bool) -> Iterator[Journal]:
    """Collects the outcomes, and writes their table on leaving. The journal stays if some points are still wanted."""
    path, is_file = journal_path(output), not is_stream(output)
    with _locked(path, output) if is_file else BytesIO() as file:
        journal = Journal(path, file, scan, resume)
        try:
            yield journal
        except (KeyboardInterrupt, BsmgenError):
            if journal.outcomes:
                write_table(table_rows(scan, journal.outcomes), output, partial_path(output))
                advice = "; --resume finishes the scan" if is_file else ""
                log.info("the %d points that are done are in %s%s", len(journal.outcomes), partial_path(output), advice)
            elif is_file:
                path.unlink()
            raise
        write_table(table_rows(scan, journal.outcomes), output)
        if is_file:
            partial_path(output).unlink(missing_ok=True)
            failures = [outcome.failure for outcome in journal.outcomes]
            if all(failures) or not any(failures):  # otherwise --resume can try the failed points again
                path.unlink()


@contextmanager
def _locked(path: Path, output: str) -> Iterator[BinaryIO]:
    with reporting(path):
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW, 0o666)
    with os.fdopen(descriptor, "r+b") as file:
        lock(file, path, output, "scan")
        yield file


def _description(scan: Scan) -> dict[str, Any]:
    """What must be the same for saved points to belong to a scan, under the names that a message gives."""
    return {
        "version of bsmgen": VERSION,
        "card": scan.card.text,
        "--set": list(scan.overrides),
        "points": [[axis.key, *axis.values] for axis in scan.grid.axes],
        "--width": list(scan.particles),
        "--precision": scan.precision,
        "--event-files": scan.event_files,
    }
