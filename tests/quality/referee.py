#!/usr/bin/python3
"""Scores any command that stretches, transposes or rebuilds audio. See README.md."""

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import material
import measures
import numpy as np
import scenes
import soundfile
from scenes import RATE, Change

HERE = Path(__file__).resolve().parent
STRETCHES = tuple(Change(ratio) for ratio in (0.75, 1.25, 1.5, 2.25))
SHIFTS = (-5, 4, 7)

Figures = Iterator[tuple[str, float]]


@dataclass
class Trial:
    """The command under test and the material it is tried on."""

    command: str
    seed: int
    melodies: int
    recordings: list[material.Recording]
    hits: list[np.ndarray]
    stretches: tuple[Change, ...] = STRETCHES
    shifts: tuple[int, ...] = SHIFTS

    def run(self, audio: np.ndarray, change: Change, rate: int = RATE) -> np.ndarray:
        """The command's output, cut or padded to the length that the change calls for."""
        with tempfile.TemporaryDirectory() as folder:
            source, result = Path(folder, "in.wav"), Path(folder, "out.wav")
            soundfile.write(source, audio, rate, "FLOAT")
            line = self.command.format_map({
                "in": shlex.quote(str(source)),
                "out": shlex.quote(str(result)),
                "tmp": shlex.quote(folder),
                "ratio": change.ratio,
                "speed": 1 / change.ratio,
                "semitones": change.semitones,
                "formant": "--formant" if change.keep_formants else "",
            })  # fmt: skip
            done = subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True)
            if done.returncode != 0:
                sys.exit(f"failed: {line}\n{done.stderr.decode(errors='replace')[-600:]}")
            out, out_rate = soundfile.read(result, always_2d=True)
        if out_rate != rate or out.shape[1] != audio.shape[1] or not np.isfinite(out).all():
            sys.exit(f"wrong rate, wrong channel count or non-finite samples: {line}")
        length = round(len(audio) * change.ratio)
        return np.pad(out[:length], ((0, max(length - len(out), 0)), (0, 0)))


def melody(trial: Trial) -> Figures:
    ratios = np.random.default_rng(trial.seed).uniform(0.5, 3.75, trial.melodies)
    for n, ratio in enumerate(ratios):
        seed, change = trial.seed * 1000 + n, Change(round(ratio, 3))
        out = trial.run(scenes.melody(seed, Change()), change, scenes.MELODY_RATE)
        yield "melody error", measures.gabor_error(scenes.melody(seed, change), out)


def tones(trial: Trial) -> Figures:
    for seed, change in enumerate(trial.stretches, trial.seed):
        ideal, out = scenes.piano(seed, change), trial.run(scenes.piano(seed, Change()), change)
        yield "piano error", measures.spectrum_error(ideal, out)
        yield "piano image deg", measures.image_degrees(ideal, out)
        out = trial.run(scenes.voice(seed, Change()), change)
        yield "voice error", measures.voice_error(scenes.voice(seed, change), out)
        yield "voice shape rad", measures.shape_radians(scenes.voice_harmonics(seed, change), out)
        out = trial.run(scenes.band(seed, Change()), change)
        yield "band heard dB", measures.heard_db(scenes.band(seed, change), out, RATE)
        for row, lowest_key in (("low chord dirt dB", 33), ("mid chord dirt dB", 57)):
            notes_hz = scenes.triad_hz(seed, lowest_key)
            yield row, measures.dirt_db(trial.run(scenes.triad(notes_hz), change), RATE, notes_hz)


def attack_figures(trial: Trial, seed: int, change: Change, pair: list[np.ndarray]) -> Figures:
    for seconds, _ in scenes.hit_plan(seed, trial.hits):
        found = measures.attack(pair[0], pair[1], round(seconds * change.ratio * RATE), RATE)
        yield from zip(("attack timing ms", "attack shape dB", "pre-echo dB"), found)


def attacks(trial: Trial) -> Figures:
    for seed, change in enumerate(trial.stretches, trial.seed):
        out = trial.run(scenes.percussion(seed, Change(), trial.hits), change)
        pair = [scenes.percussion(seed, change, trial.hits), out]
        yield from attack_figures(trial, seed, change, pair)
        out = trial.run(scenes.hits_over_chord(seed, Change(), trial.hits), change)
        pair = [scenes.hits_over_chord(seed, change, trial.hits), out]
        yield from attack_figures(trial, seed, change, [scenes.high_pass(x, 2500) for x in pair])
        for hz in scenes.held_notes_hz(seed):
            yield "held tone wobble dB", measures.wobble_db(out, RATE, hz)


def noise(trial: Trial) -> Figures:
    for seed, change in enumerate(trial.stretches, trial.seed):
        out = trial.run(scenes.noise(seed, Change()), change)
        yield "noise level dB", measures.noise_level_db(scenes.noise(seed, change), out, RATE)
        yield "noise ring", measures.noise_ring(out)


def music(trial: Trial) -> Figures:
    for name, audio, rate in trial.recordings:
        for change in (Change(0.75), Change(1.5)):
            out = trial.run(audio, change, rate)
            yield f"music contour dB/{name}", measures.contour_db(audio, out, rate)
            if audio.shape[1] == 2:
                yield f"music image deg/{name}", measures.image_degrees(audio, out)
            back = trial.run(out, Change(len(audio) / len(out)), rate)
            yield f"round trip heard dB/{name}", measures.heard_db(audio, back, rate)
            yield f"round trip error/{name}", measures.spectrum_error(audio, back)


def pitch(trial: Trial) -> Figures:
    for seed, semitones in enumerate(trial.shifts, trial.seed):
        for row, scene, change in (
            ("pitched piano error", scenes.piano, Change(1, semitones)),
            ("pitched voice error", scenes.voice, Change(1, semitones)),
            ("kept formants error", scenes.voice, Change(1, semitones, keep_formants=True)),
        ):
            out = trial.run(scene(seed, Change()), change)
            if scene is scenes.voice:
                yield row, measures.voice_error(scene(seed, change), out)
            else:
                yield row, measures.spectrum_error(scene(seed, change), out)
    for name, audio, rate in trial.recordings:
        back = trial.run(trial.run(audio, Change(1, -4), rate), Change(1, 4), rate)
        yield f"pitch round trip dB/{name}", measures.heard_db(audio, back, rate)


def rebuild(trial: Trial) -> Figures:
    for name, audio, rate in trial.recordings:
        out = trial.run(audio, Change(), rate)
        yield f"rebuilt heard dB/{name}", measures.heard_db(audio, out, rate)
        yield f"rebuilt error/{name}", measures.spectrum_error(audio, out)
        if audio.shape[1] == 2:
            yield f"rebuilt image deg/{name}", measures.image_degrees(audio, out)
        yield f"rebuilt waveform dB/{name}", measures.db(measures.relative_error(audio, out) ** 2)


GROUPS: dict[str, Callable[[Trial], Figures]] = {
    group.__name__: group for group in (melody, tones, attacks, noise, music, pitch, rebuild)
}


def score(trial: Trial, groups: list[str]) -> dict[str, float]:
    """The mean of every row, and of every 'row/recording'."""
    values = defaultdict(list)
    for group in groups:
        for row, value in GROUPS[group](trial):
            values[row.split("/")[0]].append(value)
            if "/" in row:
                values[row].append(value)
    return {row: round(float(np.mean(found)), 3) for row, found in values.items()}


def report(figures: dict[str, float], peers: dict[str, dict[str, float]], detail: bool) -> None:
    peers = {name: rows for name, rows in peers.items() if rows.keys() & figures.keys()}
    print(f"{'':30}{'this':>8}" + "".join(f"{name:>13}" for name in peers))
    totals = [row for row in figures if "/" not in row]
    for total in totals:
        parts = [row for row in figures if detail and row.startswith(f"{total}/")]
        for row in [total, *parts]:
            label = row if row == total else "  " + row.split("/")[1]
            others = "".join(f"{rows.get(row, '-'):>13}" for rows in peers.values())
            print(f"{label:30}{figures[row]:>8}{others}")
    shared = [row for row in totals if any(row in rows for rows in peers.values())]
    if shared:
        ahead = sum(all(figures[r] < p.get(r, np.inf) for p in peers.values()) for r in shared)
        print(f"ahead of every peer on {ahead} of {len(shared)} rows")


def scene_peers() -> dict[str, dict[str, float]]:
    """The peers' figures on the default scenes. Their other rows come from other recordings."""
    peers = json.loads((HERE / "peers.json").read_text())
    recorded = ("music", "round trip", "pitch round trip", "rebuilt")
    return {
        name: {row: value for row, value in rows.items() if not row.startswith(recorded)}
        for name, rows in peers.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help="uses {in} {out} {tmp} {ratio} {semitones} {formant}")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS)[:-1])
    parser.add_argument("--seed", type=int, default=0, help="draws other scenes")
    parser.add_argument("--melodies", type=int, default=20)
    parser.add_argument("--music", type=Path, help="a folder of FLAC recordings")
    parser.add_argument("--hits", type=Path, help="a folder of FLAC hits at 44.1 kHz")
    parser.add_argument("--peers", type=Path, help="figures to print beside these")
    parser.add_argument("--detail", action="store_true", help="a line for each recording")
    parser.add_argument("--json", type=Path, help="also write the figures here")
    args = parser.parse_args()
    hits = scenes.cut_hits(material.hits(args.hits))
    trial = Trial(args.command, args.seed, args.melodies, material.music(args.music), hits)
    figures = score(trial, args.only)
    if args.json:
        args.json.write_text(json.dumps(figures, indent=1))
    usual = all(getattr(args, x) == parser.get_default(x) for x in ("seed", "melodies", "hits"))
    if args.peers:
        peers = json.loads(args.peers.read_text())
    else:
        peers = scene_peers() if usual else {}
    report(figures, peers, args.detail)


if __name__ == "__main__":
    main()
