#!/usr/bin/python3
"""Scores `partita notes` on melodies and chords that FluidSynth renders from a random score."""

import argparse
import json
import struct
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

SOUNDFONT = "/usr/share/sounds/sf2/sf_GMbank.sf2"  # which training does not use
# General MIDI's program, and the lowest key of a melody.
INSTRUMENTS = {"piano": (0, 55), "guitar": (24, 52), "violin": (40, 60), "cello": (42, 43),
               "trumpet": (56, 58), "sax": (65, 55), "oboe": (68, 60), "clarinet": (71, 55),
               "flute": (73, 62), "vibraphone": (11, 58)}
MAJOR = (0, 2, 4, 5, 7, 9, 11)
TRIADS = ((0, 2, 4), (0, 2, 5), (0, 3, 5), (0, 4, 9))  # in steps of the scale
SECONDS = 6
NOTES_ALONE = [f"--set={stage}.enabled=0" for stage in ("partials", "atoms", "noise")]


@dataclass
class Played:
    start: float
    end: float
    key: int
    velocity: int


def score(seed: list[int], lowest: int, lines: int) -> list[Played]:
    """A walk on a major scale, legato or detached. One step in eleven repeats the note."""
    rng = np.random.default_rng([*seed, lines])
    tonic = lowest + int(rng.integers(3)) - (5 if lines > 1 else 0)
    notes: list[Played] = []
    time, step = 0.2, 4
    while time < SECONDS:
        seconds = rng.choice([0.2, 0.3, 0.4, 0.6] if lines == 1 else [0.4, 0.6, 0.8])
        held = seconds * rng.choice([0.8, 0.95, 1])
        step = abs(10 - abs(10 - step - rng.choice([-4, -3, -2, -1, -1, 0, 1, 1, 2, 3, 4])))
        for above in TRIADS[rng.integers(len(TRIADS))][:lines]:
            octave, degree = divmod(step + above, len(MAJOR))
            key = tonic + 12 * octave + MAJOR[degree]
            notes.append(Played(time, time + held, key, int(rng.integers(70, 105))))
        time += seconds
    return notes


def midi_file(notes: list[Played], program: int) -> bytes:
    """A tick is a millisecond, and each wait is written in two bytes."""
    events = sorted([(round(1000 * n.start), 0x90, int(n.key), n.velocity) for n in notes]
                    + [(round(1000 * n.end), 0x80, int(n.key), 0) for n in notes])
    track, now = bytes([0, 0xC0, program]), 0
    for tick, *message in events:
        track += bytes([0x80 | (tick - now) >> 7, (tick - now) & 0x7F, *message])
        now = tick
    track += b"\0\xff\x2f\0"
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 500, b"MTrk", len(track)) + track


def f_measure(notes: list[Played], program: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        midi, sound = Path(folder, "score.mid"), Path(folder, "sound.wav")
        midi.write_bytes(midi_file(notes, program))
        subprocess.run(["fluidsynth", "-niq", "-g1", "-C0", "-R1", "-r22050", "-Ofloat", "-o",
                        "synth.default-soundfont=", "-F", sound, SOUNDFONT, midi], check=True)
        audio, rate = soundfile.read(sound)
        soundfile.write(sound, audio[:round((notes[-1].end + 0.5) * rate)], rate, "FLOAT")
        model = subprocess.check_output(["partita", "analyze", "-q", sound, *NOTES_ALONE])
        found = subprocess.check_output(["partita", "notes", "-q"], input=model)
        report = subprocess.check_output(["partita", "compare", midi, "-", "--json"], input=found)
    return float(json.loads(report)["f_measure"])


def f_measures(seed: int) -> dict[str, tuple[float, ...]]:
    """For each instrument, of one line and of three."""
    return {name: tuple(f_measure(score([seed, program], lowest, lines), program)
                        for lines in (1, 3)) for name, (program, lowest) in INSTRUMENTS.items()}


def gate_rows() -> dict[str, float]:
    melodies, chords = 100 * (1 - np.mean(list(f_measures(0).values()), axis=0))
    return {"melody F lost %": round(melodies, 1), "chord F lost %": round(chords, 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    rows = f_measures(parser.parse_args().seed)
    rows["all"] = tuple(np.mean(list(rows.values()), axis=0))
    print("| Instrument | One line | Three lines |\n| --- | --- | --- |")
    for name, values in rows.items():
        print(f"| {name} |", *(f"{value:.3f} |" for value in values))


if __name__ == "__main__":
    main()
