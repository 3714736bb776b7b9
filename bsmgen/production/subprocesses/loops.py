"""What a run must be told about loops: those that an effective vertex stands for, and those that are missing."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from bsmgen.amplitudes.diagrams import vertex_index
from bsmgen.amplitudes.orders import WEIGHTED
from bsmgen.decays.table import codes, threshold
from bsmgen.errors import InputError
from bsmgen.model.groups import GLUON
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex
from bsmgen.production.beams import Collider
from bsmgen.production.subprocesses.subprocess import Subprocess

_FAR = 2.0  # times the mass of its boson: the virtual mass from which a loop's form factor is not trusted
_BEAMS = 0b11  # the incoming legs

log = logging.getLogger(__name__)


class VirtualLeg(NamedTuple):
    """An s channel that ends on the vertex of a loop, the particles that it turns into, and its least virtual mass."""

    vertex: Vertex
    particle: Particle
    products: list[Particle]
    mass: float

    @property
    def boson(self) -> Particle:
        return max(self.vertex.particles, key=lambda particle: particle.mass)

    @property
    def is_far(self) -> bool:
        """A photon or a Z that turns into the boson is far off shell at any energy."""
        makes_boson = self.particle != self.boson and self.particle.colour == 1 and self.boson in self.products
        return makes_boson or self.mass > _FAR * self.boson.mass


def with_valid_loops(subprocesses: list[Subprocess], collider: Collider, mass_min: float) -> list[Subprocess]:
    """The subprocesses of one line. One that needs a loop far from its mass shell loses all its loops.

    If every subprocess needs such a loop, the line is refused. `mass_min` is the cut on the mass of the final state.
    """
    line = subprocesses[0].line
    far = {s: leg for s in subprocesses for leg in _virtual_legs(s, collider, mass_min) if leg.is_far}
    if not far:
        return subprocesses
    first, leg = next(iter(far.items()))
    cause = (
        f"{first.head} needs the loop-induced vertex {leg.vertex} with a virtual {leg.particle} of at least "
        f"{leg.mass:.4g} GeV, but the model has that loop only for particles on their mass shell"
    )
    if len(far) == len(subprocesses):
        raise InputError(f"{line.where}: {cause}; use a UFO model with the whole form factor")
    log.warning("%s: %s; such diagrams are left out", line.where, cause)
    kept = (s.choosing(replace(s.choice, effective=frozenset())) if s in far else s for s in subprocesses)
    return [subprocess for subprocess in kept if subprocess.found]


def warn_of_loops(subprocesses: Sequence[Subprocess], collider: Collider, has_gluon_pair: bool) -> None:
    """For the subprocesses of one line, which `has_gluon_pair` if it names two incoming gluons."""
    line, model = subprocesses[0].line, subprocesses[0].found.model
    remarks: dict[str, str] = {}
    for subprocess in subprocesses:
        for topic, remark in _remarks(subprocess, collider):
            remarks.setdefault(topic, remark)
    if has_gluon_pair and not any(codes(subprocess.incoming) == (GLUON, GLUON) for subprocess in subprocesses):
        states = dict.fromkeys(subprocess.outgoing for subprocess in subprocesses)
        if all(_couples_to_quark_loop(model, particle) for state in states for particle in state):
            remarks["missing"] = (
                "lacks gluon fusion, which needs a quark loop and is usually by far the largest part; only its "
                "tree diagrams are computed"
            )
    if has_gluon_pair and _loses_loops_by_order(subprocesses):
        remarks["missing"] = (
            "lacks gluon fusion, since with `orders: leading` a quark's Yukawa coupling comes first; limit the "
            "orders in the line, with QED<=1 for gluon fusion or QCD=0 for vector-boson fusion"
        )
    for remark in remarks.values():
        log.warning("%s: '%s' %s", line.where, line.text, remark)


def _loses_loops_by_order(subprocesses: Sequence[Subprocess]) -> bool:
    first = subprocesses[0]
    is_leading = not first.line.has_limits and WEIGHTED in first.choice.limits.amplitude
    made = {particle.pid for particle in first.outgoing if _couples_to_quark_loop(first.found.model, particle)}
    may_fuse = any(GLUON in legs and made.intersection(legs) for legs in first.choice.effective)
    return is_leading and may_fuse and not any(map(_loops, subprocesses))


def _remarks(subprocess: Subprocess, collider: Collider) -> Iterator[tuple[str, str]]:
    """What its loops include or lack, by topic."""
    for vertex in _loops(subprocess):
        if vertex.note:
            yield vertex.note, f"uses a loop-induced vertex that {vertex.note}; take care not to count them twice"
        if len(subprocess.outgoing) > 1 and not subprocess.resonances and GLUON in codes(vertex.particles):
            way_out = " (QCD=0 leaves it out)" * (len(subprocess.outgoing) > 2)
            yield (
                "recoil",
                f"includes gluon fusion{way_out} with a constant form factor, which is too large for transverse "
                "momenta above the mass of the quark in the loop",
            )
    for leg in _virtual_legs(subprocess, collider):
        if leg.particle == leg.boson and leg.boson in subprocess.required and threshold(leg.products) > leg.boson.mass:
            products = " ".join(map(str, leg.products))
            yield (
                "tail",
                f"has only the tail of {leg.boson} above its mass for {products}, and lacks the peak, where one of "
                f"them is virtual; for the peak, list the final particles in a chain such as '{leg.boson} > a b c d'",
            )


def _loops(subprocess: Subprocess) -> list[Vertex]:
    """Effective vertices with fermions are not meant: they hold at their resonance, and serve only there."""
    vertices = subprocess.found.vertices if subprocess.choice.effective else ()
    return [v for v in vertices if v.effective and not any(particle.is_fermion for particle in v.particles)]


def _virtual_legs(subprocess: Subprocess, collider: Collider, mass_min: float = 0.0) -> Iterator[VirtualLeg]:
    diagrams, loops = subprocess.found, _loops(subprocess)
    if not loops:
        return
    joins = [(line, join) for line, joins in diagrams.joins.items() for join in joins if join.vertex in loops]
    s_channels = {line for line in diagrams.propagators if not line.legs & _BEAMS}
    for vertex, end in ((join.vertex, end) for line, join in joins for end in (line, *join.inputs)):
        if end in s_channels:
            particle = diagrams.model.by_pid[end.pid].anti
            products = [product for leg, product in enumerate(subprocess.outgoing, 2) if end.legs >> leg & 1]
            mass = threshold(products)
            if len(products) == len(subprocess.outgoing) and not collider.structured_beams:
                mass = collider.s**0.5
            elif particle in subprocess.resonances:
                mass = max(mass, mass_min)
            yield VirtualLeg(vertex, particle, products, mass)


def _couples_to_quark_loop(model: Model, particle: Particle) -> bool:
    """Whether it is a neutral, colourless scalar with a Yukawa coupling to a massive quark."""
    if particle.spin != 1 or particle.three_charge or particle.colour != 1:
        return False
    quarks = [quark for quark in model.particles if quark.is_fermion and abs(quark.colour) == 3 and quark.mass]
    return any(codes((particle, quark, quark.anti)) in vertex_index(model).by_legs for quark in quarks)
