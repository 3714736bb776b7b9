"""Results of a card as Python objects. The public names are gathered in `bsmgen`; docs/python.md describes them."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bsmgen.api.decay_report import slha_text
from bsmgen.decays.catalogue import is_always_final
from bsmgen.decays.table import DecayTable
from bsmgen.errors import InputError
from bsmgen.events.batch import EventBatch
from bsmgen.inputs.process_line import parse_word
from bsmgen.inputs.slha import parse_slha
from bsmgen.inputs.slha_documents import to_document
from bsmgen.jobs.chunks import chunk_ranges
from bsmgen.jobs.preparation import DEFAULT_PRECISION, PreparedRun, Setup, check_precision
from bsmgen.jobs.prepared_file import StoredRun
from bsmgen.jobs.runner import prepared_from
from bsmgen.jobs.sources import CardSource, load_card
from bsmgen.model.particle import Particle
from bsmgen.output.hepmc3 import to_pyhepmc
from bsmgen.production.hard import Progress

if TYPE_CHECKING:
    from pyhepmc import GenEvent
    from pyslha import Doc

log = logging.getLogger(__name__)

# One name, PDG code or group, or several.
Names = str | int | Iterable[str | int]


@dataclass(frozen=True)
class ProcessCrossSection:
    """One subprocess, with PDG codes. `line` counts the card's process lines from 1."""

    name: str
    line: int
    incoming: tuple[int, ...]
    outgoing: tuple[int, ...]
    cross_section_pb: float
    error_pb: float


@dataclass(frozen=True)
class CrossSections:
    cross_section_pb: float
    error_pb: float
    processes: tuple[ProcessCrossSection, ...]


def cross_sections(
    card: CardSource, precision: float = DEFAULT_PRECISION, jobs: int = 1, progress: Progress = lambda done, total: None
) -> CrossSections:
    """The total to the relative `precision`, and its parts. They include the branching ratios of limited modes.

    The result does not depend on the number of `jobs`. `progress` is told the steps done and the steps in all.
    """
    check_precision(precision, "precision")
    card = load_card(card)
    if card.shower.merging_scale is not None:
        log.warning("this is the sum of the process lines before merging; a run reports the cross section after it")
    rates = Setup(card, jobs, progress).rates(precision)
    parts = []
    for subprocess, info in zip(rates.subprocesses, rates.infos(), strict=True):
        incoming = tuple(particle.pid for particle in subprocess.incoming)
        outgoing = tuple(particle.pid for particle in subprocess.outgoing)
        parts.append(
            ProcessCrossSection(info.name, info.line, incoming, outgoing, info.cross_section_pb, info.error_pb)
        )
    return CrossSections(rates.total, rates.error, tuple(parts))


def decay_tables(card: CardSource, particles: Names = ()) -> list[DecayTable]:
    """The tables that a run of this card draws on, for these particles or groups, or else for all that may decay."""
    return _tables(Setup(load_card(card, need_run=False)), particles)


def spectrum(card: CardSource, particles: Names = ()) -> "Doc":
    """The card's masses and mixings, with the tables that `decay_tables` gives, as a document of pyslha."""
    setup = Setup(load_card(card, need_run=False))
    return to_document(parse_slha(slha_text(setup.model, _tables(setup, particles))))


def _tables(setup: Setup, particles: Names) -> list[DecayTable]:
    return [setup.catalogue.table(particle) for particle in decaying_particles(setup, particles)]


def named_particles(setup: Setup, names: Names) -> list[Particle]:
    """The particles that these names, codes or groups stand for, each once."""
    words = (parse_word(str(name), "PARTICLE") for name in ([names] if isinstance(names, str | int) else names))
    return list(dict.fromkeys(particle for word in words for particle in setup.groups.resolve(word)))


def decaying_particles(setup: Setup, names: Names) -> list[Particle]:
    """The particles named, or else all with a positive code that are neither always final nor decoupled."""
    model = setup.model
    particles = (model.by_pid[pid] for pid in sorted(model.by_pid) if pid > 0)
    return named_particles(setup, names) or [p for p in particles if not (is_always_final(p) or p in model.decoupled)]


def iter_batches(source: CardSource | StoredRun) -> Iterator[EventBatch]:
    """The events of the run as NumPy arrays, about a thousand at a time. No file is written."""
    return _batches(_unshowered(source))


def iter_events(source: CardSource | StoredRun) -> Iterator["GenEvent"]:
    """The events of the run one by one, as pyhepmc reads them from a HepMC3 file."""
    prepared = _unshowered(source)
    return (event for batch in _batches(prepared) for event in to_pyhepmc(batch, prepared.info))


def _unshowered(source: CardSource | StoredRun) -> PreparedRun:
    source = source if isinstance(source, StoredRun) else load_card(source)
    if source.shower != "none":
        raise InputError("shower: only `run` showers events; set shower=none to iterate over them")
    return prepared_from(source)


def _batches(prepared: PreparedRun) -> Iterator[EventBatch]:
    generator = prepared.generator()
    for numbers in chunk_ranges(range(1, prepared.info.events + 1)):
        yield generator.generate(numbers.start, len(numbers))
