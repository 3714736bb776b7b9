"""The commands that write events: run, prepare and merge."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import astuple
from typing import Any

import click

import bsmgen
from bsmgen.cli.common import as_overrides, card_argument, force_option, jobs_option, set_option, with_error
from bsmgen.cli.progress import INTEGRATION_STEPS, show_progress
from bsmgen.cli.workers import chosen_cluster, worker_options
from bsmgen.jobs.files import is_stream
from bsmgen.jobs.shards import Shard
from bsmgen.jobs.sources import is_prepared_run


@click.command()
@card_argument
@click.option("-n", "--events", metavar="N", help="The number of events, over all shards.")
@click.option("--seed", metavar="S", help="The seed of the random numbers.")
@click.option(
    "-o",
    "--output",
    metavar="F",
    help="A .hepmc or .lhe file, optionally .gz or .zst; a .parquet file; or - for standard output.",
)
@set_option
@force_option
@click.option("--shard", default="1/1", metavar="I/N", help="Write the Ith of N parts of the run, with I from 1.")
@click.option("--resume", is_flag=True, help="Finish a run that was stopped, or start it if there is none.")
@worker_options
def run(
    card_name: str,
    events: str | None,
    seed: str | None,
    output: str | None,
    overrides: tuple[str, ...],
    force: bool,
    shard: str,
    resume: bool,
    jobs: int | None,
    **cluster_options: Any,
) -> None:
    """Write unweighted events, and a summary beside them.

    CARD is a run card, the name of a shipped card, or a file from `bsmgen prepare`.

    \b
    Example:
      bsmgen run sps1a --events 1e5 --output susy.hepmc.gz --set beams.energy=14000
    """
    overrides += as_overrides(events=events, seed=seed, output=output)
    part = Shard.parse(shard)
    load = bsmgen.load_prepared if is_prepared_run(card_name) else bsmgen.load_card
    source = load(card_name, overrides)
    with chosen_cluster(jobs, **cluster_options) as cluster, show_progress() as progress, ExitStack() as integrating:
        integration_progress = integrating.enter_context(show_progress(INTEGRATION_STEPS))

        def event_progress(done: int, total: int) -> None:
            integrating.close()  # a terminal shows one bar at a time
            progress(done, total)

        summary = bsmgen.run(
            source,
            jobs=1 if cluster else jobs or 1,  # with a cluster, --jobs counts its workers and not our cores
            shard=astuple(part),
            force=force,
            resume=resume,
            progress=event_progress,
            integration_progress=integration_progress,
            backend=cluster.chunks if cluster else None,
        )
    _print_summary(summary, source.output)


@click.command()
@card_argument
@click.option("-o", "--output", required=True, metavar="FILE", help="The file to write.")
@set_option
@force_option
@jobs_option
def prepare(card_name: str, output: str, overrides: tuple[str, ...], force: bool, jobs: int) -> None:
    """Integrate once, for many jobs to start from.

    `bsmgen run` takes the file in place of the card, and needs no other.

    \b
    Example:
      bsmgen prepare sps1a --output sps1a.npz
      bsmgen run sps1a.npz --events 1e6 --shard 3/10 --output part-3.hepmc.gz
    """
    card = bsmgen.load_card(card_name, overrides)
    with show_progress(INTEGRATION_STEPS) as progress:
        info = bsmgen.prepare(card, output, force, jobs, progress).info
    click.echo(f"{output}: cross section {with_error(info.cross_section_pb, info.error_pb)} pb", err=is_stream(output))


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("-o", "--output", required=True, metavar="F", help="In the shards' format, with any compression.")
@force_option
def merge(files: tuple[str, ...], output: str, force: bool) -> None:
    """Join shards into the file that one job writes.

    The shards may come in any order. Each needs its summary, FILE.json, beside it.

    \b
    Example:
      bsmgen merge part-*.hepmc.gz --output all.hepmc.gz
    """
    with show_progress() as progress:
        summary = bsmgen.merge(files, output, force=force, progress=progress)
    _print_summary(summary, output)


def _print_summary(summary: Mapping[str, Any], output: str) -> None:
    total, shard = summary["cross_section_pb"], summary["shard"]
    part = f" (shard {shard['index']}/{shard['count']})" if shard["count"] > 1 else ""
    lines = [f"{summary['events']} events{part} in {'standard output' if output == '-' else output}"]
    lines += [f"cross section {with_error(total, summary['error_pb'])} pb"]
    if absolute := summary.get("absolute_cross_section_pb"):
        share = (1 - total / absolute) / 2
        lines += [f"weights are +1 and -1, with {share:.1%} negative; their sizes alone give {absolute:.4g} pb"]
    for name, (low, high) in summary["bands_pb"].items():
        lines += [f"{name} uncertainty {_shift(high, total)} {_shift(low, total)}"]
    if "file" not in summary:
        lines += [f"seed {summary['seed']}, {summary['overweights']} overweights"]
    click.echo("\n".join(lines), err="file" not in summary)


def _shift(value: float, total: float) -> str:
    """Upwards is positive, also for a negative cross section. Where that cancels to nothing, a share means nothing."""
    shift = value - total
    return f"{shift / abs(total):+.1%}" if abs(shift) < 10 * abs(total) else f"{shift:+.2g} pb"
