"""Laying the parts of a run out as the tables that the kernels walk."""

from collections.abc import Callable, Sequence
from functools import cache
from math import prod
from typing import Any, NamedTuple

import numpy as np

from bsmgen.compiled.records import table
from bsmgen.errors import InputError
from bsmgen.inputs.settings.card import Card
from bsmgen.model.particle import Particle
from bsmgen.phase_space.outline import singles
from bsmgen.production.collisions import open_lines
from bsmgen.production.cuts import JET, MERGED_JET
from bsmgen.production.general import tables
from bsmgen.production.general.parts import Part
from bsmgen.production.general.tables import PartTables
from bsmgen.production.scales import scale_rule
from bsmgen.production.subprocesses import Subprocess

MOST_STATE = 1 << 16  # amplitudes in the spin state of one event

# A particle's m Gamma(m) / (M Gamma(M)) at each of some masses.
Rates = Callable[[Particle, np.ndarray], np.ndarray]

_RATE_POINTS = 512
_SCALE_RULES = {"half_ht": tables.HALF_HT, "mean_mt": tables.MEAN_MT, "sqrt_s_hat": tables.SQRT_S_HAT}


class _Resonance(NamedTuple):
    legs: int  # a set of products
    particle: Particle
    width: float


class _Extent(NamedTuple):
    """The most that a part and its chain can need."""

    visits: int
    particles: int
    undecayed: int
    state: int
    final_state: int


class Layout:
    """The order of the parts, and of the subprocesses and particles that their tables refer to."""

    def __init__(self, production: Sequence[Part]) -> None:
        self.production = list(production)
        self.alternatives = _in_order_of_decay(production)
        self.parts = self.production + [part for parts in self.alternatives for part in parts]
        self.index = {part: n for n, part in enumerate(self.parts)}
        members = (member for part in production for member in part.family.members)
        self.subprocesses: dict[Subprocess, int] = {member: n for n, member in enumerate(dict.fromkeys(members))}
        self.resonances = {part: _resonances(part) for part in self.parts}
        kinds = (kind for part in self.parts for member in part.family.members for kind in self.kinds(part, member))
        self.particles = {particle: n for n, particle in enumerate(dict.fromkeys(kinds))}
        extent = cache(lambda part: _extent(part, extent))  # type: Callable[[Part], _Extent]
        self.extent = _Extent(*map(max, zip(*map(extent, production), strict=True)))

    def kinds(self, part: Part, member: Subprocess) -> list[Particle]:
        """A member's legs, and then its resonances."""
        shift = len(member.incoming)
        inner = [part.family.counterpart(member, legs << shift, p) for legs, p, _ in self.resonances[part]]
        return [*member.incoming, *member.outgoing, *inner]


def _in_order_of_decay(production: Sequence[Part]) -> list[tuple[Part, ...]]:
    """Each list of alternatives once, after all that lead to it."""
    depths: dict[tuple[Part, ...], int] = {}
    level, depth = list(production), 0
    while level:
        lists = dict.fromkeys(parts for part in level for parts in part.alternatives if parts)
        depths |= dict.fromkeys(lists, depth)
        level, depth = [part for parts in lists for part in parts], depth + 1
    return sorted(depths, key=depths.__getitem__)


def _resonances(part: Part) -> list[_Resonance]:
    amplitude, required = part.amplitude, part.family.members[0].required
    shift = len(amplitude.incoming)
    found = {
        _Resonance(line.legs >> shift, line.particle.anti, line.width): None
        for line in amplitude.propagators
        if not line.legs & (1 << shift) - 1 and (line.width or line.particle.anti in required)
    }
    return sorted(found, key=lambda resonance: resonance.legs)


def _extent(part: Part, extent_of: Callable[[Part], _Extent]) -> _Extent:
    legs = []
    for n, parts in enumerate(part.alternatives):
        states = _kept_states(part, n)
        if parts:
            most = _Extent(*map(max, zip(*map(extent_of, parts), strict=True)))
            legs.append(most._replace(particles=most.particles + 1, state=max(most.state, states)))
        else:
            legs.append(_Extent(visits=0, particles=1, undecayed=1, state=states, final_state=states))
    visits, particles, undecayed, state, final_state = zip(*legs, strict=True)
    return _Extent(1 + sum(visits), sum(particles) + len(legs) - 1, sum(undecayed), prod(state), prod(final_state))


def _kept_states(part: Part, product: int) -> int:
    """The number of a product's states among the columns."""
    is_kept = part.alternatives[product] or part.keeps_spin[product]
    return part.amplitude.states[len(part.amplitude.incoming) + product] if is_kept else 1


def part_tables(card: Card, layout: Layout, settings: dict[str, float], rates: Rates) -> PartTables:
    """`settings` are those that do not follow from the parts. The channels and the bounds are left to be set."""
    builder = _Builder(card, layout, rates)
    parts = table(tables.PART, map(builder.part, layout.parts))
    extent = layout.extent
    if extent.final_state > 1 and extent.state > MOST_STATE:
        raise InputError(
            f"{card.where('processes')}: the spin state of an event would have {extent.state} amplitudes, and the "
            f"limit is {MOST_STATE}; write more of the decays in the chain, or set decays.spin_correlations to false"
        )
    sizes = {
        "production_parts": len(layout.production),
        "most_visits": extent.visits,
        "most_particles": 2 + extent.particles,
        "most_state": extent.state if extent.final_state > 1 else 0,
        "final_states": extent.final_state,
    }
    return PartTables(
        settings=table(tables.SETTINGS, [settings | sizes]),
        parts=parts,
        cumulative=np.zeros(len(parts)),
        bounds=np.zeros(len(layout.production)),
        products=table(tables.PRODUCT, builder.products),
        members=table(tables.MEMBER, builder.members),
        kinds=np.array(builder.kinds, np.int64),
        resonances=table(tables.RESONANCE, builder.resonances),
        tags=np.array(builder.tags, np.int64),
        offsets=np.array(builder.offsets, np.int64),
        rates=np.array(builder.rates).reshape(-1, _RATE_POINTS),
    )


class _Builder:
    """Each method appends a part's rows to one table, and returns the fields of the part that point to them."""

    def __init__(self, card: Card, layout: Layout, rates: Rates) -> None:
        self._card, self._layout, self._rates_of = card, layout, rates
        self.products, self.members, self.resonances = list[dict](), list[dict](), list[dict]()
        self.kinds, self.offsets, self.tags, self.rates = list[int](), list[int](), list[tuple](), list[np.ndarray]()

    def part(self, part: Part) -> dict[str, Any]:
        amplitude = part.amplitude
        row = {
            "incoming": len(amplitude.incoming),
            "products": len(amplitude.outgoing),
            "first_channel": 0,
            "end_channel": 0,
            "scale_rule": self._scale_rule(part),
            "has_chain": any(part.alternatives),
            "share": 1.0,
            "weight": sum(part.weights),
            "alpha_s": part.alpha_s,
        }
        return row | self._products(part) | self._members(part) | self._offsets(part) | self._colours(part)

    def _scale_rule(self, part: Part) -> int:
        rule = scale_rule(self._card.scale, part.amplitude, bool(part.family.members[0].resonances))
        if self._card.scale == "auto" and any(classes & MERGED_JET for classes in part.classes):
            # The scale goes over into that of the process without extra jets as they go soft.
            cores = [core for core in self._layout.production if not any(c & MERGED_JET for c in core.classes)]
            if any(self._scale_rule(core) != tables.SQRT_S_HAT for core in cores):
                return tables.HALF_HT
            has_own_jets = any(classes & JET for core in cores for classes in core.classes)
            return tables.SQRT_S_HAT if has_own_jets else tables.CORE_MT
        return _SCALE_RULES[rule] if isinstance(rule, str) else tables.FIXED_SCALE

    def _products(self, part: Part) -> dict[str, int]:
        first, kept = len(self.products), [_kept_states(part, n) for n in range(len(part.alternatives))]
        for n, (particle, product) in enumerate(zip(part.amplitude.outgoing, part.outline.products, strict=True)):
            parts = [self._layout.index[alternative] for alternative in part.alternatives[n]]
            low, high = part.outline.least_mass[1 << n], part.outline.most_mass[1 << n]
            has_rate = bool(product.width) and not parts
            self.products.append(
                {
                    "first_part": min(parts, default=0),
                    "end_part": max(parts, default=-1) + 1,
                    "states": kept[n],
                    "stride": prod(kept[n + 1 :]) if parts or part.keeps_spin[n] else 0,
                    "pid": particle.pid,
                    "classes": part.classes[n],
                    "filter_classes": part.filter_classes[n],
                    "mass": product.mass,
                    "width": product.width,
                    "rate": len(self.rates) if has_rate else -1,
                    "rate_low": low,
                    "rate_high": high,
                }
            )
            if has_rate:
                self.rates.append(self._rates_of(particle, np.linspace(low, high, _RATE_POINTS)))
        return {"first_product": first}

    def _members(self, part: Part) -> dict[str, int]:
        first, layout = len(self.members), self._layout
        for member, weight in zip(part.family.members, part.weights, strict=True):
            self.members.append(
                {
                    "subprocess": layout.subprocesses.get(member, -1),
                    "a": member.incoming[0].pid,
                    "b": member.incoming[-1].pid,
                    "kinds": len(self.kinds),
                    "mirrored": member.mirrored,
                    "weight": weight,
                }
            )
            self.kinds += [layout.particles[particle] for particle in layout.kinds(part, member)]
        return {"first_member": first, "end_member": len(self.members)}

    def _offsets(self, part: Part) -> dict[str, int]:
        states, products = part.amplitude.states, range(len(part.alternatives))
        is_kept = [True] * part.is_decay or [False, False]
        is_kept += [_kept_states(part, n) > 1 for n in products]
        places = np.arange(prod(states)).reshape(states)
        rows = places[tuple(0 if kept else slice(None) for kept in is_kept)].ravel().tolist()
        columns = places[tuple(slice(None) if kept else 0 for kept in is_kept)].ravel().tolist()
        first = len(self.offsets)
        self.offsets += rows + columns
        ranges = {"first_row": first, "first_column": first + len(rows), "end_column": len(self.offsets)}
        return ranges | {"parent_states": states[0] if part.is_decay else 1}

    def _colours(self, part: Part) -> dict[str, int]:
        """The resonances, and the tags of every leg and resonance in each flow."""
        first_resonance, first_tag, shift = len(self.resonances), len(self.tags), len(part.amplitude.incoming)
        resonances, flows = self._layout.resonances[part], part.amplitude.flows.tags
        for legs, particle, width in resonances:
            is_required = particle in part.family.members[0].required
            self.resonances.append({"legs": legs, "is_required": is_required, "mass": particle.mass, "width": width})
        for flow in flows:
            self.tags += [(colour, anticolour, True) for colour, anticolour in flow.tolist()]
            for legs, particle, _ in resonances:
                own = open_lines(flow[[shift + leg.bit_length() - 1 for leg in singles(legs)]], particle.colour)
                self.tags.append((*own, True) if own else (0, 0, False))
        ranges = {"first_resonance": first_resonance, "end_resonance": len(self.resonances)}
        return ranges | {"tags": first_tag, "tag_count": int(abs(flows).max())}
