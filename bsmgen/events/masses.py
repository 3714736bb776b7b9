"""Compiled Breit-Wigner masses for the products of a scattering or decay, and the momenta that go with them.

Amplitudes and rates are those at the pole masses. The masses are drawn afterwards, and the three-momenta in the
parent's frame scaled by one factor, so that no direction changes.
"""

from math import sqrt

import numpy as np

from bsmgen.amplitudes.tables import Record
from bsmgen.compiled import inlined, routine
from bsmgen.kinematics import breakup_momentum
from bsmgen.sampling.maps import CAUCHY, draw_offset
from bsmgen.sampling.random import uniform

MAX_TRIALS = 100_000_000  # of any rejection loop; far beyond the least efficient real case


@routine
def draw_masses(random: np.ndarray, species: np.ndarray, products: np.ndarray, energy: float, window: float) -> None:
    """Draw the mass of each product that has a line shape, weighted by the phase space that is left."""
    least = 0.0
    for product in products:
        least += product.least
    largest = breakup_momentum(energy, products[0].least, least - products[0].least)
    for _ in range(MAX_TRIALS):
        total, is_drawn = 0.0, False
        for product in products:
            kind = species[product.species]
            if product.has_line_shape:
                high = min(kind.mass + window * kind.width, energy - least + product.least)
                low, high = (
                    (product.least - kind.mass) * (product.least + kind.mass),
                    (high - kind.mass) * (high + kind.mass),
                )
                offset = draw_offset(CAUCHY, kind.mass * kind.width, low, high, uniform(random))[0]
                product.mass, is_drawn = sqrt(kind.mass**2 + offset), True
            total += product.mass
        if not is_drawn or breakup_momentum(energy, products[0].mass, total - products[0].mass) > largest * uniform(
            random
        ):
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
