"""The colour of a current, its products along a diagram, and the colour matrix of an amplitude."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from bsmgen.amplitudes.colour_lines import ROUNDING, Flow, FlowSum, canonical, index_sum, multiplied, with_legs
from bsmgen.amplitudes.colour_structures import vertex_flows
from bsmgen.amplitudes.colour_sums import inner_products

# A flow whose coefficient is below this fraction of the largest is a 1/N term, which a shower must not see.
_LEADING = 0.7
_LARGEST_DENOMINATOR = 100_000


@dataclass(frozen=True, eq=False)
class Colour:
    """The colour of a current, up to a factor. Leg 0 is its own index, and its external legs follow in rising order.

    Equal colours are the same object, so that diagrams with the same colour are summed before they are squared.
    """

    representations: tuple[int, ...]
    flows: FlowSum

    @cached_property
    def leading_flows(self) -> FlowSum:
        largest = max(map(abs, self.flows.values()))
        return {flow: value for flow, value in self.flows.items() if abs(value) >= _LEADING * largest}


@cache
def external_colour(representation: int) -> Colour:
    conjugate = representation if representation in (1, 8) else -representation
    representations = (conjugate, representation)
    (flow,) = canonical(index_sum(abs(representation), 0, 1), representations)
    return _colour(representations, ((flow, 1),))


def singlet_colour(legs: int) -> Colour:
    """The colour of a colourless current with so many colourless legs."""
    return _colour((1,) * (legs + 1), ((Flow(), 1),))


@cache
def joined_colour(
    text: str,
    representations: tuple[int, ...],
    vertex_legs: tuple[int, ...],
    inputs: tuple[Colour, ...],
    external_legs: tuple[int, ...],
) -> tuple[Colour, complex] | None:
    """The colour out of a vertex and its factor, or None if it vanishes.

    `vertex_legs` names the output leg and then the leg of each input. `external_legs` lists the inputs' own.
    """
    product = _product(text, representations, vertex_legs, inputs)
    if product is None:
        return None
    colour, factor = product
    rising = sorted(external_legs)
    renumbered, sign = _renumbered(colour, (0, *(1 + rising.index(leg) for leg in external_legs)))
    return renumbered, sign * factor


@cache
def gram_matrix(colours: tuple[Colour, ...]) -> np.ndarray:
    """G[i, j], the sum over all colour states of conj(colours[i]) * colours[j]. The array is real if G is."""
    return inner_products([colour.flows for colour in colours], colours[0].representations)


@cache
def orthonormal_mixing(colours: tuple[Colour, ...]) -> np.ndarray:
    """R with R^dagger R equal to the colour matrix: the colour sum is a plain sum over the rows of R A."""
    eigenvalues, eigenvectors = np.linalg.eigh(gram_matrix(colours))
    kept = eigenvalues > ROUNDING * eigenvalues.max()
    return (np.sqrt(eigenvalues[kept])[:, None] * eigenvectors[:, kept].conj().T).astype(complex)


@cache
def dependent_colours(colours: tuple[Colour, ...]) -> dict[Colour, tuple[tuple[Colour, complex], ...]]:
    """Those of a line's colours that are sums of the others, as by the Jacobi identity, with the terms of each sum.

    A sum counts only if it holds for the leading flows as well, so that using it leaves the shower's choice as it is.
    """
    # Gaussian elimination. Each row has entries for the flows, and entries that say which colours were added up.
    pivots: dict[object, dict[object, complex]] = {}
    dependent = {}
    for colour in dict.fromkeys(colours):
        row: dict[object, complex] = {colour: 1}
        row.update(colour.flows.items())
        row.update(((flow, "leading"), value) for flow, value in colour.leading_flows.items())
        for pivot, other in pivots.items():
            if abs(ratio := row.get(pivot, 0) / other[pivot]) > ROUNDING:
                row.update([(key, row.get(key, 0) - ratio * value) for key, value in other.items()])
        row = {key: value for key, value in row.items() if abs(value) > ROUNDING}
        if remaining := [key for key in row if not isinstance(key, Colour)]:
            pivots[remaining[0]] = row
        else:
            del row[colour]
            dependent[colour] = tuple((key, -value) for key, value in row.items() if isinstance(key, Colour))
    return dependent


@cache
def _product(
    text: str, representations: tuple[int, ...], vertex_legs: tuple[int, ...], inputs: tuple[Colour, ...]
) -> tuple[Colour, complex] | None:
    """As `joined_colour`, with the external legs in the order of the inputs."""
    tensor = _open_vertex(text, representations, vertex_legs)
    outer = [representations[vertex_legs[0]]]
    for n, colour in enumerate(inputs, 1):
        legs = range(len(outer), len(outer) + len(colour.representations) - 1)
        tensor = multiplied(tensor, with_legs(colour.flows, [-n, *legs]))
        outer += colour.representations[1:]
    tensor = canonical(tensor, outer)
    # With junctions, flows can add up to nothing although no two of them are alike.
    has_junctions = any(flow.junctions or flow.antijunctions for flow in tensor)
    if not tensor or (has_junctions and len(tensor) > 1 and abs(inner_products([tensor], outer).item()) < ROUNDING):
        return None
    return _normalised(tensor, tuple(outer))


@cache
def _open_vertex(text: str, representations: tuple[int, ...], vertex_legs: tuple[int, ...]) -> FlowSum:
    """The vertex with its output as leg 0, ready to be multiplied by inputs with the legs -1, -2, ..."""
    count = len(vertex_legs)
    places = [vertex_legs.index(leg) for leg in range(count)]
    tensor = with_legs(vertex_flows(text, representations), [-count - n if n else 0 for n in places])
    for n, leg in enumerate(vertex_legs[1:], 1):
        tensor = multiplied(tensor, index_sum(abs(representations[leg]), -count - n, -n))
    return tensor


@cache
def _renumbered(colour: Colour, legs: tuple[int, ...]) -> tuple[Colour, complex]:
    representations = tuple(colour.representations[legs.index(leg)] for leg in range(len(legs)))
    return _normalised(canonical(with_legs(colour.flows, legs), representations), representations)


def _normalised(tensor: FlowSum, representations: tuple[int, ...]) -> tuple[Colour, complex]:
    flows = sorted(tensor)
    factor = complex(tensor[flows[0]])
    return _colour(representations, tuple((flow, _exact(tensor[flow] / factor)) for flow in flows)), factor


@cache
def _colour(representations: tuple[int, ...], terms: tuple[tuple[Flow, complex], ...]) -> Colour:
    return Colour(representations, dict(terms))


@cache
def _exact(value: complex) -> complex:
    """A ratio of two coefficients without its rounding error, where it is a simple fraction, as nearly all are."""
    parts = (Fraction(part).limit_denominator(_LARGEST_DENOMINATOR) for part in (value.real, value.imag))
    nearest = complex(*map(float, parts))
    return nearest if abs(nearest - value) < 1e-13 * abs(value) else value
