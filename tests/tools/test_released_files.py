"""The models and the streams that releases wrote still open, whole."""

import csv

import h5py
import numpy as np
import pytest

from support import ROOT, level_db, partita, read

FOLDER = ROOT / "tests/released"
SOURCE = FOLDER / "caa05cd/source.flac"
# The start, the end and the pitch of what source.flac plays.
PLAYED = [(0.05, 0.41, 220), (0.45, 0.81, 277.18), (0.85, 1.21, 329.63)]


def columns(path):
    with h5py.File(path) as model:
        names = []
        model.visit(names.append)
        return {name: model[name][()] for name in names if isinstance(model[name], h5py.Dataset)}


@pytest.mark.parametrize("stored, wanted", [
    ("caa05cd/notes.h5", None), ("caa05cd/residual.h5", None), ("0.2.0/notes.h5", None),
    ("0.2.0/edited.h5", None), ("caa05cd/stream.prt", "caa05cd/decoded.h5")])
def test_every_column_and_tag_is_read(stored, wanted):
    partita("convert", FOLDER / stored, "again.h5")
    got = columns("again.h5")
    for name, values in columns(FOLDER / (wanted or stored)).items():
        # Decoding goes through libm, whose last bits differ between machines.
        np.testing.assert_allclose(got[name], values, rtol=1e-5, atol=1e-6, err_msg=name)
    with h5py.File("again.h5") as model:
        assert model["metadata/tags"].attrs["title"] == b"Three notes"


@pytest.mark.parametrize("stored, least_snr_db", [
    ("caa05cd/residual.h5", 100), ("caa05cd/notes.h5", 25), ("caa05cd/stream.prt", 25),
    ("0.2.0/notes.h5", 25), ("0.2.0/stream.prt", 25)])
def test_each_sounds_as_its_source(stored, least_snr_db):
    partita("synthesize", FOLDER / stored, "--bits", "float", "-o", "a.wav")
    source = read(SOURCE)
    assert level_db(source) - level_db(read("a.wav") - source) > least_snr_db


def test_layers_that_a_stretched_residual_holds_sound_once():
    partita("synthesize", FOLDER / "0.2.0/edited.h5", "-o", "a.wav")
    assert level_db(read("a.wav")) == pytest.approx(level_db(read(SOURCE)), abs=0.3)


@pytest.mark.parametrize("stored", [
    "caa05cd/notes.h5", "caa05cd/residual.h5", "caa05cd/stream.prt", "0.2.0/notes.h5",
    "0.2.0/edited.h5", "0.2.0/stream.prt"])
def test_each_has_its_notes(stored):
    notes = list(csv.DictReader(partita("notes", FOLDER / stored).stdout.decode().splitlines()))
    assert [note["note"] for note in notes] == ["A3", "C#4", "E4"]
    for note, (start, end, hz) in zip(notes, PLAYED):
        assert (float(note["start"]), float(note["end"])) == pytest.approx((start, end), abs=0.06)
        assert float(note["hz"]) == pytest.approx(hz, abs=0.5)
