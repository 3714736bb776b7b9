"""Laying amplitudes out as the flat tables that the interpreter walks."""

from collections.abc import Iterable, Iterator, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from bsmgen.amplitudes import tables
from bsmgen.amplitudes.currents import EXTERNAL, Current
from bsmgen.amplitudes.lowering import lower
from bsmgen.amplitudes.network import Network
from bsmgen.amplitudes.program import Amplitude
from bsmgen.amplitudes.tables import AmplitudeTables
from bsmgen.amplitudes.unrolling import Code, unroll
from bsmgen.compiled.records import table

_TENSORS_AT_ONCE = 10_000
_ROUNDING = 1e-14
_BLANK_SOURCE = dict.fromkeys(tables.SOURCE.names or (), 0)


class Plan(NamedTuple):
    """What a program is made from. The matrices have a column for each amputated current."""

    currents: Sequence[Current]
    incoming: int
    colour_sum: np.ndarray
    negative_ranks: int
    flows: np.ndarray

    @property
    def states(self) -> list[int]:
        return [current.states for current in self.currents if current.kind == EXTERNAL]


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


def pack_plans(plans: Iterable[Plan], in_collision_frame: bool) -> AmplitudeTables:
    builder = _Builder()
    for batch in _batches(plans, in_collision_frame):
        codes = unroll([network for _, network in batch], max(prod(plan.states) for plan, _ in batch))
        for (plan, network), code in zip(batch, codes, strict=True):
            builder.add(plan, network, code)
    return builder.tables()


def _batches(plans: Iterable[Plan], in_collision_frame: bool) -> Iterator[list[tuple[Plan, Network]]]:
    """Small programs are unrolled together, which is faster, and large ones alone, which needs less memory."""
    batch, tensors = [], 0
    for plan in plans:
        network = lower(plan.currents, plan.incoming, in_collision_frame)
        batch.append((plan, network))
        tensors += len(network.sizes)
        if tensors > _TENSORS_AT_ONCE:
            yield batch
            batch, tensors = [], 0
    if batch:
        yield batch


class _Column:
    """Arrays joined end to end."""

    def __init__(self, kind: Any) -> None:
        self._arrays = [np.zeros(0, kind)]
        self.size = 0

    def add(self, array: np.ndarray) -> int:
        """Append an array, and return where it begins."""
        self._arrays.append(array)
        self.size += len(array)
        return self.size - len(array)

    def joined(self) -> np.ndarray:
        return np.concatenate(self._arrays, dtype=self._arrays[0].dtype)


class _Builder:
    def __init__(self) -> None:
        self._programs: list[dict[str, Any]] = []
        self._sources: list[dict[str, Any]] = []
        self._resonances: list[tuple[float, float, float, bool]] = []
        self._constants, self._runs = _Column(tables.CONSTANT), _Column(tables.RUN)
        self._operands, self._outputs = _Column(np.int32), _Column(np.int32)
        self._combinations, self._weights = _Column(tables.COMBINATION), _Column(tables.WEIGHT)
        self._known_mixings: dict[tuple[tuple[int, ...], bytes], int] = {}

    def add(self, plan: Plan, network: Network, code: Code) -> None:
        first_source, states = len(self._sources), plan.states
        for source in (network.sources[tensor] for tensor in code.sources):
            first = len(self._resonances)
            self._resonances += source.get("resonances", ())
            self._sources.append(_BLANK_SOURCE | source | {"first": first, "end": len(self._resonances)})
        self._programs.append(
            {
                "legs": len(states),
                "incoming": plan.incoming,
                "helicities": prod(states),
                "live": len(code.outputs),
                "colours": len(network.results),
                "ranks": len(plan.colour_sum),
                "negative_ranks": plan.negative_ranks,
                "flows": len(plan.flows),
                "first_source": first_source,
                "end_source": len(self._sources),
                "first_constant": self._constants.add(code.constants),
                "end_constant": self._constants.size,
                "first_run": self._runs.add(code.runs),
                "end_run": self._runs.size,
                "first_operand": self._operands.add(code.operands),
                "first_output": self._outputs.add(code.outputs.ravel()),
                "first_combination": self._add_combinations(np.concatenate([plan.colour_sum, plan.flows])),
                "constant_slot": network.free_slot,
                "end_slot": code.end_slot,
            }
        )

    def _add_combinations(self, mixing: np.ndarray) -> int:
        """Append the rows of a matrix without their zeros, unless they are there already, and return the first."""
        key = (mixing.shape, mixing.tobytes())
        if key not in self._known_mixings:
            parts = np.stack([mixing.real, mixing.imag], axis=1)
            is_kept = abs(parts) > _ROUNDING * abs(mixing).max(axis=1, initial=0)[:, None, None]
            weights, combinations = np.zeros(is_kept.sum(), tables.WEIGHT), np.zeros(len(mixing), tables.COMBINATION)
            weights["value"], weights["colour"] = parts[is_kept], np.nonzero(is_kept)[2]
            edges = self._weights.add(weights) + np.cumsum([0, *is_kept.sum(axis=2).ravel()])
            combinations["first"], combinations["middle"], combinations["end"] = edges[:-1:2], edges[1::2], edges[2::2]
            self._known_mixings[key] = self._combinations.add(combinations)
        return self._known_mixings[key]

    def tables(self) -> AmplitudeTables:
        return AmplitudeTables(
            programs=table(tables.PROGRAM, self._programs),
            sources=table(tables.SOURCE, self._sources),
            resonances=np.array(self._resonances, tables.RESONANCE),
            constants=self._constants.joined(),
            runs=self._runs.joined(),
            operands=self._operands.joined(),
            outputs=self._outputs.joined(),
            combinations=self._combinations.joined(),
            weights=self._weights.joined(),
        )
