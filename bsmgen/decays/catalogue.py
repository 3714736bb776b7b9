"""Every particle's decay table, from the source that the card asks for, each built when it is first needed."""

import logging
from collections.abc import Iterable, Mapping
from functools import cache

from bsmgen.amplitudes.program import WidthOf
from bsmgen.decays.channels import Channels
from bsmgen.decays.computed import ComputedTables
from bsmgen.decays.from_card import PROMPT_WIDTH, CardRatios, Ratio, card_widths, mode_codes
from bsmgen.decays.from_file import file_entry, file_width, table_from_file
from bsmgen.decays.hadrons import MESONS, TAU, TAU_WIDTH, tau_ratios
from bsmgen.decays.table import DecayTable, Route
from bsmgen.decays.thresholds import PERTURBATIVE_MASS, is_quark_level_estimate
from bsmgen.inputs.process_line import ModeLine, Word
from bsmgen.inputs.settings.card import Card
from bsmgen.model.groups import Groups
from bsmgen.model.model import Model
from bsmgen.model.particle import HBAR_C, Particle

# Quarks that hadronise, and the leptons and gauge bosons that reach a detector.
_FINAL = {1, 2, 3, 4, 5, 11, 12, 13, 14, 16, 21, 22}
_DECOUPLED_WIDTH = 0.01  # over the mass
_VISIBLE_LENGTH = 1e-3  # mm
_BELOW_REACH = 0.7  # of the least energy; the width of a lighter propagator hardly matters
_CHANGED = 0.2  # of a stated width; a computed one that differs by more gets a warning
_NOTABLE = 1e-4  # of a table, since an estimate of the rate to hadrons can be a hundred times too small

log = logging.getLogger(__name__)


def is_always_final(particle: Particle) -> bool:
    return abs(particle.pid) in _FINAL or particle.pid in MESONS or not particle.mass


def catalogue_for(card: Card, model: Model, groups: Groups) -> "DecayCatalogue":
    settings, slha = card.decays, model.slha
    from_file = settings.tables == "file"
    if from_file and card.model.masses and slha and any(entry.rows for entry in slha.decays.values()):
        log.warning("the SLHA file's decay tables do not follow model.masses; set decays.tables to computed")
    return DecayCatalogue(
        model,
        from_file,
        card.model.widths,
        lifetimes=card.model.lifetimes,
        ratios=settings.branching_ratios,
        keeps_stated_widths=settings.widths == "file",
        named_modes=settings.modes,
        groups=groups,
    )


class DecayCatalogue:
    """A particle's modes come from the card's `ratios`, else from the SLHA file if `from_file`, else from the vertices.

    Its total width comes from `widths` or `lifetimes`, else from the file or UFO model if it `keeps_stated_widths`,
    else from the file's or the computed table. The `named_modes` are computed precisely, however rare they are.
    """

    def __init__(
        self,
        model: Model,
        from_file: bool,
        widths: Mapping[Word, float] | None = None,
        *,
        lifetimes: Mapping[Word, float] | None = None,
        ratios: Iterable[Ratio] = (),
        keeps_stated_widths: bool = False,
        named_modes: Iterable[ModeLine] = (),
        groups: Groups | None = None,
    ) -> None:
        self.model = model
        self._slha, self._keeps_stated_widths = model.slha if from_file else None, keeps_stated_widths
        self._warns_of_stated_widths = from_file and not keeps_stated_widths
        groups = groups or Groups(model, {})
        self._card_widths = card_widths(groups, widths or {}, lifetimes or {})
        self.channels = Channels(model, cache(self._propagator_width))
        self.computed = ComputedTables(self.channels, mode_codes(model, groups, named_modes))
        self.card_ratios = CardRatios(self.channels, groups, ratios)
        self.table = cache(self._table)
        self.width = cache(self._width)
        self._natural_table = cache(self._read_or_compute)

    @property
    def switches_modes_off(self) -> bool:
        """Whether the file has a negative branching ratio."""
        entries = self._slha.decays.values() if self._slha else ()
        return any(row.br < 0 for entry in entries for row in entry.rows)

    def card_width(self, particle: Particle) -> float | None:
        """From `model.widths` or `model.lifetimes`, or else from a UFO model's width among `model.parameters`."""
        return self._card_widths.get(abs(particle.pid), particle.stated_width if particle.width_is_chosen else None)

    def widths_above(self, least_energy: float) -> WidthOf:
        """The widths for propagators that have at least this energy. Far above a pole, two-body decays are enough."""
        return lambda p: self.channels.width_of(p) if p.mass < _BELOW_REACH * least_energy else self.width(p)

    def _width(self, particle: Particle) -> float:
        """The total width in GeV. It costs no table where the card or the file gives it."""
        if (given := self._given_width(particle)) is not None:
            return given
        if particle.pid < 0:
            return self.width(particle.anti)
        where = self.card_ratios.where(particle)
        if particle in self.model.decoupled and not where:
            return _DECOUPLED_WIDTH * particle.mass
        width = self._natural_table(particle).width
        if where and not width:
            log.warning(
                "%s: the model gives %s no width, so it decays promptly; model.lifetimes can make it fly",
                where,
                particle,
            )
            return PROMPT_WIDTH * particle.mass
        # A model with decoupled particles has its own warning of long lives.
        if where and HBAR_C / width > _VISIBLE_LENGTH and abs(particle.pid) != TAU and not self.model.decoupled:
            log.warning(
                "%s: %s keeps its physical width, which means c tau = %.3g mm; model.lifetimes can change that",
                where,
                particle,
                HBAR_C / width,
            )
        return width

    def _given_width(self, particle: Particle) -> float | None:
        if (width := self.card_width(particle)) is not None or not self._keeps_stated_widths:
            return width
        return None if is_always_final(particle) else self._stated_width(particle)

    def _stated_width(self, particle: Particle) -> float | None:
        """The file's or the UFO model's. A zero means nothing for the tau, or where the card lists modes."""
        width = file_width(self.model.slha, particle)
        width = particle.stated_width if width is None else width
        return None if width == 0 and (abs(particle.pid) == TAU or self.card_ratios.where(particle)) else width

    def _table(self, particle: Particle) -> DecayTable:
        width = self._given_width(particle)
        if width == 0:
            return DecayTable(particle, 0.0, (), "file" if self.card_width(particle) is None else "card")
        if ratios := self.card_ratios.ratios(particle):
            return DecayTable.from_ratios(particle, self.width(particle), ratios, "card")
        table = self._natural_table(particle)
        return table if width is None else table.with_width(width)

    def _read_or_compute(self, particle: Particle) -> DecayTable:
        found = file_entry(self._slha, particle)
        if particle != (found[1] if found else max(particle, particle.anti, key=lambda state: state.pid)):
            return self._natural_table(particle.anti).conjugate()
        if is_always_final(particle):
            return DecayTable(particle, 0.0, (), "computed")
        table = table_from_file(self.model, self._slha, *found) if found and self._slha else None
        # MadGraph's cards say DECAY 15 0 as a matter of course, and a card may make a stable particle decay.
        must_decay = abs(particle.pid) == TAU or self.card_width(particle) or self.card_ratios.where(particle)
        if table and (table.modes or not must_decay):
            return table
        if abs(particle.pid) == TAU:
            ratios = tau_ratios(self.model)
            table = DecayTable.from_ratios(self.model.by_pid[TAU], TAU_WIDTH if ratios else 0.0, ratios, "measured")
            return table if particle.pid == TAU else table.conjugate()
        table = self.computed.table(particle)
        self._warn_of(table)
        return table

    def _warn_of(self, computed: DecayTable) -> None:
        particle = computed.particle
        estimated = sum(mode.br for mode in computed.modes if mode.route and self._is_estimate(mode.route))
        is_used = not self.card_ratios.where(particle) or self.card_width(particle) is None
        if estimated > _NOTABLE and is_used:
            log.warning(
                "%.3g%% of the width of %s goes to quarks or gluons with less than %g GeV between them. That rate is a "
                "quark-level estimate, and the true rate to hadrons can be far larger or smaller",
                100 * estimated,
                particle,
                PERTURBATIVE_MASS,
            )
        if not self._warns_of_stated_widths or self.card_width(particle) is not None:
            return
        stated = self._stated_width(particle)
        if stated and abs(computed.width - stated) > _CHANGED * stated:
            found = file_entry(self._slha, particle)
            log.warning(
                "%s: the width of %s is stated as %s, but this run computes %s; `decays.widths: file` keeps the former",
                f"{self._slha.source}:{found[0].line}" if found and self._slha else f"model {self.model.name}",
                particle,
                _width_text(stated),
                _width_text(computed.width),
            )

    def _is_estimate(self, route: Route) -> bool:
        return is_quark_level_estimate(route, self.channels.internal_particles(route))

    def _propagator_width(self, particle: Particle) -> float:
        """The width inside a decay. A pole can only be reached by a two-body decay, so those are enough."""
        if (given := self._given_width(particle)) is not None:
            return given
        if is_always_final(particle):
            return 0.0
        found = file_entry(self._slha, particle)
        if found and found[0].width and found[0].width > 0 and any(row.br for row in found[0].rows):
            return found[0].width
        if particle in self.model.decoupled:
            return _DECOUPLED_WIDTH * particle.mass
        return sum(self.computed.direct(self.model.by_pid[abs(particle.pid)]).values())


def _width_text(width: float) -> str:
    is_long_lived = width and HBAR_C / width > _VISIBLE_LENGTH
    return f"{width:.4g} GeV" + (f" (c tau = {HBAR_C / width:.4g} mm)" if is_long_lived else "")
