"""Takes whose timing, pitch and formants are known."""

import numpy as np
from scipy import signal

RATE = 16000
#: Peterson and Barney's means for men, in Hz.
VOWELS = {"i": (270, 2290, 3010), "a": (730, 1090, 2440), "u": (300, 870, 2240),
          "e": (530, 1840, 2480)}


def tract(hz, formants):
    """The gain of a cascade of resonators."""
    return np.prod([centre**2 / np.abs(centre**2 - hz**2 + 1j * hz * width)
                    for centre, width in zip(formants, (70, 100, 150))], axis=0)


def vowel(formants, hz, seconds, rate=RATE):
    time = np.arange(round(seconds * rate)) / rate
    sound = sum(tract(h * hz, formants) / h * np.cos(2 * np.pi * h * hz * time)
                for h in range(1, int(min(5000, rate / 2 - 100) / hz)))
    fade = np.clip(np.minimum(time, seconds - time) / 0.02, 0, 1)
    return 0.3 * fade * sound / np.abs(sound).max()


def melody(seed, count=24):
    """Rows of start, end and key, with rests and repeated notes."""
    random = np.random.default_rng(seed)
    lengths = random.choice([0.2, 0.3, 0.45], count)
    starts = 0.3 + np.cumsum(lengths) - lengths
    keys = 60 + np.cumsum(random.choice([0, 0, -5, -2, -1, 2, 3, 4], count)) % 14
    return np.column_stack([starts, starts + lengths * random.choice([0.7, 1], count), keys])


def wander(times, tempo=1.0):
    """The same moments at a tempo that swings by 30 %."""
    return tempo * (times + 0.3 * 5 / (2 * np.pi) * np.sin(2 * np.pi * times / 5))


def retimed(notes, timing):
    return np.column_stack([timing(notes[:, :2]), notes[:, 2]])


def play(notes, rate=RATE, brightness=1.0, tail=0.3):
    sound = np.zeros(round((notes[:, 1].max() + tail) * rate))
    for start, end, key in notes:
        time = np.arange(round((end - start) * rate)) / rate
        hz = 440 * 2 ** ((key - 69) / 12)
        tone = sum(np.sin(2 * np.pi * h * hz * time + h) / h ** (2 - brightness)
                   for h in range(1, 9) if 2 * h * hz < rate)
        shape = np.exp(-3 * time) * np.minimum(time / 0.004, (time[-1] - time) / 0.02).clip(0, 1)
        sound[round(start * rate):][:len(time)] += 0.15 * tone * shape
    return sound


def in_room(sound, rate=RATE):
    """With half a second of reverberation, 6 dB under it, and faint hiss."""
    random = np.random.default_rng(3)
    response = random.standard_normal(rate // 2) * 10 ** (-3 * np.linspace(0, 1, rate // 2))
    response *= 0.5 / np.linalg.norm(response)
    response[0] = 1
    wet = signal.fftconvolve(sound, response)
    return wet + 1e-4 * random.standard_normal(len(wet))


def write_score(path, notes):
    np.savetxt(path, notes, "%.4f", ",", header="start,end,midi", comments="")
    return path
