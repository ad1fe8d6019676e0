"""The rate control at its extremes, the efforts, and what a stream keeps of a model."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import SAMPLES, level_db, partita, read, refused, tone, write


def coded(source, *flags):
    """The sound of the stream s.prt, and what the encoder said."""
    said = partita("encode", source, *flags, "-o", "s.prt").stderr.decode()
    partita("synthesize", "s.prt", "--bits", "float", "-o", "out.wav")
    return read("out.wav"), said


def recording(name, seconds):
    samples, rate = soundfile.read(SAMPLES / f"{name}.flac")
    return write("in.wav", samples[: round(seconds * rate)], rate)


def report(tool, *files):
    return json.loads(partita(tool, *files, "--json").stdout)


def test_more_bits_never_give_a_worse_stream():
    samples, _ = soundfile.read(SAMPLES / "guit_em9.flac", 24000)
    source = write("in.wav", samples[::3, 0], 16000)
    wanted = read(source)
    errors = [level_db(coded(source, "-b", rate)[0] - wanted) - level_db(wanted)
              for rate in ("50k", "100k", "200k", "600k", "1500k", "20000k")]
    assert (np.diff(errors) <= 0).all() and errors[-1] < errors[0] - 25


@pytest.mark.parametrize("rate, is_lost", [("0.3", True), ("2", False)])
def test_a_rate_that_loses_the_sound_is_warned_of(rate, is_lost):
    source = write("in.wav", tone(440, 3, amplitude=0.3) + tone(1234, 3, amplitude=0.2))
    out, said = coded(source, "-b", rate)
    assert (level_db(out) < level_db(read(source)) - 6) == is_lost
    assert ("too low for the sound" in said) == is_lost


def test_silence_is_not_called_lost():
    assert coded(write("in.wav", np.zeros(44100)), "-b", "1k")[1] == ""


@pytest.mark.parametrize("channels", [1, 2])
def test_a_faint_hiss_keeps_its_level_from_packet_to_packet(channels):
    hiss = 10 ** (-94 / 20) * np.random.default_rng(channels).standard_normal((132300, channels))
    out, _ = coded(write("in.wav", tone(440, 3, amplitude=0.5).reshape(-1, 1) + hiss), "-b", "6k")
    window = np.blackman(8820) ** 2
    frames = out.reshape(len(out), -1)[:, 0].reshape(-1, 8820) * window
    density = (abs(np.fft.rfft(frames)[:, 800:4000]) ** 2).mean(axis=1) / (window**2).sum()
    levels = 10 * np.log10(density)
    assert abs(np.diff(levels)).max() < 2 and abs(levels + 94).max() < 3


def test_the_quiet_before_a_hit_stays_quiet():
    hit, rate = soundfile.read(SAMPLES / "tabla_te1.flac")
    sound = 1e-4 * np.random.default_rng(1).standard_normal(2 * rate)
    starts = range(9000, 80000, 13111)
    for start in starts:
        sound[start:start + 4000] += np.hanning(8000)[4000:] * hit.reshape(len(hit), -1)[:4000, 0]
    out, _ = coded(write("in.wav", sound, rate), "-b", "24k")
    # From 25 to 5 ms ahead, which the hit does not mask. The hit is 60 dB above the hiss.
    assert np.median([level_db(out[start - 1100:start - 220]) for start in starts]) < -80 + 12


def test_each_effort_meets_the_rate_and_the_lowest_costs_a_little():
    source, ratios = recording("loop_amen_full", 1.5), []
    for effort in "012":
        coded(source, "-b", "32k", "--effort", effort)
        assert 0.99 <= Path("s.prt").stat().st_size / 6000 <= 1
        ratios.append(report("compare", source, "out.wav")["nmr_db"])
    assert max(ratios[1:]) < ratios[0] < ratios[1] + 1


@pytest.mark.parametrize("effort", ["-1", "3", "0.5"])
def test_an_effort_out_of_range_is_refused(effort):
    assert "--effort" in refused("encode", write("in.wav", tone(440, 0.1)), f"--effort={effort}",
                                 "-o", "s.prt", status=2)


def test_a_models_partials_keep_their_energy_in_few_of_the_bits():
    partita("analyze", recording("guit_em9", 2), "-o", "m.h5")
    coded("m.h5", "-b", "48k")
    levels = []
    for name in ("m.h5", "s.prt"):
        partita("synthesize", name, "--layers", "partials", "--bits", "float", "-o", "layer.wav")
        levels.append(level_db(read("layer.wav")))
    assert levels[1] == pytest.approx(levels[0], abs=0.5)
    assert sum(report("info", "s.prt")["bits"]["partials"].values()) < 0.25 * 96000


@pytest.mark.parametrize("number", [0, 1, 2])
def test_a_packet_from_another_stream_is_detected(number):
    streams = [partita("encode", write("in.wav", tone(hz, 3)), "-b", "2k").stdout
               for hz in (440, 660)]
    labels = [b"\xa5\x50" + bytes([label]) for label in (2, 3, 4, 0)]
    own, other = ([stream.rindex(labels[n]) for n in (number, number + 1)] for stream in streams)
    Path("mixed.prt").write_bytes(
        streams[0][:own[0]] + streams[1][other[0]:other[1]] + streams[0][own[1]:])
    fault = "packets {} and {} are from different streams".format(*(0, 1) if number < 2 else (1, 2))
    assert fault in refused("decode", "mixed.prt", "-o", "m.h5")
    assert fault in partita("decode", "--recover", "mixed.prt", "-o", "m.h5").stderr.decode()
