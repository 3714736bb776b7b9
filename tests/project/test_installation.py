"""Installed outside the checkout, from a wheel and from a git URL, bsmgen runs the main job."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHIPPED = ("bsmgen", "cards", "models")
PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"}


def test_every_package_is_listed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT) for folder in SHIPPED for path in (ROOT / folder).rglob("*.py")}
    names = {".".join(folder.parts) for folder in folders}
    assert set(listed) == {name if name.startswith("bsmgen") else f"bsmgen.{name}" for name in names}


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_main_job_runs_from_an_installation(route, tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for folder in SHIPPED:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    if route == "git":
        for words in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m test"):
            call("git", *words.split(), cwd=source)
        package = f"git+{source.as_uri()}"
    else:
        call(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
        package = next(tmp_path.glob("*.whl"))
    call(*PIP, "install", *OFFLINE, "--target", site, package)
    for folder in SHIPPED:
        assert files_in(ROOT / folder) <= files_in(site / "bsmgen" / folder.removeprefix("bsmgen"))

    work.mkdir()
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in call(sys.executable, "-c", "import bsmgen.models.mssm as m; print(m.__file__)", **options)
    (work / "my.yaml").write_text(call(site / "bin" / "bsmgen", "cards", "sps1a", **options))
    call(site / "bin" / "bsmgen", "run", "my.yaml", "--events", 100, **options)
    assert json.loads((work / "events.hepmc.json").read_text())["events"] == 100
