"""The 2f score and its variables agree with GstPEAQ, a separate implementation of ITU-R BS.1387."""

import json

import numpy as np
import pytest

from support import SAMPLES, partita, shell

LOW_PASS = "sox a.wav b.wav lowpass 4000"
EIGHT_BITS = "sox -D a.wav -b 8 8.wav; sox 8.wav -e float -b 32 b.wav"


# What GstPEAQ's basic version prints, at its default level of 92 dB SPL.
@pytest.mark.parametrize("recording, change, avg_mod_diff1, adb, nmr_db", [
    ("guit_em9", LOW_PASS, 3.801, 1.962, -12.633),
    ("guit_em9", EIGHT_BITS, 11.509, 2.534, 16.975),
    ("loop_amen", LOW_PASS, 4.425, 2.739, -6.283),
    ("loop_amen", EIGHT_BITS, 2.422, 0.832, -19.035),
    ("ambi_choir", LOW_PASS, 3.418, 1.735, -8.366),
    ("ambi_choir", EIGHT_BITS, 24.062, 2.743, 19.625)])
def test_the_figures_are_gstpeaqs(recording, change, avg_mod_diff1, adb, nmr_db):
    shell(f"sox {SAMPLES}/{recording}.flac -e float -b 32 a.wav rate -v 48000 trim 0 1.5; {change}")
    got = json.loads(partita("compare", "a.wav", "b.wav", "--json").stdout)
    assert [got["avg_mod_diff1"], got["adb"], got["nmr_db"]] == pytest.approx(
        [avg_mod_diff1, adb, nmr_db], abs=0.002)
    # Kastner and Herre (2019).
    score = 56.1345 / (1 + (0.0282 * avg_mod_diff1 + 0.8628) ** 2) - 27.1451 * adb + 86.3515
    assert got["score_2f"] == pytest.approx(np.clip(score, 0, 100), abs=0.06)
