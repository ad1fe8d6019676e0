"""The vocoders, through the stretch tool."""

import numpy as np
import pytest
from support import ROOT, SAMPLES, partita, read, shell, write


def test_heap_gives_the_same_bytes_on_one_thread_or_two():
    options = ("stretch", "--method", "heap", "-t", 2.5, "-p", 2, "-F", SAMPLES / "loop_amen.flac")
    assert partita(*options, "-", "-j", 1).stdout == partita(*options, "-", "-j", 2).stdout


@pytest.mark.parametrize("method", ["heap", "fast"])
def test_clicks_land_on_two_thousand_anchors(method):
    rate = 4000
    sources = np.arange(1, 2001) * 200
    targets = np.cumsum(np.random.default_rng(1).integers(160, 320, 2000))
    clicks = np.zeros(sources[-1] + 200)
    clicks[sources] = 0.5
    np.savetxt("map.txt", np.column_stack([sources, targets]), "%d")
    partita("stretch", "--method", method, "-M", "map.txt", write("in.wav", clicks, rate), "o.wav")
    around = np.abs(read("o.wav"))[targets[:, None] + np.arange(-60, 60)]
    assert np.abs(around.argmax(axis=1) - 60).max() <= rate / 1000


def test_nsgf_is_as_good_on_melodies_as_its_paper_reports():
    script = ROOT / "tests/quality/vocoder_papers.py"
    table = shell(f"/usr/bin/python3 -B '{script}' melodies --count 3")
    redundancy, error = ([float(cell) for cell in line.split("|")[2:-1]]
                         for line in table.stdout.decode().splitlines()[2:])
    assert redundancy[:2] == pytest.approx([4, 4], abs=0.02)
    assert 2 < redundancy[2] < 7
    assert error[2] < 0.095 < min(error[:2])
