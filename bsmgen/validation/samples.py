"""Weighted momenta by particle: the form in which events and reference points meet an observable."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bsmgen.amplitudes.dirac import METRIC
from bsmgen.decays.hadrons import MESONS
from bsmgen.events.batch import FIRST_OUTGOING, EventBatch
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle

_MESONS_BY_NAME = {meson.name: meson for meson in MESONS.values()}


def particle_named(model: Model, name: str) -> Particle:
    return _MESONS_BY_NAME.get(name) or model[name]


@dataclass(frozen=True)
class Sample:
    """A row for each outgoing particle of each event: its `event`, its code, its parent's, and (E, px, py, pz)."""

    model: Model
    weights: np.ndarray
    event: np.ndarray
    pid: np.ndarray
    parent_pid: np.ndarray
    momenta: np.ndarray

    def momentum(self, name: str, parent: str | None = None) -> np.ndarray:
        """That of each event's first such particle. Every event must have one."""
        chosen = self.pid == particle_named(self.model, name).pid
        if parent:
            chosen &= self.parent_pid == self.model[parent].pid
        rows = np.flatnonzero(chosen)
        events, first = np.unique(self.event[rows], return_index=True)
        if len(events) != len(self.weights):
            raise ValueError(f"{len(self.weights) - len(events)} events have no {name}")
        return self.momenta[rows[first]]


def invariant_mass(momenta: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(momenta**2 @ METRIC.diagonal(), 0))


def from_events(model: Model, batch: EventBatch) -> Sample:
    particles = batch.particles
    event = np.repeat(np.arange(len(batch)), batch.events["size"])
    start = batch.events["start"][event]
    outgoing = np.arange(len(particles)) - start >= FIRST_OUTGOING
    parent_pid = particles["pid"][start + particles["parent"]]
    momenta = np.column_stack([particles[key] for key in ("e", "px", "py", "pz")])
    return Sample(
        model, batch.weights[:, 0], event[outgoing], particles["pid"][outgoing], parent_pid[outgoing], momenta[outgoing]
    )


def from_columns(model: Model, weights: np.ndarray, columns: Sequence[tuple[int, int, np.ndarray]]) -> Sample:
    """From events that all have the same particles, each given as its code, its parent's, and its momenta."""
    pids, parent_pids, momenta = zip(*columns, strict=True)
    count = len(weights)
    event = np.tile(np.arange(count), len(columns))
    return Sample(model, weights, event, np.repeat(pids, count), np.repeat(parent_pids, count), np.concatenate(momenta))
