"""Features on a grid of times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._jobs import run
from ._values import Path, Plain, extension, file_name

COLUMNS = {"time": np.float64, "hz": np.float32, "voiced": np.uint8, "level_db": np.float32,
           "envelope_db": np.float32, "aperiodicity": np.float32}


@dataclass(eq=False)
class Features:
    """The arrays of `partita features`, with a row for each frame. A full-scale sine has 0 dB."""

    time: NDArray[np.float64]
    hz: NDArray[np.float32]  #: the loudest voice's fundamental; 0 if unvoiced
    voiced: NDArray[np.bool_]
    level_db: NDArray[np.float32]
    envelope_db: NDArray[np.float32] = field(repr=False)  #: the power in 1 Hz at each `frequency`
    aperiodicity: NDArray[np.float32] = field(repr=False)  #: the share of it that is no harmonic
    frequency: NDArray[np.float64] = field(repr=False)
    file: NDArray[np.int32] = field(repr=False)  #: each frame's index into `files`
    files: list[str]

    def __len__(self) -> int:
        return len(self.time)

    def save(self, path: Path, *, format: str | None = None) -> None:
        """Writes "csv", "h5" or "npz", by default as the path says."""
        named = extension(path)
        format = (format or ("csv" if named in ("", "txt") else named)).lower()
        order = np.argsort(self.file, kind="stable")
        edges = np.searchsorted(self.file[order], range(1, len(self.files)))
        parts = [{name: np.asarray(getattr(self, name)[rows], dtype).ravel()
                  for name, dtype in COLUMNS.items()} for rows in np.split(order, edges)]
        run(_core.write_features(file_name(path), format, self.files, parts))

    @classmethod
    def _of(cls, parts: Sequence[Plain], files: list[str]) -> Features:
        """`parts` has the columns of each file."""
        frequency = run(_core.feature_frequencies())
        time, hz, voiced, level, envelope, aperiodicity = (
            np.concatenate([part[name] for part in parts]) for name in COLUMNS)
        file = np.repeat(np.arange(len(parts), dtype=np.int32), [len(p["time"]) for p in parts])
        return cls(time, hz, voiced.astype(bool), level, envelope.reshape(-1, len(frequency)),
                   aperiodicity.reshape(-1, len(frequency)), frequency, file, files)
