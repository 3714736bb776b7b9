# A Randall-Sundrum graviton recoiling against a jet at the LHC. It decays to all its modes, with spin correlations.
model:
  name: rs
  parameters:
    graviton_mass: 1000      # GeV
    lambda: 10000            # GeV; the graviton couples as 1 / lambda
beams:
  particles: [p, p]
  energy: 13600
processes:
  - p p > G j
cuts:
  pt_min: 200                # GeV; the rate diverges as the jet becomes soft
events: 10000
output: graviton-jet.hepmc
