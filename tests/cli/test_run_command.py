import json
import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.runs import invoke, names_in, start, succeed, summary_of


def test_a_run_writes_events_and_a_summary(folder):
    result = succeed("run", "top.yaml", "--events", "1e2", "--seed", 5)
    assert names_in(folder) == ["events.hepmc", "events.hepmc.json", "top.yaml"]
    assert Path("events.hepmc").read_text().count("\nE ") == 100
    assert result.stdout.startswith("100 events in events.hepmc\ncross section 0.5")
    summary = summary_of("events.hepmc")
    assert (summary["events"], summary["seed"]) == (100, 5)
    assert summary["cross_section_pb"] == sum(part["cross_section_pb"] for part in summary["processes"])


def test_standard_output_gets_the_events_alone(folder):
    result = succeed("run", "top.yaml", "--events", 20, "--output", "-")
    assert names_in(folder) == ["top.yaml"]
    assert "cross section" in result.stderr
    succeed("run", "top.yaml", "--events", 20, "--output", "a.hepmc")
    assert result.stdout_bytes == Path("a.hepmc").read_bytes()


def test_the_name_of_the_output_stays_text(folder):
    name = "[a]: #b, 'c' \"\u03c4\" \U0001f600.lhe"
    succeed("run", "top.yaml", "--events", 1, "--output", name)
    assert names_in(folder) == [name, f"{name}.json", "top.yaml"]


def test_prepare_shards_and_merge_give_the_file_of_the_card(folder):
    options = ["--events", 50, "--seed", 3]
    succeed("run", "top.yaml", "--set", "beams.energy=600", *options, "--output", "one.lhe.gz")
    succeed("prepare", "top.yaml", "--set", "beams.energy=600", "--output", "top.run")
    for index in (1, 2, 3):
        succeed("run", "top.run", *options, "--shard", f"{index}/3", "--output", f"{index}.lhe")
    succeed("merge", "2.lhe", "3.lhe", "1.lhe", "--output", "all.lhe.gz")
    assert Path("all.lhe.gz").read_bytes() == Path("one.lhe.gz").read_bytes()
    assert summary_of("all.lhe.gz") == summary_of("one.lhe.gz")
    assert invoke("prepare", "top.yaml", "--output", "top.run").exit_code == 2
    assert "a card is needed" in invoke("xsec", "top.run").stderr


def test_help_and_a_malformed_card_import_no_numerical_code(folder):
    Path("bad.yaml").write_text("model: sm\nbeems: 1\n")
    script = """
import sys
from bsmgen.cli.main import main
for arguments in ["--help"], ["run", "--help"], ["run", "bad.yaml"], ["xsec", "bad.yaml"], ["cards"]:
    main(arguments, standalone_mode=False)
sys.exit(" ".join({"numpy", "numba", "rich"} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def stopped_by(number, *arguments):
    """Start a run, and signal it once it has noted its first events."""
    with start(*arguments) as process:
        while not list(Path().glob("*.part.json")) and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(number)
        message = process.communicate()[1].decode()
    return process.returncode, message


@pytest.mark.parametrize(
    "number", [signal.SIGTERM, *(pytest.param(n, marks=pytest.mark.slow) for n in (signal.SIGKILL, signal.SIGINT))]
)
def test_a_signal_fails_the_run_and_resume_finishes_it(folder, number):
    run = ["run", "top.yaml", "--events", 60_000, "--jobs", 2, "--output"]
    succeed(*run, "whole.hepmc.gz")
    status, message = stopped_by(number, *run, "a.hepmc.gz")
    assert status == (-number if number == signal.SIGKILL else 1)
    assert "Traceback" not in message
    assert not Path("a.hepmc.gz").exists()
    assert not Path("a.hepmc.gz.json").exists()
    other = invoke(*run, "a.hepmc.gz", "--resume", "--set", "beams.energy=600")
    assert (other.exit_code, "differs in its card" in other.stderr) == (2, True)
    assert "resuming after" in succeed(*run, "a.hepmc.gz", "--resume").stderr
    assert Path("a.hepmc.gz").read_bytes() == Path("whole.hepmc.gz").read_bytes()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_a_failure(folder):
    result = invoke("run", "top.yaml", "--output", "/dev/full")
    assert (result.exit_code, result.stderr) == (1, "error: /dev/full: cannot be written: No space left on device\n")
    with Path("/dev/full").open("w") as full, start("cards", stdout=full) as process:
        assert (process.communicate()[1], process.returncode) == (b"error: No space left on device\n", 1)


@pytest.mark.slow
def test_a_reader_that_leaves_early_is_a_failure_without_a_traceback(folder):
    with start("run", "top.yaml", "--events", "1e9", "--output", "-") as process:
        process.stdout.read(100)
        process.stdout.close()
        assert process.stderr.read().endswith(b"error: standard output: cannot be written: Broken pipe\n")
    assert process.returncode == 1


@pytest.mark.slow
def test_a_terminal_gets_a_bar(folder):
    screen, terminal = pty.openpty()
    with start("run", "top.yaml", "--events", 2000, stderr=terminal, environment={"TERM": "xterm"}) as process:
        assert process.communicate()[0].startswith(b"2000 events")
    assert b"2000/2000" in os.read(screen, 100_000)
    os.close(screen)
    os.close(terminal)


def spectrum_run(name):
    settings = {"model": {"name": "mssm", "slha": name}, "processes": ["e- e+ > ~chi_1+ ~chi_1-"], "decays": {}}
    overrides = [word for key, value in settings.items() for word in ("--set", f"{key}={json.dumps(value)}")]
    return ["run", "top.yaml", *overrides, "--events", 200, "--output", "-"]


def test_a_run_after_another_spectrum_equals_that_run_alone(folder):
    first = succeed(*spectrum_run("sps5.slha")).stdout_bytes
    second = succeed(*spectrum_run("sps1a.slha")).stdout_bytes
    with start(*spectrum_run("sps1a.slha"), environment={"PYTHONHASHSEED": "12345"}) as alone:
        assert first != second == alone.communicate()[0]


@pytest.mark.slow
def test_cold_and_warm_caches_give_the_same_bytes(folder):
    results = []
    for _ in range(2):
        with start(*spectrum_run("sps1a.slha"), environment={"BSMGEN_CACHE": str(folder / "cache")}) as process:
            results.append(process.communicate())
        assert process.returncode == 0
    (cold, cold_log), (warm, warm_log) = results
    assert cold == warm
    assert b"compiling" in cold_log
    assert b"compiling" not in warm_log
