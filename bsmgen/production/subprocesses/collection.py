"""All the subprocesses of a card's lines, for its beams."""

import logging
from collections.abc import Iterable, Sequence
from itertools import product

from bsmgen.errors import InputError
from bsmgen.inputs.process_line import ProcessLine
from bsmgen.model.groups import ANY, GLUON, Groups
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.production.beams import Collider
from bsmgen.production.subprocesses.expansion import Expander, Start, check_count
from bsmgen.production.subprocesses.loops import warn_of_loops, with_valid_loops
from bsmgen.production.subprocesses.names import check_names, incoming_slots
from bsmgen.production.subprocesses.repeats import warn_of_repeated_cascades
from bsmgen.production.subprocesses.subprocess import Leg, Subprocess

Pair = tuple[Leg, Leg]

log = logging.getLogger(__name__)


def find_subprocesses(
    model: Model,
    groups: Groups,
    collider: Collider,
    lines: Sequence[ProcessLine],
    leading: bool = False,
    ordered: bool = False,
    mass_min: float = 0.0,
) -> list[Subprocess]:
    """Those with a diagram that are above threshold, each once. A line that has none is refused.

    `leading` is the card's `orders: leading`. If `ordered`, the first particle of a line comes from beam 1 only.
    `mass_min` is the cut on the mass of the whole final state.
    """
    for line in lines:
        check_names(model, groups, line)
    _warn_of_absent_partons(groups, collider, lines)
    pairs = [_pairs(groups, collider, line, ordered) for line in lines]
    one_sided = {frozenset(pair) for named in pairs for pair in named if pair[::-1] not in named}
    expander = Expander(model, groups, leading)
    found: list[Subprocess] = []
    for number, (line, named) in enumerate(zip(lines, pairs, strict=True), 1):
        starts = []
        for a, b in named:
            has_mirror_image = collider.is_symmetric and a != b and frozenset((a, b)) not in one_sided
            if not has_mirror_image or _rank(a, len(line.outgoing)) < _rank(b, len(line.outgoing)):
                starts.append(Start((a, b), has_mirror_image))
        own = _above_threshold(expander.subprocesses(line, starts, number), collider)
        own = with_valid_loops(own, collider, mass_min)
        warn_of_loops(own, collider, any(a.particle.pid == b.particle.pid == GLUON for a, b in named))
        found += own
        check_count(len(found), line)
    found = expander.overlaps.unite(found)
    warn_of_repeated_cascades(found)
    _warn_of_missing_contact_terms(model, found)
    return found


def single_subprocess(model: Model, groups: Groups, line: ProcessLine, leading: bool = False) -> Subprocess:
    """The subprocess of a line that has no group among its legs, with the legs as they are written."""
    incoming = incoming_slots(groups, line)
    for word in (*line.incoming, *line.outgoing):
        if word.text in groups and len(groups.resolve(word)) > 1:
            raise InputError(f"{line.where}: '{word}' is a group; name one particle for each momentum")
    first, *others = Expander(model, groups, leading).subprocesses(line, [Start(tuple(slot[0] for slot in incoming))])
    if others:
        raise InputError(f"{line.where}: '{line.text}' has a group; name one particle for each momentum")
    return first


def _pairs(groups: Groups, collider: Collider, line: ProcessLine, ordered: bool) -> list[Pair]:
    """The incoming legs that the line names and the beams have, in the order of the beams."""
    first, second = ({leg.particle: leg for leg in slot} for slot in incoming_slots(groups, line))
    orders = [(first, second)] if ordered else [(first, second), (second, first)]
    pairs = [
        (one[a], two[b])
        for a, b in product(collider.beams[0].partons, collider.beams[1].partons)
        for one, two in orders
        if a in one and b in two
    ]
    if not pairs:
        beams = " and ".join(str(beam.particle) for beam in collider.beams)
        hint = ", in this order (see beams.ordered)" * ordered + " (see also beams.flavours)" * bool(collider.pdf)
        raise InputError(f"{line.where}: '{line.text}' does not match the beams, which are {beams}{hint}")
    return list(dict.fromkeys(pairs))


def _warn_of_absent_partons(groups: Groups, collider: Collider, lines: Sequence[ProcessLine]) -> None:
    """A card's own `p` may list partons that the beams do not have."""
    partons = {parton for beam in collider.beams for parton in beam.partons}
    words = {word.text: word for line in lines for word in line.incoming if word.text.lower() != ANY}
    for word in words.values() if collider.pdf else ():
        members = groups.resolve(word)
        absent = " ".join(str(particle) for particle in members if particle not in partons)
        if absent and any(particle.colour != 1 for particle in partons.intersection(members)):
            log.warning("%s: the group %s has %s, which the beams lack; see beams.flavours", word.where, word, absent)


def _rank(leg: Leg, outgoing: int) -> tuple:
    """Of two mirror images, the one with the lower rank first is kept.

    With more than two particles out, up-type quarks come first, so that `u s` and `c d` can share an amplitude.
    """
    parton = leg.particle
    kind = -abs(parton.three_charge) if outgoing > 2 else 0
    return not parton.is_fermion, parton.pid < 0, kind, abs(parton.pid), leg.helicities


def _above_threshold(subprocesses: list[Subprocess], collider: Collider) -> list[Subprocess]:
    if len(subprocesses[0].outgoing) == 1 and not collider.pdf:  # leptons can make a lone resonance below its pole
        return subprocesses
    lightest, line = min(subprocess.threshold for subprocess in subprocesses), subprocesses[0].line
    if lightest**2 >= collider.s:
        energies = f"it needs more than {lightest:.6g} GeV and the beams give {collider.s**0.5:.6g} GeV"
        raise InputError(f"{line.where}: '{line.text}' is below threshold: {energies}")
    return [subprocess for subprocess in subprocesses if subprocess.threshold**2 < collider.s]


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
