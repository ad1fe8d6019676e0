"""The bank: single notes and drum hits, rendered from Debian's soundfonts by FluidSynth."""

import struct
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from signals import RATE, hz_of

FONTS = {
    "fluid": "/usr/share/sounds/sf2/FluidR3_GM.sf2",
    "musescore": "/usr/share/sounds/sf3/MuseScore_General_Lite.sf3",
    "tim": "/usr/share/sounds/sf2/TimGM6mb.sf2",
}
# Each family's General MIDI programs, with their lowest and highest keys.
PROGRAMS = {
    "piano": {0: (21, 108)},
    "keys": {4: (33, 96), 5: (36, 96), 6: (33, 89), 7: (36, 84)},
    "mallet": {8: (60, 108), 9: (72, 108), 10: (60, 100), 11: (53, 89), 12: (45, 96),
               13: (65, 108)},
    "guitar": {24: (40, 84), 25: (40, 84), 26: (40, 84), 27: (40, 86), 29: (40, 84),
               45: (40, 84), 46: (28, 100), 105: (48, 84)},
    "bass": {32: (28, 58), 33: (28, 62), 34: (28, 62), 35: (28, 62), 38: (24, 58)},
    "bowed": {40: (55, 100), 41: (48, 86), 42: (36, 76), 43: (28, 60), 48: (36, 92)},
    "wind": {56: (54, 86), 57: (38, 72), 58: (26, 58), 60: (40, 77), 64: (56, 87), 65: (49, 81),
             66: (44, 76), 67: (36, 69), 68: (58, 90), 69: (52, 81), 70: (34, 74), 71: (50, 91),
             72: (74, 108), 73: (60, 96), 74: (60, 96), 22: (55, 88), 20: (40, 88)},
    "choir": {52: (43, 81), 53: (43, 81)},
}
# MuseScore General shares the samples of most other programs with Fluid.
MUSESCORE_PROGRAMS = (0, 4, 12, 24, 25, 40, 41, 42, 56, 65, 70, 71, 73)
DRUM_KEYS = (*range(35, 56), 57, *range(59, 67), 69, 70, 73, 74, 82)
LENGTH = 2 * RATE
BLOCK = 64  # samples that share a scale in the file
SLOT_SECONDS = 2.5
OVERSAMPLING = 3  # FluidSynth does not filter what would alias


@dataclass
class Sample:
    key: float  # as measured
    sound: np.ndarray


Instrument = list[Sample]
Bank = dict[str, list[Instrument]]  # by family
Request = tuple[str, int, int, int]  # family, program, key, velocity


def requests(font: str) -> Iterator[Request]:
    for family, programs in PROGRAMS.items():
        for program, (low, high) in programs.items():
            if font == "musescore" and program not in MUSESCORE_PROGRAMS:
                continue
            if family == "piano":
                for velocity in (40, 75, 110):
                    yield from ((family, program, key, velocity) for key in range(low, high + 1, 3))
            else:
                for key in range(low + 1, high + 1, 4):
                    yield family, program, key, 65 + 20 * (key % 3)
    if font != "musescore":
        yield from (("drum", kit, key, 100) for kit in (0, 25) for key in DRUM_KEYS)


def midi_file(notes: list[Request]) -> bytes:
    """One note in each slot. A tick is 50 ms."""
    track = b""
    for family, program, key, velocity in notes:
        channel = 9 if family == "drum" else 0
        track += bytes([0, 0xC0 + channel, program, 0, 0x90 + channel, key, velocity])
        track += bytes([48, 0xB0 + channel, 120, 0, 2, 0x80 + channel, key, 0])  # all sound off
    track += b"\x00\xff\x2f\x00"
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 10, b"MTrk", len(track)) + track


def render(font: str, notes: list[Request]) -> Iterator[np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        score, raw = Path(folder, "notes.mid"), Path(folder, "notes.raw")
        score.write_bytes(midi_file(notes))
        subprocess.run(
            ["fluidsynth", "-niq", "-R0", "-C0", "-r", str(OVERSAMPLING * RATE), "-T", "raw",
             "-O", "float", "-o", "synth.default-soundfont=", "-F", raw, font, score], check=True)
        frames = np.memmap(raw, np.float32, "r").reshape(-1, 2)
        slot = round(SLOT_SECONDS * OVERSAMPLING * RATE)
        for index in range(len(notes)):
            sound = resample_poly(frames[index * slot:(index + 1) * slot, 0], 1, OVERSAMPLING)
            early = abs(sound[:RATE // 5])
            attack = max(0, int(np.argmax(early > 0.08 * early.max())) - 32)
            yield sound[attack:attack + LENGTH]


def measured_key(sound: np.ndarray, key: int) -> float | None:
    """None if the sound is not plainly at this key: some programs sound in another octave."""
    power = abs(np.fft.rfft(sound[:RATE] * np.hanning(2 * RATE)[RATE:], 4 * RATE)) ** 2
    ratio = np.fft.rfftfreq(4 * RATE, 1 / RATE) / hz_of(key)
    number = np.round(ratio)
    near = (number >= 1) & (number <= 8) & (abs(ratio - number) < 0.035 * number)
    odd = power[near & (number % 2 == 1)].sum()
    if power[near].sum() <= 0.6 * power[(ratio > 0.4) & (ratio < 8.5)].sum():
        return None
    if odd < 0.02 * power[near].sum():
        return None
    return key + 12 * float(np.average(np.log2(ratio[near] / number[near]), weights=power[near]))


def write_bank(path: Path) -> None:
    """Stores 8 bits a sample and a scale for each block, which leaves noise 45 dB down."""
    names, keys, sounds = [], [], []
    for font, file in FONTS.items():
        notes = list(requests(font))
        for (family, program, key, velocity), sound in zip(notes, render(file, notes)):
            measured = key if family == "drum" else measured_key(sound, key)
            if measured is not None and sound.any():
                names.append(f"{family} {font} {program} {velocity if family == 'piano' else 0}")
                keys.append(measured)
                sounds.append(sound / sound[:RATE // 4].std())
    blocks = np.array(sounds, np.float32).reshape(len(sounds), -1, BLOCK)
    scales = (abs(blocks).max(2, keepdims=True) / 127).clip(1e-4).astype(np.float16)
    codes = np.round(blocks / scales).clip(-127, 127).astype(np.int8)
    np.savez_compressed(path, names=names, keys=keys, scales=scales, codes=codes)


def read_bank(path: Path) -> Bank:
    with np.load(path) as file:
        sounds = (file["codes"] * file["scales"].astype(np.float32)).reshape(-1, LENGTH)
        instruments: dict[str, Instrument] = defaultdict(list)
        for name, key, sound in zip(file["names"], file["keys"], sounds):
            instruments[name].append(Sample(float(key), sound))
    bank: Bank = defaultdict(list)
    for name, samples in instruments.items():
        if len(samples) >= 5:
            bank[name.split()[0]].append(samples)
    return bank
