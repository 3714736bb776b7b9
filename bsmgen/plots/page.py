"""From event files and a user's request to a page of plots, and to a table of their bins."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bsmgen.errors import InputError
from bsmgen.jobs.table_files import Row, write_table
from bsmgen.plots.distributions import Distribution, Sample, fill
from bsmgen.plots.drawing import draw
from bsmgen.plots.names import Names
from bsmgen.plots.objects import Definitions, read_thresholds
from bsmgen.plots.observables import Observable, parse_observable
from bsmgen.plots.reading import open_events
from bsmgen.plots.request import Request

_USUAL_OBJECTS = ("l", "tau-", "gamma", "j")
_USUAL_FOR_JETS = ("ht", "n j")

log = logging.getLogger(__name__)


class Results(NamedTuple):
    distributions: list[Distribution]
    samples: list[Sample]
    definitions: Definitions


def measure(paths: Sequence[Path], request: Request) -> Results:
    files = [open_events(path) for path in paths]
    names = Names((file.header for file in files), request.exact_charges)
    observables = _observables(request, names)
    pids = {pid for observable in observables for term in observable.terms for pid in term.selection.pids}
    invisible = {abs(pid) for text in request.invisible for pid in names.particles(text, "--invisible").pids}
    definitions = Definitions(
        thresholds=read_thresholds(request.thresholds, names, pids),
        jet_radius=request.jet_radius,
        invisible=names.invisible | invisible,
        only_final=names.only_final,
        new=names.new,
    )
    found, samples = fill(files, observables, definitions, request)
    filled = {distribution.observable.text for distribution in found}
    for text in request.particles:
        if _row_for(names.particles(text, "--particles").text, names)[0].text not in filled:
            hint = "; for the jets of showered events, give --observable 'pt j'" if text.strip() == "j" else ""
            log.warning("--particles %s: no event has such a particle%s", text, hint)
    for text in request.observables:
        if parse_observable(text, names).text not in filled:
            log.warning("--observable '%s': no event has a value for it", text)
    if not (request.observables or request.particles or "pt j" in filled):
        found = [distribution for distribution in found if distribution.observable.text not in _USUAL_FOR_JETS]
    if not found:
        raise InputError("there is nothing to draw")
    return Results(found, samples, definitions)


def plot(paths: Sequence[Path], output: Path, request: Request, histograms: str | None = None) -> None:
    results = measure(paths, request)
    draw(*results, request, output)
    if histograms:
        write_table(list(_rows(results, request)), histograms)


def _observables(request: Request, names: Names) -> list[Observable]:
    """Those that are named; a row for each --particles, with the missing pT; or else the usual ones."""
    is_usual = not (request.observables or request.particles)
    objects = _USUAL_OBJECTS if is_usual else [names.particles(text, "--particles").text for text in request.particles]
    rows = [_row_for(listed, names) for listed in objects]
    texts = request.observables or ["met", *(_USUAL_FOR_JETS if is_usual else ())]
    observables = [*(observable for row in rows for observable in row), *(parse_observable(t, names) for t in texts)]
    return list({(observable.text, observable.range): observable for observable in observables}.values())


def _row_for(listed: str, names: Names) -> list[Observable]:
    forms = (f"pt {listed}", f"rapidity {listed}", f"mass {listed} {listed}")
    return [parse_observable(form, names, "--particles") for form in forms]


def _rows(results: Results, request: Request) -> Iterator[Row]:
    """One for each bin of each curve. All have the same columns."""
    curves = [curve for distribution in results.distributions for curve in distribution.curves]
    process_ids = sorted({process_id for curve in curves for process_id in curve.parts})
    for distribution in results.distributions:
        edges = distribution.edges
        for sample, curve in zip(results.samples, distribution.curves, strict=True):
            columns: dict[str, Any] = {"low": edges[:-1], "high": edges[1:]}
            columns |= {"value": curve.values, "error": curve.errors}
            for name in request.bands:
                columns[f"{name}_low"], columns[f"{name}_high"] = curve.bands.get(name, (None, None))
            for process_id in process_ids:
                columns[f"process_{process_id}"] = curve.parts.get(process_id, 0 * curve.values)
            for index in range(len(curve.values)):
                cells = {
                    key: None if values is None else float(f"{values[index]:.12g}") for key, values in columns.items()
                }
                yield {"observable": distribution.observable.text, "sample": sample.label} | cells
