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
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", pytest.param("docs/commands.md", marks=pytest.mark.slow)])
def test_the_commands_run(page, tmp_path):
    script = "".join(block for block in blocks(page, "sh") if not block.startswith("make"))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-e", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "events in" in done.stdout
    assert "warning" not in done.stderr


@pytest.mark.parametrize("page", ["README.md", "docs/card.md"])
def test_the_cards_are_read(page):
    text = blocks(page, "yaml")[0]
    assert len(bsmgen.load_card(yaml.safe_load(text)).processes) == 2


def test_the_python_example_runs(capsys):
    exec(blocks("docs/python.md", "python")[0], {})
    assert "(['W+', 'b'], 1.0)" in capsys.readouterr().out


def test_every_command_and_public_name_is_described():
    commands, api = ((ROOT / "docs" / page).read_text() for page in ("commands.md", "python.md"))
    assert [command.name for command in COMMANDS if f"`{command.name}" not in commands] == []
    assert [name for name in bsmgen.__all__ if f"`{name}" not in api] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_cards())
def test_every_shipped_card_gives_sound_events(name, caplog):
    assert Events(bsmgen.load_card(name), 5000).check().batch.overweights < 25
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
