"""A real Dask scheduler and workers on loopback, stand-ins for a batch system's commands, and work to give them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
WITHOUT_BSMGEN = "import sys; sys.modules['bsmgen'] = None"


class LoopbackCluster:
    """The scheduler cannot import bsmgen, since a site's need not have it."""

    def __init__(self, folder, environment):
        self.folder, self.processes = folder, []
        self.environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])} | dict(environment)

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self._start("dask_scheduler", WITHOUT_BSMGEN, "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, prelude="pass"):
        options = ("--no-nanny", "--nthreads", "1", "--local-directory", self.folder)
        return self._start("dask_worker", prelude, self.address, *options)

    def _start(self, module, prelude, *arguments):
        code = f"{prelude}; from distributed.cli.{module} import main; main()"
        command = [sys.executable, "-c", code, *map(str, arguments), *LOOPBACK]
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            self.processes.append(subprocess.Popen(command, stdout=log, stderr=log, env=self.environment))
        return self.processes[-1]


@contextmanager
def loopback_cluster(workers=0, environment=()):
    with tempfile.TemporaryDirectory() as folder:
        cluster = LoopbackCluster(Path(folder), environment)
        try:
            cluster.start_scheduler()
            for _ in range(workers):
                cluster.add_worker()
            yield cluster
        finally:
            for process in cluster.processes:
                process.kill()
                process.wait()


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def put_on_path(monkeypatch, folder, **scripts):
    """Shell scripts that come before any real command of their names, and the bsmgen of this Python."""
    folder.mkdir(exist_ok=True)
    for name, text in ({"bsmgen": f'exec "{sys.executable}" -m bsmgen "$@"'} | scripts).items():
        (folder / name).write_text(f"#!/bin/bash\n{text}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def start_squaring(folder):
    """Leaves a file for each start. The process dies of a negative number."""
    os.close(tempfile.mkstemp(dir=folder)[0])
    return lambda number: os._exit(3) if number < 0 else number**2


def start_failing(error):
    raise error
