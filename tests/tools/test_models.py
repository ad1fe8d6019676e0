"""info, diff, edit, compare and onsets, and the tutorial that uses them."""

import json
import re
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from models import read_partials, steady, write_model
from support import ROOT, SAMPLES, level_db, partita, read, refused, shell, tone, write

sys.path.append(str(ROOT / "tests/quality"))
import measures  # noqa: E402
import scenes  # noqa: E402

CHORD = [steady(hz) for hz in (220, 277, 330, 440)]


def as_json(*arguments, status=0):
    return json.loads(partita(*arguments, "--json", status=status).stdout)


def test_the_tutorial_prints_what_it_shows():
    page = (ROOT / "docs/models.md").read_text()
    blocks = re.findall(r"```(sh|text)\n(.*?)```", page, re.DOTALL)
    script = "".join(text for kind, text in blocks if kind == "sh")
    isolated = "export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1\n"
    printed = shell(isolated + script).stdout.decode()
    shown = [line for kind, text in blocks if kind == "text" for line in text.splitlines()]
    assert len(shown) > 5
    for line in shown:
        assert re.search(".*".join(map(re.escape, line.split("…"))), printed), line


def test_info_gives_counts_shares_and_stored_bytes():
    write_model("a.h5", [steady(440, 0.2)])
    with h5py.File("a.h5", "a") as model:
        model["noise/time"], model["noise/gain"] = [0.0], [[0.1]]
        stored = sum(column.id.get_storage_size() for column in model["partials"].values())
    layers = as_json("info", "a.h5")["layers"]
    assert (layers["partials"]["count"], layers["partials"]["knots"]) == (1, 11)
    assert layers["partials"]["bytes"] == stored
    assert layers["partials"]["energy_share"] == pytest.approx(2 / 3)
    assert layers["noise"]["level_db"] == pytest.approx(-20)
    assert re.search(rb"partials +1 +66.67 %", partita("info", "a.h5").stdout)


def test_diff_has_the_statuses_of_diff_and_names_one_raised_partial():
    write_model("a.h5", CHORD)
    assert partita("diff", "a.h5", write_model("b.h5", CHORD[::-1])).stdout == (
        b"The models are the same.\n")
    write_model("b.h5", [CHORD[3], steady(277 * 2 ** (10 / 1200)), CHORD[0], CHORD[2]])
    lines = partita("diff", "a.h5", "b.h5", status=1).stdout.decode().splitlines()
    assert lines[:1] + lines[-2:] == [
        "B is A with some parts changed.",
        "partials: 1 changed (4 in A, 4 in B)",
        "  ~ #1 at 0.000-1.000 s, 277.0 Hz, -20.0 dB: +10.0 cents"]
    change, = as_json("diff", "a.h5", "b.h5", status=1)["layers"]["partials"]["changes"]
    assert change["cents"] == pytest.approx(10, abs=1e-3)
    partita("diff", "a.h5", "b.h5", "--cents", 11, "--phase", 3.2)
    assert "missing.h5" in refused("diff", "a.h5", "missing.h5", status=2)
    assert "standard input" in refused("diff", "-", "-", status=2)


def test_diff_reports_parameters():
    for name, value in (("a.h5", 1), ("b.h5", 2)):
        with h5py.File(write_model(name, CHORD), "a") as model:
            model.create_group("provenance/parameters").attrs["onsets.rise"] = value
    assert partita("diff", "a.h5", "b.h5", status=1).stdout == (
        b"The layers are the same.\nonsets.rise: 1 in A, 2 in B\n")


def test_diff_recovers_ratio_and_pitch_from_separate_performances():
    partita("analyze", write("a.wav", scenes.melody(3, scenes.Change()), 16000), "-o", "a.h5")
    played = scenes.melody(3, scenes.Change(1.5, 3))
    # Each note is drawn at its written pitch, so the rate that the file states transposes it.
    rate = round(16000 * 2 ** (3 / 12))
    partita("analyze", write("b.wav", np.pad(played, ((0, 9000), (0, 0))), rate), "-o", "b.h5")
    found = as_json("diff", "a.h5", "b.h5", status=1)["global"]
    assert found["ratio"] == pytest.approx(1.5 * 16000 / rate, rel=0.002)
    assert found["semitones"] == pytest.approx(3, abs=0.02)


def test_halfway_between_two_analysed_notes_is_one_harmonic_note():
    for name, hz in (("a", 220), ("b", 330)):
        note = sum(tone(k * hz, 1, amplitude=0.2 / k) for k in range(1, 7))
        partita("analyze", write(f"{name}.wav", note), "-o", f"{name}.h5")
    shell("partita edit a.h5 --morph b.h5 | partita synthesize -o half.wav")
    power = abs(np.fft.rfft(read("half.wav") * np.hanning(44100))) ** 2
    multiple = np.arange(len(power)) / np.sqrt(220 * 330)
    harmonic = abs(multiple - np.round(multiple)) < 0.015
    assert power[harmonic].sum() > 0.999 * power.sum()
    assert level_db(read("half.wav")) == pytest.approx(level_db(read("a.wav")), abs=0.5)
    shell("partita edit a.h5 --morph b.h5 --amount 1 | partita diff b.h5 -")


def test_a_recording_reversed_twice_is_unchanged():
    partita("analyze", SAMPLES / "drum_cowbell.flac", "--keep-residual", "-o", "a.h5")
    shell("partita edit a.h5 --reverse | partita edit --reverse | partita diff a.h5 -")
    shell("partita edit a.h5 --reverse | partita synthesize --bits float -o b.wav")
    source = read(SAMPLES / "drum_cowbell.flac")
    assert level_db(read("b.wav")[::-1] - source) < level_db(source) - 30


def test_edit_applies_its_steps_to_the_selection():
    write_model("a.h5", CHORD)
    partita("edit", "a.h5", "--freq", "300:", "--gain", -20, "--shift", -12, "--crop", ":0.5",
            "-o", "b.h5")
    partials = read_partials("b.h5")
    assert [p["frequency"][0] for p in partials] == [220, 277, 165, 220]
    assert [p["amplitude"][0] for p in partials] == pytest.approx([0.1, 0.1, 0.01, 0.01])
    assert as_json("info", "b.h5")["length"] == 22050
    partita("edit", "b.h5", "--level", "-30:", "--keep", "--mix", "a.h5", "--at", 2, "-o", "c.h5")
    assert [p["time"][0] for p in read_partials("c.h5")] == [0, 0, 2, 2, 2, 2]


@pytest.mark.parametrize("words, cause", [
    ("", "name an edit"), ("--time 0:1", "what to do"), ("--drop", "select something"),
    ("--time 1 --drop", "FROM:TO"), ("--freq 9:1 --drop", "low to high"), ("--gain abc", "abc"),
    ("--crop 5:6", "outside"), ("--morph a.h5 --amount 2", "0 to 1"),
    ("--mix a.h5 -o a.h5", "replace the input")])
def test_edit_refuses_what_makes_no_sense(words, cause):
    assert cause in refused("edit", write_model("a.h5", CHORD), *words.split(), status=2)


def test_compare_agrees_with_the_referee():
    a = read(SAMPLES / "loop_amen.flac")
    b = 0.9 * a + 0.003 * np.random.default_rng(1).standard_normal(a.shape)
    found = as_json("compare", write("a.wav", a), write("b.wav", b))
    assert found["snr_db"] == pytest.approx(level_db(a) - level_db(a - b), abs=1e-3)
    assert found["spectral_error"] == pytest.approx(measures.spectrum_error(a, b), rel=1e-3)
    assert found["auditory_distance_db"] == pytest.approx(measures.heard_db(a, b, 44100), rel=0.01)
    assert as_json("compare", "a.wav", "a.wav").items() >= {
        "identical": True, "snr_db": None, "spectral_error": 0, "auditory_distance_db": 0,
        "score_2f": 100}.items()
    assert "channels differ" in refused("compare", "a.wav", write("c.wav", a[:, 0]))


@pytest.mark.parametrize(
    "detector", ["band-rise", "complex-domain", "subband", "roebel", "spectral-flux"])
def test_onsets_prints_each_detectors_times_in_each_format(detector):
    clicks = np.zeros(48000)
    clicks[[12000, 30000]] = 0.5
    command = "onsets", write("a.wav", clicks, 48000), "--use", f"onsets={detector}"
    assert partita(*command).stdout == b"0.250000\n0.625000\n"
    assert partita(*command, "--format", "labels").stdout.startswith(
        b"0.250000\t0.250000\timpulsive\n")
    assert [onset["time"] for onset in as_json(*command)["onsets"]] == [0.25, 0.625]


def test_the_default_detector_beats_aubio_and_an_f_measure_of_095():
    script = ROOT / "tests/quality/onset_scores.py"
    table = shell(f"'{sys.executable}' -B '{script}' --mixtures 8 --only band-rise").stdout.decode()
    ours, *aubio = (float(row.split("|")[2]) for row in table.splitlines()[2:])
    assert ours >= 0.95 and ours > max(aubio)


def test_the_reports_never_print_a_control_character_from_a_file():
    with h5py.File(write_model("a.h5", CHORD), "a") as model:
        model.create_group("provenance").attrs["transforms"] = ["one\x1b[2Jtwo"]
    assert b"\x1b" not in partita("info", "a.h5").stdout
    assert as_json("info", Path("a.h5"))["provenance"]["transforms"] == ["one\x1b[2Jtwo"]
