"""Reading event files back in blocks: HepMC with pyhepmc, LHE with pylhe, and Parquet.

Those readers stop in silence where a file is cut short or damaged. So a text is first cut into its events here, and
each block must give as many events as went in.
"""

import html
import io
import math
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

import numpy as np
import pylhe

from bsmgen.errors import InputError
from bsmgen.events.batch import INCOMING
from bsmgen.output import parquet
from bsmgen.output.columns import EVENT_COLUMNS, MOMENTUM, PARTICLE_COLUMNS, Columns, DamagedEvent, from_hepmc
from bsmgen.output.compression import read_blocks
from bsmgen.output.event_format import MAX_PIECE_BYTES
from bsmgen.output.run_info import NOMINAL_WEIGHT

_HEPMC_BLOCK_BYTES = 2_000_000
_LHE_BLOCK_EVENTS = 2000
_LARGEST_CODE = 2**31 - 2
_SIGN_BYTES = 4000  # within which a file shows its format
_LARGEST_NUMBER = 1e100  # squares of weights and of momenta must not overflow
_HEPMC_LISTINGS = {"hepmc3": b"HepMC::Asciiv3", "hepmc2": b"HepMC::IO_GenEvent"}
_MEAN_WEIGHT_STRATEGY = 4  # IDWTUP, with either sign: the mean weight is the cross section
_NOT_FOR_PYLHE = re.compile(rb"^(#.*|</?eventgroup.*)?\n", re.MULTILINE)  # comments, groups and empty lines


class EventFile(ABC):
    """A file of events, ours or another program's. What it states is known for certain once its blocks are read."""

    header = ""  # holds the spectrum, if the file has one
    cross_section_pb = math.nan
    error_pb = 0.0
    absolute_cross_section_pb = math.nan  # of a signed run of ours: the cross section if every weight were positive
    weights_may_be_pb = False  # whether the mean weight can stand for the cross section
    weights_are_pb = False

    def __init__(self, path: Path) -> None:
        self.path, self.weight_names, self.events_read = path, [NOMINAL_WEIGHT], 0

    def blocks(self, all_weights: bool = False) -> Iterator[Columns]:
        """The first weight is the nominal one. With `all_weights`, the others of `weight_names` follow it."""
        try:
            for columns in self._blocks(all_weights):
                _check_numbers(columns)
                self.events_read += len(columns.sizes)
                yield columns if all_weights else columns._replace(weights=columns.weights[:, :1])
        except DamagedEvent as error:
            number = self.events_read + error.index + 1
            raise InputError(f"{self.path}: event {number} of the file is damaged ({error})") from None

    @abstractmethod
    def _blocks(self, all_weights: bool) -> Iterator[Columns]: ...


def open_events(path: Path) -> EventFile:
    """The contents tell the format and the compression."""
    with closing(read_blocks(path)) as blocks:  # type: ignore[type-var]
        start = next(blocks, b"")[:_SIGN_BYTES]
    if start.startswith(parquet.MAGIC):
        return _ParquetFile(path)
    if b"<LesHouchesEvents" in start:
        return _LheFile(path)
    for version, listing in _HEPMC_LISTINGS.items():
        if listing + b"-START" in start:
            return _HepmcFile(path, version)
    raise InputError(f"{path}: is not a file of HepMC3, HepMC2 or LHE events, nor a Parquet file")


class _ParquetFile(EventFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        facts = parquet.read_facts(path)
        self.header, self.weight_names = facts["slha"], facts["weight_names"]
        self.cross_section_pb = facts["cross_section_pb"]
        if facts["absolute_cross_section_pb"] != self.cross_section_pb:
            self.absolute_cross_section_pb = facts["absolute_cross_section_pb"]

    def _blocks(self, all_weights: bool) -> Iterator[Columns]:
        return parquet.read_columns(self.path)


class _TextFile(EventFile):
    def __init__(self, path: Path, event_start: bytes, end: bytes) -> None:
        super().__init__(path)
        self._texts = _header_then_events(path, re.compile(rb"\n(?=%s)" % event_start), end)
        self.header = next(self._texts).decode(errors="replace")
        if stated := re.search(r'absolute_cross_section_pb[ ="]+([-+.\deE]+)', self.header):
            with suppress(ValueError):
                self.absolute_cross_section_pb = float(stated[1])


class _HepmcFile(_TextFile):
    def __init__(self, path: Path, version: str) -> None:
        listing = _HEPMC_LISTINGS[version]
        super().__init__(path, b"E ", listing + b"-END")
        names = [line.encode() for line in self.header.splitlines() if line.startswith("W ")]
        self._version, self._start = version, [listing + b"-START_EVENT_LISTING", *names]
        self._end = listing + b"-END_EVENT_LISTING\n"
        # Our spectrum stands on one line, or if it is long on several.
        self.header = re.sub(r"\nA bsmgen_slha_\d+ ", "", self.header).replace("\\|", "\n")

    def _blocks(self, all_weights: bool) -> Iterator[Columns]:
        for events in self._runs_of_events():
            for index, event in enumerate(events):
                if re.search(rb"\nP [-+.\deE \t]*[^-+.\deE \t\n]", event):  # HepMC would read it as 0
                    raise DamagedEvent(index, "a particle's line holds something other than numbers")
            text = b"\n".join([*self._start, *events, self._end])
            columns, names = from_hepmc(text, self._version, len(events))
            self.weight_names = names or self.weight_names
            stated = columns.events["cross_section_pb"]
            if np.isfinite(stated).any():  # the last estimate is the best
                self.cross_section_pb = float(stated[np.isfinite(stated)][-1])
            yield columns

    def _runs_of_events(self) -> Iterator[list[bytes]]:
        events, size = [], 0
        for text in self._texts:
            events.append(text)
            size += len(text)
            if size >= _HEPMC_BLOCK_BYTES:
                yield events
                events, size = [], 0
        if events:
            yield events


class _LheFile(_TextFile):
    """pylhe gets only the parts of the header that it needs, since the rest is often not well-formed XML."""

    weights_may_be_pb = True

    def __init__(self, path: Path) -> None:
        super().__init__(path, b"<event[ >]", b"</LesHouchesEvents>")
        weights = re.search(r"<initrwgt>.*?</initrwgt>", self.header, re.DOTALL)
        self._declared_weights = f"<header>{weights[0]}</header>" if weights else ""
        try:
            beams, *rest = re.split(r"(?m)^<init(?: [^>]*)?>", self.header)[1].partition("<")[0].strip().splitlines()
            processes = int(beams.split()[9])
            if len(rest) < processes:
                raise ValueError(f"it announces {processes} processes and lists {len(rest)}")
            self._init = "\n".join(["<init>", beams, *rest[:processes], "</init>"])
            init = self._parsed("").init
        except (ValueError, IndexError, OverflowError) as error:
            raise InputError(f"{path}: the header is damaged: its <init> block cannot be read ({error})") from None
        self.header = html.unescape(self.header)
        self.weights_are_pb = abs(init.initInfo.weightingStrategy) == _MEAN_WEIGHT_STRATEGY
        # Programs that do not know the cross section when they start write zeros, or -1 with an error of -1.
        if any(part.xSection for part in init.procInfo) and all(part.error >= 0 for part in init.procInfo):
            self.cross_section_pb = math.fsum(part.xSection for part in init.procInfo)
            self.error_pb = math.hypot(*(part.error for part in init.procInfo))

    def _parsed(self, header: str, events: Iterable[bytes] = ()) -> Any:
        start = f'<LesHouchesEvents version="3.0">{header}{self._init}'
        texts = (_NOT_FOR_PYLHE.sub(b"", text + b"\n").decode(errors="replace") for text in events)
        with warnings.catch_warnings(action="ignore"):
            stream = _Stream(chain([start], texts, ["</LesHouchesEvents>"]))
            return pylhe.LHEFile.frombuffer(stream, with_attributes=bool(header))

    def _weight_ids(self) -> list[str]:
        """Those of the variations, whose names become known here."""
        try:
            header = self._parsed(self._declared_weights).header
        except (ValueError, AttributeError) as error:
            raise InputError(f"{self.path}: its <initrwgt> block cannot be read ({error})") from None
        weights = list(header.initrwgt.iter_weights()) if header else []
        for weight in weights:  # programs describe a weight in its id, in other attributes or in its text
            attributes = " ".join(f"{key}={value}" for key, value in weight.attributes.items())
            self.weight_names.append(f"{attributes} {weight.name}")
        return [weight.id for weight in weights]

    def _blocks(self, all_weights: bool) -> Iterator[Columns]:
        ids = self._weight_ids() if all_weights else []
        rows = self._each_event(ids)
        while True:
            with warnings.catch_warnings(action="ignore"):  # pylhe warns, and then ends, where the XML is broken
                block = list(islice(rows, _LHE_BLOCK_EVENTS))
            if not block:
                return
            yield _lhe_columns(*zip(*block, strict=True))

    def _each_event(self, ids: list[str]) -> Iterator[tuple[int, list[float], list[tuple[float, ...]]]]:
        """The process id, the weights and the particles of each."""
        texts_given, done = count(), 0
        texts = (text for text, _ in zip(self._texts, texts_given, strict=False))
        source = self._parsed(self._declared_weights if ids else "", texts).events
        try:
            for event in source:
                weights = [event.eventinfo.weight, *(event.weights[name] for name in ids)]
                yield event.eventinfo.pid, weights, _lhe_particles(event)
                done += 1
            if done < next(texts_given):
                raise ValueError("its tags do not match")
        except (ValueError, IndexError, KeyError, OverflowError) as error:
            raise DamagedEvent(done - self.events_read, str(error)) from None


class _Stream(io.StringIO):
    """A file for the XML parser, which gives one of `texts` at each read."""

    def __init__(self, texts: Iterator[str]) -> None:
        super().__init__()
        self._texts = texts

    def read(self, size: int | None = -1) -> str:
        return next(self._texts, "")


def _lhe_particles(event: Any) -> list[tuple[float, ...]]:
    if len(event.particles) != event.eventinfo.nparticles or not event.particles:
        raise ValueError("the count of its particles is wrong")
    rows: list[tuple[float, ...]] = []
    for p in event.particles:
        if not 0 <= p.mother1 <= len(event.particles) or abs(p.id) > _LARGEST_CODE:
            raise ValueError("a particle's code or mother is out of range")
        status = p.status if p.status > 0 else INCOMING
        rows.append((p.id, status, p.mother1 - 1, p.px, p.py, p.pz, p.e, p.m, p.lifetime))
    return rows


def _lhe_columns(
    process_ids: Sequence[int], weights: Sequence[list[float]], particles: Sequence[list[tuple[float, ...]]]
) -> Columns:
    events = np.zeros(len(process_ids), EVENT_COLUMNS)
    events["process_id"] = np.clip(np.array(process_ids, float), -_LARGEST_CODE, _LARGEST_CODE)
    table = np.array([row for rows in particles for row in rows])
    joined = np.zeros(len(table), PARTICLE_COLUMNS)
    for name, values in zip(("pid", "status", "parent", *MOMENTUM, "mass", "lifetime"), table.T, strict=True):
        joined[name] = values
    return Columns(events, joined, np.array([len(rows) for rows in particles]), np.array(weights))


def _header_then_events(path: Path, before_event: re.Pattern[bytes], end: bytes) -> Iterator[bytes]:
    pending, blocks = b"", read_blocks(path)
    for block in blocks:
        pending, has_ended, rest = _without_margins(pending + block).partition(end)
        *whole, pending = before_event.split(pending)
        yield from whole
        if has_ended:
            if before_event.search(rest) or any(before_event.search(block) for block in blocks):
                raise InputError(f"{path}: goes on after the end of its events; use `bsmgen merge` to join shards")
            yield pending.rstrip()
            return
        if len(pending) > MAX_PIECE_BYTES:
            raise InputError(f"{path}: is not a file of events")
    raise InputError(f"{path}: is cut short")


def _without_margins(text: bytes) -> bytes:
    return re.sub(rb"\n[ \t]+", b"\n", text.replace(b"\r", b""))


def _check_numbers(columns: Columns) -> None:
    momenta = np.column_stack([columns.particles[name] for name in MOMENTUM])
    is_bad = ~np.all(abs(columns.weights) < _LARGEST_NUMBER, axis=1)
    is_bad[columns.event_of_each_particle()[~(abs(momenta) < _LARGEST_NUMBER).all(axis=1)]] = True
    if is_bad.any():
        raise DamagedEvent(int(is_bad.argmax()), f"a weight or a momentum is not a number below {_LARGEST_NUMBER:g}")
