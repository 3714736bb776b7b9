"""Bands for the uncertainty from the scales and from the PDF, out of the weights that a file names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bsmgen.errors import InputError
from bsmgen.events.variations import pdf_band
from bsmgen.pdf.files import read_info
from bsmgen.pdf.sets import search_path

_ONE_SIGMA = 68.268949  # per cent
_FEWEST_MEMBERS = 3


class Band(NamedTuple):
    """`columns` index a file's weights. For the PDF they are the members, and `errors` says how those combine."""

    name: str
    columns: list[int]
    errors: str = ""
    confidence_level: float = _ONE_SIGMA

    def ends(self, values: np.ndarray) -> np.ndarray:
        """The lower and the upper end in each bin, from values[bin, weight]."""
        chosen = values[:, self.columns]
        if self.errors:
            return np.array([pdf_band(members, self.errors, self.confidence_level) for members in chosen.tolist()]).T
        return np.array([chosen.min(axis=1), chosen.max(axis=1)])


class _Variation(NamedTuple):
    column: int
    scales: tuple[float, float]  # the factors on the renormalisation and factorisation scales
    pdf: int | None


def find_band(name: str, weight_names: Sequence[str], pdf_errors: str | None, path: Path) -> Band | None:
    """The band `scale` or `pdf`, if the file has its weights."""
    variations = [
        _variation(column, text) for column, text in enumerate(weight_names) if column and "dyn" not in text.lower()
    ]
    scales = [variation for variation in variations if _is_one_of_seven(*variation.scales)]
    if name == "scale":
        return Band(name, [0, *(variation.column for variation in scales)]) if scales else None
    by_id = {pdf: column for column, factors, pdf in variations if factors == (1, 1) and pdf is not None}
    nominal_ids = [variation.pdf for variation in scales if variation.pdf in by_id]
    first = nominal_ids[0] if nominal_ids else next(iter(by_id), None)
    members = [] if first is None else [by_id[pdf] for pdf in takewhile(by_id.__contains__, count(first))]
    if first is None or len(members) < _FEWEST_MEMBERS:
        return None
    return Band(name, members, pdf_errors) if pdf_errors else Band(name, members, *_errors_of_set(first, path))


def _variation(column: int, name: str) -> _Variation:
    """From a name such as MUR=0.5__MUF=2__LHAPDF=247000 (arXiv:2203.08230), or as MadGraph and POWHEG write it."""

    def number(key: str) -> float | None:
        match = re.search(rf"(?:{key})[= ]*(\d+\.?\d*(?:e[-+]?\d+)?)", name, re.IGNORECASE)
        return float(match[1]) if match else None

    pdf = number("pdf|member")
    return _Variation(
        column, (number("mur|renscfact") or 1, number("muf|facscfact") or 1), None if pdf is None else int(pdf)
    )


def _is_one_of_seven(renormalisation: float, factorisation: float) -> bool:
    """Besides the nominal point. The usual envelope leaves out the two at which the scales move apart."""
    factors = renormalisation, factorisation
    return factors != (1, 1) and all(0.5 <= factor <= 2 for factor in (*factors, renormalisation / factorisation))


def _errors_of_set(lhapdf_id: int, path: Path) -> tuple[str, float]:
    for info in (file for folder in search_path() for file in sorted(folder.glob("*/*.info"))):
        with suppress(InputError):  # a flaw in another set does not matter here
            metadata = read_info(info)
            if lhapdf_id and metadata.integer("SetIndex", 0, low=-1) == lhapdf_id:
                return metadata.text("ErrorType").lower(), metadata.number("ErrorConfLevel", _ONE_SIGMA)
    raise InputError(
        f"{path}: its PDF set (LHAPDF id {lhapdf_id}) is not on LHAPDF_DATA_PATH, so it is not known how the members "
        "give an error; pass --pdf-errors replicas, hessian or symmhessian"
    )
