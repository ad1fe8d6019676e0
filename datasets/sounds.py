#!/usr/bin/python3
"""Writes the generated corpus into a folder, and prints its manifest."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import corpus
import numpy as np
import soundfile

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "quality"))
import measures  # noqa: E402
import scenes  # noqa: E402

__all__ = ["measures", "write"]


def struck_bars() -> np.ndarray:
    """Free bars, whose modes are inharmonic and die fast."""
    rng = np.random.default_rng(1)
    t = np.arange(4 * scenes.RATE) / scenes.RATE
    out = np.zeros((len(t), 2))
    for start in np.arange(0.1, 3.5, 0.22):
        age, hz, pan = np.maximum(t - start, 0), rng.uniform(300, 1200), rng.uniform(0.2, 1.4)
        for mode, ratio in enumerate((1, 2.756, 5.404, 8.933), 1):
            wave = np.sin(2 * np.pi * hz * ratio * age) * np.exp(-age * mode / 0.12) / mode
            out += 0.3 * wave[:, None] * [np.cos(pan), np.sin(pan)]
    return out


SAME = scenes.Change()
SOUNDS: dict[str, tuple[Callable[[], np.ndarray], int]] = {
    "band": (lambda: scenes.band(0, SAME), scenes.RATE),
    "bars": (struck_bars, scenes.RATE),
    "melody": (lambda: scenes.melody(0, SAME), scenes.MELODY_RATE),
    "noise": (lambda: scenes.noise(0, SAME), scenes.RATE),
    "piano": (lambda: scenes.piano(0, SAME), scenes.RATE),
    "voice": (lambda: scenes.voice(0, SAME), scenes.RATE),
}


def write(name: str, path: Path) -> None:
    """In 16 bits, which hides how machines round and so keeps the checksum."""
    if name not in SOUNDS:
        raise corpus.InputError(f"there is no generated sound '{name}'")
    make, rate = SOUNDS[name]
    audio = make()
    soundfile.write(path, np.round(audio / abs(audio).max() * 23000).astype(np.int16), rate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    entries = []
    for name in SOUNDS:
        path = folder / f"{name}.wav"
        write(name, path)
        entries.append(corpus.Entry(name, corpus.GENERATED + name, corpus.checksum(path), "CC0-1.0",
                                    "datasets/sounds.py"))
    corpus.print_manifest(entries)


if __name__ == "__main__":
    main()
