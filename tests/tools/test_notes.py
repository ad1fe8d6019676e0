"""notes, the edits that use them, what diff makes of two analyses, and their tutorial."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SAMPLES, level_db, partita, read, refused, shell, write

RATE = 16000


def line(keys, seconds=0.4):
    age = np.arange(round(seconds * RATE)) / RATE
    fade = np.clip(np.minimum(age, seconds - 0.05 - age) / 0.01, 0, 1)
    return np.concatenate([fade * sum(0.15 / h * np.sin(2 * np.pi * h * hz * age)
                                      for h in range(1, 8))
                           for hz in 440 * 2 ** ((np.array(keys) - 69) / 12)])


def analysed(name, sound, *options):
    partita("analyze", write(f"{name}.wav", sound, RATE), "-o", f"{name}.h5", *options)
    return f"{name}.h5"


def rows(*arguments):
    return list(csv.DictReader(partita("notes", *arguments).stdout.decode().splitlines()))


def test_a_melody_is_listed_in_every_format():
    model = analysed("a", line([60, 64.25, 64.25, 54]))
    table = rows(model)
    assert [row["note"] for row in table] == ["C4", "E4", "E4", "F#3"]
    assert [float(row["start"]) for row in table] == pytest.approx([0, 0.4, 0.8, 1.2], abs=0.02)
    first = json.loads(partita("notes", model, "--json", "--harmonics").stdout)["notes"][0]
    assert np.median(first["harmonics"][2]["hz"]) == pytest.approx(3 * 261.63, abs=0.5)
    assert np.median(first["harmonics"][2]["level_db"]) == pytest.approx(-26, abs=0.2)
    partita("notes", model, "-o", "a.mid")
    midi = Path("a.mid").read_bytes()
    assert int.from_bytes(midi[18:22], "big") == len(midi) - 22
    # Two notes are bent by an eighth of the range of two semitones.
    bends = [low + 128 * high for low, high in re.findall(rb"\xe0([\0-\x7f]{2})\0\x90\x40", midi)]
    assert bends == pytest.approx([8192 * 1.125] * 2, abs=200)
    assert "wav" in refused("notes", model, "-o", "b.wav", status=2)


def test_drums_have_no_notes():
    partita("analyze", SAMPLES / "loop_amen.flac", "--channel", 1, "-o", "a.h5")
    assert rows("a.h5") == []


def test_dropping_the_bass_leaves_the_melody():
    melody = line([72, 75, 70])
    model = analysed("a", melody + line([43, 48, 45]), "--keep-residual")
    shell(f"partita edit {model} --note :C4 --drop | partita synthesize -o b.wav")
    assert level_db(read("b.wav") - melody) < level_db(melody) - 8
    assert "no voice 99" in refused("edit", model, "--voice", 99, "--drop", status=2)


def test_a_scala_file_tunes_the_sound():
    model = analysed("a", line([64.2, 66.8]))
    Path("a.scl").write_bytes(b"! a.scl\r\n\r\n 3\r\n!\r\n 5/4 third\r\n 702.0\r\n 2\r\n")
    shell(f"partita edit {model} --tune a.scl | partita synthesize | partita analyze -o b.h5")
    assert [float(row["hz"]) for row in rows("b.h5")] == pytest.approx([327.03, 392.45], rel=0.001)
    Path("a.scl").write_text("Short\n3\n5/4\n")
    assert "3 pitches" in refused("edit", model, "--tune", "a.scl")
    Path("a.scl").write_text("Octaves\n1\n2\n")
    assert "would replace" in refused("edit", model, "--tune", "D:a.scl", "-o", "a.scl", status=2)


def test_diff_knows_two_analyses_and_their_delay():
    sound = line([60, 67, 64]) + 0.002 * np.random.default_rng(1).standard_normal(19200)
    a, b = analysed("a", sound), analysed("b", np.pad(sound, (5, 0)))
    lines = partita("diff", a, b, status=1).stdout.decode().splitlines()
    assert lines[:2] == ["These are two analyses of one sound.", "B is A delayed by 0.31 ms"]
    assert len(lines) <= 25
    other = analysed("c", line([50, 77, 49, 70, 58], 0.2))
    assert partita("diff", a, other, status=1).stdout.startswith(b"The models are unrelated.")


@pytest.mark.parametrize("name", ["guit_em9", "ambi_piano", "bass_woodsy_c"])
def test_diff_knows_a_sound_whose_partials_are_atoms(name):
    for model, options in (("a.h5", []), ("b.h5", ["--set", "partials.enabled=off"])):
        partita("analyze", SAMPLES / f"{name}.flac", "--time", ":1.5", *options, "-o", model)
    assert partita("diff", "a.h5", "b.h5", status=1).stdout.startswith(b"These are two analyses")
    softer = partita("edit", "b.h5", "--gain", "-4").stdout
    said = partita("diff", "a.h5", "-", stdin=softer, status=1).stdout.decode()
    assert float(re.match(r"B is A (\S+) dB softer", said)[1]) == pytest.approx(4, abs=0.3)


def test_the_tutorial_runs():
    page = (ROOT / "docs/tutorial.md").read_text()
    shell("".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)))
    assert len(Path("harmonics.csv").read_text().splitlines()) > 300
    keys = 69 + 12 * np.log2([float(row["hz"]) / 440 for row in rows("minor.h5")])
    assert len(keys) > 1 and keys == pytest.approx(np.round(keys), abs=0.05)
    assert set(np.round(keys) % 12) <= {5, 7, 8, 10, 0, 1, 3}
    seconds = [len(read(f"{name}.wav")) / 44100 for name in ("parts", "morph", "there-and-back")]
    assert seconds == pytest.approx([6, 1.5, 2.5])
