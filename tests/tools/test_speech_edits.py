"""Edits of pitch keep the level of speech."""

import numpy as np
import pytest
from support import read, shell


def levels_db(samples):
    window = np.hanning(882)  # 40 ms
    return 10 * np.log10(np.convolve(samples**2, window, "same")[::110] + 1e-12)


@pytest.mark.parametrize("voice", ["en-us+f3", "en-us+f4"])
def test_keeping_the_formants_raises_no_consonant(voice):
    shell(f"espeak-ng -v {voice} -w a.wav 'She took six thick sticks to the top of the stack'\n"
          "partita edit a.wav --time 0: --shift -3 --formant --bits float -o b.wav")
    before, after = levels_db(read("a.wav")), levels_db(read("b.wav"))
    assert (after - before)[before > before.max() - 25].max() < 3
