"""Finding a PDF set, bundled or in LHAPDF6's format, and loading one of its members."""

import logging
import math
import os
import re
import shutil
import sys
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bsmgen.errors import InputError, suggestion
from bsmgen.pdf.alpha_s import Coupling, coupling_of
from bsmgen.pdf.files import Metadata, Table, read_info, read_member
from bsmgen.pdf.interpolation import PdfGrid, fill_densities, make_grid

BUNDLED = "NNPDF23_lo_as_0130_qed"

_DATA = Path(__file__).parent / "data"
_OTHER_NAMES = {
    BUNDLED.lower(): BUNDLED,
    "nn23lo1": BUNDLED,
    "nn23lo": "NNPDF23_lo_as_0119_qed",
    "nn23nlo": "NNPDF23_nlo_as_0119_qed",
}
_PROTON = 2212
_FLOOR_BY_FORCE_POSITIVE = (-math.inf, 0.0, 1e-10)

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class PdfMember:
    """The parton densities of a proton, and the strong coupling that they were fitted with. Q is in GeV."""

    name: str
    member: int
    member_count: int  # of the whole set, the central member included, whether or not all are installed
    error_type: str  # in lower case: replicas, hessian, symmhessian, perhaps with +as; or unknown
    confidence_level: float  # per cent, of the band that the members span
    lhapdf_id: int  # of this member; 0 if unknown
    flavours: tuple[int, ...]
    grid: PdfGrid
    _coupling: Coupling
    _folder: Path | None  # None for the bundled set
    _where: str

    def alpha_s(self, q: ArrayLike) -> np.ndarray:
        return self._coupling(np.asarray(q, float))

    def xf(self, pid: ArrayLike, x: ArrayLike, q: ArrayLike) -> np.ndarray:
        """x f(x, Q). The three arguments broadcast."""
        pids, log_x, log_q2 = np.broadcast_arrays(np.asarray(pid, np.int64), _log(x), 2 * _log(q))
        values = np.empty(pids.size)
        fill_densities(self.grid, pids.flatten(), log_x.flatten(), log_q2.flatten(), values)
        return values.reshape(pids.shape)

    def sibling(self, member: int) -> "PdfMember":
        """Another member of the same set."""
        return _load(self._folder, member, self._where)


def load_pdf(spec: str, folder: Path, where: str) -> PdfMember:
    """The member that `spec` names: a set's folder relative to `folder`, or a set's name, with an optional /member.

    It may also be a member's LHAPDF number, or MadGraph's label of a set. `where` is the place of `spec` in the card.
    """
    numbered = re.fullmatch(r"(.+)/([0-9]{1,9})", spec)
    name, member = (numbered[1], int(numbered[2])) if numbered else (spec, 0)
    found = _find(os.path.expanduser(name), [folder])  # noqa: PTH111 (must not raise)
    if found is None and re.fullmatch("[0-9]{1,9}", spec):
        return _by_number(int(spec), folder, where)
    name = _OTHER_NAMES.get(name.lower(), name)
    if found is None and name != BUNDLED:
        found = _find(name, search_path())
        if found is None:
            known = [BUNDLED, *(info.stem for place in search_path() for info in place.glob("*/*.info"))]
            raise InputError(
                f"{where}: no PDF set '{name}': no such folder with a .info file in {folder}, "
                f"on LHAPDF_DATA_PATH or in LHAPDF's data folder{suggestion(name, known)}"
            )
    return _load(found, member, where)


def _by_number(number: int, folder: Path, where: str) -> PdfMember:
    """A set's first member has the number `SetIndex`, and the others follow it."""
    installed = (info for place in (folder, *search_path()) for info in sorted(place.glob("*/*.info")))
    for info in chain([_DATA / f"{BUNDLED}.info"], installed):
        try:
            metadata = read_info(info)
            first, count = metadata.integer("SetIndex", low=1), metadata.integer("NumMembers", low=1)
        except InputError:  # not the file of a numbered set
            continue
        if first <= number < first + count:
            return _load(None if info.parent == _DATA else info.parent.absolute(), number - first, where)
    raise InputError(
        f"{where}: no PDF set in {folder}, on LHAPDF_DATA_PATH or in LHAPDF's data folder has the number {number}; "
        f"the bundled one, {BUNDLED}, is 247000"
    )


def search_path() -> list[Path]:
    """Where LHAPDF would look: its variable, then its data folder unless the variable ends in '::'."""
    variable = os.environ.get("LHAPDF_DATA_PATH", os.environ.get("LHAPATH", ""))
    places = [Path(part) for part in variable.split(":") if part]
    if variable.endswith("::"):
        return places
    program = shutil.which("lhapdf-config")
    prefixes = [*([Path(program).parent.parent] if program else []), Path(sys.prefix), Path("/usr/local"), Path("/usr")]
    return places + [prefix / "share" / "LHAPDF" for prefix in prefixes]


def _find(name: str, places: list[Path]) -> Path | None:
    for place in places:
        try:
            if _info_file(place / name) is not None:
                return (place / name).absolute()
        except (OSError, ValueError):  # not a name that a folder can have, or a place that may not be read
            continue
    return None


def _info_file(folder: Path) -> Path | None:
    """NAME.info in the folder NAME, or the only such file in a folder that was renamed."""
    files = sorted(folder.glob("[!.]*.info"))
    named = [file for file in files if file.stem == folder.resolve().name]
    return named[0] if named else files[0] if len(files) == 1 else None


def _load(folder: Path | None, member: int, where: str) -> PdfMember:
    info = _info_file(folder or _DATA)
    if info is None:
        raise InputError(f"{where}: {folder} has lost its .info file")
    name, metadata = info.stem, read_info(info)
    count = metadata.integer("NumMembers", low=1)
    if not 0 <= member < count:
        raise InputError(f"{where}: {name} has members 0 to {count - 1}, not {member}")
    if folder is not None:
        own, table = read_member(folder / f"{name}_{member:04d}.dat")
        metadata |= own
    elif member == 0:
        with np.load(_DATA / f"{name}_0000.npz") as arrays:
            table = Table(*(arrays[field] for field in Table._fields))
    elif installed := _find(name, search_path()):
        return _load(installed, member, where)
    else:
        raise InputError(
            f"{where}: only member 0 of {name} is bundled; for the others, put the whole set on LHAPDF_DATA_PATH"
        )
    if member == 0 and metadata.number("Particle", _PROTON) != _PROTON:
        log.warning("%s describes the particle %s, and is used as a proton", name, metadata.text("Particle"))
    first_id = metadata.integer("SetIndex", 0, low=-1)
    return PdfMember(
        name=name,
        member=member,
        member_count=count,
        error_type=metadata.text("ErrorType", "unknown").lower(),
        confidence_level=metadata.number("ErrorConfLevel", 100 * math.erf(1 / math.sqrt(2))),
        lhapdf_id=first_id + member if first_id > 0 else 0,
        flavours=tuple(table.pids.tolist()),
        grid=_grid(metadata, table),
        _coupling=coupling_of(metadata),
        _folder=folder,
        _where=where,
    )


def _grid(metadata: Metadata, table: Table) -> PdfGrid:
    metadata.choice("Format", "lhagrid1")
    metadata.choice("Interpolator", "logcubic", "logbicubic")
    metadata.choice("Extrapolator", "continuation")
    return make_grid(*table, floor=_FLOOR_BY_FORCE_POSITIVE[metadata.integer("ForcePositive", 0, high=2)])


def _log(values: ArrayLike) -> np.ndarray:
    return np.log(np.asarray(values, float))
