"""The model, and what can be done with one."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, Union

import numpy as np

from . import _core, _edits
from ._errors import Error, UsageError, in_keywords, warn
from ._feature_table import Features
from ._jobs import Progress, run
from ._layers import (Atoms, Noise, Onset, Onsets, Partial, Partials, Residual, Transient,
                      Transients, Voice, Voices)
from ._metadata import SAMPLE_FORMATS, Metadata, Provenance
from ._notes import Note, notes_in
from ._pictures import Picture, picture_of, picture_request
from ._settings import Choices, Setting
from ._sound import Audio, Recording, Samples, Sound, has_rate, open_sound, shaped
from ._values import (LAYERS, Names, Path, Plain, Range, Table, choice, extension, file_name,
                      flags, names_in, number, origin, sample_at, span, whole)
from ._warp import Freezes, make_warp

GROUPS: dict[str, Any] = {"onsets": Onsets, "transients": Transients, "partials": Partials,
                          "voices": Voices, "atoms": Atoms, "noise": Noise}
# A spectrogram needs more than half of its longest window on each side of the view.
SPECTROGRAM_MARGIN_SECONDS = 0.1


class Model:
    """A sound as transients, partials, atoms and noise, in columns named as in the model file.

    The columns may be changed in place or replaced. Each method checks them first, raises `Error`
    if they are not valid, and leaves them as they are: a change returns a new model.
    """

    __slots__ = ("rate", "channels", "length", *GROUPS, "residual", "source_format", "provenance",
                 "metadata", "_notes", "__weakref__")
    rate: int
    channels: int
    length: int  #: samples in each channel
    onsets: Onsets
    transients: Transients
    partials: Partials
    voices: Voices
    atoms: Atoms
    noise: Noise
    residual: Residual | None
    source_format: str
    provenance: Provenance
    metadata: Metadata
    _notes: Plain  #: as the compiled layer keeps them, which knows when they are stale

    def __init__(self, rate: int, length: int | None = None, channels: int | None = None, *,
                 onsets: Iterable[Onset] = (), transients: Iterable[Transient] = (),
                 partials: Iterable[Partial] = (), voices: Iterable[Voice] = (),
                 atoms: Atoms | None = None, noise: Noise | None = None,
                 residual: Residual | None = None, metadata: Metadata | None = None) -> None:
        """Builds a model from copies of the layers, or of lists of their rows.

        By default, `length` reaches to the end of the last part, and `channels` is the columns'.
        """
        self.rate = whole("rate", rate)
        for name, given in {"onsets": onsets, "transients": transients, "partials": partials,
                            "voices": voices, "atoms": atoms, "noise": noise}.items():
            setattr(self, name, given)
        self.residual, self.metadata = residual, metadata or Metadata()
        self.source_format, self.provenance, self._notes = "unknown", Provenance(), {}
        layers = [getattr(self, name) for name in LAYERS]
        found = [count for layer in layers if layer and (count := layer._channels())]
        self.channels = (found or [1])[0] if channels is None else channels
        self.length = length or 0
        self._take(run(_core.validate(self._plain())))
        if length is None:
            self.length = self._reach()

    def __setattr__(self, name: str, value: Any) -> None:
        """A layer may be given as its rows, or as None for an empty one."""
        kind = GROUPS.get(name, Residual if name == "residual" and value is not None else None)
        if kind is not None and not isinstance(value, kind):
            if value is not None and not hasattr(kind, "_row"):
                raise UsageError(f"{name} must be a partita.{kind.__name__}, or None")
            value = kind() if value is None else kind(value)
        super().__setattr__(name, Metadata() if name == "metadata" and value is None else value)

    @property
    def seconds(self) -> float:
        """How long the sound lasts."""
        return self.length / self.rate

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        try:
            return same(self._plain(), other._plain())
        except Error:
            return self is other

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(getattr(self, name))} {name}" for name in GROUPS)
        return (f"<Model: {self.length} samples at {self.rate} Hz, {self.channels} channel(s); "
                f"{counts} frames{', a residual' if self.residual else ''}>")

    def __getstate__(self) -> Plain:
        return {name: getattr(self, name) for name in Model.__slots__ if name != "__weakref__"}

    def __setstate__(self, state: Plain) -> None:
        self._notes = {}
        for name, value in state.items():
            setattr(self, name, value)

    def _repr_png_(self) -> bytes:
        return run(_core.plot(self._plain(), picture_request(None, "png", size=(1200, 675))))

    def copy(self) -> Model:
        """One that shares no column with this one."""
        return copy.deepcopy(self)

    def validate(self) -> None:
        """Raises an `Error` that names the first column which is not valid."""
        run(_core.validate(self._plain()))

    def save(self, path: Path, *, format: str | None = None, channel: int | None = None,
             tags: str = "safe") -> None:
        """Writes the file whole, or not at all. `partita convert` lists the formats.

        format:   by default, as the extension says, or else "hdf5".
        channel:  the one that SDIF and SPEAR take, counted from 0; by default, a mixture.
        tags:     "all", "none", or "safe", which is all the metadata but a GPS position.
        """
        if channel is not None:
            channel = whole("channel", channel, 0, self.channels - 1)
        run(_core.write_model(file_name(path), self._plain(), format and format.lower(), channel,
                              tags))

    def synthesize(self, *, layers: Names | None = None, parts: Names | None = None,
                   time: Range | None = None, progress: Progress | None = None) -> Samples:
        """Renders the model as float32: (samples, channels), or (samples,) for mono.

        layers:  only these of transients, partials, atoms, noise and residual.
        parts:   only these of tonal, attacks and noise, which add up to the whole.
        time:    only these seconds.
        """
        model, sounding = self._plain(), flags("layers", layers, LAYERS)
        first, count = span(time, model["rate"], model["length"])
        parts = None if parts is None else ",".join(names_in(parts))
        return shaped(run(_core.synthesize(model, sounding, parts, first, count), progress),
                      model["channels"])

    def recording(self, *, progress: Progress | None = None) -> Recording:
        """The sound with its rate, its source's format and its metadata, for `write_audio`."""
        return Recording(self.synthesize(progress=progress), self.rate, self.source_format,
                         copy.deepcopy(self.metadata))

    def timescale(self, ratio: float | None = None, *, duration: float | None = None,
                  timemap: Table | None = None, progress: Progress | None = None,
                  **settings: Setting) -> Model:
        """Longer or shorter, at the same pitch. A ratio of 1.5 is half as long again.

        duration:  the seconds that it is to last, in place of a ratio.
        timemap:   rows of source and target seconds. A ratio or duration then places the end.
        """
        if ratio is None and duration is None and timemap is None:
            raise UsageError("give a ratio, a duration or a timemap")
        change = dict(ratio=ratio, duration=duration, timemap=timemap)
        return self._transformed(change, True, settings, progress)

    def pitch(self, semitones: float = 0, *, pitchmap: Table | None = None,
              freqmap: Table | None = None, glide: bool = False, formant: bool = False,
              formant_shift: float = 0, progress: Progress | None = None,
              **settings: Setting) -> Model:
        """Transposed, at the same length.

        pitchmap:       rows of seconds and further semitones; `freqmap` has ratios instead.
        glide:          glide between the map's points, instead of stepping.
        formant:        keep the spectral envelope where it is.
        formant_shift:  semitones by which the envelope alone moves.
        """
        change = dict(semitones=semitones, pitchmap=pitchmap, freqmap=freqmap, glide=glide,
                      formant=formant, formant_shift=formant_shift)
        return self._transformed(change, False, settings, progress)

    def with_rate(self, rate: int) -> Model:
        """The same sound at another sample rate."""
        return Model._of(run(_core.with_rate(self._plain(), whole("rate", rate))))

    def edit(self, *, layers: Names | None = None, time: Range | None = None,
             freq: Range | None = None, duration: Range | None = None, level: Range | None = None,
             id: int | Iterable[int] | None = None, instrument: str | Iterable[str] | None = None,
             voice: int | Iterable[int] | None = None, note: Names | None = None,
             harmonics: int | Range | None = None, parts: Names | None = None,
             split: float | None = None, join: bool = False,
             drop: bool = False, keep: bool = False, copy: bool = False, gain: float | None = None,
             shift: float | None = None, formant: bool = False, formant_shift: float | None = None,
             frequency_shift: float | None = None, steps: int | None = None,
             key: Names | Path | None = None, drift: float | None = None,
             contour: Table | None = None, length: float | None = None,
             quantize: Iterable[float] | None = None, strength: float | None = None,
             delay: float | None = None,
             vibrato: float | None = None, tune: Names | Path | None = None,
             reference: float | str | None = None, kbm: Path | None = None,
             freeze: Freezes | None = None, crop: Range | None = None, reverse: bool = False,
             envelope_from: Stored | None = None, morph: Stored | None = None,
             amount: Table | None = None, align: bool = False,
             mix: Stored | Iterable[Stored] | None = None, at: float | None = None) -> Model:
        """What `partita edit` does with the flags of the same names.

        The keywords from `layers` to `parts` select what meets them all. Those from `split` to
        `kbm` act on that, and the rest on the whole, in the order given here.

        contour: rows of seconds and Hz, or a file of them.
        quantize: (beats a minute, steps in a beat), and then perhaps the second of the first beat.
        tune:    "chromatic", "F:major", a list of notes, a Scala file such as "D:just.scl", or a
                 melody in a MIDI file or a table.
                 `reference` is its A4 in Hz, or "auto"; `kbm` is a keyboard mapping for it.
        freeze:  (at, seconds) holds the moment `at` for that much longer; or several such pairs.
        amount:  of the morph, from 0 to 1: a number, a ramp (from, to), or rows of seconds and it.
        align:   for the morph, first line up the two, as `partita.align` does.
        at:      the second at which the models of `mix` start.

        A path in place of a model may be that of audio.
        """
        keywords = {name: value for name, value in locals().items() if name != "self"}
        job = _core.edit(self._plain(), _edits.request(keywords))
        return Model._of(run(job, reword=in_keywords))

    def features(self, *, hop: float = 0.01, progress: Progress | None = None) -> Features:
        """Pitch, voicing, level, envelope and aperiodicity, every `hop` seconds."""
        columns = run(_core.model_features(self._plain(), number("hop", hop)), progress)
        return Features._of([columns], ["0"])

    def notes(self) -> list[Note]:
        """In order of their starts, each with its contour, its harmonics and its partials."""
        return notes_in(self._plain(), self.partials)

    def save_notes(self, path: Path, *, format: str | None = None, contour: bool = False,
                   harmonics: bool = False, midi: str | None = None,
                   tempo: float | None = None) -> None:
        """Writes what `partita notes` does: "csv", "json" or "mid", by default as the path says."""
        named = extension(path)
        format = (format or ("csv" if named in ("", "txt") else named)).lower()
        run(_core.write_notes(file_name(path), self._plain(), format, contour, harmonics,
                              midi or "auto", 120 if tempo is None else number("tempo", tempo)))
        if not format.startswith("mid") and (midi or tempo):
            warn("midi and tempo had no effect; that needs MIDI output")
        if format.startswith("mid") and (contour or harmonics):
            warn("contour and harmonics had no effect; that needs CSV or JSON")

    def info(self) -> dict[str, dict[str, float]]:
        """For each layer, its `count` of rows, the `numbers` it stores, and its `energy_share`."""
        layers = dict(zip(LAYERS, run(_core.summarise(self._plain()))))
        total = sum(layer["energy"] for name, layer in layers.items()
                    if name != "noise" or self.residual is None)
        return {name: {"count": layer["count"], "numbers": layer["numbers"],
                       "energy_share": layer["energy"] / total if total else 0.0}
                for name, layer in layers.items()}

    def plot(self, path: Path | None = None, *, format: str | None = None, title: str = "",
             time: Range | None = None, freq: Range | None = None, layers: Names | None = None,
             spectrogram: bool = False, audio: Audio | None = None, range_db: float | None = None,
             size: tuple[int, int] | None = None) -> Picture | None:
        """Draws what `partita plot` does, into `path` or else into a `Picture` for a notebook.

        format:       "png", "svg", "pdf", or "html" for a page that zooms and plays.
        spectrogram:  draw over one of the model's sound; `audio` gives another sound for it.
        """
        request = picture_request(path, format, title, time, freq, layers, range_db, size)
        model = self._plain()
        start = min(max(request["time"]["low"] - SPECTROGRAM_MARGIN_SECONDS, 0), self.seconds)
        end = min(max(request["time"]["high"] + SPECTROGRAM_MARGIN_SECONDS, start), self.seconds)
        if audio is not None or spectrogram:
            request["spectrogram_start"] = start
            request["spectrogram"] = self._backdrop(audio, start, end)
        return picture_of(request, run(_core.plot(model, request)))

    def _backdrop(self, audio: Audio | None, start: float, end: float) -> Plain:
        sound = None if audio is None else open_sound(audio, None if has_rate(audio) else self.rate)
        shape: Model | Sound = self if sound is None else sound
        first, last = (sample_at(time, shape.rate, shape.length) for time in (start, end))
        if sound is None:
            samples = run(_core.synthesize(self._plain(), {}, None, first, last - first))
        else:
            part = run(_core.excerpt(sound.source, first, last - first, None))
            samples = run(_core.samples(part["source"]))
        return {"rate": shape.rate, "samples": samples.reshape(-1, shape.channels).T}

    def _transformed(self, change: Plain, in_time: bool, settings: dict[str, Setting],
                     progress: Progress | None) -> Model:
        model, choices = self._plain(), Choices("transform", settings)
        warp = make_warp(model["rate"], model["length"], **change)
        return Model._of(run(_core.transform(model, warp, in_time, choices.plain), progress))

    def _reach(self) -> int:
        """The samples up to the end of the last part."""
        decays_to_silence = 7  # 60 dB
        struck, atoms = self.transients, self.atoms
        ends = [self.partials.time, self.noise.time, atoms.time + atoms.duration / 2,
                struck.time + struck.attack + decays_to_silence * struck.decay]
        seconds = max(end.max(initial=0) for end in ends)
        return max(math.ceil(round(seconds * self.rate, 6)), len(self.residual or ()))

    def _plain(self) -> Plain:
        """As the compiled layer takes it. It copies the columns, and then checks its copy."""
        rate, channels = whole("rate", self.rate, 1), whole("channels", self.channels, 1, 2**16)
        residual = None if self.residual is None else self.residual._plain_at(rate, channels)
        groups = {name: getattr(self, name)._plain(channels) for name in GROUPS}
        # As with a file, whoever deletes a layer need not find the column that refers to it.
        for group, column in [("onsets", "onset"), ("voices", "voice")]:
            if not groups[group] and (groups["partials"][column] >= 0).any():
                groups["partials"][column] = np.empty(0, np.int32)
        return {"rate": rate, "channels": channels, "length": whole("length", self.length),
                **groups, **self._notes, "residual": residual,
                "source_format": choice("source_format", self.source_format, SAMPLE_FORMATS),
                "provenance": asdict(self.provenance), "metadata": self.metadata._plain()}

    def _take(self, plain: Plain) -> None:
        self.rate, self.channels, self.length = plain["rate"], plain["channels"], plain["length"]
        for name, kind in GROUPS.items():
            setattr(self, name, kind._of(plain[name], self.channels))
        self.residual = plain["residual"] and Residual._of(plain["residual"], self.channels)
        self.source_format = SAMPLE_FORMATS[plain["source_format"]]
        self.provenance = Provenance(**plain["provenance"])
        self.metadata = Metadata._of(plain["metadata"])
        self._notes = {name: plain[name] for name in ("notes", "next_note_id", "notes_digest")}

    @classmethod
    def _of(cls, plain: Plain) -> Model:
        model = cls.__new__(cls)
        model._take(plain)
        return model


#: A model, or the path of one.
Stored = Union[Model, Path]


def same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return isinstance(b, dict) and a.keys() == b.keys() and all(same(a[k], b[k]) for k in a)
    if isinstance(a, list):
        return isinstance(b, list) and len(a) == len(b) and all(map(same, a, b))
    return np.array_equal(a, b) if isinstance(a, np.ndarray) else bool(a == b)


def plain_model(model: Stored) -> Plain:
    return model._plain() if isinstance(model, Model) else run(_core.read_model(origin(model)))


def load(path: Path) -> Model:
    """Reads a model file, a stream, SDIF or SPEAR text, going by its content."""
    return Model._of(run(_core.read_model({"name": file_name(path)})))
