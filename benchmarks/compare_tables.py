"""Compare the sparticles' computed branching ratios with the tables in SLHA files, as Markdown.

    python benchmarks/compare_tables.py FILE.slha [FILE.slha ...]

A mode is compared if either table has it above 5%, and listed if ours is more than a fifth from the file's.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from bsmgen import load_card
from bsmgen.decays.catalogue import DecayCatalogue
from bsmgen.decays.from_file import file_entry
from bsmgen.decays.hadrons import MESONS
from bsmgen.decays.table import codes
from bsmgen.errors import InputError
from bsmgen.model.loading import load_model

LEAST_BRANCHING_RATIO = 0.05
TOLERANCE = 0.2
FIRST_SPARTICLE = 1000000


class Row(NamedTuple):
    mode: str
    ours: float
    theirs: float
    our_total: float
    their_total: float

    @property
    def difference(self) -> float:
        return abs(self.ours / self.theirs - 1) if self.theirs else float("inf")


def compared_modes(path: Path) -> Iterator[Row]:
    """The file's rows are taken as written, impossible ones included."""
    model = load_model(load_card({"model": {"name": "mssm", "slha": str(path)}}, need_run=False).model)
    catalogue, known = DecayCatalogue(model, from_file=False), MESONS | model.by_pid
    for particle in model.particles:
        found = file_entry(model.slha, particle)
        if particle.pid < FIRST_SPARTICLE or not found or not found[0].rows:
            continue
        entry, parent = found
        table = catalogue.table(parent)
        ours = {codes(mode.products): mode.br for mode in table.modes}
        theirs: dict[tuple[int, ...], float] = {}
        for row in entry.rows:
            state = tuple(sorted(row.products))
            theirs[state] = theirs.get(state, 0.0) + abs(row.br)
        for state in sorted(ours.keys() | theirs.keys()):
            ratios = ours.get(state, 0.0), theirs.get(state, 0.0)
            if max(ratios) > LEAST_BRANCHING_RATIO:
                products = " ".join(str(known.get(pid, pid)) for pid in sorted(state, key=abs, reverse=True))
                yield Row(f"{parent} > {products}", *ratios, table.width, entry.width or 0.0)


def report(path: Path) -> None:
    rows = list(compared_modes(path))
    if not rows:
        print(f"### {path.name}\n\nThe file has no branching ratios of sparticles.\n")
        return
    outliers = [row for row in rows if row.difference > TOLERANCE]
    typical = median(row.difference for row in rows)
    print(f"### {path.name}\n\n{len(rows)} modes, median difference {typical:.1%}, {len(outliers)} beyond a fifth.\n")
    if outliers:
        print("| Mode | BR, ours | BR, file | Partial width in GeV, ours | File |\n|---|---|---|---|---|")
        for mode, ours, theirs, our_total, their_total in outliers:
            print(f"| `{mode}` | {ours:.3f} | {theirs:.3f} | {ours * our_total:.3g} | {theirs * their_total:.3g} |")
        print()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    try:
        for name in sys.argv[1:]:
            report(Path(name))
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
