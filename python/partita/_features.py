"""The features of a sound, or of a corpus."""

from typing import Any

import numpy as np

from . import _core
from ._corpus import Corpus, is_corpus, listed, name_of, read_each
from ._feature_table import COLUMNS, Features
from ._jobs import Progress, run
from ._model import Model
from ._reports import model_of
from ._sound import Audio
from ._values import Plain, is_path, number, origin


def features(source: Model | Audio | Corpus, rate: float | None = None, *, hop: float = 0.01,
             progress: Progress | None = None) -> Features:
    """Pitch, voicing, level, envelope and aperiodicity every `hop` seconds: `partita features`.

    source:  a model, audio, or a path to either. A list of paths, models and recordings gives one
             table. One of them that fails is a warning and has no frames, unless all do.
    rate:    that of an array.
    """
    def columns_in(one: Any, told: Progress | None) -> Plain:
        if is_path(one) or isinstance(one, (bytes, bytearray)):
            return run(_core.file_features(origin(one), hop), told)
        job = _core.model_features(model_of(one, rate, told)._plain(), hop)
        return run(job, told if isinstance(one, Model) else None)

    hop, given = number("hop", hop), listed(source)
    corpus = given if is_corpus(given) else [given]
    found = read_each(corpus, columns_in, progress)
    none = {name: np.empty(0, dtype) for name, dtype in COLUMNS.items()}
    return Features._of([found.get(index, none) for index in range(len(corpus))],
                        [name_of(one, index) for index, one in enumerate(corpus)])
