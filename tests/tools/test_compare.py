"""compare: the measures from PEAQ, and sounds of other rates, delays and kinds."""

import json

import numpy as np
import pytest
from support import SAMPLES, partita, read, shell, tone, write


def compare(*arguments):
    return json.loads(partita("compare", *arguments, "--json").stdout)


def drums():
    return read(SAMPLES / "loop_amen.flac")


def test_noise_to_mask_follows_the_error_in_decibels():
    # A gain g leaves an error of 1 - g in every bin, under the reference's own mask.
    write("a.wav", drums())
    near, far = (compare("a.wav", write("b.wav", gain * drums())) for gain in (0.99, 0.9))
    assert far["nmr_db"] - near["nmr_db"] == pytest.approx(20, abs=0.01)


def test_steps_are_counted_in_whole_decibels():
    noise = 0.1 * np.random.default_rng(1).standard_normal(96000)
    write("a.wav", noise, 48000)
    found = {db: compare("a.wav", write("b.wav", noise * 10 ** (-db / 20), 48000))
             for db in (0.6, 1.3, 2.3)}
    assert found[0.6]["adb"] == -0.5 and found[0.6]["score_2f"] == 100
    assert found[2.3]["adb"] - found[1.3]["adb"] == pytest.approx(np.log10(2), abs=0.03)
    worst = found[2.3]
    assert worst["score_2f"] == pytest.approx(
        56.1345 / (1 + (0.0282 * worst["avg_mod_diff1"] + 0.8628) ** 2)
        - 27.1451 * worst["adb"] + 86.3515)


def test_silence_around_a_sound_does_not_dilute_its_score():
    def padded(sound, frames):
        return np.pad(sound, ((1024 * frames, 1024 * frames), (0, 0)))

    scores = [compare(write("a.wav", padded(drums(), frames), 48000),
                      write("b.wav", padded(np.round(drums() * 64) / 64, frames), 48000))
              for frames in (30, 90)]
    for name in ("score_2f", "nmr_db"):
        assert scores[0][name] == pytest.approx(scores[1][name], abs=0.01)


@pytest.mark.parametrize("rate", [16000, 48000, 47999])
def test_another_rate_is_resampled(rate):
    def swell(at):
        return tone(440, 4, at) * np.hanning(4 * at + 1)[:-1]

    found = compare(write("a.wav", swell(44100)), write("b.wav", swell(rate), rate))
    assert found["snr_db"] > 90 and found["score_2f"] == 100 and not found["identical"]


@pytest.mark.parametrize("delay", [1105, 0, -30000])
def test_align_removes_a_delay(delay):
    sound = np.pad(drums(), ((30000, 0), (0, 0)))
    moved = np.pad(sound, ((delay, 0), (0, 0))) if delay >= 0 else sound[-delay:]
    found = compare(write("a.wav", sound), write("b.wav", moved), "--align")
    assert found["delay_samples"] == delay and found["snr_db"] is None and found["identical"]


def test_align_leaves_unrelated_sounds_where_they_are():
    a, b = 0.1 * np.random.default_rng(2).standard_normal((2, 60000))
    assert compare(write("a.wav", a), write("b.wav", b), "--align")["delay_samples"] == 0


@pytest.mark.parametrize("make", ["analyze", "encode"])
def test_a_model_or_a_stream_counts_as_its_sound(make):
    write("a.wav", drums()[:22050])
    shell(f"partita {make} a.wav >coded; partita synthesize coded --bits float -o b.wav")
    assert compare("a.wav", "coded") == compare("a.wav", "b.wav")


@pytest.mark.parametrize("length", [0, 1, 5000])
def test_short_and_silent_sounds_get_a_score(length):
    assert compare(write("a.wav", np.zeros(length)), "a.wav", "--align")["score_2f"] == 100
