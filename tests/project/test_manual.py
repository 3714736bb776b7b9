"""The README and the manual, followed to the letter."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import bsmgen
from bsmgen.cli.main import COMMANDS
from bsmgen.resources import shipped_cards
from support.events import Events

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]

WORKED = ("commands", "decays", "madgraph", "new-model", "output", "parquet")  # their commands need no other file
NUMBER = re.compile(r"(?<![\w.])\d[\d.]*(?:e[-+]\d+)?")
TASKS = re.findall(r"^## \d\. (.*?)(?=^## )", (ROOT / "docs/tutorial.md").read_text(), re.MULTILINE | re.DOTALL)


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def follow(text, folder):
    """Save the files that a text tells its reader to save, run its shell commands, and give what they print."""
    for name, content in re.findall(r"Save\sthis\sas\s`(\S+)`:\n\n```\w+\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        (folder / name).write_text(content)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = "".join(blocks(text, "sh"))
    done = subprocess.run(["bash", "-e", "-c", script], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert [line for line in done.stderr.splitlines() if "warning" in line.lower() and "MadGraph's" not in line] == []
    return done.stdout + done.stderr


@pytest.mark.parametrize("page", ["README.md", *(pytest.param(f"docs/{n}.md", marks=pytest.mark.slow) for n in WORKED)])
def test_the_commands_run(page, tmp_path):
    assert follow((ROOT / page).read_text(), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.partition("\n")[0])
def test_each_task_of_the_tutorial_ends_in_its_figure(task, tmp_path):
    printed = follow(task, tmp_path).splitlines()
    (figure,) = re.findall(r"figures/tutorial-(\w+\.png)", task)
    assert (tmp_path / figure).read_bytes().startswith(b"\x89PNG")
    first_numbers = {NUMBER.sub("#", line): NUMBER.findall(line)[:1] for line in printed}
    for shown in "".join(re.findall(r"```\n\n```text\n(.*?)^```", task, re.MULTILINE | re.DOTALL)).splitlines():
        found, expected = first_numbers[NUMBER.sub("#", shown)], NUMBER.findall(shown)[:1]
        assert list(map(float, found)) == pytest.approx(list(map(float, expected)), rel=0.01)


@pytest.mark.parametrize(
    "text", blocks((ROOT / "docs/card.md").read_text(), "yaml"), ids=lambda text: text.split(":")[0]
)
def test_each_example_of_a_card_is_read(text):
    keys = yaml.safe_load(text)
    card = bsmgen.load_card({"model": "sm"} | keys, need_run=False)
    assert keys.keys() <= yaml.safe_load(card.text).keys()


def test_the_python_example_runs(capsys):
    exec(blocks((ROOT / "docs/python.md").read_text(), "python")[0], {})
    assert "(['W+', 'b'], 1.0)" in capsys.readouterr().out


def test_every_command_and_public_name_is_described():
    commands, api = ((ROOT / "docs" / page).read_text() for page in ("commands.md", "python.md"))
    assert [command.name for command in COMMANDS if f"`{command.name}" not in commands] == []
    assert [name for name in bsmgen.__all__ if f"`{name}" not in api] == []


def test_nobody_is_told_to_install_the_bare_name():
    """The project is not on PyPI, where that name could be anybody's."""
    bare = re.compile(r"pip install [-\w ]*'?bsmgen(\[[\w,]+\])?(?!\[|-| @)")
    assert [page.name for page in PAGES if bare.search(page.read_text())] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert page.name == "README.md" or f"({page.relative_to(ROOT)})" in PAGES[0].read_text()


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_cards())
def test_every_shipped_card_gives_sound_events(name, caplog):
    assert Events(bsmgen.load_card(name), 5000).check().batch.overweights < 25
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
