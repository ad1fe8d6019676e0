"""The recordings that the measurements use: the sonic-pi-samples package's, or a folder's."""

from collections.abc import Iterator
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


def music(folder: Path | None) -> Iterator[tuple[str, np.ndarray, int]]:
    """Each recording's name, samples and rate."""
    if folder is None:
        for name in MUSIC:
            audio, rate = sample(name)
            yield name, audio[: MUSIC_SECONDS * rate], rate
    else:
        for path in flac_files(folder):
            audio, rate = soundfile.read(path, always_2d=True)
            yield path.stem, audio, rate
