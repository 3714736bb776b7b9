"""Runs on a real Dask scheduler with worker processes."""

import socket
import sys
from functools import partial

import dask
import distributed
import pytest

import bsmgen
from bsmgen.jobs.cluster import running_cluster
from support.clusters import WITHOUT_BSMGEN, loopback_cluster, start_failing, start_squaring, wait_for
from support.runs import TOP_CARD, invoke, names_in, succeed, summary_of, top_run


@pytest.fixture(scope="module")
def two_workers():
    with loopback_cluster(workers=2) as cluster:
        with distributed.Client(cluster.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        yield cluster


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "top.yaml").write_text(TOP_CARD)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def reason_only(item, reason):
    return reason


def assert_same_run(first, second):
    assert first.read_bytes() == second.read_bytes()
    assert summary_of(first) == summary_of(second)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["hepmc", "lhe.gz"])
def test_the_command_writes_the_bytes_of_one_job(two_workers, folder, suffix):
    options = ("run", "top.yaml", "--events", 7001, "--shard", "2/2", "--output")
    succeed(*options, f"one.{suffix}")
    succeed(*options, f"many.{suffix}", "--scheduler", two_workers.address)
    assert_same_run(folder / f"one.{suffix}", folder / f"many.{suffix}")


@pytest.mark.slow
def test_workers_shower_as_one_job_does(two_workers, folder):
    options = ("run", "top.yaml", "--events", 60, "--set", "shower=pythia8", "--output")
    succeed(*options, "one.hepmc")
    succeed(*options, "many.hepmc", "--scheduler", two_workers.address)
    assert_same_run(folder / "one.hepmc", folder / "many.hepmc")


def test_work_is_handed_out_in_a_window_and_started_once_on_each_worker(two_workers, tmp_path):
    taken = []
    items = (taken.append(number) or number for number in range(60))
    with running_cluster(two_workers.address) as cluster:
        for number, square in enumerate(cluster.map(partial(start_squaring, tmp_path), items, reason_only, 3)):
            assert square == number**2
            assert len(taken) == min(number + 2 * 3, 60)
    assert number == 59
    assert len(names_in(tmp_path)) == 2


@pytest.mark.parametrize("kind", [PermissionError, TimeoutError])
def test_a_failure_of_the_system_on_a_worker_is_not_blamed_on_the_scheduler(two_workers, kind):
    with running_cluster(two_workers.address) as cluster, pytest.raises(bsmgen.BsmgenError) as caught:
        list(cluster.map(partial(start_failing, kind("no disk")), [1], reason_only, 1))
    assert str(caught.value) == "a worker failed: no disk"


def test_a_run_that_stops_early_leaves_nothing_on_the_cluster(two_workers, tmp_path):
    def held(dask_scheduler):
        return [name for name in [*dask_scheduler.tasks, *dask_scheduler.worker_plugins] if "bsmgen" in name]

    with running_cluster(two_workers.address) as cluster, distributed.Client(two_workers.address) as observer:
        results = cluster.map(partial(start_squaring, tmp_path), range(10**9), reason_only, 3)
        assert next(results) == 0
        assert observer.run_on_scheduler(held)
        results.close()
        wait_for(lambda: not observer.run_on_scheduler(held), 30)


def test_a_worker_killed_mid_run_loses_and_doubles_nothing(tmp_path):
    """Later the other dies too, so that the job has to reach a newcomer from the scheduler."""
    bsmgen.run(top_run(tmp_path / "one.hepmc.zst", 20_000))
    with loopback_cluster() as real, running_cluster(real.address) as cluster:
        victims = {3000: real.add_worker(), 9000: real.add_worker()}
        with distributed.Client(real.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)

        def kill_workers(done, total):
            if done in victims:
                victims.pop(done).kill()
                if not victims:
                    real.add_worker()

        bsmgen.run(top_run(tmp_path / "many.hepmc.zst", 20_000), backend=cluster.chunks, progress=kill_workers)
    assert not victims
    assert_same_run(tmp_path / "one.hepmc.zst", tmp_path / "many.hepmc.zst")


@pytest.mark.slow
def test_a_lost_scheduler_is_a_failure_that_can_be_resumed(tmp_path):
    bsmgen.run(top_run(tmp_path / "one.lhe", 12_000))
    source = top_run(tmp_path / "many.lhe", 12_000)
    with (
        loopback_cluster(workers=1) as real,
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        pytest.raises(bsmgen.BsmgenError, match=f"lost the Dask scheduler at {real.address}"),
        running_cluster(real.address) as cluster,
    ):
        bsmgen.run(source, backend=cluster.chunks, progress=lambda done, total: done == 2000 and real.scheduler.kill())
    assert not (tmp_path / "many.lhe").exists()
    bsmgen.run(source, resume=True)
    assert_same_run(tmp_path / "one.lhe", tmp_path / "many.lhe")


@pytest.mark.slow
def test_an_item_that_kills_its_workers_is_given_up_and_the_rest_go_on(tmp_path):
    limit = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
    with loopback_cluster(workers=1, environment=limit) as real, running_cluster(real.address) as cluster:
        results = cluster.map(partial(start_squaring, tmp_path), [2, -1, 3], reason_only, 1)
        assert next(results) == 4
        real.add_worker(), real.add_worker()
        lost, last = results
    assert lost == "2 workers died while they held it"
    assert last == 9


@pytest.mark.parametrize(
    ("prelude", "found"),
    [
        ("import bsmgen; bsmgen.__version__ = '0.3.1'", "has bsmgen 0.3.1"),
        pytest.param(WITHOUT_BSMGEN, "has no bsmgen", marks=pytest.mark.slow),
    ],
)
def test_a_worker_with_another_bsmgen_is_refused(folder, prelude, found):
    with loopback_cluster() as real:
        real.add_worker(prelude)
        result = invoke("run", "top.yaml", "--scheduler", real.address)
    assert result.exit_code == 1
    assert f"{found}; install bsmgen {bsmgen.__version__} on every worker" in result.stderr
    assert names_in(folder) == ["top.yaml"]


def test_an_unreachable_scheduler_is_named(folder):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "300ms"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        result = invoke("run", "top.yaml", "--scheduler", address)
    assert result.exit_code == 1
    assert result.stderr.startswith(f"error: --scheduler {address}: no Dask scheduler answers there")
    assert result.stderr.count("\n") == 1
    assert names_in(folder) == ["top.yaml"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--scheduler", ""], "expected tcp://HOST:PORT"),
        (["--scheduler", "127.0.0.1"], "expected tcp://HOST:PORT"),
        (["--scheduler", "tcp://127.0.0.1:port"], "expected tcp://HOST:PORT"),
        (["--scheduler", "tcp://127.0.0.1:99999"], "expected tcp://HOST:PORT"),
        (["--scheduler", "nothing://127.0.0.1:0"], "expected tcp://HOST:PORT"),
        (["--scheduler", "127.0.0.1", "--jobs", "2"], "--jobs: has no effect with --scheduler"),
        (["--scheduler", "127.0.0.1", "--cluster", "pbs"], "give one of them"),
        (["--cluster-option", "queue=short"], "has no effect without --cluster"),
    ],
)
def test_bad_options_are_refused(folder, options, message):
    result = invoke("run", "top.yaml", *options)
    assert (result.exit_code, names_in(folder)) == (2, ["top.yaml"])
    assert message in result.stderr


@pytest.mark.parametrize("options", [["--scheduler", "127.0.0.1"], ["--cluster", "slurm"]])
def test_the_missing_extra_is_named(folder, monkeypatch, options):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = invoke("run", "top.yaml", *options)
    assert result.exit_code == 2
    assert "pip install dask-jobqueue" in result.stderr
