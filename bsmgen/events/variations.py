"""Extra event weights for other scales and for the members of the PDF set, and the bands that they span."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt
from statistics import NormalDist

import numpy as np

from bsmgen.errors import InputError
from bsmgen.events.batch import FIRST_INCOMING
from bsmgen.inputs.settings.card import Card
from bsmgen.pdf.interpolation import GLUON, PdfGrid, fill_densities
from bsmgen.pdf.sets import PdfMember
from bsmgen.production.hard import HardTables
from bsmgen.production.tables import ANTIPROTON, PHOTON, PROTON

# The factors on the renormalisation and factorisation scales, besides (1, 1).
SCALE_FACTORS = ((0.5, 0.5), (0.5, 1.0), (1.0, 0.5), (1.0, 2.0), (2.0, 1.0), (2.0, 2.0))


@dataclass(frozen=True)
class WeightVariations:
    """The weights after the nominal one: the six other scales if `scale`, one for each of the `members`, and one for
    each of the other model `points`.

    `error_type` and `confidence_level` are the set's; the members are all of them, from the central one on.
    """

    scale: bool = False
    pdf_id: int = 0
    members: tuple[PdfGrid, ...] = ()
    member_ids: tuple[int, ...] = ()
    error_type: str = ""
    confidence_level: float = 0.0
    points: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        """By the convention of arXiv:2203.08230."""
        scales = [(*factors, self.pdf_id) for factors in SCALE_FACTORS if self.scale]
        names = [f"MUR={r:g}__MUF={f:g}" + (f"__LHAPDF={pdf}" if pdf else "") for r, f, pdf in scales]
        names += [f"MUR=1__MUF=1__{f'LHAPDF={i}' if i else f'MEMBER={n}'}" for n, i in enumerate(self.member_ids)]
        return [*names, *self.points]

    def weights(self, tables: HardTables, events: np.ndarray, particles: np.ndarray, ratios: np.ndarray) -> np.ndarray:
        """A column for each weight. `ratios` are the collisions': at half and twice the scale, then at each point."""
        columns = [np.ones(len(events))]
        if self.scale:
            renormalised = {0.5: ratios[:, 0], 1.0: columns[0], 2.0: ratios[:, 1]}
            factorised = {f: _density_ratio(tables, tables.pdf, events, particles, f) for f in (0.5, 2.0)}
            columns += [renormalised[r] * factorised.get(f, 1.0) for r, f in SCALE_FACTORS]
        columns += [_density_ratio(tables, member, events, particles, 1.0) for member in self.members]
        return np.column_stack([*columns, ratios[:, 2:]])

    def bands(self, cross_sections: Sequence[float]) -> dict[str, list[float]]:
        """The lower and upper end, in pb, of the scale envelope and of the PDF's one standard deviation."""
        first_member = 1 + self.scale * len(SCALE_FACTORS)
        bands = (
            {"scale": [min(cross_sections[:first_member]), max(cross_sections[:first_member])]} if self.scale else {}
        )
        if self.members:
            members = cross_sections[first_member : first_member + len(self.members)]
            bands["pdf"] = pdf_band(members, self.error_type, self.confidence_level)
        return bands


def pdf_band(values: Sequence[float], error_type: str, confidence_level: float) -> list[float]:
    """The ends of one standard deviation, from the values for all members of a set, the central one first."""
    kind, *parameters = error_type.split("+")  # each further parameter has a pair of members at the end
    central, *members = values[: len(values) - 2 * len(parameters)]
    shifts = np.array(members) - central
    sigmas = NormalDist().inv_cdf(0.5 + confidence_level / 200)
    if kind == "replicas":
        down = up = float(np.std(shifts, ddof=1))
    elif kind == "symmhessian":
        down = up = sqrt(shifts @ shifts) / sigmas
    elif kind == "hessian":
        pairs = shifts[: len(shifts) // 2 * 2].reshape(-1, 2)
        down, up = (float(np.linalg.norm((s * pairs).max(axis=1, initial=0))) / sigmas for s in (-1, 1))
    else:
        down, up = -shifts.min(initial=0), shifts.max(initial=0)
    return [float(central - down), float(central + up)]


def plan_variations(card: Card, pdf: PdfMember | None, alpha_s_runs: bool) -> WeightVariations:
    if card.variations.scale and not (pdf or alpha_s_runs):
        raise InputError(f"{card.where('variations.scale')}: nothing in this run depends on the scale")
    planned = WeightVariations(card.variations.scale, pdf.lhapdf_id if pdf else 0, points=tuple(card.variations.points))
    if not card.variations.pdf:
        return planned
    if not pdf or pdf.member_count < 3:
        raise InputError(f"{card.where('variations.pdf')}: this needs hadron beams and a PDF set with error members")
    members = [pdf.sibling(number) for number in range(pdf.member_count)]
    grids, ids = tuple(member.grid for member in members), tuple(member.lhapdf_id for member in members)
    return replace(
        planned, members=grids, member_ids=ids, error_type=pdf.error_type, confidence_level=pdf.confidence_level
    )


def _density_ratio(
    tables: HardTables, grid: PdfGrid, events: np.ndarray, particles: np.ndarray, factor: float
) -> np.ndarray:
    ratio = np.ones(len(events))
    for side, structure in enumerate(tables.beams["structure"]):
        if structure in (PROTON, ANTIPROTON):
            pids = particles["pid"][events["start"] + FIRST_INCOMING + side].astype(np.int64)
            if structure == ANTIPROTON:
                pids = np.where(np.isin(pids, (GLUON, PHOTON)), pids, -pids)
            xf = np.empty(len(events))
            fill_densities(grid, pids, np.log(events[f"x{side + 1}"]), 2 * np.log(factor * events["scale"]), xf)
            ratio *= xf / events[f"xf{side + 1}"]
    return ratio
