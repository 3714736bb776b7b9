"""A card at each point of a grid."""

import hashlib
import logging
import re
import threading
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from bsmgen.decays.catalogue import is_always_final
from bsmgen.errors import BsmgenError, InputError, without_warnings
from bsmgen.inputs.card import SIZE_LIMIT, parse_card
from bsmgen.inputs.process_line import parse_word
from bsmgen.inputs.settings.card import Card
from bsmgen.inputs.text import parse_number, quoted, read_text
from bsmgen.jobs.cluster import Cluster
from bsmgen.jobs.files import check_writable
from bsmgen.jobs.preparation import DEFAULT_PRECISION, Setup
from bsmgen.jobs.prepared_file import StoredRun
from bsmgen.jobs.runner import output_format, run
from bsmgen.model.particle import Particle
from bsmgen.production.subprocesses import check_names
from bsmgen.scans.grid import Grid, Point
from bsmgen.scans.process_pool import in_processes

PLACEHOLDER = "{point}"

_POINTS_PER_THREAD = 100  # under way on a cluster; many, so that a slow point keeps no worker waiting
_EVENT_KEYS = ("events", "seed", "format", "shower", "variations")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """What became of a point. `particles` has a mass and a width for each name."""

    point: Point
    cross_section_pb: float | None = None
    error_pb: float | None = None
    particles: dict[str, tuple[float, float]] = field(default_factory=dict)
    events_file: str | None = None
    failure: str | None = None
    warnings: Sequence[str] = ()
    files_digest: str = ""  # of the model's files and the spectrum, as they were read


@dataclass(frozen=True)
class Scan:
    """All that fixes the outcome of a point. It can be sent to another process.

    The `overrides` are those that `card` was read with. `event_files` is an absolute path with the PLACEHOLDER.
    """

    card: Card
    overrides: tuple[str, ...]
    grid: Grid
    particles: tuple[str, ...] = ()
    precision: float = DEFAULT_PRECISION
    event_files: str | None = None
    force: bool = False

    def card_at(self, point: Point) -> Card:
        overrides = [*self.overrides, *point.overrides]
        if self.event_files:
            number = str(point.number).zfill(len(str(len(self.grid))))
            overrides += [f"output={quoted(self.event_files.replace(PLACEHOLDER, number))}"]
        return parse_card(self.card.text, self.card.folder, self.card.source, overrides)

    def setup(self, point: Point) -> Setup:
        """The point's card and model, as far as they can be checked without amplitudes."""
        setup = Setup(self.card_at(point))
        _ = setup.decay_plan, self.named_particles(setup)
        for line in setup.card.processes:
            check_names(setup.model, setup.groups, line)
        return setup

    def still_gives(self, outcome: Outcome) -> bool:
        """Whether the files that an earlier outcome was computed from are unchanged, and its events are there."""
        try:
            with without_warnings():
                is_unchanged = _files_digest(self.card_at(outcome.point)) == outcome.files_digest
        except (InputError, OSError):
            return False
        return is_unchanged and (outcome.events_file is None or Path(outcome.events_file).exists())

    def named_particles(self, setup: Setup) -> list[Particle]:
        return [particle for name in self.particles for particle in setup.groups.resolve(parse_word(name, "--width"))]

    def reason(self, error: Exception) -> str:
        """One line. To the reader of cards, a varied key is one more --set."""
        text = " ".join(str(error).split())
        for axis in self.grid.axes:
            if text.lower().startswith(f"--set: {axis.key.lower()}"):
                text = "--vary" + text.removeprefix("--set")
        return text if isinstance(error, BsmgenError) else f"{type(error).__name__}: {text}"


def checked(scan: Scan) -> Scan:
    """The scan as it is run, unless it is wrong at every point."""
    _refuse_idle_keys(scan)
    if Path(scan.card.source).is_file():  # the text as written keeps the line numbers of messages
        scan = replace(scan, card=replace(scan.card, text=read_text(scan.card.source, SIZE_LIMIT)))
    if scan.event_files is not None:
        if PLACEHOLDER not in Path(scan.event_files).name:
            raise InputError(f"--event-files {scan.event_files}: the name needs {PLACEHOLDER}, for the point's number")
        output_format(scan.event_files, scan.card.format)
        check_writable(Path(scan.event_files), force=True)
        scan = replace(scan, event_files=str(Path(scan.event_files).absolute()))
    _refuse_if_hopeless(scan)
    return scan


def run_scan(
    scan: Scan, jobs: int = 1, cluster: Cluster | None = None, done: Collection[int] = ()
) -> Generator[Outcome, None, None]:
    """The outcome of each point whose number is not in `done`, as it arrives. A `cluster` replaces the `jobs`."""
    start, said = partial(_evaluator, scan), set()
    points = (point for point in scan.grid if point.number not in done)
    if cluster:
        arriving = cluster.map(start, points, _lost, _POINTS_PER_THREAD)
    else:
        arriving = in_processes(jobs, start, points, _lost)
    with closing(arriving):
        for outcome in arriving:
            for warning in outcome.warnings:
                if warning not in said:
                    said.add(warning)
                    log.warning("%s: %s", outcome.point, warning)
            if outcome.failure:
                log.warning("%s failed: %s", outcome.point, outcome.failure)
            yield outcome


def _refuse_idle_keys(scan: Scan) -> None:
    def parts(key: str) -> list[str]:
        # Letter case counts in the names of particles and parameters, which come third.
        return [name.strip() if depth == 2 else name.strip().lower() for depth, name in enumerate(key.split("."))]

    fixed = [parts(override.partition("=")[0]) for override in scan.overrides]
    varied: list[list[str]] = []
    for axis in scan.grid.axes:
        key = parts(axis.key)
        if any(other[: len(key)] == key for other in fixed + varied):
            raise InputError(
                f"--vary: {axis.key}: would replace the value from another --vary, a --set or an SLHA file"
            )
        varied.append(key)
    for name, *_ in fixed + varied:
        if name == "output":
            raise InputError("output: has no effect on a scan; --output names its table, and --event-files its events")
        if name in _EVENT_KEYS and scan.event_files is None:
            raise InputError(f"{name}: has no effect on a scan that writes no events; add --event-files")


def _refuse_if_hopeless(scan: Scan) -> None:
    """Stops at the first sound point. A cause that is the same along the diagonal depends on no value."""
    causes: dict[str, None] = {}
    with without_warnings():
        for points in (scan.grid.diagonal(), scan.grid):
            for point in points:
                try:
                    scan.setup(point)
                except Exception as error:
                    causes[cause := scan.reason(error)] = None
                    if _is_misspelling(cause, scan.grid):
                        raise InputError(cause) from None
                else:
                    return
            if len(causes) == 1:
                raise InputError(next(iter(causes)))
        raise InputError(f"no point of the scan can be used; the first: {next(iter(causes))}")


def _is_misspelling(cause: str, grid: Grid) -> bool:
    """Other numbers cannot give the model a name that it lacks, so it need not be built for each."""
    unknown = re.search(r"has no (?:particle|parameter) '(.+?)'", cause)
    values = [value for axis in grid.axes for value in axis.values]
    return unknown is not None and unknown[1] not in values and None not in map(parse_number, values)


def _evaluator(scan: Scan) -> Callable[[Point], Outcome]:
    def evaluate(point: Point) -> Outcome:
        with _kept_warnings() as warnings:
            try:
                outcome = _outcome(scan, point)
            except Exception as error:  # whatever is wrong with one point, the others go on
                outcome = Outcome(point, failure=scan.reason(error))
        return replace(outcome, warnings=tuple(warnings))

    return evaluate


def _outcome(scan: Scan, point: Point) -> Outcome:
    setup = scan.setup(point)
    card, digest = setup.card, _files_digest(setup.card)
    if scan.event_files:
        # Resuming also serves a point that is repeated because its worker died.
        stored = StoredRun(setup.prepare(scan.precision), card.events, card.output, card.format, card.shower)
        summary = run(stored, force=scan.force, resume=not scan.force)
        total, error = summary["cross_section_pb"], summary["error_pb"]
    else:
        rates = setup.rates(scan.precision)
        total, error = rates.total, rates.error
        if card.shower.merging_scale:
            log.warning("the cross sections are those before merging, which needs events; add --event-files")
    states = scan.named_particles(setup) or _produced(setup)
    particles = [max(state, state.anti, key=lambda particle: particle.pid) for state in states]
    return Outcome(
        point,
        total,
        float(error),
        {particle.name: (float(particle.mass), float(setup.catalogue.width(particle))) for particle in particles},
        card.output if scan.event_files else None,
        files_digest=digest,
    )


def _files_digest(card: Card) -> str:
    model, digest = Path(card.model.name), hashlib.sha256()
    paths = [model, *sorted(model.glob("*.py")), *sorted(model.glob("*.dat"))] if model.is_absolute() else []
    for path in [*paths, card.model.slha]:
        if isinstance(path, Path) and path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _produced(setup: Setup) -> Sequence[Particle]:
    """The resonances that the process lines name, and what comes out of them and of their chains and could decay."""
    states, pending = set[Particle](), list(setup.hard_plan.subprocesses)
    while pending:
        subprocess = pending.pop()
        states.update(subprocess.required, subprocess.outgoing)
        pending += [decay for alternatives in subprocess.decays for decay in alternatives]
    return sorted((state for state in states if not is_always_final(state)), key=lambda state: abs(state.pid))


def _lost(point: Point, reason: str) -> Outcome:
    return Outcome(point, failure=reason)


@contextmanager
def _kept_warnings() -> Iterator[list[str]]:
    """The warnings of this thread, which would otherwise stay in a worker's log."""
    kept, thread = [], threading.get_ident()

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                kept.append(record.getMessage())

    logger, keeper = logging.getLogger("bsmgen"), Keeper(logging.WARNING)
    logger.addHandler(keeper)
    try:
        yield kept
    finally:
        logger.removeHandler(keeper)
