"""The layers of a model. docs/model-format.md defines each column."""

from __future__ import annotations

from dataclasses import FrozenInstanceError, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._columns import Array, Column, Layer, ListedRows, Rows
from ._errors import Error
from ._values import Plain, whole

OWNER = "The id of the note to which an edit has given it, or -1"


def absent() -> Any:
    return field(default_factory=lambda: np.empty(0, np.float32))


class Record:
    """A row's arrays are views of its layer's, so they may change but not be replaced."""

    def __setattr__(self, name: str, value: object) -> None:
        # `row.frequency *= 2` sets the array that it has just changed.
        if vars(self).setdefault(name, value) is not value:
            raise FrozenInstanceError(f"a row's {name} cannot be set; change the layer's column")


@dataclass(eq=False)
class Onset(Record):
    """A row of `Onsets`."""

    time: float
    impulsive: bool = True
    rise: Array = field(default_factory=lambda: np.zeros(_core.ONSET_BANDS, np.float32))


class Onsets(ListedRows[Onset]):
    """Where notes and hits begin."""

    _row = Onset
    time = Column(np.float64, "Seconds, in order", "rows")
    impulsive = Column(np.bool_, "True for a strike, false for a fade-in", "rows", absent=1)
    rise = Column(np.float32, "The dB that each band gains", "rows", "bands", absent=0)

    def _sizes(self) -> dict[str, int]:
        return super()._sizes() | {"bands": _core.ONSET_BANDS}


@dataclass(eq=False)
class Transient(Record):
    """A row of `Transients`."""

    time: float
    attack: float
    decay: float
    frequency: Array
    amplitude: Array
    phase: Array = absent()
    note: int = -1


class Transients(ListedRows[Transient]):
    """Sinusoids, which are its points, under a Meixner envelope for each row."""

    _row = Transient
    offsets = Column(np.int64, "Where each row's points begin", "rows + 1", absent=0)
    time = Column(np.float64, "The second at which the envelope starts", "rows")
    attack = Column(np.float32, "Seconds from there to its peak", "rows")
    decay = Column(np.float32, "Seconds for its tail to fall by a factor e", "rows")
    frequency = Column(np.float32, "Hz", "points")
    amplitude = Column(np.float32, "Linear", "points", "channels")
    phase = Column(np.float32, "Radians", "points", "channels", absent=0)
    note = Column(np.int32, OWNER, "rows", absent=-1)


@dataclass(eq=False)
class Partial(Record):
    """A row of `Partials`. -1 is no label, voice, harmonic or onset."""

    time: Array
    frequency: Array
    amplitude: Array
    phase: Array = absent()
    bandwidth: Array = absent()
    rotation: Array = absent()
    label: int = -1
    voice: int = -1
    harmonic: int = -1
    onset: int = -1
    in_residual: int = -1
    note: int = -1


class Partials(Rows[Partial]):
    """Tracks of frequency, whose points are knots.

    Without `phase`, each starts as a sine and follows its frequencies. So set it to None after a
    change of `frequency` or `time`.
    """

    _row = Partial
    offsets = Column(np.int64, "Where each row's points begin", "rows + 1", absent=0)
    time = Column(np.float64, "Seconds, which rise along a partial", "points")
    frequency = Column(np.float32, "Hz", "points")
    amplitude = Column(np.float32, "Linear", "points", "channels")
    phase = Column(np.float32, "Radians", "points", "channels", optional=True)
    bandwidth = Column(np.float32, "The share of noise in the energy", "points", optional=True)
    rotation = Column(np.float32, "The radians that transforms added", "points", optional=True)
    label = Column(np.int32, "Any number; -1 is none, here and below", "rows", optional=True)
    voice = Column(np.int32, "A row of the voices", "rows", optional=True)
    harmonic = Column(np.int32, "1 is the fundamental", "rows", optional=True)
    onset = Column(np.int32, "The row of the onset at which it is born", "rows", optional=True)
    in_residual = Column(np.int32, "1 if the residual includes it", "rows", optional=True)
    note = Column(np.int32, OWNER, "rows", optional=True)

    @classmethod
    def _joined(cls, given: list[Partial]) -> Plain:
        """Where only some rows have phases, the others follow their frequencies."""
        columns = super()._joined(given)
        lacking = [np.size(row.phase) == 0 for row in given]
        if any(lacking) and not all(lacking):
            knots = np.repeat(lacking, np.diff(columns["offsets"]))
            flat = {name: columns[name].ravel() for name in ("offsets", "time", "frequency")}
            columns["phase"][knots] = integrated_phases(flat)[knots, None]
        return columns

    def _plain(self, channels: int) -> Plain:
        columns = self._fitted(channels)
        if columns["phase"].size == 0:
            columns["phase"] = np.repeat(integrated_phases(columns)[:, None], channels, axis=1)
        return columns


def integrated_phases(partials: Plain) -> Array:
    offsets, time, hz = partials["offsets"], partials["time"], partials["frequency"].astype(float)
    with np.errstate(all="ignore"):  # what is not finite is refused later, by its name
        turns = np.nan_to_num((hz[:-1] + hz[1:]) / 2 * np.diff(time) % 1)
    total = np.concatenate([[0], np.cumsum(turns)])[:len(time)]
    since_birth = total - total[np.repeat(offsets[:-1], np.diff(offsets))]
    # A sine lags a cosine by a quarter turn.
    phases: Array = 2 * np.pi * ((since_birth - 0.25 + 0.5) % 1 - 0.5)
    return phases.astype(np.float32)


@dataclass(eq=False)
class Voice(Record):
    """A row of `Voices`."""

    time: Array
    fundamental: Array
    confidence: float = 1
    stiffness: float = 0


class Voices(ListedRows[Voice]):
    """The fundamentals of groups of harmonic partials."""

    _row = Voice
    offsets = Column(np.int64, "Where each row's points begin", "rows + 1", absent=0)
    time = Column(np.float64, "Seconds, which rise along a voice", "points")
    fundamental = Column(np.float32, "Hz", "points")
    confidence = Column(np.float32, "From 0 to 1", "rows", absent=1)
    stiffness = Column(np.float32, "The inharmonicity B", "rows", absent=0)


class Atoms(Layer):
    """Sinusoids under Hann windows."""

    time = Column(np.float64, "The second of the centre", "rows")
    duration = Column(np.float32, "The seconds of the whole window", "rows")
    frequency = Column(np.float32, "Hz", "rows")
    amplitude = Column(np.float32, "Linear", "rows", "channels")
    phase = Column(np.float32, "Radians at the centre", "rows", "channels", absent=0)
    note = Column(np.int32, OWNER, "rows", optional=True)


class Noise(Layer):
    """Frames of warped linear prediction. `order` defaults to that of `reflection`."""

    _attributes = ("warp", "order", "seed")
    time = Column(np.float64, "Seconds, which rise", "rows")
    gain = Column(np.float32, "The RMS amplitude", "rows", "channels")
    reflection = Column(np.float32, "Each inside (-1, 1)", "rows", "channels", "order")
    coherence_bands = Column(np.float32, "Lower edges in Hz", "bands")
    coherence = Column(np.float32, "With the channel before", "rows", "channels - 1", "bands")
    coherence_phase = Column(np.float32, "Radians of lead", "rows", "channels - 1", "bands")

    def __init__(self, *, warp: float = 0, order: int | None = None, seed: int = 0,
                 **columns: ArrayLike | None) -> None:
        super().__init__(**columns)
        if order is None:
            order = self.reflection.size // max(self.gain.size, 1)
        self.warp, self.order, self.seed = warp, order, seed

    def _sizes(self) -> dict[str, int]:
        return super()._sizes() | {"order": whole("the noise's order", self.order),
                                   "bands": self.coherence_bands.size}


class Residual(Layer):
    """The waveform that the other layers left, on the source's time axis, and its warp since.

    After a transform it `includes_layers`: its samples then also hold the transients, the atoms and
    the partials marked `in_residual`, and sound in their place. An edit takes them back out.
    """

    _attributes = ("includes_layers",)
    samples = Column(np.float32, "Linear", "rows", "channels")
    source_time = Column(np.float64, "The time map's anchors, in seconds", "anchors")
    target_time = Column(np.float64, "The seconds that they move to", "anchors")
    pitch_time = Column(np.float64, "Source seconds", "pitch points")
    pitch_ratio = Column(np.float64, "The change of frequency", "pitch points")
    formant_time = Column(np.float64, "Source seconds", "formant points")
    formant_ratio = Column(np.float64, "How far the spectral envelope moves", "formant points")

    #: For each curve of the compiled layer, the column of each of its points' keys.
    _curves = {"time": {"source": "source_time", "target": "target_time"},
               "pitch": {"time": "pitch_time", "ratio": "pitch_ratio"},
               "formant": {"time": "formant_time", "ratio": "formant_ratio"}}

    def __init__(self, *, includes_layers: bool = False, **columns: ArrayLike | None) -> None:
        super().__init__(**columns)
        self.includes_layers = includes_layers

    def _sizes(self) -> dict[str, int]:
        return {"rows": len(self.samples), "anchors": self.source_time.size,
                "pitch points": self.pitch_time.size, "formant points": self.formant_time.size}

    def _plain_at(self, rate: int, channels: int) -> Plain:
        if len(self.samples) == channels != (self._channels() or channels):
            raise Error("residual/samples seems to be transposed: it is (samples, channels) here")
        columns = self._fitted(channels)
        warp = {curve: [dict(zip(keys, point)) for point in zip(*map(columns.__getitem__,
                                                                     keys.values()))]
                for curve, keys in self._curves.items()}
        return {"samples": {"rate": rate, "samples": list(columns["samples"].T)},
                "warp": {curve: points for curve, points in warp.items() if points},
                "includes_layers": bool(self.includes_layers)}

    @classmethod
    def _of(cls, plain: Any, channels: int) -> Residual:
        return cls(samples=np.stack(plain["samples"]["samples"]).T,
                   includes_layers=plain["includes_layers"],
                   **{name: [point[key] for point in plain["warp"][curve]]
                      for curve, keys in cls._curves.items() for key, name in keys.items()})
