"""Distances between two sounds, each shaped (samples, channels). Lower is better in all."""

import numpy as np
from scipy import fft, ndimage, signal


def stft(audio: np.ndarray, size: int, centres: np.ndarray) -> np.ndarray:
    """Hann spectra (channels, frames, bins) at `centres`; a unit sinusoid peaks at 1."""
    padded = np.pad(audio.T.astype(np.float32), ((0, 0), (size // 2, size)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, size, axis=1)[:, centres]
    return fft.rfft(frames * signal.get_window("hann", size).astype(np.float32)) * (4 / size)


def grid(audio: np.ndarray, hop: int) -> np.ndarray:
    return np.arange(0, len(audio), hop)


def db(power_ratio: float) -> float:
    return float(10 * np.log10(power_ratio + 1e-12))


def relative_error(wanted: np.ndarray, got: np.ndarray) -> float:
    return float(np.sqrt(np.sum((wanted - got) ** 2) / np.sum(wanted**2)))


def gabor_error(ideal: np.ndarray, out: np.ndarray) -> float:
    """Equation 14 of Ottosen and Doerfler (2017): Hann 2048, hop 128."""
    centres = grid(ideal, 128)
    return relative_error(abs(stft(ideal, 2048, centres)), abs(stft(out, 2048, centres)))


def spectrum_error(
    ideal: np.ndarray, out: np.ndarray, sizes: tuple[int, ...] = (256, 1024, 4096)
) -> float:
    """The same error at three resolutions, on magnitudes compressed so weak partials count."""
    errors = []
    for size in sizes:
        centres = grid(ideal, size // 4)
        wanted, got = (abs(stft(audio, size, centres)) ** 0.6 for audio in (ideal, out))
        errors.append(relative_error(wanted, got))
    return float(np.mean(errors))


def voice_error(ideal: np.ndarray, out: np.ndarray) -> float:
    """Windows longer than a period, so that where the pulses fall does not count."""
    return spectrum_error(ideal, out, (1024, 2048, 4096))


def erb_rate(hz: np.ndarray) -> np.ndarray:
    return 21.4 * np.log10(1 + 0.00437 * hz)


def excitation(audio: np.ndarray, rate: int, centres: np.ndarray) -> np.ndarray:
    """Power (channels, frames, bands) in auditory filters half an ERB apart, to 15 kHz."""
    places = np.arange(1.5, float(erb_rate(np.array(min(15000, 0.45 * rate)))), 0.5)
    bands_hz = (10 ** (places / 21.4) - 1) / 0.00437
    parts = []
    for low, high, seconds in ((0, 400, 0.064), (400, 1600, 0.032), (1600, np.inf, 0.016)):
        size = fft.next_fast_len(round(seconds * rate / 2)) * 2
        hz = bands_hz[(bands_hz >= low) & (bands_hz < high)]
        detuning = (fft.rfftfreq(size, 1 / rate)[:, None] - hz) / (1.019 * (24.7 + 0.108 * hz))
        parts.append(abs(stft(audio, size, centres)) ** 2 @ (1 + detuning**2) ** -4.0)
    return np.concatenate(parts, axis=2)


def level_distance_db(wanted: np.ndarray, got: np.ndarray) -> float:
    """RMS level difference of two excitations, over a floor 55 dB below the loud cells."""
    floor = np.percentile(wanted, 99) * 10**-5.5
    audible = np.maximum(wanted, got) > floor
    return float(np.sqrt(np.mean((10 * np.log10((got + floor) / (wanted + floor)))[audible] ** 2)))


def heard_db(ideal: np.ndarray, out: np.ndarray, rate: int) -> float:
    """Distance between auditory spectrograms of two sounds that share a time axis."""
    centres = grid(ideal, round(0.004 * rate))
    wanted, got = (
        ndimage.uniform_filter1d(excitation(audio, rate, centres), 5, axis=1).clip(0)
        for audio in (ideal, out)
    )
    return level_distance_db(wanted, got)


def stretched_grids(source: np.ndarray, out: np.ndarray, hop: int) -> tuple[np.ndarray, np.ndarray]:
    centres = grid(source, hop)
    return centres, (centres * (len(out) / len(source))).astype(int)


def contour_db(source: np.ndarray, out: np.ndarray, rate: int) -> float:
    """heard_db between a source and its stretched version, read at matching moments."""
    wanted, got = (
        ndimage.uniform_filter1d(excitation(audio, rate, centres), 15, axis=1).clip(0)
        for audio, centres in zip((source, out), stretched_grids(source, out, round(0.004 * rate)))
    )
    return level_distance_db(wanted, got)


def image_degrees(source: np.ndarray, out: np.ndarray) -> float:
    """How far level, phase and coherence between two channels moved, weighted by loudness."""
    images, weights = [], []
    for audio, centres in zip((source, out), stretched_grids(source, out, 512)):
        left, right = stft(audio, 2048, centres)
        cross = 2 * left * right.conj()
        powers = abs(left) ** 2, abs(right) ** 2
        stokes = np.array([powers[0] + powers[1], powers[0] - powers[1], cross.real, cross.imag])
        stokes = ndimage.uniform_filter(stokes.astype(np.float64), (1, 13, 5))
        total = stokes[0].clip(0) + 1e-14
        images.append(stokes[1:] / total)
        weights.append(np.sqrt(total))
    chord = np.linalg.norm(images[0] - images[1], axis=0)
    return float(np.degrees(np.average(np.arcsin(np.clip(chord / 2, 0, 1)), weights=weights[0])))


def shape_radians(harmonics: np.ndarray, out: np.ndarray) -> float:
    """Phasiness: error in the phase relation of neighbouring harmonics (random gives 1.57)."""
    centres = grid(out, 2048)[4:-4]
    window = signal.get_window("blackman", 1536)
    spans = centres[:, None] + np.arange(-768, 768)
    found = np.array([(out[spans, 0] * row[spans].conj()) @ window for row in harmonics[:16]])
    bend = np.angle(found[2:] * found[:-2] * found[1:-1].conj() ** 2)
    level = abs(harmonics[:16, centres])
    return float(np.average(abs(bend), weights=np.cbrt(level[2:] * level[1:-1] * level[:-2])))


def wobble_db(out: np.ndarray, rate: int, hz: float) -> float:
    """Sidebands within 25 Hz of a tone that should be steady, against the tone."""
    steady = out[len(out) // 8:-len(out) // 8, 0]
    power = abs(fft.rfft(steady * signal.get_window("blackmanharris", len(steady)))) ** 2
    away = abs(fft.rfftfreq(len(steady), 1 / rate) - hz)
    return max(db(power[(away > 1.5) & (away < 25)].sum() / power[away <= 1.5].sum()), -70)


def dirt_db(out: np.ndarray, rate: int, notes_hz: list[float]) -> float:
    """Everything in a steady chord that is not one of its tones, against the tones."""
    steady = out[len(out) // 8:-len(out) // 8, 0]
    power = abs(fft.rfft(steady * signal.get_window("blackmanharris", len(steady)))) ** 2
    away = abs(fft.rfftfreq(len(steady), 1 / rate)[:, None] - notes_hz).min(axis=1)
    return max(db(power[away > 1.5].sum() / power[away <= 1.5].sum()), -70)


def attack(ideal: np.ndarray, out: np.ndarray, first: int, rate: int) -> tuple[float, float, float]:
    """Timing error in ms, waveform error of the first 12 ms in dB, and pre-echo in dB.

    The attack due at sample `first` is sought within 30 ms. The last two figures are taken
    where it was found, so that lateness is not counted twice.
    """
    reach, head = round(0.03 * rate), round(0.012 * rate)
    wanted = ideal[first:first + head, 0]
    around = out[first - reach:first + reach + head, 0]
    misfit = (
        signal.correlate(around**2, np.ones(head), "valid")
        - 2 * signal.correlate(around, wanted, "valid")
    ) / (wanted @ wanted) + 1
    energy = np.concatenate([[0], np.cumsum(out[first - 2 * reach:first + 2 * reach, 0] ** 2)])
    at, span = np.arange(reach, 3 * reach), head // 2
    rise = np.sqrt(energy[at + span] - energy[at]) - np.sqrt(energy[at] - energy[at - span])
    # A waveform that survived gives the exact place; otherwise take the steepest rise.
    offset = int(np.argmin(misfit) if misfit.min() < 0.25 else np.argmax(rise)) - reach
    before = out[first + offset - round(0.04 * rate):first + offset - round(0.003 * rate), 0]
    return (
        abs(offset) / rate * 1000,
        max(db(max(misfit.min(), 0)), -30),
        max(db(before @ before / (wanted @ wanted)), -60),
    )


def noise_level_db(ideal: np.ndarray, out: np.ndarray, rate: int) -> float:
    wanted, got = (
        excitation(audio, rate, grid(audio, 256)[40:-40]).mean(axis=1) for audio in (ideal, out)
    )
    return float(np.sqrt(np.mean((10 * np.log10(got / wanted + 1e-12)) ** 2)))


def noise_ring(out: np.ndarray) -> float:
    """Metallic or fluttering noise: the largest correlation of cells that should have none."""
    worst = 0.0
    for size in (256, 1024, 4096):
        level = abs(stft(out[:, :1], size, grid(out, size)[2:-2]))[0, :, 4:size // 4]
        level = level / (ndimage.uniform_filter1d(level.mean(axis=0), 5) + 1e-12)
        level = level - level.mean()
        for a, b in ((level[1:], level[:-1]), (level[:, 3:], level[:, :-3])):
            worst = max(worst, abs(np.mean(a * b) / np.mean(level**2)))
    return float(worst)
