"""Gathering the hard processes and every decay that they can lead to into the tables of the event loop."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from math import prod

import numpy as np

from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import Amplitude, legs_of
from bsmgen.decays.channels import Channel, channel_integrator, pack_channels
from bsmgen.decays.hadrons import TAU
from bsmgen.decays.plan import DecayPlan
from bsmgen.decays.table import Route, Subsystem, threshold
from bsmgen.errors import BsmgenError
from bsmgen.events import batch, tables
from bsmgen.events.tables import CascadeTables, EventTables
from bsmgen.model.particle import HBAR_C, Particle
from bsmgen.production.hard import Production, unweighting
from bsmgen.production.tables import ANTIPROTON, OUTGOING_PAIR, PROTON
from bsmgen.sampling.grid import flat_regions

SHORTEST_CTAU = 1e-9  # mm; a particle that flies less decays where it is made
_NARROWEST = 1e-12  # width over mass; the digits of a file cannot show a narrower line shape
_POINTS = 20_000  # to unweight a three-body channel that every event has; others get the root of their frequency


def assemble(production: Production, plan: DecayPlan, varies_scale: bool) -> EventTables:
    frequencies = _route_frequencies(production, plan)
    channels = [plan.catalogue.channels.channel(route) for route in frequencies]
    hard = [process.amplitude for process in production.processes]
    amplitudes = pack(hard + [channel.amplitude for channel in channels], with_flows=True, in_collision_frame=True)
    channel_tables = pack_channels(channels, len(hard))
    regions = flat_regions(np.zeros(0, int))
    if channels:
        integrator = channel_integrator(amplitudes, channels, len(hard))
        effort = _POINTS * np.sqrt(list(frequencies.values())) * 2.0 ** (channel_tables.channels["products"] - 3)
        integrator.adapt(lambda widths: np.minimum(effort, 10 * _POINTS))
        for channel, width in zip(channels, integrator.integrals().values, strict=True):
            if not width > 0:
                raise BsmgenError(f"the amplitude of {channel.route} vanishes everywhere")
        regions = integrator.unweighting(channel_tables.trees["channel"])
    largest = int((amplitudes.programs["ranks"] * amplitudes.programs["helicities"]).max())
    cascade = _cascade_tables(production, plan, channels, largest, varies_scale)
    return EventTables(amplitudes, production.tables, *unweighting(production), channel_tables, regions, cascade)


def _route_frequencies(production: Production, plan: DecayPlan) -> dict[Route, float]:
    """Every route that an event can take, with about how often one does."""
    counts: dict[Particle, float] = defaultdict(float)
    values = production.cross_sections.values
    for process, value in zip(production.processes, values, strict=True):
        for particle in process.subprocess.outgoing:
            counts[particle] += value / values.sum()
    frequencies: dict[Route, float] = defaultdict(float)
    while counts:
        particle = max(counts, key=lambda candidate: candidate.mass)
        count = counts.pop(particle)
        for route, weight in plan.options(particle) if plan.decays(particle) else ():
            frequencies[route] += count * weight / plan.share(particle)
            for product in route.products:
                counts[product] += count * weight / plan.share(particle)
    return frequencies


def _cascade_tables(
    production: Production, plan: DecayPlan, channels: Sequence[Channel], largest_amplitude: int, varies_scale: bool
) -> CascadeTables:
    species: dict[Particle, int] = {}
    layouts, rows, tags, stored = list[tuple](), list[tuple](), list[np.ndarray](), 0
    sources = [
        (
            p.amplitude,
            [Subsystem(OUTGOING_PAIR, r) for r in p.subprocess.resonances if len(p.subprocess.resonances) == 1],
        )
        for p in production.processes
    ] + [(channel.amplitude, list(channel.route.virtual)) for channel in channels]
    tag_rows = 0
    for amplitude, virtual in sources:
        members, flow_tags = _members(amplitude, virtual)
        first, outer = len(rows), [member.legs for member in members]
        for legs, particle in members:
            parents = [n for n, other in enumerate(outer) if other != legs and other & legs == legs]
            leg = legs_of(legs)[0] if legs.bit_count() == 1 else 0
            rows.append((legs, leg, species.setdefault(particle, len(species)), parents[-1] if parents else -1))
        is_constant = len(amplitude.particles) == 3 and len(flow_tags) == 1
        ranges = (first, len(rows), tag_rows, abs(flow_tags).max(), stored if is_constant else -1)
        layouts.append((*ranges, threshold(amplitude.outgoing)))
        stored += is_constant * len(amplitude.colours) * prod(particle.states for particle in amplitude.particles)
        tags.append(flow_tags.reshape(-1, 2))
        tag_rows += len(tags[-1])
    program = {channel.route: n for n, channel in enumerate(channels, len(production.processes))}
    real = {particle for amplitude, _ in sources for particle in amplitude.outgoing}
    species_rows, options, cumulative = list[tuple](), list[int](), list[float]()
    for particle in species:
        own = plan.options(particle) if particle in real and plan.decays(particle) else []
        species_rows.append(_species(plan, particle, len(options), len(own)))
        options += [program[option.route] for option in own]
        cumulative += list(np.cumsum([option.weight for option in own]) / sum(option.weight for option in own))
    depth, size = _extent(production, plan)
    settings = (
        plan.settings.window,
        plan.settings.spin_correlations,
        varies_scale,
        stored,
        largest_amplitude,
        depth,
        size,
    )
    beams = [
        (
            beam.particle.pid,
            beam.structure not in (PROTON, ANTIPROTON),
            beam.energy,
            sign * beam.momentum,
            beam.particle.mass,
        )
        for beam, sign in zip(production.collider.beams, (1, -1), strict=True)
    ]
    return CascadeTables(
        settings=np.array([settings], tables.SETTINGS),
        beams=np.array(beams, tables.BEAM_PARTICLE),
        species=np.array(species_rows, tables.SPECIES),
        options=np.array(options, np.int64),
        cumulative=np.array(cumulative, float),
        layouts=np.array(layouts, tables.LAYOUT),
        rows=np.array(rows, tables.ROW),
        tags=np.concatenate(tags, dtype=np.int64),
    )


def _species(plan: DecayPlan, particle: Particle, first_option: int, options: int) -> tuple:
    is_tau = abs(particle.pid) == TAU
    status = batch.FINAL if not options else batch.DECAYED_TAU if is_tau else batch.RESONANCE
    width = plan.catalogue.width(particle) if options else 0.0
    line_width = width if plan.settings.off_shell and width > _NARROWEST * particle.mass and not is_tau else 0.0
    ctau = HBAR_C / width if width and HBAR_C / width >= SHORTEST_CTAU else 0.0
    shows_helicity = is_tau and not options and particle.mass > 0
    ranges = (first_option, first_option + options)
    return particle.pid, particle.states, status, *ranges, shows_helicity, particle.mass, line_width, ctau


def _members(amplitude: Amplitude, virtual: list[Subsystem]) -> tuple[list[Subsystem], np.ndarray]:
    """The particles for the record, parents first and siblings adjacent, and the tags [flow, incoming + those, 2]."""
    incoming, leg_tags = len(amplitude.incoming), amplitude.flows.tags
    tags = {Subsystem(1 << leg, p): leg_tags[:, leg] for leg, p in enumerate(amplitude.outgoing, incoming)}
    for subsystem in virtual:
        own = [_open_lines(flow[list(legs_of(subsystem.legs))], subsystem.particle.colour) for flow in leg_tags]
        if None not in own:  # a resonance between two junctions has no tags of the flow's, and is left out
            tags[subsystem] = np.array(own)

    def ancestry(member: Subsystem) -> tuple[int, list[int]]:
        outer = sorted(other.legs for other in tags if other != member and other.legs & member.legs == member.legs)
        return len(outer), outer

    members = sorted(tags, key=ancestry)
    return members, np.concatenate([leg_tags[:, :incoming], np.stack([tags[m] for m in members], axis=1)], axis=1)


def _open_lines(tags: np.ndarray, representation: int) -> tuple[int, int] | None:
    """The tags of a particle that decays to products with these tags, or None if they do not fit its colour."""
    balance: Counter[int] = Counter()
    for pair in tags.tolist():
        for tag, sign in zip(pair, (1, -1), strict=True):
            balance[abs(tag)] += sign * ((tag > 0) - (tag < 0))
    match representation, [t for t, n in balance.items() if n > 0], [t for t, n in balance.items() if n < 0]:
        case (1, [], []):
            return 0, 0
        case (3, [colour], []):
            return colour, 0
        case (-3, [], [anticolour]):
            return 0, anticolour
        case (8, [colour], [anticolour]):
            return colour, anticolour
        case (6, [first, second], []):
            return first, -second
        case (-6, [], [first, second]):
            return -second, first
    return None


def _extent(production: Production, plan: DecayPlan) -> tuple[int, int]:
    """The longest chain of decays, and the most particles in an event."""

    @cache
    def below(particle: Particle) -> tuple[int, int]:
        depth = size = 0
        for route, _ in plan.options(particle) if plan.decays(particle) else ():
            depths, sizes = zip(*map(below, route.products), strict=True)
            depth, size = max(depth, 1 + max(depths)), max(size, len(route.products) + len(route.virtual) + sum(sizes))
        return depth, size

    depths, sizes = zip(
        *(below(p) for process in production.processes for p in process.subprocess.outgoing), strict=True
    )
    hard_process = batch.FIRST_OUTGOING + 5  # a resonance, two products and two photons
    return max(depths), hard_process + 2 * max(sizes)
