"""The lightest graviton of the Randall-Sundrum model, coupled as -h T / lambda to the Standard Model."""

from collections.abc import Iterator
from dataclasses import replace

from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.tensor_rules import fft, sst, vvt, with_tensor
from bsmgen.model.vertex import Vertex

from .sm import StandardModel

NEW_PHYSICS = {"NP": 1}


def build(inputs: ModelInputs) -> Model:
    sm = StandardModel(inputs)
    mass = inputs.parameter("graviton_mass", inputs.entry("MASS", 39, default=1000.0, positive=True), positive=True)
    graviton = Particle(39, "G", spin=5, signed_mass=mass, aliases=("Graviton", "y"))
    cutoff = inputs.parameter("lambda", 10000.0, positive=True)
    model = sm.extended("rs", [graviton], _rules(sm, graviton, 1 / cutoff))
    # There is no vertex with two gravitons, without which no higher order would be whole.
    return replace(model, order_limits={"NP": (0, 2)})


def _rules(sm: StandardModel, graviton: Particle, c: float) -> Iterator[Vertex]:
    for f in sm.fermions.values():
        # Programs that `couplings: tree` is compared with let the graviton see right-handed neutrinos too.
        left_only = sm.running and not f.charge
        yield fft(f, graviton, c, left=1, right=0 if left_only else 1, orders=NEW_PHYSICS)
    for vector in (sm.gluon, sm.photon, sm.z, sm.w):
        yield vvt(vector, graviton, c, orders=NEW_PHYSICS)
    yield sst(sm.higgs, graviton, c, orders=NEW_PHYSICS)
    for vertex in (*sm.gauge_sector(), *sm.higgs_sector()):
        yield with_tensor(vertex, graviton, c)
