"""Which particles of a run decay, and by which routes, after the card's limits."""

import logging
from collections.abc import Iterable
from functools import cache
from math import prod
from typing import NamedTuple

from bsmgen.decays.catalogue import DecayCatalogue, is_always_final
from bsmgen.decays.from_card import named_states
from bsmgen.decays.hadrons import MESONS, TAU
from bsmgen.decays.possible import why_impossible
from bsmgen.decays.routes import variants
from bsmgen.decays.search import State
from bsmgen.decays.table import DecayTable, Route, codes, conjugates, describe, threshold
from bsmgen.errors import InputError
from bsmgen.inputs.process_line import ModeLine, Word
from bsmgen.inputs.settings.decays import DecaySettings
from bsmgen.model.groups import Groups
from bsmgen.model.model import with_antiparticles
from bsmgen.model.particle import Particle

MAX_DEPTH = 100  # decays along one chain

log = logging.getLogger(__name__)


class Option(NamedTuple):
    """A route, with its branching ratio times the allowed share of its products' cascades."""

    route: Route
    weight: float


class DecayPlan:
    def __init__(self, catalogue: DecayCatalogue, settings: DecaySettings, groups: Groups) -> None:
        self.catalogue, self.settings, self._groups = catalogue, settings, groups
        self._listed = None if settings.particles is None else self._resolved(settings.particles)
        self._stable = self._resolved(settings.stable)
        for word in settings.particles or ():
            if all(map(is_always_final, groups.resolve(word))):
                raise InputError(f"{word.where}: {word.text} is always final, and cannot decay")
        for line, _ in settings.branching_ratios:
            parents = groups.resolve(line.parent)
            if all(map(is_always_final, parents)):
                raise InputError(f"{line.where}: {line.parent} is always final, and cannot decay")
            if all(map(self.is_stable, parents)):
                raise InputError(f"{line.where}: would do nothing, since {line.parent} is in decays.stable")
            if all(abs(parent.pid) == TAU and not self.may_decay(parent) for parent in parents):
                raise InputError(f"{line.where}: would do nothing, since a shower decays a tau by its own table")
        self._limits: dict[Particle, set[tuple[int, ...]]] = {}
        self._unused: dict[Particle, ModeLine] = {}
        self._depth = 0
        self.is_limited = bool(settings.modes) or catalogue.switches_modes_off
        self.options = cache(self._options)
        self._cascade_share = cache(self._find_cascade_share)

    def limit_modes(self, resonances: Iterable[Particle]) -> None:
        """Read the card's `modes`. The `resonances` of the hard processes decay whatever `particles` says."""
        resonances = with_antiparticles(resonances)
        for line in self.settings.modes:
            for parent in self._groups.resolve(line.parent):
                if parent not in resonances and not self.may_decay(parent):
                    raise InputError(f"{line.where}: modes are listed for {parent}, which does not decay in this run")
                self._limits.setdefault(parent, set()).update(self._named_modes(parent, line))
                self._unused.setdefault(max(parent, parent.anti, key=lambda p: p.pid), line)
        for parent, allowed in list(self._limits.items()):
            known = MESONS | self.catalogue.model.by_pid
            self._limits.setdefault(parent.anti, {codes(known[pid].anti for pid in mode) for mode in allowed})

    def decays(self, particle: Particle) -> bool:
        return self.may_decay(particle) and bool(self.catalogue.table(particle).modes)

    def is_stable(self, particle: Particle) -> bool:
        """Whether the card calls it stable, as against leaving its decay to another program."""
        return particle in self._stable

    def allows(self, parent: Particle, products: State) -> bool:
        """Whether the card's `modes` leave this decay open."""
        self._unused.pop(max(parent, parent.anti, key=lambda p: p.pid), None)
        return parent not in self._limits or codes(products) in self._limits[parent]

    def warn_of_unused_limits(self) -> None:
        for parent, line in self._unused.items():
            log.warning("%s: no event of this run has a %s, so this line has no effect", line.where, parent)

    def may_decay(self, particle: Particle) -> bool:
        is_listed = self._listed is None or particle in self._listed
        return is_listed and particle not in self._stable and not is_always_final(particle)

    def share(self, particle: Particle) -> float:
        """The fraction of a particle's cascades that the limits allow. Without limits it costs no table."""
        return self._cascade_share(particle) if self.is_limited else 1.0

    def _find_cascade_share(self, particle: Particle) -> float:
        if not self.decays(particle):
            return 1.0
        share = sum(option.weight for option in self.options(particle))
        return share if abs(share - 1) > 1e-12 else 1.0

    def _options(self, particle: Particle) -> list[Option]:
        table, limited = self.catalogue.table(particle), particle in self._limits
        if self._depth >= MAX_DEPTH:
            raise InputError(f"model {self.catalogue.model.name}: a cascade is more than {MAX_DEPTH} decays deep")
        self._depth += 1
        listed = 1.0 if limited else sum(mode.br for mode in table.modes)
        options = []
        for mode in table.modes + table.rare if limited else table.modes:
            if self.allows(particle, mode.products) and (mode.switched_on or limited):
                for variant in variants(self.catalogue.computed, table, mode, self.settings.off_shell):
                    if all(self.allows(*decay) for decay in variant.virtual_modes):
                        allowed = prod(map(self._cascade_share, variant.route.products))
                        options.append(Option(variant.route, mode.br / listed * variant.share * allowed))
        self._depth -= 1
        return [option for option in options if option.weight > 0]

    def _resolved(self, words: Iterable[Word]) -> tuple[Particle, ...]:
        return with_antiparticles(particle for word in words for particle in self._groups.resolve(word))

    def _named_modes(self, parent: Particle, line: ModeLine) -> set[tuple[int, ...]]:
        table = self.catalogue.table(parent)
        states = named_states(self.catalogue.model, self._groups, line)
        named = set(map(codes, states))
        modes = [mode for mode in table.modes + table.rare if codes(mode.products) in named]
        if not modes:
            raise InputError(f"{line.where}: '{line.text}' {_why_absent(table, min(states, key=threshold))}")
        for route in (mode.route for mode in modes if mode.route):
            left_out = [s for s in route.without if 0 < s.particle.mass < route.mass_range(s.legs)[1]]
            if left_out:
                log.warning(
                    "%s: '%s' leaves out the cascade through %s, which is a mode of its own",
                    line.where,
                    line.text,
                    describe(parent, route.up_to(left_out[0])),
                )
        return {codes(mode.products) for mode in modes}


def _why_absent(table: DecayTable, products: State) -> str:
    parent = table.particle
    if sum(p.three_charge for p in products) != parent.three_charge:
        if codes(conjugates(products)) in {codes(mode.products) for mode in table.modes}:
            return f"violates charge; did you mean '{describe(parent, conjugates(products))}'?"
        return "violates charge"
    if threshold(products) >= parent.mass:
        return (
            f"is closed: {parent} has {parent.mass:.6g} GeV and its products {threshold(products):.6g} GeV "
            "(a mode through a virtual particle is named by its final particles)"
        )
    if cause := why_impossible(parent, products):
        return f"is impossible: {cause}"
    if table.origin == "card":
        return f"is not among the modes that decays.branching_ratios gives {parent}"
    if table.origin == "file":
        return f"is not in the SLHA file's table of {parent}; 'tables: computed' builds the table from the vertices"
    return f"is not a mode of {parent}; `bsmgen decays` lists them"
