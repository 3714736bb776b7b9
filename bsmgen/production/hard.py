"""The hard processes of a run, integrated."""

import logging
from dataclasses import dataclass
from functools import partial
from math import log, prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import Amplitude
from bsmgen.amplitudes.tables import AmplitudeTables, workspace
from bsmgen.decays.plan import DecayPlan
from bsmgen.errors import InputError
from bsmgen.inputs.settings.card import Card
from bsmgen.model.groups import Groups
from bsmgen.model.model import Model
from bsmgen.pdf.interpolation import EMPTY_GRID
from bsmgen.production import scattering, tables
from bsmgen.production.beams import Collider, build_collider
from bsmgen.production.intervals import T_CHANNEL, U_CHANNEL, Interval, lightest_exchange, plan_intervals
from bsmgen.production.subprocesses import Subprocess, find_subprocesses
from bsmgen.production.tables import ScatteringTables
from bsmgen.sampling.grid import Regions, flat_regions, new_tally, new_trial
from bsmgen.sampling.integration import Integrals, Integrator, Survey

PICOBARN_GEV2 = 0.3893793721e9

_POINTS = 20_000  # for a subprocess that has the whole cross section; the others get a power of their share
_ENVELOPE_POINTS = 200_000  # likewise, for the envelopes, which need no amplitudes
_NODES = 100_000  # of all envelopes together
_CELLS = (8, 64)  # the fewest and the most along one side of an envelope
_MINOR_SHARE = 0.01  # of a resonance's decays

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class HardProcess:
    """A subprocess that the run can produce. `share` is the fraction of its cascades that the card allows."""

    subprocess: Subprocess
    amplitude: Amplitude
    intervals: list[Interval]
    share: float


@dataclass(frozen=True, eq=False)
class Production:
    collider: Collider
    processes: list[HardProcess]
    tables: ScatteringTables
    amplitudes: AmplitudeTables
    cross_sections: Integrals  # in pb, by process


def plan_processes(card: Card, model: Model, groups: Groups, plan: DecayPlan) -> tuple[Collider, list[HardProcess]]:
    collider = build_collider(card, model)
    subprocesses = find_subprocesses(model, groups, collider, card.processes)
    resonances = dict.fromkeys(particle for subprocess in subprocesses for particle in subprocess.resonances)
    plan.limit_modes(resonances)
    reachable = []
    for subprocess in subprocesses:
        if not subprocess.resonances or any(plan.allows(r, subprocess.outgoing) for r in subprocess.resonances):
            amplitude = subprocess.amplitude(model, plan.catalogue.width)
            if amplitude and (intervals := plan_intervals(subprocess, amplitude, collider, card.cuts)):
                reachable.append((subprocess, amplitude, intervals))
    processes = [HardProcess(*row, prod(map(plan.share, row[0].outgoing))) for row in reachable]
    plan.warn_of_unused_limits()
    for resonance in resonances:
        table = plan.catalogue.table(resonance)
        if table.width > resonance.mass:
            logger.warning("the width of %s is above its mass, so its couplings are not perturbative", resonance)
        many_body = sum(mode.br for mode in table.modes if len(mode.products) > 2)
        if many_body > _MINOR_SHARE:
            logger.info(
                "%.0f%% of the decays of %s have more than two products, and so no place in a 2 -> 2 process",
                100 * many_body,
                resonance,
            )
    processes = [process for process in processes if process.share > 0]
    if not processes:
        raise InputError(
            f"{card.where('processes')}: the cross section is zero: the cuts or the decay modes leave nothing"
        )
    return collider, processes


def integrate(
    card: Card, model: Model, collider: Collider, processes: list[HardProcess], precision: float
) -> Production:
    """The cross sections, their sum to the relative `precision`."""
    layout = _scattering_tables(card, model, collider, processes)
    amplitudes = pack([process.amplitude for process in processes], in_collision_frame=True)
    integrator = _adapted(collider, layout, _survey(amplitudes, layout, scattering.EXACT, np.zeros((0, 0, 0))), _POINTS)
    integrator.converge_total(precision)
    result = integrator.integrals()
    total, error = result.values.sum(), np.hypot.reduce(result.errors)
    if not total > 0:
        raise InputError(f"{card.where('processes')}: the cross section is zero with these beams, cuts and couplings")
    if error > precision * total:
        logger.warning("the integration stopped at an error of %.2g%%", 100 * error / total)
    return Production(collider, processes, layout, amplitudes, result)


def unweighting(production: Production) -> tuple[Regions, np.ndarray]:
    """The envelopes [interval, cell, cell] over the partonic weights, and the regions that sample them."""
    layout, count = production.tables, len(production.tables.intervals)
    side = 1 + int(np.clip(np.sqrt(_NODES / count), *_CELLS))
    nodes, tally = np.zeros((count, side, side)), new_tally(count, 0, 0)
    tally.wanted[:] = side * side
    _survey(production.amplitudes, layout, scattering.NODES, nodes)(flat_regions(np.zeros(count, int)), tally)
    # Between the nodes a smooth function rises above them by up to an eighth of its second differences.
    bends = sum(
        np.abs(np.diff(nodes, 2, axis)).take(np.clip(np.arange(side) - 1, 0, side - 3), axis) for axis in (1, 2)
    )
    corners = sliding_window_view(1.01 * nodes + bends / 4, (2, 2), axis=(1, 2))
    envelopes = np.ascontiguousarray(corners.max(axis=(-2, -1)))
    survey = _survey(production.amplitudes, layout, scattering.ENVELOPE, envelopes)
    integrator = _adapted(production.collider, layout, survey, _ENVELOPE_POINTS)
    return integrator.unweighting(np.zeros(count, int)), envelopes


def _survey(amplitudes: AmplitudeTables, layout: ScatteringTables, task: int, envelopes: np.ndarray) -> Survey:
    work, collision = workspace(amplitudes), np.zeros(1, tables.COLLISION)
    trial = new_trial(len(work.momenta))
    return partial(scattering.survey_scattering, amplitudes, layout, trial, work, collision, task, envelopes)


def _adapted(collider: Collider, layout: ScatteringTables, survey: Survey, points: int) -> Integrator:
    owners = layout.intervals["subprocess"].astype(np.int64)
    integrator = Integrator(survey, np.full(len(owners), 1 + collider.structured_beams), owners)
    integrator.adapt(lambda values: points * (values / (values.sum() or 1)) ** 0.75)
    return integrator


def _scattering_tables(card: Card, model: Model, collider: Collider, processes: list[HardProcess]) -> ScatteringTables:
    subprocesses = []
    for process in processes:
        subprocess, amplitude = process.subprocess, process.amplitude
        copies = (2 if subprocess.mirrored else 1) / (2 if subprocess.outgoing[0] == subprocess.outgoing[1] else 1)
        norm = PICOBARN_GEV2 * card.k_factor * copies * process.share / amplitude.initial_states
        masses = [particle.mass for particle in amplitude.particles]
        exchanges = [lightest_exchange(amplitude, channel) for channel in (T_CHANNEL, U_CHANNEL)]
        subprocesses.append((*(p.pid for p in subprocess.incoming), subprocess.mirrored, *masses, *exchanges, norm))
    choices = {"mean_mt": tables.MEAN_MT, "sqrt_s_hat": tables.SQRT_S_HAT}
    scale = (choices[card.scale], 0.0) if isinstance(card.scale, str) else (tables.FIXED_SCALE, card.scale)
    settings = (collider.s, collider.rapidity, card.cuts.pt_min, card.cuts.eta_max, *scale, model.alpha_s)
    return ScatteringTables(
        collider=np.array([settings], tables.COLLIDER),
        beams=np.array([(b.structure, b.polarisation, *b.radiation(collider.s)) for b in collider.beams], tables.BEAM),
        subprocesses=np.array(subprocesses, tables.SUBPROCESS),
        intervals=np.array([(n, *i) for n, p in enumerate(processes) for i in p.intervals], tables.INTERVAL),
        alpha_s=_alpha_s_table(card, model, collider, max(collider.s**0.5, scale[1])),
        pdf=collider.pdf.grid if collider.pdf else EMPTY_GRID,
    )


def _alpha_s_table(card: Card, model: Model, collider: Collider, highest_scale: float) -> np.ndarray:
    """A hadron's PDF brings its own alpha_s, unless the card sets one or nothing runs."""
    scales = np.exp(np.arange(0, max(log(4 * highest_scale), 1), tables.LOG_SCALE_STEP))
    if model.running_alpha_s is None:
        return np.full(len(scales), model.alpha_s)
    if collider.pdf and not {"alpha_s", "as"} & {name.lower() for name in card.model.parameters}:
        return collider.pdf.alpha_s(scales)
    return np.array([model.running_alpha_s(scale) for scale in scales])
