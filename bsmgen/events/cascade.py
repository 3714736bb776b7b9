"""The compiled decay chains of an event, depth first and with spin correlations."""

import numpy as np

from bsmgen.amplitudes.tables import Workspace
from bsmgen.compiled import embedded, inlined
from bsmgen.events.collision import enter_rest_frame
from bsmgen.events.decay import draw_decay
from bsmgen.events.spin import absorb_product, draw_product_state, measure_helicity
from bsmgen.events.tables import CascadeTables, Stack
from bsmgen.phase_space.decay_trees import DecayPoints
from bsmgen.sampling.grid import Trial


@inlined
def _polarise_product(stack: Stack, depth: int, states: int, random: np.ndarray) -> None:
    """Give the level below the state of the product at hand, and say whether anything depends on its cascade."""
    level, below = stack.levels[depth], stack.states[depth + 1]
    stack.levels[depth + 1].is_awaited = states > 1 and (level.is_awaited or level.pending > states)
    if states > 1:
        draw_product_state(below, stack.tensors[depth], level, stack.states[depth], states, stack.joint, random)
    else:
        below[0] = 1


@inlined
def _hand_back(stack: Stack, depth: int, vector: np.ndarray) -> None:
    """Finish with a level's product at hand. What became of it polarises the products that follow."""
    level = stack.levels[depth]
    if stack.levels[depth + 1].is_awaited:
        absorb_product(stack.tensors[depth], level, vector, stack.products[depth, level.leg].states)


@embedded
def run_cascade(
    tables: CascadeTables,
    stack: Stack,
    hard: np.ndarray,
    trial: Trial,
    points: DecayPoints,
    work: Workspace,
    particles: np.ndarray,
) -> None:
    """Decay each product of level 0 in turn, with all that comes of it."""
    depth = 0
    while True:
        level = stack.levels[depth]
        level.leg += 1
        if level.leg == level.end_leg:
            if depth == 0:
                return
            depth -= 1
            _hand_back(stack, depth, stack.tensors[depth + 1])
            continue
        product = stack.products[depth, level.leg]
        if product.channel < 0 and product.states == 1:
            continue
        _polarise_product(stack, depth, product.states, trial.random)
        enter_rest_frame(stack, hard, depth)
        if product.channel >= 0:
            depth += 1
            draw_decay(tables, stack, depth, trial, points, work, particles)
        else:
            frame, state = stack.frames[depth + 1], stack.states[depth + 1]
            particles[product.particle].helicity = measure_helicity(trial.random, frame, state, stack.vector)
            _hand_back(stack, depth, stack.vector)
