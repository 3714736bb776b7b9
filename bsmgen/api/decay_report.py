"""Decay tables as `bsmgen decays` reports them: with what the card makes of them, or beside an SLHA file's own."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from bsmgen.decays.from_file import file_entry
from bsmgen.decays.hadrons import MESONS, TAU
from bsmgen.decays.table import DecayTable, Mode, codes
from bsmgen.jobs.preparation import Setup
from bsmgen.model.model import Model
from bsmgen.output.spectrum import spectrum_text

Report = dict[str, Any]


def run_reports(setup: Setup, tables: Iterable[DecayTable]) -> list[Report]:
    """Each mode says whether the card's run would generate it."""
    plan, lines = setup.decay_plan, setup.card.processes
    resonances = [particle for line in lines for word in line.resonances for particle in setup.groups.resolve(word)]
    plan.limit_modes(resonances)
    reports = []
    for table in tables:
        parent = table.particle
        decays = plan.decays(parent) or parent in resonances
        # Only a particle that the card limits is refused the empty mode. Its listed modes count, however rare.
        is_limited = not plan.allows(parent, ())
        modes = [*table.modes, *(mode for mode in table.rare if is_limited and plan.allows(parent, mode.products))]
        rows = [
            _row(mode)
            | {"generated": decays and plan.allows(parent, mode.products) and (mode.switched_on or is_limited)}
            for mode in modes
        ]
        reports.append(_report(table, rows))
    return reports


def comparison_report(model: Model, table: DecayTable) -> Report:
    """With `file_width` and `file_br` where the file has them, as written. A mode that only the file has is apart."""
    report = _report(table, [_row(mode) for mode in table.modes])
    found = file_entry(model.slha, table.particle)
    if not found:
        return report
    entry, written_for = found
    if entry.width is not None:
        report["file_width"] = entry.width
    known = MESONS | model.by_pid
    ratios: dict[tuple[int, ...], float] = defaultdict(float)
    for row in entry.rows:
        flip = written_for != table.particle
        ratios[tuple(sorted(known[p].anti.pid if flip and p in known else p for p in row.products))] += row.br
    if any(ratios.values()):
        for mode, row_report in zip(table.modes, report["modes"], strict=True):
            row_report["file_br"] = ratios.pop(codes(mode.products), None)
        rest = sorted(ratios.items(), key=lambda item: -abs(item[1]))
        report["file_only"] = [{"products": list(products), "file_br": br} for products, br in rest if br]
    return report


def slha_text(model: Model, tables: Iterable[DecayTable]) -> str:
    """The spectrum with these tables. The tau's measured table is left out: every reader has its own."""
    kept = [table for table in tables if abs(table.particle.pid) != TAU or table.origin != "measured"]
    # An SLHA table serves the antiparticle as well.
    positive = [table if table.particle.pid > 0 else table.conjugate() for table in kept]
    return spectrum_text(model, {table.particle: table for table in positive}.values())


def _report(table: DecayTable, modes: list[Report]) -> Report:
    particle = table.particle
    fields = {"pid": particle.pid, "name": particle.name, "mass": particle.mass, "width": table.width}
    lifetime = table.lifetime_mm if table.width else None
    return fields | {"lifetime_mm": lifetime, "origin": table.origin, "modes": modes}


def _row(mode: Mode) -> Report:
    return {"products": [product.pid for product in mode.products], "width": mode.width, "br": mode.br}
