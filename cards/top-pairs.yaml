# Top pairs at a 500 GeV linear collider, both decaying to leptons: the directions of the leptons remember the spins.
# `bsmgen validate top` makes its figures from this card.
model: sm
beams:
  particles: [e-, e+]
  energy: 500
  polarisation: [0, 0]       # the figures also use [-1, 1] and [1, -1]
processes:
  - e- e+ > t tbar
decays:
  modes:                     # the antiparticles get the conjugate modes
    - t > b W+
    - W+ > e+ nu_e
  off_shell: false           # pole masses, as in the curves that the figures compare with
events: 10000
output: top-pairs.hepmc
