# Opus at a constant rate, as partita has, and at the variable rate that is its default.
corpus: sonic-pi
rates: [16, 32, 64, 96]
peers:
  opus:
  opus-cbr:
    encode: opusenc --quiet --padding 0 --hard-cbr --bitrate {kbps} {in} {out}
    decode: opusdec --quiet --float {in} {out}
    extension: opus
