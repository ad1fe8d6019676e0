# What each part of the model is worth in bits: the BD-rate of leaving it out.
corpus: sonic-pi
rates: [8, 16, 32]
peers: []
estimators:
  default: []
  no partials: [partials.enabled=off]
  no noise: [noise.enabled=off]
  no onsets: [onsets.enabled=off]
