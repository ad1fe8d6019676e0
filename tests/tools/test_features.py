"""features, against sounds whose pitch, level and spectrum are known."""

import io

import h5py
import numpy as np
import pytest
from scipy import signal
from support import partita, refused, shell, write
from takes import RATE, VOWELS, tract, vowel


def features(*arguments):
    return dict(np.load(io.BytesIO(partita("features", *arguments, "--format", "npz").stdout)))


def during(found, start, end):
    frames = (found["time"] >= start) & (found["time"] <= end)
    return {name: values[frames] for name, values in found.items() if name != "frequency"}


def syllables():
    """A pause, /a/ at 120 Hz, /s/, /i/ at 200 Hz and a pause with hum, of 0.4 s each."""
    random, length = np.random.default_rng(1), round(0.4 * RATE)
    hiss = signal.sosfilt(signal.butter(4, (3500, 7000), "bandpass", fs=RATE, output="sos"),
                          0.05 * random.standard_normal(length))
    sound = np.r_[np.zeros(length), vowel(VOWELS["a"], 120, 0.4), hiss,
                  vowel(VOWELS["i"], 200, 0.4), vowel((200, 600), 60, 0.4) / 300]
    return sound + 1e-4 * random.standard_normal(len(sound))


@pytest.mark.parametrize("making", [
    "cp a.wav in", "partita analyze a.wav -o in", "partita analyze a.wav --keep-residual -o in",
    "partita encode -b 48k a.wav -o in", "sox a.wav -r 44100 -c 2 -t wav in"])
def test_vowels_have_their_pitch_and_level_and_the_rest_is_unvoiced(making):
    sound = syllables()
    write("a.wav", sound, RATE)
    shell(making)
    found = features("in")
    assert found["time"] == pytest.approx(np.arange(201) / 100)
    for part, hz in enumerate([0, 120, 0, 200, 0]):
        frames = during(found, 0.4 * part + 0.05, 0.4 * part + 0.35)
        assert frames["hz"] == pytest.approx(hz, rel=0.005)
        assert (frames["voiced"] == (hz > 0)).all()
        power = np.mean(sound[round((0.4 * part + 0.05) * RATE):][:round(0.3 * RATE)] ** 2)
        if part in (1, 2, 3):
            level = 10 * np.log10(np.mean(10 ** (frames["level_db"] / 10)))
            assert level == pytest.approx(10 * np.log10(2 * power), abs=1)


def test_the_envelope_is_the_density_of_power_whatever_the_pitch():
    for hz in (100, 160):
        sound = vowel(VOWELS["e"], hz, 0.6)
        found = features(write("a.wav", sound, RATE))
        harmonics = hz * np.arange(1, 5000 // hz)
        powers = (tract(harmonics, VOWELS["e"]) / harmonics) ** 2
        powers *= 2 * np.mean(sound[1600:8000] ** 2) / powers.sum()
        points = (found["frequency"] > hz) & (found["frequency"] < 3000)
        wanted = 10 * np.log10(np.interp(found["frequency"][points], harmonics, powers / hz))
        assert found["envelope_db"][30, points] == pytest.approx(wanted, abs=1.5)
        assert (found["envelope_db"][:, found["frequency"] > RATE / 2] == -200).all()


def test_aperiodicity_is_the_share_of_noise_at_each_frequency():
    time = np.arange(2 * RATE) / RATE
    tone = sum(0.03 * np.sin(2 * np.pi * 200 * h * time + h * h) for h in range(1, 11))
    noise = 0.01 * np.random.default_rng(2).standard_normal(len(time))
    found = features(write("a.wav", tone + noise, RATE))
    frames, hz = during(found, 0.3, 1.7), found["frequency"]
    density = 0.01**2 / (RATE / 2)
    share = frames["aperiodicity"].mean(axis=0)
    low, high = (hz > 300) & (hz < 1800), (hz > 3000) & (hz < 7000)
    due = density / (density + 0.03**2 / 2 / 200)
    assert 10 * np.log10(share[low].mean() / due) == pytest.approx(0, abs=3)
    assert share[high].min() > 0.9
    assert 10 * np.log10(np.mean(10 ** (frames["envelope_db"][:, high] / 10))) == pytest.approx(
        10 * np.log10(2 * density), abs=1.5)


def test_they_are_read_from_the_model_and_follow_its_transforms():
    write("a.wav", vowel(VOWELS["a"], 120, 0.5), RATE)
    shell("partita analyze a.wav | partita timescale 2 | partita pitch 12 -o b.h5")
    found = features("b.h5", "--hop", 0.25)
    assert found["time"] == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert found["hz"][1:4] == pytest.approx(240, rel=0.002)
    assert features("b.h5", "--hop", 0.005)["hz"][::50] == pytest.approx(found["hz"])


def test_partials_without_voices_get_a_pitch():
    write("a.wav", vowel(VOWELS["a"], 150, 0.5), RATE)
    shell("partita analyze a.wav | partita convert - -o a.sdif")
    assert during(features("a.sdif"), 0.1, 0.4)["hz"] == pytest.approx(150, rel=0.005)


def test_the_three_formats_agree():
    write("a.wav", syllables(), RATE)
    shell("partita analyze a.wav -o m.h5; partita features m.h5 -o f.h5\n"
          "partita features m.h5 -o f.npz; partita features <m.h5 >f.csv")
    arrays, table = np.load("f.npz"), np.genfromtxt("f.csv", delimiter=",", names=True)
    with h5py.File("f.h5") as file:
        assert set(file) == set(arrays) and "file" not in arrays
        for name in file:
            assert np.array_equal(file[name][:], arrays[name])
    assert table.dtype.names[:4] == ("time", "hz", "voiced", "level_db")
    for name in table.dtype.names:
        column, _, hz = name.rpartition("_")
        wanted = arrays[column][:, arrays["frequency"] == int(hz)][:, 0] if hz.isdigit() \
            else arrays[name]
        assert table[name] == pytest.approx(wanted.astype(float), abs=0.0051)


@pytest.mark.parametrize("length, frames", [(0, 0), (1, 1), (RATE // 10, 11)])
def test_silence_of_any_length_is_unvoiced(length, frames):
    write("a.wav", np.zeros(length), RATE)
    found = features("a.wav")
    assert found["envelope_db"].shape == (frames, 64)
    assert not found["voiced"].any() and (found["level_db"] == -200).all()
    partita("features", "a.wav", "-o", "f.h5")
    with h5py.File("f.h5") as file:
        assert file["aperiodicity"].shape == (frames, 64)


@pytest.mark.parametrize("flags, words", [
    ("--hop 0", "from 0.001 to 10"), ("--hop 160", "seconds"), ("-o f.wav", "csv, h5 or npz"),
    ("--format json", "csv, h5 or npz")])
def test_a_wrong_request_is_refused_before_any_work(flags, words):
    assert words in refused("features", "missing.wav", *flags.split(), status=2)
