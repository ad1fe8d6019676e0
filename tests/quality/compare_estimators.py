#!/usr/bin/python3
"""Plots and tabulates every peak estimator or tracker that partita can find, plugins included."""

import argparse
import os
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure

BUILD = Path(os.environ.get("PARTITA_BUILD", Path(__file__).resolve().parents[2] / "build"))
RATE = 16000
SIZE = 512
SNRS_DB = range(-10, 81, 10)
AMPLITUDE = 0.1
TIME = np.arange(SIZE) / SIZE - 0.5
# Over one frame: the change of level in nepers, and of frequency in bins.
MODULATIONS = {"steady": (0, 0), "modulated": (1, 3)}


def trials(mode: str, samples: np.ndarray, *more: str) -> dict[str, np.ndarray]:
    """Each estimator's rows of three numbers."""
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        soundfile.write(file.name, samples, RATE, "FLOAT")
        text = subprocess.check_output([BUILD / "tests/estimator_trials", mode, file.name, *more],
                                       text=True)
    rows = defaultdict(list)
    for line in text.splitlines():
        name, *numbers = line.split(",")
        rows[name].append([float(number) for number in numbers])
    return {name: np.array(table) for name, table in rows.items()}


def bound(nepers: float, sweep: float, snr_db: float) -> np.ndarray:
    """The Cramér-Rao bound on the RMS error of frequency, in bins, and of relative amplitude."""
    wave = np.exp(nepers * TIME + 2j * np.pi * (SIZE / 4 * TIME + sweep / 2 * TIME**2))
    unknowns = [2j * np.pi * TIME, 1, 1j] + ([TIME, 1j * TIME**2] if nepers or sweep else [])
    slopes = np.array([(wave * factor).real for factor in unknowns])
    information = slopes @ slopes.T * 2 * 10 ** (snr_db / 10)
    return np.sqrt(np.diag(np.linalg.inv(information))[:2])


def peak_errors(nepers: float, sweep: float, count: int) -> dict[str, np.ndarray]:
    """Each estimator's RMS errors as [SNR][frequency, amplitude]; NaN where it missed a tone."""
    random = np.random.default_rng(1)
    shape = (len(SNRS_DB), count, 1)
    bins = random.uniform(0.1 * SIZE, 0.4 * SIZE, shape)
    turns = bins * TIME + random.choice([-sweep, sweep], shape) / 2 * TIME**2 + random.random(shape)
    frames = np.exp(random.choice([-nepers, nepers], shape) * TIME) * np.cos(2 * np.pi * turns)
    noise_rms = np.sqrt(0.5) * 10 ** (-np.array(SNRS_DB) / 20)
    frames += random.normal(size=frames.shape) * noise_rms[:, None, None]
    errors = {}
    for name, rows in trials("peaks", AMPLITUDE * frames.ravel(), str(SIZE)).items():
        found = np.full((bins.size, 2), np.nan)
        found[rows[:, 0].astype(int)] = rows[:, 1:] * [SIZE / RATE, 1 / AMPLITUDE]
        error = found - np.c_[bins.ravel(), np.ones(bins.size)]
        errors[name] = np.sqrt(np.mean(error.reshape(len(SNRS_DB), count, 2) ** 2, axis=1))
    return errors


def compare_peaks(figure: Figure, count: int) -> None:
    print("| Tone | Estimator | Frequency at 20 dB | at 60 dB | Amplitude at 20 dB | at 60 dB |")
    print("| --- " * 6 + "|")
    axes = figure.subplots(2, 2, sharex=True, sharey="row", squeeze=False)
    for column, (tone, (nepers, sweep)) in enumerate(MODULATIONS.items()):
        best = np.array([bound(nepers, sweep, snr) for snr in SNRS_DB])
        for name, errors in peak_errors(nepers, sweep, count).items():
            ratios = (errors / best)[[SNRS_DB.index(20), SNRS_DB.index(60)]].T.ravel()
            print(f"| {tone} | {name} | " + " | ".join(f"{r:.1f}" for r in ratios) + " |")
            for row in range(2):
                axes[row, column].semilogy(SNRS_DB, errors[:, row], ".-", label=name)
        for row in range(2):
            axes[row, column].semilogy(SNRS_DB, best[:, row], "k--", label="Cramér-Rao bound")
            axes[row, column].grid(alpha=0.3)
        axes[0, column].set_title(f"A {tone} tone")
        axes[1, column].set_xlabel("SNR (dB)")
    axes[0, 0].set_ylabel("RMS frequency error (bins)")
    axes[1, 0].set_ylabel("RMS relative amplitude error")
    axes[0, 0].legend()


def followed_share(rows: np.ndarray, time: np.ndarray, path: np.ndarray) -> float:
    """The share of a true path that the best single track spans, from first to last point on it."""
    near = rows[np.abs(rows[:, 2] / np.interp(rows[:, 1], time, path) - 1) < 0.015]
    spans = [np.ptp(near[near[:, 0] == track, 1]) for track in np.unique(near[:, 0])]
    return max(spans, default=0) / np.ptp(rows[:, 1])


def compare_trackers(figure: Figure) -> None:
    time = np.arange(2 * RATE) / RATE
    scenes = {
        "crossing": [600 + 300 * time, 1100 - 300 * time, 1500 + 900 * time, 3500 - 600 * time],
        "vibrato": [n * 250 * (1 + 0.04 * np.sin(2 * np.pi * 6.5 * time)) for n in range(1, 13)]}
    print("| Scene | Tracker | Followed by one track | Tracks of 50 ms or more | True paths |")
    print("| --- " * 5 + "|")
    for line, (scene, paths) in enumerate(scenes.items()):
        sound = sum(0.07 * np.sin(2 * np.pi * np.cumsum(path) / RATE) for path in paths)
        found = trials("tracks", sound + np.random.default_rng(1).normal(0, 0.0003, len(time)))
        for column, (name, rows) in enumerate(found.items()):
            tracks = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
            tracks = [track for track in tracks if np.ptp(track[:, 1]) >= 0.05]
            share = np.mean([followed_share(rows, time, path) for path in paths])
            print(f"| {scene} | {name} | {100 * share:.0f} % | {len(tracks)} | {len(paths)} |")
            axes = figure.add_subplot(len(scenes), len(found), line * len(found) + column + 1)
            axes.plot(time[::40], np.transpose(paths)[::40], color="0.88", linewidth=5)
            for track in tracks:
                axes.plot(track[:, 1], track[:, 2], linewidth=1.2)
            axes.set(title=f"{name}: {scene}", ylim=(0.8 * np.min(paths), 1.05 * np.max(paths)))
    figure.supxlabel("Time (s)")
    figure.supylabel("Frequency (Hz)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=["peaks", "trackers"])
    parser.add_argument("-o", "--output", required=True, help="the picture: PNG, SVG or PDF")
    parser.add_argument("--trials", type=int, default=400, help="for each SNR")
    arguments = parser.parse_args()
    figure = Figure((10, 7), layout="constrained")
    if arguments.stage == "peaks":
        compare_peaks(figure, arguments.trials)
    else:
        compare_trackers(figure)
    figure.savefig(arguments.output, dpi=90)


if __name__ == "__main__":
    main()
