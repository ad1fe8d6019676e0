"""`edit --tune` with the tunings that musicians have, and what `edit` says of lost sound."""

from pathlib import Path

import numpy as np
import pytest

from support import partita, peak_hz, read, refused, tone, write

RATE = 16000


def analysed(*pitches):
    """A note of half a second at each frequency."""
    fade = np.minimum(1, 20 * np.hanning(RATE // 2))
    notes = [fade * sum(tone(h * hz, 0.5, RATE, 0.2 / h) for h in range(1, 6)) for hz in pitches]
    partita("analyze", write("a.wav", np.concatenate(notes), RATE), "-o", "a.h5")


def tuned(*flags):
    """The frequency of the last note, and what was said."""
    said = partita("edit", "a.h5", "--tune", *flags, "-o", "b.h5").stderr.decode()
    partita("synthesize", "b.h5", "-o", "b.wav")
    return peak_hz(read("b.wav")[-7000:-1000], RATE), said


def test_a_reference_or_a_scales_own_file_places_the_pitches():
    analysed(424)
    Path("s.scl").write_text("fifths\n2\n3/2\n2/1\n")
    Path("s.ascl").write_text("fifths\n2\n3/2\n2/1\n! @ABL REFERENCE_PITCH 3 1 420\n")
    Path("m.kbm").write_text("0\n0\n127\n60\n60\n286.0\n0\n")
    for flags, hz in [("Am --reference 415", 415), ("s.ascl", 420), ("s.scl --kbm m.kbm", 429)]:
        assert tuned(*flags.split()) == (pytest.approx(hz, abs=0.3), "")
    assert "own reference" in refused("edit", "a.h5", "--tune", "s.ascl", "--reference", 440,
                                      status=2)
    assert "needs --tune" in refused("edit", "a.h5", "--gain", 1, "--reference", 440, status=2)


def test_auto_tunes_to_the_recordings_own_reference():
    analysed(216 * 2 ** (-5 / 1200), 216 * 2 ** (695 / 1200), 432 * 2 ** (10 / 1200))
    hz, said = tuned("chromatic", "--reference", "auto")
    assert hz == pytest.approx(432, abs=0.3) and "A4 is at 43" in said


def test_tuning_every_note_to_one_is_warned_of():
    analysed(330, 440)
    assert "every note to an E" in tuned("E")[1]
    assert tuned("Em") == (pytest.approx(440, abs=0.3), "")


def test_sound_that_is_moved_before_the_start_gets_a_notice():
    analysed(330, 440)
    assert b"where it is lost" in partita("edit", "a.h5", "--delay", -0.3).stderr
    assert partita("edit", "a.h5", "--note", "A4", "--delay", -0.3).stderr == b""
