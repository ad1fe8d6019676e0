"""SDIF, SPEAR, CSV and JSON."""

import csv
import json
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
from models import read_partials, steady, write_model
from support import ROOT, level_db, partita, read, refused

FULL = ROOT / "tests/formats/version1.h5"
PARTIALS = [steady(440.25, 0.3), steady(1234.5, 0.002, 0.25, 0.55, 4), steady(61, 0.1, 0.6, 0.9, 7)]

SPEAR_PARTIALS = """par-text-partials-format
point-type time frequency amplitude
partials-count 2
partials-data
0 3 0.000000 0.200000
0.000000 440.500000 0.250000 0.100000 441.000000 0.125000 0.200000 442.000000 0.000000
1 2 0.100000 0.200000
0.100000 880.000000 0.010000 0.200000 881.000000 0.020000
"""
SPEAR_FRAMES = """par-text-frame-format
point-type index frequency amplitude
partials-count 2
frame-count 3
frame-data
0.000000 1 0 440.500000 0.250000
0.100000 2 1 880.000000 0.010000 0 441.000000 0.125000
0.200000 2 1 881.000000 0.020000 0 442.000000 0.000000
"""


def matrix(signature, rows, columns=4, kind="f"):
    data = np.array(rows, ">" + kind).tobytes()
    head = struct.pack(">4siii", signature, struct.calcsize(kind), len(rows), columns)
    return head + data + bytes(-len(data) % 8)


def frame(signature, time, *matrices, stream=0, size_error=0):
    body = struct.pack(">dii", time, stream, len(matrices)) + b"".join(matrices)
    return struct.pack(">4si", signature, len(body) + size_error) + body


def sdif(*frames):
    return b"SDIF" + struct.pack(">iii", 8, 3, 1) + b"".join(frames)


def imported(content):
    partita("convert", "-", "out.h5", stdin=content)
    return read_partials("out.h5")


def test_1trc_with_reused_indices_streams_and_frames_to_skip():
    def tracks(time, *rows, stream=0):
        return frame(b"1TRC", time, matrix(b"1TRC", rows), stream=stream)

    partials = imported(sdif(
        frame(b"1FQ0", -1e300, matrix(b"1FQ0", [[220]], 1)),
        tracks(-0.01, [1, 100, 0.5, 1]), tracks(0, [1, 700, 0.1, 0], stream=9),
        frame(b"1TRC", 0.01, matrix(b"XTRA", [[5]], 1), matrix(b"1TRC", [[1, 101, 0.25, 2]])),
        tracks(0.02), tracks(0.03, [1, 300, 0.5, 0]), tracks(0.04, [1, 301, 0.5, 0]),
        tracks(0.05, [1, 701, 0.1, 0], stream=9)))
    assert [list(p["frequency"]) for p in partials] == [[100, 101], [300, 301], [700, 701]]
    assert list(partials[0]["time"]) == [-0.01, 0.01]
    assert list(partials[0]["phase"]) == [1, 2]


def test_rbep_as_loris_writes_it_renders_the_waveform_of_its_phases():
    wave = steady(440, 0.5, knots=21)
    frames = [frame(b"RBEP", time - 0.002,
                    matrix(b"RBEP", [[7, 440, 0.5, phase, 0, 0.002]], 6, "d"), size_error=-16)
              for time, phase in zip(wave["time"], wave["phase"])]
    frames.insert(5, frame(b"RBEP", 0.21, matrix(b"RBEP", [], 6, "d")))
    Path("a.sdif").write_bytes(sdif(frame(b"RBEL", 0, matrix(b"RBEL", [[7, 3]], 2, "d")), *frames))
    partita("synthesize", "a.sdif", "-o", "a.wav", "--bits", "float")
    due = 0.5 * np.cos(2 * np.pi * 440 * np.arange(44100) / 44100 + 1)
    assert level_db(read("a.wav") - due) < -100
    partita("convert", "a.sdif", "a.h5")
    with h5py.File("a.h5") as model:
        assert list(model["partials/label"]) == [3]


@pytest.mark.parametrize("content, cause", [
    (sdif(frame(b"1TRC", 0, matrix(b"1TRC", [[1, 100, 0.5, 1]])))[:-3], "cut off"),
    (sdif(frame(b"1TRC", 0, struct.pack(">4siII", b"1TRC", 8, 2**31, 2**30))), "cut off"),
    (sdif(frame(b"1RES", 0, matrix(b"1RES", [[100, 1, 1, 0]]))), "1RES"),
    (sdif(frame(b"1TRC", 0, matrix(b"1TRC", [[1, np.nan, 0.5, 1]]))), "finite"),
    (sdif(frame(b"1TRC", 1e12, matrix(b"1TRC", [[1, 100, 0.5, 1]]))), "limit"),
    (SPEAR_FRAMES.replace("441.000000", "44l").encode(), "line 7"),
    (SPEAR_FRAMES.replace("0.100000 2", "0.100000 1").encode(), "line 7"),
    (SPEAR_FRAMES[:SPEAR_FRAMES.rindex("0.2")].encode(), "frame-count is 3"),
    (SPEAR_PARTIALS[:-20].encode(), "ends in the middle"),
], ids=range(9))
def test_a_damaged_file_is_refused_with_its_cause(content, cause):
    Path("bad").write_bytes(content)
    assert cause in refused("convert", "bad", "out.h5")
    assert not Path("out.h5").exists()


@pytest.mark.parametrize("text", [SPEAR_PARTIALS, SPEAR_FRAMES], ids=["partials", "frames"])
def test_spear_text_reads_the_same_however_it_was_saved(text):
    first, second = imported(text.encode())
    assert list(first["time"]) == [0, 0.1, 0.2]
    assert list(first["frequency"]) == [440.5, 441, 442]
    assert list(second["amplitude"]) == pytest.approx([0.01, 0.02])
    clean = Path("out.h5").read_bytes()
    for variant in [
        text.replace("\n", "\r\n").encode("utf-8-sig"), text.replace("\n", "\r").encode(),
        text.replace("\n", "\r\n").encode("utf-16"), text.rstrip().encode(),
        text.replace(" ", "\t").replace("\n", " \n\n").encode(), text.replace(".", ",").encode(),
        ("# from SPEAR\n" + text.upper()).encode(), text.replace(" 441", "\n441").encode(),
    ]:
        imported(variant)
        assert Path("out.h5").read_bytes() == clean


@pytest.mark.parametrize("form", ["rbep", "1trc", "spear-partials", "spear-frames"])
def test_export_then_import_keeps_the_partials(form):
    write_model("a.h5", PARTIALS)
    said = partita("convert", "a.h5", "b", "--format", form).stderr
    assert (b"phases" in said) == form.startswith("spear")
    phase = 3.2 if form.startswith("spear") else 1e-4
    partita("diff", "a.h5", "b", "--cents", 0.01, "--db", 0.001, "--ms", 0.001, "--phase", phase)


def test_rbep_keeps_bandwidth_labels_rate_and_length():
    partita("convert", FULL, "a.sdif", "--channel", 2)
    partita("convert", "a.sdif", "a.h5")
    with h5py.File(FULL) as before, h5py.File("a.h5") as after:
        assert (after.attrs["sample_rate"], after.attrs["length"]) == (8000, 6)
        for column in ("offsets", "frequency", "bandwidth", "label"):
            assert list(after["partials"][column]) == list(before["partials"][column])
        assert list(after["partials/amplitude"][:, 0]) == list(before["partials/amplitude"][:, 1])


def test_a_mono_format_does_not_cancel_a_partial_in_anti_phase():
    wave = steady(440)
    write_model("a.h5", [{**wave, "amplitude": np.full((11, 2), 0.1),
                          "phase": wave["phase"][:, None] + [0, np.pi]}])
    assert b"2 channels" in partita("convert", "a.h5", "a.sdif").stderr
    assert imported(Path("a.sdif").read_bytes())[0]["amplitude"] == pytest.approx([0.1] * 11)


def test_each_format_names_what_it_cannot_hold():
    said = {name: partita("convert", FULL, f"a.{name}").stderr.decode()
            for name in ("h5", "json", "csv", "txt")}
    assert said["h5"] == ""
    assert said["json"].endswith("cannot hold the residual\n")
    assert "noise" in said["csv"] and "atom" not in said["csv"]
    assert all(word in said["txt"] for word in ("2 transients", "1 atom", "bandwidth", "phases"))
    assert "--format" in refused("convert", FULL, "a.wav", status=2)


def test_csv_and_json_hold_the_files_numbers():
    partita("convert", FULL, "a.csv")
    partita("convert", FULL, "a.json")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    tree = json.loads(Path("a.json").read_text())
    with h5py.File(FULL) as model:
        for layer in ("transients", "partials", "atoms"):
            column = [np.float32(row["phase_2"]) for row in rows if row["layer"] == layer]
            assert column == list(model[layer]["phase"][:, 1])
        assert np.array_equal(np.float32(tree["noise"]["reflection"]), model["noise/reflection"])
        assert np.array_equal(np.float32(tree["partials"][0]["amplitude"]),
                              model["partials/amplitude"][:2])
    assert tree["provenance"]["transforms"] == ["timescale 2", "pitch ½"]
