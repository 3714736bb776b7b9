"""The summary of a run, which stands beside its events as JSON. It holds nothing that differs between two runs."""

import json
import logging
from pathlib import Path
from typing import Any

from bsmgen.errors import InputError
from bsmgen.jobs.chunks import Job
from bsmgen.jobs.files import beside
from bsmgen.jobs.shards import Shard
from bsmgen.jobs.stored_tables import fingerprint

SUMMARY_VERSION = 1

_NOTABLE_OVERWEIGHTS = 0.005  # for each event
_FEW_OVERWEIGHTS = 3  # in a short run these are chance

Summary = dict[str, Any]

log = logging.getLogger(__name__)


def summary_path(events_file: Path) -> Path:
    return beside(events_file, ".json")


def plan_summary(job: Job, shard: Shard) -> Summary:
    """What is known before the first event. Two jobs with the same plan write the same events."""
    info = job.prepared.info
    numbers = shard.numbers(info.events)
    return {
        "summary_version": SUMMARY_VERSION,
        "version": info.version,
        "cross_section_pb": info.cross_section_pb,
        "error_pb": info.error_pb,
        "bands_pb": job.prepared.variations.bands(info.weight_cross_sections_pb),
        "events": len(numbers),
        "seed": info.seed,
        "shard": {"index": shard.index, "count": shard.count, "run_events": info.events},
        "format": job.format,
        "shower": job.shower,
        "weight_names": list(info.weight_names),
        "weight_cross_sections_pb": list(info.weight_cross_sections_pb),
        "processes": [
            {"name": part.name, "line": part.line, "cross_section_pb": part.cross_section_pb, "error_pb": part.error_pb}
            for part in info.subprocesses
        ],
        "card": info.card,
        "run_id": fingerprint(job.prepared),
    }


def read_summary(events_file: Path) -> Summary:
    path = summary_path(events_file)
    try:
        summary = json.loads(path.read_bytes())
        version = summary["summary_version"]
    except OSError as error:
        raise InputError(f"{path}: the summary of {events_file} cannot be read: {error.strerror}") from None
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{path}: is damaged, or is not the summary of a run") from None
    if version != SUMMARY_VERSION:
        raise InputError(f"{path}: has the layout {version}, and this release of bsmgen reads {SUMMARY_VERSION}")
    return summary


def warn_of_overweights(summary: Summary) -> None:
    count, events = summary["overweights"], summary["events"]
    if count > max(_NOTABLE_OVERWEIGHTS * events, _FEW_OVERWEIGHTS):
        log.warning(
            "%d phase-space points in %d events were above the bound used for unweighting; "
            "distributions may be off by about that share (%.2g%%)",
            count,
            events,
            100 * count / events,
        )
