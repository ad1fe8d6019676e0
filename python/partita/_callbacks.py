"""Python functions as estimators: what each is given, and what it must return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import Array
from ._errors import Error
from ._layers import Onsets
from ._values import Plain

Floats = NDArray[np.float32]
Function = Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Segment:
    """A few seconds of the sound, with a margin on each side. Times count from its sample 0.

    What is found outside the samples from `begin` to `end` is dropped: a neighbour reports it.
    """

    samples: Floats  #: (samples, channels), for mono too
    remainder: Floats  #: what the earlier layers leave of them
    rate: float
    begin: int
    end: int
    onsets: Onsets  #: their `time` and `impulsive`, once they are known
    level: float  #: the RMS amplitude of the loud parts of this passage


@dataclass(frozen=True, eq=False)
class Frame:
    """Samples that are not windowed. A low band comes at a lowered rate."""

    samples: Floats  #: (size, channels); phases count from sample size / 2
    rate: float
    low_hz: float  #: peaks below this are dropped
    high_hz: float  #: and those above this
    floor: float  #: peaks under this amplitude are not wanted


@dataclass(frozen=True, eq=False)
class Peaks:
    """Those of one frame, by rising frequency."""

    frequency: Floats
    amplitude: Floats  #: (peaks, channels)
    phase: Floats  #: (peaks, channels)


def _sound(question: Plain, key: str) -> Floats:
    samples: Floats = question[key].reshape(question["channels"], -1).T
    return samples


def _segment(question: Plain) -> Segment:
    return Segment(_sound(question, "samples"), _sound(question, "remainder"), question["rate"],
                   question["begin"], question["end"],
                   Onsets(time=question["onsets"], impulsive=question["impulsive"]),
                   question["level"])


def _frame(question: Plain) -> Frame:
    return Frame(_sound(question, "samples"),
                 *(question[key] for key in ("rate", "low_hz", "high_hz", "floor")))


def _frames(question: Plain) -> list[Peaks]:
    offsets = question["offsets"].tolist()
    columns = [question["frequency"],
               *(question[key].reshape(-1, question["channels"]) for key in ("amplitude", "phase"))]
    return [Peaks(*(column[first:end] for column in columns))
            for first, end in zip(offsets, offsets[1:])]


def _numbers(values: Any, *dimensions: int) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or array.ndim not in dimensions:
        raise ValueError(f"it gave {array.dtype} of shape {array.shape}")
    return array


def voiced_runs(time: Array, hz: Array) -> list[Plain]:
    """A contour for each run of two or more points. 0 and NaN are unvoiced."""
    if len(time) != len(hz):
        raise ValueError(f"it gave {len(time)} times and {len(hz)} pitches")
    voiced = (hz != 0) & ~np.isnan(hz)
    edges = np.flatnonzero(np.diff(voiced, prepend=False, append=False)).reshape(-1, 2)
    return [{"time": time[first:end], "fundamental": hz[first:end]}
            for first, end in edges if end - first > 1]


def _contours(result: Any) -> list[Plain]:
    pairs = list(result)
    if pairs and np.ndim(next(iter(pairs[0]), 0)) == 0:
        pairs = [pairs]
    return [run for time, hz in pairs for run in voiced_runs(_numbers(time, 1), _numbers(hz, 1))]


def _notes(result: Any) -> Plain:
    rows = [_numbers(row, 1) for row in result]
    if any(len(row) not in (3, 4) for row in rows):
        raise ValueError("it gave a row of neither three nor four numbers")
    table = np.array([[*row, 1][:4] for row in rows], float).reshape(-1, 4)
    return dict(zip(("start", "end", "hz", "confidence"), table.T.copy()))


def _peaks(result: Any) -> Plain:
    frequency, amplitude, phase = (
        (result.frequency, result.amplitude, result.phase) if isinstance(result, Peaks) else result)
    columns = {"frequency": _numbers(frequency, 1), "amplitude": _numbers(amplitude, 1, 2),
               "phase": _numbers(phase, 1, 2)}
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError(f"it gave the shapes {[column.shape for column in columns.values()]}")
    return columns


def _tracks(result: Any) -> list[Array]:
    tracks = [_numbers(track, 2) for track in result if len(track)]
    for track in tracks:
        if track.shape[1] != 2 or not ((track >= 0) & (track < 2**31) & (track % 1 == 0)).all():
            raise ValueError("it gave a track of something other than pairs of indices")
    return tracks


@dataclass(frozen=True)
class Stage:
    arguments: Callable[[Plain], tuple[Any, ...]]
    answer: Callable[[Any], object]
    returns: str


STAGES = {
    "onsets": Stage(lambda asked: (_segment(asked),), lambda times: _numbers(list(times), 1),
                    "times in seconds"),
    "notes": Stage(lambda asked: (_segment(asked),), _notes,
                   "a list of (start, end, hz) or of (start, end, hz, confidence)"),
    "pitch": Stage(lambda asked: (_segment(asked), asked["low_hz"], asked["high_hz"]), _contours,
                   "(time, hz), or a list of such pairs"),
    "peaks": Stage(lambda asked: (_frame(asked),), _peaks,
                   "(frequency, amplitude, phase), with a row for each peak"),
    "tracking": Stage(lambda asked: (_frames(asked), asked["hop"]), _tracks,
                      "a list of tracks, each a list of (frame, peak)"),
}


def answer(function: Function, name: str, question: Plain) -> object:
    """What the function raises reaches the user as it is."""
    stage = STAGES[question["stage"]]
    result = function(*stage.arguments(question))
    try:
        return stage.answer(result)
    except (TypeError, ValueError) as error:
        raise Error(f"{question['stage']}={name} must return {stage.returns}: {error}") from error
