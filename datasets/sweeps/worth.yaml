# What each part of the model is worth in bits: the BD-rate of leaving it out.
corpus: sonic-pi
rates: [8, 16, 32]
presets: [compact]
peers: []
estimators:
  default: []
  no merging: [partials.merge=off]
  no LP tracking: [tracking.order=0]
  no warping: [noise.warp_corner=0]
  no transients: [transients.enabled=off]
  no atoms: [atoms.enabled=off]
  no partials: [partials.enabled=off]
