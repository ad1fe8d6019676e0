"""The notes of sampled instruments and drums, other estimators, and scoring a transcription."""

import csv
import json
import subprocess
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from scipy.signal import butter, sosfilt

from support import ROOT, SAMPLES, partita, refused, shell, tone, write

SOUNDFONT = "/usr/share/sounds/sf2/sf_GMbank.sf2"  # which training does not use


def notes_of(*arguments):
    model = partita("analyze", *arguments).stdout
    rows = csv.DictReader(partita("notes", stdin=model).stdout.decode().splitlines())
    return [(float(row["start"]), round(69 + 12 * np.log2(float(row["hz"]) / 440))) for row in rows]


def keys_of(*arguments):
    return [key for _, key in notes_of(*arguments)]


def rendered(program, notes):
    """`notes` are (start, end, key). Returns the samples at 44.1 kHz."""
    events = sorted([(start, "note_on", key) for start, _, key in notes]
                    + [(end, "note_off", key) for _, end, key in notes])
    track, now = mido.MidiTrack([mido.Message("program_change", program=program)]), 0
    for time, kind, key in events:
        track.append(mido.Message(kind, note=key, velocity=90, time=round(960 * time) - now))
        now = round(960 * time)
    mido.MidiFile(tracks=[track]).save("score.mid")
    subprocess.run(["fluidsynth", "-niq", "-g1", "-C0", "-R0", "-o", "synth.default-soundfont=",
                    "-Ofloat", "-F", "rendered.wav", SOUNDFONT, "score.mid"], check=True)
    return soundfile.read("rendered.wav")[0][:round(44100 * (events[-1][0] + 0.3))].mean(axis=1)


def test_an_open_chord_on_a_guitar_has_all_its_notes():
    chord = [48, 52, 55, 60, 64]
    write("a.wav", rendered(25, [(0.2 + 0.02 * n, 1.8, key) for n, key in enumerate(chord)]))
    assert sorted(keys_of("a.wav")) == chord


def test_a_piccolo_is_heard_in_its_own_octave():
    tune = [91, 96, 98, 103, 105]
    write("a.wav", rendered(72, [(0.2 + n / 2, 0.6 + n / 2, key) for n, key in enumerate(tune)]))
    assert keys_of("a.wav") == tune


def test_a_voice_through_a_high_pass_keeps_its_pitch():
    time = np.arange(60000) / 44100
    cycles = 130.8 * time + 0.06 * np.sin(2 * np.pi * 5.4 * time)
    voice = sum(np.sin(2 * np.pi * h * cycles) / h / (1 + ((130.8 * h - 700) / 400)**2)
                for h in range(1, 25)) * np.minimum(1, np.minimum(time, time[::-1]) / 0.03)
    write("a.wav", 0.3 * sosfilt(butter(8, 300, "high", fs=44100, output="sos"), voice))
    assert keys_of("a.wav") == [48]


@pytest.mark.parametrize("name", ["drum_cymbal_hard", "drum_cymbal_open", "drum_splash_soft",
                                  "loop_amen_full", "loop_industrial", "tabla_te1", "tabla_ke1"])
def test_drums_that_ring_at_no_pitch_have_no_notes(name):
    assert notes_of(SAMPLES / f"{name}.flac") == []


def test_a_plugin_can_be_the_estimator():
    Path("a4.c").write_text("""
        #include <partita/plugin.h>
        static void analyze(partita_call* call, const partita_segment* segment) {
          call->add_note(call, 0, segment->length / segment->rate, 220, 0.5);
        }
        static const partita_segment_stage stage = {analyze};
        static const partita_estimator estimator = {PARTITA_NOTES, &stage, "drone", "", 0, 0};
        static const partita_plugin plugin = {PARTITA_ABI_VERSION, &estimator, 1};
        const partita_plugin* partita_plugin_entry(void) { return &plugin; }
    """)
    shell(f"cc -shared -fPIC -I'{ROOT}/plugins/include' a4.c -o a4.so")
    write("a.wav", tone(440, 7, 8000) + tone(220, 7, 8000, 0.01), 8000)
    assert notes_of("a.wav", "--plugin", "./a4.so", "--use", "notes=drone",
                    "--set", "segments.length=1") == [(0, 57)]


def test_compare_scores_a_transcription():
    Path("due.csv").write_text("start,end,midi\n0,1,60\n1,2,62\n2,3,64\n3,4,65\n")
    found = b"start,end,hz\n0.04,0.5,262\n1,2,294\n2.06,3,330\n"
    report = json.loads(partita("compare", "due.csv", "-", "--json", stdin=found).stdout)
    assert report == pytest.approx({
        "reference_notes": 4, "other_notes": 3, "matched": 2, "precision": 2 / 3, "recall": 0.5,
        "f_measure": 4 / 7, "f_measure_with_ends": 2 / 7}, abs=1e-4)
    assert b"F-measure  1.000" in partita("compare", "due.csv", "due.csv").stdout
    assert "--align" in refused("compare", "due.csv", "due.csv", "--align", status=2)
    Path("bad.csv").write_text("start,end,midi\n0,1,60\n2,1,60\n")
    assert "line 3" in refused("compare", "due.csv", "bad.csv")
