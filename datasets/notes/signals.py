"""Random curves and oscillators. Times are seconds, pitches MIDI keys and levels dB."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

RATE = 16000
STEP = 128  # samples between the points of a control curve
CONTROL_RATE = RATE / STEP

Random = np.random.Generator
Item = TypeVar("Item")
Number = TypeVar("Number", float, np.ndarray)


def hz_of(key: Number) -> Number:
    return 440 * 2 ** ((key - 69) / 12)


def gain_of(db: Number) -> Number:
    return 10 ** (db / 20)


def chance(rng: Random, probability: float) -> bool:
    return bool(rng.random() < probability)


def pick(rng: Random, items: Sequence[Item]) -> Item:
    return items[rng.integers(len(items))]


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def control_times(seconds: float) -> np.ndarray:
    return np.arange(int(seconds * CONTROL_RATE) + 2) / CONTROL_RATE


def per_sample(curve: np.ndarray) -> np.ndarray:
    ramp = np.arange(STEP, dtype=np.float32) / STEP
    points = curve.astype(np.float32)
    return (points[:-1, None] + np.diff(points)[:, None] * ramp).ravel()


def smoothed(curve: np.ndarray, seconds: float) -> np.ndarray:
    return gaussian_filter1d(curve, seconds * CONTROL_RATE, axis=0, mode="nearest")


def rise(times: np.ndarray, start: float, seconds: float) -> np.ndarray:
    """A smooth step from 0 at `start` to 1."""
    x = ((times - start) / seconds).clip(0, 1)
    return x * x * (3 - 2 * x)


def wander(rng: Random, times: np.ndarray, seconds: float) -> np.ndarray:
    """A random curve of about unit variance, which changes over so many seconds."""
    position = (times - times[0]) / seconds + rng.random()
    knots = rng.normal(size=int(position[-1]) + 2)
    index = position.astype(int)
    return knots[index] + np.diff(knots)[index] * rise(position - index, 0, 1)


def vibrato(rng: Random, times: np.ndarray) -> np.ndarray:
    """A sinusoid of about unit amplitude, as uneven as a player's."""
    hz = rng.uniform(4.3, 7.2) * (1 + 0.06 * wander(rng, times, 0.3))
    phase = 2 * np.pi * (np.cumsum(hz) / CONTROL_RATE + rng.random())
    return np.sin(phase) * (1 + 0.2 * wander(rng, times, 0.3))


class Resonances:
    """A body's random frequency response in dB: broad formants, and fine ripple."""

    def __init__(self, rng: Random, broad_db: float, fine_db: float) -> None:
        self.octaves = np.linspace(4, 13, 600)
        self.db = (broad_db * wander(rng, self.octaves, 0.6)
                   + fine_db * wander(rng, self.octaves, 0.06))

    def __call__(self, hz: np.ndarray) -> np.ndarray:
        index = ((np.log2(hz) - 4) * (599 / 9)).clip(0, 599).astype(np.intp)
        return self.db[index]


def band_noise(rng: Random, length: int, hz: float, octaves: float) -> np.ndarray:
    """Noise of unit RMS in a band about `hz`."""
    size = fft.next_fast_len(max(length, 512), real=True)
    distance = np.log2((fft.rfftfreq(size, 1 / RATE) + 5) / hz).astype(np.float32) / octaves
    spectrum = rng.standard_normal(2 * len(distance), np.float32).view(np.complex64)
    noise = fft.irfft(spectrum / (1 + (distance * distance) ** 2), size)
    return noise[:length] / noise.std()


def burst(rng: Random, decay: float, hz: float, octaves: float) -> np.ndarray:
    """Noise that falls by 8.7 dB in each `decay` seconds."""
    length = int(min(6 * decay, 2) * RATE)
    return band_noise(rng, length, hz, octaves) * np.exp(-np.arange(length) / (decay * RATE))


def harmonic_hz(keys: np.ndarray) -> np.ndarray:
    """The frequency of each harmonic (columns) at each point of a pitch contour (rows)."""
    hz = hz_of(keys).astype(np.float32)
    count = int(np.clip(RATE / 2 / hz.min(), 1, 80))
    return hz[:, None] * np.arange(1, count + 1, dtype=np.float32)


def harmonic_sound(rng: Random, hz: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """Renders `harmonic_hz` through a wavetable for each control point."""
    size = fft.next_fast_len(8 * hz.shape[1] + 64, real=True)
    phases = np.exp(2j * np.pi * rng.random(hz.shape[1])).astype(np.complex64)
    spectra = np.zeros((len(hz), size // 2 + 1), np.complex64)
    spectra[:, 1:hz.shape[1] + 1] = (amplitudes * (hz < 0.49 * RATE)).astype(np.float32) * phases
    tables = fft.irfft(spectra, size, norm="forward")
    flat = np.concatenate([tables, tables[:, :1]], 1).ravel()
    cycles = np.cumsum(per_sample(hz[:, 0] / RATE), dtype=np.float64)
    position = ((cycles - np.floor(cycles)) * size).reshape(-1, STEP)
    whole = position.astype(np.intp)
    fraction = (position - whole).astype(np.float32)
    index = whole + (size + 1) * np.arange(len(whole))[:, None]
    before, after = (flat[i] + fraction * (flat[i + 1] - flat[i])
                     for i in (index, index + size + 1))
    return (before + (after - before) * (np.arange(STEP, dtype=np.float32) / STEP)).ravel()


def modal_sound(
    rng: Random, hz: np.ndarray, amplitudes: np.ndarray, decays: np.ndarray, seconds: float
) -> np.ndarray:
    """A sum of sinusoids that decay with these time constants, as one matrix product."""
    kept = hz < 0.49 * RATE
    poles = (2j * np.pi * hz[kept] - 1 / decays[kept]) / RATE

    def powers(stride: int, count: int) -> np.ndarray:
        steps = np.tile(np.exp(stride * poles), (count, 1))
        steps[0] = 1
        values = np.cumprod(steps, 0)
        return np.where(abs(values.real) + abs(values.imag) > 1e-9, values, 0)  # no denormals

    weights = amplitudes[kept] * np.exp(2j * np.pi * rng.random(len(poles)))
    coarse = (weights * powers(STEP, int(seconds * CONTROL_RATE) + 1)).astype(np.complex64)
    fine = powers(1, STEP).conj().astype(np.complex64)
    return (coarse.view(np.float32) @ fine.view(np.float32).T).ravel()


def resampled(sound: np.ndarray, semitones: np.ndarray) -> np.ndarray:
    """Plays a sound along a control curve of transpositions, until either ends."""
    position = np.cumsum(per_sample(2 ** (semitones / 12)), dtype=np.float64)
    position = position[:int(np.searchsorted(position, len(sound) - 1))]
    index = position.astype(np.intp)
    return sound[index] + (position - index).astype(np.float32) * (sound[index + 1] - sound[index])
