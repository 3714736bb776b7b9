"""Reading MadGraph's files, and telling each kind of card by its content."""

import gzip
import re
import zlib
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from bsmgen.errors import InputError
from bsmgen.inputs.text import read_text, text_of
from bsmgen.inputs.ufo_files import ARCHIVE_SUFFIXES
from bsmgen.madgraph.lines import Line, commands
from bsmgen.madgraph.run_card import is_run_card_key

SIZE_LIMIT = 20_000_000  # bytes of a card, or of the header of an event file


class Kind(Enum):
    PROCESS = "process card"
    RUN = "run card"
    PARAM = "param card"
    RESTRICTION = "restriction card"
    EDITS = "list of settings"
    MADSPIN = "MadSpin card"
    REWEIGHT = "reweighting card"
    PYTHIA = "Pythia card"
    DETECTOR = "detector card"


class Sheet(NamedTuple):
    """One card. It has no `path` if it is a part of a banner."""

    kind: Kind
    lines: list[Line]
    source: str
    path: Path | None = None


_BANNER_TAGS = {
    "mg5proccard": Kind.PROCESS,
    "mgruncard": Kind.RUN,
    "slha": Kind.PARAM,
    "madspin": Kind.MADSPIN,
    "reweight_card": Kind.REWEIGHT,
    "mgpythiacard": Kind.PYTHIA,
}
_END_OF_HEADER = b"</header>"
_FORTRAN = re.compile(r"(?im)^[ \t]*(implicit none|subroutine \w+|(logical|double precision) function \w+)")
# The first of these that fits a command of a file decides its kind.
_SIGNS = [
    (Kind.PROCESS, r"(generate|add process) .*>.*"),
    (Kind.MADSPIN, r"decay [^>]+>.*|set (spinmode|nevents_for_max_weig\w+|max_weight_ps_point|ms_dir)\b.*"),
    (Kind.REWEIGHT, r"change \w+ .*|launch .*--rwgt_name.*"),
    (Kind.PROCESS, r"import model.*"),
    (Kind.EDITS, r"(set|launch|generate_events|compute_widths|update)( .*)?"),
    (Kind.PARAM, r"(block \w+|decay -?[0-9]+ )(.*)"),
    (Kind.PYTHIA, r"[a-z0-9]+:[a-z0-9:]+ ?=.*"),
]


def read_sheets(path: Path) -> list[Sheet]:
    """The cards in a file: one, several if it is a banner, or none if it says nothing about the events."""
    text = _text(path)
    lines = [Line(line, f"{path}:{number}") for number, line in enumerate(text.split("\n"), 1)]
    if re.search(r"(?im)^\s*<(LesHouchesEvents|MG5ProcCard|MGRunCard)", text):
        return _banner(lines, path)
    if fortran := _FORTRAN.search(text):
        line = lines[text.count("\n", 0, fortran.start(1))]
        raise line.error("this is Fortran, which bsmgen cannot use; write cuts under `cuts` or `filter` in the card")
    kind = _kind(commands(lines), path)
    # Only its name tells a restriction card from a param card, in MadGraph too.
    if kind is Kind.PARAM and path.name.startswith("restrict_"):
        kind = Kind.RESTRICTION
    return [Sheet(kind, lines, str(path), path)] if kind else []


def _text(path: Path) -> str:
    if path.suffix.lower() != ".gz":
        return read_text(path, SIZE_LIMIT, enough=_END_OF_HEADER)
    try:
        with gzip.open(path) as file:
            data = b""
            while _END_OF_HEADER not in data and (block := file.read(1_000_000)):
                data += block
                if len(data) > SIZE_LIMIT:
                    raise InputError(f"{path}: is larger than the limit of {SIZE_LIMIT:,} bytes for this kind of file")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return text_of(data.partition(_END_OF_HEADER)[0], str(path))


def _kind(lines: list[Line], path: Path) -> Kind | None:
    texts = [line.text.lower() for line in lines]
    # The CMS collaboration lists the archives of a sample's models in a file of their own.
    if all(text.endswith((*ARCHIVE_SUFFIXES, ".gz")) for text in texts):
        return None
    if any(text.startswith("set executionpath") for text in texts):
        return Kind.DETECTOR
    run_keys = sum(is_run_card_key(text.partition("!")[0].rpartition("=")[2].strip()) for text in texts if "=" in text)
    if run_keys > len(texts) / 2:
        return Kind.RUN
    for kind, sign in _SIGNS:
        if any(re.fullmatch(sign, text) for text in texts):
            return Kind.REWEIGHT if kind is Kind.EDITS and _only_moves_parameters(texts) else kind
    if run_keys:
        return Kind.RUN
    raise lines[0].error("this file is none of MadGraph's process, run, param, MadSpin, reweighting or Pythia cards")


def _only_moves_parameters(texts: list[str]) -> bool:
    """A reweighting card in its barest form: each `launch` has no argument, and only parameters are set."""
    others = [text.split() for text in texts if text != "launch"]
    sets_parameters = all(w[0] == "set" and len(w) > 2 and not is_run_card_key(w[1]) for w in others)
    return texts[0] == "launch" and bool(others) and sets_parameters and not any("run_card" in w for w in others)


def _banner(lines: list[Line], path: Path) -> list[Sheet]:
    sheets, tag, inside = [], "", list[Line]()
    for line in lines:
        written = line.text.strip().lower()
        if not tag:
            if written.startswith(("<init>", "<event")):
                break
            tag, inside = written[1:-1] if written[1:-1] in _BANNER_TAGS and written[0] == "<" else "", []
        elif written.endswith(f"</{tag}>"):
            sheets.append(Sheet(_BANNER_TAGS[tag], inside, str(path)))
            tag = ""
        else:
            inside.append(line._replace(text=line.text.replace("<![CDATA[", "").replace("]]>", "")))
    if tag:
        raise InputError(f"{path}: ends inside <{tag}>; it is cut short")
    if not sheets:
        raise InputError(f"{path}: its header holds none of MadGraph's cards")
    return sheets
