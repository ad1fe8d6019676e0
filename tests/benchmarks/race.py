#!/usr/bin/python3
"""Times partita beside rubberband, and shows how its time and memory grow with length.

It runs the partita that is on PATH. See docs/performance.md.
"""

import argparse
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

RATE = 44100
SAMPLES = Path("/usr/share/sonic-pi/samples")
MUSIC = (
    "guit_em9", "loop_amen_full", "loop_garzul", "loop_safari", "loop_tabla", "loop_mika",
    "loop_compus", "ambi_lunar_land",
)
R3 = "rubberband -q -3 -t 1.5 in.wav out.wav"
R2 = "rubberband -q -2 -t 1.5 in.wav out.wav"
# Later commands read what earlier ones wrote.
MAIN_JOB = {
    "stretch": "partita stretch -q -t 1.5 in.wav out.wav",
    "stretch --fast": "partita stretch -q --fast -t 1.5 in.wav out.wav",
    "analyze": "partita analyze -q in.wav -o in.h5",
    "timescale": "partita timescale -q 1.5 in.h5 -o out.h5",
    "pitch": "partita pitch -q 3 in.h5 -o out.h5",
    "synthesize": "partita synthesize -q in.h5 -o out.wav",
}
OTHER_TOOLS = {
    "info": "partita info in.h5",
    "onsets": "partita onsets -q in.wav",
    "compare": "partita compare -q in.wav out.wav",
    "diff": "partita diff -q in.h5 in.h5",
    "edit": "partita edit -q --reverse in.h5 -o out.h5",
    "convert": "partita convert -q in.h5 out.sdif",
    "plot": "partita plot -q in.h5 -o out.png",
    "encode": "partita encode -q in.h5 --bitrate 16k -o in.prt",
    "decode": "partita decode -q in.prt -o out.h5",
}
LAYERS = ("transients", "partials", "atoms", "noise")
STAGES = ("onsets", *LAYERS, "notes")


@dataclass(frozen=True, order=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float


def measure(command: str, repeats: int) -> Cost:
    """The quickest of several runs."""
    costs = []
    for _ in range(repeats):
        start = time.perf_counter()
        # GNU time reports the command's own peak; a child of Python would start with ours.
        done = subprocess.run(
            ["time", "-f", "%U %S %M", *command.split()], capture_output=True, text=True
        )
        wall = time.perf_counter() - start
        if done.returncode != 0:
            raise SystemExit(f"failed: {command}\n{done.stderr}")
        user, system, kilobytes = map(float, done.stderr.splitlines()[-1].split())
        costs.append(Cost(wall, user + system, kilobytes * 1.024e-3))
    return min(costs)


def joined(folder: Path | None) -> np.ndarray:
    """Up to six seconds of each 44.1 kHz stereo recording."""
    paths = sorted(folder.glob("*.flac")) if folder else [SAMPLES / f"{n}.flac" for n in MUSIC]
    recordings = [soundfile.read(path, always_2d=True) for path in paths]
    parts = [x[: 6 * RATE] for x, rate in recordings if rate == RATE and x.shape[1] == 2]
    if not parts:
        raise SystemExit("found no 44.1 kHz stereo FLAC recordings")
    return np.concatenate(parts)


def write_input(seconds: float, piece: Callable[[np.ndarray], np.ndarray]) -> None:
    """Writes in.wav, a minute at a time. `piece` gives the frames for some frame numbers."""
    count = round(seconds * RATE)
    with soundfile.SoundFile("in.wav", "w", RATE, 2, "PCM_16") as file:
        for first in range(0, count, 60 * RATE):
            file.write(piece(np.arange(first, min(first + 60 * RATE, count))))


def table(head: str, rows: Iterator[str]) -> None:
    print(f"\n| {head} |\n" + "| --- " * (head.count("|") + 1) + "|")
    for row in rows:
        print(f"| {row} |", flush=True)


def peers(repeats: int) -> Iterator[str]:
    against = {"R3": measure(R3, repeats), "R2": measure(R2, repeats)}
    for name, cost in against.items():
        yield f"Rubber Band {name} | {cost.wall:.2f} | {cost.cpu:.2f} | | | {cost.megabytes:.0f}"
    for name, command in MAIN_JOB.items():
        peer = "R2" if "--fast" in name else "R3"
        cost, alone = (measure(f"{command} -j {jobs}", repeats) for jobs in (2, 1))
        yield (
            f"`{name}` | {cost.wall:.2f} | {cost.cpu:.2f} | {cost.wall / against[peer].wall:.3f} "
            f"× {peer} | {alone.wall / cost.wall:.2f} | {cost.megabytes:.0f}"
        )


def stages(repeats: int) -> Iterator[str]:
    """Each row is what one more stage adds."""
    before = 0.0
    for count, name in enumerate(("reading and writing", *STAGES)):
        off = "".join(f" --set {stage}.enabled=0" for stage in STAGES[count:])
        cpu = measure(MAIN_JOB["analyze"] + off, repeats).cpu
        yield f"`analyze` | {name} | {cpu - before:.2f}"
        before = cpu
    for layer in LAYERS:
        cpu = measure(f"{MAIN_JOB['synthesize']} --layers {layer}", repeats).cpu
        yield f"`synthesize` | {layer} alone, with reading and writing | {cpu:.2f}"


def growth(music: np.ndarray, repeats: int) -> Iterator[str]:
    random = np.random.default_rng(0)
    sounds: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "music": lambda n: music[n % len(music)],
        "noise": lambda n: 0.1 * random.standard_normal((len(n), 2)),
        "silence": lambda n: np.zeros((len(n), 2)),
        "tone": lambda n: 0.5 * np.sin(2 * np.pi * 440 / RATE * n)[:, None] * [1, 0.5],
    }
    commands = MAIN_JOB | OTHER_TOOLS
    ratios: dict[str, list[str]] = {name: [] for name in commands}
    for piece in sounds.values():
        walls = []
        for times in (1, 10):
            write_input(times * len(music) / RATE, piece)
            walls.append({name: measure(line, repeats).wall for name, line in commands.items()})
        for name in commands:
            ratios[name].append(f"{walls[1][name] / walls[0][name]:.1f}")
    for name, found in ratios.items():
        yield f"`{name}` | " + " | ".join(found)


def hour(music: np.ndarray) -> Iterator[str]:
    write_input(3600, lambda n: music[n % len(music)])
    for name, command in (MAIN_JOB | OTHER_TOOLS).items():
        cost = measure(command, 1)
        yield f"`{name}` | {cost.wall:.0f} | {cost.megabytes:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="?", choices=("peers", "growth", "hour"), default="peers")
    parser.add_argument("--music", type=Path, help="a folder of FLAC recordings")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    music = joined(args.music)
    os.environ["PATH"] = os.pathsep.join(map(os.path.abspath, os.get_exec_path()))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if args.what == "peers":
            write_input(len(music) / RATE, lambda n: music[n])
            head = "Command | Wall s | CPU s | Ratio | Speed-up on 2 threads | MB"
            table(head, peers(args.repeats))
            table("Command | Stage | CPU s", stages(args.repeats))
        elif args.what == "growth":
            table("Command | Music | White noise | Silence | One tone", growth(music, args.repeats))
        else:
            table("Command | Wall s | Peak MB", hour(music))


if __name__ == "__main__":
    main()
