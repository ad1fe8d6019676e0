"""Edits of notes: what they change, what they leave, and what they refuse."""

import csv
import functools
import io
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from scipy import signal
from support import SAMPLES, level_db, partita, refused, write

RATE = 16000
BOTH = pytest.mark.parametrize("residual", [True, False], ids=["residual", "noise"])
# Start, end and key. The first three are slurred, and a breath comes before the last.
PHRASE = [(0.2, 0.9, 64.2), (0.9, 1.6, 65.85), (1.6, 2.5, 69.3), (2.9, 3.6, 62.0)]


def hz_of(key):
    return 440 * 2 ** ((key - 69) / 12)


def singer(phrase=PHRASE, seconds=4, vibrato=0.3, drift=0, seed=1):
    """Harmonics under a formant at 1 kHz, with glides of 60 ms, in a quiet room."""
    time = np.arange(round(seconds * RATE)) / RATE
    starts, ends, keys = np.transpose(phrase)
    which = np.clip(np.searchsorted(starts, time, "right") - 1, 0, None)
    glide = np.hanning(RATE * 60 // 1000)
    key = keys[which] + drift * (time - (starts + ends)[which] / 2)
    key = np.convolve(np.pad(key, len(glide), "edge"), glide / glide.sum(), "same")
    hz = hz_of(key[len(glide):-len(glide)] + vibrato * np.sin(2 * np.pi * 5.5 * time))
    gate = np.convolve((time >= starts[which]) & (time < ends[which]), glide / glide.sum(), "same")
    phase = 2 * np.pi * np.cumsum(hz) / RATE
    voice = sum((0.03 + 0.1 * np.exp(-((h * hz - 1000) / 350) ** 2)) / h**0.5
                * np.sin(h * phase) for h in range(1, 11))
    return gate * voice + np.random.default_rng(seed).normal(0, 3e-4, len(time))


def plucked(key, start, seconds=3):
    age = np.clip(np.arange(round(seconds * RATE)) / RATE - start, 0, None)
    return sum(0.15 / h * np.exp(-(1.5 + 0.4 * h) * age) * np.sin(
        2 * np.pi * h * hz_of(key) * np.sqrt((1 + 2e-4 * h * h) / (1 + 2e-4)) * age)
        for h in range(1, 13))


def analysed(sound, *options):
    path = write("in.wav", sound, RATE) if isinstance(sound, np.ndarray) else sound
    return partita("analyze", path, *options).stdout


@functools.cache
def phrase(residual, **how):
    return analysed(singer(**how), *["--keep-residual"] * residual)


@functools.cache
def recording(name, residual):
    return analysed(SAMPLES / f"{name}.flac", "--time", ":2.5", "--channel", 1,
                    *["--keep-residual"] * residual)


def edited(model, *commands):
    for command in commands:
        model = partita("edit", *command.split(), stdin=model).stdout
    return model


def warning_of(model, command):
    return partita("edit", *command.split(), stdin=model).stderr.decode()


def notes(model):
    text = partita("notes", stdin=model).stdout.decode()
    return {int(row["id"]): row for row in csv.DictReader(io.StringIO(text))}


def column(model, name):
    return [float(row[name]) for row in notes(model).values()]


def keys_of(model):
    return 69 + 12 * np.log2(np.array(column(model, "hz")) / 440)


def sound(model):
    partita("synthesize", "--bits", "float", "-o", "out.wav", stdin=model)
    return soundfile.read("out.wav")[0]


def span(samples, start, end):
    return samples[round(start * RATE):round(end * RATE)]


def levels(samples, seconds=0.012):
    window = np.hanning(round(seconds * RATE))
    return 10 * np.log10(np.convolve(samples**2, window / window.sum(), "same") + 1e-20)


def pitch(samples, start, end):
    """The key at each sample, from the phase of the lowest harmonic."""
    hz, power = signal.welch(span(samples, start, end), RATE, nperseg=1024)
    lowest = hz[signal.find_peaks(power, power.max() / 50)[0][0]]
    band = signal.butter(4, [0.75 * lowest, 1.3 * lowest], "bandpass", fs=RATE, output="sos")
    phase = np.unwrap(np.angle(signal.hilbert(signal.sosfiltfilt(band, samples))))
    return 69 + 12 * np.log2(span(np.gradient(phase), start, end) * RATE / (2 * np.pi) / 440)


def centre(samples, start, cycles=2):
    """The mean key over whole cycles of the vibrato."""
    return np.mean(pitch(samples, start, start + cycles / 5.5))


def harmonic_levels(samples, start, end, key):
    hz, power = signal.periodogram(span(samples, start, end), RATE, "hann")
    return np.array([10 * np.log10(power[abs(np.log2(hz / (h * hz_of(key)) + 1e-9)) < 0.04].sum())
                     for h in range(1, 7)])


def test_the_table_has_the_notes_that_were_sung():
    model = phrase(True)
    assert list(notes(model)) == [0, 1, 2, 3]
    assert keys_of(model) == pytest.approx([key for *_, key in PHRASE], abs=0.03)
    assert column(model, "start") == pytest.approx([start for start, *_ in PHRASE], abs=0.04)
    assert column(model, "vibrato_hz") == pytest.approx([5.5] * 4, abs=0.2)
    assert column(model, "vibrato_cents") == pytest.approx([30] * 4, abs=3)


@BOTH
@pytest.mark.parametrize("name", ["guit_em9", "ambi_piano"])
def test_on_a_recording_any_note_can_be_dropped_kept_or_moved_and_back(name, residual):
    model = recording(name, residual)
    listed, whole = notes(model), sound(model)
    assert listed
    for number in list(listed)[::2][:3]:
        rest, alone = (edited(model, f"--id {number} --{verb}") for verb in ("drop", "keep"))
        assert notes(rest) == {n: row for n, row in listed.items() if n != number}
        assert notes(alone) == {number: listed[number]}
        # Two noises add in power, and not sample for sample.
        assert level_db(sound(rest) + sound(alone) - whole) < level_db(whole) - (
            100 if residual else 30)
        for edit, amount in (("shift", 2), ("gain", -9), ("delay", 0.05)):
            back = sound(edited(model, f"--id {number} --{edit} {amount}",
                                f"--id {number} --{edit} {-amount}"))
            assert level_db(back[:len(whole)] - whole) < level_db(whole) - 25, edit


@BOTH
def test_no_edit_renumbers_or_fuses_notes(residual):
    model = edited(phrase(residual), "--voice 0 --shift 1.65", "--voice 1 --shift 1")
    assert list(notes(model)) == [0, 1, 2, 3]
    assert keys_of(model) == pytest.approx([65.85, 66.85, 69.3, 62], abs=0.03)
    for (start, end, _), key in zip(PHRASE, keys_of(model)):
        assert centre(sound(model), start + 0.15) == pytest.approx(key, abs=0.04)


@BOTH
def test_a_note_comes_back_after_its_neighbour_has_moved(residual):
    model = edited(phrase(residual), "--id 0 --shift 3", "--id 2 --shift -2", "--id 0 --shift -3")
    before, after = (span(sound(one), 0.2, 0.85) for one in (phrase(residual), model))
    assert level_db(after - before) < level_db(before) - 30


@BOTH
@pytest.mark.parametrize("command", [
    "--id 0 --shift 0.07", "--id 1 --shift 0.07", "--id 2 --shift 3", "--id 0,1 --shift -1",
    "--time 1:1.5 --shift 2", "--tune chromatic", "--vibrato 0", "--vibrato 2", "--vibrato 3",
    "--drift 0", "--id 1 --frequency-shift 0.001"])
def test_a_slur_keeps_its_level(residual, command):
    before, after = (levels(sound(one), 0.02) for one in (phrase(residual),
                                                          edited(phrase(residual), command)))
    assert np.abs(span(after - before, 0.25, 2.45)).max() < 1.5


@pytest.mark.parametrize("semitones", [0.1, 0.15, 0.2])
def test_a_tone_that_runs_on_between_two_notes_keeps_its_level(semitones):
    Path("score.csv").write_text("start,end,midi\n0.2,0.8,64\n0.9,1.6,65\n")
    model = analysed(singer([(0.2, 0.9, 64), (0.9, 1.6, 65)], 2), "--score", "score.csv")
    before, after = (span(levels(sound(one)), 0.6, 1.2)
                     for one in (model, edited(model, f"--id 0 --shift {semitones}")))
    assert abs(after - before).max() < 1


@BOTH
def test_a_transposition_keeps_the_level_at_a_slur(residual):
    moved = partita("pitch", 3.5, "-F", stdin=phrase(residual)).stdout
    before, after = (levels(sound(one), 0.02) for one in (phrase(residual), moved))
    for slur in (0.9, 1.6):
        old, new = (span(one, slur - 0.1, slur + 0.1).min() for one in (before, after))
        assert new > old - 2
    assert keys_of(moved) == pytest.approx(keys_of(phrase(residual)) + 3.5, abs=0.001)


@BOTH
@pytest.mark.parametrize("edit", ["--tune chromatic", "--gain -6", "--length 1.2", "--drop"])
def test_samples_away_from_an_edit_stay(residual, edit):
    before, after = sound(phrase(residual)), sound(edited(phrase(residual), f"--id 0 {edit}"))
    assert not np.array_equal(span(before, 0.3, 0.8), span(after, 0.3, 0.8))
    assert np.abs(span(after - before, 2.2, 4)).max() < 1e-6
    after = sound(edited(phrase(residual), f"--id 3 {edit}"))
    assert np.array_equal(span(before, 0, 2.5), span(after, 0, 2.5))


@BOTH
def test_the_old_pitch_is_gone(residual):
    before, after = sound(phrase(residual)), sound(edited(phrase(residual), "--id 1 --shift 2"))
    old, left = (harmonic_levels(one, 1, 1.5, 65.85)[:3] for one in (before, after))
    assert (left < old - 30).all()


@BOTH
def test_the_room_stays_where_a_note_is_dropped(residual):
    room = np.random.default_rng(2).normal(0, 1e-3, 3 * RATE)
    model = analysed(plucked(52, 0.5) + room, *["--keep-residual"] * residual)
    gap = sound(edited(model, "--id 0 --drop"))
    for low in (125, 500, 2000):
        band = signal.butter(4, [low, 3 * low], "bandpass", fs=RATE, output="sos")
        left, wanted = (span(signal.sosfilt(band, one), 0.7, 2.5) for one in (gap, room))
        assert level_db(left) == pytest.approx(level_db(wanted), abs=3), low


def test_transforms_crops_and_mixes_carry_the_notes():
    model = phrase(True)
    slow = partita("timescale", 1.2, stdin=model).stdout
    assert column(slow, "start") == pytest.approx(1.2 * np.array(column(model, "start")), abs=0.002)
    part = edited(slow, "--crop 1.5:4")
    assert list(notes(part)) == [1, 2, 3] and column(part, "start")[0] == 0
    assert keys_of(edited(part, "--id 2 --shift 1")) == pytest.approx([65.85, 70.3, 62], abs=0.03)
    assert list(notes(edited(model, "--reverse"))) == [3, 2, 1, 0]
    Path("m.h5").write_bytes(model)
    # An id is not used again, even once its note has gone.
    assert list(notes(edited(model, "--id 3 --drop", "--mix m.h5 --at 4"))) == [0, 1, 2, 4, 5, 6, 7]


def test_a_stream_and_imported_partials_get_their_notes_from_their_sound():
    stream = partita("encode", write("in.wav", singer(), RATE), "-b", "24k").stdout
    partita("convert", "-o", "p.sdif", stdin=phrase(False))
    for model in (stream, Path("p.sdif").read_bytes()):
        assert keys_of(model) == pytest.approx([key for *_, key in PHRASE], abs=0.05)
        moved = sound(edited(model, "--id 3 --shift 2"))
        rate = soundfile.info("out.wav").samplerate
        assert centre(signal.resample_poly(moved, RATE, rate), 3.05) == pytest.approx(64, abs=0.05)


def test_notes_are_found_anew_once_a_script_has_changed_the_partials():
    Path("m.h5").write_bytes(edited(phrase(False), "--id 0 --drop", "--layers atoms --drop"))
    Path("named.h5").write_bytes(Path("m.h5").read_bytes())
    with h5py.File("m.h5", "r+") as model:
        model["partials/frequency"][:] *= 1.06
        del model["partials/phase"]
    changed = Path("m.h5").read_bytes()
    assert list(notes(changed)) == [1, 2, 3]
    assert keys_of(changed) == pytest.approx([66.86, 70.31, 63.01], abs=0.05)
    with h5py.File("named.h5", "r+") as model:
        model["notes/hz"][0] = 100
    assert column(Path("named.h5").read_bytes(), "hz")[0] == 100


@pytest.mark.parametrize("command", [
    "--note C7 --drop", "--note C7 --shift 1", "--time 0:0.05 --tune chromatic",
    "--level 0: --gain 3", "--layers transients --time 3.9: --keep", "--id 1 --time 3: --gain 3",
    "--harmonics 900 --drop"])
def test_an_empty_selection_gets_a_warning(command):
    assert "selected" in warning_of(phrase(False), command)
    assert warning_of(phrase(False), "--id 1 --time 1:1.2 --gain 3") == ""


def duet():
    """A fifth and then an octave, so that the two share harmonics."""
    upper, lower = [(0.2, 1.4, 67.05), (1.4, 2.6, 72.1)], [(0.2, 2.6, 60)]
    rows = [f'{start},{end},{round(key)},"{name}"\n'
            for name, part in (("=oboe", upper), ("horn, low", lower)) for start, end, key in part]
    Path("score.csv").write_text("start,end,midi,instrument\n" + "".join(rows))
    return singer(upper, 3), singer(lower, 3, vibrato=0, seed=2)


@BOTH
def test_a_score_names_instruments_that_come_apart(residual):
    upper, lower = duet()
    done = partita("analyze", write("in.wav", upper + lower, RATE), "--score", "score.csv",
                   *["--keep-residual"] * residual)
    assert done.stderr == b""
    names = [row["instrument"] for row in notes(done.stdout).values()]
    assert names == ["horn, low", "'=oboe", "'=oboe"]
    assert keys_of(done.stdout) == pytest.approx([60, 67.05, 72.1], abs=0.04)
    rest = sound(partita("edit", "--instrument", "=oboe", "--drop", stdin=done.stdout).stdout)
    assert level_db(span(rest - lower, 0.3, 1.3)) < level_db(span(upper, 0.3, 1.3)) - 9
    assert level_db(span(rest - lower, 1.5, 2.5)) < level_db(span(upper, 1.5, 2.5)) - 4
    assert "horn, low" in refused("edit", "--instrument", "tuba", "--drop", stdin=done.stdout,
                                  status=2)


def test_a_corrected_list_is_a_score_and_a_wrong_one_gets_a_warning():
    lines = partita("notes", stdin=phrase(False)).stdout.decode().splitlines()
    Path("s.csv").write_text("\n".join([*lines[:2], *lines[3:]]))
    done = partita("analyze", write("in.wav", singer(), RATE), "--score", "s.csv")
    assert list(notes(done.stdout)) == [0, 2, 3]
    gap = re.search(r"heard where it has none at (\S+)-(\S+) s", done.stderr.decode())
    assert list(map(float, gap.groups())) == pytest.approx([0.9, 1.6], abs=0.06)
    Path("s.csv").write_text("start,end,note\n0.2,0.9,E4\n0.9,1.6,F#4\n1.6,2.5,A4\n"
                             "2.9,3.6,G4\n5,6,C4\n")
    said = partita("analyze", "in.wav", "--score", "s.csv").stderr.decode()
    assert "not heard at 2.90-3.60 s\n" in said and "5.00-6.00 s" in said
    Path("s.csv").write_text("start,end,note\n0.2,0.9,E4\n0.9,oops,F4\n")
    assert "line 3" in refused("analyze", "in.wav", "--score", "s.csv")
    Path("s.csv").write_text("start,end,note\n" + "0.2,0.9,E4\n" * 401)
    assert "400 notes" in refused("analyze", "in.wav", "--score", "s.csv", status=2)


@pytest.mark.parametrize("command, keys", [
    ("--tune chromatic", [64, 66, 69, 62]),
    ("--tune chromatic --strength 0.5", [64.1, 65.925, 69.15, 62]),
    ("--tune melody.csv", [65, 67, 67, 62]),
    ("--steps 2 --key D:major", [67.2, 68.85, 73.3, 66]),
    ("--tune D:major --steps -1 --key D:major", [62, 64, 67, 61])])
def test_notes_land_on_their_pitches(command, keys):
    Path("melody.csv").write_text("start,end,note\n0.1,0.95,F4\n0.95,2.6,G4\n2.8,3.7,D4\n")
    model = edited(phrase(True), command)
    assert keys_of(model) == pytest.approx(keys, abs=0.03)
    tuned = sound(model)
    assert [centre(tuned, start + 0.15) for start, *_ in PHRASE] == pytest.approx(keys, abs=0.04)


def test_drift_goes_and_the_vibrato_stays():
    model = phrase(True, drift=0.8)
    cycle = round(RATE / 5.5)
    before, after = (pitch(sound(one), 1.72, 2.38) for one in (model, edited(model, "--drift 0")))
    slow = [np.convolve(keys, np.ones(cycle) / cycle, "valid") for keys in (before, after)]
    assert np.ptp(slow[0]) > 0.3 and np.ptp(slow[1]) < 0.08
    assert np.std(after) * np.sqrt(2) == pytest.approx(0.3, abs=0.04)


def test_the_pitch_follows_a_contour():
    time = np.arange(0, 4, 0.01)
    np.savetxt("c.csv", np.transpose([time, hz_of(63 + time)]), "%.4f", ",")
    heard = sound(edited(phrase(True), "--contour c.csv"))
    for start, end, _ in PHRASE:
        keys = pitch(heard, start + 0.1, end - 0.1)
        assert np.median(abs(keys - 63 - np.linspace(start + 0.1, end - 0.1, len(keys)))) < 0.04


@pytest.mark.parametrize("command, key, formant_hz", [
    ("--shift 5", 67, 1335), ("--shift 5 --formant", 67, 1000), ("--formant-shift 5", 62, 1335)])
def test_the_formant_moves_only_as_asked(command, key, formant_hz):
    found = harmonic_levels(sound(edited(phrase(True), f"--id 3 {command}")), 3, 3.5, key)
    hz = np.arange(1, 7) * hz_of(key)
    power = 10 ** (found / 10) * hz
    assert np.average(hz, weights=power**2) == pytest.approx(formant_hz, rel=0.1)


def test_a_frequency_shift_moves_every_harmonic_alike():
    moved = sound(edited(phrase(True, vibrato=0), "--id 3 --frequency-shift 60"))
    hz, power = signal.periodogram(span(moved, 3, 3.5), RATE, "hann", 4 * RATE)
    peaks = hz[signal.find_peaks(power, power.max() / 200, distance=400)[0]]
    assert peaks[:6] == pytest.approx(hz_of(62) * np.arange(1, 7) + 60, abs=1)


@BOTH
def test_a_longer_note_keeps_its_vibrato_and_its_neighbour_gives_way(residual):
    before = phrase(residual)
    model = edited(before, "--id 1 --length 1.6")
    starts, ends = np.array(column(before, "start")), np.array(column(before, "end"))
    added = 0.6 * (ends[1] - starts[1])
    assert column(model, "start") == pytest.approx(starts + [0, 0, added, 0], abs=0.003)
    assert column(model, "end") == pytest.approx(ends + [0, added, 0, 0], abs=0.003)
    keys = pitch(sound(model), 1.05, 1.9)
    hz, power = signal.periodogram(keys, RATE, "hann", 40 * RATE)
    assert hz[power.argmax()] == pytest.approx(5.5, abs=0.3)
    assert np.mean(keys) == pytest.approx(65.85, abs=0.05)
    quietest = [span(levels(sound(one), 0.02), 0.3, 2.4).min() for one in (before, model)]
    assert quietest[1] > quietest[0] - 2
    assert "cover all of note 2" in refused("edit", "--id", 1, "--length", 3, stdin=before,
                                            status=2)


def test_starts_move_to_the_grid():
    played = sum(plucked(key, start) * (np.arange(3 * RATE) < (start + 0.4) * RATE)
                 for key, start in ((57, 0.44), (60, 1.07), (64, 1.58), (62, 2.45)))
    model = analysed(played, "--keep-residual")
    for command, wanted in (("120:1", [0.5, 1, 1.5, 2.5]), ("60:2:0.1", [0.6, 1.1, 1.6, 2.6]),
                            ("120:1 --strength 0.5", [0.47, 1.035, 1.54, 2.475])):
        loud = np.flatnonzero(np.abs(sound(edited(model, f"--quantize {command}"))) > 0.12) / RATE
        heard = [loud[loud > start - 0.05][0] for start in wanted]
        assert heard == pytest.approx(wanted, abs=0.01), command
    assert "between the steps" in warning_of(model, "--quantize 30:1")


def test_a_split_and_a_join_change_the_list_and_not_the_sound():
    model = phrase(True)
    split = edited(model, "--split 2")
    assert list(notes(split)) == [0, 1, 2, 4, 3] and column(split, "start")[3] == 2
    joined = edited(split, "--id 2,4 --join")
    assert column(joined, "end") == column(model, "end") and list(notes(joined)) == [0, 1, 2, 3]
    assert all(np.array_equal(sound(one), sound(model)) for one in (split, joined))
    bent = sound(edited(split, "--id 4 --shift 1"))
    halves = [centre(bent, start, 1) for start in (1.72, 2.2)]
    assert halves == pytest.approx([69.3, 70.3], abs=0.06)


@BOTH
def test_a_copy_is_a_harmony_and_no_comb_in_unison(residual):
    model = phrase(residual)
    lead = sound(model)
    harmony = edited(model, "--id 1,3 --copy --shift 4 --gain -3")
    assert list(notes(harmony)) == [0, 1, 4, 2, 3, 5]
    assert centre(sound(harmony) - lead, 3.05) == pytest.approx(66, abs=0.04)
    unison = sound(edited(model, "--copy"))
    rise = harmonic_levels(unison, 3, 3.5, 62) - harmonic_levels(lead, 3, 3.5, 62)
    assert rise == pytest.approx([3] * 6, abs=0.5)


@pytest.mark.parametrize("command, reason", [
    ("--id 9 --drop", "no note 9"), ("--length 0", "--length must be from"),
    ("--strength 0.5", "needs --tune or --contour or --quantize"), ("--steps 2", "needs --key"),
    ("--steps 1.5 --key C:major", "whole number"), ("--quantize 120", "as in 120:4"),
    ("--quantize 0:4", "tempo"), ("--split 2.7", "no selected note"),
    ("--id 1 --join", "two notes"), ("--split 2 --shift 1", "second edit"),
    ("--harmonics 2 --drift 0", "whole notes"),
    ("--formant", "needs --shift"), ("--drift -1", "--drift must be from")])
def test_an_edit_that_cannot_apply_says_why(command, reason):
    assert reason in refused("edit", *command.split(), stdin=phrase(False), status=2)
