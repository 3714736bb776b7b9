# The two lightest neutralinos of SPS 1b at a 500 GeV linear collider, the heavier decaying to an electron pair.
# `bsmgen validate neutralino` makes its figures from this card, one mode of ~chi_20 at a time.
model:
  name: mssm
  slha: sps1b.slha
  masses:                    # those of Gigg and Richardson, in GeV
    ~chi_20: 306.55
    ~chi_10: 161.78
    ~e_R-: 253.82
beams:
  particles: [e-, e+]
  energy: 500
  polarisation: [0, 0]       # the figures also use [-1, 1] and [1, -1]
processes:
  - e- e+ > ~chi_20 ~chi_10
decays:
  modes:
    - ~chi_20 > ~e_R+ e-
    - ~chi_20 > ~e_R- e+
    - ~chi_20 > ~chi_10 Z0
    - Z0 > e- e+
  off_shell: false           # pole masses, as in the curves that the figures compare with
events: 10000
output: neutralino-pairs.hepmc
