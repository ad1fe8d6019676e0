"""The features of a sound, or of a corpus."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from . import _core
from ._analysis import analyze
from ._errors import Error, UsageError, warn
from ._feature_table import COLUMNS, Features
from ._jobs import Progress, run
from ._model import Model
from ._sound import Audio, Recording
from ._values import Path, Plain, is_path, number, origin


def columns_in(source: Any, rate: float | None, hop: float, progress: Progress | None) -> Plain:
    if is_path(source) or isinstance(source, (bytes, bytearray)):
        return run(_core.file_features(origin(source), hop), progress)
    if isinstance(source, Model):
        return run(_core.model_features(source._plain(), hop), progress)
    return columns_in(analyze(source, rate, progress=progress), None, hop, None)


def features(source: Model | Audio | Iterable[Model | Recording | Path], rate: float | None = None,
             *, hop: float = 0.01, progress: Progress | None = None) -> Features:
    """Pitch, voicing, level, envelope and aperiodicity every `hop` seconds: `partita features`.

    source:  a model, audio, or a path to either. A list of paths, models and recordings gives one
             table. One of them that fails is a warning and has no frames, unless all do.
    rate:    that of an array.
    """
    def name_of(one: object, index: int) -> str:
        return os.fsdecode(one) if is_path(one) else str(index)

    hop = number("hop", hop)
    given: Any = list(source) if isinstance(source, Iterator) else source
    if not (isinstance(given, (list, tuple)) and given
            and all(is_path(one) or isinstance(one, (Model, Recording)) for one in given)):
        return Features._of([columns_in(given, rate, hop, progress)], [name_of(given, 0)])
    parts, failures = [], 0
    for index, one in enumerate(given):
        try:
            parts.append(columns_in(one, rate, hop, None))
        except UsageError:
            raise
        except Error as error:
            if (failures := failures + 1) == len(given):
                raise
            warn(str(error))
            parts.append({name: np.empty(0, dtype) for name, dtype in COLUMNS.items()})
        if progress:
            progress((index + 1) / len(given))
    return Features._of(parts, [name_of(one, index) for index, one in enumerate(given)])
