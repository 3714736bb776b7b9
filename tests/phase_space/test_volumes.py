"""Each map of phase space against its known volume, and against its own inverse."""

from math import factorial, log, pi, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from bsmgen.compiled import kernel
from bsmgen.compiled.views import as_views
from bsmgen.phase_space.outline import Beams, Outline, Product, Propagator, singles
from bsmgen.phase_space.points import channel_density, complete_systems, draw_point
from bsmgen.phase_space.space import Space
from bsmgen.phase_space.tables import MAX_AXES, POINT, SYSTEM
from bsmgen.sampling.knots import KNOTS, knots_from
from bsmgen.sampling.maps import CAUCHY, FLAT, LOGARITHMIC, POWER
from bsmgen.sampling.random import seed_key
from support.events import agrees

ENERGY, LEAST = 500.0, 300.0
FIXED_BEAMS, HADRONS, RADIATING = Beams((0.0, 0.0)), Beams((0.0, 0.0), 2), Beams((0.0, 0.0), 2, radiation=0.4)


@kernel
def _draw(space, points, systems, drawn, found, densities, random):
    space, points, systems, drawn, found, densities, random = as_views(
        (space, points, systems, drawn, found, densities, random)
    )
    for n in range(len(points)):
        if draw_point(space, points[n], systems[n], drawn[n], random):
            complete_systems(space.channels[0].whole, systems[n])
            for channel in range(len(space.channels)):
                densities[n, channel] = channel_density(space, channel, points[n], systems[n], found[n, channel])


def outline(masses, *topologies, beams=FIXED_BEAMS, least_pt=0.0):
    products = tuple(mass if isinstance(mass, Product) else Product(mass) for mass in masses)
    sets = range(1 << len(products))
    least = [
        sum(products[leg.bit_length() - 1].mass - products[leg.bit_length() - 1].reach for leg in singles(legs))
        for legs in sets
    ]
    most = [ENERGY - least[sets[-1] ^ legs] for legs in sets]
    least[-1] = max(least[-1], LEAST if beams and beams.structured else 0.0)
    pts = tuple(least_pt * (legs.bit_count() == 1) for legs in sets)
    return Outline(products, ENERGY, tuple(least), tuple(most), pts, tuple(map(frozenset, topologies)), beams)


def sample(process, channel, count=40_000, space=None):
    """The points, their coordinates as drawn and as found again, and each channel's density at them."""
    space = space or Space([process]).tables
    points, systems = np.zeros(count, POINT), np.zeros((count, process.whole + 1), SYSTEM)
    points["channel"], points["energy"], points["axis_e"], points["axis_z"] = channel, ENERGY, 1, 1
    whole = systems[:, -1]
    whole["mass"], whole["pole"], whole["pz"], whole["e"] = ENERGY, ENERGY**2, 1200, 1300
    systems["e"][:, 0], systems["px"][:, 0] = 1, 1
    drawn, found = np.zeros((count, MAX_AXES)), np.zeros((count, len(space.channels), MAX_AXES))
    densities = np.zeros((count, len(space.channels)))
    _draw(space, points, systems, drawn, found, densities, seed_key(channel))
    return systems, drawn, found[:, channel], densities / space.channels["share"]


def weights_of(process, channel, space=None):
    systems, _, _, densities = sample(process, channel, space=space)
    own = densities[:, channel] * (systems["mass"][:, -1] >= process.least_mass[-1])
    return np.divide(1, own, out=np.zeros(len(own)), where=own > 0), systems


def massless_volume(count, s):
    """Kleiss, Stirling and Ellis, Comput. Phys. Commun. 40 (1986) 359."""
    return (
        (2 * pi) ** (4 - 3 * count)
        * (pi / 2) ** (count - 1)
        * s ** (count - 2)
        / factorial(count - 1)
        / factorial(count - 2)
    )


def two_body_volume(mass, first, second):
    return sqrt(max((mass**2 - (first + second) ** 2) * (mass**2 - (first - second) ** 2), 0)) / (8 * pi * mass**2)


def exchanges(*emitted):
    return [Propagator(legs, 150.0, is_exchange=True) for legs in emitted]


@pytest.mark.parametrize("count", range(2, 7))
@pytest.mark.parametrize("beams", [None, FIXED_BEAMS])
def test_isotropic_splits(count, beams):
    weights, _ = weights_of(outline([0.0] * count, beams=beams), 0)
    assert agrees(weights / massless_volume(count, ENERGY**2), 1, 1e-12)


@pytest.mark.parametrize("count", range(2, 6))
def test_a_chain_of_exchanges(count):
    process = outline([0.0] * count, exchanges(*((1 << n) - 1 for n in range(1, count))))
    assert Space([process]).tables.splits["is_exchange"].all()
    assert agrees(weights_of(process, 0)[0] / massless_volume(count, ENERGY**2), 1)


@pytest.mark.parametrize(
    "line, kind", [((0b011, 250.0, 60.0), CAUCHY), ((0b011, 20.0), LOGARITHMIC), ((0b110, 1e4), FLAT)]
)
def test_each_map_of_a_mass(line, kind):
    process = outline([80.0, 40.0, 120.0], [Propagator(*line)])
    assert kind in Space([process]).tables.masses["kind"][:4]
    volume = quad(lambda m: m / pi * two_body_volume(m, 80, 40) * two_body_volume(ENERGY, m, 120), 120, 380)[0]
    assert agrees(weights_of(process, 0)[0] / volume, 1)


def test_products_with_windows():
    process = outline([Product(200.0, 20.0, 150.0), 100.0])
    volume = quad(lambda m: m / pi * two_body_volume(ENERGY, m, 100), 50, 350)[0]
    for channel in range(2):  # the peak and its tail
        assert agrees(weights_of(process, channel)[0] / volume, 1)


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("beams", [HADRONS, RADIATING])
def test_beams_that_share_their_energy(count, beams):
    process = outline([0.0] * count, exchanges(*((1 << n) - 1 for n in range(1, count))), beams=beams)
    space = Space([process]).tables
    space = space._replace(knots=knots_from(np.ones_like(space.knots.heights)))
    assert len(space.channels) == 2
    assert len(space.transverse) == count - 1 if beams == HADRONS else POWER in space.masses["kind"]
    volume = quad(lambda log_s: massless_volume(count, np.exp(log_s)), 2 * log(LEAST), 2 * log(ENERGY))[0]
    for channel in range(2):
        assert agrees(weights_of(process, channel, space)[0] / volume, 1)


def test_the_volume_does_not_depend_on_the_knots():
    process = outline([0.0] * 3, exchanges(0b001, 0b011))
    space = Space([process]).tables
    heights = np.random.default_rng(1).uniform(0.3, 1, (len(space.knots.heights), KNOTS)) * np.linspace(1, 3, KNOTS)
    weights, _ = weights_of(process, 0, space._replace(knots=knots_from(heights)))
    assert agrees(weights / massless_volume(3, ENERGY**2), 1)


def test_each_channel_knows_its_density_at_the_points_of_the_others():
    lines = [Propagator(0b0011, 200.0, 40.0), Propagator(0b0110, 0.0), *exchanges(0b0011, 0b1000, 0b1110)]
    process = outline(
        [0.0, 30.0, 0.0, 50.0], lines[:1], lines[1:2], [lines[0], lines[2]], [lines[1], *lines[3:]], beams=HADRONS
    )
    count = len(Space([process]).tables.channels)
    assert count >= 8
    estimates = []
    for channel in range(count):
        systems, _, _, densities = sample(process, channel, 8000)
        total = densities.mean(axis=1) * (systems["mass"][:, -1] >= LEAST)
        estimates.append(np.divide(1, total, out=np.zeros(len(total)), where=total > 0))
    plain, _ = weights_of(outline([0.0, 30.0, 0.0, 50.0], beams=HADRONS), 0)
    assert agrees(np.concatenate(estimates), plain.mean(), plain.std() / sqrt(len(plain)))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([0.0, 1e-3, 5.0, 80.0]), min_size=3, max_size=6),
    st.sampled_from([None, FIXED_BEAMS, HADRONS, RADIATING]),
    st.sampled_from([1e-18, 1e-3, 30.0]),
)
def test_points_conserve_momentum_and_give_their_coordinates_back(masses, beams, width):
    lines = [Propagator(0b011, 170.0, width), *(exchanges(0b100, 0b111)[: len(masses) - 2] if beams else [])]
    process = outline(masses, lines, beams=beams)
    space = Space([process]).tables
    for channel, row in enumerate(space.channels):
        systems, drawn, found, densities = sample(process, channel, 50, space)
        valid, axes = densities[:, channel] > 0, row["end_axis"] - row["first_axis"]
        momenta = np.stack([systems[key] for key in ("e", "px", "py", "pz")], axis=-1)[valid]
        products = momenta[:, singles(process.whole)]
        assert np.allclose(products.sum(axis=1), momenta[:, -1], atol=1e-7)
        assert np.allclose(products**2 @ [1, -1, -1, -1], np.square(masses), atol=1e-5)
        assert np.allclose(found[valid, :axes], drawn[valid, :axes], atol=1e-5)
