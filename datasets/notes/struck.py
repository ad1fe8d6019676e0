"""Pianos, guitars and mallets, sampled or modelled, and drums."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bank import Bank, Instrument, Sample
from music import Event, Piece
from scene import Note, Scene
from signals import (RATE, STEP, Random, Resonances, burst, chance, control_times, gain_of, hz_of,
                     log_uniform, modal_sound, per_sample, pick, resampled, rise, vibrato)

Source = Callable[[float, float], Sample]  # of a key, for at least so many seconds if it can


def nearby_sample(rng: Random, instrument: Instrument, key: float, _seconds: float) -> Sample:
    distances = np.array([abs(sample.key - key) for sample in instrument])
    return instrument[int(np.argmin(distances + 3 * rng.random(len(distances))))]


class String:
    """Stiff strings on a soundboard: each partial is a pair of modes, which beat."""

    def __init__(self, rng: Random, piano: bool) -> None:
        self.rng = rng
        self.piano = piano
        self.body = Resonances(rng, 4, rng.uniform(2, 7))
        self.inharmonicity = log_uniform(rng, 0.5, 2) if piano else log_uniform(rng, 0.02, 0.5)
        self.brightness = log_uniform(rng, 280, 1800) if piano else log_uniform(rng, 500, 5000)
        self.radiation_hz = rng.uniform(70, 240)
        self.decay = log_uniform(rng, 0.3, 1.8)
        self.knock = gain_of(rng.uniform(-26, -6))
        self.knock_hz = log_uniform(rng, 100, 900 if piano else 2500)

    def __call__(self, key: float, seconds: float) -> Sample:
        rng, f0 = self.rng, hz_of(key)
        n = np.arange(1, int(np.clip(7000 / f0, 1, 40)) + 1)
        b = self.inharmonicity * (3e-4 * 2 ** ((key - 60) / 8.5) + 6e-5 * 2 ** ((45 - key) / 14))
        hz = f0 * n * np.sqrt((1 + b * n * n) / (1 + b))
        position = rng.uniform(0.11, 0.135) if self.piano else rng.uniform(0.08, 0.35)
        corner = self.brightness * log_uniform(rng, 0.6, 1.6) * (f0 / 260) ** 0.35
        amplitudes = ((abs(np.sin(np.pi * n * position)) + 0.1) / n ** rng.uniform(0.6, 1.4)
                      / (1 + (hz / corner) ** 2.3) / (1 + (self.radiation_hz / hz) ** 3)
                      * gain_of(self.body(hz) + rng.normal(0, 2.5, len(n))))
        amplitudes /= np.linalg.norm(amplitudes)
        decays = self.decay / (0.5 + hz / 700) * np.exp(rng.normal(0, 0.4, len(n)))
        beat = log_uniform(rng, 0.0005, 0.003) * (rng.normal(0, 0.7, len(n)) + rng.normal())
        sound = modal_sound(
            rng, np.r_[hz, hz * (1 + beat)],
            1.6 * np.r_[amplitudes, amplitudes * rng.uniform(0.1, 0.7, len(n))],
            np.r_[decays, decays * rng.uniform(2, 5)], max(min(seconds, 4), 0.5))
        knock = burst(rng, log_uniform(rng, 0.008, 0.07), self.knock_hz, 1.5)
        sound[:len(knock)] += self.knock * 2 ** ((key - 66) / 30) * knock
        sound[:48] *= np.linspace(0, 1, 48)
        return Sample(key, sound)


def inflection(rng: Random, times: np.ndarray, seconds: float) -> np.ndarray:
    """A guitarist's vibrato, slide into the note, or fall from it, in semitones."""
    return pick(rng, (
        rng.uniform(0.05, 0.4) * vibrato(rng, times) * rise(times, 0.05, 0.2),
        rng.uniform(0.05, 0.25) * np.exp(-times / 0.1),
        rng.uniform(-1.5, 0) * (1 - rise(times, 0, min(0.06, seconds / 4))),
        rng.uniform(-1.5, 0.6) * rise(times, max(0.8 * seconds, seconds - 0.06), 0.12)))


def strike(rng: Random, scene: Scene, source: Source, events: list[Event], fretted: bool) -> None:
    spread, timing = rng.uniform(1.5, 5), log_uniform(rng, 0.003, 0.025)
    damping, stretch = log_uniform(rng, 0.012, 0.09), rng.uniform(0, 0.25)
    action_db, sympathy_db = rng.uniform(-40, -14), rng.uniform(-45, -20)
    beats = np.unique([event.start for event in events])
    struck_again: dict[int, float] = {}
    for event in sorted(events, key=lambda event: -event.start):
        start = event.start + rng.normal(0, timing)
        seconds = min(event.end, struck_again.get(event.key, np.inf)) - start
        if seconds < 0.045 or not 21 <= event.key <= 108 or start > scene.stop:
            continue
        struck_again[event.key] = start - rng.uniform(0, 0.03)
        key = (event.key + scene.tuning + stretch * ((event.key - 64) / 44) ** 3
               + rng.normal(0, 0.06 if fretted else 0.02))
        times = control_times(seconds + 5 * damping)
        sample = source(key, times[-1])
        bend = inflection(rng, times, seconds) if fretted and chance(rng, 0.4) else 0 * times
        sound = resampled(sample.sound, key - sample.key + bend)
        seconds = min(seconds, len(sound) / RATE - 0.06)
        envelope = np.exp(-(times - seconds).clip(0) / damping)
        envelope *= 1 - rise(times, len(sound) / RATE - 0.06, 0.06)
        gain = gain_of(event.db + rng.normal(0, spread))
        scene.add(start, gain * sound * per_sample(envelope)[:len(sound)])
        later = beats[(beats > start + 0.1) & (beats < start + seconds - 0.1)]
        if len(later) and chance(rng, 0.4):  # another note shakes this one's string
            beat = pick(rng, list(later))
            shaken = sound[:int((start + seconds - beat) * RATE)] * np.exp(start - beat)
            scene.add(beat, gain * gain_of(sympathy_db) * shaken * np.linspace(1, 0, len(shaken)))
        if chance(rng, 0.3):  # the key or the finger is heard first
            scene.add(start - rng.uniform(0.015, 0.1), gain * gain_of(action_db + rng.normal(0, 4))
                      * burst(rng, log_uniform(rng, 0.008, 0.05), log_uniform(rng, 80, 900), 1.3))
        peaks = abs(sound[:len(sound) // STEP * STEP]).reshape(-1, STEP).max(1)
        audible = (np.flatnonzero(peaks > 0.015 * peaks.max())[-1] + 1) * STEP / RATE
        scene.notes.append(Note(start, start + min(seconds + damping / 2, audible), key))
        if fretted and chance(rng, 0.15):  # a finger or a pick touches the string
            scene.add(start + seconds - rng.uniform(0, 0.03), gain * gain_of(rng.uniform(-30, -12))
                      * burst(rng, log_uniform(rng, 0.004, 0.03), log_uniform(rng, 150, 4000), 1))


def articulated(rng: Random, events: list[Event], db: float) -> list[Event]:
    held = pick(rng, (1.0, 1.05, 1.2, rng.uniform(0.35, 1)))
    return [Event(e.start, e.start + max(0.07, (e.end - e.start) * held), e.key, db)
            for e in events]


def source_of(rng: Random, bank: Bank, family: str) -> tuple[Source, int, int]:
    """An instrument of the family, and its range."""
    instrument = pick(rng, bank[family])
    keys = [round(sample.key) for sample in instrument]
    source: Source = partial(nearby_sample, rng, instrument)
    if family in ("piano", "guitar", "bass") and chance(rng, 0.45):
        source = String(rng, family == "piano")
    return source, min(keys) - 1, max(keys) + 1


def play_keyboard(rng: Random, scene: Scene, bank: Bank, piece: Piece, db: float) -> None:
    source, lowest, highest = source_of(rng, bank, "piano" if chance(rng, 0.88) else "keys")
    events: list[Event] = []
    low = int(rng.integers(56, 76) if chance(rng, 0.8) else rng.integers(21, 94))
    if chance(rng, 0.9):
        divisions = pick(rng, ((1,), (1, 2), (2,), (1, 2, 2, 4), (2, 3, 4), (4, 4, 6)))
        tune = piece.melody(piece.rhythm(divisions, 0.15, 0.08), low, low + 16)
        if chance(rng, 0.35):
            interval = pick(rng, (12, -12, -12, -3, -4, -8, -9))
            tune += [Event(e.start, e.end, e.key + interval) for e in tune]
        events += articulated(rng, tune, db + rng.uniform(0, 5))
    if not events or chance(rng, 0.8):
        chords = piece.accompaniment(int(rng.integers(43, 64)), int(rng.integers(2, 5)),
                                     pick(rng, (0, 0, 0, 0, rng.uniform(0.01, 0.05))))
        events += articulated(rng, chords, db - rng.uniform(0, 6))
    if chance(rng, 0.7):
        line = piece.bass(piece.rhythm((1, 1, 1, 2), rng.uniform(0.2, 0.8), 0.2),
                          int(rng.integers(26, 48)))
        if chance(rng, 0.3):
            line += [Event(e.start, e.end, e.key + pick(rng, (12, -12))) for e in line]
        events += articulated(rng, line, db - rng.uniform(-1, 5))
    if chance(rng, 0.45):  # the pedal, lifted at each bar
        for event in events:
            bars = np.floor((event.start - piece.first + 0.01) / piece.bar) + 1
            event.end = max(event.end, piece.first + bars * piece.bar + 0.03)
    strike(rng, scene, source, [e for e in events if lowest - 2 <= e.key <= highest + 2], False)


def play_plucked(rng: Random, scene: Scene, bank: Bank, piece: Piece, db: float) -> None:
    family = pick(rng, ("guitar",) * 7 + ("mallet", "mallet", "bass"))
    source, lowest, highest = source_of(rng, bank, family)
    if family == "bass" or chance(rng, 0.4):
        low = int(rng.integers(lowest, max(lowest + 1, highest - 14)))
        events = piece.melody(piece.rhythm((1, 2, 2, 3, 4), 0.2, 0.12), low, low + 14)
        if family == "guitar" and chance(rng, 0.5):  # strings are left to ring
            events = [Event(e.start, e.end + pick(rng, (0, rng.uniform(0, 1.8))), e.key)
                      for e in events]
    else:
        events = piece.accompaniment(lowest + int(rng.integers(12)), int(rng.integers(3, 7)),
                                     log_uniform(rng, 0.002, 0.03))
    if family == "mallet":
        scene.dispensable_harmonics = 0
        events = [Event(e.start, e.end + 0.4, e.key) for e in events]
    strike(rng, scene, source, articulated(rng, events, db), family != "mallet")


def play_bass(rng: Random, scene: Scene, bank: Bank, piece: Piece, db: float) -> None:
    line = piece.bass(piece.rhythm((1, 1, 2), 0.2, 0.1), int(rng.integers(28, 38)))
    scene.dispensable_harmonics = 0
    strike(rng, scene, source_of(rng, bank, "bass")[0], articulated(rng, line, db), True)


def modelled_drum(rng: Random) -> np.ndarray:
    """A membrane whose pitch falls, a plate, or a burst of noise."""
    kind = rng.integers(4)
    if kind == 0:
        return burst(rng, log_uniform(rng, 0.002, 0.3), log_uniform(rng, 60, 7000),
                     rng.uniform(0.4, 2))
    if kind == 1:
        hz = log_uniform(rng, 100, 2500) * np.exp(3 * rng.random(rng.integers(30, 150)) ** 0.6)
        hz, decay, fall = np.r_[hz, 1000], log_uniform(rng, 0.03, 1.2), 0.0
    else:
        hz = np.array([1, 1.59, 2.14, 2.3, 2.65, 2.92, 3.5]) * np.exp(rng.normal(0, 0.05, 7))
        hz *= log_uniform(rng, 40, 90) if kind == 2 else log_uniform(rng, 90, 900)
        decay, fall = min(0.15, rng.uniform(2, 9) / hz[0]), rng.uniform(0, 16 if kind == 2 else 4)
    amplitudes = rng.random(len(hz)) * (hz.min() / hz) ** rng.uniform(0, 3 if fall else 0.7)
    decays = decay * rng.uniform(0.4, 1, len(hz)) * (500 / hz) ** (0 if fall else 0.6)
    sound = modal_sound(rng, hz, amplitudes / np.linalg.norm(amplitudes), decays,
                        min(4, 8 * decay + 0.1))
    sound = resampled(sound, fall * np.exp(-control_times(4) / log_uniform(rng, 0.015, 0.12)))
    click = burst(rng, 0.006, log_uniform(rng, 500, 5000), 2)
    sound[:len(click)] += rng.uniform(0, 0.6) * click
    return 2 * sound


def play_drums(rng: Random, scene: Scene, bank: Bank, piece: Piece, db: float) -> None:
    kit = pick(rng, bank["drum"])
    single = chance(rng, 0.25)
    for _ in range(1 if single else rng.integers(1, 6)):
        if chance(rng, 0.4):
            sound = modelled_drum(rng)
        else:
            sound = resampled(pick(rng, kit).sound, np.full(250, rng.normal(0, 2.5)))
        sound = sound * np.linspace(4, 0, len(sound), dtype=np.float32).clip(0, 1)
        level = db + rng.uniform(-14, 0)
        spans = piece.rhythm((pick(rng, (1, 1, 2, 4)),), 0, rng.uniform(0, 0.7))
        for start, _ in spans[:1] if single else spans:
            scene.add(start + rng.normal(0, 0.005), gain_of(level + rng.normal(0, 2)) * sound)
