"""The 2 -> 2 processes of a run, integrated and made ready for unweighting."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.tables import LANES, AmplitudeTables
from bsmgen.amplitudes.workspace import workspace
from bsmgen.compiled.records import table
from bsmgen.decays.analysers import is_analysed
from bsmgen.decays.plan import DecayPlan
from bsmgen.inputs.settings.card import Card
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.production.beams import Collider
from bsmgen.production.collisions import open_lines
from bsmgen.production.cuts import CutTables
from bsmgen.production.pairs import scattering, tables
from bsmgen.production.pairs.envelopes import blank_squares, envelopes_over, node_counts
from bsmgen.production.pairs.planning import PairProcess, programs_of, scattering_tables
from bsmgen.production.pairs.tables import PairTables, ScatteringTables, Squares
from bsmgen.production.subprocesses import Subprocess
from bsmgen.sampling.grid import Regions, flat_regions, new_tally, new_trial
from bsmgen.sampling.integration import Integrals, Integrator, Survey
from bsmgen.sampling.rows import new_row

_POINTS = 20_000  # for a subprocess that has the whole cross section; the others get a power of their share
_ENVELOPE_POINTS = 100_000  # likewise, for the envelopes, which need no amplitudes


@dataclass(frozen=True, eq=False)
class PairPlan:
    card: Card
    model: Model
    decay_plan: DecayPlan
    collider: Collider
    processes: list[PairProcess]
    cuts: CutTables

    @property
    def subprocesses(self) -> list[Subprocess]:
        return [process.subprocess for process in self.processes]

    def integrate(self, precision: float, jobs: int, progress: Callable[[int, int], None]) -> "PairProduction":
        """The cross sections, their sum to the relative `precision`. It is too quick to need jobs or show progress."""
        layout = scattering_tables(self.card, self.model, self.collider, self.processes)
        amplitudes = pack(list(programs_of(self.processes)), with_flows=True, in_collision_frame=True)
        survey = _survey(amplitudes, layout, scattering.EXACT, blank_squares(np.zeros(0, np.int64)))
        integrator = _adapted(self.collider, layout, survey, _POINTS)
        integrator.converge_total(precision)
        return PairProduction(self, amplitudes, layout, integrator.integrals())


@dataclass(frozen=True, eq=False)
class PairProduction:
    plan: PairPlan
    amplitudes: AmplitudeTables
    scattering: ScatteringTables
    cross_sections: Integrals

    is_signed = False
    is_filtered = False
    most_final = 2
    most_particles = 5

    @property
    def subprocesses(self) -> list[Subprocess]:
        return self.plan.subprocesses

    @property
    def absolute(self) -> float:
        return float(self.cross_sections.values.sum())

    @property
    def cuts(self) -> CutTables:
        return self.plan.cuts

    @property
    def error(self) -> float:
        return float(np.hypot.reduce(self.cross_sections.errors))

    @cached_property
    def particles(self) -> tuple[Particle, ...]:
        named = (p for part in self.subprocesses for p in (*part.incoming, *part.resonances, *part.outgoing))
        return tuple(dict.fromkeys(named))

    @cached_property
    def counts(self) -> dict[Particle, float]:
        counts: dict[Particle, float] = defaultdict(float)
        shares = self.cross_sections.values / self.cross_sections.values.sum()
        for subprocess, share in zip(self.subprocesses, shares.tolist(), strict=True):
            for particle in subprocess.outgoing:
                counts[particle] += share
        return dict(counts)

    def unweighting(self) -> PairTables:
        regions, envelopes = self._envelopes()
        kinds = {particle: kind for kind, particle in enumerate(self.particles)}
        outcomes, members, tags, tag_rows = [], list[dict[str, int]](), [], 0
        for process in self.plan.processes:
            particles, flows = _with_resonance(process)
            span = {"first": len(members), "end": len(members) + len(particles)}
            outcomes.append(span | {"tags": tag_rows, "tag_count": abs(flows).max()})
            for n, particle in enumerate(particles):
                analysed = n >= len(particles) - 2 and is_analysed(self.plan.decay_plan, particle)
                members.append({"kind": kinds[particle], "states": particle.states, "is_analysed": analysed})
            tags.append(flows.reshape(-1, 2))
            tag_rows += len(tags[-1])
        return PairTables(
            amplitudes=self.amplitudes,
            scattering=self.scattering,
            regions=regions,
            envelopes=envelopes,
            outcomes=table(tables.OUTCOME, outcomes),
            members=table(tables.MEMBER, members),
            tags=np.concatenate(tags, dtype=np.int64),
            varies_scale=self.plan.card.variations.scale,
        )

    def _envelopes(self) -> tuple[Regions, Squares]:
        """The regions that sample the envelopes, and those, which lie over the partonic weights."""
        layout, count = self.scattering, len(self.scattering.intervals)
        nodes = blank_squares(node_counts(self.cross_sections.values[layout.intervals["subprocess"]]))
        tally = new_tally(count, 0, 0)
        tally.wanted[:] = nodes.sides**2
        _survey(self.amplitudes, layout, scattering.NODES, nodes)(flat_regions(np.zeros(count, int)), tally)
        envelopes = envelopes_over(nodes)
        survey = _survey(self.amplitudes, layout, scattering.ENVELOPE, envelopes)
        integrator = _adapted(self.plan.collider, layout, survey, _ENVELOPE_POINTS)
        return integrator.unweighting(np.zeros(count, int)), envelopes


def _with_resonance(process: PairProcess) -> tuple[tuple[Particle, ...], np.ndarray]:
    """The particles of a collision, and their tags [flow, particle, 2]."""
    subprocess, tags = process.subprocess, process.amplitude.flows.tags
    if len(subprocess.resonances) == 1:
        own = [open_lines(flow[2:], subprocess.resonances[0].colour) for flow in tags]
        if None not in own:  # a resonance between two junctions has no tags of the flow's, and is left out
            particles = (*subprocess.incoming, *subprocess.resonances, *subprocess.outgoing)
            return particles, np.insert(tags, 2, np.array(own), axis=1)
    return subprocess.incoming + subprocess.outgoing, tags


def _survey(amplitudes: AmplitudeTables, layout: ScatteringTables, task: int, envelopes: Squares) -> Survey:
    work = workspace(amplitudes, tuple(layout.beams["polarisation"]))
    scratch = (new_trial(), new_row(LANES), work, np.zeros(1, tables.POINT), np.zeros((4, 4)))
    return partial(scattering.survey_scattering, amplitudes, layout, *scratch, task, envelopes)


def _adapted(collider: Collider, layout: ScatteringTables, survey: Survey, points: int) -> Integrator:
    owners = layout.intervals["subprocess"].astype(np.int64)
    integrator = Integrator(survey, np.full(len(owners), 1 + collider.structured_beams), owners)
    integrator.adapt(lambda values: points * (values / (values.sum() or 1)) ** 0.75)
    return integrator
