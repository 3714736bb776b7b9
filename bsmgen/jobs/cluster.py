"""Work on a Dask cluster. The scheduler needs no bsmgen, and a worker's is checked before it is used."""

import logging
import pickle
import secrets
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from bsmgen.errors import BsmgenError, InputError
from bsmgen.inputs.text import excerpt
from bsmgen.version import VERSION

if TYPE_CHECKING:
    from bsmgen.jobs.chunks import Chunk, Job

Item = TypeVar("Item")
Result = TypeVar("Result")

_CHUNKS_PER_THREAD = 4  # waiting on the workers; the client holds one
_CENSUS_SECONDS = 2.0
_CONNECT_SECONDS = 10  # unless Dask's configuration has a time of the user's

log = logging.getLogger(__name__)


class Cluster:
    """The workers of one scheduler. `replenish` is called now and then, to ask for the workers that are missing."""

    def __init__(self, client: Any, replenish: Callable[[], None] = lambda: None) -> None:
        self._client, self._replenish, self._address = client, replenish, client.scheduler.address
        self._threads, self._counted_at = -1, -_CENSUS_SECONDS

    def chunks(self, job: "Job", ranges: Iterable[range]) -> Generator["Chunk", None, None]:
        """A `Backend` for `bsmgen.run`."""
        return self.map(partial(_encoder, job), ranges, _give_up, _CHUNKS_PER_THREAD)

    def map(
        self,
        start: Callable[[], Callable[[Item], Result]],
        items: Iterable[Item],
        lost: Callable[[Item, str], Result],
        per_thread: int,
    ) -> Generator[Result, None, None]:
        """The result of each item, in order, with at most `per_thread` of them under way for each worker's thread.

        `start` goes to each worker once, and gives each thread the function for its items. Dask repeats the work of a
        worker that dies. If one item kills several, its result is `lost(item, reason)`.
        """
        remaining, pending = iter(items), deque[tuple[Item, Any]]()
        with self._plain_failures(), self._task_for(start, pending) as task:
            while True:
                room = per_thread * max(self._count_threads(), 1) - len(pending)
                pending.extend((item, self._submit(task, item)) for item in islice(remaining, max(room, 0)))
                if not pending:
                    return
                if _has_ended(pending[0][1]):
                    yield _result(*pending.popleft(), lost)

    def _submit(self, task: Callable[[bytes], Any], item: object) -> Any:
        return self._client.submit(task, pickle.dumps(item), key=f"bsmgen-{secrets.token_hex(16)}")

    @contextmanager
    def _task_for(self, start: object, pending: Iterable[tuple[Any, Any]]) -> Iterator[Callable[[bytes], Any]]:
        """The task for one item. On leaving, `start` and the `pending` work are taken off the cluster."""
        name = f"bsmgen-{secrets.token_hex(8)}"
        plugin, task = _remote_code(name, pickle.dumps(start))
        try:
            # The scheduler keeps a plugin for workers that join later; scattered data would die with its worker.
            self._client.register_plugin(plugin, name=name)
            yield task
        finally:
            if self._client.status == "running":
                with suppress(OSError, CancelledError):
                    self._client.cancel([future for _, future in pending])
                    self._client.unregister_worker_plugin(name)

    @contextmanager
    def _plain_failures(self) -> Iterator[None]:
        """A worker without this bsmgen, and a lost scheduler, each become one line."""
        try:
            yield
        except ImportError as error:
            raise BsmgenError(str(error)) from None
        except (Exception, CancelledError) as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise BsmgenError(f"lost the Dask scheduler at {self._address}") from error

    def _count_threads(self) -> int:
        if time.monotonic() - self._counted_at >= _CENSUS_SECONDS:
            self._replenish()
            before, self._threads = self._threads, sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
            if before and not self._threads:
                log.info("waiting for workers to join %s", self._address)
        return self._threads


@contextmanager
def running_cluster(address: str) -> Iterator[Cluster]:
    """The cluster of the scheduler at this address, which is left running."""
    distributed, config = dask_module("distributed"), dask_module("dask.config")
    setting = "distributed.comm.timeouts.connect"
    is_default = config.get(setting) == config.get(setting, config=config.merge(*config.defaults))
    with quiet_dask():
        try:
            host, port = distributed.comm.get_address_host_port(address)
        except (ValueError, NotImplementedError):
            host, port = "", 0
        if not host or not 0 < port < 1 << 16:
            raise InputError(f"--scheduler {excerpt(address)}: expected tcp://HOST:PORT")
        try:
            timeout = _CONNECT_SECONDS if is_default else config.get(setting)
            client = distributed.Client(address, timeout=timeout, set_as_default=False)
        except (OSError, TypeError, RuntimeError) as error:
            raise BsmgenError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from None
        try:
            yield Cluster(client)
        finally:
            client.close()


def dask_module(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError("--scheduler and --cluster need Dask: pip install dask-jobqueue cryptography") from None


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Dask logs a traceback beside each failure that it raises, and those are reported in one line."""
    dask_module("distributed")  # which sets these levels when it is imported
    names = ("distributed", "distributed.client", "tornado.application", "asyncio")
    loggers = [logging.getLogger(name) for name in names]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _has_ended(future: Any) -> bool:
    """Waits for the future, but only until the next count of the workers is due."""
    with suppress(TimeoutError):
        future.exception(_CENSUS_SECONDS)
    return future.done()


def _result(item: Item, future: Any, lost: Callable[[Item, str], Result]) -> Result:
    error = future.exception() if future.status == "error" else None
    if isinstance(error, dask_module("distributed").KilledWorker):
        return lost(item, f"{error.allowed_failures + 1} workers died while they held it")
    if isinstance(error, OSError):  # raised on the worker, so the connection is not at fault
        raise BsmgenError(f"a worker failed: {error}")
    return future.result()


def _remote_code(name: str, start: bytes) -> tuple[Any, Callable[[bytes], Any]]:
    """The plugin that holds `start` on a worker, and the task. Being local, both travel as code and not by name."""
    wanted = VERSION

    class Holder(import_module("distributed").WorkerPlugin):  # type: ignore[misc]
        def setup(self, worker: Any) -> None:
            self.start, self.thread = start, import_module("threading").local()

    def task(item: bytes) -> Any:
        worker = import_module("distributed").get_worker()
        try:
            found = f"bsmgen {import_module('bsmgen').__version__}"
        except (ImportError, AttributeError):
            found = "no bsmgen"
        if found != f"bsmgen {wanted}":
            raise ImportError(f"the worker {worker.address} has {found}; install bsmgen {wanted} on every worker")
        holder = worker.plugins[name]
        if not hasattr(holder.thread, "work"):
            holder.thread.work = pickle.loads(holder.start)()
        return holder.thread.work(pickle.loads(item))

    return Holder(), task


def _encoder(job: "Job") -> Callable[[range], "Chunk"]:
    from bsmgen.jobs.chunks import Encoder

    encoder = Encoder(job)

    def encode(numbers: range) -> "Chunk":
        chunk = encoder(numbers)
        return chunk._replace(data=bytes(chunk.data))  # a memoryview cannot be pickled

    return encode


def _give_up(numbers: range, reason: str) -> NoReturn:
    raise BsmgenError(f"the chunk of events {numbers[0]} to {numbers[-1]} was given up: {reason}; see their logs")
