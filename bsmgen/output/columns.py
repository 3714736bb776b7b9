"""Events as columns of numbers, whatever made them: what a Parquet file stores, and what plots are filled from."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from bsmgen.amplitudes.ragged import ranges, starts_of
from bsmgen.events.batch import NO_HELICITY, EventBatch
from bsmgen.output.run_info import RunInfo

NO_PARENT = -1
MOMENTUM = ("px", "py", "pz", "e")
_DECAY_VERTEX = ("decay_x", "decay_y", "decay_z", "decay_ct")

EVENT_COLUMNS = np.dtype(
    [("number", "i8"), ("process_id", "i4")]
    + [(name, "f8") for name in ("cross_section_pb", "scale", "alpha_s", "x1", "x2")]
)
PARTICLE_COLUMNS = np.dtype(
    [(name, "i4") for name in ("pid", "status", "parent", "colour", "anticolour", "helicity")]
    + [(name, "f8") for name in (*MOMENTUM, "mass", "lifetime", *_DECAY_VERTEX)]
)


class Columns(NamedTuple):
    """Consecutive events. Event n has the next `sizes[n]` of the `particles`, and row n of the `weights`.

    A particle's `parent` counts within its event, and `lifetime` is its proper decay length in mm. A number that the
    source does not give is NaN.
    """

    events: np.ndarray
    particles: np.ndarray
    sizes: np.ndarray
    weights: np.ndarray

    def event_of_each_particle(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def parents(self) -> np.ndarray:
        """Each particle's parent as an index into `particles`, or NO_PARENT."""
        parent = self.particles["parent"]
        return np.where(parent == NO_PARENT, NO_PARENT, parent + np.repeat(starts_of(self.sizes), self.sizes))


def from_batch(batch: EventBatch, info: RunInfo) -> Columns:
    events, sizes = np.empty(len(batch), EVENT_COLUMNS), batch.events["size"].astype(np.int64)
    for name in ("number", "scale", "alpha_s", "x1", "x2"):
        events[name] = batch.events[name]
    events["process_id"] = info.process_ids[batch.events["subprocess"]]
    events["cross_section_pb"] = info.cross_section_pb
    rows = batch.particles[ranges(batch.events["start"], sizes)]
    particles = np.empty(len(rows), PARTICLE_COLUMNS)
    for name in PARTICLE_COLUMNS.fields or ():
        particles[name] = rows[name.removeprefix("decay_")]
    return Columns(events, particles, sizes, np.asarray(batch.weights, float))


class HepmcEvents(NamedTuple):
    columns: Columns
    weight_names: list[str]


def from_hepmc(text: bytes, version: str, count: int) -> HepmcEvents:
    """The `count` events of a whole HepMC text, whose `version` is hepmc2 or hepmc3.

    Raises DamagedEvent at the first that pyhepmc cannot read.
    """
    import pyhepmc

    records, positions, names = list[Any](), [], []
    with _quiet(pyhepmc.Setup), pyhepmc.open(io.BytesIO(text), format=version) as reader:
        for index in range(count):
            record = pyhepmc.GenEventData()
            try:
                event = reader.read()
                event.set_units(pyhepmc.Units.GEV, pyhepmc.Units.MM)
                event.write_data(record)
                positions.append(_positions_by_id(event.numpy.vertices))
            except (AttributeError, RuntimeError, ValueError, IndexError):  # the first, if there is no event
                raise DamagedEvent(index, "HepMC cannot read it") from None
            if records and len(record.weights) != len(records[0].weights):
                raise DamagedEvent(index, "its number of weights differs from that of the events before")
            records.append(record)
        if event.run_info is not None:
            names = list(event.run_info.weight_names)
    events = np.array([_event_row(record) for record in records], EVENT_COLUMNS)
    weights = np.array([record.weights if len(record.weights) else [1.0] for record in records])
    particles, sizes = _hepmc_particles(records, positions)
    return HepmcEvents(Columns(events, particles, sizes, weights), names)


class DamagedEvent(ValueError):
    """`index` counts from 0 among the events that were being read together."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


@contextmanager
def _quiet(setup: Any) -> Iterator[None]:
    """HepMC prints its complaints to standard output, where a run's events may be going."""
    before = setup.print_errors, setup.print_warnings
    setup.print_errors = setup.print_warnings = False
    try:
        yield
    finally:
        setup.print_errors, setup.print_warnings = before


def _positions_by_id(vertices: Any) -> np.ndarray:
    """The rows of the vertices -1, -2 and so on, which HepMC lists in another order. Inherited positions count."""
    positions = np.zeros((len(vertices.id), 4))
    positions[-vertices.id - 1] = np.array([vertices.x, vertices.y, vertices.z, vertices.t]).T
    return positions


def _event_row(record: Any) -> tuple[float, ...]:
    attributes = dict(zip(record.attribute_name, record.attribute_string, strict=True))

    def number(name: str, word: int = 0) -> float:
        try:
            return float(attributes[name].split()[word])
        except (KeyError, IndexError, ValueError):
            return np.nan

    process_id = np.nan_to_num(number("signal_process_id"))
    fractions = number("GenPdfInfo", 2), number("GenPdfInfo", 3)
    facts = number("GenCrossSection"), number("event_scale"), number("alphaQCD"), *fractions
    return record.event_number, process_id, *facts


def _hepmc_particles(records: Sequence[Any], vertex_positions: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    rows, sizes = _joined([record.particles for record in records])
    vertex_counts = np.array([len(vertices) for vertices in vertex_positions])
    origin, end = _vertices_of_particles(records, sizes, vertex_counts)
    parents = _hepmc_parents(rows["pid"], origin, end)

    particles = np.zeros(len(rows), PARTICLE_COLUMNS)
    for name in ("pid", "status", *MOMENTUM, "mass"):
        particles[name] = rows[name]
    particles["parent"] = np.where(parents == NO_PARENT, NO_PARENT, parents - np.repeat(starts_of(sizes), sizes))
    particles["helicity"] = NO_HELICITY

    positions = np.concatenate([*vertex_positions, np.zeros((1, 4))])  # the last row stands for no vertex
    for name, values in zip(_DECAY_VERTEX, positions[end].T, strict=True):
        particles[name] = values
    flight = np.linalg.norm((positions[end] - positions[origin])[:, :3], axis=1)
    momentum = np.sqrt(rows["px"] ** 2 + rows["py"] ** 2 + rows["pz"] ** 2)
    np.divide(flight * rows["mass"], momentum, out=particles["lifetime"], where=(end >= 0) & (momentum > 0))
    return particles, sizes


def _vertices_of_particles(
    records: Sequence[Any], sizes: np.ndarray, vertex_counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each particle starts and where it ends, as indices into the vertices of all events; -1 for nowhere.

    A link of HepMC leads from a particle to a vertex or back. Particles count from 1, and vertices from -1 downwards.
    """
    sources, link_counts = _joined([np.asarray(record.links1, np.int64) for record in records])
    targets, _ = _joined([np.asarray(record.links2, np.int64) for record in records])
    particle = np.maximum(sources, targets) - 1 + np.repeat(starts_of(sizes), link_counts)
    vertex = -np.minimum(sources, targets) - 1 + np.repeat(starts_of(vertex_counts), link_counts)
    origin, end = np.full((2, sizes.sum()), -1)
    origin[particle[sources < 0]] = vertex[sources < 0]
    end[particle[targets < 0]] = vertex[targets < 0]
    return origin, end


def _hepmc_parents(pids: np.ndarray, origin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Of the particles that end where one starts, the first of its own kind, or else the first."""
    with_kind = pids.astype(np.int64) % (1 << 32)
    same_kind = _first_match((end << 32) + with_kind, (origin << 32) + with_kind)
    return np.where(origin < 0, NO_PARENT, np.where(same_kind >= 0, same_kind, _first_match(end, origin)))


def _first_match(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each of `wanted`, the index of its first occurrence in `keys`, or -1."""
    distinct, first = np.unique(keys, return_index=True)
    place = np.minimum(np.searchsorted(distinct, wanted), len(distinct) - 1)
    return np.where(distinct[place] == wanted, first[place], -1)


def _joined(arrays: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The arrays end to end, and their lengths. np.concatenate is slow with many small record arrays."""
    joined = np.frombuffer(b"".join(array.tobytes() for array in arrays), arrays[0].dtype)
    return joined, np.array([len(array) for array in arrays])
