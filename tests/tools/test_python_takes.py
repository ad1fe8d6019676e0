"""align and features in Python give what the tools do, and the tutorial on them runs."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, write
from support import partita as tool
from takes import RATE, VOWELS, melody, play, retimed, vowel, wander, write_score

import partita

NOTES = melody(1, 10)
OTHER = retimed(NOTES, wander)


def test_align_takes_arrays_files_models_and_scores():
    a, b = play(NOTES), play(OTHER)
    rows = partita.align(a, b, RATE)
    files = write("a.wav", a, RATE), write("b.wav", b, RATE)
    assert np.round(rows * RATE) == pytest.approx(
        np.loadtxt(io.BytesIO(tool("align", *files).stdout)), abs=1)
    model = partita.analyze(b, RATE)
    for other in (model, Path("b.wav"), partita.read_audio("b.wav"), OTHER.tolist(), model.notes(),
                  write_score("b.csv", OTHER)):
        found = np.interp(NOTES[:, 0], *partita.align("a.wav", other).T)
        assert np.median(np.abs(found - OTHER[:, 0])) < 0.015
    assert len(partita.stretch(a, RATE, timemap=rows)) == len(b)
    with pytest.warns(partita.PartitaWarning, match="unrelated"):
        partita.align(a, np.random.default_rng(1).standard_normal(len(a)), RATE)


def test_analyze_aligns_a_score():
    model = partita.analyze(play(NOTES), RATE, score=OTHER.tolist(), align=True)
    assert [note.start for note in model.notes()] == pytest.approx(NOTES[:, 0], abs=0.05)
    with pytest.warns(partita.PartitaWarning, match="needs a score"):
        partita.analyze(np.zeros(100), RATE, align=True)


def test_features_equal_the_tools():
    sound = vowel(VOWELS["a"], 130, 0.4).astype(np.float32)
    write("a.wav", sound, RATE)
    model = partita.analyze("a.wav")
    model.save("=b.h5")
    tool("features", "a.wav", "--hop", 0.02, "-o", "a.npz")
    for found in (partita.features(sound, RATE, hop=0.02), partita.features("a.wav", hop=0.02),
                  model.features(hop=0.02)):
        for name, values in np.load("a.npz").items():
            assert np.array_equal(getattr(found, name), values), name
    files = ["a.wav", "missing.wav", "=b.h5"]
    with pytest.warns(partita.PartitaWarning, match="missing.wav"):
        table = partita.features(Path(name) for name in files)
    assert table.files == files and set(table.file) == {0, 2}
    table.save("all.csv")
    assert Path("all.csv").read_bytes() == tool("features", *files, status=1).stdout
    with pytest.raises(partita.Error, match="gone.wav"):
        partita.features(["gone.wav"])


def test_an_edits_errors_and_warnings_name_keywords():
    model = partita.Model(RATE, RATE)
    with pytest.raises(partita.UsageError, match="^align needs morph$"):
        model.edit(align=True)
    with pytest.raises(partita.UsageError, match="^formant_shift must be from"):
        model.edit(formant_shift=1000)
    with pytest.raises(partita.Error, match="^--a-b.h5: "):
        model.edit(mix="--a-b.h5")


def test_the_tutorial_makes_an_even_continuum():
    made = {}
    page = (ROOT / "docs/continuum.md").read_text()
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), made)
    steps, man, woman = made["steps"], made["man"], made["woman"]
    assert [step.seconds for step in steps] == pytest.approx(
        np.linspace(man.seconds, woman.seconds, 7), abs=0.001)
    table = np.genfromtxt("stimuli.csv", delimiter=",", dtype=str, skip_header=1, usecols=(1, -1))
    hz = table[:, 0].astype(float)
    medians = [np.median(hz[(table[:, 1] == f"step{n}.wav") & (hz > 0)]) for n in range(7)]
    assert medians[-1] > 1.5 * medians[0]
    even = np.geomspace(medians[0], medians[-1], 7)
    assert np.abs(np.log(medians / even)).max() < np.log(even[1] / even[0]) / 2  # half a step
    assert made["halfway"].seconds == pytest.approx(man.seconds, abs=0.01)


@pytest.mark.filterwarnings("ignore::partita.PartitaWarning")
@pytest.mark.parametrize("seed", range(3))
def test_any_two_sounds_give_a_rising_map_that_a_stretch_takes(seed):
    random = np.random.default_rng(seed)

    def patchwork():
        pieces = [(np.zeros(length), random.standard_normal(length), np.sin(np.arange(length) / 5),
                   np.ones(length))[random.integers(4)] * 10 ** random.uniform(-3, 0)
                  for length in random.choice([60, 400, 3000, 9000], random.integers(1, 6))]
        return np.concatenate(pieces)

    for _ in range(15):
        a = patchwork()
        rows = partita.align(a, patchwork(), RATE)
        assert (rows[0] == 0).all() and rows[-1, 0] == len(a) / RATE
        assert (np.diff(rows, axis=0) > 0).all()
        longer = partita.Model(RATE, len(a)).timescale(timemap=rows)
        assert longer.seconds == pytest.approx(rows[-1, 1], abs=1 / RATE)
