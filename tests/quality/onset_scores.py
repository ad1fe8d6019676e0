#!/usr/bin/python3
"""Scores each onset detector, and aubioonset, on mixtures of recorded hits and generated tones."""

import argparse
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import material
import numpy as np
import scenes
import soundfile
from scenes import RATE, TAU

DETECTORS = ("band-rise", "complex-domain", "subband", "roebel", "spectral-flux")
AUBIO_METHODS = ("default", "complex", "specflux")
HITS = (
    "bd_haus", "bd_tek", "drum_bass_hard", "drum_cowbell", "drum_cymbal_closed",
    "drum_cymbal_pedal", "drum_heavy_kick", "drum_snare_hard", "drum_snare_soft",
    "drum_tom_hi_hard", "drum_tom_lo_soft", "elec_blip", "elec_tick", "elec_wood", "sn_dolf",
    "tabla_ghe1", "tabla_ke1", "tabla_na", "tabla_tas1", "tabla_te1",
)
SECONDS = 6
TOLERANCE = 0.01


def note(rng: np.random.Generator) -> np.ndarray:
    """A struck or a blown tone, which rings on under the events that follow it."""
    age = np.arange(RATE) / RATE
    attack = rng.choice([0.003, rng.uniform(0.005, 0.02)])
    f0 = scenes.key_hz(rng.integers(45, 82))
    tone = np.zeros(RATE)
    for k in range(1, min(12, int(9000 / f0)) + 1):
        tone += np.sin(TAU * k * f0 * age + rng.uniform(0, TAU)) * np.exp(-age * (3 + k / 2)) / k
    return 0.3 * tone * np.interp(age, [0, attack, 0.7, 1], [0, 1, 1, 0])


def mixture(seed: int, hits: list[np.ndarray]) -> tuple[np.ndarray, list[float]]:
    """Events 80 to 400 ms apart, over a held chord and a noise floor, and when each begins."""
    rng = np.random.default_rng([11, seed])
    out = 0.3 * scenes.held_chord(seed, scenes.Change())[:, 0]
    out += 1e-4 * rng.standard_normal(len(out))
    times = [0.5]
    while times[-1] < SECONDS - 1.5:
        times.append(times[-1] + rng.uniform(0.08, 0.4))
    for time in times:
        event = hits[rng.integers(len(hits))] if rng.random() < 0.6 else note(rng)
        first = round(time * RATE)
        out[first:first + len(event)] += event * 10 ** (rng.uniform(-18, -4) / 20)
    return out, times


@dataclass
class Tally:
    due: int = 0
    found: int = 0
    errors: list[float] = field(default_factory=list)

    def add(self, due: list[float], found: list[float]) -> None:
        # Where the chord's slow fade-in starts is a matter of opinion, so it is not scored.
        found = [time for time in found if time > due[0] - 0.1]
        self.due += len(due)
        self.found += len(found)
        nearest = (min((abs(time - wanted) for time in found), default=1) for wanted in due)
        self.errors += [error for error in nearest if error <= TOLERANCE]

    def row(self, name: str) -> str:
        right = len(self.errors)
        precision, recall = right / max(self.found, 1), right / self.due
        f_measure = 2 * right / (self.found + self.due)
        median = 1000 * np.median(self.errors or [np.nan])
        return f"| {name} | {f_measure:.3f} | {precision:.3f} | {recall:.3f} | {median:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mixtures", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0, help="of the first mixture")
    parser.add_argument("--only", nargs="+", choices=DETECTORS, default=DETECTORS)
    args = parser.parse_args()
    commands = {name: ["partita", "onsets", "--use", f"onsets={name}"] for name in args.only}
    if shutil.which("aubioonset"):
        for method in AUBIO_METHODS:
            commands[f"aubioonset -O {method}"] = ["aubioonset", "-O", method, "-i"]
    hits = scenes.cut_hits([material.sample_hit(name) for name in HITS])
    tallies = {name: Tally() for name in commands}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mixture.wav")
        for seed in range(args.seed, args.seed + args.mixtures):
            audio, due = mixture(seed, hits)
            soundfile.write(path, audio, RATE, "FLOAT")
            for name, command in commands.items():
                printed = subprocess.check_output([*command, str(path)], text=True)
                tallies[name].add(due, [float(word) for word in printed.split()])
    print("| Detector | F-measure | Precision | Recall | Median error, ms |")
    print("| --- | --- | --- | --- | --- |")
    for name, tally in tallies.items():
        print(tally.row(name))


if __name__ == "__main__":
    main()
