#!/usr/bin/python3
"""Tests what the vocoder papers report, and draws the figure of their page."""

import argparse
import struct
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
PAPERS_RULES = "--set gabor.coherent=off"
SOUND_FONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
BAR_KEYS = (91, 88, 84, 86, 93, 79)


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


def mean_smear(method: referee.Trial, hits: list[np.ndarray], change: Change) -> list[str]:
    found = []
    for seed in range(2):
        source, ideal = (scenes.percussion(seed, c, hits) for c in (Change(), change))
        out = method.run(source, change)
        for seconds, _ in scenes.hit_plan(seed, hits):
            found.append(smear(ideal, out, round(seconds * change.ratio * RATE)))
    return [f"{db:.1f}" for db in np.mean(found, axis=0)]


def glockenspiel(keys: Iterable[int]) -> np.ndarray:
    """A stroke each second, left to ring, from the recorded samples of a General MIDI font."""
    if not SOUND_FONT.exists():
        raise SystemExit("install the packages fluidsynth and fluid-soundfont-gm")
    second, program, stroke, end = b"\x87\x40", b"\x00\xc0\x09", 0x90, b"\xff\x2f\x00"
    track = program + b"\x00" + b"".join(bytes([stroke, key, 100]) + second for key in keys) + end
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "a.mid"), Path(folder, "a.wav")
        score.write_bytes(b"MThd" + struct.pack(">IHHH", 6, 0, 1, 480)
                          + b"MTrk" + struct.pack(">I", len(track)) + track)
        subprocess.run(["fluidsynth", "-niq", "-R0", "-C0", "-g1", "-Ofloat", f"-r{RATE}",
                        "-F", sound, SOUND_FONT, score], check=True)
        return soundfile.read(sound)[0].mean(axis=1)


def derrien(_: argparse.Namespace) -> None:
    """Whether the hybrid smears attacks less than his vocoder alone."""
    trials = [trial("locked"), trial("gabor"), trial("gabor", PAPERS_RULES)]
    strokes = scenes.cut_hits([glockenspiel([key]) for key in BAR_KEYS])
    sounds = {"Hits": trials[0].hits, "Glockenspiel": strokes}
    rows = {(name, ratio): [mean_smear(each, hits, Change(ratio)) for each in trials]
            for name, hits in sounds.items() for ratio in (1.25, 1.5, 2.25, 3)}
    for n, title in enumerate(("Energy ahead of the attack", "Energy in its first 12 ms")):
        print(f"{title}:\n")
        print_table(["Sound", "Ratio", "`locked`", "`gabor`", "`gabor`, not coherent"],
                    ([*row, *(cell[n] for cell in cells)] for row, cells in rows.items()))
        print()


def atoms(_: argparse.Namespace) -> None:
    """How many atoms a frame of Derrien's pursuit takes on a glockenspiel, to 30 dB."""
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        sound = glockenspiel(BAR_KEYS)[:len(BAR_KEYS) * RATE]
        soundfile.write(file.name, np.pad(sound, (RATE // 2, 0)), RATE, "FLOAT")
        lines = subprocess.check_output(["atoms-per-frame", file.name, "0"]).splitlines()
    time, count = np.loadtxt(lines).T
    # From the nearest stroke, in a frame of 93 ms. The last frames see the sound cut off.
    stroke, age = np.divmod(time, 1) - np.array([[0], [0.5]])
    sounding = (time > 0.5) & (time < time[-1] - 0.05)
    peaks = [count[(stroke == n) & (abs(age) < 0.05)].max() for n in range(len(BAR_KEYS))]
    figures = {"Mean": count[sounding].mean(),
               "Steady frames": count[sounding & (abs(age) > 0.1)].mean(),
               "The fullest frame of an attack": np.mean(peaks)}
    print_table(["Atoms in a frame", "Here"], ([name, round(n)] for name, n in figures.items()))


def tones(args: argparse.Namespace) -> None:
    """How pure and how loud each paper's method leaves steady tones."""
    rng = np.random.default_rng(0)
    cases = [(hz, round(ratio, 2)) for hz, ratio in
             np.exp(rng.uniform(np.log([100, 0.5]), np.log([5000, 3]), (args.count, 2)))]
    cases += [(hz, ratio) for hz in (100, 392, 659, 1480, 5000) for ratio in (0.5, 1.5, 3)]

    def row(method: str, options: str = "") -> list[str]:
        stretcher, found = trial(method, options), []
        for hz, ratio in cases:
            source = 0.5 * np.sin(scenes.TAU * hz * np.arange(RATE) / RATE)[:, None]
            out = stretcher.run(source, Change(ratio))[:, 0]
            out = out[len(out) // 5:-len(out) // 5]
            power = abs(np.fft.rfft(out * np.kaiser(len(out), 9))) ** 2
            off = abs(np.arange(len(power)) - hz * len(out) / RATE) > 3.2  # bins: the main lobe
            found.append((measures.db(power[off].sum() / power.sum()),
                          measures.db(np.mean(out ** 2) / np.mean(source ** 2))))
        dirt, level = np.transpose(found)
        return [f"`{method}`" + (", not coherent" if options else ""),
                *(f"{db:.1f}" for db in (np.median(dirt), dirt.max(), level.min(), level.max()))]

    print_table(["Method", "Off the tone, median", "Off the tone, worst", "Lowest level",
                 "Highest level"], [*map(row, METHODS[:5]), row("gabor", PAPERS_RULES)])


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    jobs = parser.add_subparsers(required=True, metavar="JOB")
    parsers = {job: jobs.add_parser(job.__name__, help=job.__doc__)
               for job in (melodies, tones, atoms, derrien, attack)}
    for job, each in parsers.items():
        each.set_defaults(job=job)
    parsers[melodies].add_argument("--count", type=int, default=1000)
    parsers[tones].add_argument("--count", type=int, default=85)
    parsers[attack].add_argument("picture", type=Path)
    args = parser.parse_args()
    args.job(args)


if __name__ == "__main__":
    main()
