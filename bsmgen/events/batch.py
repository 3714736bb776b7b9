"""A batch of events as NumPy record arrays: what the event loop fills and the writers print."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bsmgen.amplitudes.ragged import ranges, starts_of

FINAL = 1
DECAYED_TAU = 2
BEAM = 4
INCOMING = 21
RESONANCE = 22

FIRST_INCOMING = 2
FIRST_OUTGOING = 4
NO_HELICITY = 9
EXCESS_UNIT = 1e-6

PARTICLE = np.dtype(
    [
        ("pid", "i4"),
        ("status", "i4"),
        ("parent", "i4"),  # index within the event; -1 for a beam, FIRST_INCOMING for a product of the hard process
        ("colour", "i4"),  # tags from 501, 0 for none; a sextet's second tag is negative and in the other slot
        ("anticolour", "i4"),
        ("helicity", "i4"),  # +-1 in the laboratory frame for an undecayed tau, else NO_HELICITY
        ("e", "f8"),
        ("px", "f8"),
        ("py", "f8"),
        ("pz", "f8"),
        ("mass", "f8"),
        ("lifetime", "f8"),  # proper decay length in mm; 0 if prompt or final
        ("ct", "f8"),  # ct, x, y, z: where the particle decays, in mm; 0 for a final particle
        ("x", "f8"),
        ("y", "f8"),
        ("z", "f8"),
    ],
    align=True,
)

EVENT = np.dtype(
    [
        ("number", "i8"),  # from 1, over the whole run
        ("start", "i8"),  # the event's particles are particles[start : start + size]
        ("size", "i4"),
        ("subprocess", "i4"),  # index into the run's list of subprocesses
        ("x1", "f8"),
        ("x2", "f8"),
        ("xf1", "f8"),  # x f(x, scale); 1 for a beam without structure
        ("xf2", "f8"),
        ("scale", "f8"),
        ("alpha_s", "f8"),
        ("overweights", "i8"),  # how many of its accepted points had a weight above the bound used for unweighting
        ("excess", "f8"),  # the sum over those of weight / bound - 1
    ],
    align=True,
)


@dataclass(frozen=True)
class EventBatch:
    """Events of one run.

    In each event, particles 0 and 1 are the beams and 2 and 3 the particles that collide, each a child of its beam.
    Parents come before their children, and the children of one vertex are adjacent. The exception is a photon of
    initial-state radiation, a child of its beam that stands last.

    `weights` has a row per event and a column per weight name; the first is the nominal weight, which is 1, or
    -1 where an interference is negative.
    """

    events: np.ndarray
    particles: np.ndarray
    weights: np.ndarray

    def __len__(self) -> int:
        return len(self.events)

    @property
    def overweights(self) -> int:
        return int(self.events["overweights"].sum())

    @property
    def excess(self) -> int:
        """The events' summed excess in millionths. Whole numbers add up alike however a run is cut."""
        return int(np.rint(self.events["excess"] / EXCESS_UNIT).sum())

    def take(self, chosen: np.ndarray) -> "EventBatch":
        """The events at these places, in that order."""
        events = self.events[chosen]
        rows = ranges(events["start"], events["size"])
        events["start"] = starts_of(events["size"])
        return EventBatch(events, self.particles[rows], self.weights[chosen])


def joined(batches: Sequence[EventBatch]) -> EventBatch:
    events = np.concatenate([batch.events for batch in batches], dtype=EVENT)
    counts = np.array([len(batch.particles) for batch in batches])
    events["start"] += np.repeat(starts_of(counts), [len(batch) for batch in batches])
    particles = np.concatenate([batch.particles for batch in batches], dtype=PARTICLE)
    return EventBatch(events, particles, np.concatenate([batch.weights for batch in batches]))
