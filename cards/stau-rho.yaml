# Stau pairs, with each tau decaying through the rho. How the two pions share their energy shows the stau's handedness.
# `bsmgen validate stau-rho` makes its figure from this card.
model:
  name: stau_mixing.py       # the MSSM with the stau angle as a parameter; it is shipped beside this card
  slha: sps1a.slha
  parameters:
    stau_angle: 0            # degrees: 0 makes ~tau_1 purely left-handed, 90 purely right-handed
beams:
  particles: [e-, e+]
  energy: 500
processes:
  - e- e+ > ~tau_1- ~tau_1+
decays:
  modes:                     # the antiparticles get the conjugate modes
    - ~tau_1- > ~chi_10 tau-
    - tau- > nu_tau pi- pi0
  off_shell: false           # pole masses, as in the curves that the figure compares with; the rho keeps its width
events: 10000
output: stau-rho.hepmc
