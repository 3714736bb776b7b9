"""Compiled line shapes for the products of a collision or decay, and the momenta that go with their masses.

The masses are drawn after the point at the poles. The three-momenta in the parent's frame are then scaled by one
factor, so that no direction changes. A mass is held as its offset (m^2 - M^2) / (M Gamma), in which the Breit-Wigner is
1 / (1 + offset^2). The window is cut into cells, and the rates of decays/line_shapes.py are linear within each.
"""

from math import sqrt

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.compiled.lanes import LANES, load, maximum, minimum, spread, store
from bsmgen.events.tables import CELLS, MAX_TRIALS, CascadeTables
from bsmgen.kinematics import breakup_momentum, triangle
from bsmgen.sampling.random import pick, uniform

_CEILINGS, _AREAS = range(2)  # the rows of a product's `Stack.cells`


@inlined
def _offset(species: Record, mass: float) -> float:
    return (mass - species.mass) * (mass + species.mass) / (species.mass * species.width)


@inlined
def _rate_at(tables: CascadeTables, product: Record, channel: int) -> float:
    """The rate of one of a product's decays at the mass that the product has, over that at its pole."""
    layout, nodes = tables.layouts[channel], tables.nodes[product.species]
    if layout.threshold >= product.mass:
        return 0.0
    offset = min(max(_offset(tables.species[product.species], product.mass), nodes[0]), nodes[CELLS])
    cell = 0
    while nodes[cell + 1] < offset:
        cell += 1
    rates, along = tables.rates[layout.rates], (offset - nodes[cell]) / (nodes[cell + 1] - nodes[cell])
    return rates[cell] + along * (rates[cell + 1] - rates[cell])


@inlined
def choose_decay(tables: CascadeTables, product: Record, random: np.ndarray) -> None:
    """Choose a product's decay: by its branching ratios, or by the rates at its mass if that is already fixed."""
    species = tables.species[product.species]
    product.channel, product.least = -1, product.mass
    if species.first == species.end:
        return
    if product.has_line_shape or not species.width:
        product.channel = tables.options[pick(random, tables.cumulative, species.first, species.end)]
        if product.has_line_shape:
            product.least = max(species.least, tables.layouts[product.channel].threshold)
        return
    total = below = 0.0
    for option in range(species.first, species.end):
        weight = (tables.cumulative[option] - below) * _rate_at(tables, product, tables.options[option])
        total, below = total + weight, tables.cumulative[option]
        if weight > total * uniform(random):
            product.channel = tables.options[option]
    if product.channel < 0:
        raise RuntimeError("a particle is too light for any of its decays")


@inlined
def _weigh_cells(tables: CascadeTables, product: Record, most: float, cells: np.ndarray) -> None:
    """Bound the line shape in each cell, for masses from the product's least to `most`.

    Each lane takes every LANES-th cell, and keeps its own running area under those ceilings.
    """
    species, nodes = tables.species[product.species], tables.nodes[product.species]
    made, decays = tables.rates[product.rates], tables.rates[tables.layouts[product.channel].rates]
    product.low, product.high = _offset(species, product.least), _offset(species, most)
    total = spread(0.0)
    for cell in range(0, CELLS, LANES):
        left, right = load(nodes, cell), load(nodes, cell + 1)
        rate = maximum(load(made, cell) * load(decays, cell), load(made, cell + 1) * load(decays, cell + 1))
        ceiling = rate / (1 + minimum(left * left, right * right))  # the pole is a node
        span = minimum(right, product.high) - maximum(left, product.low)
        total = total + maximum(span, 0) * ceiling
        store(cells[_CEILINGS], cell, ceiling)
        store(cells[_AREAS], cell, total)


@inlined
def _find_cell(areas: np.ndarray, share: float) -> tuple[int, float]:
    """The cell in which this share of all lanes' area ends, and how much of that cell's area is left."""
    totals, whole = areas[CELLS - LANES :], 0.0
    for lane in range(LANES):
        whole += totals[lane]
    chosen, before, passed = 0, 0.0, 0.0
    for lane in range(LANES - 1):
        passed += totals[lane]
        is_beyond = passed < share * whole
        chosen, before = chosen + is_beyond, max(before, passed * is_beyond)
    target, cell = share * whole - before, chosen
    for earlier in range(0, CELLS - LANES, LANES):
        cell += LANES * (areas[earlier + chosen] < target)
    return cell, areas[cell] - target


@inlined
def _draw_mass(tables: CascadeTables, product: Record, cells: np.ndarray, random: np.ndarray) -> float:
    species, nodes = tables.species[product.species], tables.nodes[product.species]
    made, decays = tables.rates[product.rates], tables.rates[tables.layouts[product.channel].rates]
    while True:
        cell, area = _find_cell(cells[_AREAS], uniform(random))
        if not cells[_AREAS, cell] > 0:
            return species.mass  # rounding has left no room
        ceiling, step = cells[_CEILINGS, cell], nodes[cell + 1] - nodes[cell]
        offset = max(nodes[cell], product.low) + area / ceiling
        left, right = made[cell] * decays[cell], made[cell + 1] * decays[cell + 1]
        rate_times_step = left * step + (right - left) * (offset - nodes[cell])
        if rate_times_step > (1 + offset * offset) * (ceiling * step * uniform(random)):
            return sqrt(species.mass * (species.mass + species.width * offset))


@inlined
def draw_masses(
    tables: CascadeTables, products: np.ndarray, energy: float, cells: np.ndarray, random: np.ndarray
) -> None:
    """Draw the mass of each product that has a line shape, weighted by the phase space that is left of `energy`."""
    least, first = 0.0, -1
    for n in range(len(products) - 1, -1, -1):
        least += products[n].least
        if products[n].has_line_shape:
            first = n
    if first < 0:
        return
    for n in range(first, len(products)):
        if products[n].has_line_shape:
            _weigh_cells(tables, products[n], energy - least + products[n].least, cells[n])
    leading = products[first]  # the phase space is the root of `triangle`
    largest = triangle(energy, leading.least, least - leading.least)
    for _ in range(MAX_TRIALS):
        total = 0.0
        for n in range(len(products)):
            if products[n].has_line_shape:
                products[n].mass = _draw_mass(tables, products[n], cells[n], random)
            total += products[n].mass
        if triangle(energy, leading.mass, total - leading.mass) >= largest * uniform(random) ** 2:
            return
    raise RuntimeError("no masses were found for the products of a decay")


@inlined
def _length2(product: Record) -> float:
    return product.px**2 + product.py**2 + product.pz**2


@routine
def fit_momenta(products: np.ndarray, energy: float) -> None:
    """Scale the three-momenta so that, with the products' masses, their energies add up to `energy`."""
    scale = 1.0
    if len(products) == 2:
        scale = breakup_momentum(energy, products[0].mass, products[1].mass) / sqrt(_length2(products[0]))
    else:
        for _ in range(100):  # Newton's method on a convex function
            excess, slope = -energy, 0.0
            for product in products:
                own = sqrt(product.mass**2 + scale**2 * _length2(product))
                excess, slope = excess + own, slope + scale * _length2(product) / own
            if abs(excess) <= 1e-15 * energy:
                break
            scale -= excess / slope
    for product in products:
        product.px, product.py, product.pz = scale * product.px, scale * product.py, scale * product.pz
        product.e = sqrt(product.mass**2 + _length2(product))
