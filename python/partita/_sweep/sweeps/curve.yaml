# Rate against distortion, beside Opus and MP3.
corpus: sonic-pi
rates: [4, 8, 16, 32, 64, 128]
