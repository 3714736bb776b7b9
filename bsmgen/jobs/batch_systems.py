"""A Dask cluster whose workers are jobs of a batch system, through dask-jobqueue."""

import inspect
import logging
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from bsmgen.errors import BsmgenError, InputError, suggestion
from bsmgen.inputs.text import excerpt
from bsmgen.jobs.cluster import Cluster, dask_module, quiet_dask

SYSTEMS = {"slurm": "SLURMCluster", "htcondor": "HTCondorCluster", "pbs": "PBSCluster"}

_GIGABYTES_PER_CORE = 2
_PRIVATE = "127.0.0.1:0"
_SCHEDULER_KEYS = {"scheduler_options", "shared_temp_directory"}
_SET_BY_DASK = {"self", "scheduler", "name", "base_class_kwargs"}
_LISTS = ("job_script_prologue", "job_directives_skip", "worker_extra_args")

log = logging.getLogger(__name__)


@contextmanager
def batch_cluster(system: str, workers: int, options: Sequence[str] = ()) -> Iterator[Cluster]:
    """Jobs are submitted when there is work for them, again when they end early, and are cancelled on leaving."""
    with quiet_dask(), empty_cluster(system, options) as cluster:
        command = shlex.split(cluster.job_cls.submit_command)[0]
        if not shutil.which(command):
            raise InputError(
                f"--cluster {system}: {command} is not on the PATH; run this on a machine that submits jobs"
            )
        client = dask_module("distributed").Client(cluster, set_as_default=False)
        try:
            yield Cluster(client, partial(cluster.sync, _submit, cluster, system, workers))
        finally:
            client.close()


@contextmanager
def empty_cluster(system: str, options: Sequence[str] = ()) -> Iterator[Any]:
    """A scheduler with no jobs yet. Each of the `options` is KEY=VALUE, and goes over Dask's configuration."""
    kind = getattr(dask_module("dask_jobqueue"), SYSTEMS[system])
    given = dict(_parsed(option, _keys_of(kind.job_cls)) for option in options)
    is_private = _is_private(given)
    with ExitStack() as stack:
        with _refusing_bad_settings(system):
            settings = _with_defaults(system, given)
            settings["security"] = None
            if is_private:
                key, certificate = stack.enter_context(_temporary_keys(settings["shared_temp_directory"]))
                settings["security"] = _security(key, certificate)
            cluster = stack.enter_context(kind(**settings))
        if is_private:  # dask-jobqueue puts the paths into the job script as they are
            cluster.new_spec["options"]["security"] = _security(shlex.quote(key), shlex.quote(certificate))
        yield cluster


def _is_private(given: Mapping[str, Any]) -> bool:
    """Whether the cluster gets keys of its own. It does unless the user says no, or asks for another protocol."""
    is_tls = str(given.get("protocol", "tls")).startswith("tls")
    is_private = given.get("security", is_tls)
    if not isinstance(is_private, bool):
        raise InputError(f"--cluster-option security: expected true or false, not {excerpt(str(is_private))}")
    if not is_private and not (is_tls and "protocol" in given):
        log.warning("the cluster has no keys, so whoever can reach its ports can run code as you")
    return is_private


@contextmanager
def _temporary_keys(shared_folder: str) -> Iterator[tuple[str, str]]:
    """The paths of a new TLS key and of its certificate, in a folder that only this user can read."""
    try:
        keys = dask_module("distributed").Security.temporary()
    except ImportError:
        raise InputError("--cluster needs the package cryptography: pip install cryptography") from None
    parent = Path(os.path.expandvars(shared_folder)).expanduser().absolute()
    try:
        folder = TemporaryDirectory(prefix=".bsmgen-keys-", dir=parent)
    except OSError as error:
        raise InputError(
            f"--cluster: the workers' keys cannot be written to {parent}: {error.strerror}; name a folder that the "
            "nodes can read with --cluster-option shared_temp_directory=FOLDER"
        ) from None
    with folder:
        key, certificate = Path(folder.name, "key.pem"), Path(folder.name, "certificate.pem")
        key.touch(0o600)
        key.write_text(keys.tls_worker_key)
        certificate.write_text(keys.tls_worker_cert)
        yield str(key), str(certificate)


def _security(key: str, certificate: str) -> Any:
    """Every side shows this certificate, and accepts no other."""
    files = {"tls_ca_file": certificate}
    for role in ("scheduler", "worker", "client"):
        files |= {f"tls_{role}_key": key, f"tls_{role}_cert": certificate}
    return dask_module("distributed").Security(require_encryption=True, **files)


@contextmanager
def _refusing_bad_settings(system: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, KeyError, AttributeError, ArithmeticError, ImportError, OSError) as error:
        raise InputError(f"--cluster {system}: the settings cannot be used: {_one_line(error)}") from None
    except RuntimeError as error:
        raise BsmgenError(f"--cluster {system}: {_one_line(error)}") from None


async def _submit(cluster: Any, system: str, workers: int) -> None:
    """Bring the jobs up to their number. Only awaiting the cluster shows that one was refused."""
    cluster.scale(workers)
    try:
        await cluster
    except (RuntimeError, ValueError, OSError) as error:
        cause = str(error).rpartition("stderr:\n")[2].strip() or error
        raise BsmgenError(f"--cluster {system}: a job was refused: {_one_line(cause)}") from None


def _with_defaults(system: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """One thread in each worker process, and no web page, unless the site or the user says otherwise."""
    site = dask_module("dask.config").get(f"jobqueue.{given.get('config_name', system)}")

    def chosen(key: str, default: Any) -> Any:
        return given.get(key, site.get(key.replace("_", "-")) or site.get(key) or default)

    cores = chosen("cores", 1)
    defaults = {
        "cores": cores,
        "processes": cores,
        "memory": f"{_GIGABYTES_PER_CORE * cores}GiB",
        "python": shlex.quote(sys.executable),
        "shared_temp_directory": ".",
        **({"disk": "1GiB"} if system == "htcondor" else {}),
    }
    settings = {**given, **{key: chosen(key, default) for key, default in defaults.items()}}
    # Dask opens a port for HTTP even without a dashboard.
    settings["worker_extra_args"] = [
        "--no-dashboard",
        "--dashboard-address",
        _PRIVATE,
        *chosen("worker_extra_args", []),
    ]
    scheduler = chosen("scheduler_options", {})
    hidden = {} if "dashboard_address" in scheduler else {"dashboard": False, "dashboard_address": _PRIVATE}
    return settings | {"scheduler_options": hidden | scheduler}


def _keys_of(job: type) -> set[str]:
    signatures = (inspect.signature(kind) for kind in job.__mro__[:2])
    return {key for signature in signatures for key in signature.parameters} - _SET_BY_DASK | _SCHEDULER_KEYS


def _parsed(option: str, known: set[str]) -> tuple[str, Any]:
    written, _, text = (part.strip() for part in option.partition("="))
    key, where = written.replace("-", "_"), f"--cluster-option {excerpt(option)}"
    if not written or not text:
        raise InputError(f"{where}: expected KEY=VALUE, such as queue=short")
    if key not in known:
        hint = "; --jobs gives the number of workers" if key == "n_workers" else suggestion(key, known)
        raise InputError(f"{where}: unknown key{hint}")
    if not text.isprintable():
        raise InputError(f"{where}: a line of a job script cannot hold a line break or another control character")
    if text[0] in "[{":
        try:
            return key, yaml.safe_load(text)
        except yaml.YAMLError:
            raise InputError(f"{where}: is not a YAML list or mapping") from None
    if key in _LISTS or key.endswith(("_extra", "_directives")):
        return key, [text]
    # YAML would make 43200 of the time 12:00:00, and an octal number of the account 0123.
    if re.fullmatch("[1-9][0-9]{0,17}", text):
        return key, int(text)
    return key, {"true": True, "false": False}.get(text.lower(), text)


def _one_line(error: object) -> str:
    return " ".join(str(error).split())
