"""A scalar leptoquark S of charge -1/3, a weak singlet, with L = yukawa (u^c)bar P_R e S* + h.c."""

from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffs, vss, vvss, with_conjugates
from bsmgen.models.sm import StandardModel


def build(inputs: ModelInputs) -> Model:
    sm = StandardModel(inputs)
    mass = inputs.parameter("leptoquark_mass", inputs.entry("MASS", 42, default=1500.0, positive=True), positive=True)
    yukawa = inputs.parameter("yukawa", 0.3)
    lq = Particle(42, "LQ", "LQbar", colour=3, charge=-1 / 3, signed_mass=mass, antialiases=("LQ~",))
    g_z = -lq.charge * sm.e * sm.sin_w / sm.cos_w
    rules = [
        *with_conjugates(ffs(sm["u"].anti, sm["e-"], lq.anti, right=yukawa, orders={"NP": 1})),
        *sm.gauge_rules(lq),
        vss(sm.z, lq.anti, lq, g_z),
        vvss(sm.z, sm.z, lq.anti, lq, 2 * g_z**2),
        vvss(sm.z, sm.photon, lq.anti, lq, 2 * g_z * sm.e * lq.charge),
        vvss(sm.z, sm.gluon, lq.anti, lq, 2 * g_z * sm.g_s),
    ]
    return sm.extended("leptoquark", [lq], rules)
