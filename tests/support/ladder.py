"""A model with a chain of any length: fermions, each of which decays to the next and a scalar."""

from itertools import pairwise

from bsmgen import Particle
from bsmgen.model.rules import ffs, ffv, with_conjugates
from bsmgen.models.sm import StandardModel


def build(inputs):
    sm, count = StandardModel(inputs), int(inputs.parameter("rungs", 2))
    scalar = Particle(9000000, "S")
    rungs = [Particle(9000001 + n, f"F{n}", f"F{n}bar", spin=2, signed_mass=100 * 1.5**-n) for n in range(count)]
    steps = (ffs(lower, upper, scalar, 0.01, left=1) for upper, lower in pairwise(rungs))
    return sm.extended("ladder", [scalar, *rungs], [ffv(rungs[0], rungs[0], sm.z, 0.1), *with_conjugates(*steps)])
