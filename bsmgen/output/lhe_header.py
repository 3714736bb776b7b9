"""The header and the <init> block of a Les Houches file.

Pythia, Herwig, Delphes, MadAnalysis and CMSSW read them line by line, not as XML, so each tag has a line to itself.
"""

import html
import math
import re
from collections.abc import Iterator
from itertools import count, groupby, islice

from bsmgen.output.codes import LHE_UNIT_WEIGHTS
from bsmgen.output.event_format import printable
from bsmgen.output.numbers import number_text
from bsmgen.output.pythia_settings import settings_for_file
from bsmgen.output.pythia_spectrum import spectrum_for_pythia
from bsmgen.output.run_info import RunInfo

_RELABELLED_IDS = range(1001, 1010)  # Pythia takes these for fixed variations of the scales
_VARIATION = re.compile(r"MUR=([\d.]+)__MUF=([\d.]+)(?:__LHAPDF=(\d+)|__MEMBER=\d+)?")

# CMSSW knows a group by its name and the order of its attributes, and takes the first for that of the scales.
_SCALES = 'combine="envelope" name="scale_variation"'
_PDFS = 'combine="none" name="PDF_variation"'
_PARAMETERS = 'name="mg_reweighting"'


def header(info: RunInfo) -> bytes:
    lines = ['<LesHouchesEvents version="3.0">', "<header>", _run_tag(info), _escape(info.card), "</bsmgen>"]
    if info.slha:
        lines += ["<slha>", _escape(spectrum_for_pythia(info.slha)), "</slha>"]
    # A setting may hold a ">", which XML allows and Pythia would not unescape.
    lines += ["<pythia8>", *settings_for_file(info), "</pythia8>"]
    if len(info.weight_names) > 1:
        lines += ["<initrwgt>", *_weight_lines(info), "</initrwgt>"]
    return "\n".join([*lines, "</header>", "<init>", *_init_lines(info), "</init>", ""]).encode()


def weight_ids(info: RunInfo) -> list[str]:
    """The quoted id of each weight after the nominal one. Delphes, MadAnalysis and CMSSW need whole numbers."""
    names = info.weight_names[1:]
    numbers = (str(number) for number in count(1) if number not in _RELABELLED_IDS)
    return [_quote(name) for name in (names if info.names_as_weight_ids else islice(numbers, len(names)))]


def _run_tag(info: RunInfo) -> str:
    attributes = {"version": info.version, "seed": str(info.seed), "events": str(info.events)}
    if info.is_signed:
        attributes["absolute_cross_section_pb"] = number_text(info.absolute_cross_section_pb)
    if len(info.weight_names) > 1:
        attributes["weight_cross_sections_pb"] = " ".join(map(number_text, info.weight_cross_sections_pb))
    return f"<bsmgen {' '.join(f'{name}={_quote(value)}' for name, value in attributes.items())}>"


def _weight_lines(info: RunInfo) -> Iterator[str]:
    """Herwig needs the id to be a tag's only attribute. A weight's name is the last word of the tag's text."""
    weights = [(*_described(name), id_) for name, id_ in zip(info.weight_names[1:], weight_ids(info), strict=True)]
    if weights[0][0] == _PDFS:
        yield from (f"<weightgroup {_SCALES}>", "</weightgroup>")
    for group, members in groupby(weights, key=lambda weight: weight[0]):
        yield f"<weightgroup {group}>"
        yield from (f"<weight id={id_}> {_escape(text)} </weight>" for _, text, id_ in members)
        yield "</weightgroup>"


def _described(name: str) -> tuple[str, str]:
    """The group of a weight, and a text that starts in the way that CMSSW expects in that group."""
    if not (variation := _VARIATION.fullmatch(name)):
        return _PARAMETERS, name
    renormalisation, factorisation, pdf = variation.groups()
    if (renormalisation, factorisation) != ("1", "1"):
        return _SCALES, f"muR={renormalisation} muF={factorisation} {name}"
    return _PDFS, f"PDF={pdf} {name}" if pdf else name


def _init_lines(info: RunInfo) -> list[str]:
    processes = []
    for process_id in sorted({subprocess.process_id for subprocess in info.subprocesses}):
        parts = [subprocess for subprocess in info.subprocesses if subprocess.process_id == process_id]
        cross_section = math.fsum(part.cross_section_pb for part in parts)
        error = math.hypot(*(part.error_pb for part in parts))
        processes.append(f"{number_text(cross_section)} {number_text(error)} 1 {process_id}")
    strategy = -LHE_UNIT_WEIGHTS if info.is_signed else LHE_UNIT_WEIGHTS
    beams = [*info.beam_pids, *map(number_text, info.beam_energies), 0, 0, *info.beam_pdf_ids, strategy, len(processes)]
    signs = ' negweights="yes"' if info.is_signed else ""
    return [
        " ".join(map(str, beams)),
        *processes,
        f'<generator name="bsmgen" version={_quote(info.version)}></generator>',
        # Delphes takes the cross section from here alone.
        f'<xsecinfo neve="{info.events}" totxsec="{number_text(info.cross_section_pb)}"{signs}/>',
    ]


def _escape(text: str) -> str:
    return html.escape(printable(text), quote=False)


def _quote(text: str) -> str:
    return f'"{html.escape(printable(text))}"'
