# The decay angle of a 1 TeV Randall-Sundrum graviton, for one initial state at a time.
# `bsmgen validate graviton` makes its figure from this card; graviton.yaml is the card for a search.
model:
  name: rs
  parameters:
    graviton_mass: 1000      # GeV
    lambda: 10000            # GeV; the graviton couples as 1 / lambda
beams:
  particles: [p, p]
  energy: 14000
processes:                   # the figure also uses `u ubar > G > e+ e-` and `u ubar > G > gamma gamma`
  - g g > G > e+ e-
scale: sqrt_s_hat            # as by default for a resonance; a scale from the pT would bend the decay angle
events: 10000
output: graviton-angles.hepmc
