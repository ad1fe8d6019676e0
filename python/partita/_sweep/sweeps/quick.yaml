# A first look, beside Opus and MP3.
corpus: generated
rates: [8, 16, 32]
