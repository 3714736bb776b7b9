"""UFO vertices as Feynman rules. A UFO counts every leg and momentum as outgoing, and we count them as incoming."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cache

from bsmgen.model.particle import Particle
from bsmgen.model.ufo.couplings import Couplings
from bsmgen.model.ufo.evaluator import ReadError, Record
from bsmgen.model.ufo.folder import Folder, blaming
from bsmgen.model.ufo.particles import COLOURS, SPINS
from bsmgen.model.vertex import Term, Vertex

_MOMENTUM = re.compile(r"\b(?:P|PSlash) ?\([^()]*\)")
_NAMED_INDEX = re.compile(r"""['"](\w+)['"]""")
_FIRST_NAMED_INDEX = -500


def tree_vertices(
    folder: Folder, particles: Mapping[Record, Particle], couplings: Couplings, switched_off: Collection[str]
) -> Iterator[Vertex]:
    """The vertices among `particles`, less the terms that vanish or have one of the orders `switched_off`."""
    form_factors = {str(form_factor) for form_factor in folder.all("FormFactor")}
    for record in folder.all("Vertex"):
        with blaming(record):
            if any(leg.kind != "Particle" for leg in record["particles"]) or len(record["particles"]) < 2:
                raise ReadError("its legs must be a list of particles")
            if all(leg in particles for leg in record["particles"]):
                legs = tuple(particles[leg].anti for leg in record["particles"])
                yield from _vertices(record, legs, couplings, switched_off, form_factors)


def _vertices(
    record: Record,
    legs: tuple[Particle, ...],
    couplings: Couplings,
    switched_off: Collection[str],
    form_factors: set[str],
) -> Iterator[Vertex]:
    """One vertex for the terms that are supported, and one for each reason why others are not."""
    terms: dict[str, list[Term]] = defaultdict(list)
    for (colour_index, lorentz_index), entry in record["couplings"].items():
        colour, lorentz = _numbered(str(record["color"][colour_index])), record["lorentz"][lorentz_index]
        if list(lorentz["spins"]) != [leg.spin for leg in legs]:
            raise ReadError(f"the spins of {lorentz} are not those of its legs")
        structure = _incoming(lorentz["structure"])
        obstacle = _obstacle(legs, structure, form_factors)
        for coupling in entry if isinstance(entry, list) else [entry]:
            orders = {str(name): int(order) for name, order in coupling["order"].items() if order}
            if any(name in switched_off for name in orders):
                continue
            try:
                parts, reason = couplings.parts(coupling), obstacle
            except ReadError as error:
                parts, reason = {0: 0j}, str(error)
            for power, value in parts.items():
                terms[reason].append(Term(value, structure, colour, orders, power))
    return (Vertex(legs, tuple(group), unsupported=reason) for reason, group in terms.items())


@cache
def _incoming(structure: str) -> str:
    """A Lorentz structure with its momenta reversed."""
    return _MOMENTUM.sub(r"(-\g<0>)", _numbered(structure))


@cache
def _numbered(structure: str) -> str:
    """A structure with numbers for the summed indices, which the oldest models write as names."""
    names = dict.fromkeys(_NAMED_INDEX.findall(structure))
    numbers = {name: str(_FIRST_NAMED_INDEX - n) for n, name in enumerate(names)}
    return _NAMED_INDEX.sub(lambda match: numbers[match[1]], " ".join(structure.split()))


def _obstacle(legs: tuple[Particle, ...], structure: str, form_factors: set[str]) -> str:
    for leg in legs:
        if leg.spin not in SPINS or leg.colour not in COLOURS:
            return f"{leg} has 2S + 1 = {leg.spin} and colour {leg.colour}"
    if form_factors and (used := form_factors.intersection(re.findall(r"\w+", structure))):
        return f"it has the form factor {min(used)}"
    return ""
