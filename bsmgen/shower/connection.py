"""The process in which Pythia runs, as the run sees it.

One thread drives it. So threads shower side by side, and neither what Pythia prints nor a crash can reach the run or a
cluster's worker.
"""

import os
import pickle
import re
import subprocess
import sys
import weakref
from contextlib import suppress
from importlib.util import find_spec
from tempfile import TemporaryFile
from typing import IO, Any

from bsmgen.errors import BsmgenError, InputError

_LOG_LINES = 4  # in the message of a failure


def check_installed() -> None:
    if find_spec("pythia8mc") is None:
        raise InputError("shower: pythia8 needs the package pythia8mc: pip install --prefer-binary pythia8mc")


class Connection:
    """A process that ends with this object, or with its parent however that ends."""

    def __init__(self, first_message: object) -> None:
        check_installed()
        self._log = TemporaryFile()  # noqa: SIM115
        # PYTHIA8DATA would give the package the data of another installation.
        environment = {name: value for name, value in os.environ.items() if name != "PYTHIA8DATA"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from bsmgen.shower.pythia_process import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        weakref.finalize(self, _stop, self._process, self._log)
        self.ask(first_message)

    def ask(self, message: object) -> Any:
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        with suppress(BrokenPipeError):  # the missing answer reports it
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
        try:
            answer = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            status = self._process.wait()
            cause = f"signal {-status}" if status < 0 else f"status {status}"
            task = f"showered event {message.number}" if hasattr(message, "number") else "started"
            raise self.failure(f"stopped with {cause} before it had {task}") from None
        if isinstance(answer, BsmgenError):
            raise answer if isinstance(answer, InputError) else self.failure(str(answer))
        return answer

    def failure(self, what: str) -> BsmgenError:
        """An error that says what Pythia did, with its last complaints."""
        log = os.pread(self._log.fileno(), os.fstat(self._log.fileno()).st_size, 0).decode(errors="replace")
        complaints = [line.strip() for line in log.splitlines() if re.search(r"Error( in|:)|Abort from", line)]
        return BsmgenError("\n  ".join([f"shower: Pythia {what}", *complaints[-_LOG_LINES:]]))


def _stop(process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    with suppress(BrokenPipeError), log, process:
        process.kill()
