import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from matplotlib.image import imread
from support import SAMPLES, level_db, partita, peak_hz, read, refused, shell, sung, tone, write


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
    flipped = bytearray(stream)
    flipped[40] ^= 4
    for damaged, cause in ((stream[:6], "cut off"), (stream[:-1], "cut off"), (flipped, "checksum"),
                           (stream + b"x", "damaged"),
                           (stream[:4] + b"\3" + stream[5:], "version")):
        Path("bad.prt").write_bytes(damaged)
        line = refused("decode", "bad.prt", "-o", "out.h5")
        assert cause in line and "bad.prt" in line
        assert not Path("out.h5").exists()


def scores(reference, other):
    return json.loads(partita("compare", reference, other, "--json").stdout)


def test_partials_save_bits_on_a_voice_and_cost_none_on_drums():
    write("voice.wav", sung(2, 16000), 16000)
    drums(1)
    off = "--set partials.enabled=off"
    shell(f"""partita encode voice.wav -b 8k -o with.prt
              partita encode voice.wav -b 10k {off} -o without.prt
              partita encode drums.wav -b 16k | cmp - <(partita encode drums.wav -b 16k {off})""")
    found = [scores("voice.wav", name)["score_2f"] for name in ("with.prt", "without.prt")]
    assert found[0] > found[1]


def test_a_quiet_passage_after_a_loud_one_is_coded_as_it_is_alone():
    quiet = 1e-3 * soundfile.read(SAMPLES / "guit_em9.flac", 66150)[0]
    loud = read(drums(2))
    found = []
    for sound in (quiet, np.vstack([loud, quiet])):
        write("in.wav", sound)
        shell("partita encode in.wav --quality 5 | partita synthesize --bits float -o out.wav")
        write("a.wav", 1000 * quiet[8820:])
        found.append(scores("a.wav", write("b.wav", 1000 * read("out.wav")[8820 - len(quiet):])))
    alone, after = found
    assert alone["snr_db"] > 15 and after["snr_db"] == pytest.approx(alone["snr_db"], abs=1.5)
    assert after["score_2f"] == pytest.approx(alone["score_2f"], abs=4)


@pytest.fixture
def long_stream():
    """Ten seconds, which take two spans, and where each frame of it starts."""
    write("in.wav", sung(10, 8000), 8000)
    partita("encode", "in.wav", "-b", "8k", "-o", "s.prt")
    partita("synthesize", "s.prt", "--bits", "float", "-o", "whole.wav")
    stream = Path("s.prt").read_bytes()
    assert 0.99 <= len(stream) / 10000 <= 1
    return stream, [stream.index(b"\xa5\x50" + bytes([2 + n])) for n in range(10)]


def test_recovery_loses_only_the_damaged_packets_and_names_them(long_stream):
    stream, starts = long_stream

    def flipped(at):
        return stream[:at] + bytes([stream[at] ^ 16]) + stream[at + 1:]

    whole = read("whole.wav")
    for damaged, lost, named in (
        (flipped(starts[3] + 50), [3], "packet 3 (3 to 4 s)"),
        (flipped(starts[0] + 3), [0], "packet 0 (0 to 1 s)"),
        (stream[: starts[4] + 9] + stream[starts[6] - 9:], [4, 5], "packet 4 to 5 (4 to 6 s)"),
        (stream[: starts[8] + 20], [8, 9], "packet 8 to 9 (8 to 10 s)"),
        (bytes(12) + stream[12:], [], "no sound was lost"),
    ):
        Path("bad.prt").write_bytes(damaged)
        refused("decode", "bad.prt", "-o", "out.h5")
        assert named in partita("decode", "--recover", "bad.prt", "-o", "out.h5").stderr.decode()
        partita("synthesize", "out.h5", "--bits", "float", "-o", "out.wav")
        out, kept = read("out.wav"), np.ones(len(whole), bool)
        for n in lost:
            assert not out[8000 * n + 1200: 8000 * n + 6800].any()
            kept[max(8000 * n - 1200, 0): 8000 * n + 9200] = False
        assert abs(out - whole)[kept].max() < 1e-5


def test_a_span_of_time_reads_only_the_packets_around_it(long_stream):
    stream, starts = long_stream
    Path("s.prt").write_bytes(stream[: starts[1] + 9] + b"damage" + stream[starts[1] + 15:])
    partita("synthesize", "s.prt", "--time", "6.5:7.5", "--bits", "float", "-o", "part.wav")
    assert abs(read("part.wav") - read("whole.wav")[52000:60000]).max() < 1e-5
    assert "packet 1" in refused("synthesize", "s.prt", "--time", "1:2", "-o", "part.wav")


def test_the_bits_are_drawn_where_the_sound_is():
    write("in.wav", np.append(np.zeros(44100), tone(4000, 1)))
    shell("""partita encode in.wav -o s.prt; partita plot s.prt --bits -o bits.png
             partita plot s.prt --bits --audio in.wav --time 1:2 -o both.png""")
    rows, columns = np.nonzero(imread("bits.png")[100:800, :, 0] < 0.02)
    # 4 kHz is a quarter of the way down from 20 kHz to 30 Hz, on a logarithmic axis.
    assert np.percentile(columns, 5) > 780 and np.median(rows) == pytest.approx(170, abs=25)
    assert imread("both.png").shape[:2] == (900, 1600)
    partita("analyze", "in.wav", "-o", "m.h5")
    assert "only a .prt stream" in refused("plot", "m.h5", "--bits", "-o", "m.png")


@pytest.mark.parametrize("flags", ["-b fast", "-b 0", "-b=-8k", "-b 8kHz", "--quality 11",
                                   "-b 8k --quality 3", "--phase some", "--save-model ./s.prt"])
def test_wrong_usage_is_refused(flags):
    refused("encode", write("in.wav", tone(440, 0.1)), "-o", "s.prt", *flags.split(), status=2)
    assert not Path("s.prt").exists()


def test_a_models_first_and_last_moments_are_coded_as_well_as_the_rest():
    partita("analyze", SAMPLES / "bass_thick_c.flac", "--time", "0:0.55", "-o", "a.h5")
    shell("partita synthesize a.h5 --bits float -o a.wav;"
          "partita encode a.h5 --quality 10 | partita synthesize --bits float -o b.wav")
    error = read("b.wav") - read("a.wav")
    assert max(level_db(error[:2205]), level_db(error[-2205:])) < level_db(read("a.wav")) - 30


def test_the_default_preset_keeps_the_partials_as_the_others_do():
    samples, rate = soundfile.read(SAMPLES / "guit_em9.flac")
    write("a.wav", samples[:rate], rate)
    shell("partita encode a.wav --preset default | partita decode -o a.h5")
    with h5py.File("a.h5") as model:
        assert len(model["partials/offsets"]) > 10


def test_a_stream_without_partials_gets_its_notes_from_its_sound():
    source = write("a.wav", tone(233, 0.5, amplitude=0.3) + tone(466, 0.5, amplitude=0.1))
    partita("encode", source, "--set", "partials.enabled=off", "-o", "a.prt")
    [note] = json.loads(partita("notes", "a.prt", "--json").stdout)["notes"]
    assert note["hz"] == pytest.approx(233, abs=0.5)
    assert partita("edit", "a.prt", "--tune", "A", "-o", "b.h5").stderr == b""
    partita("synthesize", "b.h5", "-o", "b.wav")
    assert peak_hz(read("b.wav")) == pytest.approx(220, abs=1)


def test_a_picture_of_bits_warns_of_another_recording():
    partita("encode", drums(0.5), "-o", "a.prt")
    plot = ["plot", "a.prt", "--bits", "-o", "a.png", "--audio"]
    assert partita(*plot, "drums.wav").stderr == b""
    assert b"lasts 0.5 s, but the recording 0.7 s" in partita(*plot, drums(0.7)).stderr
