"""A Python function as the estimator of notes."""

import partita
import pytest

from support import tone

SOUND = tone(440, 1, 8000) + tone(660, 1, 8000, 0.2)


def test_its_notes_are_the_models():
    def two_notes(segment):
        start = segment.begin / segment.rate
        return [(start + 0.1, start + 0.9, 440), (start + 0.3, start + 0.7, 660, 0.25)]

    notes = partita.analyze(SOUND, 8000, notes=two_notes).notes()
    found = [value for n in notes for value in (n.start, n.end, n.hz, n.confidence)]
    assert found == pytest.approx([0.1, 0.9, 440, 1, 0.3, 0.7, 660, 0.25], rel=0.01)


@pytest.mark.parametrize("result, cause", [
    ([(1, 2)], "must return"), ([(2.5, 2.1, 440)], "does not end after"),
    ([(2, 3, float("nan"))], "a pitch"), ([(2, 3, 440, 2)], "a confidence")])
def test_a_bad_result_is_refused(result, cause):
    with pytest.raises(partita.Error, match=cause):
        partita.analyze(SOUND, 8000, notes=lambda segment: result)
