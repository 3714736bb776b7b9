"""A spinless particle with an `odd` coupling to gluons, an `even` one to quarks, and one to photons."""

from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffs, rule
from bsmgen.models.sm import StandardModel

DUAL = "Epsilon(1,2,-1,-2)*P(-1,1)*P(-2,2)"


def build(inputs):
    sm = StandardModel(inputs)
    scalar = Particle(9000005, "X", signed_mass=inputs.parameter("mass", 1))
    odd, even = inputs.parameter("odd", 0), inputs.parameter("even", 0)
    rules = [rule((boson, boson, scalar), {DUAL: c}) for boson, c in ((sm.gluon, odd), (sm.photon, 1e-6))]
    rules += [ffs(f, f, scalar, even) for f in sm.fermions.values() if f.colour == 3]
    return sm.extended("light_scalar", [scalar], rules)
