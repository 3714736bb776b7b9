# A Higgs boson with two top quarks at the LHC. It decays to two photons, and the tops to all their modes.
model: sm
beams:
  particles: [p, p]
  energy: 13600
processes:
  - p p > t tbar h0 QED<=1   # without the limit, the small electroweak diagrams are added
decays:
  modes: [h0 > gamma gamma]  # the cross section includes this branching ratio
events: 10000
output: tth.hepmc
