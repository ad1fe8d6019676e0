#!/usr/bin/python3
"""Prints what each part of the analysis contributes, by switching it off or replacing it."""

import argparse
import json
import resource
import shlex
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import h5py
import material
import measures
import model_size
import numpy as np
import real
import referee
import scenes
import soundfile
from referee import Figures, Trial
from scenes import Change

SWITCHES = {
    "nothing": "partials.enabled=1",
    "transients": "transients.enabled=0",
    "partials": "partials.enabled=0",
    "atoms": "atoms.enabled=0",
    "noise": "noise.enabled=0",
    "merging": "partials.merge=0",
    "re-estimation": "partials.refits=0",
    "LP extrapolation": "peaks.extrapolate=0",
    "voices": "partials.voices=0",
}
STEPS_OF_PARTIALS = {
    name: SWITCHES[name]
    for name in ("nothing", "voices", "re-estimation", "merging", "LP extrapolation", "transients")
} | {"LP tracking": "tracking.order=0"}
LONGER = Change(1.5)


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def plugins() -> dict[str, str]:
    listed = json.loads(subprocess.check_output(["partita", "plugins", "--json"]))["estimators"]
    choices = [f"{each['stage']}={each['name']}" for each in listed if each["file"]]
    return {"the defaults": ""} | {f"`{choice}`": f"--use {choice}" for choice in choices}


def rebuilt(trial: Trial, analyze: str) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        source, model, out = (Path(folder, name) for name in ("in.wav", "in.h5", "out.wav"))
        for _, audio, rate in trial.recordings:
            soundfile.write(source, audio, rate, "FLOAT")
            before = cpu_seconds()
            subprocess.run([*shlex.split(analyze), source, "-o", model], check=True)
            yield "CPU s a second", (cpu_seconds() - before) * rate / len(audio)
            subprocess.run(["partita", "synthesize", model, "-o", out], check=True)
            got = soundfile.read(out, always_2d=True)[0]
            yield "rebuilt heard dB", measures.heard_db(audio, got, rate)
            yield "rebuilt error", measures.spectrum_error(audio, got)
            yield "numbers", model_size.numbers_per_second(model, source)


def interrupted_tones(seed: int) -> tuple[np.ndarray, list[float]]:
    """Faint steady tones that swells of noise hide for 60 ms at a time."""
    rng = np.random.default_rng(seed)
    t = scenes.clock(6, Change())
    notes_hz = list(rng.uniform(0.95, 1.05, 3) * [3000, 4500, 7000])
    swells = sum(np.exp(-(((t - at) / 0.03) ** 2)) for at in np.arange(0.5, 6, 0.7))
    tones = sum(0.004 * np.sin(scenes.TAU * hz * t) for hz in notes_hz)
    return (tones + (0.001 + 0.2 * swells) * rng.standard_normal(len(t)))[:, None], notes_hz


def broken(trial: Trial, analyze: str) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        source, model = Path(folder, "in.wav"), Path(folder, "in.h5")
        audio, notes_hz = interrupted_tones(trial.seed)
        soundfile.write(source, audio, scenes.RATE, "FLOAT")
        subprocess.run([*shlex.split(analyze), source, "-o", model], check=True)
        with h5py.File(model) as file:
            if "partials" not in file:
                yield "tracks a hidden tone", 0
                return
            tracks = np.split(file["partials/frequency"][:], file["partials/offsets"][1:-1])
        for hz in notes_hz:
            yield "tracks a hidden tone", sum(abs(np.median(track) - hz) < 10 for track in tracks)


def knocks(seed: int) -> list[np.ndarray]:
    """Like wood blocks: three modes that die away together, in 4 to 12 ms."""
    rng = np.random.default_rng(seed)
    age = np.arange(round(0.15 * scenes.RATE)) / scenes.RATE
    return [sum(0.25 * np.sin(scenes.TAU * hz * age) for hz in rng.uniform(400, 5000, 3))
            * np.exp(-age / decay) for decay in rng.uniform(0.004, 0.012, 6)]


def stretched(trial: Trial) -> Figures:
    for seed in (trial.seed, trial.seed + 1):
        out = trial.run(scenes.piano(seed, Change()), LONGER)
        yield "piano error", measures.spectrum_error(scenes.piano(seed, LONGER), out)
        out = trial.run(scenes.voice(seed, Change()), LONGER)
        yield "voice shape rad", measures.shape_radians(scenes.voice_harmonics(seed, LONGER), out)
        out = trial.run(scenes.percussion(seed, Change(), trial.hits), LONGER)
        pair = [scenes.percussion(seed, LONGER, trial.hits), out]
        for row, value in referee.attack_figures(trial, seed, LONGER, pair):
            if row == "attack shape dB":
                yield row, value
        source, ideal = (scenes.percussion(seed, c, knocks(seed)) for c in (Change(), LONGER))
        yield "knock error", measures.spectrum_error(ideal, trial.run(source, LONGER))


def print_row(first: bool, head: str, name: str, means: dict[str, float]) -> None:
    if first:
        print(f"| {head} | " + " | ".join(means) + " |")
        print("| --- " * (len(means) + 1) + "|")
    cells = (f"{mean:,.0f}" if mean > 100 else f"{mean:.3g}" for mean in means.values())
    print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


def steps_of_partials(pitched: Path | None, drums: Path | None) -> None:
    """The rows of real.py. The layers that follow the partials do not bear on them."""
    for index, (name, switch) in enumerate(STEPS_OF_PARTIALS.items()):
        options = f"--set {switch} --set atoms.enabled=0 --set noise.enabled=0"
        command = real.PARTIALS.replace("partita analyze", f"partita analyze {options}")
        rows = real.score("partials", command, material.pitched(pitched), material.drums(drums))
        del rows["numbers"]
        print_row(index == 0, "Switched off", name, real.means_of(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--music", type=Path, help="a folder of FLAC recordings")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=SWITCHES, default=list(SWITCHES))
    parser.add_argument("--plugins", action="store_true", help="try each plugin instead")
    parser.add_argument("--partials", action="store_true", help="score the partials layer instead")
    parser.add_argument("--pitched", type=Path, help="for --partials, as in real.py")
    parser.add_argument("--drums", type=Path, help="likewise")
    args = parser.parse_args()
    if args.partials:
        steps_of_partials(args.pitched, args.drums)
        return
    variants = plugins() if args.plugins else {n: f"--set {SWITCHES[n]}" for n in args.only}
    hits = scenes.cut_hits(material.hits(None))
    for index, (name, options) in enumerate(variants.items()):
        analyze = f"partita analyze -j1 {options}"
        chain = analyze + " {in} | partita timescale {ratio} | partita synthesize -o {out}"
        trial = Trial(chain, args.seed, 0, material.music(args.music), hits)
        values = defaultdict(list)
        for row, value in (*rebuilt(trial, analyze), *stretched(trial), *broken(trial, analyze)):
            values[row].append(value)
        means = {row: float(np.mean(found)) for row, found in values.items()}
        print_row(index == 0, "With" if args.plugins else "Switched off", name, means)


if __name__ == "__main__":
    main()
