# A Higgs boson from vector-boson fusion at the LHC, between two forward jets. It decays to two taus.
model: sm
beams:
  particles: [p, p]
  energy: 13600
  flavours: 4
processes:
  # `$$` leaves out the diagrams in which a W or a Z decays to the jets, and QCD=0 leaves out gluon fusion.
  - p p > h0 j j $$ W+ W- Z0 QCD=0
cuts:
  j: {pt_min: 30, eta_max: 4.5}               # on each jet
  j j: {mass_min: 500, delta_eta_min: 2.5}    # on the pair
decays:
  modes: [h0 > tau+ tau-]
events: 10000
output: vbf.hepmc
