"""Families: subprocesses with one and the same amplitude, such as those that differ only in the flavours of quarks.

They are recognised from their diagrams, so that each amplitude is built once.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

from bsmgen.amplitudes.diagram_orders import DiagramOrders
from bsmgen.amplitudes.diagrams import Diagrams, Join, Line
from bsmgen.amplitudes.program import Amplitude, WidthOf
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.production.subprocesses.subprocess import Subprocess


@dataclass(frozen=True, eq=False)
class Family:
    """`amplitude` names the particles of the first member. Members keep their own `copies`, `mirrored` and line."""

    members: tuple[Subprocess, ...]
    amplitude: Amplitude
    # The propagators of each member, in the same order for all.
    lines: dict[Subprocess, list[Line]] = field(repr=False)

    def counterpart(self, member: Subprocess, legs: int, particle: Particle) -> Particle:
        """The member's particle on the line where the first member has this one, in the same direction."""
        by_pid = member.found.model.by_pid
        own = {
            first.pid: by_pid[line.pid]
            for first, line in zip(self.lines[self.members[0]], self.lines[member], strict=True)
            if first.legs == legs
        }
        return own[particle.pid] if particle.pid in own else own[particle.anti.pid].anti


def families(
    subprocesses: Iterable[Subprocess],
    model: Model,
    width_of: WidthOf,
    label: Callable[[Particle], Hashable] = lambda particle: None,
    window: float = 0.0,
) -> list[Family]:
    """Members also have the same decays, and the same `label` on each outgoing leg.

    A subprocess whose amplitude vanishes, as it can by its colours, is in none.
    """
    signatures = _Signatures(model, width_of)
    alike: dict[Hashable, dict[Subprocess, list[Line]]] = defaultdict(dict)
    for subprocess in subprocesses:
        diagrams = subprocess.diagrams(model)
        if diagrams:
            numbers = signatures.of_lines(subprocess, diagrams)
            legs = tuple(
                (leg.helicities, id(leg.decays)) for leg in subprocess.incoming_legs + subprocess.outgoing_legs
            )
            key = numbers[diagrams.root], legs, tuple(map(label, subprocess.outgoing)), subprocess.choice.limits
            alike[key][subprocess] = sorted(diagrams.propagators, key=numbers.__getitem__)
    found = [
        Family(tuple(lines), next(iter(lines)).amplitude(model, width_of, window), lines) for lines in alike.values()
    ]
    return [family for family in found if family.amplitude]


class _Signatures:
    """Numbers lines so that two get the same number only if their currents are equal."""

    def __init__(self, model: Model, width_of: WidthOf) -> None:
        self._model, self._width_of = model, width_of
        self._numbers: dict[Hashable, int] = {}
        self._rules: dict[Hashable, int] = {}
        self._kinds = {
            pid: self._number((p.spin, p.colour, p.signed_mass, p.propagator, p.unsupported))
            for pid, p in model.by_pid.items()
        }

    def of_lines(self, subprocess: Subprocess, diagrams: Diagrams) -> dict[Line, int]:
        beams = (1 << len(diagrams.incoming)) - 1
        inflowing = diagrams.incoming + tuple(particle.anti for particle in diagrams.outgoing)
        numbers = {
            Line(1 << leg, particle.pid): self._number((leg, bool(1 << leg & beams), self._kinds[particle.pid]))
            for leg, particle in enumerate(inflowing)
        }
        choice, root = subprocess.choice, diagrams.root
        for line, joins in diagrams.joins.items():
            made = sorted(
                [(self._rule(join, choice.limits.names), *[numbers[i] for i in join.inputs]) for join in joins]
            )
            pole = None
            if not line.legs & beams and line != root:
                particle = self._model.by_pid[line.pid]
                pole = (
                    self._width_of(particle),
                    particle.anti.pid in choice.vetoed,
                    particle.anti.pid in choice.required_codes,
                )
            numbers[line] = self._number((self._kinds[line.pid], pole, tuple(made)))
        return numbers

    def _rule(self, join: Join, names: tuple[str, ...]) -> int:
        """The number of a vertex's terms, with their orders in `names` and with the leg that each input takes."""
        vertex, inputs = join.vertex, tuple([line.pid for line in join.inputs])
        key = vertex, join.output, inputs, names
        if key not in self._rules:
            orders = DiagramOrders(self._model, names)
            terms = tuple((t.coupling, t.lorentz, t.colour, t.strong_power, orders.of_term(t)) for t in vertex.terms)
            takers = tuple(tuple(particle.pid == pid for particle in vertex.particles) for pid in inputs)
            self._rules[key] = self._number((terms, join.output, takers, vertex.unsupported))
        return self._rules[key]

    def _number(self, description: Hashable) -> int:
        return self._numbers.setdefault(description, len(self._numbers))
