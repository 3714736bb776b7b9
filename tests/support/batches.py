"""Batches of events built by hand: right in momentum, charge and colour, with every decay isotropic."""

from dataclasses import dataclass

import numpy as np

from bsmgen.events import batch as layout
from bsmgen.output.run_info import NOMINAL_WEIGHT, RunInfo, SubprocessInfo

VARIATIONS = ("MUR=0.5__MUF=2__LHAPDF=247000", "MUR=1__MUF=1__LHAPDF=247001")


@dataclass(frozen=True)
class Node:
    pid: int
    mass: float = 0.0
    colours: tuple = (0, 0)
    children: tuple = ()
    lifetime: float = 0.0
    helicity: int = layout.NO_HELICITY


@dataclass(frozen=True)
class Process:
    incoming: tuple
    energy: float
    outgoing: tuple


def _tau(sign):
    return Node(sign * 15, 1.777, children=(Node(sign * 16), Node(-sign * 211, 0.13957)), lifetime=0.087)


def _top(sign, colours, *w_products):
    return Node(sign * 6, 173.0, colours, (Node(sign * 5, 4.8, colours), Node(sign * 24, 80.4, children=w_products)))


def _gluino(colours, stau_lifetime):
    stau = Node(1000015, 134.5, children=(Node(1000022, 96.7), _tau(1)), lifetime=stau_lifetime)
    neutralino = Node(1000023, 181.1, children=(stau, Node(-15, 1.777)))
    squark = Node(1000002, 561.1, (colours[0], 0), (Node(2, 0, (colours[0], 0)), neutralino))
    return Node(1000021, 607.7, colours, (squark, Node(-2, 0, (0, colours[1]))))


_GLUONS = (Node(21, 0, (501, 503)), Node(21, 0, (503, 502)))
_UP_QUARKS = (Node(2, 0, (501, 0)), Node(2, 0, (502, 0)))

TOP_PAIR = Process(
    _GLUONS,
    600.0,
    (
        _top(1, (501, 0), Node(2, 0, (504, 0)), Node(-1, 0, (0, 504))),
        _top(-1, (0, 502), Node(15, 1.777, helicity=-1), Node(-16)),
    ),
)
GLUINO_PAIR = Process(_GLUONS, 1800.0, (_gluino((501, 504), 25.0), _gluino((504, 502), 0.0)))
SEXTET = Process(_UP_QUARKS, 900.0, (Node(9000006, 900.0, (501, -502), _UP_QUARKS),))
MUON_PAIR = Process((Node(11), Node(-11)), 400.0, (Node(13, 0.10566), Node(-13, 0.10566)))

SLHA = """BLOCK QNUMBERS 9000006 # six six~
 1 4
 2 1
 3 6
 4 1
BLOCK MASS
 9000006 900.0
 1000021 607.7
 1000002 561.1
 1000023 181.1
 1000015 134.5
 1000022 96.7
DECAY 9000006 1.0
 1.0 2 2 2
DECAY 1000022 0
"""


def run_info(leptons=False, variations=VARIATIONS, **changes):
    subprocesses = (
        SubprocessInfo("a", 1.0, 0.03, 1),
        SubprocessInfo("b", 2.5, 0.01, 3),
        SubprocessInfo("c", 4.0, 0.04, 1),
    )
    fields = {
        "beam_pids": (11, -11) if leptons else (2212, 2212),
        "beam_energies": (250.0, 250.0) if leptons else (6800.0, 6800.0),
        "has_pdfs": not leptons,
        "pdf_id": 0 if leptons else 247000,
        "cross_section_pb": 7.5,
        "error_pb": 0.05,
        "alpha_em": 0.0078125,
        "subprocesses": subprocesses,
        "weight_names": (NOMINAL_WEIGHT, *variations),
        "weight_cross_sections_pb": tuple(7.5 + k for k in range(1 + len(variations))),
        "card": "model: sm\nprocesses:\n  - p p > t tbar\n",
        "slha": SLHA,
        "seed": 7,
        "events": 100,
    }
    return RunInfo(**fields | changes)


def signed_run():
    """Three events of a run whose cross section is negative, and whose process ids are not its lines."""
    parts = (SubprocessInfo("a", 1.0, 0.03, 1, 0), SubprocessInfo("b", -2.5, 0, 2, 7), SubprocessInfo("c", -1, 0, 3, 0))
    figures = {"cross_section_pb": -2.5, "weight_cross_sections_pb": (-2.5,), "absolute_cross_section_pb": 4.5}
    info = run_info(variations=(), subprocesses=parts, is_signed=True, **figures)
    batch = make_batch(info, [TOP_PAIR], 3)
    batch.weights[1:] *= -1
    return info, batch


def make_batch(info, processes, count, seed=1):
    """Events of each process in turn. Lepton beams radiate the energy that does not collide."""
    random = np.random.default_rng(seed)
    events, rows = np.zeros(count, layout.EVENT), []
    for n in range(count):
        process = processes[n % len(processes)]
        fractions = process.energy / (2 * info.beam_energies[0]) * np.exp(np.array([1, -1]) * random.uniform(-0.2, 0.2))
        record = _record(info, process, fractions, random)
        scale, alpha_s = process.energy * random.uniform(0.3, 0.5), random.uniform(0.09, 0.12)
        events[n] = (n + 1, len(rows), len(record), n % 3, *fractions, *random.random(2), scale, alpha_s, 0, 0)
        rows += record
    weights = random.uniform(0.7, 1.4, (count, len(info.weight_names)))
    weights[:, 0] = 1
    return layout.EventBatch(events, np.array(rows, layout.PARTICLE), weights)


def file_text(event_format, batch, info):
    return b"".join([event_format.header(info), event_format.events(batch, info), event_format.footer])


def records(batch):
    return [batch.particles[event["start"] : event["start"] + event["size"]] for event in batch.events]


def _record(info, process, fractions, random):
    rows = []

    def add(node, status, parent, momentum, end=(0, 0, 0, 0)):
        rows.append((node.pid, status, parent, *node.colours, node.helicity, *momentum, node.mass, node.lifetime, *end))

    def add_vertex(nodes, parent, momentum, mass, position):
        first, momenta = len(rows), _two_body(momentum, mass, *nodes, random) if len(nodes) == 2 else [momentum]
        ends = [position + p * node.lifetime / (node.mass or 1) for node, p in zip(nodes, momenta, strict=True)]
        for node, p, end in zip(nodes, momenta, ends, strict=True):
            if node.children:
                add(node, layout.DECAYED_TAU if abs(node.pid) == 15 else layout.RESONANCE, parent, p, end)
            else:
                add(node, layout.FINAL, parent, p)
        for k, node in enumerate(nodes):
            if node.children:
                add_vertex(node.children, first + k, momenta[k], node.mass, ends[k])

    beams = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) * np.array(info.beam_energies)[:, None]
    for side in (0, 1):
        add(Node(info.beam_pids[side]), layout.BEAM, -1, beams[side])
    for side in (0, 1):
        add(process.incoming[side], layout.INCOMING, side, fractions[side] * beams[side])
    add_vertex(process.outgoing, layout.FIRST_INCOMING, fractions @ beams, process.energy, np.zeros(4))
    for side in () if info.has_pdfs else (0, 1):
        add(Node(22), layout.FINAL, side, (1 - fractions[side]) * beams[side])
    return rows


def _two_body(total, mass, first, second, random):
    energy = (mass**2 + first.mass**2 - second.mass**2) / (2 * mass)
    direction = random.normal(size=3)
    p = np.sqrt(energy**2 - first.mass**2) * direction / np.linalg.norm(direction)
    boosted = (total[0] * energy + total[1:] @ p) / mass
    momentum = np.array([boosted, *(p + total[1:] * (energy + boosted) / (total[0] + mass))])
    return [momentum, total - momentum]
