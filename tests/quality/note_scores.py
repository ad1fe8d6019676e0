#!/usr/bin/python3
"""Scores `partita notes` on melodies and chords that FluidSynth renders from a random score."""

import argparse
import csv
import struct
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy.optimize import linear_sum_assignment

SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
# General MIDI's program, and the lowest key of a melody.
INSTRUMENTS = {"piano": (0, 55), "guitar": (24, 52), "violin": (40, 60), "cello": (42, 43),
               "trumpet": (56, 58), "sax": (65, 55), "oboe": (68, 60), "clarinet": (71, 55),
               "flute": (73, 62), "vibraphone": (11, 58)}
MAJOR = (0, 2, 4, 5, 7, 9, 11)
TRIADS = ((0, 2, 4), (0, 2, 5), (0, 3, 5), (0, 4, 9))  # in steps of the scale
SECONDS = 6
MOST_SECONDS_OFF, MOST_CENTS_OFF = 0.05, 50


@dataclass
class Played:
    start: float
    end: float
    key: float
    velocity: int = 0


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


def analyse(notes: list[Played], program: int, model: Path, reverb: bool) -> None:
    midi, sound = model.with_suffix(".mid"), model.with_suffix(".wav")
    midi.write_bytes(midi_file(notes, program))
    subprocess.run(["fluidsynth", "-niq", "-g1", "-C0", f"-R{reverb:d}", "-r44100", "-Ofloat",
                    "-F", sound, SOUNDFONT, midi], check=True)
    audio, rate = soundfile.read(sound)
    soundfile.write(sound, audio[:round((notes[-1].end + 0.5) * rate)].mean(axis=1), rate, "FLOAT")
    subprocess.run(["partita", "analyze", "-q", sound, "-o", model], check=True)


def listed(model: Path) -> list[Played]:
    table = subprocess.check_output(["partita", "notes", "-q", model], text=True)
    return [Played(float(row["start"]), float(row["end"]),
                   69 + 12 * np.log2(float(row["hz"]) / 440))
            for row in csv.DictReader(table.splitlines())]


def matches(due: list[Played], found: list[Played]) -> int:
    """The most pairs, with each note in one at most, that agree in start and pitch."""
    near = np.array([[abs(a.start - b.start) <= MOST_SECONDS_OFF
                      and 100 * abs(a.key - b.key) <= MOST_CENTS_OFF for b in found] for a in due])
    return int(near[linear_sum_assignment(near, maximize=True)].sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=INSTRUMENTS, default=INSTRUMENTS)
    parser.add_argument("--dry", action="store_true", help="render without reverberation")
    parser.add_argument("--keep", type=Path, help="a folder for the models, which are then reused")
    args = parser.parse_args()
    print("| Instrument | One line | Three lines |\n| --- | --- | --- |")
    totals = np.zeros((2, 2))
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.only:
            program, lowest = INSTRUMENTS[name]
            counts = []
            for lines in (1, 3):
                due = score([args.seed, program], lowest, lines)
                model = Path(args.keep or scratch, f"{name}-{lines}-{args.seed}-{args.dry:d}.h5")
                if not model.exists():
                    analyse(due, program, model, not args.dry)
                found = listed(model)
                counts.append((2 * matches(due, found), len(due) + len(found)))
            totals += counts
            print(f"| {name} |", *(f"{right / total:.2f} |" for right, total in counts))
    print("| all |", *(f"{right / total:.3f} |" for right, total in totals))


if __name__ == "__main__":
    main()
