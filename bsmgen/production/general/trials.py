"""The compiled drawing of trials: a point of production within the cuts, its luminosity, and its chain's decays."""

from math import log, log1p, sqrt
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, kernel, routine
from bsmgen.compiled.views import as_views
from bsmgen.kinematics import breakup_momentum
from bsmgen.pdf.interpolation import MAX_PID, PdfGrid
from bsmgen.phase_space.points import draw_point
from bsmgen.phase_space.splits import momentum_of, set_momentum
from bsmgen.phase_space.tables import BEAM, MAX_AXES, SpaceTables
from bsmgen.production.cuts import CANDIDATE, MERGED_JET, CutTables, passes, place_candidate
from bsmgen.production.densities import beam_density, beam_shares
from bsmgen.production.general.tables import CORE_MT, FIXED_SCALE, HALF_HT, SQRT_S_HAT, PartTables, Pool
from bsmgen.production.strong_coupling import alpha_s_at
from bsmgen.production.tables import POINTLIKE
from bsmgen.sampling.random import pick, start_stream, uniform

ANY_PART = -1

_DENSITY = np.dtype([("stamp", "i8"), ("value", "f8")], align=True)


class DrawingScratch(NamedTuple):
    coordinates: np.ndarray
    candidates: np.ndarray
    densities: np.ndarray  # [beam, pid + MAX_PID]: x f, known for the point with this stamp
    stamp: np.ndarray


def drawing_scratch(tables: PartTables) -> DrawingScratch:
    densities = np.zeros((2, 2 * MAX_PID + 1), _DENSITY)
    candidates = np.zeros(tables.settings["most_particles"][0], CANDIDATE)
    return DrawingScratch(np.zeros(MAX_AXES), candidates, densities, np.zeros(1, np.int64))


@inlined
def _start_visit(
    tables: PartTables, space: SpaceTables, pool: Pool, visit: int, index: int, random: np.ndarray
) -> None:
    part = tables.parts[index]
    pool.visits[visit].part = index
    pool.points[visit].channel = pick(random, space.cumulative, part.first_channel, part.end_channel)


@inlined
def _set_axis(point: Record, system: Record) -> None:
    point.axis_e, point.axis_x, point.axis_y, point.axis_z = momentum_of(system)


@inlined
def _share_between_beams(settings: Record, beams: np.ndarray, whole: Record, spare: float, trial: Record) -> float:
    """Set the trial's x1, x2 and rapidity, and return the Jacobian of the rapidity."""
    s, jacobian = settings.energy**2, 1.0
    log_x = log1p(whole.offset / s) if whole.pole == s else min(log(whole.mass**2 / s), 0.0)
    if beams[0].structure == POINTLIKE or beams[1].structure == POINTLIKE:
        trial.log_x1, trial.log_x2 = (0.0, log_x) if beams[0].structure == POINTLIKE else (log_x, 0.0)
    else:
        first, second, stretch = beam_shares(beams, spare)
        trial.log_x1, trial.log_x2, jacobian = first * log_x, second * log_x, -log_x * stretch
    trial.rapidity = settings.rapidity + (trial.log_x1 - trial.log_x2) / 2
    return jacobian


@routine
def _passes(
    tables: PartTables, cuts: CutTables, is_filter: bool, pool: Pool, slot: int, candidates: np.ndarray
) -> bool:
    """Cuts see the products of the trial's first visit, and a filter those of all."""
    if len(cuts.particles) + len(cuts.pairs) + len(cuts.event) == 0:
        return True
    trial, first, count = pool.trials[slot], slot * tables.settings[0].most_visits, 0
    for visit in range(first, first + (trial.visits if is_filter else 1)):
        part = tables.parts[pool.visits[visit].part]
        for n in range(part.products):
            product, system, candidate = (
                tables.products[part.first_product + n],
                pool.systems[visit, 1 << n],
                candidates[count],
            )
            candidate.classes, candidate.pid = product.filter_classes if is_filter else product.classes, product.pid
            place_candidate(candidate, system.e, system.px, system.py, system.pz, trial.rapidity)
            count += 1
    return passes(cuts, candidates[:count])


@inlined
def _scale(settings: Record, rule: int, products: np.ndarray, systems: np.ndarray) -> float:
    if rule in (FIXED_SCALE, SQRT_S_HAT):
        return settings.scale if rule == FIXED_SCALE else systems[(1 << len(products)) - 1].mass
    total = core_e = core_pz = 0.0
    for n in range(len(products)):
        system = systems[1 << n]
        total += sqrt(system.mass**2 + system.px**2 + system.py**2)
        if not products[n].classes & MERGED_JET:
            core_e, core_pz = core_e + system.e, core_pz + system.pz
    if rule == CORE_MT:
        return sqrt((core_e - core_pz) * (core_e + core_pz))
    return total / (2 if rule == HALF_HT else len(products))


@routine
def _density(
    beams: np.ndarray, pdf: PdfGrid, side: int, pid: int, log_x: float, log_scale: float, scratch: DrawingScratch
) -> float:
    """The members of a part share most of their partons, so each density is worked out once for a point."""
    known = scratch.densities[side, pid + MAX_PID if abs(pid) <= MAX_PID else MAX_PID]
    if known.stamp != scratch.stamp[0]:
        known.stamp, known.value = scratch.stamp[0], beam_density(beams[side], pdf, pid, log_x, log_scale)
    return known.value


@routine
def _line_shapes(tables: PartTables, products: np.ndarray, systems: np.ndarray) -> float:
    """The product of 1 / |p^2 - M^2 + i M Gamma|^2 over the products that have a width; 0 outside their windows."""
    factor = 1.0
    for n in range(len(products)):
        product, system = products[n], systems[1 << n]
        if product.width:
            offset = (system.pole - product.mass**2) + system.offset
            if abs(offset) > tables.settings[0].window * product.width * (system.mass + product.mass):
                return 0.0
            factor /= offset**2 + (product.mass * product.width) ** 2
            if product.rate >= 0:
                rates = tables.rates[product.rate]
                share = (system.mass - product.rate_low) / (product.rate_high - product.rate_low)
                position = min(max(share, 0.0), 1 - 1e-9) * (len(rates) - 1)
                cell = int(position)
                factor *= rates[cell] + (position - cell) * (rates[cell + 1] - rates[cell])
    return factor


@inlined
def _draw_chain(tables: PartTables, space: SpaceTables, pool: Pool, slot: int, coordinates: np.ndarray) -> float:
    """Draw a decay for each particle of the chain, parents first. Returns their part of the trial's factor."""
    trial, random, first = pool.trials[slot], pool.random[slot], slot * tables.settings[0].most_visits
    factor, visit, end = 1.0, first, first + 1
    while visit < end:
        part, systems = tables.parts[pool.visits[visit].part], pool.systems[visit]
        products = tables.products[part.first_product : part.first_product + part.products]
        factor *= _line_shapes(tables, products, systems)
        pool.visits[visit].first_child = end
        for n in range(part.products):
            if products[n].first_part == products[n].end_part:
                continue
            index = pick(random, tables.cumulative, products[n].first_part, products[n].end_part)
            _start_visit(tables, space, pool, end, index, random)
            decay, parent, point, own = tables.parts[index], systems[1 << n], pool.points[end], pool.systems[end]
            whole = own[(1 << decay.products) - 1]
            point.energy = whole.mass = parent.mass
            set_momentum(whole, momentum_of(parent))
            set_momentum(own[BEAM], momentum_of(systems[BEAM]))
            _set_axis(point, systems[(1 << part.products) - 1])
            if not factor or not draw_point(space, point, own, coordinates, random):
                return 0.0
            factor, end = factor * decay.weight / decay.share, end + 1
        visit += 1
    trial.visits = end - first
    return factor


@inlined
def _draw_production(
    tables: PartTables,
    space: SpaceTables,
    cuts: CutTables,
    beams: np.ndarray,
    pool: Pool,
    slot: int,
    scratch: DrawingScratch,
) -> float:
    """Draw the trial's first visit. Returns its Jacobian over the flux, or 0 if it fails the cuts."""
    settings, trial, random = tables.settings[0], pool.trials[slot], pool.random[slot]
    part, visit = tables.parts[trial.part], slot * settings.most_visits
    _start_visit(tables, space, pool, visit, trial.part, random)
    point, systems = pool.points[visit], pool.systems[visit]
    whole = systems[(1 << part.products) - 1]
    point.energy, whole.mass, whole.pole, whole.offset = settings.most_energy, settings.energy, settings.energy**2, 0.0
    point.axis_e, point.axis_x, point.axis_y, point.axis_z = 1.0, 0.0, 0.0, 1.0
    if not draw_point(space, point, systems, scratch.coordinates, random):
        return 0.0
    jacobian = _share_between_beams(settings, beams, whole, point.spare, trial)
    if not _passes(tables, cuts, False, pool, slot, scratch.candidates):
        return 0.0
    products = tables.products[part.first_product : part.first_product + part.products]
    trial.scale = _scale(settings, part.scale_rule, products, systems)
    channel = space.channels[point.channel]
    return jacobian / (4 * whole.mass * breakup_momentum(whole.mass, channel.mass_a, channel.mass_b))


@inlined
def _luminosity(
    tables: PartTables, beams: np.ndarray, pdf: PdfGrid, trial: Record, out: np.ndarray, scratch: DrawingScratch
) -> float:
    """Write each member's weight times its parton densities to `out`, and return their sum."""
    part, log_scale, total = tables.parts[trial.part], log(trial.scale), 0.0
    scratch.stamp[0] += 1
    for n in range(part.end_member - part.first_member):
        member = tables.members[part.first_member + n]
        first = _density(beams, pdf, 0, member.a, trial.log_x1, log_scale, scratch)
        out[n] = member.weight * first * _density(beams, pdf, 1, member.b, trial.log_x2, log_scale, scratch)
        total += out[n]
    return total


@kernel
def start_streams(random: np.ndarray, key: np.ndarray, numbers: np.ndarray) -> None:
    for slot in range(len(numbers)):
        start_stream(random[slot], key, numbers[slot])


@kernel
def draw_trials(
    tables: PartTables,
    space: SpaceTables,
    cuts: CutTables,
    final_cuts: CutTables,
    beams: np.ndarray,
    alpha_s: np.ndarray,
    pdf: PdfGrid,
    pool: Pool,
    scratch: DrawingScratch,
    slots: np.ndarray,
    parts: np.ndarray,
    most_attempts: int,
) -> None:
    """Draw in each of the `slots` until a trial has a factor above 0, in the part `parts[slot]`.

    With ANY_PART, each attempt picks its part by the bounds, and the trial gets a hurdle.
    """
    tables, space, cuts, final_cuts, beams, alpha_s, pdf, pool, scratch = as_views(
        (tables, space, cuts, final_cuts, beams, alpha_s, pdf, pool, scratch)
    )
    for slot in slots:
        trial, random = pool.trials[slot], pool.random[slot]
        trial.part, trial.attempts, trial.factor, trial.hurdle = parts[slot], 0, 0.0, 0.0
        while not trial.factor > 0 and trial.attempts < most_attempts:
            trial.attempts += 1
            if parts[slot] == ANY_PART:
                trial.part = pick(random, tables.cumulative, 0, tables.settings[0].production_parts)
                trial.hurdle = tables.bounds[trial.part] * uniform(random)
            trial.factor = _draw_production(tables, space, cuts, beams, pool, slot, scratch)
            if trial.factor > 0:
                trial.factor *= _luminosity(tables, beams, pdf, trial, pool.luminosities[slot], scratch)
            if trial.factor > 0:
                trial.factor *= _draw_chain(tables, space, pool, slot, scratch.coordinates)
            if trial.factor > 0 and not _passes(tables, final_cuts, True, pool, slot, scratch.candidates):
                trial.factor = 0.0
        if trial.factor > 0:
            trial.alpha_s = alpha_s_at(alpha_s, log(trial.scale))
        else:
            trial.factor, trial.visits = 0.0, 0
