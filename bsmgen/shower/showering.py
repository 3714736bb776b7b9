"""Showering and hadronising a run's events with Pythia 8."""

import hashlib
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from bsmgen.errors import BsmgenError
from bsmgen.events.batch import EXCESS_UNIT, EventBatch
from bsmgen.events.generator import EventGenerator
from bsmgen.inputs.settings.shower import PythiaLine
from bsmgen.output.event_format import EventFormat
from bsmgen.output.extra_jets import ExtraJets
from bsmgen.output.hepmc2 import HEPMC2
from bsmgen.output.hepmc3 import HEPMC3, run_attribute
from bsmgen.output.lhe import LHE
from bsmgen.output.run_info import RunInfo
from bsmgen.shower.connection import Connection
from bsmgen.shower.messages import History, Request, Showered, Weigh
from bsmgen.shower.settings import beginning_for

MAX_ATTEMPTS = 10  # seeds for the shower of one hard process
MAX_HARD_PROCESSES = 3  # for one event, on each of which all those seeds fail

_ATTEMPTS_WITH_QUARKS = 2  # before light pairs of quarks become mesons
_NEXT_DRAW = 2**40  # added to an event's number, this gives an independent hard process for it
_MAX_DRAWS = 10_000
_SEEDS = 900_000_000  # Pythia's go from 1 to this
_EVENT_FACTS = (b"U ", b"W ", b"A 0 ")  # how the lines of a HepMC3 event begin that a shower leaves true


class ShoweredEvent(NamedTuple):
    text: bytes
    attempts: int  # of Pythia; more than MAX_ATTEMPTS if a hard process was replaced
    overweights: int
    excess: int  # as in a batch, with that of the weight of merging


def with_credit(event_format: EventFormat, lines: Sequence[PythiaLine]) -> EventFormat:
    """The format, with Pythia and the user's settings named in its header if there is room for that."""
    credit = f"T Pythia8\\|{version('pythia8mc')}\\|Shower, underlying event and hadronisation\n".encode()
    credit += run_attribute("pythia_settings", "\n".join(line.text for line in lines))
    if event_format is not HEPMC3:
        return event_format
    return replace(HEPMC3, header=lambda info: HEPMC3.header(info) + credit)


def shower_seed(run_seed: int, number: int, attempt: int) -> int:
    """Consecutive from a start that the run's seed picks, so that no two events of a run share a first seed."""
    start = int.from_bytes(hashlib.sha256(f"{run_seed} {attempt}".encode()).digest())
    return 1 + (start + number) % _SEEDS


class _Draw(NamedTuple):
    """One hard process that may become an event."""

    lines: list[bytes]
    facts: bytes
    stream: int  # the number that it was generated with
    subprocess: int
    overweights: int
    excess: float


class Shower:
    """An event's text depends on its number and the run's seed alone. One shower serves one thread."""

    def __init__(self, info: RunInfo, lines: Sequence[PythiaLine], format_name: str = HEPMC3.name) -> None:
        self._info, self._jets = info, ExtraJets(info)
        self._beginning = beginning_for(info, lines, HEPMC3.header(info) if format_name == HEPMC2.name else None)

    @cached_property
    def _pythia(self) -> Connection:
        return Connection(self._beginning)

    def events(self, generator: EventGenerator, numbers: range) -> list[ShoweredEvent]:
        """An event whose hard process is rejected by merging, or defeats Pythia, gets another."""
        done, failures = dict[int, ShoweredEvent](), dict.fromkeys(numbers, 0)
        for turn in range(_MAX_DRAWS):
            pending = [number for number in numbers if number not in done]
            if not pending:
                return [done[number] for number in numbers]
            batch = generator.generate_numbered(np.array(pending) + turn * _NEXT_DRAW)
            for number, draw in zip(pending, self._draws(batch), strict=True):
                request, weight = self._request(draw, number)
                share = weight / (self._info.merging_bound or 1)
                if share <= random.Random(f"{self._info.seed} {draw.stream}").random():
                    continue
                showered, attempts = self._with_any_seed(request, draw.stream, failures[number] * MAX_ATTEMPTS)
                if showered.text:
                    excess = round((draw.excess + max(share - 1, 0)) / EXCESS_UNIT)
                    done[number] = ShoweredEvent(showered.text, attempts, draw.overweights + (share > 1), excess)
                elif not showered.is_vetoed:
                    failures[number] += 1
                    if failures[number] == MAX_HARD_PROCESSES:
                        tries = f"{MAX_ATTEMPTS} seeds for each of {MAX_HARD_PROCESSES} hard processes"
                        raise self._pythia.failure(f"failed on event {number}, with {tries}")
        raise BsmgenError(f"shower: merging rejected {_MAX_DRAWS} hard processes in a row")

    def merging_weights(self, batch: EventBatch) -> np.ndarray:
        """The factor by which merging multiplies the weight of each hard process, 0 if it is vetoed."""
        weights = []
        for draw in self._draws(batch):
            request, weight = self._request(draw, draw.stream)
            is_vetoed = weight and request.vetoes_hard_jet and self._ask(request._replace(is_trial=True)).is_vetoed
            weights.append(0.0 if is_vetoed else weight)
        return np.array(weights)

    def _draws(self, batch: EventBatch) -> Iterator[_Draw]:
        texts = (form.each_event(bytes(form.events(batch, self._info))) for form in (LHE, HEPMC3))
        rows = batch.events[["number", "subprocess", "overweights", "excess"]].tolist()
        for row, lhe, hepmc in zip(rows, *texts, strict=True):
            facts = b"".join(line for line in hepmc.splitlines(keepends=True) if line.startswith(_EVENT_FACTS))
            yield _Draw(lhe.splitlines()[1:-1], facts, *row)

    def _request(self, draw: _Draw, number: int) -> tuple[Request, float]:
        """What to ask of Pythia, and the weight of the hard process's history; 1 without merging."""
        request = Request(draw.lines, number, draw.facts, shower_seed(self._info.seed, draw.stream, 1))
        if self._info.merging_scale is None:
            return request, 1.0
        seed = shower_seed(self._info.seed, draw.stream, 0)
        history: History = self._pythia.ask(Weigh(draw.lines, number, seed, self._jets.extra[draw.subprocess]))
        vetoes = self._jets.has_more(draw.subprocess)
        return request._replace(scale=history.scale, vetoes_hard_jet=vetoes), history.weight

    def _with_any_seed(self, request: Request, stream: int, earlier_attempts: int) -> tuple[Showered, int]:
        for attempt in range(1, MAX_ATTEMPTS + 1):
            attempts = earlier_attempts + attempt
            note = b"A 0 shower_attempts %d\n" % attempts if attempts > 1 else b""
            seed, forms_mesons = shower_seed(self._info.seed, stream, attempt), attempt > _ATTEMPTS_WITH_QUARKS
            showered = self._ask(request._replace(facts=request.facts + note, seed=seed, forms_mesons=forms_mesons))
            if showered.text or showered.is_vetoed:
                break
        return showered, attempts

    def _ask(self, request: Request) -> Showered:
        return self._pythia.ask(request)
