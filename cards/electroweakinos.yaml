# Charginos and neutralinos at the LHC, in the MSSM at SPS 1a, with all their decays.
model:
  name: mssm
  slha: sps1a.slha           # bundled; put your own spectrum here
beams:
  particles: [p, p]
  energy: 13600
groups:
  wino: [~chi_20, ~chi_1+, ~chi_1-]
processes:                   # `neutralino` and `chargino` are built-in groups, with the heavier states too
  - p p > wino wino
  - p p > wino ~chi_10
events: 10000
output: electroweakinos.hepmc
