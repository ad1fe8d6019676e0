"""Audio to audio."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._errors import UsageError
from ._jobs import Progress, run
from ._metadata import SAMPLE_FORMATS, Metadata
from ._settings import Choices, Plugins, Setting
from ._sound import Audio, Recording, Samples, has_rate, open_sound, rows_of, shaped
from ._values import Table, number, whole
from ._warp import Freezes, make_warp

SPREAD_TIES = 1  # in a time map, as Rubber Band does


def stretch_recording(audio: Audio, rate: float | None = None, *, ratio: float | None = None,
                      semitones: float = 0, duration: float | None = None,
                      timemap: Table | None = None, pitchmap: Table | None = None,
                      freqmap: Table | None = None, glide: bool = False, formant: bool = False,
                      formant_shift: float = 0, freeze: Freezes = (), loop: bool = False,
                      method: str | None = None, preset: str | None = None, plugins: Plugins = (),
                      progress: Progress | None = None, **settings: Setting) -> Recording:
    """`stretch`, but the result has the rate, the format and the moved marks, for `write_audio`."""
    if "pitch" in settings and isinstance(settings["pitch"], (int, float)):
        raise UsageError("pitch chooses the pitch estimator; to transpose, give semitones")
    choices, sound = Choices("stretch", settings, preset, plugins), open_sound(audio, rate)
    warp = make_warp(sound.rate, sound.length, ratio=ratio, duration=duration, timemap=timemap,
                     ties=SPREAD_TIES, freeze=freeze, semitones=semitones, pitchmap=pitchmap,
                     freqmap=freqmap, glide=glide, formant=formant, formant_shift=formant_shift)
    loop = loop or run(_core.loops_whole(sound.metadata, sound.length / sound.rate))
    job = _core.stretch(sound.source, warp, method and method.lower(), loop, sound.metadata,
                        choices.plain)
    out = shaped(run(job, progress, choices.answer), sound.channels)
    return Recording(out, sound.rate, SAMPLE_FORMATS[sound.format],
                     Metadata._of(run(_core.warped(sound.metadata, warp))))


def stretch(audio: Audio, rate: float | None = None, ratio: float | None = None,
            semitones: float = 0, **options: Any) -> Samples:
    """Stretches and transposes in one step, as `partita stretch` does. Returns float32.

    The result has the dimensions of an array that is given. The options are the keywords of
    `Model.timescale` and `Model.pitch`, `analyze`'s `preset`, `plugins`, `progress` and settings,
    and these:

    freeze:  (at, seconds) holds the moment `at` for that much longer; or several such pairs.
    loop:    the input is a seamless loop, and so is the output.
    method:  "heap", the default; "fast"; "model", for clean steady notes; or another
             that the tool lists.
    """
    samples = stretch_recording(audio, rate, ratio=ratio, semitones=semitones, **options).samples
    is_column = samples.ndim == 1 and not has_rate(audio) and np.ndim(np.asarray(audio)) == 2
    return samples[:, None] if is_column else samples


class LiveStretcher:
    """Stretches and transposes block by block, with the vocoder of the method "fast".

    `ratio`, `semitones` and `formant` may be changed between blocks. The output does not depend on
    how the input is cut, and its sample 0 matches the input's.
    """

    __slots__ = ("ratio", "semitones", "formant", "_rate", "_channels", "_engine", "_owed")

    # Ctrl-C is met between pieces of this many samples.
    _PIECE = 4096

    def __init__(self, rate: int, channels: int = 1, *, ratio: float = 1, semitones: float = 0,
                 formant: bool = False) -> None:
        self._rate = whole("rate", rate, 0, 2**31 - 1)
        self._channels = whole("channels", channels)
        self._engine = _core.Live(self._rate, self._channels)
        self._owed = 0.0
        self.ratio, self.semitones, self.formant = ratio, semitones, formant
        self._apply_settings()

    @property
    def latency(self) -> int:
        """The most input samples that must follow one before its output is ready."""
        return self._apply_settings()

    def process(self, block: ArrayLike) -> Samples:
        """Takes the next samples, and returns those that are ready, which may be none."""
        rows = rows_of(block, self._channels)
        self._apply_settings()
        ready = self._fed(rows)
        self._owed += rows.shape[1] * self.ratio - len(ready)
        return shaped(ready.ravel(), self._channels)

    def finish(self) -> Samples:
        """Returns the rest of the sound, and is then ready for another."""
        rest = np.empty((0, self._channels), np.float32)
        silence = np.zeros((self._channels, self.latency), np.float32)
        while len(rest) < round(self._owed):
            rest = np.concatenate([rest, self._fed(silence)])
        rest = rest[:max(round(self._owed), 0)]
        self.reset()
        return shaped(rest.ravel(), self._channels)

    def reset(self) -> None:
        """Forgets the sound so far, and keeps the settings."""
        self._engine.reset()
        self._owed = 0.0

    def _apply_settings(self) -> int:
        semitones = number("semitones", self.semitones, -_core.MAX_SEMITONES, _core.MAX_SEMITONES)
        ratio = number("the time ratio", self.ratio, 1 / _core.MAX_TIME_RATIO, _core.MAX_TIME_RATIO)
        pitch = 2 ** (semitones / 12)
        return self._engine.set(ratio, pitch, 1 if self.formant else pitch)

    def _fed(self, rows: Samples) -> Samples:
        pieces = [self._engine.process({"rate": self._rate, "samples": rows[:, n:n + self._PIECE]})
                  for n in range(0, rows.shape[1] or 1, self._PIECE)]
        return np.concatenate(pieces).reshape(-1, self._channels)
