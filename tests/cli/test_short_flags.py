"""The flags that several commands share."""

import pytest

import bsmgen
from bsmgen.cli.main import COMMANDS
from bsmgen.jobs.stored_tables import fingerprint
from support.runs import succeed

SHORT = {"--events": "-n", "--output": "-o", "--jobs": "-j"}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_a_long_flag_has_its_short_one(command):
    lacking = [long for option in command.params for long in option.opts if SHORT.get(long, long) not in option.opts]
    assert lacking == []


def test_prepare_gives_the_same_run_on_two_cores(folder):
    for jobs in (1, 2):
        succeed("prepare", "top.yaml", "-j", jobs, "-o", f"{jobs}.npz")
    assert fingerprint(bsmgen.load_prepared("1.npz").prepared) == fingerprint(bsmgen.load_prepared("2.npz").prepared)
