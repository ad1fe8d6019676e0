"""The models and the stream that commit caa05cd wrote still open, whole."""

import csv

import h5py
import numpy as np
import pytest

from support import ROOT, level_db, partita, read

FOLDER = ROOT / "tests/released/caa05cd"
# The start, the end and the pitch of what source.flac plays.
PLAYED = [(0.05, 0.41, 220), (0.45, 0.81, 277.18), (0.85, 1.21, 329.63)]


def columns(path):
    with h5py.File(path) as model:
        names = []
        model.visit(names.append)
        return {name: model[name][()] for name in names if isinstance(model[name], h5py.Dataset)}


@pytest.mark.parametrize("stored, wanted", [("notes.h5", "notes.h5"), ("stream.prt", "decoded.h5"),
                                            ("residual.h5", "residual.h5")])
def test_every_column_and_tag_is_read(stored, wanted):
    partita("convert", FOLDER / stored, "again.h5")
    got = columns("again.h5")
    for name, values in columns(FOLDER / wanted).items():
        # Decoding goes through libm, whose last bits differ between machines.
        np.testing.assert_allclose(got[name], values, rtol=1e-5, atol=1e-6, err_msg=name)
    with h5py.File("again.h5") as model:
        assert model["metadata/tags"].attrs["title"] == b"Three notes"


@pytest.mark.parametrize("stored, least_snr_db", [("residual.h5", 100), ("notes.h5", 25),
                                                  ("stream.prt", 25)])
def test_each_sounds_as_its_source(stored, least_snr_db):
    partita("synthesize", FOLDER / stored, "--bits", "float", "-o", "a.wav")
    source = read(FOLDER / "source.flac")
    assert level_db(source) - level_db(read("a.wav") - source) > least_snr_db


@pytest.mark.parametrize("stored", ["notes.h5", "residual.h5", "stream.prt"])
def test_each_has_its_notes(stored):
    notes = list(csv.DictReader(partita("notes", FOLDER / stored).stdout.decode().splitlines()))
    assert [note["note"] for note in notes] == ["A3", "C#4", "E4"]
    for note, (start, end, hz) in zip(notes, PLAYED):
        assert (float(note["start"]), float(note["end"])) == pytest.approx((start, end), abs=0.06)
        assert float(note["hz"]) == pytest.approx(hz, abs=0.5)
