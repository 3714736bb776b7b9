# Squarks and gluinos at the LHC, in the MSSM at the benchmark point SPS 1a.
# Every unstable particle decays, with spin correlations, down to the lightest neutralino.
model:
  name: mssm
  slha: sps1a.slha            # bundled; a file of this name beside the card is read instead
beams:
  particles: [p, p]
  energy: 13600               # GeV, in the centre-of-mass frame
processes:
  - p p > ~g ~g
  - p p > squark ~g           # `squark` is any squark or antisquark
  - p p > squark squark
events: 10000
output: events.hepmc
