"""Changes of time and pitch, as `timescale`, `pitch` and `stretch` take them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _core
from ._errors import UsageError, in_keywords
from ._jobs import run
from ._values import Plain, number, table

#: The moment to hold and for how many seconds, or several such pairs.
Freezes = tuple[float, float] | Sequence[tuple[float, float]]
HEADERS = {"timemap": "source (s), target (s)", "pitchmap": "time (s), semitones",
           "freqmap": "time (s), ratio"}


def freezes_in(given: Freezes) -> list[Plain]:
    pairs = np.atleast_2d(np.array(given, object))
    if pairs.size and pairs.shape[1:] != (2,):
        raise UsageError(f"freeze must be a pair (at, seconds) or several, not {given!r}")
    return [{"at": number("freeze", at), "seconds": number("freeze", held)}
            for at, held in pairs.reshape(-1, 2)]


def make_warp(rate: int, length: int, **keywords: Any) -> Plain:
    """Takes the fields of the library's warp request. None is a field's default."""
    def plain(name: str, given: Any) -> Any:
        if name in HEADERS:
            return table(name, given, HEADERS[name])
        if name in ("glide", "formant", "ties"):
            return int(bool(given))
        return freezes_in(given) if name == "freeze" else number(name, given)

    request = {name: plain(name, given) for name, given in keywords.items() if given is not None}
    return run(_core.warp(request, rate, length), reword=in_keywords)
