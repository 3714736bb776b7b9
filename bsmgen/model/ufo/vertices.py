"""UFO vertices as Feynman rules. A UFO counts every leg and momentum as outgoing, and we count them as incoming."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from bsmgen.model.particle import COLOURS, SPINS, Particle
from bsmgen.model.ufo.couplings import Couplings
from bsmgen.model.ufo.evaluator import ReadError, Record
from bsmgen.model.ufo.folder import blaming
from bsmgen.model.ufo.formulas import Point
from bsmgen.model.ufo.structures import lorentz_text, numbered
from bsmgen.model.vertex import Term, Vertex


def tree_vertices(
    record: Record, particles: Mapping[Record, Particle], couplings: Couplings, switched_off: Collection[str]
) -> list[Vertex]:
    """One vertex for the terms of a record that are supported, and one for each reason why others are not.

    Terms that vanish or have one of the orders `switched_off` are left out, as is a record with an unphysical leg.
    """
    terms: dict[str, list[Term]] = defaultdict(list)
    with blaming(record):
        if any(leg.kind != "Particle" for leg in record["particles"]) or len(record["particles"]) < 2:
            raise ReadError("its legs must be a list of particles")
        if not all(leg in particles for leg in record["particles"]):
            return []
        legs = tuple(particles[leg].anti for leg in record["particles"])
        for (colour_index, lorentz_index), entry in record["couplings"].items():
            colour = missing_colour(record, colour_index) or numbered(str(record["color"][colour_index]))
            for coupling in entry if isinstance(entry, list) else [entry]:
                orders = {str(name): int(order) for name, order in coupling["order"].items() if order}
                if any(name in switched_off for name in orders):
                    continue
                lorentz = record["lorentz"][lorentz_index]
                try:
                    parts = couplings.parts(coupling)
                    structure = _structure(lorentz, legs, couplings.point) if parts else ""
                except ReadError as error:
                    terms[str(error)].append(Term(0j, orders=orders))
                    continue
                for power, value in parts.items():
                    terms[""].append(Term(value, structure, colour, orders, power))
    return [Vertex(legs, tuple(group), unsupported=reason, place=record.place) for reason, group in terms.items()]


def missing_colour(record: Record, index: int) -> str:
    """The only colour that two coloured legs can have, if the model writes 1 for it; otherwise nothing."""
    if str(record["color"][index]).strip() != "1":
        return ""
    coloured = [n for n, leg in enumerate(record["particles"], 1) if leg["color"] != 1]
    return f"Identity({coloured[0]},{coloured[1]})" if len(coloured) == 2 else ""


def _structure(lorentz: Record, legs: tuple[Particle, ...], point: Point) -> str:
    for leg in legs:
        if leg.spin not in SPINS or leg.colour not in COLOURS:
            raise ReadError(f"{leg} has 2S + 1 = {leg.spin} and colour {leg.colour}")
    if list(lorentz["spins"]) != [leg.spin for leg in legs]:
        raise ReadError(f"the spins of {lorentz} are not those of its legs")
    try:
        return point.remembered(lorentz, lambda: lorentz_text(lorentz["structure"], point))
    except ReadError as error:
        raise ReadError(f"its structure {lorentz} ({lorentz.place}) cannot be used: {error}") from error
