"""Work in processes of this machine. Unlike the standard library's pools, this one outlives a process that dies."""

import multiprocessing
import signal
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from bsmgen.jobs.tuning import tune_process

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_processes(
    count: int,
    start: Callable[[], Callable[[Item], Result]],
    items: Iterable[Item],
    lost: Callable[[Item, str], Result],
) -> Generator[Result, None, None]:
    """The result of each item, as they finish.

    `start` gives each process the function for its items. If one dies, its item's result is `lost(item, reason)`.
    """
    processes: dict[Any, BaseProcess] = {}
    busy: dict[Any, Item] = {}

    def next_result() -> Result:
        pipe: Any = wait(list(busy))[0]
        item = busy.pop(pipe)
        try:
            return pipe.recv()
        except (EOFError, OSError):
            pipe.close()
            return lost(item, _cause_of_death(processes.pop(pipe)))

    try:
        for item in items:
            if len(busy) == count:
                yield next_result()
            pipe = next((pipe for pipe in processes if pipe not in busy), None)
            if pipe is None:
                pipe, processes[pipe] = _started(start)
            busy[pipe] = item
            with suppress(OSError):  # a death shows when the result is read
                pipe.send(item)
        while busy:
            yield next_result()
    finally:
        for process in processes.values():
            process.kill()
        for pipe, process in processes.items():
            process.join()
            pipe.close()


def _started(start: Callable[[], Callable[[Any], Any]]) -> tuple[Connection, BaseProcess]:
    context = multiprocessing.get_context("spawn")  # a fork would copy locks that other threads hold
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(start, theirs))
    with theirs:
        process.start()
    return ours, process


def _serve(start: Callable[[], Callable[[Any], Any]], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to report
    tune_process()
    work = start()
    with suppress(EOFError, ConnectionError):  # the parent is gone
        while True:
            pipe.send(work(pipe.recv()))


def _cause_of_death(process: BaseProcess) -> str:
    process.join()
    status = process.exitcode or 0
    if status < 0:
        return f"its process was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"its process exited with status {status}"
