# A simplified model: winos 20 GeV above a bino, decaying to it through a virtual W and a virtual Z.
model:
  name: mssm
  masses: {~chi_20: 200, ~chi_1+: 200, ~chi_10: 180}   # GeV; -180 gives the other shape of the dilepton mass
  mixing: {neutralino: bino}           # a bino with winos above it; try higgsino, with ~chi_1+ at 190
  lifetimes: {~chi_20: 0, ~chi_1+: 0}  # prompt; with decoupled higgsinos alone, ~chi_20 would fly for centimetres
beams:
  particles: [p, p]
  energy: 13600
processes:
  - p p > ~chi_20 ~chi_1+
  - p p > ~chi_20 ~chi_1-
decays:
  branching_ratios:          # a W or Z that has no room is made off shell
    ~chi_20 > ~chi_10 Z0: 1
    ~chi_1+ > ~chi_10 W+: 1
events: 10000
output: compressed-wz.hepmc
