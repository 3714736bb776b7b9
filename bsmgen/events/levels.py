"""The compiled steps that a scattering and a decay share, each being one level of the cascade."""

from math import sqrt

import numpy as np

from bsmgen.amplitudes.evaluate import flow_weight
from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.events.masses import MAX_TRIALS
from bsmgen.events.tables import CascadeTables
from bsmgen.kinematics import dot
from bsmgen.production.scattering import beam_weight
from bsmgen.sampling.random import pick, uniform


@routine
def draw_flow_tags(
    layout: Record,
    program: Record,
    currents: np.ndarray,
    mixing: np.ndarray,
    beams: np.ndarray,
    partial: np.ndarray,
    random: np.ndarray,
) -> int:
    """The first tag row of a colour flow, drawn by its squared amplitude at the point evaluated last."""
    chosen, total = 0, 0.0
    if program.flows > 1:
        states_a, states_b = currents[program.first].helicities, currents[program.first + 1].helicities
        rest = program.helicities // (states_a * states_b)
        for flow in range(program.flows):
            weight = 0.0
            for pair in range(states_a * states_b):
                factor = beam_weight(beams, states_a, states_b, pair) if program.incoming == 2 else 1.0
                for helicity in range(pair * rest, (pair + 1) * rest):
                    weight += factor * flow_weight(mixing, program, flow, partial, helicity)
            total += weight
            if weight > total * uniform(random):
                chosen = flow
    return layout.tags + chosen * (program.incoming + layout.end - layout.first)


@routine
def open_level(
    tables: CascadeTables,
    index: int,
    program: Record,
    level: Record,
    products: np.ndarray,
    momenta: np.ndarray,
    floating: int,
    random: np.ndarray,
) -> None:
    """Set up the products of program `index` at their pole masses, and choose how each will decay."""
    layout, settings = tables.layouts[index], tables.settings[0]
    level.first_leg, level.end_leg, level.leg = program.incoming, program.legs, program.incoming - 1
    level.product_states, level.last_spinning = 1, 0
    for row in tables.rows[layout.first : layout.end]:
        if row.leg == 0:
            continue
        product, species = products[row.leg], tables.species[row.species]
        product.species, product.channel = row.species, -1
        product.px, product.py, product.pz = momenta[row.leg, 1], momenta[row.leg, 2], momenta[row.leg, 3]
        is_floating = row.legs == floating
        product.mass = product.least = sqrt(dot(momenta[row.leg], momenta[row.leg])) if is_floating else species.mass
        product.has_line_shape = species.width > 0 and not is_floating
        for _ in range(MAX_TRIALS if species.first < species.end else 0):
            product.channel = tables.options[pick(random, tables.cumulative, species.first, species.end)]
            threshold = tables.layouts[product.channel].threshold
            if product.has_line_shape:
                product.least = max(species.mass - settings.window * species.width, threshold)
            if threshold < product.mass:
                break
        level.product_states *= species.states
        is_analysed = product.channel >= 0 or species.shows_helicity
        if settings.spin_correlations and program.colours and species.states > 1 and is_analysed:
            level.last_spinning = max(level.last_spinning, row.leg)


@inlined
def slot(settings: Record, depth: int, is_dressed: bool) -> int:
    """Where a level's amplitudes stand in the stack's tensors."""
    return settings.stored + (2 * depth + is_dressed) * settings.largest_amplitude


@routine
def keep_amplitudes(tensors: np.ndarray, at: int, program: Record, amplitudes: np.ndarray) -> None:
    for i in range(program.ranks * program.helicities):
        tensors[at + i] = amplitudes[i]
