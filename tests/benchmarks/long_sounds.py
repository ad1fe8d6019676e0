#!/usr/bin/python3
"""Shows what the tools that stream take in memory and time, as a sound gets longer or denser.

It runs the partita that is on PATH. See docs/performance.md.
"""

import argparse
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import h5py
import numpy as np

from race import RATE, joined, measure, table, write_input

# Later commands read what earlier ones wrote.
STREAMING = {
    "analyze": "partita analyze -q in.wav -o in.h5",
    "timescale": "partita timescale -q 1.5 in.h5 -o out.h5",
    "pitch --formant": "partita pitch -q 3 --formant in.h5 -o out.h5",
    "synthesize": "partita synthesize -q in.h5 -o out.wav",
    "stretch": "partita stretch -q -t 1.5 in.wav out.wav",
    "onsets": "partita onsets -q in.wav",
    "info": "partita info in.h5",
    "edit --gain": "partita edit -q in.h5 --freq 500:2000 --gain -6 -o out.h5",
    "edit --crop": "partita edit -q in.h5 --crop 1: -o out.h5",
    "convert to CSV": "partita convert -q in.h5 out.csv",
    "synthesize --time": "partita synthesize -q in.h5 --time 30:31 -o out.wav",
    "plot --time": "partita plot -q in.h5 --time 30:31 -o out.png",
}
ON_MODELS = {name: line for name, line in STREAMING.items() if "in.wav" not in line}


def sounds(music: np.ndarray) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    random = np.random.default_rng(0)
    return {
        "music": lambda n: music[n % len(music)],
        "noise": lambda n: 0.1 * random.standard_normal((len(n), 2)),
        "tone": lambda n: 0.5 * np.sin(2 * np.pi * 440 / RATE * n)[:, None] * [1, 0.5],
    }


def write_partials(count: int) -> None:
    """Writes in.h5: a minute that holds `count` partials of a second each."""
    random = np.random.default_rng(0)
    knots = np.linspace(0, 1, 11)
    with h5py.File("in.h5", "w") as model:
        model.attrs.update(
            format="partita-model", format_version=1, sample_rate=RATE, channels=1, length=60 * RATE
        )
        model["partials/offsets"] = len(knots) * np.arange(count + 1)
        model["partials/time"] = (np.sort(random.uniform(0, 59, count))[:, None] + knots).ravel()
        model["partials/frequency"] = random.uniform(100, 8000, count).repeat(len(knots))
        model["partials/amplitude"] = np.tile(1e-3 * np.minimum(knots, 1 - knots), count)


def costs(
    commands: dict[str, str], sizes: list[int], prepare: Callable[[int], None]
) -> Iterator[str]:
    cells: dict[str, list[str]] = {name: [] for name in commands}
    for size in sizes:
        prepare(size)
        for name, line in commands.items():
            cost = measure(line, 1)
            cells[name].append(f"{cost.cpu:.2f} | {cost.megabytes:.0f}")
    for name, found in cells.items():
        yield f"`{name}` | " + " | ".join(found)


def heading(sizes: list[int], unit: str) -> str:
    return "Command | " + " | ".join(f"{n:,} {unit}: CPU s | MB" for n in sizes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("music", "noise", "tone", "partials"))
    parser.add_argument("sizes", type=int, nargs="+", help="minutes, or numbers of partials")
    parser.add_argument("--music", type=Path, help="a folder of FLAC recordings")
    parser.add_argument("--skip", action="append", default=[], choices=list(STREAMING)[1:])
    args = parser.parse_args()
    piece = sounds(joined(args.music)).get(args.what)
    commands = STREAMING if piece else ON_MODELS
    commands = {name: line for name, line in commands.items() if name not in args.skip}

    def prepare(size: int) -> None:
        write_input(60 * size, piece) if piece else write_partials(size)

    os.environ["PATH"] = os.pathsep.join(map(os.path.abspath, os.get_exec_path()))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        unit = "min" if piece else "partials"
        table(heading(args.sizes, unit), costs(commands, args.sizes, prepare))


if __name__ == "__main__":
    main()
