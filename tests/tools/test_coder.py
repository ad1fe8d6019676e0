import json
import zlib
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import SAMPLES, level_db, partita, peak_hz, read, refused, shell, tone, write


def drums(seconds=1.5):
    samples, rate = soundfile.read(SAMPLES / "loop_amen_full.flac")
    return write("drums.wav", samples[: round(seconds * rate)], rate, "PCM_16")


def distance(other):
    found = json.loads(partita("compare", "drums.wav", other, "--json").stdout)
    return found["auditory_distance_db"], found["spectral_error"]


def test_rates_are_met_and_distortion_falls_as_they_rise():
    drums()
    found = []
    for rate, spelled in ((4000, "4"), (16000, "16 kb/s"), (64000, "64000")):
        stream = partita("encode", "drums.wav", "--bitrate", spelled).stdout
        assert 0.97 <= len(stream) * 8 / 1.5 / rate <= 1
        partita("synthesize", "-o", "out.wav", "--bits", "float", stdin=stream)
        found.append(distance("out.wav"))
    assert (np.diff(found, axis=0) < 0).all()


def test_it_is_closer_than_opus_in_the_same_bytes():
    drums(3)
    shell("""opusenc --quiet --padding 0 --bitrate 12 drums.wav s.opus
             opusdec --quiet --float --rate 44100 s.opus opus.wav
             partita encode drums.wav --bitrate $(($(stat -c %s s.opus) * 8 / 3)) |
               partita synthesize --bits float -o ours.wav""")
    ours, opus = distance("ours.wav"), distance("opus.wav")
    assert ours[0] < 0.8 * opus[0] and ours[1] < opus[1]


def test_a_model_is_coded_alike_on_any_threads_and_every_tool_reads_the_stream():
    write("tone.wav", tone(440, 1))
    shell("""partita analyze tone.wav -o m.h5
             partita encode m.h5 -j1 -o s.prt
             partita encode -j2 <m.h5 | cmp - s.prt
             partita decode s.prt | partita synthesize -o a.wav
             partita synthesize s.prt -o b.wav
             cmp a.wav b.wav
             partita timescale 2 s.prt | partita synthesize -o slow.wav""")
    slow = read("slow.wav")
    assert len(slow) == 88200
    assert peak_hz(slow) == pytest.approx(440, abs=0.3)
    assert level_db(slow) == pytest.approx(level_db(tone(440, 1)), abs=0.3)


def test_info_accounts_for_every_bit():
    partita("encode", drums(0.5), "--preset", "compact", "-b", "48k", "-o", "s.prt")
    bits = json.loads(partita("info", "s.prt", "--json").stdout)["bits"]
    assert sum(sum(layer.values()) for layer in bits.values()) == pytest.approx(
        8 * Path("s.prt").stat().st_size, abs=0.5)
    assert bits["atoms"]["position"] > 1000 and bits["noise"]["envelope"] > 1000
    assert b"atoms      position" in partita("info", "s.prt").stdout


@pytest.mark.parametrize("samples",
                         [np.zeros(0), np.ones(1), tone(900, 0.004), np.zeros((9000, 8))])
def test_empty_short_and_silent_sounds_keep_their_length(samples):
    write("in.wav", samples)
    shell("partita encode in.wav -b 16k | partita synthesize -o out.wav")
    assert read("out.wav").shape == samples.shape


def test_a_cut_or_damaged_stream_is_refused():
    stream = partita("encode", write("tone.wav", tone(440, 0.3))).stdout
    assert zlib.crc32(stream[:-4]).to_bytes(4, "little") == stream[-4:]
    flipped = bytearray(stream)
    flipped[40] ^= 4
    for damaged, cause in ((stream[:6], "cut off"), (stream[:-1], "cut off"), (flipped, "checksum"),
                           (stream + b"x", "damaged"),
                           (stream[:4] + b"\2" + stream[5:], "version")):
        Path("bad.prt").write_bytes(damaged)
        line = refused("decode", "bad.prt", "-o", "out.h5")
        assert cause in line and "bad.prt" in line
        assert not Path("out.h5").exists()


@pytest.mark.parametrize("flags", ["-b fast", "-b 0", "-b=-8k", "-b 8kHz", "--quality 11",
                                   "-b 8k --quality 3", "--phase some", "--save-model ./s.prt"])
def test_wrong_usage_is_refused(flags):
    refused("encode", write("in.wav", tone(440, 0.1)), "-o", "s.prt", *flags.split(), status=2)
    assert not Path("s.prt").exists()
