# Pairs of the heavier chargino of SPS 1a at a 1 TeV linear collider, each decaying to a sneutrino and an electron.
# `bsmgen validate chargino-sneutrino` makes its figure from this card.
model:
  name: mssm
  slha: sps1a.slha
  masses:                    # those of Gigg and Richardson, in GeV
    ~chi_2+: 377.39
    ~nu_eL: 185.42
    ~chi_10: 97.00
beams:
  particles: [e-, e+]
  energy: 1000
  polarisation: [0, 0]       # the figure also uses [-1, 1] and [1, -1]
processes:
  - e- e+ > ~chi_2+ ~chi_2-
decays:
  modes:                     # the antiparticles get the conjugate modes
    - ~chi_2+ > ~nu_eL e+
    - ~nu_eL > ~chi_10 nu_e
  off_shell: false           # pole masses, as in the curves that the figure compares with
events: 10000
output: heavy-charginos.hepmc
