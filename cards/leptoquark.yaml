# Scalar leptoquarks at the LHC, in pairs and singly. Each decays to an up quark and an electron.
model:
  name: leptoquark
  parameters:
    leptoquark_mass: 1500    # GeV
    yukawa: 0.3              # sets the width and the rate of single production
beams:
  particles: [p, p]
  energy: 13600
processes:
  - p p > LQ LQbar           # add `NP=0` for the gauge interactions alone
  - p p > LQ e+
  - p p > LQbar e-
events: 10000
output: leptoquark.hepmc
