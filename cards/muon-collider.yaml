# A Higgs boson from the fusion of two W bosons at a muon collider of 3 TeV. It decays to all its modes.
model: sm
beams:
  particles: [mu+, mu-]
  energy: 3000
processes:
  - mu+ mu- > nu_mu nu_mubar h0   # W fusion, with Z h0 and their interference
events: 10000
output: muon-collider.hepmc
