"""Laying amplitudes out as the flat tables that the interpreter walks."""

from collections.abc import Iterable, Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes import tables
from bsmgen.amplitudes.currents import Current
from bsmgen.amplitudes.lowering import lower
from bsmgen.amplitudes.network import SOURCE_PATTERN, Network
from bsmgen.amplitudes.patterns import Pattern, pattern_of
from bsmgen.amplitudes.program import Amplitude
from bsmgen.amplitudes.ragged import joined, ranges, starts_of
from bsmgen.amplitudes.tables import AmplitudeTables
from bsmgen.amplitudes.unrolling import CONSTANT_PATTERN, Code, unroll

_TENSORS_AT_ONCE = 10_000
_KEPT_OPERANDS = 20_000_000
_ROUNDING = 1e-14

_known_codes: dict[Pattern, Code] = {}


class Plan(NamedTuple):
    """What a program is made from. The matrices have a column for each amputated current."""

    currents: Sequence[Current]
    incoming: int
    colour_sum: np.ndarray
    negative_ranks: int
    flows: np.ndarray


def pack(
    amplitudes: Sequence[Amplitude], with_flows: bool = False, in_collision_frame: bool = False
) -> AmplitudeTables:
    """The tables for these amplitudes, which become programs 0, 1, ... Only events need the colour flows.

    `in_collision_frame` promises that in every collision leg 0 moves along +z and leg 1 along -z, which saves work.
    """
    plans = []
    for amplitude in amplitudes:
        colour_sum, negative_ranks = amplitude.colour_sum()
        flows = amplitude.flows.mixing[:, amplitude.root_colours] if with_flows else colour_sum[:0]
        plans.append(Plan(amplitude.currents, len(amplitude.incoming), colour_sum, negative_ranks, flows))
    return pack_plans(plans, in_collision_frame)


def pack_plans(plans: Sequence[Plan], in_collision_frame: bool) -> AmplitudeTables:
    """Programs of one pattern share their runs, operands and outputs. Each has its own sources and constants."""
    distinct: dict[Pattern, int] = {}
    which, own_numbers = np.zeros(len(plans), int), []
    for n, plan in enumerate(plans):
        pattern, own = pattern_of(plan.currents, plan.incoming, in_collision_frame)
        which[n] = distinct.setdefault(pattern, len(distinct))
        own_numbers.append(np.array(own, complex))
    numbers = _Numbers(*joined(own_numbers, complex)[:2])
    codes = _codes(list(distinct))

    shared = np.zeros(len(codes), tables.PROGRAM)
    shared["legs"], shared["helicities"] = ([count(p.states) for p in distinct] for count in (len, prod))
    shared["incoming"] = [pattern.incoming for pattern in distinct]
    shared["live"], shared["colours"] = [len(c.outputs) for c in codes], [c.outputs.shape[1] - 1 for c in codes]
    shared["constant_slot"], shared["end_slot"] = [c.constant_slot for c in codes], [c.end_slot for c in codes]
    runs, shared["first_run"], run_counts = joined([code.runs for code in codes], tables.RUN)
    shared["end_run"] = shared["first_run"] + run_counts
    operands, shared["first_operand"], _ = joined([code.operands for code in codes], np.int32)
    outputs, shared["first_output"], _ = joined([code.outputs.ravel() for code in codes], np.int32)

    programs = shared[which]
    sources, resonances = _sources(codes, which, numbers, programs)
    constants = _constants(codes, which, numbers, programs)
    combinations, weights = _combinations(plans, programs)
    return AmplitudeTables(programs, sources, resonances, constants, runs, operands, outputs, combinations, weights)


def _codes(patterns: list[Pattern]) -> list[Code]:
    """The code of each pattern. It is remembered for later calls, as long as that takes little memory."""
    known = {pattern: _known_codes.get(pattern) for pattern in patterns}
    made: dict[Pattern, Code] = {}
    for batch in _batches(pattern for pattern, code in known.items() if code is None):
        helicities = max(prod(pattern.states) for pattern in batch)
        made.update(zip(batch, unroll(list(batch.values()), helicities), strict=True))
    _known_codes.update(made)
    if made and sum(len(code.operands) for code in list(_known_codes.values())) > _KEPT_OPERANDS:
        _known_codes.clear()
    return [code or made[pattern] for pattern, code in known.items()]


def _batches(patterns: Iterable[Pattern]) -> Iterator[dict[Pattern, Network]]:
    """Small networks are unrolled together, which is faster, and large ones alone, which needs less memory."""
    batch, tensors = {}, 0
    for pattern in patterns:
        network = batch[pattern] = lower(pattern)
        tensors += len(network.sizes)
        if tensors > _TENSORS_AT_ONCE:
            yield batch
            batch, tensors = {}, 0
    if batch:
        yield batch


class _Numbers(NamedTuple):
    """The couplings, masses and widths of all programs, and where those of each begin."""

    values: np.ndarray
    firsts: np.ndarray

    def at(self, places: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The numbers at these places, of which each program in turn has its count."""
        return self.values[np.repeat(self.firsts, counts) + places]


def _sources(
    codes: list[Code], which: np.ndarray, numbers: _Numbers, programs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sources and their resonances. The programs get their ranges."""
    patterns, firsts, counts = joined([code.sources for code in codes], SOURCE_PATTERN)
    rows, counts = patterns[ranges(firsts[which], counts[which])], counts[which]
    resonances, first_resonances, _ = joined([code.resonances for code in codes], tables.RESONANCE)
    sources = rows.astype(tables.SOURCE)
    for name in ("mass", "width"):
        sources[name] = numbers.at(rows[name], counts).real
    for name in ("first", "end"):
        sources[name] += np.repeat(first_resonances[which], counts)
    programs["first_source"], programs["end_source"] = starts_of(counts), np.cumsum(counts)
    return sources, resonances


def _constants(codes: list[Code], which: np.ndarray, numbers: _Numbers, programs: np.ndarray) -> np.ndarray:
    """The constants. The programs get their ranges."""
    patterns, firsts, counts = joined([code.constants for code in codes], CONSTANT_PATTERN)
    rows, counts = patterns[ranges(firsts[which], counts[which])], counts[which]
    constants = np.zeros(len(rows), tables.CONSTANT)
    constants["value"] = rows["factor"] * numbers.at(rows["number"], counts) ** rows["exponent"]
    constants["strong_power"] = rows["strong_power"]
    programs["first_constant"], programs["end_constant"] = starts_of(counts), np.cumsum(counts)
    return constants


def _combinations(plans: Sequence[Plan], programs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each distinct matrix, and their weights that are not zero. The programs get their places."""
    programs["ranks"], programs["flows"] = [len(p.colour_sum) for p in plans], [len(p.flows) for p in plans]
    programs["negative_ranks"] = [plan.negative_ranks for plan in plans]
    known: dict[tuple[tuple[int, ...], bytes], int] = {}
    own_weights, counts, first_combinations = [], list[int](), []
    for plan in plans:
        mixing = np.concatenate([plan.colour_sum, plan.flows], dtype=complex)
        key = (mixing.shape, mixing.tobytes())
        if key not in known:
            known[key] = len(counts) // 2
            parts = np.stack([mixing.real, mixing.imag], axis=1)
            is_kept = abs(parts) > _ROUNDING * abs(mixing).max(axis=1, initial=0)[:, None, None]
            weights = np.zeros(is_kept.sum(), tables.WEIGHT)
            weights["value"], weights["colour"] = parts[is_kept], np.nonzero(is_kept)[2]
            own_weights.append(weights)
            counts += is_kept.sum(axis=2).ravel().tolist()
        first_combinations.append(known[key])
    programs["first_combination"] = first_combinations
    edges, combinations = np.cumsum([0, *counts]), np.zeros(len(counts) // 2, tables.COMBINATION)
    combinations["first"], combinations["middle"], combinations["end"] = edges[:-1:2], edges[1::2], edges[2::2]
    return combinations, joined(own_weights, tables.WEIGHT)[0]
