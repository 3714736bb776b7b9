"""Reading event files back, one event at a time."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from bsmgen.errors import InputError
from bsmgen.events.batch import BEAM, FINAL, INCOMING
from bsmgen.output.compression import read_blocks
from bsmgen.output.event_format import MAX_PIECE_BYTES

_LINES_TO_SIGN = 10  # within which a file shows its format
_ENTERING = (b"%d" % BEAM, b"%d" % INCOMING)
_IN_GEV = {b"GEV": 1.0, b"MEV": 1e-3}


class Seen(NamedTuple):
    """A particle that is final, or that decays: of a shower's copies, the last."""

    pid: int
    is_final: bool
    px: float
    py: float
    pz: float
    e: float


class SeenEvent(NamedTuple):
    weight: float
    particles: list[Seen]


class EventReader:
    """A file of HepMC3, HepMC2 or LHE, ours or another program's. Its contents tell the format and the compression."""

    def __init__(self, path: Path) -> None:
        self.path, self.cross_section_pb = path, math.nan  # known for certain once the events are read
        lines = self._each_line()
        head = list(islice(lines, _LINES_TO_SIGN))
        signs = [sign for sign in _SYNTAXES if any(line.startswith(sign) for line in head)]
        if not signs:
            raise InputError(f"{path}: is not a file of HepMC3, HepMC2 or LHE events")
        self._syntax = _SYNTAXES[signs[0]]
        self._groups = self._grouped(chain(head, lines))
        self.header = b"\n".join(next(self._groups))

    def __iter__(self) -> Iterator[SeenEvent]:
        where = "the header"
        try:
            if start := re.search(rb"^\s*<init[ >].*\n", self.header, re.MULTILINE):
                beams, *processes = self.header[start.end() :].strip().splitlines()
                self.cross_section_pb = sum(float(line.split()[0]) for line in processes[: int(beams.split()[9])])
            for count, lines in enumerate(self._groups, 1):
                where = f"event {count} of the file"
                event, cross_section = self._syntax.parse(lines)
                if not math.isfinite(event.weight + sum(sum(particle[2:]) for particle in event.particles)):
                    raise ValueError("a number is not finite")
                self.cross_section_pb = self.cross_section_pb if cross_section is None else cross_section
                yield event
        except (ValueError, IndexError, KeyError, OverflowError) as error:
            raise InputError(f"{self.path}: {where} is damaged ({error})") from None

    def _each_line(self) -> Iterator[bytes]:
        rest = b""
        for block in read_blocks(self.path):
            *lines, rest = (rest + block).split(b"\n")
            yield from map(bytes.strip, lines)
            if len(rest) > MAX_PIECE_BYTES:
                raise InputError(f"{self.path}: is not a file of events")
        yield rest.strip()

    def _grouped(self, lines: Iterator[bytes]) -> Iterator[list[bytes]]:
        """The lines of the header, then of each event."""
        group: list[bytes] = []
        for line in lines:
            if line.startswith(self._syntax.end):
                if any(line.startswith(self._syntax.starts) for line in lines):
                    raise InputError(f"{self.path}: goes on after the end of its events; use `bsmgen merge` to join")
                yield group
                return
            if line.startswith(self._syntax.starts):
                yield group
                group = []
            group.append(line)
        raise InputError(f"{self.path}: is cut short")


def _lhe_event(lines: list[bytes]) -> tuple[SeenEvent, None]:
    head = lines[1].split()
    rows = [lines[2 + n].split() for n in range(int(head[0]))]
    particles = [_seen(row[0], row[1], row[6:10], 1.0) for row in rows if int(row[1]) > 0]
    return SeenEvent(float(head[2]), particles), None


def _hepmc3_event(lines: list[bytes]) -> tuple[SeenEvent, float | None]:
    weight, unit, cross_section, rows, incoming = 1.0, 1.0, None, {}, {}
    for line in lines:
        if line.startswith(b"P "):
            row = line.split()
            rows[row[1]] = row
        elif line.startswith(b"V "):
            incoming[line.split()[1]] = line.partition(b"[")[2].partition(b"]")[0].split(b",")
        elif line.startswith(b"W "):
            weight = float(line.split()[1])
        elif line.startswith(b"U "):
            unit = _IN_GEV[line.split()[1]]
        elif line.startswith(b"A 0 GenCrossSection "):
            cross_section = float(line.split()[3])
    if len(rows) != int(lines[0].split()[3]):
        raise ValueError("the count of its particles is wrong")
    handed_on = {(parent, row[3]) for row in rows.values() for parent in incoming.get(row[2], row[2:3])}
    kept = [row for key, row in rows.items() if (key, row[3]) not in handed_on and row[9] not in _ENTERING]
    return SeenEvent(weight, [_seen(row[3], row[9], row[4:8], unit) for row in kept]), cross_section


def _hepmc2_event(lines: list[bytes]) -> tuple[SeenEvent, float | None]:
    unit, cross_section, rows, made, vertex, orphans = 1.0, None, [], set(), b"", 0
    for row in filter(None, map(bytes.split, lines)):
        if row[0] == b"P":
            rows.append(row)
            if orphans <= 0:  # a vertex lists its incoming particles without a parent first
                made.add((vertex, row[2]))
            orphans -= 1
        elif row[0] == b"V":
            vertex, orphans = row[1], int(row[7])
        elif row[0] == b"U":
            unit = _IN_GEV[row[1]]
        elif row[0] == b"C":
            cross_section = float(row[1])
    head = lines[0].split()
    count, *weights = head[12 + int(head[11]) :]
    kept = [row for row in rows if (row[11], row[2]) not in made and row[8] not in _ENTERING]
    particles = [_seen(row[2], row[8], row[3:7], unit) for row in kept]
    return SeenEvent(float(weights[0]) if int(count) else 1.0, particles), cross_section


def _seen(pid: bytes, status: bytes, momentum: list[bytes], unit: float) -> Seen:
    px, py, pz, e = map(float, momentum)
    return Seen(int(pid), int(status) == FINAL, px * unit, py * unit, pz * unit, e * unit)


class _Syntax(NamedTuple):
    starts: tuple[bytes, ...]  # how an event's first line may begin
    end: bytes
    parse: Callable[[list[bytes]], tuple[SeenEvent, float | None]]  # also gives the cross section, if the event has it


_SYNTAXES = {
    b"HepMC::Asciiv3-START": _Syntax((b"E ",), b"HepMC::Asciiv3-END", _hepmc3_event),
    b"HepMC::IO_GenEvent-START": _Syntax((b"E ",), b"HepMC::IO_GenEvent-END", _hepmc2_event),
    b"<LesHouchesEvents": _Syntax((b"<event>", b"<event "), b"</LesHouchesEvents>", _lhe_event),
}
