"""Squared amplitudes and two-body widths of a model, from the amplitude engine alone."""

import math

import numpy as np

from bsmgen.amplitudes.diagrams import Selection, find_diagrams
from bsmgen.amplitudes.program import build_amplitude
from bsmgen.amplitudes.squared import averaged_square


def squared_amplitude(model, incoming, outgoing, momenta, widths=None):
    """`averaged_square` of all tree diagrams, or of those with effective vertices if there is no other."""
    diagrams = find_diagrams(model, incoming, outgoing)
    diagrams = diagrams or find_diagrams(model, incoming, outgoing, Selection(effective=lambda vertex: True))
    return averaged_square(build_amplitude(diagrams, lambda line: (widths or {}).get(abs(line.pid), 0.0)), momenta)


def pair(energy, first, second, cos):
    """The momenta of two particles in their rest frame."""
    m1, m2 = first.mass, second.mass
    p = math.sqrt((energy**2 - (m1 + m2) ** 2) * (energy**2 - (m1 - m2) ** 2)) / (2 * energy)
    along = p * np.array([math.sqrt(1 - cos * cos), 0, cos])
    return [[math.hypot(p, m1), *along], [math.hypot(p, m2), *-along]]


def squared(model, process, energy, cos=0.3, rapidity=0.0):
    """|M|^2 of "a b > c d", in a frame boosted out of the scattering plane."""
    incoming, outgoing = ([model[name] for name in side.split()] for side in process.split(" > "))
    momenta = np.array([*pair(energy, *incoming, 1), *pair(energy, *outgoing, cos)])
    cosh, sinh = math.cosh(rapidity), math.sinh(rapidity)
    momenta[:, ::2] = momenta[:, ::2] @ [[cosh, sinh], [sinh, cosh]]
    return squared_amplitude(model, incoming, outgoing, momenta[None])[0]


def width(model, decay, strong_power=0):
    """The width of "a > b c", with g_s ** `strong_power` in the amplitude moved to the parent's mass."""
    parent, *products = (model[name] for name in decay.replace(" > ", " ").split())
    momenta = np.array([[parent.mass, 0, 0, 0], *pair(parent.mass, *products, 0.3)])
    value = squared_amplitude(model, [parent], products, momenta[None])[0]
    if strong_power:
        value *= (model.running_alpha_s(parent.mass) / model.alpha_s) ** strong_power
    return value * np.linalg.norm(momenta[1, 1:]) / (8 * math.pi * parent.mass**2) / (1 + (products[0] == products[1]))
