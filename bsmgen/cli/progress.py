"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

INTEGRATION_STEPS = "steps of the integration"

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE_SECONDS = 300.0

Report = Callable[[int, int], None]

log = logging.getLogger(__name__)


def show_progress(unit: str = "events") -> AbstractContextManager[Report]:
    """Gives a function to call with the number done and the number wanted."""
    return _bar(unit) if sys.stderr.isatty() else _lines(unit)


@contextmanager
def _bar(unit: str) -> Iterator[Report]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (BarColumn(), MofNCompleteColumn(), unit, TimeRemainingColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4)

    def report(done: int, total: int) -> None:
        if not bar.task_ids:
            bar.add_task(unit, total=total, completed=done)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)

    try:
        yield report
    finally:
        if bar.task_ids:
            bar.stop()


@contextmanager
def _lines(unit: str) -> Iterator[Report]:
    """The lines grow rarer, so that a long run has a short log."""
    started, first, due, reports = 0.0, 0, _FIRST_LINE_SECONDS, 0

    def report(done: int, total: int) -> None:
        nonlocal started, first, due, reports
        reports += 1
        if reports <= 2:  # the first step may hold a compilation, which says nothing of the rate
            started, first = time.monotonic(), done
        elapsed = time.monotonic() - started
        if elapsed >= due and first < done < total:
            due = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
            log.info("%d of %d %s, about %.0f s to go", done, total, unit, elapsed * (total - done) / (done - first))

    yield report
