# Pairs of the lighter chargino of SPS 1a at a 500 GeV linear collider, each decaying through a W to an electron.
# `bsmgen validate chargino-w` makes its figure from this card.
model:
  name: mssm
  slha: sps1a.slha
  masses:                    # those of Gigg and Richardson, in GeV
    ~chi_1+: 181.53
    ~chi_10: 97.00
    ~nu_eL: 185.42
beams:
  particles: [e-, e+]
  energy: 500
  polarisation: [0, 0]       # the figure also uses [-1, 1] and [1, -1]
processes:
  - e- e+ > ~chi_1+ ~chi_1-
decays:
  modes:                     # the antiparticles get the conjugate modes
    - ~chi_1+ > ~chi_10 W+
    - W+ > e+ nu_e
  off_shell: false           # pole masses, as in the curves that the figure compares with
events: 10000
output: light-charginos.hepmc
