"""A vector boson that couples to electric charge, and two dark fermions that it can join."""

from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffv
from bsmgen.models.sm import StandardModel


def build(inputs):
    sm = StandardModel(inputs)
    dark = Particle(1023, "X", spin=3, signed_mass=inputs.parameter("mass", 30))
    light = Particle(9000001, "chi1", spin=2, signed_mass=100)
    heavy = Particle(9000002, "chi2", spin=2, signed_mass=100 + inputs.parameter("gap", 1))
    g = inputs.parameter("epsilon", 1e-5) * sm.e
    rules = [ffv(f, f, dark, g * f.charge) for f in sm.fermions.values()]
    return sm.extended("dark_photon", [dark, light, heavy], [*rules, ffv(light, heavy, dark, 0.5j)])
