"""notes, features, onsets and info make one table of many files."""

import csv
import io
import json
import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import partita, refused, shell, write
from takes import RATE, melody, play

TOOLS = ["notes", "features", "onsets", "info"]


def rows_in(output):
    return list(csv.reader(io.StringIO(output.decode(errors="surrogateescape"), newline="")))


@pytest.fixture
def corpus():
    """Audio and a model, at two rates."""
    write("one.wav", play(melody(1, 4)), RATE)
    write("two.wav", play(melody(2, 2), 22050), 22050)
    partita("analyze", "two.wav", "-o", "two.h5")
    return ["one.wav", "two.h5"]


@pytest.mark.parametrize("tool", TOOLS)
def test_the_table_is_each_files_own_in_order_and_past_a_bad_one(corpus, tool):
    Path("bad.wav").write_bytes(b"RIFF\0\0\0\0WAVEno sound")
    done = partita(tool, "bad.wav", corpus[0], "missing.h5", "-", status=1,
                   stdin=Path(corpus[1]).read_bytes())
    said = done.stderr.decode().splitlines()
    assert len(said) == 3 and said[2].endswith("2 of 4 files failed")
    assert {line.split(": ")[1] for line in said[:2]} == {"bad.wav", "missing.h5"}
    one, two = (rows_in(partita(tool, name, "--format", "csv").stdout) for name in corpus)
    assert len(one) > 1 and len(two) > 1
    assert rows_in(done.stdout) == [one[0] + ["file"], *(row + ["one.wav"] for row in one[1:]),
                                    *(row + ["'-"] for row in two[1:])]


@pytest.mark.parametrize("tool", TOOLS)
def test_file_names_stay_text(corpus, tool):
    cells = {"=1+1.h5": "'=1+1.h5", "@a": "'@a", " +b": "' +b", "007": "'007",
             'a,"b";c\nd.h5': 'a,"b";c\nd.h5', "é\udcff.h5": "é\udcff.h5"}
    for name in cells:
        os.link("two.h5", name)
    rows = rows_in(partita(tool, *cells).stdout)
    assert {len(row) for row in rows} == {len(rows[0])}
    assert list(dict.fromkeys(row[-1] for row in rows[1:])) == list(cells.values())


@pytest.mark.parametrize("tool", ["notes", "onsets", "info"])
def test_json_lists_the_files(corpus, tool):
    os.link("two.h5", 'a"\n.h5')
    found = json.loads(partita(tool, "two.h5", 'a"\n.h5', "--json").stdout)
    alone = json.loads(partita(tool, "two.h5", "--json").stdout)
    assert found == [alone | {"file": name} for name in ("two.h5", 'a"\n.h5')]


def test_arrays_give_each_frame_its_file(corpus):
    os.link("two.h5", "=é.h5")
    shell("partita features one.wav =é.h5 -o f.npz; partita features one.wav =é.h5 -o f.h5 -j1")
    arrays = np.load("f.npz")
    assert list(arrays["files"]) == ["one.wav", "=é.h5"]
    assert np.array_equal(np.flatnonzero(arrays["time"] == 0),
                          np.searchsorted(arrays["file"], (0, 1)))
    with h5py.File("f.h5") as file:
        assert list(file["files"].asstr()) == list(arrays["files"])
        assert np.array_equal(file["file"], arrays["file"])
        assert np.array_equal(file["envelope_db"], arrays["envelope_db"])


def test_a_model_has_the_onsets_of_its_sound(corpus):
    assert partita("onsets", "two.h5").stdout == partita("onsets", "two.wav").stdout != b""


@pytest.mark.parametrize("tool", TOOLS)
def test_nothing_is_lost_when_all_fail_or_the_output_is_an_input(tool):
    Path("old.csv").write_text("kept")
    partita(tool, "a.wav", "b.wav", "-o", "old.csv", status=1)
    assert "replace the input" in refused(tool, "a.wav", "old.csv", "-o", "old.csv", status=2)
    assert Path("old.csv").read_text() == "kept"


@pytest.mark.parametrize("command", ["notes -o a.mid", "onsets --format labels",
                                     "info --format text"])
def test_a_format_for_one_file_is_refused(command):
    assert "csv" in refused(*command.split(), "a.wav", "b.wav", status=2)
