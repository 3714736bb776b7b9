"""The compiled interpreter, which runs a program over a row of points in vector registers."""

import numpy as np

from bsmgen.amplitudes.sources import write_sources
from bsmgen.amplitudes.tables import LANES, SLOT, SUM, AmplitudeTables, Record, Workspace
from bsmgen.compiled import inlined, shared
from bsmgen.compiled.addresses import call_at
from bsmgen.compiled.lanes import Lanes, load, multiply_add, spread, store


@inlined
def _write_constants(constants: np.ndarray, slot: int, work: Workspace) -> None:
    ratio = load(work.strong_ratios, 0)
    for constant in constants:
        running = spread(1.0)
        for _ in range(abs(constant.strong_power)):
            running = running * ratio if constant.strong_power > 0 else running / ratio
        store(work.slots, slot, running * constant.value.real)
        store(work.slots, slot + LANES, running * constant.value.imag)
        slot += SLOT


@inlined
def _write_sums(slots: np.ndarray, first: int, count: int, terms: int, operands: np.ndarray, at: int) -> None:
    """Fill `count` slots, each with a sum of `terms` products. Four partial sums keep the processor's pipes full."""
    for slot in range(first, first + SLOT * count, SLOT):
        a, b = operands[at], operands[at + 1]
        a_re, a_im, b_re, b_im = load(slots, a), load(slots, a + LANES), load(slots, b), load(slots, b + LANES)
        re_re, im_im, re_im, im_re = a_re * b_re, a_im * b_im, a_re * b_im, a_im * b_re
        for term in range(1, terms):
            a, b = operands[at + 2 * term], operands[at + 2 * term + 1]
            a_re, a_im, b_re, b_im = load(slots, a), load(slots, a + LANES), load(slots, b), load(slots, b + LANES)
            re_re, im_im = multiply_add(a_re, b_re, re_re), multiply_add(a_im, b_im, im_im)
            re_im, im_re = multiply_add(a_re, b_im, re_im), multiply_add(a_im, b_re, im_re)
        store(slots, slot, re_re - im_im)
        store(slots, slot + LANES, re_im + im_re)
        at += 2 * terms


@inlined
def _execute(tables: AmplitudeTables, program: Record, work: Workspace) -> None:
    slots, operands, at = work.slots, tables.operands, program.first_operand
    for run in tables.runs[program.first_run : program.end_run]:
        if run.function != SUM:
            for n in range(run.count):
                pair = np.int64(operands[at + 2 * n]), np.int64(operands[at + 2 * n + 1])
                call_at(work.routines[1], (np.int64(run.function), slots, run.slot + SLOT * n, pair[0], pair[1]))
        # The commonest lengths get loops of their own, which the compiler writes out.
        elif run.terms == 1:
            _write_sums(slots, run.slot, run.count, 1, operands, at)
        elif run.terms == 2:
            _write_sums(slots, run.slot, run.count, 2, operands, at)
        elif run.terms == 4:
            _write_sums(slots, run.slot, run.count, 4, operands, at)
        else:
            _write_sums(slots, run.slot, run.count, run.terms, operands, at)
        at += 2 * run.count * run.terms


@inlined
def _weighted_sum(
    weights: np.ndarray, first: int, end: int, colours: np.ndarray, slots: np.ndarray
) -> tuple[Lanes, Lanes]:
    real = imaginary = spread(0.0)
    for w in range(first, end):
        weight, slot = weights[w].value, colours[weights[w].colour]
        real = multiply_add(weight, load(slots, slot), real)
        imaginary = multiply_add(weight, load(slots, slot + LANES), imaginary)
    return real, imaginary


@inlined
def _sum_colours(tables: AmplitudeTables, program: Record, work: Workspace) -> None:
    """Combine the colours' amplitudes into those of the ranks, and add up their squares."""
    total = spread(0.0 if program.colours else 1.0)
    for n in range(program.live):
        colours = tables.outputs[program.first_output + n * (1 + program.colours) + 1 :]
        for rank in range(program.ranks):
            combination = tables.combinations[program.first_combination + rank]
            real, imaginary = _weighted_sum(tables.weights, combination.first, combination.middle, colours, work.slots)
            if combination.middle < combination.end:
                turned = _weighted_sum(tables.weights, combination.middle, combination.end, colours, work.slots)
                real, imaginary = real - turned[1], imaginary + turned[0]
            slot = SLOT * (n * program.ranks + rank)
            store(work.amplitudes, slot, real)
            store(work.amplitudes, slot + LANES, imaginary)
            square = multiply_add(real, real, imaginary * imaginary)
            total = total + square if rank < program.ranks - program.negative_ranks else total - square
    store(work.squares, 0, total)


@shared
def run_program(tables: AmplitudeTables, index: int, work: Workspace, count: int) -> None:
    program = tables.programs[index]
    write_sources(
        tables.sources[program.first_source : program.end_source], tables.resonances, program.incoming, work, count
    )
    _write_constants(tables.constants[program.first_constant : program.end_constant], program.constant_slot, work)
    _execute(tables, program, work)
    _sum_colours(tables, program, work)
