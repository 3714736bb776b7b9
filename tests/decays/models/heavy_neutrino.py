"""A Majorana neutrino that mixes with the muon's."""

from math import sqrt

from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffv, with_conjugates
from bsmgen.models.sm import StandardModel


def build(inputs):
    sm = StandardModel(inputs)
    heavy = Particle(9900012, "X", spin=2, signed_mass=inputs.parameter("mass", 1))
    g = inputs.parameter("mixing", 1e-3) * sm.g
    charged = ffv(heavy, sm["mu-"], sm.w, left=g / sqrt(2))
    neutral = ffv(heavy, sm["nu_mu"], sm.z, left=g / (2 * sm.cos_w))
    return sm.extended("heavy_neutrino", [heavy], with_conjugates(charged, neutral))
