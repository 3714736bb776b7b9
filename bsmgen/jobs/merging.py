"""Joining the shards of a run into the file that a single job writes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from bsmgen.errors import InputError
from bsmgen.jobs.chunks import CHUNK_EVENTS, Chunk
from bsmgen.jobs.files import real
from bsmgen.jobs.runner import output_format
from bsmgen.jobs.shards import Shard
from bsmgen.jobs.sinks import matches, open_sink
from bsmgen.jobs.summary import OVERWEIGHT_KEYS, Summary, read_summary, summary_path, warn_of_overweights
from bsmgen.output import parquet
from bsmgen.output.compression import compression_for, read_blocks
from bsmgen.output.event_format import EventFormat, Piece
from bsmgen.output.formats import FORMATS
from bsmgen.production.hard import Progress

_OWN_KEYS = ("events", "shard", "file", *OVERWEIGHT_KEYS)  # of a summary: all others are the same in every shard
_SHOWN = 10


def merge(
    files: Sequence[str | Path],
    output: str | Path,
    *,
    force: bool = False,
    progress: Progress = lambda done, total: None,
) -> Summary:
    """Join all the shards of one run, given in any order. Each needs its summary beside it."""
    shards = _in_order([Path(file) for file in files])
    first, *_ = shards.values()
    name, total = first["format"], first["shard"]["run_events"]
    if output_format(str(output), for_stream=name) != name:
        raise InputError(f"{output}: the shards are {name}, and merging does not change the format")
    if real(Path(output)) in map(real, shards):
        raise InputError(f"{output}: is one of the shards")
    plan = {key: value for key, value in first.items() if key not in ("file", *OVERWEIGHT_KEYS)}
    plan |= {"events": total, "shard": first["shard"] | {"index": 1, "count": 1}}
    event_format, compress = FORMATS[name], compression_for(output).compress
    with open_sink(str(output), force, resumable=False) as sink:
        for path, summary in shards.items():
            if not matches(path, summary):
                raise InputError(f"{path}: is cut short or changed: it does not match {summary_path(path)}")
        pieces = (piece for path in shards for piece in _pieces(event_format, path))
        sink.start(plan, compress(next(pieces).text))
        progress(0, total)
        for piece in _recut(event_format, pieces, is_showered=first.get("shower", "none") != "none"):
            sink.append(Chunk(compress(piece.text), piece.events, 0))
            progress(sink.position.events, total)
        if sink.position.events != total:
            raise InputError(f"the shards hold {sink.position.events} events, and their summaries say {total}")
        for summary in shards.values():
            sink.append(Chunk(b"", 0, summary["overweights"], excess=summary.get("excess", 0)))
        summary = sink.finish(compress(event_format.footer), event_format.pack)
    warn_of_overweights(summary)
    return summary


def _in_order(paths: Sequence[Path]) -> dict[Path, Summary]:
    """The summary of each shard, if they are all of one run and make up the whole of it."""
    if not paths:
        raise InputError("there is no shard to merge")
    summaries = [_shard_summary(path) for path in paths]
    by_index: dict[int, tuple[Path, Summary]] = {}
    for path, summary in zip(paths, summaries, strict=True):
        if cause := _difference(summaries[0], summary):
            raise InputError(f"{path}: is not of the same run as {paths[0]}: they differ in {cause}")
        index = summary["shard"]["index"]
        if index in by_index:
            raise InputError(f"{path}: shard {index} is given twice, first as {by_index[index][0]}")
        by_index[index] = path, summary
    count = summaries[0]["shard"]["count"]
    if absent := count - len(by_index):
        missing = [str(n) for n in range(1, min(count, len(by_index) + _SHOWN) + 1) if n not in by_index][:_SHOWN]
        raise InputError(f"{absent} of the {count} shards missing: {', '.join(missing)}{', ...' * (absent > _SHOWN)}")
    return dict(by_index[index] for index in sorted(by_index))


def _shard_summary(path: Path) -> Summary:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if path.suffix in (".json", ".part"):
        raise InputError(f"{path}: is not a finished file of events; name the shards' event files alone")
    summary = read_summary(path)
    try:
        shard = summary["shard"]
        numbers = Shard(shard["index"], shard["count"]).numbers(shard["run_events"])
        fits = summary["events"] == len(numbers) and summary["format"] in FORMATS and summary["overweights"] >= 0
        if fits and _has_figures(summary):
            return summary
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, InputError):
        pass
    raise InputError(f"{summary_path(path)}: is damaged")


def _has_figures(summary: Summary) -> bool:
    """Whether the figures that are reported after the merge are sound."""
    ends = [end for low, high in summary["bands_pb"].values() for end in (low, high)]
    figures = [summary["cross_section_pb"], summary["error_pb"], *ends]
    figures += [summary.get(key, 0) for key in ("excess", "absolute_cross_section_pb")]
    return all(map(math.isfinite, figures)) and "seed" in summary


def _difference(first: Summary, other: Summary) -> str | None:
    for key, what in (("run_events", "the number of events"), ("count", "the number of shards")):
        if first["shard"][key] != other["shard"][key]:
            return what
    keys = first.keys() | other.keys()
    if "run_id" in first and first["run_id"] == other.get("run_id"):
        # A prepared run keeps its id in later releases, whose summaries may say more.
        keys = (first.keys() & other.keys()) - {"version"}
    differing = {key for key in keys if key not in _OWN_KEYS and first.get(key) != other.get(key)}
    for key in ("version", "seed", "format", "card"):
        if key in differing:
            return f"the {key}"
    return "the model's files or the integration (shards of one prepared run always agree)" if differing else None


def _pieces(event_format: EventFormat, path: Path) -> Iterator[Piece]:
    if event_format is parquet.PARQUET:
        return parquet.read_pieces(path)
    return event_format.split(read_blocks(path), str(path))


def _recut(event_format: EventFormat, pieces: Iterable[Piece], is_showered: bool) -> Iterator[Piece]:
    """The events, cut where a single job cuts them, since each piece is compressed on its own."""
    if event_format.pack:  # packing cuts them anew
        return (piece for piece in pieces if piece.kind == "events")
    return event_format.one_by_one(pieces) if is_showered else _as_chunks(event_format, pieces)


def _as_chunks(event_format: EventFormat, pieces: Iterable[Piece]) -> Iterator[Piece]:
    mark, held, count = b"\n" + event_format.event_start, list[bytes](), 0
    for _, text, events in (piece for piece in pieces if piece.kind == "events"):
        start = 0
        while count + events >= CHUNK_EVENTS:
            end = start
            for _ in range(CHUNK_EVENTS - count):
                end = text.find(mark, end) + 1 or len(text)
            yield Piece("events", b"".join([*held, text[start:end]]), CHUNK_EVENTS)
            start, events, held, count = end, events - (CHUNK_EVENTS - count), [], 0
        held.append(text[start:])
        count += events
    if count:
        yield Piece("events", b"".join(held), count)
