"""Remakes the samples of today's stored formats: python tests/jobs/make_released_files.py

Run it only while their version is not yet released. The samples of a released version never change.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import bsmgen
from bsmgen.jobs.prepared_file import PREPARED_VERSION

TOPS = {
    "model": "sm",
    "beams": {"particles": ["e-", "e+"], "energy": 500},
    "processes": ["e- e+ > t tbar"],
    "decays": {"particles": ["t"]},
}
# The other hard stage, with a chain, a cut and a filter.
GENERAL = TOPS | {
    "processes": ["e- e+ > t tbar gamma, t > W+ b"],
    "cuts": {"gamma": {"pt_min": 20}},
    "filter": {"b": {"pt_min": 30}},
}


def interrupt(done, total):
    if 0 < done < total:
        raise KeyboardInterrupt


def main():
    folder = Path(__file__).parent / "released" / str(PREPARED_VERSION)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    os.chdir(folder)
    for name, card in (("run.npz", TOPS), ("general.npz", GENERAL)):
        bsmgen.prepare(bsmgen.load_card(card), name)
    for index in (1, 2):
        bsmgen.run(bsmgen.load_prepared("run.npz", ["events=4", f"output=part-{index}.hepmc"]), shard=(index, 2))
    with suppress(KeyboardInterrupt):  # this shard has a few events on either side of the end of a chunk
        source = bsmgen.load_prepared("run.npz", ["events=1998", "output=unfinished.hepmc"])
        bsmgen.run(source, shard=(167, 333), progress=interrupt)


if __name__ == "__main__":
    main()
