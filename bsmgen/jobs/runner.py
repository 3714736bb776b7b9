"""From a card or a prepared run to a file of events."""

import logging
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from bsmgen.errors import BsmgenError, InputError
from bsmgen.inputs.settings.card import Card
from bsmgen.inputs.settings.shower import NO_SHOWER, as_shower
from bsmgen.jobs.chunks import Backend, Job, chunk_ranges, in_this_thread, in_threads
from bsmgen.jobs.files import is_stream
from bsmgen.jobs.merged_cross_section import after_merging
from bsmgen.jobs.preparation import PreparedRun, Setup
from bsmgen.jobs.prepared_file import StoredRun, load_prepared
from bsmgen.jobs.shards import Shard
from bsmgen.jobs.sinks import open_sink
from bsmgen.jobs.sources import CardSource, is_prepared_run, load_card
from bsmgen.jobs.summary import Summary, plan_summary, warn_of_overweights
from bsmgen.output.compression import compression_for
from bsmgen.output.formats import FORMATS, format_for
from bsmgen.output.hepmc3 import HEPMC3
from bsmgen.production.hard import Progress
from bsmgen.shower.settings import check_lines, check_run

log = logging.getLogger(__name__)


def run(
    source: CardSource | StoredRun,
    *,
    jobs: int = 1,
    shard: tuple[int, int] = (1, 1),
    force: bool = False,
    resume: bool = False,
    progress: Progress = lambda done, total: None,
    backend: Backend | None = None,
    integration_progress: Progress = lambda done, total: None,
) -> Summary:
    """Write the events to the card's `output`, with the summary beside them, and return the summary.

    The bytes depend neither on the number of `jobs` nor on the `backend`, which takes their place. `progress` is
    told the events written and the events wanted, before the first chunk and after each.
    """
    source, part = _loaded(source), Shard(*shard)
    numbers, shower = part.numbers(source.events), as_shower(source.shower)
    format_name = output_format(source.output, source.format)
    if shower != NO_SHOWER:
        check_lines(shower.settings)
    backend = backend or (partial(in_threads, jobs) if jobs > 1 else in_this_thread)
    with open_sink(source.output, force, resume) as sink:
        prepared = prepared_from(source, jobs, integration_progress)
        if shower != NO_SHOWER:
            species = prepared.tables.cascade.species
            decayed = species["pid"][species["first"] < species["end"]]
            check_run(prepared.info, shower.settings, set(abs(decayed).tolist()))
        job = Job(after_merging(prepared, shower), format_name, compression_for(source.output), shower)
        event_format, compress = job.event_format(), job.compression.compress
        if earlier := sink.start(plan_summary(job, part), compress(event_format.header(job.prepared.info))):
            return earlier
        if sink.layout == 1:  # the header that is kept has the names of the weights as their ids
            info = replace(job.prepared.info, names_as_weight_ids=True)
            job = replace(job, prepared=replace(job.prepared, info=info))
        progress(sink.position.events, len(numbers))
        ranges, retried, replaced = chunk_ranges(numbers[sink.position.events :], job.chunk_events), 0, 0
        with closing(backend(job, ranges)) as chunks:
            for chunk in chunks:
                sink.append(chunk)
                retried, replaced = retried + chunk.retried, replaced + chunk.replaced
                progress(sink.position.events, len(numbers))
        if sink.position.events != len(numbers):
            raise BsmgenError(f"the back end gave {sink.position.events} events of {len(numbers)}")
        summary = sink.finish(compress(event_format.footer), event_format.pack)
    warn_of_overweights(summary)
    if retried:
        log.warning("Pythia failed at first on %d of the events, and showered them with another seed", retried)
    if replaced:
        log.warning(
            "Pythia could not shower %d hard processes with any seed, and others took their place; "
            "distributions may be off by about that share (%.2g%%)",
            *(replaced, 100 * replaced / len(numbers)),
        )
    return summary


def _loaded(source: CardSource | StoredRun) -> Card | StoredRun:
    if isinstance(source, StoredRun):
        return source
    return load_prepared(source) if isinstance(source, str | Path) and is_prepared_run(source) else load_card(source)


def prepared_from(
    source: Card | StoredRun, jobs: int = 1, progress: Progress = lambda done, total: None
) -> PreparedRun:
    return Setup(source, jobs, progress).prepare() if isinstance(source, Card) else source.prepared


def output_format(output: str, named: str | None = None, for_stream: str = HEPMC3.name) -> str:
    """The name of the format. A pipe or a device needs no suffix."""
    try:
        event_format = format_for(output, named)
    except InputError:
        if named is not None or not is_stream(output):
            raise
        event_format = FORMATS[for_stream]
    if event_format.pack and is_stream(output):
        raise InputError(f"{output}: the format {event_format.name} needs a file; it cannot go to a pipe or a device")
    return event_format.name
