"""`partita play`, and the LV2 bundle in other projects' hosts."""

import re
import shutil
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from support import (BUILD, ROOT, SAMPLES, level_db, partita, peak_hz, read, refused, shell, sung,
                     tone, write)

BUNDLE = BUILD / "lib/lv2/partita.lv2"
needs_lv2 = pytest.mark.skipif(not BUNDLE.exists(), reason="the LV2 plugins are not built")


def midi_file(*tracks, path="a.mid"):
    """A beat is 100 ticks. mido writes running status."""
    mido.MidiFile(type=int(len(tracks) > 1), ticks_per_beat=100,
                  tracks=[mido.MidiTrack(track) for track in tracks]).save(path)
    return path


def on(key, wait=0, velocity=110, channel=0):
    return mido.Message("note_on", note=key, velocity=velocity, time=wait, channel=channel)


def off(key, wait):
    return on(key, wait, 0)


def part(start, end, path="out.wav"):
    samples, rate = soundfile.read(path)
    return samples[round(start * rate):round(end * rate)]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notes")
    low = write(folder / "low.wav", tone(220, 0.6, amplitude=0.2) + tone(440, 0.6, amplitude=0.05))
    high = write(folder / "high.wav", sung(0.6, 48000, 2), 48000)
    partita("analyze", low, "-o", folder / "low.h5")
    partita("analyze", high, "--keep-residual", "-o", folder / "high.h5")
    return folder


@pytest.fixture(autouse=True)
def models(made, own_folder, monkeypatch):
    shutil.copytree(made, ".", dirs_exist_ok=True)
    monkeypatch.setenv("LV2_PATH", str(BUNDLE.parent))


@pytest.mark.parametrize("split", [False, True])
def test_keys_sound_at_their_times_through_a_change_of_tempo(split):
    faster = mido.MetaMessage("set_tempo", tempo=250_000, time=200 if split else 0)
    first, second = [on(69), off(69, 200)], [on(76, 200), off(76, 400)]
    tracks = [[faster], first + second] if split else [[*first, faster, *second]]
    partita("play", "low.h5", "--midi", midi_file(*tracks), "-o", "out.wav")
    assert peak_hz(part(0.1, 1)) == pytest.approx(440, abs=0.2)
    assert level_db(part(1.45, 1.5)) < -80
    assert level_db(part(1.51, 1.55)) == pytest.approx(level_db(read("low.wav")), abs=1)
    assert peak_hz(part(1.6, 2.5)) == pytest.approx(659.26, abs=0.3)
    assert 2.6 < len(read("out.wav")) / 44100 < 3.5
    assert read("out.wav")[-1] == 0


def test_a_key_struck_while_down_lasts_until_its_last_release_and_none_hangs():
    midi_file([on(60), on(60, 50), off(60, 10), off(60, 240), on(72, 200),
               mido.Message("control_change", control=64, value=127, time=200)])
    partita("play", "low.h5", "--midi", "a.mid", "-o", "out.wav")
    assert level_db(part(1.3, 1.5)) > -20
    assert level_db(part(2.2, 2.5)) < -80
    assert level_db(part(3.3, 3.5)) > -20
    assert read("out.wav")[-1] == 0


def test_the_output_has_the_highest_rate_and_most_channels_unless_asked():
    midi_file([on(57), off(57, 100)])
    partita("play", "low.h5", "high.h5", "--midi", "a.mid", "-o", "out.wav")
    assert (soundfile.info("out.wav").samplerate, soundfile.info("out.wav").channels) == (48000, 2)
    partita("play", "--rate", 8000, "--midi", "a.mid", "-o", "out.wav",
            stdin=Path("low.h5").read_bytes())
    assert peak_hz(read("out.wav"), 8000) == pytest.approx(220, abs=0.3)


def test_a_morph_is_half_way_unless_the_file_moves_the_wheel():
    def played(wheel, *options):
        midi_file([mido.Message("control_change", control=1, value=wheel), on(60), off(60, 60)])
        return partita("play", "low.h5", "--morph", "high.h5", "--midi", "a.mid", *options).stdout

    assert played(0) == played(0, "--amount", 0.5) != played(0, "--amount", 1) == played(127)


def test_a_hundred_thousand_keys_at_once_only_fill_the_voices():
    midi_file([on(30 + n % 60) for n in range(100_000)] + [off(30, 20)])
    partita("play", "low.h5", "--midi", "a.mid", "--voices", 4, "-o", "out.wav")
    assert level_db(part(0.03, 0.1)) == pytest.approx(level_db(read("low.wav")) + 6, abs=1.5)


def test_bad_files_and_requests_are_named_and_leave_no_output():
    whole = Path(midi_file([on(60), off(60, 100)])).read_bytes()
    Path("cut.mid").write_bytes(whole[:-5])
    Path("empty.mid").touch()
    Path("cut.h5").write_bytes(Path("low.h5").read_bytes()[:3000])
    partita("analyze", write("hiss.wav", np.random.default_rng(1).normal(0, 0.1, 9000)), "-o",
            "hiss.h5")
    for model, midi, message in [
            ("hiss.h5", "a.mid", "hiss.h5: the model has no note"),
            ("cut.h5", "a.mid", "cut.h5: "),
            ("low.h5", "cut.mid", "cut.mid: byte 22: the MIDI file is cut short"),
            ("low.h5", "empty.mid", "empty.mid: byte 0: this is no MIDI file"),
            ("low.h5", midi_file([], path="rest.mid"), "rest.mid: it has no note"),
            ("low.h5", midi_file([on(36, channel=9)], path="drums.mid"), "only drum hits"),
            ("low.h5", midi_file([on(60), off(60, 2**27)], path="long.mid"), "24 hours")]:
        assert message in refused("play", model, "--midi", midi, "-o", "out.wav")
    for options, message in [(["--amount", 1], "needs --morph"), (["--voices", 0], "--voices"),
                             (["--id", 7], "the id 7"), (["high.h5", "--id", 0], "one model"),
                             (["--rate", 10], "--rate")]:
        assert message in refused("play", "low.h5", *options, "--midi", "a.mid", "-o", "out.wav",
                                  status=2)
    assert "--midi" in refused("play", "low.h5", "-o", "out.wav", status=2)
    assert not Path("out.wav").exists()


@needs_lv2
def test_the_page_runs():
    shutil.copy(SAMPLES / "ambi_choir.flac", "other.flac")
    shell(f"sox {SAMPLES}/bass_woodsy_c.flac note.flac trim 0 1")
    keys = [57, 60, 64]
    melody = [tone(440 * 2**((key - 69) / 12), 0.5) * np.hanning(22050)**0.2 for key in keys]
    write("melody.flac", np.concatenate(melody), subtype="PCM_16")
    page = (ROOT / "docs/play.md").read_text()
    shell("".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)))
    for path, shift, delay in [("played.wav", 0, 0), ("higher.wav", 3, 0.2)]:
        found = [peak_hz(part(time, time + 0.1, path)[:, 0]) for time in delay + np.r_[0.2:1.3:0.5]]
        assert 69 - shift + 12 * np.log2(np.array(found) / 440) == pytest.approx(keys, abs=0.1)
    assert level_db(read("morphed.wav")) > -40


@needs_lv2
def test_lilv_lists_both_plugins_and_each_exports_one_symbol():
    assert shell("lv2ls").stdout.split() == [b"urn:partita:player", b"urn:partita:shifter"]
    assert re.search(rb"Has latency: +yes", shell("lv2info urn:partita:shifter").stdout)
    for name in ["player", "shifter"]:
        assert shell(f"nm -Dj --defined-only {BUNDLE}/{name}.so").stdout == b"lv2_descriptor\n"
