"""SDIF, SPEAR, CSV and JSON."""

import csv
import json
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.signal
from models import read_partials, steady, write_model
from support import ROOT, level_db, partita, peak_hz, read, refused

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


def without_fades(partials):
    return [{name: column[p["amplitude"] > 0] for name, column in p.items()} for p in partials]


def rendered(content):
    said = partita("synthesize", "--bits", "float", "-o", "out.wav", stdin=content).stderr
    return read("out.wav"), said


def rbep(*points):
    """One partial, from points of time, frequency, amplitude and phase."""
    return sdif(*(frame(b"RBEP", time, matrix(b"RBEP", [[0, *rest, 0, 0]], 6, "d"))
                  for time, *rest in points))


def frames_of(path):
    """The signature, stream and numbers of each frame of an SDIF file that partita wrote."""
    data, place = Path(path).read_bytes(), 16
    while place < len(data):
        signature, size, time, stream, kind, rows, columns = struct.unpack_from(
            ">4sIdI8xIII", data, place)
        if kind == 8:
            cells = np.frombuffer(data, ">f8", rows * columns, place + 40).reshape(rows, columns)
            yield signature, stream, time, cells
        place += 8 + size


def test_1trc_with_reused_indices_streams_and_frames_to_skip():
    def tracks(time, *rows, stream=0):
        return frame(b"1TRC", time, matrix(b"1TRC", rows), stream=stream)

    partials = without_fades(imported(sdif(
        frame(b"1FQ0", -1e300, matrix(b"1FQ0", [[220]], 1)),
        tracks(-0.01, [1, 100, 0.5, 1]), tracks(0, [1, 700, 0.1, 0], stream=9),
        frame(b"1TRC", 0.01, matrix(b"XTRA", [[5]], 1), matrix(b"1TRC", [[1, 101, 0.4, 1.5]])),
        tracks(0.02), tracks(0.03, [1, 300, 0.5, 0]), tracks(0.04, [1, 301, 0.5, 0]),
        tracks(0.05, [1, 701, 0.1, 0], stream=9))))
    assert [list(p["frequency"]) for p in partials] == [[100, 101], [300, 301], [700, 701]]
    assert list(partials[0]["time"]) == [-0.01, 0.01]
    assert list(partials[0]["phase"]) == [1, 1.5]


def test_rbep_as_loris_writes_it_renders_the_waveform_of_its_phases():
    wave = steady(440, 0.5, knots=21)
    frames = [frame(b"RBEP", time - 0.002,
                    matrix(b"RBEP", [[7, 440, 0.5, phase, 0, 0.002]], 6, "d"), size_error=-16)
              for time, phase in zip(wave["time"], wave["phase"])]
    frames.insert(5, frame(b"RBEP", 0.21, matrix(b"RBEP", [], 6, "d")))
    Path("a.sdif").write_bytes(sdif(frame(b"RBEL", 0, matrix(b"RBEL", [[7, 3]], 2, "d"), stream=2),
                                    *frames))
    partita("synthesize", "a.sdif", "-o", "a.wav", "--bits", "float")
    due = 0.5 * np.cos(2 * np.pi * 440 * np.arange(44100) / 44100 + 1)
    assert level_db(read("a.wav")[:44100] - due) < -100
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
    assert list(np.interp([0, 0.1, 0.2], first["time"], first["frequency"])) == [440.5, 441, 442]
    assert np.interp([0.099, 0.1, 0.15, 0.2, 0.201], second["time"],
                     second["amplitude"]) == pytest.approx([0, 0.01, 0.015, 0.02, 0])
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
    if not form.startswith("spear"):
        partita("diff", "a.h5", "b", "--cents", 0.01, "--db", 0.001, "--ms", 0.001, "--phase", 1e-4)
    for got, wanted in zip(without_fades(imported(Path("b").read_bytes())), PARTIALS, strict=True):
        assert got["time"][[0, -1]] == pytest.approx(wanted["time"][[0, -1]], abs=1e-9)
        for column in ("frequency", "amplitude"):
            assert got[column] == pytest.approx(wanted[column][0], rel=1e-6)


def test_rbep_keeps_bandwidth_labels_rate_and_length():
    partita("convert", FULL, "a.sdif", "--channel", 2)
    partita("convert", "a.sdif", "a.h5")
    with h5py.File(FULL) as before, h5py.File("a.h5") as after:
        assert (after.attrs["sample_rate"], after.attrs["length"]) == (8000, 6)
        assert list(after["partials/label"]) == [4, 2]  # the second is harmonic 2
        for column in ("offsets", "frequency", "bandwidth"):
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


def test_an_export_warns_of_the_share_of_the_energy_that_it_leaves_out():
    write_model("a.h5", [steady(440, 0.1)])
    with h5py.File("a.h5", "r+") as model:  # 3/16 of the duration times the squared amplitude
        for name, value in dict(time=0.5, duration=0.5, frequency=2000, amplitude=0.4).items():
            model[f"atoms/{name}"] = [value]
    said = partita("convert", "-q", "a.h5", "a.sdif").stderr
    assert b"warning: a.sdif: 75.0 % of the energy" in said
    assert partita("convert", "a.h5", "a.csv").stderr == b""


@pytest.mark.parametrize("form, first", [("rbep", 0), ("1trc", 1)])
def test_harmonic_numbers_become_labels_where_loris_reads_them(form, first):
    spans = [(0, 0.4), (0, 0.4), (0.4, 1), (0.5, 1)]
    write_model("a.h5", [steady(200 * n + 200, 0.1, *span) for n, span in enumerate(spans)])
    with h5py.File("a.h5", "r+") as model:
        model["partials/voice"], model["partials/harmonic"] = [0, 0, 1, 2], [1, 2, 3, 1]
        model["voices/offsets"], model["voices/time"] = [0, 2, 4, 6], np.ravel(spans[1:])
        model["voices/fundamental"] = [200, 200, 200, 200, 800, 800]
    partita("convert", "a.h5", "a.sdif", "--format", form)
    (signature, stream, _, labels), *rest = frames_of("a.sdif")
    assert (signature, stream) == (b"RBEL", 2) and {one[1] for one in rest} == {1}
    assert labels.tolist() == [[first + n, label] for n, label in enumerate([1, 2, 3, 1001])]
    assert b"SamplingRate\t44100\n" in Path("a.sdif").read_bytes()
    partita("convert", "a.h5", "a.csv")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [(row["voice"], row["harmonic"]) for row in rows[::11]] == [
        ("0", "1"), ("0", "2"), ("1", "3"), ("2", "1")]


def test_ircams_rate_is_read():
    table = b"SamplingRate\t48000.000000\n".ljust(32, b"\0")
    head = frame(b"1NVT", -1e300, struct.pack(">4siii", b"1NVT", 0x301, 32, 1) + table)
    imported(sdif(head) + rbep((0, 440, 0.1, 0), (1, 440, 0.1, 0))[16:])
    with h5py.File("out.h5") as model:
        assert model.attrs["sample_rate"] == 48000


@pytest.mark.parametrize("hz", [271, 225])
def test_phases_that_disagree_with_the_frequency_are_computed_again(hz):
    samples, said = rendered(rbep(*((0.009 * n, hz, 0.5, 1 + 0.01 * n) for n in range(100))))
    assert peak_hz(samples) == pytest.approx(hz, abs=0.2)
    assert b"1 of its 1 partials disagree" in said


def test_a_partial_that_is_born_loud_fades_in_and_out():
    samples, _ = rendered(rbep((0.1, 440, 0.1, 0), (0.2, 440, 0.1, 0)))
    click = scipy.signal.sosfilt(scipy.signal.butter(4, 8000, "high", fs=44100, output="sos"),
                                 np.r_[samples, np.zeros(99)])
    assert np.max(np.abs(click)) < 0.001
    assert level_db(samples[4410:8820]) == pytest.approx(-23.01, abs=0.01)


def test_loriss_older_1trc_keeps_bandwidth_and_offsets_and_skips_its_filling():
    rows = [[0, 440, 0.1, 0, 0.25, 0.002, 0], [0, 999, 0.1, 0, 0, 0, 1],
            [0, 440, 0.1, 0, 0.5, 0.002, 0]]
    (partial,) = without_fades(imported(sdif(*(
        frame(b"1TRC", 0.1 * n, matrix(b"1TRC", [row], 7, "d")) for n, row in enumerate(rows)))))
    assert partial["time"] == pytest.approx([0.002, 0.202])
    assert list(partial["bandwidth"]) == [0.25, 0.5]


def test_amplitudes_are_linear_in_loris_and_linear_in_db_here():
    samples, _ = rendered(rbep((0, 1000, 0.5, 0), (1, 1000, 0.0005, 0)))
    assert level_db(samples[21609:22491]) == pytest.approx(-15.04, abs=0.15)
    write_model("a.h5", [{**steady(1000, knots=2), "amplitude": [0.5, 0.0005]}])
    partita("convert", "a.h5", "a.sdif")
    times, amplitudes = zip(*((time + row[5], row[2]) for *_, time, rows in frames_of("a.sdif")
                              for row in rows))
    grid = np.linspace(0, 1, 999)
    assert np.interp(grid, times, amplitudes) == pytest.approx(0.5 * 1e-3**grid, rel=0.016)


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


@pytest.mark.parametrize("second_hz, warnings", [(440, 0), (660, 1)])
def test_an_index_twice_in_a_frame_is_not_lost_in_silence(second_hz, warnings):
    rows = [[0, 440, 0.1, 0], [0, second_hz, 0.1, 0]]
    spear = SPEAR_FRAMES.split("partials-count")[0] + "frame-data\n" + "".join(
        f"{time} 2 0 440 0.1 0 {second_hz} 0.1\n" for time in (0, 1))
    for content in [spear.encode(), sdif(*(frame(b"1TRC", t, matrix(b"1TRC", rows))
                                           for t in (0, 1)))]:
        samples, said = rendered(content)
        assert peak_hz(samples) == pytest.approx(440, abs=0.2)
        assert said.count(b"left out 2 of its points") == len(said.splitlines()) == warnings
