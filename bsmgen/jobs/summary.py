"""The summary of a run, which stands beside its events as JSON. It holds nothing that differs between two runs."""

import json
import logging
from math import sqrt
from pathlib import Path
from typing import Any

from bsmgen.errors import InputError
from bsmgen.events.batch import EXCESS_UNIT
from bsmgen.jobs.chunks import Job
from bsmgen.jobs.files import beside
from bsmgen.jobs.shards import Shard
from bsmgen.jobs.stored_tables import fingerprint

SUMMARY_VERSION = 1

# How many accepted points were above their bounds, their summed excess in millionths of an event, and the share of the
# cross section that this is. Earlier releases wrote only the first.
OVERWEIGHT_KEYS = ("overweights", "excess", "share_above_bounds")

_NOTABLE_SHARE = 1e-3

Summary = dict[str, Any]

log = logging.getLogger(__name__)


def summary_path(events_file: Path) -> Path:
    return beside(events_file, ".json")


def plan_summary(job: Job, shard: Shard) -> Summary:
    """What is known before the first event. Two jobs with the same plan write the same events."""
    info = job.prepared.info
    numbers = shard.numbers(info.events)
    extras: Summary = {"absolute_cross_section_pb": info.absolute_cross_section_pb} if info.is_signed else {}
    if job.prepared.tables.filter:
        extras["filter_efficiency"] = job.prepared.tables.filter.efficiency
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
        "run_id": job.prepared.inherited_id or fingerprint(job.prepared),
    } | extras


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


def overweight_entries(events: int, overweights: int, excess: int) -> Summary:
    """A point above its bound gives one event where it should give weight / bound, and `excess` sums the difference."""
    missing = excess * EXCESS_UNIT
    share = round(missing / (events + missing), 9) if missing else 0.0
    return dict(zip(OVERWEIGHT_KEYS, (overweights, excess, share), strict=True))


def warn_of_overweights(summary: Summary) -> None:
    share = summary.get("share_above_bounds", 0.0)
    error = share * sqrt(2 / max(summary["overweights"], 1))  # as if the points' excesses were exponential
    if share - 2 * error > _NOTABLE_SHARE:  # a short run would otherwise warn by chance
        log.warning(
            "%.2g%% of the cross section lay above the bounds used for unweighting, and is missing from the "
            "distributions; the total cross section is not affected",
            100 * share,
        )
