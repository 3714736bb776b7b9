"""A cheap run, and ways to start the command."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

from click.testing import CliRunner

import bsmgen
from bsmgen.cli.main import main
from bsmgen.jobs.preparation import Setup
from bsmgen.jobs.prepared_file import StoredRun

TOP_CARD = """\
model: sm
beams: {particles: [e-, e+], energy: 500}
processes: [e- e+ > t tbar]
decays: {particles: [t]}
"""
TOP = {
    "model": "sm",
    "beams": {"particles": ["e-", "e+"], "energy": 500},
    "processes": ["e- e+ > t tbar"],
    "decays": {"particles": ["t"]},
}


@cache
def top_prepared():
    return Setup(bsmgen.load_card(TOP)).prepare()


def top_run(output, events=2500, seed=1):
    prepared = top_prepared()
    prepared = replace(prepared, info=replace(prepared.info, events=events, seed=seed))
    return StoredRun(prepared, events, str(output), None, "none")


def summary_of(path):
    return json.loads(Path(f"{path}.json").read_text())


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def invoke(*arguments):
    """The command, in this process."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def succeed(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.stderr
    return result


def start(*arguments, environment=(), **options):
    """The command, in a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": os.environ | dict(environment)} | options
    return subprocess.Popen([sys.executable, "-m", "bsmgen", *map(str, arguments)], **options)
