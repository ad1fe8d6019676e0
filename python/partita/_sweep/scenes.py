"""Sounds whose ideal stretched or transposed version is known.

A scene is a function of a seed and a Change. With no change it renders the
input; with one it renders what the same players would have produced: notes,
glides, vibrato and decays follow the ratio, while attacks keep their length.
Audio is float64, shaped (samples, channels).
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

RATE = 44100
MELODY_RATE = 16000
TAU = 2 * np.pi


@dataclass(frozen=True)
class Change:
    ratio: float = 1.0
    semitones: float = 0.0
    keep_formants: bool = False

    @property
    def pitch(self) -> float:
        return 2 ** (self.semitones / 12)


def key_hz(midi: float) -> float:
    return 440 * 2 ** ((midi - 69) / 12)


def clock(seconds: float, change: Change, rate: int = RATE) -> np.ndarray:
    """Output times of a scene that lasts `seconds` before the change."""
    return np.arange(round(round(seconds * rate) * change.ratio)) / rate


def fades(score_time: np.ndarray, seconds: float) -> np.ndarray:
    return np.interp(score_time, [0.1, 0.3, seconds - 0.3, seconds - 0.1], [0, 1, 1, 0])


def melody(seed: int, change: Change) -> np.ndarray:
    """The test melodies of Ottosen and Doerfler (2017); the whole envelope stretches."""
    rng = np.random.default_rng([1, seed])
    lengths = rng.choice([0.5, 1.0], rng.integers(4, 11))
    t = clock(lengths.sum(), change, MELODY_RATE)
    out, key, start = np.zeros_like(t), rng.integers(48, 77), 0.0
    for length in lengths:
        attack, release = rng.uniform(0.005, 0.04), rng.uniform(0.05, 0.2)
        sustain = rng.uniform(0.4, 0.9)
        knots = [0, attack, attack + 0.1, length - release, length]
        envelope = np.interp(t / change.ratio - start, knots, [0, 1, sustain, sustain, 0])
        phase = TAU * key_hz(key) * (t - start * change.ratio)
        out += envelope * sum(0.25 * 0.5**k * np.sin((k + 1) * phase) for k in range(4))
        key, start = key + rng.choice([-2, -1, 1, 2]), start + length
    return out[:, None]


def piano(seed: int, change: Change) -> np.ndarray:
    """Overlapping inharmonic struck notes, panned by level and delay, one in anti-phase."""
    rng = np.random.default_rng([2, seed])
    t = clock(5, change)
    out = np.zeros((len(t), 2))
    for note in range(14):
        start = (0.2 + 0.27 * note + rng.uniform(0, 0.1)) * change.ratio
        f0, decay = key_hz(rng.integers(40, 82)), rng.uniform(0.4, 0.9) * change.ratio
        pan, delay = rng.uniform(0.15, 1.42), rng.uniform(-4e-4, 4e-4)
        gains = np.array([np.cos(pan), np.sin(pan) * (-1 if note == 5 else 1)])
        first = int(np.ceil(start * RATE))
        age = t[first:] - start
        attack = np.minimum(age / 0.003, 1)
        for k in range(1, 17):
            hz, phase = k * f0 * np.sqrt(1 + 2e-4 * k * k), rng.uniform(0, TAU)
            if hz < 9000:
                level = 0.08 / k * attack * np.exp(-age * (1 + 0.25 * k) / decay)
                phases = phase + TAU * hz * np.array([0, delay])
                wave = np.sin(TAU * hz * change.pitch * age[:, None] + phases)
                out[first:] += level[:, None] * gains * wave
    return out * fades(t / change.ratio, 5)[:, None] ** 2


VOWELS_HZ = np.array(
    [[730, 1090, 2440], [300, 2200, 3000], [450, 800, 2800], [530, 1840, 2480], [330, 870, 2240]]
)


def voice_harmonics(seed: int, change: Change) -> np.ndarray:
    """A sung phrase with vibrato, glides and moving vowels: one analytic row per harmonic."""
    rng = np.random.default_rng([3, seed])
    score = clock(4, change) / change.ratio
    knots = np.repeat(np.arange(5.0), 2)[1:-1] + np.tile([0.06, -0.06], 4)
    keys = rng.integers(48, 62) + np.cumsum(rng.choice([-3, -2, 2, 3], 4))
    vibrato = 0.45 * np.sin(TAU * rng.uniform(5, 6.2) * score)
    f0 = key_hz(np.interp(score, knots, np.repeat(keys, 2)) + vibrato)
    vowels = np.repeat(VOWELS_HZ[rng.permutation(5)[:4]], 2, axis=0)
    formants = [np.interp(score, knots, vowels[:, n]) for n in range(3)]
    phase = TAU * np.cumsum(f0 * change.pitch) / RATE
    filter_f0 = f0 * (change.pitch if change.keep_formants else 1)
    rows = []
    for k in range(1, 33):
        hz = k * filter_f0
        gain = 0.05 * np.sqrt(filter_f0 / f0) * 200 / hz * np.interp(hz, [4000, 5000], [1, 0])
        for centre, width in zip(formants, (110, 130, 170)):
            gain = gain * centre**2 / (centre**2 - hz**2 + 1j * width * hz)
        rows.append(gain * np.exp(1j * k * phase) * fades(score, 4))
    return np.array(rows)


def voice(seed: int, change: Change) -> np.ndarray:
    return voice_harmonics(seed, change).real.sum(axis=0)[:, None]


def cut_hits(recordings: list[np.ndarray]) -> list[np.ndarray]:
    """Recorded percussion, each cut to begin half a millisecond before its attack."""
    hits = []
    for hit in recordings:
        hit = hit[max(int(np.argmax(abs(hit) > 0.4 * abs(hit).max())) - 22, 0):][: int(0.15 * RATE)]
        fade = np.interp(np.arange(len(hit)), [0, 8, len(hit) / 2, len(hit)], [0, 1, 1, 0])
        hits.append(hit * fade)
    return hits


def hit_plan(seed: int, hits: list[np.ndarray]) -> list[tuple[float, np.ndarray]]:
    rng = np.random.default_rng([4, seed])
    order = rng.permutation(12) % len(hits)
    return [
        (0.4 + 0.42 * n + rng.uniform(0, 0.06), hits[which] * rng.uniform(0.25, 0.6))
        for n, which in enumerate(order)
    ]


def percussion(seed: int, change: Change, hits: list[np.ndarray]) -> np.ndarray:
    out = np.zeros(len(clock(6, change)))
    for seconds, hit in hit_plan(seed, hits):
        first = round(seconds * change.ratio * RATE)
        out[first:first + len(hit)] += hit
    return out[:, None]


def held_notes_hz(seed: int) -> list[float]:
    root = np.random.default_rng([5, seed]).integers(28, 35)
    return [key_hz(root + step) for step in (0, 24, 31, 40, 47)]


def held_chord(seed: int, change: Change) -> np.ndarray:
    """A low bass note and four tones above it, all under 1 kHz, that never move."""
    t = clock(6, change)
    tones = [np.sin(TAU * hz * change.pitch * t + n) for n, hz in enumerate(held_notes_hz(seed))]
    return ((0.15 * tones[0] + 0.04 * sum(tones[1:])) * fades(t / change.ratio, 6))[:, None]


def triad_hz(seed: int, lowest_key: int) -> list[float]:
    root = lowest_key + np.random.default_rng([10, seed]).integers(8)
    return [key_hz(root + step) for step in (0, 4, 7, 12)]


def triad(notes_hz: list[float]) -> np.ndarray:
    """A close chord of steady pure tones."""
    t = clock(6, Change())
    chord = sum(0.12 * np.sin(TAU * hz * t + n) for n, hz in enumerate(notes_hz))
    return (chord * fades(t, 6))[:, None]


def high_pass(audio: np.ndarray, hz: float) -> np.ndarray:
    return signal.sosfilt(signal.butter(8, hz, "highpass", fs=RATE, output="sos"), audio, axis=0)


def hits_over_chord(seed: int, change: Change, hits: list[np.ndarray]) -> np.ndarray:
    return held_chord(seed, change) + high_pass(percussion(seed, change, hits), 1500)


def noise(seed: int, change: Change) -> np.ndarray:
    """Steady pinkish noise with one resonance, half coherent between its channels."""
    count = len(clock(5, change))
    centre = np.random.default_rng([6, seed]).uniform(600, 3000)
    white = np.random.default_rng([7, seed, count]).standard_normal((count, 3))
    hz = np.fft.rfftfreq(count, 1 / RATE)
    colour = (1 + 3 * np.exp(-(((hz - centre) / (0.2 * centre)) ** 2))) / np.sqrt(1 + hz / 200)
    spectrum = np.fft.rfft(white[:, :2] + white[:, 2:], axis=0) * colour[:, None]
    return 0.1 * np.fft.irfft(spectrum, count, axis=0)


def band(seed: int, change: Change) -> np.ndarray:
    """Piano, voice, noise bursts and a noise floor at once."""
    out = piano(seed, change)
    sung = voice(seed, change)
    out[: len(sung)] += 0.7 * sung
    rng = np.random.default_rng([8, seed])
    for beat in range(11):
        start = round((0.33 + 0.4 * beat) * change.ratio * RATE)
        age = np.arange(len(out) - start) / RATE
        score_age = np.minimum(age, 0.01) + np.maximum(age - 0.01, 0) / change.ratio
        white = np.random.default_rng([9, seed, beat]).standard_normal(len(age))
        burst = high_pass(white, rng.choice([200, 5000])) * np.exp(-score_age / 0.025)
        out[start:] += 0.08 * burst[:, None]
    return out + 0.05 * noise(seed, change)
