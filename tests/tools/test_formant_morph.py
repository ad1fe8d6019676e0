"""A morph between synthetic vowels has one set of formants, which lie between theirs."""

import numpy as np
import pytest
from scipy.signal import find_peaks
from support import partita, read, write
from takes import RATE, VOWELS, tract, vowel


def harmonics_db(samples, hz, top=3600):
    numbers = np.arange(1, int(top / hz) + 1)
    turns = np.outer(numbers * hz, np.arange(len(samples)) / RATE)
    spectrum = np.exp(-2j * np.pi * turns) @ (samples * np.hanning(len(samples)))
    return numbers * hz, 20 * np.log10(np.abs(spectrum) * numbers)  # less the source's fall


def peaks_of(hz, levels):
    """Each audible maximum of 2 dB or more, as the centre of power of its three harmonics."""
    tops = find_peaks(levels, height=levels.max() - 55, prominence=2)[0]
    return np.array([np.average(hz[n - 1:n + 2], weights=10 ** (levels[n - 1:n + 2] / 10))
                     for n in tops])


def analysed(name, hz, seconds):
    write(f"{name}.wav", vowel(VOWELS[name], hz, seconds), RATE)
    partita("analyze", f"{name}.wav", "-o", f"{name}.h5")
    return f"{name}.h5"


@pytest.mark.parametrize("first, second, first_hz, second_hz", [
    ("i", "a", 110, 110), ("i", "a", 100, 170), ("u", "i", 125, 125), ("a", "e", 140, 120)])
def test_each_formant_glides(first, second, first_hz, second_hz):
    a, b = analysed(first, first_hz, 0.5), analysed(second, second_hz, 0.6)
    for amount in (0.25, 0.5, 0.75):
        partita("edit", a, "--morph", b, "--amount", amount, "-o", "m.wav")
        pitch = first_hz ** (1 - amount) * second_hz ** amount
        hz, levels = harmonics_db(read("m.wav")[2000:6000], pitch)
        wanted = (1 - amount) * np.array(VOWELS[first]) + amount * np.array(VOWELS[second])
        ideal = 20 * np.log10(tract(hz, wanted))
        found, due = peaks_of(hz, levels), peaks_of(hz, ideal)
        assert len(found) == 3 and found[2] == pytest.approx(due[2], rel=0.08), amount
        assert found[:2] == pytest.approx(due[:2], abs=0.6 * pitch), amount
        assert np.std((levels - ideal)[hz < wanted[-1]]) < 3, amount


def test_a_ramp_moves_the_second_formant_evenly():
    a, b = analysed("i", 100, 1), analysed("a", 100, 1)
    partita("edit", a, "--morph", b, "--amount", "0:1", "-o", "m.wav")
    for amount in np.arange(0.1, 1, 0.1):
        middle = round(amount * RATE)
        hz, levels = harmonics_db(read("m.wav")[middle - 320:middle + 320], 100)
        assert peaks_of(hz, levels)[1] == pytest.approx(2290 - 1200 * amount, abs=70)
