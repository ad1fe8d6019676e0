"""A freeze, another sound's envelope and a morph keep the level that a listener expects."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from support import level_db

import partita

RATE = 44100
TIME = np.arange(RATE) / RATE


def noise(seed):
    return np.random.default_rng(seed).standard_normal(RATE)


@pytest.mark.parametrize("seconds, decay, top_hz", [(0.08, np.inf, 20000), (0.15, np.inf, 6000),
                                                    (0.3, 0.05, 20000)])
def test_a_freeze_holds_the_level_of_a_burst_of_noise(seconds, decay, top_hz):
    age = TIME - 0.3
    envelope = ((age >= 0) & (age < seconds)) * np.exp(-np.abs(age) / decay)
    steady = 0.1 * sosfilt(butter(2, top_hz, fs=RATE, output="sos"), noise(2))
    model = partita.analyze(envelope * steady + 1e-4 * noise(3), RATE)
    for into in (0.002, 0.01, 0.02, 0.06):
        held = model.edit(freeze=(0.3 + into, 0.5)).synthesize(time=(0.4, 0.75))
        expected = level_db(steady * np.exp(-into / decay))
        assert level_db(held) == pytest.approx(expected, abs=1.5), into


@pytest.mark.parametrize("hz, keep_residual", [(110, False), (440, True), (3000, False)])
def test_a_white_envelope_does_not_raise_the_clicks_of_a_gated_sine(hz, keep_residual):
    gated = 0.5 * np.sin(2 * np.pi * hz * TIME + 1) * (TIME % 0.4 > 0.2)
    white = partita.analyze(0.1 * noise(4), RATE)
    model = partita.analyze(gated, RATE, keep_residual=keep_residual)
    result = model.edit(envelope_from=white).synthesize()
    assert 20 * np.log10(np.abs(result).max() / 0.5) < 3
    assert level_db(result) == pytest.approx(level_db(gated), abs=1.5)


def triad(hz, harmonics):
    fade = np.clip(np.minimum(TIME, 1 - TIME) / 0.02, 0, 1)
    return fade * sum(0.1 / h * np.sin(2 * np.pi * hz * 2 ** (key / 12) * h * TIME + h * key)
                      for key in (0, 4, 7) for h in range(1, harmonics + 1))


@pytest.mark.parametrize("pair", [
    (triad(196, 1), triad(784, 1)), (triad(196, 5), triad(784, 5) / 3),
    (triad(196, 5), 0.1 * noise(5))], ids=["sines", "softer", "noise"])
def test_a_morph_of_unlike_sounds_moves_evenly_in_level(pair):
    a, b = (partita.analyze(sound, RATE) for sound in pair)
    ramp = a.edit(morph=b, amount=(0, 1)).synthesize()
    for amount in (0.25, 0.5, 0.75):
        even = np.interp(amount, (0, 1), [level_db(sound) for sound in pair])
        fixed = a.edit(morph=b, amount=amount).synthesize(time=(0.1, 0.9))
        assert level_db(fixed) == pytest.approx(even, abs=1.5)
        assert level_db(ramp[np.abs(TIME - amount) < 0.05]) == pytest.approx(even, abs=1.5)
