"""Models as an instrument."""

from collections.abc import Iterable
from typing import Union

import numpy as np

from . import _core
from ._errors import UsageError
from ._jobs import Progress, run
from ._metadata import SAMPLE_FORMATS
from ._model import Model, Stored
from ._sound import Recording, shaped
from ._values import Path, Plain, is_path, number, origin

#: The zones of an instrument.
Models = Union[Stored, Iterable[Stored]]


def given_model(name: str, model: object) -> Plain:
    if isinstance(model, Model):
        return {"origin": {"name": name}, "model": model._plain()}
    if is_path(model):
        return {"origin": origin(model)}
    raise UsageError(f"{name} must be a model or its path, not {model!r}")


def given_models(name: str, models: Models) -> list[Plain]:
    if not isinstance(models, Iterable) or is_path(models):
        return [given_model(name, models)]
    return [given_model(f"{name}[{place}]", model) for place, model in enumerate(models)]


def play(models: Models, midi: Path | bytes, *, id: int | Iterable[int] = (),
         formant: bool = False, hold: bool = False, morph: Models = (),
         amount: float | None = None, voices: int | None = None, rate: int | None = None,
         progress: Progress | None = None) -> Recording:
    """Plays a MIDI file, or its bytes, on a note of each model, as `partita play` does.

    id:       play on these notes of the only model; by default, the longest of its loud ones.
    formant:  keep the spectral envelope where it is.
    hold:     sustain even a struck or plucked note.
    morph:    the models of a second instrument, to morph toward.
    amount:   from 0, the first instrument, to 1. The modulation wheel adds to it. By default it
              is 0.5, or 0 if the file moves the wheel.
    voices:   the most notes that sound at once.
    rate:     by default, the highest of the models'.
    """
    ids = [number("id", each) for each in (id if isinstance(id, Iterable) else [id])]
    numbers = {name: number(name, value) for name, value in
               {"amount": amount, "voices": voices, "rate": rate}.items() if value is not None}
    request = {"id": np.array(ids, np.float64), "formant": formant, "hold": hold, **numbers}
    samples, played_rate, channels, format = run(_core.play(
        given_models("models", models), given_models("morph", morph), origin(midi), request),
        progress)
    return Recording(shaped(samples, channels), played_rate, SAMPLE_FORMATS[format])
