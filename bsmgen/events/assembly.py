"""Gathering every decay that a run's collisions can lead to into the tables of the cascades."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import legs_of
from bsmgen.amplitudes.tables import AmplitudeTables
from bsmgen.compiled.records import table
from bsmgen.decays.analysers import is_analysed, shows_helicity
from bsmgen.decays.catalogue import is_always_final
from bsmgen.decays.channels import Channel, channel_integrator, pack_channels
from bsmgen.decays.line_shapes import Sweep, line_width, relative_rates, window_ends
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import Route, Subsystem, threshold
from bsmgen.errors import BsmgenError
from bsmgen.events import tables
from bsmgen.events.batch import FIRST_INCOMING
from bsmgen.events.tables import CELLS, CascadeTables
from bsmgen.model.particle import HBAR_C, Particle
from bsmgen.phase_space.decay_trees import ChannelTables
from bsmgen.production.beams import Collider
from bsmgen.production.collisions import open_lines
from bsmgen.production.hard import Production
from bsmgen.production.tables import ANTIPROTON, PROTON, RADIATING
from bsmgen.sampling.grid import Regions, flat_regions

SHORTEST_CTAU = 1e-9  # mm; a particle that flies less decays where it is made
_POINTS = 20_000  # to unweight a three-body channel that every event has; others get the root of their frequency
_RARE = 1e-4  # decays in an event
_FLAT_WINDOW = 1e-3  # of the nearest threshold's distance; across a narrower window a rate counts as constant
_RADIATED_PHOTONS = 2

Row = dict[str, Any]


def assemble(production: Production, plan: DecayPlan, collider: Collider) -> CascadeTables:
    frequencies = _route_frequencies(production.counts, plan)
    channels = [plan.catalogue.channels.channel(route) for route in frequencies]
    amplitudes = pack([channel.amplitude for channel in channels], with_flows=True)
    channel_tables = pack_channels(channels)
    members = [_members(channel) for channel in channels]
    particles = dict.fromkeys([*production.particles, *(p for own, _ in members for _, p in own)])
    kinds = {particle: n for n, particle in enumerate(particles)}
    real = {*production.counts, *(product for route in frequencies for product in route.products)}
    species, options, cumulative = _species(plan, list(kinds), real, list(frequencies))
    nodes = line_shape_nodes(species, plan.settings.window)
    rates, rate_rows = _rates(channels, kinds, species, nodes)
    layouts, rows, tags = _layouts(channels, members, kinds, rate_rows)
    return CascadeTables(
        extent=table(tables.EXTENT, [_extent(production, plan)]),
        beams=_beams(collider),
        cuts=production.cuts,
        species=species,
        nodes=nodes,
        rates=rates,
        options=options,
        cumulative=cumulative,
        layouts=layouts,
        rows=rows,
        tags=tags,
        amplitudes=amplitudes,
        channels=channel_tables,
        regions=_unweighting(amplitudes, channels, channel_tables, np.array(list(frequencies.values()))),
    )


def line_shape_nodes(species: np.ndarray, window: float) -> np.ndarray:
    """The offsets (m^2 - M^2) / (M Gamma) that cut each window into cells, which grow away from the pole."""
    nodes, steps = np.zeros((len(species), CELLS + 1)), np.linspace(-1, 1, CELLS + 1)
    for n in np.flatnonzero(species["width"]):
        mass, width = species["mass"][n], species["width"][n]
        low, high = (abs(shift * (2 * mass + shift)) / (mass * width) for shift in window_ends(mass, width, window))
        nodes[n] = np.sinh(steps * np.arcsinh(np.where(steps < 0, low, high)))
    return nodes


def _route_frequencies(produced: Mapping[Particle, float], plan: DecayPlan) -> dict[Route, float]:
    """Every route that an event can take, with about how often one does."""
    counts = defaultdict(float, produced)
    frequencies: dict[Route, float] = defaultdict(float)
    while counts:
        particle = max(counts, key=lambda candidate: candidate.mass)
        count = counts.pop(particle)
        options = plan.options(particle) if plan.decays(particle) else []
        total = sum(option.weight for option in options)
        for route, weight in options:
            frequencies[route] += count * weight / total
            for product in route.products:
                counts[product] += count * weight / total
    return frequencies


def _unweighting(
    amplitudes: AmplitudeTables, channels: Sequence[Channel], channel_tables: ChannelTables, frequencies: np.ndarray
) -> Regions:
    if not channels:
        return flat_regions(np.zeros(0, int))
    integrator = channel_integrator(amplitudes, channels)
    products = channel_tables.channels["products"]
    effort = _POINTS * np.sqrt(frequencies) * 2.0 ** (products - 3)
    is_smooth = (products == 3) & np.array([not channel.vetoes and not channel.floating for channel in channels])
    integrator.adapt(lambda widths: np.minimum(effort, 10 * _POINTS), stays_flat=is_smooth & (frequencies < _RARE))
    for channel, width in zip(channels, integrator.integrals().values, strict=True):
        if not width > 0:
            raise BsmgenError(f"the amplitude of {channel.route} vanishes everywhere")
    return integrator.unweighting(channel_tables.trees["channel"])


def _beams(collider: Collider) -> np.ndarray:
    rows = (
        {
            "pid": beam.particle.pid,
            "is_elementary": beam.structure not in (PROTON, ANTIPROTON),
            "radiates": beam.structure == RADIATING,
            "e": beam.energy,
            "pz": sign * beam.momentum,
            "mass": beam.particle.mass,
        }
        for beam, sign in zip(collider.beams, (1, -1), strict=True)
    )
    return table(tables.BEAM_PARTICLE, rows)


def _species(
    plan: DecayPlan, particles: Sequence[Particle], real: set[Particle], routes: Sequence[Route]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The species, and the channel and running probability of each of their options. Only `real` particles have any."""
    channel_of = {route: n for n, route in enumerate(routes)}
    rows, options, cumulative = list[Row](), list[int](), list[float]()
    for particle in particles:
        own = plan.options(particle) if particle in real and plan.decays(particle) else []
        width = 0.0 if is_always_final(particle) else plan.catalogue.width(particle)
        rows.append(
            {
                "pid": particle.pid,
                "states": particle.states,
                "first": len(options),
                "end": len(options) + len(own),
                "shows_helicity": particle in real and shows_helicity(plan, particle),
                "is_analysed": particle in real and is_analysed(plan, particle),
                "mass": particle.mass,
                "width": line_width(plan, particle) if own else 0.0,
                "least": particle.mass + window_ends(particle.mass, width, plan.settings.window)[0],
                "ctau": HBAR_C / width if width and HBAR_C / width >= SHORTEST_CTAU else 0.0,
            }
        )
        options += [channel_of[option.route] for option in own]
        cumulative += list(np.cumsum([option.weight for option in own]) / sum(option.weight for option in own))
    return table(tables.SPECIES, rows), np.array(options, np.int64), np.array(cumulative, float)


def _rates(
    channels: Sequence[Channel], kinds: Mapping[Particle, int], species: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, dict[tuple[Route, int], int]]:
    """How each decay depends on the mass of each leg that has a line shape, and the row for each route and leg."""
    poles, widths = species["mass"][:, None], species["width"][:, None]
    masses = np.sqrt(poles * (poles + widths * nodes))
    spans = (masses[:, -1] - masses[:, 0]).tolist()
    sweeps = [
        Sweep(channel, leg, masses[kinds[particle]])
        for channel in channels
        for leg, particle in enumerate(channel.amplitude.particles)
        if spans[kinds[particle]] > _FLAT_WINDOW * min(particle.mass, _released(channel.route))
    ]
    rows = {(sweep.channel.route, sweep.leg): row for row, sweep in enumerate(sweeps, 1)}
    return np.array([np.ones(CELLS + 1), *relative_rates(sweeps)]), rows


def _released(route: Route) -> float:
    return route.parent.mass - threshold(route.products)


def _layouts(
    channels: Sequence[Channel],
    members: Sequence[tuple[list[Subsystem], np.ndarray]],
    kinds: Mapping[Particle, int],
    rate_rows: Mapping[tuple[Route, int], int],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The layouts, with the rows and the colour tags that they point to."""
    layouts, rows, tags, tag_rows = list[Row](), list[Row](), [np.zeros((0, 2), np.int64)], 0
    for channel, (own, flows) in zip(channels, members, strict=True):
        layouts.append(
            {
                "first": len(rows),
                "end": len(rows) + len(own),
                "tags": tag_rows,
                "tag_count": abs(flows).max(),
                "rates": rate_rows.get((channel.route, 0), 0),
                "threshold": threshold(channel.route.products),
            }
        )
        for legs, particle in own:
            outer = [n for n, other in enumerate(own) if other.legs != legs and other.legs & legs == legs]
            leg = legs_of(legs)[0] if legs.bit_count() == 1 else 0
            rates = rate_rows.get((channel.route, leg), 0) if leg else 0
            parent = outer[-1] if outer else -1
            rows.append({"legs": legs, "leg": leg, "species": kinds[particle], "parent": parent, "rates": rates})
        tags.append(flows.reshape(-1, 2))
        tag_rows += len(tags[-1])
    return table(tables.LAYOUT, layouts), table(tables.ROW, rows), np.concatenate(tags, dtype=np.int64)


def _members(channel: Channel) -> tuple[list[Subsystem], np.ndarray]:
    """The particles for the record, parents first and siblings adjacent, and the tags [flow, parent and those, 2]."""
    leg_tags = channel.amplitude.flows.tags
    tags = {Subsystem(1 << leg, p): leg_tags[:, leg] for leg, p in enumerate(channel.route.products, 1)}
    if not channel.route.virtual:
        return list(tags), leg_tags
    for subsystem in channel.route.virtual:
        own = [open_lines(flow[list(legs_of(subsystem.legs))], subsystem.particle.colour) for flow in leg_tags]
        if None not in own:  # a resonance between two junctions has no tags of the flow's, and is left out
            tags[subsystem] = np.array(own)

    def ancestry(member: Subsystem) -> tuple[int, list[int]]:
        outer = sorted(other.legs for other in tags if other != member and other.legs & member.legs == member.legs)
        return len(outer), outer

    members = sorted(tags, key=ancestry)
    return members, np.stack([leg_tags[:, 0], *(tags[member] for member in members)], axis=1)


def _extent(production: Production, plan: DecayPlan) -> Row:
    @cache
    def below(particle: Particle) -> tuple[int, int]:
        """The longest chain of decays from a particle, and the most particles that come of it."""
        depth = size = 0
        for route, _ in plan.options(particle) if plan.decays(particle) else ():
            depths, sizes = zip(*map(below, route.products), strict=True)
            depth, size = max(depth, 1 + max(depths)), max(size, len(route.products) + len(route.virtual) + sum(sizes))
        return depth, size

    depths, sizes = zip(*map(below, production.counts), strict=True)
    collision = FIRST_INCOMING + production.most_particles + _RADIATED_PHOTONS
    return {"depth": max(depths), "size": collision + production.most_final * max(sizes)}
