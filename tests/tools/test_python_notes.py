"""Notes in Python: they follow the edits, and are never stale."""

import pickle

import numpy as np
import pytest

import partita
from support import tone

RATE = 16000
pytestmark = pytest.mark.filterwarnings("error")


def melody():
    fade = np.hanning(RATE // 2) ** 0.1
    return np.concatenate([fade * sum(tone(hz * h, 0.5, RATE, 0.2 / h) for h in range(1, 7))
                           for hz in (220, 293.66, 261.63)])


def test_keywords_reach_the_edits_of_notes():
    model = partita.analyze(melody(), RATE)
    edited = model.edit(id=[0, 2], copy=True, steps=2, key="C:major", quantize=(100, 1))
    notes = {note.id: note for note in edited.notes()}
    assert [notes[n].name for n in range(5)] == ["A3", "D4", "C4", "C4", "E4"]
    assert notes[4].start == pytest.approx(1.2)
    assert set(edited.partials.note) == {-1, 0, 2, 3, 4}
    assert pickle.loads(pickle.dumps(edited)) == edited


def test_a_change_of_the_columns_is_a_change_of_the_notes():
    model = partita.analyze(melody(), RATE).edit(id=0, drop=True).edit(layers="atoms", drop=True)
    model.partials.frequency *= 1.06
    model.partials.phase = None
    assert [(note.id, note.name) for note in model.notes()] == [(1, "D#4"), (2, "C#4")]
    assert [note.name for note in model.edit(tune="D,E", id=2).notes()] == ["D#4", "D4"]
