import re
from itertools import count

import pyhepmc
import pytest

import bsmgen


@pytest.fixture(autouse=True)
def pythia8mc():
    return pytest.importorskip("pythia8mc")


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """Runs a card with these overrides, and gives the file."""
    folder, numbers = tmp_path_factory.mktemp("runs"), count()

    def write(card, suffix, *overrides):
        path = folder / f"{next(numbers)}{suffix}"
        bsmgen.run(bsmgen.load_card(card, [*overrides, f"output={path}"]))
        return path

    return write


@pytest.fixture(scope="session")
def events_of(written):
    """Runs a card with these overrides, and gives the events as pyhepmc reads them."""

    def read(card, *overrides):
        with pyhepmc.open(written(card, ".hepmc", *overrides)) as file:
            return list(file)

    return read


@pytest.fixture
def pythia_for(pythia8mc):
    """A Pythia that reads a Les Houches file, as a user would start it: with the settings in its header, or not."""

    def start(path, *settings, use_header=True):
        pythia = pythia8mc.Pythia("", False)
        if use_header:
            settings = *path.read_text().partition("<pythia8>\n")[2].partition("</pythia8>")[0].splitlines(), *settings
        for setting in ("Print:quiet = on", "Beams:frameType = 4", f"Beams:LHEF = {path}", *settings):
            assert pythia.readString(setting)
        assert pythia.init()
        return pythia

    return start


@pytest.fixture
def errors_of(capfd):
    """The errors that a Pythia has counted."""

    def errors(pythia):
        capfd.readouterr()
        pythia.readString("Stat:showErrors = on")
        pythia.stat()
        table = capfd.readouterr().out
        assert "Error and Warning Messages Statistics" in table
        return set(re.findall(r"\| +\d+ +(?:Error in|Abort from) (.*?) *\|", table))

    return errors
