"""The options that say where the work is done."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import click

from bsmgen.cli.common import MAX_JOBS
from bsmgen.errors import InputError
from bsmgen.jobs.batch_systems import SYSTEMS, batch_cluster
from bsmgen.jobs.cluster import Cluster, running_cluster

Command = TypeVar("Command", bound=Callable[..., Any])

_OPTIONS = (
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(1, MAX_JOBS),
        metavar="N",
        help="The number of cores to use, or of workers for --cluster.  [default: 1]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use the running Dask cluster at tcp://HOST:PORT."),
    click.option(
        "--cluster", "system", type=click.Choice(list(SYSTEMS)), help="Start Dask workers as jobs of a batch system."
    ),
    click.option(
        "--cluster-option",
        "site_options",
        multiple=True,
        metavar="KEY=VALUE",
        help="A setting of dask-jobqueue, such as queue=short. May be repeated.",
    ),
)


def worker_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def chosen_cluster(
    jobs: int | None, scheduler: str | None, system: str | None, site_options: tuple[str, ...]
) -> AbstractContextManager[Cluster | None]:
    """Gives None if the work is for this machine."""
    if site_options and not system:
        raise InputError("--cluster-option: has no effect without --cluster")
    if scheduler is None:
        return batch_cluster(system, jobs or 1, site_options) if system else nullcontext()
    if system:
        raise InputError("--scheduler uses a running cluster and --cluster starts one; give one of them")
    if jobs:
        raise InputError("--jobs: has no effect with --scheduler, all of whose workers are used")
    return running_cluster(scheduler)
