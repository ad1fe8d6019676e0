"""Winds, bowed strings and synthesisers."""

from collections.abc import Callable

import numpy as np

from bank import Bank
from music import Event, Piece
from scene import Note, Scene
from signals import (RATE, Random, Resonances, band_noise, burst, chance, control_times, gain_of,
                     harmonic_hz, harmonic_sound, hz_of, log_uniform, per_sample, pick, resampled,
                     rise, vibrato, wander)
from struck import nearby_sample

Player = Callable[[np.ndarray, np.ndarray, bool], np.ndarray]  # of keys, gains and a slur


def sampled_player(rng: Random, bank: Bank, centre: int) -> Player:
    family = bank[pick(rng, ("wind",) * 8 + ("bowed",) * 4 + ("choir",))]
    fitting = [i for i in family if i[0].key - 2 <= centre <= i[-1].key + 2]
    if not fitting:
        return modelled_player(rng)
    instrument = pick(rng, fitting)

    def play(keys: np.ndarray, gains: np.ndarray, slurred: bool) -> np.ndarray:
        sample = nearby_sample(rng, instrument, float(keys.mean()), 0)
        skipped = int(rng.uniform(0.1, 0.25) * RATE) if slurred else 0
        sound = resampled(sample.sound[skipped:], keys - sample.key)
        sound *= per_sample(gains)[:len(sound)] / sample.sound[RATE // 8:RATE // 2].std()
        sound[-400:] *= np.linspace(1, 0, 400)
        return sound

    return play


def modelled_player(rng: Random) -> Player:
    """Harmonics through a body's resonances, brighter when louder."""
    body = Resonances(rng, rng.uniform(2, 6), rng.uniform(0, 6))
    corner, slope = log_uniform(rng, 350, 3500), rng.uniform(1.5, 4)
    radiation_hz, tilt = log_uniform(rng, 60, 500), rng.uniform(0, 1)
    even_db = rng.uniform(-28, -8) if chance(rng, 0.2) else 0  # a closed pipe
    breath, flutter = gain_of(rng.uniform(-45, -20)), rng.uniform(0, 1.5)

    def play(keys: np.ndarray, gains: np.ndarray, slurred: bool) -> np.ndarray:
        hz = harmonic_hz(keys)[:, :40]
        n = np.arange(1, hz.shape[1] + 1)
        db = (body(hz) + rng.normal(0, 2, len(n)) + even_db * (n % 2 == 0) * np.exp(-(n - 2) / 5)
              + flutter * rng.standard_normal(hz.shape))
        amplitudes = (gain_of(db) / n ** tilt / (1 + (hz / corner) ** slope)
                      / (1 + (radiation_hz / hz) ** 2))
        amplitudes /= np.sqrt(2 * (amplitudes ** 2).sum(1).mean())
        amplitudes *= gains[:, None] ** (1 + rng.uniform(0, 0.4) * np.log(n))
        sound = harmonic_sound(rng, hz, amplitudes)
        noise = np.sqrt(gains) * (1 + (not slurred) * 3 * np.exp(-np.arange(len(gains)) / 5))
        return sound + breath * per_sample(noise) * band_noise(rng, len(sound), 1.5 * corner, 1.5)

    return play


def play_line(rng: Random, scene: Scene, bank: Bank, events: list[Event], db: float) -> None:
    centre = round(float(np.mean([event.key for event in events])))
    player = modelled_player(rng) if chance(rng, 0.35) else sampled_player(rng, bank, centre)
    slurs, timing = rng.uniform(0, 1), rng.uniform(0.005, 0.03)
    depth = pick(rng, (0, rng.uniform(0, 0.15), rng.uniform(0.1, 0.45)))
    portamento, attack = pick(rng, (0, 0, 0.3)), log_uniform(rng, 0.015, 0.09)
    tuning = scene.tuning + rng.normal(0, 0.07)
    starts = [e.start + rng.normal(0, min(timing, (e.end - e.start) / 8)) for e in events]
    slurred, before = False, 0.0
    for k, (start, event) in enumerate(zip(starts, events)):
        key = event.key + tuning + rng.normal(0, 0.07)
        joined = k + 1 < len(events) and events[k + 1].start - event.end < 0.01
        slurs_on = joined and events[k + 1].key != event.key and chance(rng, slurs)
        seconds = (starts[k + 1] if joined else event.end) - start
        if not slurs_on:
            seconds -= min(0.4 * seconds, log_uniform(rng, 0.015, 0.16))
        if start > scene.stop or seconds < 0.03:
            continue
        release = rng.uniform(0.025, 0.06) if slurs_on else log_uniform(rng, 0.03, 0.16)
        times = control_times(seconds + release + 0.01)
        keys = (key + depth * vibrato(rng, times) * rise(times, 0, rng.uniform(0.05, 0.5))
                + 0.04 * wander(rng, times, 0.2) + 0.02 * wander(rng, times, 0.03))
        slides = slurred and abs(before - key) < 5 and chance(rng, portamento)
        scoop = (before - key) / 2 if slides else rng.normal(-0.1, 0.25)
        keys += scoop * np.exp(-times / rng.uniform(0.015, 0.05))
        fade = rng.uniform(0.015, 0.05) if slurred else attack * log_uniform(rng, 0.6, 1.6)
        gains = (rise(times, 0, min(fade, seconds / 2))
                 * (1 - rise(times, seconds - 0.3 * release, 1.3 * release))
                 * gain_of(2 * wander(rng, times, 0.4) + 0.5 * wander(rng, times, 0.06)))
        sound = player(keys, gains, slurred)
        scene.add(start - 0.008, gain_of(db + rng.normal(0, 2)) * sound)
        end = start + min(seconds + 0.3 * release, len(sound) / RATE - 0.02)
        scene.notes.append(Note(start, end, key, 0.02))
        slurred, before = slurs_on, key


def play_ensemble(rng: Random, scene: Scene, bank: Bank, piece: Piece, db: float) -> None:
    centres = np.array([48, 58, 64, 71]) + rng.integers(-8, 10) + rng.integers(-2, 3, 4)
    for centre in rng.permutation(centres)[:pick(rng, (2, 3, 4, 4, 4))]:
        spans = piece.rhythm(pick(rng, ((1,), (1, 1, 1, 2), (1, 1, 2), (1, 2, 4))), 0.15, 0.04)
        play_line(rng, scene, bank, piece.inner_part(spans, int(centre)), db + rng.normal(0, 2.5))


def play_solo(rng: Random, scene: Scene, bank: Bank, piece: Piece, db: float) -> None:
    low = int(rng.integers(45, 76) if chance(rng, 0.7) else rng.integers(26, 95))
    spans = piece.rhythm(pick(rng, ((1,), (1, 1, 2), (1, 2, 3, 4), (4, 6))), 0.25, 0.08)
    play_line(rng, scene, bank, piece.melody(spans, low, low + 14), db)


def tone_spectrum(rng: Random, alone: bool) -> np.ndarray:
    """The harmonics of a test tone or a synthesiser. Only one that is alone may lack the first."""
    n = np.arange(1, 81)
    amplitudes = pick(rng, (n ** -rng.uniform(0, 2), 1 / n, 1 / n, rng.uniform(0.4, 0.9) ** n,
                            n % 2 / n ** pick(rng, (1, 2)), rng.uniform(0.1, 1, 80) / n))
    if alone and chance(rng, 0.25):
        first = int(rng.integers(2, 5))
        last = first + pick(rng, (3, 3, 4, 6, 12, 40))
        return (n >= first) * (n <= last) * n ** -rng.uniform(0, 1.2)
    return amplitudes * (n <= pick(rng, (1, 1, 1, 1, 2, 3, 4, 5, 6, 8, 10, 12, 20, 80, 80)))


def play_tones(rng: Random, scene: Scene, piece: Piece, db: float, alone: bool) -> None:
    spectrum = tone_spectrum(rng, alone)
    spans = piece.rhythm(pick(rng, ((1,), (1,), (1, 2), (2, 4))), pick(rng, (0, 0.3, 0.8)), 0.15)
    lowest, highest = (21, 108) if spectrum[0] else (30, 78)
    if alone:
        low = int(rng.integers(lowest - 6, highest - 5) if chance(rng, 0.6)
                  else rng.integers(45, 70))
        events = piece.melody(spans, max(low, lowest), min(low + 12, highest))
    elif chance(rng, 0.65):
        events = piece.block_chords(spans, int(rng.integers(36, 76)), int(rng.integers(2, 5)), 0)
    else:
        events = piece.inner_part(spans, int(rng.integers(43, 60)))
        events += piece.melody(piece.rhythm((1, 2), 0.3, 0.2), 60, 84)
    # An octave that starts with its lower note, in the same exact tuning, is only a timbre.
    starts = {(event.start, event.key) for event in events}
    events = [e for e in events if not starts & {(e.start, e.key - 12), (e.start, e.key - 24)}]
    scene.dispensable_harmonics = 0
    attack, release = log_uniform(rng, 0.002, 0.06), log_uniform(rng, 0.002, 0.1)
    if chance(rng, 0.12):  # a pad
        attack, release = rng.uniform(0.1, 0.7), rng.uniform(0.1, 0.4)
    decay, gap = pick(rng, (1e3, 1e3, log_uniform(rng, 0.15, 2))), pick(rng, (0, 0, 0.05, 0.1))
    depth = pick(rng, (0, 0, rng.uniform(0.05, 1)))
    tremolo = pick(rng, (0, 0, 0, rng.uniform(0, 0.4)))
    detuned, blips = chance(rng, 0.1), chance(rng, 0.08)
    glides = alone and chance(rng, 0.2)
    sounding_until: dict[int, float] = {}
    for event in events:
        start = max(event.start, sounding_until.get(event.key, -1) + 0.02)
        seconds = min(event.end - gap, scene.stop + 0.1) - start
        if blips:
            seconds = min(seconds, log_uniform(rng, 0.04, 0.15) + 4 / hz_of(event.key))
        if seconds < 0.04:
            continue
        sounding_until[event.key] = start + seconds
        key, times = event.key + scene.tuning, control_times(seconds + release)
        keys = key + depth * vibrato(rng, times) + pick(rng, (0, 0, 0.1)) * wander(rng, times, 0.6)
        glide = glides * pick(rng, (-1, 1)) * log_uniform(rng, 0.3, 14) * (seconds > 0.35)
        glide *= 28 < key + glide * times[-1] < 108
        keys += glide * times
        gains = (np.exp(-times / decay) * (1 + tremolo * vibrato(rng, times))
                 * gain_of(db + rng.normal(0, 2)) / np.linalg.norm(spectrum) / np.sqrt(2))
        clock = np.arange(len(per_sample(times)), dtype=np.float32) / RATE
        envelope = rise(clock, 0, min(attack, seconds / 2))
        envelope *= 1 - rise(clock, seconds - release / 2, release)
        for offset in rng.normal(0, 0.07, 3) if detuned else np.zeros(1):
            hz = harmonic_hz(keys + offset)[:, :np.flatnonzero(spectrum)[-1] + 1]
            sound = harmonic_sound(rng, hz, gains[:, None] * spectrum[:hz.shape[1]])
            scene.add(start, sound * envelope)
        heard = 0.1 * min(attack, seconds / 2)
        scene.notes.append(Note(start + heard, start + min(seconds, 4.5 * decay), key,
                                0.012 + heard / 3, glide))
    for _ in range(pick(rng, (0, 0, 0, 1, 4))):  # a click does not start a note anew
        click = burst(rng, log_uniform(rng, 0.0003, 0.02), log_uniform(rng, 500, 5000), 3)
        scene.add(rng.uniform(0, scene.stop), gain_of(db + rng.uniform(-10, 12)) * click)


def play_lead(rng: Random, scene: Scene, piece: Piece, db: float) -> None:
    """One oscillator that slurs from note to note, under a vibrato that may be very wide."""
    low, spectrum = int(rng.integers(40, 78)), tone_spectrum(rng, False)
    events = piece.melody(piece.rhythm(pick(rng, ((1,), (1,), (1, 2))), 0.3, 0), low, low + 9)
    times = control_times(scene.stop)
    slide, depth = log_uniform(rng, 0.01, 0.16), pick(rng, (0, 1, 1)) * rng.uniform(0.1, 1.3)
    keys = events[0].key + scene.tuning + depth * vibrato(rng, times)
    notes = [Note(events[0].start, events[0].end, events[0].key + scene.tuning)]
    for before, event in zip(events, events[1:]):
        keys += (event.key - before.key) * rise(times, event.start - slide / 2, slide)
        if event.key != before.key:
            notes.append(Note(event.start, 0, event.key + scene.tuning, 0.02 + 0.015 * depth))
        notes[-1].end = event.end
    gains = rise(times, notes[0].start, 0.015) * (1 - rise(times, notes[-1].end, 0.02))
    hz = harmonic_hz(keys)
    amplitudes = spectrum[:hz.shape[1]] * gain_of(db) / np.linalg.norm(spectrum) / np.sqrt(2)
    scene.add(0, harmonic_sound(rng, hz, gains[:, None] * amplitudes))
    scene.notes += notes
    scene.dispensable_harmonics = 0
