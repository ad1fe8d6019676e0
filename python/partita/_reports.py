"""The notes and the layers of a file, or of a corpus."""

from typing import Any

from . import _core
from ._analysis import analyze
from ._corpus import Corpus, one_or_each
from ._jobs import Progress, run
from ._model import Model
from ._notes import Note
from ._sound import Audio
from ._values import is_path, origin


def model_of(source: Any, rate: float | None, progress: Progress | None) -> Model:
    if isinstance(source, Model):
        return source
    if is_path(source) or isinstance(source, (bytes, bytearray)):
        return Model._of(run(_core.open_or_analyze(origin(source)), progress))
    return analyze(source, rate, progress=progress)


def notes(source: Model | Audio | Corpus, rate: float | None = None, *,
          progress: Progress | None = None) -> list[Note] | dict[str, list[Note]]:
    """`Model.notes` of a model, of audio, or of a path to either: `partita notes`.

    source:  a list gives a dict by path, or else by index. A file that fails is a warning and is
             left out, unless all do.
    rate:    that of an array.
    """
    return one_or_each(source, lambda one, told: model_of(one, rate, told).notes(), progress)


def info(source: Model | Audio | Corpus, rate: float | None = None, *,
         progress: Progress | None = None) -> dict[str, Any]:
    """`Model.info` of whatever `notes` takes. Audio is analysed first."""
    def facts_of(one: Any, told: Progress | None) -> dict[str, Any]:
        return model_of(one, rate, told).info()

    return one_or_each(source, facts_of, progress)
