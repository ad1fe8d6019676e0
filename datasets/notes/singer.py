"""A singer or a speaker: syllables of a glottal source under moving formants.

A note starts with its vowel, as musicians hear it. Consonants come ahead of that.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from music import Event, Piece
from scene import SECONDS, Note, Scene
from signals import (CONTROL_RATE, RATE, Random, Resonances, band_noise, burst, chance,
                     control_times, gain_of, harmonic_hz, harmonic_sound, log_uniform, per_sample,
                     pick, rise, smoothed, vibrato, wander)

# The first three formants of a man, in Hz.
VOWELS = ((750, 1200, 2550), (680, 1650, 2450), (550, 1800, 2500), (420, 2050, 2650),
          (290, 2250, 3000), (560, 880, 2500), (430, 800, 2500), (320, 800, 2300),
          (500, 1400, 2450), (300, 1750, 2200))
TIMES = control_times(SECONDS)


@dataclass(frozen=True)
class Consonant:
    formants: tuple[int, int, int]
    seconds: tuple[float, float]
    voicing_db: tuple[float, float]
    muffling: float  # of the harmonics above the first formant, from 0 to 1
    pitch_dip: float  # the most semitones by which the closure lowers the pitch
    noise: str = ""


NASAL = Consonant((260, 1200, 2400), (0.05, 0.2), (-11, -1), 0.8, 1)
LATERAL = Consonant((330, 1300, 2800), (0.04, 0.2), (-10, -1), 0.45, 1.2)
STOP = Consonant((300, 1500, 2500), (0.06, 0.16), (-70, -40), 1, 1.5, "burst")
FRICATIVE = Consonant((350, 1600, 2600), (0.07, 0.19), (-70, -35), 1, 1.5, "hiss")
CONSONANTS = (
    NASAL, NASAL, NASAL, LATERAL, LATERAL, STOP, STOP, FRICATIVE, FRICATIVE,
    Consonant((300, 650, 2250), (0.06, 0.14), (-9, -2), 0.4, 0.6),  # w
    Consonant((270, 2150, 3000), (0.06, 0.14), (-8, -1), 0.3, 0.6),  # y
    Consonant((380, 1300, 1750), (0.025, 0.1), (-15, -3), 0.4, 1),  # r
    Consonant((220, 1400, 2500), (0.04, 0.12), (-24, -8), 1, 3, "burst"),  # b, d, g
    Consonant((220, 1400, 2500), (0.04, 0.12), (-24, -8), 1, 3, "burst"),
    Consonant((280, 1500, 2500), (0.05, 0.12), (-18, -6), 0.8, 2, "hiss"),  # v, z
    Consonant((550, 1500, 2500), (0.04, 0.12), (-35, -9), 0.6, 2.5, "breath"),  # h, glottal stop
)


def span(start: float, end: float) -> slice:
    return slice(max(0, round(start * CONTROL_RATE)), max(0, round(end * CONTROL_RATE)))


class Voice:
    """Control curves, which are written a syllable at a time and then rendered."""

    def __init__(self, rng: Random, scene: Scene, db: float, key: float) -> None:
        self.rng, self.scene, self.gain = rng, scene, gain_of(db)
        self.keys = np.full(len(TIMES), key)
        self.ornaments = np.zeros(len(TIMES))  # semitones
        self.loudness = np.zeros(len(TIMES))
        self.muffling = np.zeros(len(TIMES))
        self.roughness = np.zeros(len(TIMES))
        self.formants = np.tile(np.array(VOWELS[8], float), (len(TIMES), 1))
        self.vagueness = 0.026
        self.vowels: list[tuple[float, float]] = []

    def noise(self, start: float, seconds: float, hz: float, octaves: float, db: float) -> None:
        length = max(64, int(seconds * RATE))
        sound = band_noise(self.rng, length, hz, octaves) * np.sqrt(np.hanning(length))
        self.scene.add(start, self.gain * gain_of(db) * sound)

    def vowel(self, start: float, end: float, db: float, changes: bool) -> None:
        rng, where = self.rng, span(start, end)
        x = (TIMES[where] - start) / (end - start)
        if changes:
            self.formants[where.start:] = pick(rng, VOWELS) * np.exp(rng.normal(0, 0.06, 3))
        if chance(rng, 0.25):  # a diphthong
            blend = rise(x, rng.uniform(0.1, 0.6), 0.4)[:, None]
            self.formants[where] += blend * (np.array(pick(rng, VOWELS)) - self.formants[where])
        self.loudness[where] = gain_of(db + rng.normal(-1.5, 3) * x - rng.uniform(0, 4) * x ** 4)
        self.muffling[where] = 0
        if end - start > 0.25 and chance(rng, 0.15):  # it closes on a nasal
            coda = span(end - rng.uniform(0.15, 0.45) * (end - start), end)
            self.formants[coda], self.muffling[coda] = NASAL.formants, NASAL.muffling
            self.loudness[coda] *= rng.uniform(0.4, 0.9)
        self.vowels.append((start, end))

    def consonant(self, kind: Consonant, start: float, end: float, db: float) -> None:
        rng, where = self.rng, span(start, end)
        self.formants[where] = kind.formants * np.exp(rng.normal(0, 0.1, 3))
        self.loudness[where] = gain_of(db + rng.uniform(*kind.voicing_db))
        self.muffling[where] = kind.muffling * rng.uniform(0.6, 1.2)
        middle, width = start + rng.uniform(0.5, 0.85) * (end - start), 0.4 * (end - start)
        self.ornaments -= kind.pitch_dip * rng.random() * np.exp(-((TIMES - middle) / width) ** 2)
        if kind.noise == "hiss":
            self.noise(start, end - start + 0.01, log_uniform(rng, 2500, 7500),
                       rng.uniform(0.4, 1.2), db + rng.uniform(-28, -4))
        elif kind.noise == "breath":
            self.noise(start, end - start + 0.02, 1400, 1.2, db + rng.uniform(-35, -14))
        elif kind.noise == "burst":
            release = end - rng.uniform(0.005, 0.05 if kind is STOP else 0.015)
            sound = burst(rng, rng.uniform(0.004, 0.025), log_uniform(rng, 100, 5000), 1.5)
            self.scene.add(release, self.gain * gain_of(db + rng.uniform(-24, -2)) * sound)

    def fade_out(self, end: float, seconds: float) -> None:
        """The end of a phrase: the voice dies away, and may fall or creak."""
        rng, where = self.rng, span(end - seconds, end + 0.04)
        shape = rise(TIMES[where], end - seconds, seconds + 0.02)
        self.loudness[where] *= 1 - 0.85 * shape
        self.ornaments[where] += pick(rng, (0, 0, rng.uniform(-4, 1))) * shape ** 2
        self.roughness[where] = pick(rng, (0, 0, 0, rng.random())) * shape

    def spectra(self, hz: np.ndarray) -> np.ndarray:
        rng, f0 = self.rng, hz[:, :1]
        size = np.interp(self.keys.mean(), (48, 68), (1, 1.17)) * np.exp(rng.normal(0, 0.06))
        formants = size * np.c_[smoothed(self.formants, rng.uniform(0.008, 0.022)),
                                np.full((len(hz), 2), (rng.uniform(3000, 3600), 4300))]
        formants[:, :1] = np.maximum(formants[:, :1], rng.uniform(0.8, 1.1) * f0)
        widths = np.array([80, 100, 150, 200, 300]) * log_uniform(rng, 0.7, 2)
        power = np.ones_like(hz)
        for centre, width in zip(formants.astype(np.float32).T, widths.tolist()):
            ratio = (hz.clip(0, 4800 * float(size)) / centre[:, None]) ** 2
            power /= (1 - ratio) ** 2 + ratio * (width / centre[:, None]) ** 2
        muffling = smoothed(self.muffling, 0.008)[:, None]
        level = smoothed(self.loudness, rng.uniform(0.004, 0.012))[:, None]
        octaves = np.log2(hz / f0)
        db = (-(rng.uniform(1, 9) + 1.5 * (1 - level).clip(-1, 1)) * octaves
              + rng.uniform(-3, 9) * (octaves == 0) + Resonances(rng, 2.5, 1.5)(hz)
              + rng.uniform(0, 6) * np.log2(hz / 1200).clip(0, 1.5)
              - 22 * muffling * np.log2(hz / 350).clip(0, 1.2) - (hz - 4500).clip(0) / 150)
        amplitudes = np.sqrt(power) * gain_of(db.astype(np.float32))
        norms = np.sqrt(2 * (amplitudes ** 2).sum(1, keepdims=True))
        # A harmonic that meets a formant is louder, though not by as much as the filter says.
        return amplitudes * (level / norms * (norms / np.median(norms)) ** 0.3)

    def render(self) -> None:
        rng = self.rng
        keys = self.keys + self.ornaments
        shaking = rng.uniform(0.01, 0.07) + 0.8 * self.roughness
        hz = harmonic_hz(keys + shaking * rng.normal(size=len(keys)))
        shimmer = 1.5 * wander(rng, TIMES, 0.15) + 8 * shaking * rng.normal(size=len(keys))
        amplitudes = self.spectra(hz) * gain_of(shimmer)[:, None]
        sound = harmonic_sound(rng, hz, amplitudes)
        if chance(rng, 0.3):  # period doubling, here and there
            depth = self.roughness + 0.3 * (wander(rng, TIMES, 0.2) - 1).clip(0)
            cycles = np.cumsum(per_sample(hz[:, 0] / RATE), dtype=np.float64)
            sound *= 1 + per_sample(depth.clip(0, 0.6)) * np.cos(np.pi * cycles.astype(np.float32))
        breath = band_noise(rng, len(sound), log_uniform(rng, 1000, 4000), 1.3)
        sound += (gain_of(rng.uniform(-48, -18)) * breath
                  * per_sample(smoothed(self.loudness * (1 - 0.7 * self.muffling), 0.01)))
        self.scene.add(0, self.gain * sound)
        for start, end in self.vowels:
            sung = np.sort(keys[span(start + 0.15 * (end - start), end)])  # less the scoop
            if len(sung) >= 4:
                middle = sung[len(sung) // 4:len(sung) - len(sung) // 4]
                self.scene.notes.append(Note(start, end, float(middle.mean()), self.vagueness))


def pronounce(voice: Voice, events: list[Event], melismas: float) -> list[float]:
    """Gives the events syllables. Returns for each the seconds of consonant ahead of it."""
    rng = voice.rng
    favourite = pick(rng, CONSONANTS) if chance(rng, 0.15) else None  # la, la, la
    kinds: list[Consonant | None] = []
    leads = []
    for before, event in zip([None, *events], events):
        joined = before if before and event.start - before.end < 0.01 else None
        bare = chance(rng, melismas) and joined.key != event.key if joined else chance(rng, 0.25)
        kinds.append(kind := None if bare else favourite or pick(rng, CONSONANTS))
        room = 0.45 * (event.start - before.start) if before else 1
        leads.append(min(room, rng.uniform(*kind.seconds)) if kind else 0)
    for k, event in enumerate(events):
        following = events[k + 1].start - leads[k + 1] if k + 1 < len(events) else np.inf
        end = min(event.end, following)
        if kind := kinds[k]:
            voice.consonant(kind, event.start - leads[k], event.start, event.db)
        voice.vowel(event.start, end, event.db, bool(kind) or k == 0 or chance(rng, 0.3))
        if following > end + 0.01:
            voice.fade_out(end, min(0.4 * (end - event.start), rng.uniform(0.03, 0.25)))
            if chance(rng, 0.2):
                voice.consonant(pick(rng, (STOP, FRICATIVE)), end, min(end + 0.1, following),
                                event.db - 4)
        if following > end + 0.3 and chance(rng, 0.6):  # drawing breath
            voice.noise(end + 0.08, min(0.45, following - end - 0.1), log_uniform(rng, 900, 2500),
                        rng.uniform(0.3, 1), rng.uniform(-38, -16))
    return leads


def sing(rng: Random, scene: Scene, piece: Piece, db: float) -> None:
    low = int(pick(rng, (rng.integers(41, 55), rng.integers(53, 65), rng.integers(45, 74))))
    spans = piece.rhythm(pick(rng, ((1,), (1, 1, 2), (1, 2, 2), (1, 2, 2, 3, 4))), 0.22, 0.12)
    spans = [(start, end) for start, end in spans if end - start > 0.085]
    events = piece.melody(spans or [(piece.first, piece.last)], low, low + 10)
    detached = pick(rng, (0, 0, 0.15, 0.6))
    for event in events:
        event.db = rng.normal(0, 2.5) + 0.4 * (event.key - low - 5)
        if chance(rng, detached):
            event.end -= rng.uniform(0.1, 0.35) * (event.end - event.start)
    voice = Voice(rng, scene, db, float(events[0].key))
    operatic = chance(rng, 0.15)
    leads = pronounce(voice, events, 0.85 if operatic else pick(rng, (0.1, 0.25, 0.5, 0.8)))
    error, scoops = rng.uniform(0.05, 0.3), rng.uniform(0, 0.8)
    depth = rng.uniform(0.5, 1.4) if operatic else pick(rng, (0.0, 0.25, 0.7)) * rng.random()
    delay = pick(rng, [0.0, 0.0, 0.1] if operatic else [0.0, 0.1, 0.25])
    glide = log_uniform(rng, 0.04, 0.18)
    voice.vagueness += 0.012 * depth
    depths, key, sung_until = np.zeros(len(TIMES)), float(events[0].key), -np.inf
    for event, lead in zip(events, leads):
        seconds, where = event.end - event.start, span(event.start, event.end)
        step = event.key + scene.tuning + rng.normal(0, error) - key
        key += step
        width = min(glide * log_uniform(rng, 0.6, 1.6) * (1 + abs(step) / 10), 0.8 * seconds)
        middle = event.start - lead * rng.uniform(-0.1, 1.1) if lead else event.start + width / 8
        if event.start - lead > sung_until + 0.03:
            middle, width = event.start - lead - 0.02, 0.02
        voice.keys += step * rise(TIMES, middle - width / 2, width)
        since = TIMES - event.start
        if chance(rng, scoops) and (lead or sung_until < event.start - 0.03):
            size = -log_uniform(rng, 0.5, 4.5) if chance(rng, 0.8) else rng.uniform(0.3, 1.5)
            settling = min(log_uniform(rng, 0.04, 0.3) / (1 + (size > 0)), 0.5 * seconds)
            approach = 0.03 + rng.uniform(0, 0.8) * lead
            voice.ornaments += (size * rise(since, -lead - 0.03, approach)
                                * (1 - rise(since, -0.02, settling + 0.02)))
        voice.ornaments[where] += rng.normal(0, 0.2) * (2 * since[where] / seconds - 1)
        depths[where] = rise(since[where], delay, 0.25) if delay else min(1, 3 * seconds)
        depths[where] *= depth
        sung_until = event.end
    # The larynx overshoots a leap, like a damped spring.
    pole = np.exp(rng.uniform(35, 60) * (-rng.uniform(0.45, 0.9) + 0.8j) / CONTROL_RATE)
    spring = np.poly([pole, pole.conjugate()]).real
    moves = lfilter([spring.sum()], spring, np.r_[voice.keys, [key] * 3] - voice.keys[0])
    voice.keys = voice.keys[0] + moves[3:]  # less the spring's delay
    voice.ornaments += (smoothed(depths, 0.03) * vibrato(rng, TIMES)
                        + rng.uniform(0.03, 0.2) * wander(rng, TIMES, 0.3)
                        + rng.uniform(0.02, 0.13) * wander(rng, TIMES, 0.07))
    voice.render()


def speak(rng: Random, scene: Scene, db: float) -> None:
    """Each syllable is a note, at its mean pitch."""
    events: list[Event] = []
    time = scene.first_beat
    while time < scene.last_beat:
        seconds = log_uniform(rng, 0.11, 0.34)
        events.append(Event(time, time + seconds, len(events), rng.normal(0, 4)))
        time += seconds + (rng.uniform(0.15, 0.6) if chance(rng, 0.13) else 0)
    voice = Voice(rng, scene, db, rng.uniform(42, 62))
    pronounce(voice, events, 0)
    voice.keys += (rng.uniform(0.7, 2.2) * wander(rng, TIMES, 0.25) + wander(rng, TIMES, 1)
                   + 0.2 * wander(rng, TIMES, 0.05))
    voice.render()
