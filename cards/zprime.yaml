# Lepton pairs from a sequential Z' at the LHC, with the interference of the photon and the Z.
model:
  name: zprime
  parameters:
    zprime_mass: 3000        # GeV
    coupling: 1              # in units of the Z's couplings; the width follows
beams:
  particles: [p, p]
  energy: 13600
processes:                   # `p p > Zp > e+ e-` would keep the Z' diagram alone
  - p p > e+ e-
  - p p > mu+ mu-
scale: sqrt_s_hat            # as by default for Drell-Yan production
cuts:
  mass_min: 1500             # GeV; leaves out the Z peak. Lower it for a lighter Z'
events: 10000
output: zprime.hepmc
