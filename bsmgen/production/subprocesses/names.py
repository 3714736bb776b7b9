"""What the words of a process line mean in a model."""

import re
from collections.abc import Collection, Iterable, Mapping

from bsmgen.amplitudes.diagram_orders import Limits
from bsmgen.amplitudes.orders import WEIGHTED
from bsmgen.decays.hadrons import MESONS
from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.process_line import ANY_ORDER, MOST_OUTGOING, LegWord, ProcessLine, Word, narrow
from bsmgen.model.groups import Groups
from bsmgen.model.model import Model, with_antiparticles
from bsmgen.model.particle import Particle
from bsmgen.production.subprocesses.subprocess import Choice, Leg, helicities_of

Slot = tuple[Leg, ...]  # what may stand in one place of a line

_HELICITIES = {"T": (-1, 1), "L": (-1,), "-": (-1,), "R": (1,), "+": (1,)}
_SAME_ORDER = {"EW": "QED", "QED": "EW"}
_ALPHAS = {"aS": "QCD", "aEW": "QED"}  # powers of alpha in the squared amplitude


def check_names(model: Model, groups: Groups, line: ProcessLine) -> None:
    """Refuse a line that names a particle, a helicity or a coupling order which the model lacks."""
    for part in line.parts():
        for word in part.outgoing:
            if word.text not in groups and any(word.text == meson.name for meson in MESONS.values()):
                raise InputError(
                    f"{word.where}: a process line cannot name the meson {word.text}; leave this decay out of the "
                    "line, and list it under decays.modes"
                )
        incoming_slots(groups, part)
        outgoing_slots(groups, part)
        written_choice(model, groups, part)


def incoming_slots(groups: Groups, line: ProcessLine) -> list[Slot]:
    return [_slot(groups.resolve(word), word) for word in line.incoming]


def outgoing_slots(groups: Groups, line: ProcessLine) -> list[Slot]:
    """`2j` is `j j`, unless it is a name."""
    slots = []
    for word in line.outgoing:
        repeated = re.fullmatch(r"([2-9])([^0-9].*)", word.text)
        if repeated and word.text not in groups and repeated[2] in groups:
            slots += [_slot(groups.resolve(Word(repeated[2], word.where)), word)] * int(repeated[1])
        else:
            slots.append(_slot(groups.resolve(word), word))
    if len(slots) > MOST_OUTGOING:
        raise InputError(f"{line.where}: '{line.text}' has more than the limit of {MOST_OUTGOING} outgoing particles")
    return slots


def written_choice(model: Model, groups: Groups, line: ProcessLine) -> Choice:
    """The diagrams that the line asks for, before the limits that depend on which diagrams there are."""

    def particles(words: Iterable[Word]) -> list[Particle]:
        return [particle for word in words for particle in groups.resolve(word)]

    return Choice(
        required=frozenset(frozenset(_pids(groups.resolve(word)) for word in choice) for choice in line.required),
        forbidden=_pids(with_antiparticles(particles(line.forbidden))),
        not_in_s_channel=_pids(particles(line.not_in_s_channel)),
        vetoed=_pids(particles(line.vetoed)),
        limits=_written_limits(model, line),
    )


def order_name(model: Model, written: str, where: str) -> str:
    """The model's name for a coupling order. Letter case is free, and EW and QED stand for each other."""
    if written in model.order_hierarchy:
        return written
    known = _order_names(model)
    alike = [name for name in known if name.lower() == written.lower()]
    for name in (written, *alike, _SAME_ORDER.get(written)):
        if name is not None and name in known:
            return name
    hint = suggestion(written, known) or f"; it has {', '.join(sorted(set(known) - {WEIGHTED})) or 'none'}"
    raise InputError(f"{where}: the model {model.name} has no coupling order {written}{hint}")


def _order_names(model: Model) -> Collection[str]:
    used = {name for vertex in model.vertices for term in vertex.terms for name in term.orders}
    return sorted({*model.order_hierarchy, *used, WEIGHTED})


def _written_limits(model: Model, line: ProcessLine) -> Limits:
    amplitude: dict[str, tuple[int, int]] = {}
    squared: dict[str, tuple[int, int]] = {}
    for written, (least, most) in line.limits.items():
        if written in _ALPHAS and written not in _order_names(model):
            narrow(squared, order_name(model, _ALPHAS[written], line.where), (2 * least, min(2 * most, ANY_ORDER)))
        else:
            narrow(amplitude, order_name(model, written, line.where), (least, most))
    for written, allowed in line.squared_limits.items():
        narrow(squared, order_name(model, written, line.where), allowed)
    defaults: Mapping[str, tuple[int, int]] = model.order_limits
    return Limits({**defaults, **amplitude}, squared)


def _slot(particles: tuple[Particle, ...], word: LegWord) -> Slot:
    """The members of a group that lack the helicities are left out."""
    if not particles:
        raise InputError(f"{word.where}: the group {word} has no particle in this model")
    if not word.polarisation:
        return tuple(map(Leg, particles))
    written = f"{word.where}: {word}{{{','.join(word.polarisation)}}}"
    if len({particle.spin for particle in particles}) > 1:
        raise InputError(f"{written}: a group of particles with different spins cannot be polarised")
    if "T" in word.polarisation and particles[0].spin != 3:
        raise InputError(f"{written}: only a vector boson is transverse; list the helicities, as in {{+1,-1}}")
    wanted = {helicity for entry in word.polarisation for helicity in _HELICITIES.get(entry) or (int(entry),)}
    legs = [Leg(particle, tuple(sorted(wanted.intersection(helicities_of(particle))))) for particle in particles]
    if missing := wanted.difference(*(leg.helicities for leg in legs)):
        own = ", ".join(map(str, helicities_of(particles[0])))
        unit = ", counted in halves" if particles[0].is_fermion else ""
        raise InputError(f"{written}: {particles[0]} has no helicity {min(missing)}; it has {own}{unit}")
    return tuple(leg for leg in legs if leg.helicities)


def _pids(particles: Iterable[Particle]) -> frozenset[int]:
    return frozenset(particle.pid for particle in particles)
