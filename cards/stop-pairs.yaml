# A simplified model: stop pairs at the LHC, each stop giving a top and a stable neutralino.
# With no spectrum file, every sparticle that is not named here is decoupled.
model:
  name: mssm
  masses: {~t_1: 1000, ~chi_10: 200}   # GeV
  mixing:
    neutralino: bino         # or wino, higgsino
    stop: right              # or left, maximal; this sets the polarisation of the tops
beams:
  particles: [p, p]
  energy: 13600
processes:
  - p p > ~t_1 ~t_1bar
decays:
  branching_ratios:          # the stop's whole table; without it, the table is computed
    ~t_1 > t ~chi_10: 1
events: 10000
output: stop-pairs.hepmc
