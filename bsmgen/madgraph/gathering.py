"""Putting MadGraph's cards together, in the order in which MadGraph would apply them."""

import os
from collections.abc import Sequence
from pathlib import Path

from bsmgen.errors import InputError, without_warnings
from bsmgen.inputs.slha import parse_slha, read_slha
from bsmgen.madgraph.beams import adapt_defaults, read_pythia_card
from bsmgen.madgraph.lines import PLACEHOLDER, Line, commands
from bsmgen.madgraph.madspin import read_madspin_card
from bsmgen.madgraph.request import Request
from bsmgen.madgraph.reweighting import read_reweighting_card
from bsmgen.madgraph.run_card import RunCard
from bsmgen.madgraph.script import follow_answers, follow_process_card
from bsmgen.madgraph.sources import Kind, Sheet, read_sheets

_OTHER_PROGRAMS = ("pythia", "delphes", "madanalysis", "pgs", "plot", "rivet", ".tcl", ".cmnd")


def gathered(paths: Sequence[Path]) -> Request:
    in_files = {path: read_sheets(path) for path in paths}
    sheets = [sheet for found in in_files.values() for sheet in found]
    by_kind = {kind: [sheet for sheet in sheets if sheet.kind is kind] for kind in Kind}
    for kind, found in by_kind.items():
        if len(found) > 1 and kind is not Kind.EDITS:
            raise InputError(f"{found[1].source}: is a second {kind.value}, after {found[0].source}; give only one")
    if not by_kind[Kind.PROCESS]:
        raise InputError(f"{paths[0]}: none of the files has a `generate` line; give the process card or a banner too")
    (script,) = by_kind[Kind.PROCESS]
    request = Request(folder=Path(script.source).parent)
    request.notes += [f"{path}: is empty" for path, found in in_files.items() if not found and _is_blank(path)]
    answers = follow_process_card(commands(script.lines), request)
    if not request.processes:
        raise InputError(f"{script.source}: has no `generate` line after its last `import model`")
    adapt_defaults(request)
    for sheet in sheets:
        if sheet.kind not in (Kind.PROCESS, Kind.EDITS):
            _take(sheet, request)
    # A banner's cards already hold all that the answers changed.
    scripts = [answers if script.path else [], *(commands(sheet.lines) for sheet in by_kind[Kind.EDITS])]
    for lines in scripts:
        follow_answers(lines, request, lambda line: _take_named_file(line, sheets, request))
    return request


def _is_blank(path: Path) -> bool:
    """A failed copy leaves such a file. One with only comments is usual."""
    return path.is_file() and path.stat().st_size == 0


def _take(sheet: Sheet, request: Request) -> None:
    """A card takes the place of all that was said of its kind before."""
    match sheet.kind:
        case Kind.RUN:
            request.run = RunCard()
            request.run.read(sheet.lines)
        case Kind.PARAM:
            request.parameters.clear()
            request.param_card = sheet.path or "".join(f"{line.text}\n" for line in sheet.lines)
            with without_warnings():
                _check_param_card(sheet)
        case Kind.RESTRICTION:
            request.restriction_card = sheet.path
        case Kind.MADSPIN:
            read_madspin_card(commands(sheet.lines), request)
        case Kind.REWEIGHT:
            request.points.clear()
            read_reweighting_card(commands(sheet.lines), request)
        case Kind.PYTHIA:
            read_pythia_card(sheet.lines, request)
        case Kind.DETECTOR:
            request.notes.append(
                f"{sheet.source}: bsmgen simulates no detector; Delphes can read the events that it writes"
            )
        case _:
            raise InputError(f"{sheet.source}: is a {sheet.kind.value}, which cannot be an answer after `launch`")


def _check_param_card(sheet: Sheet) -> None:
    """A mass that was never filled in shows now, and not only when the card runs."""
    skipped = int(sheet.lines[0].where.rpartition(":")[2]) - 1 if sheet.lines else 0
    text = "\n" * skipped + "\n".join(line.text for line in sheet.lines)
    slha = read_slha(sheet.path) if sheet.path else parse_slha(text, sheet.source)
    slha.block("MASS")


def _take_named_file(line: Line, given: list[Sheet], request: Request) -> None:
    """A path is often one on the author's machine, so a given file of that name, or one beside the script, will do."""
    if PLACEHOLDER.search(line.text):
        raise line.unfilled()
    name = Path(line.text).name
    sheets = [sheet for sheet in given if sheet.path and sheet.path.name == name]
    places = (request.folder / os.path.expanduser(line.text), Path(line.text), request.folder / name)  # noqa: PTH111
    if not sheets and (path := next(filter(os.path.isfile, places), None)):
        sheets = read_sheets(path)
    elif not sheets and any(word in name.lower() for word in _OTHER_PROGRAMS):
        request.note(line, f"the card {name} is not here, and is left out")
    elif not sheets:
        raise line.error(f"the card {line.text} is not here; give it to `bsmgen import` too, under the name {name}")
    for sheet in sheets:
        if sheet.path or sheet.kind is not Kind.PROCESS:
            _take(sheet, request)
