#!/usr/bin/python3
"""Tests what the vocoder papers report, and makes the tables and the figure of their page."""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import material
import measures
import numpy as np
import referee
import scenes
import soundfile
from scenes import MELODY_RATE, RATE, Change

METHODS = ("classic", "locked", "roebel", "nsgf", "gabor", "fast", "heap", "model")
# Each column of Table I: its heading, its method, and the window in seconds if that is `classic`.
TABLE_ONE = (("PV(256, 1024)", "classic", 0.064), ("PV(128, 512)", "classic", 0.032),
             ("Proposed", "nsgf", 0.064))


def trial(method: str, options: str = "") -> referee.Trial:
    command = f"partita stretch -q --method {method} {options} -t {{ratio}} {{in}} {{out}}"
    return referee.Trial(command, 0, 0, [], scenes.cut_hits(material.hits(None)))


def print_table(headings: list[str], rows: Iterable[Iterable[object]]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")


def redundancy(method: str, window: float, audio: np.ndarray, ratio: float) -> float:
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        soundfile.write(file.name, audio, MELODY_RATE, "FLOAT")
        command = ["vocoder-redundancy", method, str(ratio), str(window), file.name]
        return float(subprocess.check_output(command))


def melodies(args: argparse.Namespace) -> None:
    """Ottosen and Doerfler's Table I."""
    trials = [trial(method, f"--set classic.window={window}") for _, method, window in TABLE_ONE]
    figures = np.zeros((2, len(TABLE_ONE)))
    for seed, ratio in enumerate(np.random.default_rng(0).uniform(0.5, 3.75, args.count)):
        change = Change(round(ratio, 3))
        source, ideal = scenes.melody(seed, Change()), scenes.melody(seed, change)
        for n, (_, method, window) in enumerate(TABLE_ONE):
            figures[0, n] += redundancy(method, window, source, change.ratio)
            figures[1, n] += measures.gabor_error(ideal, trials[n].run(source, change, MELODY_RATE))
    means = (figures / args.count).round(3)
    print_table(["", *(column[0] for column in TABLE_ONE)],
                [["Redundancy", *means[0]], ["Error", *means[1]]])


def smear(ideal: np.ndarray, out: np.ndarray, first: int) -> tuple[float, float]:
    """The energy ahead of an attack, and of its first 12 ms, over what the latter should be."""
    def energy(audio: np.ndarray, start: float, end: float) -> float:
        return float(np.sum(audio[first + round(start * RATE):first + round(end * RATE)] ** 2))

    wanted = energy(ideal, 0, 0.012)
    ahead, head = energy(out, -0.1, -0.003), energy(out, -0.003, 0.012)
    return measures.db(ahead / wanted), measures.db(head / wanted)


def struck_bars() -> list[np.ndarray]:
    """Like the glockenspiel of Derrien's figures: the first modes of a free bar."""
    age = np.arange(round(0.3 * RATE)) / RATE
    fade = np.interp(age, [0, 0.15, 0.3], [1, 1, 0])
    return [fade * sum(0.4 / k * np.sin(scenes.TAU * hz * mode * age) * np.exp(-8 * k * age)
                       for k, mode in enumerate((1, 2.756, 5.404, 8.933), 1))
            for hz in map(scenes.key_hz, (79, 84, 86, 88, 91, 93))]


def mean_smear(method: referee.Trial, hits: list[np.ndarray], change: Change) -> list[str]:
    found = []
    for seed in range(2):
        source, ideal = (scenes.percussion(seed, c, hits) for c in (Change(), change))
        out = method.run(source, change)
        for seconds, _ in scenes.hit_plan(seed, hits):
            found.append(smear(ideal, out, round(seconds * change.ratio * RATE)))
    return [f"{db:.1f}" for db in np.mean(found, axis=0)]


def derrien(_: argparse.Namespace) -> None:
    """Whether the hybrid smears attacks less than his vocoder alone."""
    locked, gabor = trial("locked"), trial("gabor")
    columns = [(each, hits) for hits in (locked.hits, struck_bars()) for each in (locked, gabor)]
    rows = {ratio: [mean_smear(each, hits, Change(ratio)) for each, hits in columns]
            for ratio in (1.25, 1.5, 2.25, 3)}
    for n, title in enumerate(("Energy ahead of the attack", "Energy in its first 12 ms")):
        print(f"{title}:\n")
        print_table(["Ratio", "Hits, `locked`", "Hits, `gabor`", "Bars, `locked`", "Bars, `gabor`"],
                    ([ratio, *(cell[n] for cell in cells)] for ratio, cells in rows.items()))
        print()


def attack(args: argparse.Namespace) -> None:
    """A figure of one snare hit, stretched by 2 under each method."""
    import matplotlib.figure

    hit = scenes.cut_hits([material.sample_hit("drum_snare_hard")])[0]
    source = np.pad(hit, (RATE // 4, RATE // 4))[:, None]
    sounds = {"source": source[RATE // 4 - 2205:]}
    sounds |= {m: trial(m).run(source, Change(2))[RATE // 2 - 2205:] for m in METHODS}
    figure = matplotlib.figure.Figure(figsize=(10, 6), layout="constrained")
    for axes, (name, sound) in zip(figure.subplots(3, 3, sharex=True, sharey=True).flat,
                                   sounds.items()):
        axes.plot(np.arange(-2205, 2646) / RATE * 1000, sound[:4851, 0], linewidth=0.5)
        axes.axvline(0, color="0.6", linewidth=0.5, zorder=0)
        axes.set_title(name, fontsize=10)
    figure.supxlabel("ms from where the attack is due", fontsize=10)
    figure.savefig(args.picture, dpi=90)


def table(args: argparse.Namespace) -> None:
    """Every method on every row, from a file shaped like peers.json."""
    scores = json.loads(args.scores.read_text())
    rows = [row for row in scores["heap"] if "/" not in row]
    print_table(["Row", *(f"`{method}`" for method in scores)],
                ([row, *(f"{each[row]:.3g}" for each in scores.values())] for row in rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    jobs = parser.add_subparsers(required=True, metavar="JOB")
    parsers = {job: jobs.add_parser(job.__name__, help=job.__doc__)
               for job in (melodies, derrien, attack, table)}
    for job, each in parsers.items():
        each.set_defaults(job=job)
    parsers[melodies].add_argument("--count", type=int, default=1000)
    parsers[attack].add_argument("picture", type=Path)
    parsers[table].add_argument("scores", type=Path, nargs="?",
                                default=Path(__file__).with_name("methods.json"))
    args = parser.parse_args()
    args.job(args)


if __name__ == "__main__":
    main()
