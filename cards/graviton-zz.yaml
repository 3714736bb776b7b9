# A Randall-Sundrum graviton that decays to two Z bosons, one of which gives leptons and the other quarks.
model:
  name: rs
  parameters:
    graviton_mass: 1500      # GeV
    lambda: 10000            # GeV; the graviton couples as 1 / lambda
beams:
  particles: [p, p]
  energy: 13600
processes:
  # With two decays for two Z bosons, each takes one. Every resonance has its true line shape.
  - p p > G, (G > Z0 Z0, Z0 > l+ l-, Z0 > j j)
events: 10000
output: graviton-zz.hepmc
