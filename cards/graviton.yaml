# A Randall-Sundrum graviton at the LHC, as a peak in the mass of lepton and photon pairs.
model:
  name: rs
  parameters:
    graviton_mass: 3000      # GeV
    lambda: 15660            # GeV; graviton_mass / (3.83 k / M_Planck), here with k / M_Planck = 0.05
beams:
  particles: [p, p]
  energy: 13600
processes:                   # the graviton's diagram alone; `p p > e+ e-` adds the photon and the Z, which interfere
  - p p > G > e+ e-
  - p p > G > mu+ mu-
  - p p > G > gamma gamma
scale: sqrt_s_hat            # as by default for a resonance; a scale from the pT would bend the decay angle
events: 10000
output: graviton.hepmc
