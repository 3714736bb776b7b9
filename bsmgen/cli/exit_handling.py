"""How every command reports, stops and fails."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import click

from bsmgen.errors import BsmgenError, InputError
from bsmgen.jobs.tuning import tune_process

BAD_INPUT, FAILURE = 2, 1


class CommandGroup(click.Group):
    """Turns each failure that is not a bug into one line and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        tune_process()
        with _log_to_stderr(), _stop_on_signals():
            try:
                return super().invoke(ctx)
            except InputError as error:
                _fail(str(error), BAD_INPUT)
            except BsmgenError as error:
                _fail(str(error))
            except KeyboardInterrupt as stop:
                _fail(f"stopped by {stop.args[0] if stop.args else 'Ctrl-C'}")
            except MemoryError:
                _fail("out of memory")
            except BrokenPipeError:
                _fail("")
            except OSError as error:
                _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error))

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def _fail(message: str, status: int = FAILURE) -> NoReturn:
    if message:
        with suppress(OSError):
            click.echo(f"error: {message}", err=True)
    try:
        sys.stdout.flush()
    except OSError:  # Python would try again on leaving, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    raise click.exceptions.Exit(status)


class _PlainLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        with suppress(OSError):
            # sys.stderr is looked up now, since a progress bar replaces it while it is shown.
            print(prefix + record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def _log_to_stderr() -> Iterator[None]:
    logger, handler = logging.getLogger("bsmgen"), _PlainLines()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _stop_on_signals() -> Iterator[None]:
    """A batch system's request to stop is handled as Ctrl-C is. A signal that nohup ignores stays ignored."""

    def stop(number: int, frame: object) -> None:
        raise KeyboardInterrupt(signal.Signals(number).name)

    is_main = threading.current_thread() is threading.main_thread()
    wanted = (signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU) if is_main else ()
    taken = [number for number in wanted if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
