"""Sounds, from arrays or from files."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Union, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import Error, PartitaNotice, UsageError, warn
from ._jobs import run
from ._metadata import SAMPLE_FORMATS, Metadata
from ._values import Path, Plain, Range, choice, file_name, is_path, origin, span, whole

Samples = NDArray[np.float32]


@dataclass(eq=False)
class Recording:
    """Samples, with what their file said about them."""

    samples: Samples
    rate: int
    format: str = "unknown"
    metadata: Metadata = field(default_factory=Metadata)


#: A path, a `Recording`, or an array, which needs a rate.
Audio = Union[Path, Recording, ArrayLike]

# A sound with more channels than samples is taken to be transposed, if it also has more than 7.1.
USUAL_CHANNELS = 8
# As for a file. It lets floats pass that were scaled like 32-bit integers.
LARGEST_SAMPLE = 1e10


def rows_of(audio: ArrayLike, channels: int | None = None) -> Samples:
    """A row of floats for each channel. Integers have full scale at their type's limit."""
    array = np.asarray(audio)
    if array.dtype.kind not in "fiu":
        given = array.dtype if array.ndim else type(audio).__name__
        raise UsageError(f"audio must be a path, or an array of floats or integers, not {given}")
    if array.dtype.kind != "f" and array.dtype.itemsize == 8 and not hasattr(audio, "dtype"):
        raise UsageError("a list of integers has no full scale; give it a dtype, as in "
                         "np.array(audio, np.int16), or pass floats from -1 to 1")
    if array.ndim not in (1, 2):
        raise UsageError(f"audio must be (samples, channels) or (samples,), not {array.shape}")
    rows = np.atleast_2d(array.T)
    count, length = rows.shape
    if array.ndim == 2 and (count > max(length, USUAL_CHANNELS) if channels is None else
                            count != channels == length):
        raise UsageError(f"audio of shape {array.shape} seems to be transposed: it must be "
                         "(samples, channels), so pass audio.T")
    if channels not in (None, count):
        raise UsageError(f"audio of shape {array.shape} does not have {channels} channel(s)")
    if array.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return rows.astype(np.float32, copy=False)
    scale = 2.0 ** (8 * array.dtype.itemsize - 1)
    floats: Samples = (rows / scale - (array.dtype.kind == "u")).astype(np.float32)
    return floats


def shaped(interleaved: Samples, channels: int, flat: bool = True) -> Samples:
    return interleaved if channels == 1 and flat else interleaved.reshape(-1, channels)


class Sound:
    """A sound that the compiled layer holds: a copy of an array, or an open file."""

    def __init__(self, opened: Plain) -> None:
        self.source: _core._Source = opened["source"]
        self.rate: int = opened["rate"]
        self.channels: int = opened["channels"]
        self.length: int = opened["length"]
        self.format: int = opened["format"]
        self.metadata: Plain = opened["metadata"]

    def excerpt(self, time: Range | None, channel: int | None) -> tuple[Sound, float]:
        """Also returns the seconds that were cut from the start."""
        first, count = span(time, self.rate, self.length)
        if channel is not None:
            channel = whole("channel", channel, 0, self.channels - 1)
        part = Sound(run(_core.excerpt(self.source, first, count, channel)))
        start = first / self.rate
        part.format, part.metadata = self.format, dict(self.metadata)
        if time is not None:
            part.metadata = run(_core.cropped(self.metadata, start, start + count / self.rate))
        if channel is not None:
            part.metadata["channel_mask"] = 0
        return part, start

    def samples(self) -> Samples:
        return shaped(run(_core.samples(self.source)), self.channels)

    def write(self, path: Path, format: str | None, subtype: str | None, clip: bool,
              tags: str) -> None:
        encoding = {"format": self.format, "metadata": self.metadata,
                    **encoding_of(format, subtype, clip)}
        report_level(path, run(_core.write_audio(file_name(path), self.source, encoding, tags)))


def encoding_of(format: str | None, subtype: str | None, clip: bool) -> Plain:
    encoding = {"type": (format or "").lower(), "exact_format": subtype is not None, "clip": clip}
    if subtype is None:
        return encoding
    return encoding | {"format": 1 + choice("subtype", subtype, SAMPLE_FORMATS[1:])}


def report_level(path: Path, level: Plain) -> None:
    if level["gain"] < 1:
        warn(f"{path}: the gain was lowered by {-20 * np.log10(level['gain']):.3g} dB to "
             "avoid clipping; WAV with subtype='float32' keeps the level")
    if level["clipped_samples"]:
        warn(f"{path}: {level['clipped_samples']} samples were clipped", PartitaNotice)


def hold(audio: ArrayLike, rate: float | None, channels: int | None = None) -> Sound:
    rows = rows_of(audio, channels)
    if rate is None:
        raise UsageError("an array needs its sample rate too")
    sound = Sound(run(_core.hold_audio({"rate": whole("rate", rate), "samples": rows})))
    if (peak := max(rows.max(initial=0), -rows.min(initial=0))) > LARGEST_SAMPLE:
        raise Error(f"a sample is {peak:g}, past the limit of {LARGEST_SAMPLE:g}")
    stored = np.asarray(audio).dtype.name
    sound.format = SAMPLE_FORMATS.index(stored if stored in SAMPLE_FORMATS else "unknown")
    return sound


def has_rate(audio: Audio) -> bool:
    return isinstance(audio, Recording) or is_path(audio)


def open_sound(audio: Audio, rate: float | None) -> Sound:
    if isinstance(audio, Recording):
        sound = hold(audio.samples, audio.rate)
        sound.format = choice("format", audio.format, SAMPLE_FORMATS)
        sound.metadata = audio.metadata._plain()
    elif is_path(audio):
        sound = Sound(run(_core.open_audio(origin(audio), False)))
    else:
        return hold(cast(ArrayLike, audio), rate)
    require_rate(rate, sound.rate)
    return sound


def require_rate(given: float | None, own: int) -> None:
    if given is not None and given != own:
        raise UsageError(f"the sound has its own rate of {own} Hz, but rate is {given!r}")


def read_audio(path: Path, *, time: Range | None = None, channel: int | None = None) -> Recording:
    """Reads any audio file that the tools read: all of it, or those seconds and that channel."""
    sound, _ = open_sound(path, None).excerpt(time, channel)
    return Recording(sound.samples(), sound.rate, SAMPLE_FORMATS[sound.format],
                     Metadata._of(sound.metadata))


def write_audio(path: Path, audio: Audio, rate: float | None = None, *, format: str | None = None,
                subtype: str | None = None, clip: bool = False, tags: str = "safe") -> None:
    """Writes audio as the tools do: whole or not at all, and softer if it would clip.

    format:   the type, such as "flac"; by default, the path's extension.
    subtype:  "int16", "float32" and so on; by default, the nearest to the audio's own.
    clip:     clip at full scale, instead of lowering the gain.
    tags:     "all", "none", or "safe", which is all the metadata but a GPS position.
    """
    open_sound(audio, rate).write(path, format, subtype, clip, tags)
