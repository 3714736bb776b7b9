# The cascade ~u_L > u ~chi_20, ~chi_20 > tau ~tau_1, ~tau_1 > tau ~chi_10 at SPS 1a, with each tau decaying to a pion.
# `bsmgen validate tau-masses` makes its figure from this card.
model:
  name: mssm
  slha: sps1a.slha
  masses:                    # those of Gigg and Richardson, in GeV
    ~u_L: 558.4
    ~chi_20: 180.96
    ~tau_1-: 134.56
    ~chi_10: 97.00
beams:
  particles: [p, p]
  energy: 14000
processes:
  - p p > ~u_L ~chi_10       # one cascade in each event
decays:
  modes:
    - ~u_L > u ~chi_20
    - ~chi_20 > ~tau_1- tau+ # a Majorana particle gets only what is listed, so both charges are
    - ~chi_20 > ~tau_1+ tau-
    - ~tau_1- > ~chi_10 tau-
    - tau- > nu_tau pi-
  off_shell: false           # pole masses give sharp end points
events: 10000
output: tau-cascade.hepmc
