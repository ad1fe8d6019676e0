"""Random tonal music: a pulse, a chord for each bar, and parts that follow them."""

from dataclasses import dataclass

import numpy as np

from scene import Scene
from signals import Random, chance, log_uniform, pick

SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11))
STEPS = (0, 0, 0, 1, 1, 1, 1, -1, -1, -1, -1, -1, 2, 2, -2, -2, 3, -3, 4, -4, 5, 7, -7)


@dataclass
class Event:
    start: float
    end: float
    key: int
    db: float = 0


Span = tuple[float, float]


class Piece:
    def __init__(self, rng: Random, scene: Scene, beat: float) -> None:
        self.rng = rng
        self.beat = beat
        self.first, self.last = scene.first_beat, scene.last_beat
        self.bar = beat * pick(rng, (1, 1, 2, 2, 3, 4))
        tonic = int(rng.integers(12))
        self.scale = [(tonic + step) % 12 for step in pick(rng, SCALES)]
        self.chords = [
            [self.scale[(root + 2 * k) % 7] for k in range(pick(rng, (3, 3, 3, 4)))]
            for root in rng.integers(7, size=int((self.last - self.first) / self.bar) + 2)]

    def chord_at(self, time: float) -> list[int]:
        """Its pitch classes, root first."""
        return self.chords[int(max(0, time - self.first + 0.001) / self.bar)]

    def chord_keys(self, time: float, low: int, high: int) -> list[int]:
        chord = self.chord_at(time)
        return [key for key in range(low, max(high, low + 7) + 1) if key % 12 in chord]

    def rhythm(self, divisions: tuple[int, ...], ties: float, rests: float) -> list[Span]:
        """Cuts each beat into one of `divisions`, then ties or drops some of the notes."""
        spans: list[Span] = []
        sounding = False
        for beat in np.arange(self.first, self.last, self.beat):
            count = max(1, min(pick(self.rng, divisions), int(self.beat / 0.065)))
            for start in beat + self.beat * np.arange(count) / count:
                if sounding and chance(self.rng, ties):
                    spans[-1] = spans[-1][0], start + self.beat / count
                elif sounding := not spans or not chance(self.rng, rests):
                    spans.append((start, start + self.beat / count))
        return spans

    def melody(self, spans: list[Span], low: int, high: int) -> list[Event]:
        """Steps and leaps, with runs, trills and repeats."""
        rng = self.rng
        chromatic = chance(rng, 0.12)
        keys = [key for key in range(low, high + 1) if chromatic or key % 12 in self.scale]
        index, step = int(rng.integers(len(keys))), 1
        events = []
        for start, end in spans:
            quick = end - start < 0.16 and chance(rng, 0.6)
            step = pick(rng, (step, step, -step)) if quick else pick(rng, STEPS)
            if not 0 <= index + step < len(keys):
                step = -step
            index = int(np.clip(index + step, 0, len(keys) - 1))
            events.append(Event(start, end, keys[index]))
        return events

    def inner_part(self, spans: list[Span], centre: int) -> list[Event]:
        """Keeps to the chords' notes near `centre`, with passing notes off the beat."""
        events: list[Event] = []
        for start, end in spans:
            key = pick(self.rng, self.chord_keys(start, centre - 4, centre + 4))
            if events and end - start < 0.9 * self.beat and chance(self.rng, 0.6):
                key = events[-1].key + pick(self.rng, (-2, -1, 1, 2))
            events.append(Event(start, end, key))
        return events

    def bass(self, spans: list[Span], low: int) -> list[Event]:
        return [Event(start, end, low + (self.chord_at(start)[pick(self.rng, (0, 0, 0, 1, 2))]
                                         - low) % 12) for start, end in spans]

    def block_chords(self, spans: list[Span], low: int, size: int, strum: float) -> list[Event]:
        """`strum` is the seconds from one note of a chord to the next."""
        events: list[Event] = []
        keys: list[int] = []
        for start, end in spans:
            if not keys or any(key % 12 not in self.chord_at(start) for key in keys):
                near = self.chord_keys(start, low + int(self.rng.integers(5)), low + 34)
                keys = [key for key in near if chance(self.rng, 0.8)][:size]
            order = keys[::-1] if chance(self.rng, 0.3) else keys
            events += [Event(start + k * strum, max(end, start + k * strum + 0.08), key)
                       for k, key in enumerate(order)]
        return events

    def broken_chords(self, spans: list[Span], low: int, ring: float) -> list[Event]:
        pattern = self.rng.permutation(6)[:pick(self.rng, (3, 4, 6))]
        events = []
        for k, (start, end) in enumerate(spans):
            keys = self.chord_keys(start, low, low + 20)
            events.append(Event(start, end + ring, keys[pattern[k % len(pattern)] % len(keys)]))
        return events

    def accompaniment(self, low: int, size: int, strum: float) -> list[Event]:
        rng = self.rng
        if chance(rng, 0.3):
            bars = np.arange(self.first, self.last, length := self.beat * pick(rng, (2, 3, 4)))
            return self.block_chords([(start, start + length) for start in bars], low, size, strum)
        if chance(rng, 0.55):
            spans = self.rhythm(pick(rng, ((1,), (1, 1, 2), (2,))), 0.2, 0.2)
            return self.block_chords(spans, low, size, strum)
        spans = self.rhythm((pick(rng, (2, 2, 3, 4)),), 0.05, 0.05)
        return self.broken_chords(spans, low, pick(rng, (0, log_uniform(rng, 0.05, 1))))
