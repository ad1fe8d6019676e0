"""A transform works in steps and spans, and a vocoder in chunks. No sound may notice where."""

import numpy as np
import pytest
from support import level_db

import partita

RATE = 8000
PERIOD = 0.73  # s: no step, span or chunk is a multiple of it, so the sounds fall all over them
COUNT = 48  # which passes the end of the first step of 30 s


@pytest.fixture(scope="module")
def repeated():
    """One struck note with a noisy attack, again and again."""
    t = np.arange(round(PERIOD * RATE)) / RATE
    note = sum(0.2 / h * np.sin(2 * np.pi * 196 * h * t) for h in range(1, 6)) * np.exp(-t / 0.12)
    strike = 0.2 * np.random.default_rng(0).standard_normal(len(t)) * np.exp(-t / 0.02)
    sound = np.tile(np.roll(note + strike, RATE // 10), COUNT)
    return sound, partita.analyze(sound, RATE)


@pytest.mark.parametrize("ratio, semitones", [(1.5, 0), (0.75, 0), (1, 3)])
@pytest.mark.parametrize("route", ["chain", "stretch"])
def test_a_note_is_changed_alike_wherever_it_lies(repeated, route, ratio, semitones):
    sound, model = repeated
    if route == "chain":
        out = (model.pitch(semitones) if semitones else model.timescale(ratio)).synthesize()
    else:
        out = partita.stretch(sound, RATE, ratio, semitones)
    rounds = np.reshape(out, (COUNT, -1))[1:-1, round(0.1 * ratio * RATE):]
    cell = round(0.05 * ratio * RATE)
    levels = np.array([[level_db(one[n * cell:(n + 1) * cell]) for n in range(10)]
                       for one in rounds])
    assert abs(levels - np.median(levels, axis=0)).max() < 1
