# partita is given the bytes that opusenc spends on each file at each rate.
corpus: sonic-pi
rates: [8, 12, 16, 24]
peers: [opus]
match_opus: true
