# The cascade ~u_L > u ~chi_20, ~chi_20 > e ~e_R at SPS 5.
# The mass of the quark and that lepton ends at 348.72 GeV, and its shape depends on the lepton's charge.
# `bsmgen validate squark` makes its figure from this card.
model:
  name: mssm
  slha: sps5.slha
  masses:                    # those of Gigg and Richardson, in GeV
    ~u_L: 672.82
    ~chi_20: 231.29
    ~e_R-: 192.87
beams:
  particles: [p, p]
  energy: 14000
processes:
  - p p > ~u_L ~chi_10       # one cascade in each event
decays:
  modes:
    - ~u_L > u ~chi_20
    - ~chi_20 > ~e_R- e+     # a Majorana particle gets only what is listed, so both charges are
    - ~chi_20 > ~e_R+ e-
  off_shell: false           # pole masses give a sharp end point
events: 10000
output: squark-cascade.hepmc
