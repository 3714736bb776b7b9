"""Pythia's event record as HepMC."""

import io
from dataclasses import dataclass, field
from typing import Any

from bsmgen.events.batch import DECAYED_TAU
from bsmgen.output.codes import TAU, TAU_NEUTRINO

_ORIGIN = (0.0, 0.0, 0.0, 0.0)


@dataclass
class _Vertex:
    incoming: list[int] = field(default_factory=list)
    outgoing: list[int] = field(default_factory=list)


def hepmc3_text(record: list[Any], number: int, facts: bytes, left_out: int = 0) -> bytes:
    """Parents come first, unlike in Pythia's own order.

    `facts` are the lines of units, weights and attributes. Particles with the code `left_out` are not written.
    """
    shown = [i for i in range(1, len(record)) if not left_out or record[i].id() != left_out]  # 0 is the whole event
    beams, ends = _vertices(record, shown)
    lines, vertices = list[str](), 0
    written: dict[int, tuple[int, tuple[float, ...]]] = {}  # the id of each particle, and where it starts
    queue = [(i, 0, _ORIGIN) for i in beams]
    for i, origin, start in queue:
        written[i] = len(written) + 1, start
        lines.append(_particle_line(record, i, len(written), origin))
        vertex = ends.get(i)
        if vertex and all(parent in written for parent in vertex.incoming):
            vertices, child = vertices + 1, record[vertex.outgoing[0]]
            position = (child.xProd(), child.yProd(), child.zProd(), child.tProd()) if child.hasVertex() else start
            origin = len(written)
            # A vertex with one parent needs a line only for its position, which Delphes does not inherit.
            if len(vertex.incoming) > 1 or any(position):
                origin, parents = -vertices, ",".join(str(written[parent][0]) for parent in vertex.incoming)
                place = " @ {:.12g} {:.12g} {:.12g} {:.12g}".format(*position) if any(position) else ""
                lines.append(f"V {origin} 0 [{parents}]{place}\n")
            queue += [(n, origin, position) for n in vertex.outgoing]
    if len(written) != len(shown):
        raise ValueError("Pythia's record holds particles that do not descend from the beams")
    return b"E %d %d %d\n" % (number, vertices, len(written)) + facts + "".join(lines).encode()


def as_hepmc2(header: bytes, text: bytes) -> bytes:
    """One HepMC3 event, converted. pyhepmc prints a warning to standard output."""
    import pyhepmc

    converted = io.BytesIO()
    with (
        pyhepmc.open(io.BytesIO(header + text), format="hepmc3") as reader,
        pyhepmc.open(converted, "w", precision=11, format="hepmc2") as writer,
    ):
        writer.write(reader.read())
    return converted.getvalue().partition(b"START_EVENT_LISTING\n")[2].partition(b"HepMC::")[0]


def _vertices(record: list[Any], shown: list[int]) -> tuple[list[int], dict[int, _Vertex]]:
    """The particles without a parent, and the vertex at which each parent ends."""
    beams, ends = [], dict[int, _Vertex]()
    for i in shown:
        parents = [parent for parent in record[i].motherList() if parent]
        if not parents:
            beams.append(i)
            continue
        vertex = next((ends[parent] for parent in parents if parent in ends), None) or _Vertex()
        vertex.outgoing.append(i)
        for parent in parents:
            if parent not in ends:
                ends[parent] = vertex
                vertex.incoming.append(parent)
    return beams, ends


def _particle_line(record: list[Any], i: int, number: int, origin: int) -> str:
    p = record[i]
    pid, status = p.id(), p.statusHepMC()
    # To Pythia a tau that came with its decay is a resonance, but analyses know a decayed tau by its status.
    if abs(pid) == TAU and not p.isFinal() and any(record[n].idAbs() == TAU_NEUTRINO for n in p.daughterList()):
        status = DECAYED_TAU
    return f"P {number} {origin} {pid} {p.px():.12g} {p.py():.12g} {p.pz():.12g} {p.e():.12g} {p.m():.12g} {status}\n"
