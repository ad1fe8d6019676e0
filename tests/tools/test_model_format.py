"""The model file against its page, with h5py as the independent reader and writer."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from models import add_notes, steady, write_model
from support import ROOT, level_db, partita, peak_hz, read, refused, shell, tone, write

PAGE = (ROOT / "docs/model-format.md").read_text()
READING, WRITING, CHANGING = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
FULL = ROOT / "tests/formats/version1.h5"


def datasets(file):
    names = []
    file.visit(names.append)
    return {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}


def test_the_reading_example_plots_a_tone_at_its_frequency(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    partita("analyze", write("a.wav", tone(440, 1)), "-o", "model.h5")
    names = {}
    exec(READING, names)
    longest = max(names["plt"].gca().lines, key=lambda line: np.ptp(line.get_xdata()))
    assert np.median(longest.get_ydata()) == pytest.approx(440, abs=0.5)
    assert Path("partials.png").stat().st_size > 1000


def test_the_reading_example_takes_a_model_without_partials(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    partita("analyze", write("a.wav", np.zeros(999)), "-o", "model.h5")
    exec(READING, {})
    assert Path("partials.png").exists()


def test_the_changing_example_moves_the_pitch_without_a_warble():
    write_model("model.h5", [steady(500, 0.5, knots=101)])
    exec(CHANGING, {})
    partita("synthesize", "model.h5", "-o", "a.wav")
    assert level_db(read("a.wav") - tone(530, 1)) < -60


@pytest.mark.parametrize("layer", ["onsets", "voices", "transients", "partials", "atoms", "noise"])
def test_a_deleted_layer_is_an_empty_one(layer):
    shutil.copy(FULL, "a.h5")
    with h5py.File("a.h5", "r+") as file:
        del file[layer]
    partita("timescale", 2, "a.h5", "-o", "b.h5")
    with h5py.File("b.h5") as file:
        assert layer not in file and "residual" in file


def test_the_writing_example_renders_its_tone():
    exec(WRITING, {})
    partita("synthesize", "tone.h5", "-o", "tone.wav")
    wanted = 0.5 * np.cos(2 * np.pi * 440 * np.arange(44100) / 44100)
    assert level_db(read("tone.wav") - wanted) < -70


def test_the_page_gives_every_column_with_its_unit():
    partita("timescale", 1, FULL, "-o", "now.h5")
    with h5py.File("now.h5") as file, h5py.File(FULL) as frozen:
        assert datasets(frozen).keys() <= datasets(file).keys()
        for name, column in datasets(file).items():
            group, short = name.split("/")
            section = PAGE.split(f"## `{group}`")[1].split("\n## ")[0]
            unit = column.attrs["unit"].decode()
            assert re.search(rf"^\|[^|]*`{short}`[^|]*\|[^|]*\| {unit} \|", section, re.M), name
            assert column.fletcher32 and column.compression == "gzip"
            np.testing.assert_array_equal(column[:], frozen[name][:])


def test_h5py_types_and_unknown_members_read_as_the_original():
    shutil.copy(FULL, "a.h5")
    with h5py.File("a.h5", "r+") as file:
        for name, column in datasets(file).items():
            values = column[:]
            del file[name]
            file[name] = values.astype({"f": ">f8", "i": "i8", "u": "i8"}[values.dtype.kind])
        del file["onsets/impulsive"]
        file["onsets/impulsive"] = [True, False]
        file.attrs.update(format="partita-model", sample_rate=8000.0, comment="mine")
        file["provenance"].attrs["transforms"] = ["timescale 2", "pitch ½"]
        file["partials/colour"] = ["red", "blue"]
        file["mine/link"] = h5py.ExternalLink("missing.h5", "/")
    assert partita("timescale", 1, "a.h5").stdout == partita("timescale", 1, FULL).stdout


def virtual(file, name):
    layout = h5py.VirtualLayout((3,), "f4")
    layout[:] = h5py.VirtualSource("other.h5", name, (3,))
    file.create_virtual_dataset(name, layout)


@pytest.mark.parametrize("put, cause", [
    (lambda f, n: f.update({n: h5py.ExternalLink("other.h5", n)}), "is a link"),
    (lambda f, n: f.update({n: h5py.SoftLink("/partials/time")}), "is a link"),
    (lambda f, n: f.create_dataset(n, (3,), "f4", external="other.h5"), "another file"),
    (virtual, "another file"),
    (lambda f, n: f.create_dataset(n, data=[1, 2, 3], compression="lzf"), "filter 32000"),
    (lambda f, n: f.create_dataset(n, (2**40,), "f4", chunks=True), "past the limit"),
    (lambda f, n: f.create_dataset(n, (2**30,), "f4", chunks=True), "does not hold"),
    (lambda f, n: f.create_dataset(n, data=["a", "b", "c"]), "plain numbers"),
    (lambda f, n: f.create_dataset(n, data=[[1, 2, 3]]), "shape must be (rows)"),
    (lambda f, n: f.create_dataset(n, data=[1, 2]), "2 values where 3 are due"),
    (lambda f, n: f.create_group(n), "must be a dataset"),
])
def test_a_column_that_is_not_plain_numbers_in_this_file_is_refused(put, cause):
    shutil.copy(FULL, "other.h5")
    shutil.copy(FULL, "a.h5")
    with h5py.File("a.h5", "r+") as file:
        del file["partials/frequency"]
        put(file, "partials/frequency")
    line = refused("synthesize", "a.h5")
    assert "partials/frequency" in line and cause in line


@pytest.mark.parametrize("name, value, cause", [
    ("format", "other", "no model"), ("format_version", 2, "format version 2"),
    ("length", 2**60, "24 hours"), ("length", -1, "length cannot be -1"),
    ("sample_rate", 44100.5, "sample_rate cannot be"), ("channels", [1, 2], "one number")])
def test_a_bad_header_is_named(name, value, cause):
    shutil.copy(FULL, "a.h5")
    with h5py.File("a.h5", "r+") as file:
        file.attrs[name] = value
    assert cause in refused("synthesize", "a.h5")


FAR = 864_000
# The gain leaves room for the band that --formant fills; past 1e14 a transform must refuse.
EXTREMES = {"time": [[-FAR, 0, FAR], [0, 1e-300, 2e-300]], "attack": [FAR], "decay": [FAR, 2e-38],
            "duration": [FAR, 2e-38], "frequency": [0, 1e9], "fundamental": [0, 1e9],
            "amplitude": [0, 1e-40, 9e13], "gain": [0, 5e13], "phase": [9e13], "rotation": [9e13],
            "rise": [9e13], "reflection": [0.9999999], "harmonic": [0, 1_000_000],
            "pitch_ratio": [1 / 3000, 3000], "formant_ratio": [1 / 3000, 3000],
            "source_time": [[0, 1e-9], [0, 1e9]]}


@pytest.mark.parametrize("short, value", [(k, v) for k, values in EXTREMES.items() for v in values])
def test_the_extremes_that_a_model_may_hold_render_and_transform(short, value):
    shutil.copy(FULL, "a.h5")
    with h5py.File("a.h5", "r+") as file:
        file.attrs["length"] = 400
        for name, column in datasets(file).items():
            if name.endswith(f"/{short}"):
                column[:] = value[:len(column)] if isinstance(value, list) else value
    limits = "ulimit -t 10 -v 2000000;"
    shell(limits + "partita synthesize -j1 a.h5 --bits float -o a.wav")
    if short.endswith("_ratio"):  # it renders, but is already past what transforms may add up to
        assert b"limit" in shell("partita timescale 0.7 a.h5", status=1).stderr
        return
    for layers in ["transients,partials,atoms,noise", "residual"]:
        done = shell(limits + "partita timescale -j1 0.7 a.h5 | partita pitch -j1 -3 --formant |"
                     f"partita synthesize -j1 --layers {layers} --bits float -o b.wav")
        assert done.stderr == b""
        assert read("b.wav").shape == (280, 2)


def test_a_transform_that_takes_a_value_past_its_limit_says_so():
    shutil.copy(FULL, "a.h5")
    with h5py.File("a.h5", "r+") as file:
        file["voices/fundamental"][:] = 1e9
    assert "voices/fundamental is 2000000000, outside" in refused("pitch", 12, "a.h5")


def two_notes(path="a.h5"):
    write_model(path, [steady(220, end=0.4), steady(330, start=0.5)])
    return add_notes(path, [(7, 220.0, 0.0, 0.4), (3, 330.0, 0.5, 1.0)])


def listed_ids(path):
    return [note["id"] for note in json.loads(partita("notes", path, "--json").stdout)["notes"]]


@pytest.mark.parametrize("name, values", [
    ("id", [3, 3]), ("id", [-1, 3]), ("id", [2**31 - 1, 3]), ("id", [2**40, 3]), ("id", [1]),
    ("id", None), ("voice", [0, -2]), ("voice", [0]), ("start", None), ("start", [np.nan, 0]),
    ("end", [0.4, 0.2]), ("hz", [0, 330]), ("confidence", [1, 2]), ("stiffness", [0]),
    ("instrument", [0, 0]), ("offsets", [0, 5, 4]), ("offsets", [0, 0, 4]), ("offsets", None),
    ("time", [0, 0, 0.5, 1]), ("fundamental", [220, 220, 0, 330]), ("fundamental", None),
    ("gain", [1, 1, -1, 1]), ("gain", [1, 1, 1]), ("weight", [0.5] * 5 + [np.inf]),
    ("weight_offsets", [0, 3, 7]), ("weight_offsets", [0, 6]), ("weight_offsets", None)])
def test_a_damaged_column_of_the_notes_is_named(name, values):
    with h5py.File(two_notes(), "r+") as file:
        file["notes"].pop(name, None)
        if values is not None:
            file["notes"][name] = values
    for command in ("info", "notes"):
        assert re.search(rf"notes/{name}\b", refused(command, "a.h5"))


@pytest.mark.parametrize("stated, wanted", [(None, 8), (7, 8), (20, 20)])
def test_a_new_note_gets_an_id_that_none_has_had(stated, wanted):
    with h5py.File(two_notes(), "r+") as file:
        if stated is not None:
            file["notes"].attrs["next_id"] = stated
    partita("edit", "a.h5", "--id", 3, "--split", 0.75, "-o", "b.h5")
    assert listed_ids("b.h5") == [7, 3, wanted]


def test_parts_forget_their_notes_when_the_table_is_deleted():
    with h5py.File(two_notes(), "r+") as file:
        del file["notes"]
        file["partials/note"] = [1, 0]
    partita("edit", "a.h5", "--note", "A3", "--keep", "-o", "b.h5")
    partita("synthesize", "b.h5", "-o", "b.wav")
    assert peak_hz(read("b.wav")) == pytest.approx(220, abs=1)


def test_info_counts_the_notes_that_are_stored():
    assert b"0 onsets, 2 notes, " in partita("info", two_notes()).stdout
    assert json.loads(partita("info", "a.h5", "--json").stdout)["notes"] == 2
    assert b"note" not in partita("info", FULL).stdout


def test_json_holds_every_column_of_the_notes_and_what_each_owns():
    shutil.copy(FULL, "a.h5")
    with h5py.File(add_notes("a.h5", [(7, 220.0, 0.0, 0.0007)]), "r+") as file:
        file["notes"].update(instrument=[0], level=[-20], vibrato_rate=[5], vibrato_extent=[30],
                             decay=[2], stiffness=[0.001], voice=[4])
        file["notes"].attrs["instruments"] = ["viola"]
        file.update({"partials/note": [-1, 7], "atoms/note": [7], "transients/note": [7, -1]})
    partita("convert", "a.h5", "b.h5")
    partita("convert", "b.h5", "b.json")
    tree = json.loads(Path("b.json").read_text())
    [note] = tree["notes"]
    assert note.pop("instrument") == "viola"
    with h5py.File("a.h5") as file, h5py.File("b.h5") as written:
        assert note.keys() == written["notes"].keys() - {"instrument", "offsets", "weight_offsets"}
        for name, value in note.items():
            assert np.ravel(value) == pytest.approx(file["notes"][name][:]), name
    assert [partial.get("note") for partial in tree["partials"]] == [None, 7]
    assert [transient.get("note") for transient in tree["transients"]] == [7, None]
    assert tree["atoms"]["note"] == [7]
