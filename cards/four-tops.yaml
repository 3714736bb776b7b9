# A simplified model: gluino pairs, each gluino giving two tops and a stable neutralino through the decoupled stops.
model:
  name: mssm
  masses: {~g: 1800, ~chi_10: 100}     # GeV; every other sparticle is decoupled
beams:
  particles: [p, p]
  energy: 13600
processes:
  - p p > ~g ~g
decays:
  branching_ratios:          # the gluino's whole table; the decay keeps its amplitude and spin correlations
    ~g > t tbar ~chi_10: 1
events: 10000
output: four-tops.hepmc
