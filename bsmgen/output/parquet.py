"""Parquet files, with a row for each event and a list of particles in each row. This needs the extra `parquet`.

A Parquet file cannot be appended to. So a run writes an Arrow stream, which can be cut and continued after any chunk,
and that is packed into the file when the run is whole.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from bsmgen.errors import InputError
from bsmgen.events.batch import EventBatch
from bsmgen.output.columns import EVENT_COLUMNS, PARTICLE_COLUMNS, Columns, from_batch, from_hepmc
from bsmgen.output.event_format import EventFormat, Piece, printable
from bsmgen.output.hepmc3 import HEPMC3
from bsmgen.output.run_info import RunInfo

if TYPE_CHECKING:
    import pyarrow

PARQUET_VERSION = 1
MAGIC = b"PAR1"

_FACTS = b"PANDAS_ATTRS"  # pandas and Awkward Array both give this entry of the metadata as `attrs`
_VERSION_KEY = "bsmgen_parquet_version"
_END_OF_STREAM = b"\xff\xff\xff\xff\x00\x00\x00\x00"
_PARTICLES_PER_GROUP = 200_000  # a reader holds one group of rows at a time
_EVENT_NAMES, _PARTICLE_NAMES = list(EVENT_COLUMNS.fields or ()), list(PARTICLE_COLUMNS.fields or ())


def check_installed(where: str | Path) -> None:
    if find_spec("pyarrow") is None:
        raise InputError(f"{where}: Parquet files need the package pyarrow: pip install pyarrow")


def read_facts(path: Path) -> dict[str, Any]:
    """What a file says about its run."""
    with _opened(path) as file:
        return json.loads(file.schema_arrow.metadata[_FACTS])


def read_columns(path: Path) -> Iterator[Columns]:
    with _opened(path) as file:
        for group in range(file.num_row_groups):
            rows = file.read_row_group(group).combine_chunks()
            yield from map(_as_columns, rows.to_batches())


def read_pieces(path: Path) -> Iterator[Piece]:
    """The file as the stream that it was packed from."""
    with _opened(path) as file:
        yield Piece("header", _schema(file.schema_arrow.metadata[_FACTS]).serialize().to_pybytes())
    for columns in read_columns(path):
        yield Piece("events", _serialised(columns), len(columns.sizes))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    check_installed(path)
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as source, pq.ParquetFile(source, page_checksum_verification=True) as file:
            version = json.loads((file.schema_arrow.metadata or {}).get(_FACTS, "{}")).get(_VERSION_KEY)
            if version is None:
                raise InputError(f"{path}: is a Parquet file, but not one of bsmgen's events")
            if version != PARQUET_VERSION:
                raise InputError(f"{path}: has the layout {version}, and this release reads {PARQUET_VERSION}")
            yield file
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: is damaged or cut short ({error})") from None


def _schema(facts: bytes | None = None) -> "pyarrow.Schema":
    import pyarrow as pa

    def required(name: str, kind: pa.DataType) -> pa.Field:
        return pa.field(name, kind, nullable=False)

    def fields(columns: np.dtype, names: list[str]) -> list[pa.Field]:
        return [required(name, pa.from_numpy_dtype(columns[name])) for name in names]

    particle = pa.struct(fields(PARTICLE_COLUMNS, _PARTICLE_NAMES))
    return pa.schema(
        [
            *fields(EVENT_COLUMNS, _EVENT_NAMES),
            required("weight", pa.float64()),
            required("weights", pa.list_(required("element", pa.float64()))),
            required("particles", pa.list_(required("element", particle))),
        ],
        facts and {_FACTS: facts},
    )


def _header(info: RunInfo) -> bytes:
    facts = {
        _VERSION_KEY: PARQUET_VERSION,
        "version": info.version,
        "cross_section_pb": info.cross_section_pb,
        "error_pb": info.error_pb,
        "absolute_cross_section_pb": info.absolute_cross_section_pb if info.is_signed else info.cross_section_pb,
        "weight_names": info.weight_names,
        "weight_cross_sections_pb": info.weight_cross_sections_pb,
        "events": info.events,
        "seed": info.seed,
        "card": printable(info.card),
        "slha": printable(info.slha),
    }
    return _schema(json.dumps(facts).encode()).serialize().to_pybytes()


def _events(batch: EventBatch, info: RunInfo) -> bytes:
    return _serialised(from_batch(batch, info))


def _from_hepmc3(text: bytes, info: RunInfo) -> bytes:
    count = sum(1 for _ in HEPMC3.each_event(text))
    columns = from_hepmc(HEPMC3.header(info) + text + HEPMC3.footer, HEPMC3.name, count).columns
    columns.events["cross_section_pb"] = info.cross_section_pb
    return _serialised(columns)


def _serialised(columns: Columns) -> bytes:
    import pyarrow as pa

    schema = _schema()

    def lists(name: str, sizes: np.ndarray, values: pa.Array) -> pa.Array:
        return pa.ListArray.from_arrays(np.append(0, np.cumsum(sizes)), values, schema.field(name).type)

    particle_fields = list(schema.field("particles").type.value_type)
    particles = pa.StructArray.from_arrays(
        [columns.particles[name] for name in _PARTICLE_NAMES], fields=particle_fields
    )
    count, weights_each = columns.weights.shape
    arrays = [
        *(columns.events[name] for name in _EVENT_NAMES),
        columns.weights[:, 0],
        lists("weights", np.full(count, weights_each), pa.array(columns.weights.ravel())),
        lists("particles", columns.sizes, particles),
    ]
    return pa.record_batch(arrays, schema=schema).serialize().to_pybytes()


def _as_columns(rows: "pyarrow.RecordBatch") -> Columns:
    listed = rows["particles"].flatten()
    events, particles = np.empty(len(rows), EVENT_COLUMNS), np.empty(len(listed), PARTICLE_COLUMNS)
    for name in _EVENT_NAMES:
        events[name] = rows[name].to_numpy()
    for name in _PARTICLE_NAMES:
        particles[name] = listed.field(name).to_numpy()
    weights = rows["weights"].flatten().to_numpy().reshape(len(rows), -1)
    return Columns(events, particles, rows["particles"].value_lengths().to_numpy().astype(np.int64), weights)


def _pack(stream: Path, file: BinaryIO) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    settings = {"compression": "zstd", "use_dictionary": False, "write_page_checksum": True}
    with (
        stream.open("rb") as source,
        pa.ipc.open_stream(source) as chunks,
        pq.ParquetWriter(file, chunks.schema, **settings) as writer,
    ):
        for group in _row_groups(chunks):
            writer.write_table(pa.Table.from_batches(group).combine_chunks())


def _row_groups(chunks: Iterable["pyarrow.RecordBatch"]) -> Iterator[list["pyarrow.RecordBatch"]]:
    """A group ends with the event that fills it, so the file does not depend on how the run was cut into chunks."""
    group, room = [], _PARTICLES_PER_GROUP
    for chunk in chunks:
        while len(chunk):
            particles_so_far = np.cumsum(chunk["particles"].value_lengths().to_numpy())
            taken = min(int(np.searchsorted(particles_so_far, room)) + 1, len(chunk))
            group.append(chunk[:taken])
            chunk, room = chunk[taken:], room - int(particles_so_far[taken - 1])
            if room <= 0:
                yield group
                group, room = [], _PARTICLES_PER_GROUP
    if group:
        yield group


PARQUET = EventFormat(
    name="parquet",
    suffixes=(".parquet",),
    header=_header,
    events=_events,
    footer=_END_OF_STREAM,
    event_start=b"",
    pack=_pack,
    from_hepmc3=_from_hepmc3,
)
