"""The subprocesses that the lines of a card name, each once and with its amplitude."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product

from bsmgen.amplitudes.diagrams import Diagrams, Selection, find_diagrams, vertex_index
from bsmgen.amplitudes.program import Amplitude, WidthOf, build_amplitude
from bsmgen.decays.table import codes, threshold
from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.process_line import ProcessLine
from bsmgen.model.groups import Groups
from bsmgen.model.model import Model, with_antiparticles
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex
from bsmgen.production.beams import Collider
from bsmgen.production.tables import OUTGOING_PAIR

MAX_SUBPROCESSES = 20_000

Pair = tuple[Particle, Particle]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Subprocess:
    """`incoming` is in the order of the beams. With `resonances`, only their s-channel diagrams count."""

    incoming: Pair
    outgoing: Pair
    resonances: tuple[Particle, ...]
    line: ProcessLine
    line_number: int = 1
    mirrored: bool = False

    def __str__(self) -> str:
        middle = [" ".join(map(str, self.resonances))] if self.resonances else []
        return " > ".join([" ".join(map(str, self.incoming)), *middle, " ".join(map(str, self.outgoing))])

    def diagrams(self, model: Model) -> Diagrams:
        through = {OUTGOING_PAIR: [particle.anti.pid for particle in self.resonances]} if self.resonances else {}
        return find_diagrams(model, self.incoming, self.outgoing, Selection(through, effective=self._may_use))

    def amplitude(self, model: Model, width_of: WidthOf) -> Amplitude:
        return build_amplitude(self.diagrams(model), width_of, self.line.limits)

    def _may_use(self, vertex: Vertex) -> bool:
        """An effective vertex holds on shell: at a named resonance, or for a lone boson made from massless ones."""
        if self.resonances:
            return any(particle in self.resonances for particle in with_antiparticles(vertex.particles))
        bosons = [particle.anti for particle in self.outgoing if particle.mass and not particle.is_fermion]
        return len(bosons) == 1 and [particle for particle in vertex.particles if particle.mass] == bosons


def find_subprocesses(
    model: Model, groups: Groups, collider: Collider, lines: tuple[ProcessLine, ...]
) -> list[Subprocess]:
    """Those with a diagram that are above threshold. A line that has none is refused."""
    found: dict[tuple, Subprocess] = {}
    for number, line in enumerate(lines, 1):
        check_order_names(model, line)
        named = list(_named(model, groups, collider, line, number))
        if not named:
            within = " within these coupling orders" if line.limits else ""
            raise InputError(f"{line.where}: '{line.text}' has no diagram{within} in the model {model.name}")
        lightest = min(threshold(subprocess.outgoing) for subprocess in named)
        if lightest**2 >= collider.s:
            energies = f"it needs more than {lightest:.6g} GeV and the beams give {collider.s**0.5:.6g} GeV"
            raise InputError(f"{line.where}: '{line.text}' is below threshold: {energies}")
        for subprocess in named:
            if threshold(subprocess.outgoing) ** 2 < collider.s:
                key = (subprocess.incoming, codes(subprocess.outgoing))
                found[key] = _merged(found[key], subprocess) if key in found else subprocess
        _check_count(len(found), line)
    _warn_of_missing_contact_terms(model, found.values())
    return list(found.values())


def _warn_of_missing_contact_terms(model: Model, subprocesses: Iterable[Subprocess]) -> None:
    """Two particles of spin above 1 need the couplings of second order in them, which most models leave out."""

    def has_two(particles: Iterable[Particle]) -> bool:
        return sum(particle.spin > 3 for particle in particles) > 1

    pair = next((s for s in subprocesses if has_two(s.incoming + s.outgoing)), None)
    if pair and not any(has_two(vertex.particles) for vertex in model.vertices):
        log.warning(
            "%s: the model has no vertex with two particles of spin above 1, so the amplitude of %s is incomplete "
            "and its rate cannot be trusted",
            pair.line.where,
            pair,
        )


def check_order_names(model: Model, line: ProcessLine) -> None:
    known = {name for vertex in model.vertices for term in vertex.terms for name in term.orders} if line.limits else ()
    for name in line.limits:
        if name not in known:
            raise InputError(
                f"{line.where}: the model {model.name} has no coupling order {name}{suggestion(name, known)}"
            )


def _check_count(count: int, line: ProcessLine) -> None:
    if count > MAX_SUBPROCESSES:
        raise InputError(f"{line.where}: this takes the run past the limit of {MAX_SUBPROCESSES} subprocesses")


def _named(model: Model, groups: Groups, collider: Collider, line: ProcessLine, number: int) -> Iterator[Subprocess]:
    resonances = groups.resolve(line.resonance) if line.resonance else ()
    outgoing: dict[tuple[int, int], dict[tuple[int, ...], Pair]] = defaultdict(dict)
    for c, d in product(*map(groups.resolve, line.outgoing)):
        outgoing[_charges((c, d))].setdefault(codes((c, d)), (c, d))
    count = 0
    for incoming in _incoming(groups, collider, line):
        made = {pid for _, _, pid in vertex_index(model).by_inputs.get(codes(incoming), ())}
        present = tuple(particle for particle in resonances if particle.pid in made)
        if resonances and not present:
            continue
        mirrored = collider.is_symmetric and incoming[0] != incoming[1]
        for pair in outgoing[_charges(incoming)].values():
            subprocess = Subprocess(incoming, pair, present, line, number, mirrored)
            if subprocess.diagrams(model) and (not line.limits or subprocess.amplitude(model, lambda particle: 0.0)):
                _check_count(count := count + 1, line)
                yield subprocess


def _charges(pair: Pair) -> tuple[int, int]:
    """Three times the electric charge, and whether the spin is half-integer."""
    return pair[0].three_charge + pair[1].three_charge, pair[0].is_fermion != pair[1].is_fermion


def _incoming(groups: Groups, collider: Collider, line: ProcessLine) -> list[Pair]:
    """The pairs of partons that the line names, from whichever beams; of two mirror images, one."""
    first, second = map(groups.resolve, line.incoming)
    pairs = [
        (a, b)
        for a, b in product(collider.beams[0].partons, collider.beams[1].partons)
        if (a in first and b in second) or (a in second and b in first)
    ]
    if not pairs:
        beams = " and ".join(str(beam.particle) for beam in collider.beams)
        hint = " (see also beams.flavours)" if collider.pdf else ""
        raise InputError(f"{line.where}: '{line.text}' does not match the beams, which are {beams}{hint}")
    return [(a, b) for a, b in pairs if not collider.is_symmetric or _rank(a) <= _rank(b)]


def _rank(parton: Particle) -> tuple[bool, bool, int]:
    return not parton.is_fermion, parton.pid < 0, abs(parton.pid)


def _merged(first: Subprocess, second: Subprocess) -> Subprocess:
    """One subprocess with the diagrams of both."""
    for whole in (first, second):
        if not whole.resonances and not whole.line.limits:
            return whole
    if first.line.limits != second.line.limits:
        raise InputError(f"{second.line.where}: {second} is also in '{first.line.text}', with other coupling orders")
    both = tuple(dict.fromkeys(first.resonances + second.resonances))
    return replace(first, resonances=both if first.resonances and second.resonances else ())
