# A long-lived wino: the chargino flies for centimetres, then gives a neutralino and a pion too soft to be seen.
model:
  name: mssm
  masses: {~chi_1+: 500.16, ~chi_10: 500}   # GeV; loops of gauge bosons split a wino by about 160 MeV
  mixing: {neutralino: wino}
  lifetimes: {~chi_1+: 100}  # c tau in mm; without this line it follows from the gap in mass
beams:
  particles: [p, p]
  energy: 13600
processes:
  - p p > ~chi_1+ ~chi_1-
  - p p > ~chi_1+ ~chi_10
  - p p > ~chi_1- ~chi_10
events: 10000
output: disappearing-track.hepmc
