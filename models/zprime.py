"""A sequential Z': a heavy copy of the Z, whose couplings to fermions are `coupling` times those of the Z."""

from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffv
from bsmgen.models.sm import StandardModel


def build(inputs: ModelInputs) -> Model:
    sm = StandardModel(inputs)
    mass = inputs.parameter("zprime_mass", inputs.entry("MASS", 32, default=3000.0, positive=True), positive=True)
    g = inputs.parameter("coupling", 1.0) * sm.g / sm.cos_w
    zprime = Particle(32, "Zp", spin=3, signed_mass=mass, aliases=("Z'",))
    rules = []
    for fermion in sm.fermions.values():
        isospin = -0.5 if fermion.pid % 2 else 0.5
        right = -fermion.charge * sm.sin_w**2
        rules.append(ffv(fermion, fermion, zprime, g, left=isospin + right, right=right, orders={"NP": 1}))
    return sm.extended("zprime", [zprime], rules)
