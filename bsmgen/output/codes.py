"""The codes that event files and Pythia share with us. Pythia's process imports them without the numerical code."""

# PDG codes
TOP, TAU, TAU_NEUTRINO, GLUON, PHOTON, Z, W, HIGGS = 6, 15, 16, 21, 22, 23, 24, 25
PROTON = 2212

# The status of a particle in a Les Houches event.
LHE_INCOMING, LHE_OUTGOING, LHE_DECAYED = -1, 1, 2

# IDWTUP: every event weighs 1 (or -1, if this is negated), and <init> has the cross sections.
LHE_UNIT_WEIGHTS = 3
