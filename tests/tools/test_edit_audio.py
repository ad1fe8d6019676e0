"""edit, notes and plot on audio, in the tools and in Python; and the tutorial's sung phrase."""

import csv
import os
import pickle
import re
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import ROOT, level_db, partita, peak_hz, read, refused, shell, tone, write

import partita as module

RATE = 16000
KEYS = (57, 60, 64)


def hz_of(key):
    return 440 * 2 ** ((key - 69) / 12)


def phrase():
    """A note in each 0.8 s, in stereo, over faint noise."""
    age = np.arange(round(0.8 * RATE)) / RATE
    fade = np.clip(np.minimum(age - 0.2, 0.55 - age) / 0.01, 0, 1)
    mono = np.concatenate([fade * sum(0.3 / h * np.sin(2 * np.pi * h * hz_of(key) * age)
                                      for h in range(1, 8)) for key in KEYS])
    return mono[:, None] * [1, 0.6] + np.random.default_rng(1).normal(0, 3e-4, (len(mono), 2))


def take(name="take.wav", subtype="PCM_16"):
    return write(name, phrase(), RATE, subtype)


def note(samples, index):
    return samples[round((0.8 * index + 0.25) * RATE):round((0.8 * index + 0.5) * RATE), 0]


def append_chunk(path, name, body):
    content = Path(path).read_bytes() + name + struct.pack("<I", len(body)) + body
    Path(path).write_bytes(content[:4] + struct.pack("<I", len(content) - 8) + content[8:])


@pytest.mark.parametrize("name, subtype", [("take.wav", "PCM_16"), ("take.flac", "PCM_24"),
                                           ("take.wav", "FLOAT")])
def test_one_command_moves_a_note_and_leaves_the_other_samples(name, subtype):
    fixed = "fixed" + name[4:]
    partita("edit", take(name, subtype), "--id", 1, "--shift", 1, "-o", fixed)
    before, after = read(name), read(fixed)
    assert soundfile.info(fixed).subtype == subtype
    assert peak_hz(note(after, 1), RATE) == pytest.approx(hz_of(61), rel=0.003)
    changed = np.flatnonzero((before != after).any(axis=1)) / RATE
    assert 0.8 < changed.min() and changed.max() < 1.75


def test_a_crop_keeps_its_samples():
    partita("edit", take(subtype="PCM_24"), "--crop", "0.7:1.5", "-o", "part.wav")
    assert np.array_equal(read("part.wav"), read("take.wav")[11200:24000])


def test_tags_and_marks_stay_and_in_place_keeps_a_position():
    marks = module.Metadata(tags={"title": "Take 2", "location": "+48.8584+002.2945/"},
                            cues=[module.Cue(0.5, label="verse")], loops=[module.Loop(1, 2)])
    module.write_audio("take.wav", module.Recording(phrase(), RATE, "int24", marks), tags="all")
    before = module.read_audio("take.wav").metadata
    partita("edit", "take.wav", "--id", 0, "--gain", -3, "-o", "out.wav")
    partita("edit", "take.wav", "--id", 0, "--gain", -3, "--in-place")
    assert module.read_audio("take.wav").metadata == before
    del before.tags["location"]
    assert module.read_audio("out.wav").metadata == before


def test_audio_has_the_notes_of_its_model():
    partita("analyze", take(), "-o", "take.h5")
    for flags in ([], ["--harmonics"]):
        assert (partita("notes", "take.wav", *flags).stdout ==
                partita("notes", "take.h5", *flags).stdout)
    for name in ("take.wav", "take.h5"):
        partita("plot", name, "--title", "take", "-o", f"{name}.png")
    assert Path("take.wav.png").read_bytes() == Path("take.h5.png").read_bytes()


def test_a_pipe_gets_a_model_with_its_residual_unless_a_type_is_named():
    take()
    shell("partita edit --id 2 --drop < take.wav | partita synthesize -o piped.wav\n"
          "partita edit take.wav --id 2 --drop --format flac --bits 24 > direct")
    assert soundfile.info("direct").subtype == "PCM_24"
    for name in ("piped.wav", "direct"):
        assert np.array_equal(read(name)[:24000], read("take.wav")[:24000])
        assert level_db(note(read(name), 2)) < -40
    assert b"no effect" in partita("edit", "take.wav", "--gain", 1, "--bits", 16).stderr


def test_in_place_goes_by_the_content_and_keeps_the_permissions():
    os.rename(take("take.flac", "PCM_24"), "take")
    os.chmod("take", 0o640)
    partita("edit", "take", "--id", 0, "--shift", 2, "--in-place")
    info = soundfile.info("take")
    assert (info.format, info.subtype, os.stat("take").st_mode & 0o777) == ("FLAC", "PCM_24", 0o640)
    assert peak_hz(note(read("take"), 0), RATE) == pytest.approx(hz_of(59), rel=0.003)
    assert os.listdir() == ["take"]


@pytest.mark.parametrize("format, mark", [("hdf5", b"HDF"), ("rbep", b"RBEP"), ("1trc", b"1TRC"),
                                          ("spear-frames", b"par-text-frame"),
                                          ("spear-partials", b"par-text-partials")])
def test_in_place_keeps_a_models_format(format, mark):
    sine = module.Model(RATE, partials=[module.Partial([0, 1], 440, 0.4)])
    sine.save("model", format=format)
    partita("edit", "model", "--gain", -6, "--in-place")
    assert mark in Path("model").read_bytes()[:1000]
    assert module.load("model").partials.amplitude.max() == pytest.approx(0.2, rel=0.01)


def test_in_place_leaves_a_file_whole_where_it_would_lose_something():
    take("lossy.ogg", "VORBIS")
    take("phone.wav", "ULAW")
    append_chunk(take("field.wav"), b"iXML", b"<BWFXML/> ")
    partita("encode", take(), "-o", "take.prt")
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    for name, reason in [("lossy.ogg", "lossy"), ("phone.wav", "lossy"), ("take.prt", "lossy"),
                         ("field.wav", "iXML")]:
        assert reason in refused("edit", name, "--gain", -1, "--in-place").replace(name, "")
    for flags, reason in [(["--crop", "5:6", "--in-place"], "outside"),
                          (["--gain", 1, "--in-place", "-o", "x.wav"], "--output"),
                          (["--gain", 1, "-o", "take.wav"], "--in-place"),
                          (["--gain", 1, "-o", "x.m4a"], "m4a")]:
        assert reason in refused("edit", "take.wav", *flags, status=2)
    assert "named file" in refused("edit", "--gain", 1, "--in-place", status=2)
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


def test_an_operand_may_be_audio():
    hum = tone(100, 2.4, RATE, 0.1)
    partita("edit", take(subtype="FLOAT"), "--mix", write("hum.wav", hum, RATE), "-o", "mix.wav")
    assert read("mix.wav") == pytest.approx(read("take.wav") + hum[:, None], abs=1e-4)


def test_python_edits_a_file_as_the_tool_does():
    partita("edit", take(), "--id", 1, "--shift", 1, "-o", "tool.wav")
    module.edit("take.wav", "python.wav", id=1, shift=1)
    with pytest.raises(module.UsageError, match="in_place"):
        module.edit("take.wav", "take.wav", gain=1)
    with pytest.raises(TypeError, match="shfit"):
        module.edit("take.wav", "x.wav", shfit=1)
    module.edit("take.wav", in_place=True, id=1, shift=1)
    assert len({Path(f"{name}.wav").read_bytes() for name in ("tool", "python", "take")}) == 1


def test_python_takes_a_score_as_rows_or_a_path_and_warns_of_a_misfit():
    rows = [(0.8 * n + 0.2, 0.8 * n + 0.55, key, "oboe, first") for n, key in enumerate(KEYS)]
    model = module.analyze(take(), score=rows)
    model.save_notes("score.csv")
    for scored in (model, module.analyze("take.wav", score=Path("score.csv")),
                   module.analyze("take.wav", score=model.notes())):
        assert [(one.name, one.instrument) for one in scored.notes()] == [
            (name, "oboe, first") for name in ("A3", "C4", "E4")]
    late = module.analyze("take.wav", score=rows, time=(1.6, None)).notes()
    assert [one.start for one in late] == pytest.approx([0.2], abs=0.03)
    with pytest.warns(module.PartitaWarning, match="score"):
        module.analyze("take.wav", score=[(start, end, "F#5") for start, end, _, _ in rows])
    with pytest.raises(module.Error, match="line 3"):
        module.analyze("take.wav", score=[(0, 1, "C4"), (1, 2, "X9")])


def test_harmonics_read_late_are_those_of_the_model_as_it_was():
    model = module.analyze(take())
    first = model.notes()[0]
    model.partials.frequency *= 1.5
    for one in (pickle.loads(pickle.dumps(first)), first):
        assert np.median(one.harmonics[2].hz) == pytest.approx(440, rel=0.01)


def metered_keys(path, start, end):
    """By aubio's YIN, which shares nothing with partita."""
    said = shell(f"aubiopitch -i {path} -p yin -B 1024 -H 128 -u midi").stdout
    time, keys = np.loadtxt(said.splitlines()).T
    return keys[(time > start) & (time < end)]


def test_the_tutorials_phrase_ends_in_tune_in_time_and_harmonised():
    section = (ROOT / "docs/tutorial.md").read_text().split("\n## ")[1]
    said = shell("".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL))).stdout.decode()
    assert [row["id"] for row in csv.DictReader(said.splitlines())] == list("01234")
    assert np.median(metered_keys("take.wav", 0.75, 1.05)) > 60.25
    tuned = read("tuned.wav")
    write("second.wav", read("harmony.wav") - tuned, 22050)
    loud = np.flatnonzero(np.abs(tuned) > 0.1 * np.abs(tuned).max()) / 22050
    starts = loud[np.diff(loud, prepend=0) > 0.05]
    assert starts == pytest.approx(0.6 * np.arange(1, 6), abs=0.015)
    for start, key, third in zip(starts, (60, 64, 67, 65, 64), (64, 67, 71, 69, 67)):
        # Each span is a whole cycle of the vibrato.
        early, late = (metered_keys("tuned.wav", start + age, start + age + 0.175)
                       for age in (0.07, 0.245))
        assert [early.mean(), late.mean()] == pytest.approx([key, key], abs=0.08)
        assert np.ptp(early) > 0.2
        second = metered_keys("second.wav", start + 0.07, start + 0.42)
        assert np.median(second) == pytest.approx(third, abs=0.08)
