"""--cluster and the array scripts. No real batch system is called: scripts on the PATH stand for its commands."""

import shlex
import subprocess
from pathlib import Path

import dask
import distributed
import pytest

from bsmgen.jobs.batch_systems import empty_cluster
from support.clusters import put_on_path
from support.runs import TOP_CARD, invoke, names_in, start, succeed

BATCH = Path(__file__).parents[2] / "batch"
LOOPBACK = "scheduler_options={host: 127.0.0.1}"
ON_SLURM = (
    "--cluster",
    "slurm",
    "--cluster-option",
    LOOPBACK,
    "--cluster-option",
    "worker_extra_args=--host 127.0.0.1",
)

# Runs the job at once, each task of an array in turn.
SBATCH_ARRAY = """
echo "$@" >> ../submitted
tasks=1
while [[ $1 = -* ]]; do [[ $1 = --array=1-* ]] && tasks=${1#*=1-}; shift; done
for task in $(seq "$tasks"); do SLURM_ARRAY_TASK_ID=$task "$@" >&2 || exit; done
echo "41;site"
"""
# Starts the job in a process group of its own, whose number is the job's.
SBATCH_WORKER = """
set -m
bash -c "$(cat "$1")" > worker.log 2>&1 &
echo $! | tee -a submitted
"""
CONDOR_SUBMIT = """
export "${@:1:3}"
for index in $(seq "$shards"); do "$here/shard.sh" "$suffix" "$shards" "$index" || exit; done
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    (tmp_path / "work/top.yaml").write_text(TOP_CARD)
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


@pytest.fixture
def commands(tmp_path, monkeypatch):
    return lambda **scripts: put_on_path(monkeypatch, tmp_path / "bin", **scripts)


@pytest.fixture(autouse=True)
def keys_in_the_tests_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def job_script(system, *options):
    with empty_cluster(system, [LOOPBACK, *options]) as cluster:
        assert not cluster.worker_spec
        assert cluster.scheduler_address in cluster.job_script()
        return cluster.job_script()


@pytest.mark.parametrize(
    ("system", "options", "lines"),
    [
        (
            "slurm",
            ["queue=short", "walltime=12:00:00", "account=0123", "job-extra-directives=--qos=low"],
            ["#SBATCH -p short", "#SBATCH -t 12:00:00", "#SBATCH -A 0123", "#SBATCH --qos=low", "#SBATCH --mem=2G"],
        ),
        (
            "pbs",
            ["queue=short", "job_script_prologue=[module load python, umask 022]"],
            ["#PBS -q short", "#PBS -l select=1:ncpus=1:mem=2048MB", "module load python", "umask 022"],
        ),
        (
            "htcondor",
            ["memory=3GB", "job_extra_directives={priority: 5}"],
            ["MY.DaskWorkerCores = 1", "MY.DaskWorkerMemory = 3000000000", "priority = 5", "Queue"],
        ),
    ],
)
def test_the_job_script_of_each_system(system, options, lines):
    script = job_script(system, *options)
    assert set(lines) <= set(script.splitlines())
    assert "--nthreads 1 " in script
    assert "--no-dashboard" in script


def test_options_go_over_the_sites_settings_and_those_over_the_defaults():
    with dask.config.set({"jobqueue.slurm.cores": 4, "jobqueue.slurm.queue": "long", "jobqueue.slurm.account": "lab"}):
        script = job_script("slurm", "queue=short")
    wanted = {"#SBATCH -p short", "#SBATCH -A lab", "#SBATCH --cpus-per-task=4", "#SBATCH --mem=8G"}
    assert wanted <= set(script.splitlines())
    assert "--nthreads 1 " in script
    assert "--nworkers 4 " in script


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("queue", "expected KEY=VALUE"),
        ("quue=short", "unknown key; did you mean 'queue'?"),
        ("disk=1GB", "unknown key"),
        ("n_workers=3", "--jobs gives the number of workers"),
        ("queue=short\nlong", "cannot hold a line break"),
        ("job_script_prologue=[a", "is not a YAML list"),
        ("memory=plenty", "the settings cannot be used"),
        ("security=maybe", "expected true or false"),
        ("shared_temp_directory=absent", "the workers' keys cannot be written"),
        ("cores=many", "the settings cannot be used"),
        ("config_name=nowhere", "the settings cannot be used"),
    ],
)
def test_a_bad_setting_is_refused(folder, commands, option, message):
    commands(sbatch="touch submitted; exit 1")
    result = invoke("run", "top.yaml", *ON_SLURM, "--cluster-option", option)
    assert (result.exit_code, names_in(folder)) == (2, ["top.yaml"])
    assert message in result.stderr


def test_only_the_holder_of_this_runs_keys_can_reach_the_scheduler(tmp_path):
    (shared := tmp_path / "Ann's $keys").mkdir()
    with empty_cluster("slurm", [LOOPBACK, f"shared_temp_directory={shared}"]) as cluster:
        address = cluster.scheduler_address
        assert address.startswith("tls://127.0.0.1:")
        words = shlex.split(cluster.job_script().splitlines()[-1])
        key, certificate = (words[words.index(flag) + 1] for flag in ("--tls-key", "--tls-cert"))
        assert Path(key).stat().st_mode & 0o077 == 0

        def connect(to, **files):
            security = distributed.Security(**files)
            distributed.Client(to, security=security, timeout=2, set_as_default=False).close()

        connect(address, tls_ca_file=certificate, tls_client_key=key, tls_client_cert=certificate)
        other = distributed.Security.temporary()
        with pytest.raises((OSError, distributed.comm.core.FatalCommClosedError)):
            connect(
                address,
                tls_ca_file=certificate,
                tls_client_key=other.tls_client_key,
                tls_client_cert=other.tls_client_cert,
            )
        with pytest.raises(OSError):
            connect(address.replace("tls://", "tcp://"))
    assert names_in(shared) == []


@pytest.mark.parametrize("option", ["security=false", "protocol=tcp://"])
def test_the_keys_can_be_turned_off_with_a_warning(option, caplog):
    script = job_script("slurm", option)
    assert "tcp://127.0.0.1:" in script
    assert "--tls-key" not in script
    assert "can run code as you" in caplog.text


def test_htcondor_jobs_get_the_paths_that_an_environment_module_sets():
    (line,) = (line for line in (BATCH / "htcondor.sub").read_text().splitlines() if line.startswith("getenv"))
    assert {"PATH", "LD_LIBRARY_PATH", "PYTHONPATH"} <= set(line.replace(",", " ").split())


def test_a_machine_that_cannot_submit_says_so(folder, monkeypatch):
    monkeypatch.setenv("PATH", str(folder))
    result = invoke("run", "top.yaml", *ON_SLURM)
    assert result.exit_code == 2
    assert "sbatch is not on the PATH" in result.stderr


@pytest.mark.slow
def test_a_refused_job_is_one_line_with_the_systems_reason(folder, commands):
    commands(sbatch="echo 'no such partition' >&2; exit 1")
    process = start("run", "top.yaml", *ON_SLURM)
    assert process.communicate()[1] == b"error: --cluster slurm: a job was refused: no such partition\n"
    assert (process.returncode, names_in(folder)) == (1, ["top.yaml"])


@pytest.mark.slow
def test_a_cluster_is_started_used_and_cancelled(folder, commands):
    commands(sbatch=SBATCH_WORKER, scancel='echo "$1" >> cancelled; kill -KILL -- "-$1"')
    succeed("run", "top.yaml", "--events", 4500, "--output", "one.lhe")
    succeed("run", "top.yaml", "--events", 4500, "--output", "many.lhe", *ON_SLURM, "--jobs", 2)
    assert (folder / "one.lhe").read_bytes() == (folder / "many.lhe").read_bytes()
    submitted = (folder / "submitted").read_text().split()
    assert len(submitted) == 2
    assert set((folder / "cancelled").read_text().split()) == set(submitted)


@pytest.mark.slow
@pytest.mark.parametrize("script", ["slurm.sh", "htcondor.sh"])
def test_an_array_script_gives_the_bytes_of_one_job(folder, commands, script):
    commands(sbatch=SBATCH_ARRAY, condor_submit=CONDOR_SUBMIT, condor_wait="true")
    output = "Ann's $top pairs.lhe.gz"
    succeed("run", "top.yaml", "--events", 2500, "--output", "one.lhe.gz")
    subprocess.run([BATCH / script, "top.yaml", "2500", "2", output, "--extra=1"], check=True)
    assert (folder / output).read_bytes() == (folder / "one.lhe.gz").read_bytes()
    if script == "slurm.sh":
        array, merge = (line.split() for line in (folder / "submitted").read_text().splitlines())
        assert {"--extra=1", "--array=1-2"} <= set(array)
        assert {"--extra=1", "--dependency=afterok:41"} <= set(merge)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["top.yaml", "100"], "usage:"),
        (["top.yaml", "100", "0", "a.lhe"], "SHARDS must be"),
        (["top.yaml", "100", "2", "a.root"], "must end in"),
        (["missing.yaml", "100", "2", "a.lhe"], "missing.yaml: no such file"),
    ],
)
def test_an_array_script_submits_nothing_after_bad_input(folder, commands, arguments, message):
    commands(sbatch=SBATCH_ARRAY)
    result = subprocess.run([BATCH / "slurm.sh", *arguments], capture_output=True, text=True)
    assert result.returncode == 2
    assert message in result.stderr
    assert names_in(folder) == ["top.yaml"]
