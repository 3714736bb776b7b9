# A mono-jet at the LHC: a Z' recoils against one hard parton and decays to invisible particles.
model:
  name: zprime
  parameters:
    zprime_mass: 1000        # GeV
    coupling: 1              # in units of the Z's couplings; the width follows
beams:
  particles: [p, p]
  energy: 13600
processes:
  - p p > Zp j, Zp > vl vl~  # vl is any neutrino
cuts:
  j: {pt_min: 200, eta_max: 2.5}   # GeV; the rate diverges as the jet becomes soft
events: 10000
output: monojet.hepmc
