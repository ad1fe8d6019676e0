"""Changes of time and pitch, as `timescale`, `pitch` and `stretch` take them."""

import math
from collections.abc import Sequence

import numpy as np

from . import _core
from ._errors import Error, UsageError, warn
from ._jobs import run
from ._values import Plain, Table, number, table

#: The moment to hold and for how many seconds, or several such pairs.
Freezes = tuple[float, float] | Sequence[tuple[float, float]]


def checked_ratio(ratio: float) -> float:
    return number("the time ratio", ratio, 1 / _core.MAX_TIME_RATIO, _core.MAX_TIME_RATIO)


def checked_shift(name: str, semitones: float) -> float:
    return number(name, semitones, -_core.MAX_SEMITONES, _core.MAX_SEMITONES)


def time_change(rate: int, length: int, ratio: float | None, duration: float | None,
                timemap: Table | None) -> Plain:
    if duration is not None:
        if ratio is not None:
            raise UsageError("give a ratio or a duration, not both")
        if length == 0:
            raise Error("a sound without samples cannot be given a duration")
        ratio = math.floor(number("duration", duration, 0, _core.MAX_SECONDS) * rate + 0.5) / length
    return {"ratio": None if ratio is None else checked_ratio(ratio),
            "timemap": None if timemap is None else table("timemap", timemap,
                                                          "source (s), target (s)")}


def pitch_change(semitones: float, pitchmap: Table | None, freqmap: Table | None, glide: bool,
                 formant: bool, formant_shift: float) -> Plain:
    change: Plain = {"semitones": checked_shift("semitones", semitones), "keep_formants": formant,
                     "formant_shift": checked_shift("formant_shift", formant_shift),
                     "unit": int(freqmap is not None), "path": int(bool(glide))}
    if pitchmap is not None and freqmap is not None:
        raise UsageError("give a pitchmap or a freqmap, not both")
    if pitchmap is not None:
        change["pitchmap"] = table("pitchmap", pitchmap, "time (s), semitones")
    elif freqmap is not None:
        change["pitchmap"] = table("freqmap", freqmap, "time (s), ratio")
    elif glide:
        warn("glide had no effect; that needs a pitchmap or a freqmap")
    return change


def freezes_in(given: Freezes) -> list[Plain]:
    pairs = np.atleast_2d(np.array(given, object))
    if pairs.size and pairs.shape[1:] != (2,):
        raise UsageError(f"freeze must be a pair (at, seconds) or several, not {given!r}")
    return [{"at": number("freeze", at), "seconds": number("freeze", held)}
            for at, held in pairs.reshape(-1, 2)]


def make_warp(rate: int, length: int, request: Plain) -> Plain:
    warp = run(_core.warp({"rate": rate, "length": length, **request}))
    for curve in ("pitch", "formant"):
        for point in warp[curve]:
            # Rounding must not take a shift that is at the limit past it.
            checked_shift(f"the {curve} shifts together", round(12 * math.log2(point["ratio"]), 6))
    return warp
