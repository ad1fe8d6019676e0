"""`notes`, `onsets` and `info` take a corpus in Python, as the tools do."""

from pathlib import Path

import pytest

import partita
from support import write
from takes import RATE, melody, play

TUNES = {"one.wav": melody(1, 4), "two.wav": melody(2, 2)}


@pytest.fixture(autouse=True)
def corpus(own_folder):
    for name, notes in TUNES.items():
        write(name, play(notes), RATE)


@pytest.mark.parametrize("read, starts", [
    (partita.notes, lambda notes: [note.start for note in notes]),
    (partita.onsets, lambda onsets: onsets.time)])
def test_each_file_has_its_result_past_a_bad_one(read, starts):
    done = []
    with pytest.warns(partita.PartitaWarning, match="missing.wav"):
        found = read(map(Path, ["one.wav", "missing.wav", "two.wav"]), progress=done.append)
    assert list(found) == list(TUNES) and done == sorted(done) and done[-1] == 1
    for name, notes in TUNES.items():
        assert list(starts(found[name])) == list(starts(read(name)))
        assert starts(found[name])[0] == pytest.approx(notes[0, 0], abs=0.03)
    with pytest.raises(partita.Error, match="missing.wav"):
        read(["missing.wav"])


def test_models_their_files_and_audio_give_the_same():
    model = partita.analyze("one.wav")
    model.save("one.h5")
    assert partita.info(["one.wav", "one.h5", model]) == dict.fromkeys(
        ["one.wav", "one.h5", "2"], model.info())
    assert [note.hz for note in partita.notes("one.h5")] == [note.hz for note in model.notes()]
