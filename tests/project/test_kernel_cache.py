"""The cache of compiled kernels, tried with a small one."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import logging, pathlib, resource, sys
logging.basicConfig(level="INFO")
if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
from bsmgen.pdf.sets import BUNDLED, load_pdf
assert load_pdf(BUNDLED, pathlib.Path(), "").xf(21, 0.1, 100) > 0
"""


def start(cache, *arguments):
    environment = os.environ | {"BSMGEN_CACHE": str(cache)}
    words = [sys.executable, "-B", "-c", PROGRAM, *arguments]
    return subprocess.Popen(words, env=environment, stderr=subprocess.PIPE, text=True)


def log_of(process):
    log = process.communicate()[1]
    assert process.returncode == 0, log
    return log


@pytest.mark.slow
def test_jobs_that_start_together_fill_it_and_damage_costs_one_compilation(tmp_path):
    assert any("compiling" in log for log in list(map(log_of, [start(tmp_path) for _ in range(4)])))
    assert log_of(start(tmp_path)) == ""
    for pattern in ("*.nbc", "*.nbi"):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(b"")
        assert "is damaged" in log_of(start(tmp_path))
        assert log_of(start(tmp_path)) == ""


@pytest.mark.slow
def test_a_full_disk_does_not_stop_the_job(tmp_path):
    assert "cannot keep a compiled kernel" in log_of(start(tmp_path, "full"))
