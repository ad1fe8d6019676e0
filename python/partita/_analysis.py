"""Audio to model."""

from typing import Any

import numpy as np

from . import _core
from ._corpus import Corpus, one_or_each
from ._errors import UsageError, warn
from ._jobs import Progress, run
from ._layers import Onsets
from ._model import Model
from ._scores import Score, score_table
from ._settings import Choices, Plugins, Setting
from ._sound import Audio, open_sound
from ._values import Path, Plain, Range, Table, bounds, file_name, table


def is_range(f0: object) -> bool:
    return (isinstance(f0, (tuple, list, np.ndarray)) and len(f0) == 2
            and not any(map(np.iterable, f0)))


def contours_of(f0: Table, start: float) -> list[Plain]:
    """Their times count from `start` seconds."""
    # Pitch trackers mark unvoiced frames by NaN.
    rows = table("f0", f0, "time (s), frequency (Hz)", unknown=0)
    return run(_core.read_contour(rows, start))


def analyze(audio: Audio, rate: float | None = None, *, keep_residual: bool = False,
            f0: Range | Table | None = None, score: Score | None = None, align: bool = False,
            time: Range | None = None, channel: int | None = None,
            preset: str | None = None, plugins: Plugins = (), cache: Path | None = None,
            progress: Progress | None = None, **settings: Setting) -> Model:
    """Turns audio into a model, as `partita analyze` does.

    audio:          a path, a `Recording`, or an array of (samples, channels) with its `rate`.
    keep_residual:  also keep the waveform that the model leaves, for an exact rebuild.
    f0:             the range of the pitch in Hz, or rows of seconds and Hz that give it.
    score:          the notes: a MIDI file or a table; or rows, each a `Note`, a dict of a table's
                    columns, or (start, end, MIDI key or name) and perhaps an instrument.
    align:          first fit the timing and the key of `score` to the sound.
    time, channel:  analyse only these seconds, or only this channel, counted from 0.
    preset:         "compact", "default" or "fine".
    plugins:        files whose estimators may be chosen, beside the installed ones.
    cache:          a folder that keeps each stage's results, for later analyses to reuse.
    progress:       is called with the share of the work that is done, up to 1.
    settings:       any of `parameters()`, such as `peaks_resolution=20`, and a stage's
                    estimator, such as `peaks="ddm"` or `onsets=my_function`.
    """
    contour: Table | None = None
    if is_range(f0):
        ends = bounds("f0", f0).values()  # type: ignore[arg-type]
        settings |= {name: hz for name, hz in zip(("pitch.lowest", "pitch.highest"), ends)
                     if np.isfinite(hz)}
    else:
        contour = f0  # type: ignore[assignment]
    choices = Choices("analysis", settings, preset, plugins)
    if cache is not None and choices.functions:
        raise UsageError("a cache cannot tell when a Python function has changed; leave one out")
    recording = open_sound(audio, rate)
    sound, start = recording.excerpt(time, channel)
    request = {"choices": choices.plain, "keep_residual": keep_residual,
               "cache": None if cache is None else file_name(cache),
               "pitches": None if contour is None else contours_of(contour, start)}
    if score is not None:
        excerpt = None if time is None else start, sound.length / sound.rate
        request["score"] = run(
            _core.read_aligned_score(score_table(score), recording.source, *excerpt) if align
            else _core.read_score(score_table(score), *excerpt))
    elif align:
        warn("align had no effect; that needs a score")
    model = run(_core.analyze(sound.source, request), progress, choices.answer)
    if contour is not None and not model["voices"]:
        warn("no voice was found along the contour of f0")
    return Model._of(model | {"source_format": sound.format, "metadata": sound.metadata})


def onsets(audio: Audio | Corpus, rate: float | None = None, *, preset: str | None = None,
           plugins: Plugins = (), progress: Progress | None = None,
           **settings: Setting) -> Onsets | dict[str, Onsets]:
    """The first stage of `analyze` alone: where notes and hits begin.

    audio:  a list of paths or recordings gives a dict, as for `notes`.
    """
    def onsets_in(one: Any, told: Progress | None) -> Onsets:
        sound = open_sound(one, rate)
        found = run(_core.find_onsets(sound.source, {"choices": choices.plain}), told,
                    choices.answer)
        return Onsets._of(found, sound.channels)

    choices = Choices("analysis", settings, preset, plugins)
    return one_or_each(audio, onsets_in, progress)
