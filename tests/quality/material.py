"""The recordings that the measurements use: the sonic-pi-samples package's, or a folder's."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

SAMPLES = Path("/usr/share/sonic-pi/samples")
HITS = (
    "drum_cowbell", "drum_cymbal_closed", "drum_snare_hard", "elec_wood", "perc_snap", "tabla_te1"
)
MUSIC = (
    "ambi_choir", "ambi_piano", "bass_voxy_c", "guit_em9", "guit_harmonics", "loop_amen_full",
    "loop_garzul", "loop_safari", "loop_tabla",
)
MUSIC_SECONDS = 6
SOLOS = ("bass_thick_c", "bass_voxy_c", "bass_woodsy_c")
CHORDS = ("ambi_choir", "ambi_piano", "guit_em9", "guit_harmonics")
DRUMS = "loop_amen_full"

Recording = tuple[str, np.ndarray, int]  # its name, samples and rate


def sample(name: str) -> tuple[np.ndarray, int]:
    path = SAMPLES / f"{name}.flac"
    if not path.exists():
        raise SystemExit(f"{path} is missing: install the sonic-pi-samples package")
    audio, rate = soundfile.read(path, always_2d=True)
    return audio, rate


def sample_hit(name: str) -> np.ndarray:
    """The first channel, with its peak at -3 dBFS."""
    hit = sample(name)[0][:, 0]
    return hit * (10 ** (-3 / 20) / abs(hit).max())


def flac_files(folder: Path) -> list[Path]:
    paths = sorted(folder.glob("*.flac"))
    if not paths:
        raise SystemExit(f"{folder} holds no FLAC files")
    return paths


def hits(folder: Path | None) -> list[np.ndarray]:
    if folder is None:
        return [sample_hit(name) for name in HITS]
    return [soundfile.read(path, always_2d=True)[0][:, 0] for path in flac_files(folder)]


def excerpts(names: Iterable[str], seconds: float = MUSIC_SECONDS) -> list[Recording]:
    whole = ((name, *sample(name)) for name in names)
    return [(name, audio[: round(seconds * rate)], rate) for name, audio, rate in whole]


def music(folder: Path | None) -> list[Recording]:
    if folder is None:
        return excerpts(MUSIC)
    files = ((path, soundfile.read(path, always_2d=True)) for path in flac_files(folder))
    return [(path.stem, audio, rate) for path, (audio, rate) in files]


def pitched(folder: Path | None, seconds: float = MUSIC_SECONDS) -> list[Recording]:
    """Recordings of notes. The name of one that plays a note at a time starts with 'solo-'."""
    if folder is not None:
        return music(folder)
    solos = [(f"solo-{name}", audio, rate) for name, audio, rate in excerpts(SOLOS, seconds)]
    return solos + excerpts(CHORDS, seconds)


def drums(path: Path | None) -> np.ndarray:
    audio = sample(DRUMS)[0] if path is None else soundfile.read(path, always_2d=True)[0]
    return audio.mean(axis=1)
