"""Long decays beside short ones that are as `weak` as one likes.

The Higgs boson goes to Zd and a virtual Z, or weakly to Zd Zd. S goes to Zd and a virtual heavy scalar, or weakly to
Zd Zd. F goes to four leptons through two heavy scalars, or weakly to two.
"""

from bsmgen.model.particle import Particle
from bsmgen.model.rules import ffs, ffv, sss, vss, vvs
from bsmgen.models.sm import StandardModel


def build(inputs):
    sm, weak = StandardModel(inputs), inputs.parameter("weak", 0)
    electron, muon, tau = (sm[name] for name in ("e-", "mu-", "tau-"))
    dark = Particle(1023, "Zd", spin=3, signed_mass=50.0)
    s, f, heavy, other = (
        Particle(9000001 + n, name, signed_mass=mass)
        for n, (name, mass) in enumerate((("S", 120.0), ("F", 40.0), ("Heavy", 500.0), ("Other", 600.0)))
    )
    rules = [ffv(electron, electron, dark, 1e-3), vvs(sm.z, dark, sm.higgs, 1.0), vvs(dark, dark, sm.higgs, weak)]
    rules += [vss(dark, s, heavy, 0.1j), ffs(electron, electron, heavy, 0.1), vvs(dark, dark, s, weak)]
    rules += [sss(f, other, other, 100), ffs(muon, muon, other, 0.5), ffs(tau, tau, f, weak)]
    return sm.extended("weak_shortcuts", [dark, s, f, heavy, other], rules)
