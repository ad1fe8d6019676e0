"""The generated corpus."""

import wave
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._errors import Error
from . import scenes


def struck_bars() -> np.ndarray:
    """Free bars, whose modes are inharmonic and die fast."""
    rng = np.random.default_rng(1)
    t = np.arange(4 * scenes.RATE) / scenes.RATE
    out = np.zeros((len(t), 2))
    for start in np.arange(0.1, 3.5, 0.22):
        age, hz, pan = np.maximum(t - start, 0), rng.uniform(300, 1200), rng.uniform(0.2, 1.4)
        for mode, ratio in enumerate((1, 2.756, 5.404, 8.933), 1):
            ring = np.sin(2 * np.pi * hz * ratio * age) * np.exp(-age * mode / 0.12) / mode
            out += 0.3 * ring[:, None] * [np.cos(pan), np.sin(pan)]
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
        raise Error(f"there is no generated sound '{name}'")
    make, rate = SOUNDS[name]
    audio = make()
    with wave.open(str(path), "wb") as file:
        file.setnchannels(audio.shape[1])
        file.setsampwidth(2)
        file.setframerate(rate)
        file.writeframes(np.round(audio / abs(audio).max() * 23000).astype(np.int16).tobytes())
