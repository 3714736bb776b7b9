"""Choosing a format of event files. A new one is a module with an EventFormat, listed here."""

from pathlib import Path

from bsmgen.errors import InputError, suggestion
from bsmgen.output import parquet
from bsmgen.output.compression import compression_for
from bsmgen.output.event_format import EventFormat
from bsmgen.output.hepmc2 import HEPMC2
from bsmgen.output.hepmc3 import HEPMC3
from bsmgen.output.lhe import LHE

FORMATS = {known.name: known for known in (HEPMC3, HEPMC2, LHE, parquet.PARQUET)}


def format_for(path: str | Path, name: str | None = None) -> EventFormat:
    """The format of this name, or else the one that the file's suffix asks for."""
    chosen = _named_or_by_suffix(path, name)
    if chosen is parquet.PARQUET:
        parquet.check_installed(path)
        if suffix := compression_for(path).suffix:
            raise InputError(f"{path}: a Parquet file is compressed inside; leave out {suffix}")
    return chosen


def _named_or_by_suffix(path: str | Path, name: str | None) -> EventFormat:
    if name is not None:
        if name.lower() not in FORMATS:
            raise InputError(f"format: '{name}' is not one of {', '.join(FORMATS)}{suggestion(name, FORMATS)}")
        return FORMATS[name.lower()]
    uncompressed = str(path).lower().removesuffix(compression_for(path).suffix)
    for known in FORMATS.values():
        if uncompressed.endswith(known.suffixes):
            return known
    suffixes = ", ".join(suffix for known in FORMATS.values() for suffix in known.suffixes)
    raise InputError(f"{path}: the name gives no format; end it in one of {suffixes}, optionally with .gz or .zst")
