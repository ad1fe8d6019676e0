"""The time map between two takes."""

from collections.abc import Iterator, Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._jobs import Progress, run
from ._model import Model
from ._notes import NoteFacts
from ._scores import Score, score_table
from ._sound import Audio, open_sound
from ._values import Plain, is_path, origin


def is_score(rows: object) -> bool:
    """An array is always audio, and so is a list of samples or of stereo pairs."""
    return isinstance(rows, (list, tuple)) and all(
        isinstance(row, (NoteFacts, Mapping)) or isinstance(row, Sized) and len(row) in (3, 4)
        for row in rows[:1])


def take_of(given: Any, rate: float | None) -> Plain:
    if isinstance(given, Model):
        return {"model": given._plain()}
    if is_path(given) or isinstance(given, (bytes, bytearray)):
        return {"file": origin(given)}
    rows = list(given) if isinstance(given, Iterator) else given
    if is_score(rows):
        return {"file": score_table(rows)}
    return {"sound": open_sound(rows, rate).source}


def align(a: Model | Audio, b: Model | Audio | Score, rate: float | None = None, *,
          progress: Progress | None = None) -> NDArray[np.float64]:
    """The time map that gives `a` the timing of `b`, as `partita align` finds it.

    Returns rows of source and target seconds, which `timemap=` takes. Warns if the two seem
    unrelated.

    a, b:  audio or models. `b` may be a score, as `analyze` takes one, with its rows in a list.
    rate:  that of whichever is an array.
    """
    anchors = run(_core.align(take_of(a, rate), take_of(b, rate)), progress)
    return np.array([(anchor["source"], anchor["target"]) for anchor in anchors])
