"""A few seconds of generated sound with its notes, and what the network should say of them."""

from dataclasses import dataclass

import numpy as np

from signals import RATE, Random, chance

HOP = 256
FRAMES = 256
SECONDS = FRAMES * HOP / RATE
LOWEST_KEY = 21
KEYS = 88


@dataclass
class Note:
    start: float
    end: float
    key: float
    vagueness: float = 0.012  # seconds within which its start is as good as exact
    glide: float = 0  # semitones a second, from `key` at its start


class Scene:
    """The recording runs from `begin` to `stop`, and may cut into the music at both."""

    def __init__(self, rng: Random) -> None:
        self.sound = np.zeros(FRAMES * HOP, np.float32)
        self.notes: list[Note] = []
        self.begin = rng.uniform(0.04, 0.2)
        self.stop = SECONDS - rng.uniform(0.04, 0.1)
        cuts_in = chance(rng, 0.4)
        self.first_beat = rng.uniform(-0.8, 0) if cuts_in else self.begin + 0.6 * rng.random() ** 2
        self.last_beat = SECONDS if chance(rng, 0.85) else rng.uniform(1, SECONDS)
        self.tuning = rng.uniform(-0.5, 0.5) if chance(rng, 0.15) else rng.normal(0, 0.1)
        self.dispensable_harmonics = 2  # how many a high-pass may take from the lowest note
        self.clean = chance(rng, 0.06)  # no room and no noise

    def add(self, start: float, sound: np.ndarray) -> None:
        first = round(start * RATE)
        part = sound[max(0, -first):max(0, len(self.sound) - first)]
        self.sound[max(0, first):max(0, first) + len(part)] += part

    def targets(self) -> np.ndarray:
        """Onset, sounding and the pitch's offset from the key, by frame and key.

        A pitch between two keys is marked on both, so that neither need hedge.
        """
        targets = np.zeros((FRAMES, KEYS, 3), np.float16)
        times = np.arange(FRAMES) * HOP / RATE
        for note in sorted(self.notes, key=lambda note: note.start):
            start, end = max(note.start, self.begin), min(note.end, self.stop)
            if end - start < min(0.07, 0.9 * (note.end - note.start)):
                continue
            onset = (1 - (abs(times - start) - note.vagueness) / 0.026).clip(0, 1)
            sounding = (np.minimum(times - start, end - times) * RATE / HOP + 0.5).clip(0, 1)
            frames = np.flatnonzero(onset + sounding)
            pitch = note.key - LOWEST_KEY + note.glide * (times[frames].clip(start) - note.start)
            for key in (np.floor(pitch), np.floor(pitch) + 1):
                weight = ((0.85 - abs(pitch - key)) / 0.25).clip(0, 1) * (key >= 0) * (key < KEYS)
                at = frames, key.astype(int).clip(0, KEYS - 1)
                old = targets[at]
                targets[at] = np.c_[np.maximum(old[:, 0], weight * onset[frames]),
                                    np.maximum(old[:, 1], weight * sounding[frames]),
                                    np.where(weight * sounding[frames], pitch - key, old[:, 2])]
        return targets
