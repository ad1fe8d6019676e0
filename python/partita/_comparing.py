"""How two sounds differ, and how two models do."""

import math
from dataclasses import dataclass, field

from . import _core
from ._coding import model_or_sound
from ._errors import UsageError, warn
from ._jobs import run
from ._model import Model, Stored, plain_model
from ._pictures import Picture, picture_of, picture_request
from ._sound import Audio, Sound, has_rate, hold
from ._values import Path, Plain, number

KINDS = ("removed", "added", "changed")


@dataclass(frozen=True)
class Comparison:
    """The measures of `partita compare --json`, by the same names."""

    identical: bool
    score_2f: float  #: the MUSHRA score, from 0 to 100, that the 2f model predicts
    nmr_db: float
    avg_mod_diff1: float
    adb: float
    snr_db: float
    spectral_error: float
    auditory_distance_db: float
    delay_samples: int | None  #: None unless the two were aligned


def sound_of(source: Model | Audio | bytes, rate: float | None) -> Sound:
    found = model_or_sound(source, rate)
    if isinstance(found, Sound):
        return found
    samples = run(_core.synthesize(found, {}, 0, found["length"]))
    return hold(samples.reshape(-1, found["channels"]), found["rate"], found["channels"])


def compare(reference: Model | Audio | bytes, other: Model | Audio | bytes,
            rate: float | None = None, *, align: bool = False) -> Comparison:
    """Measures how far `other` is from `reference`. Each is audio, a model or a stream.

    rate:   that of whichever is an array.
    align:  first remove a delay of up to a second, such as another codec's.
    """
    is_array = [not (isinstance(one, (Model, bytes, bytearray)) or has_rate(one))
                for one in (reference, other)]
    a, b = (sound_of(one, rate if needs or not any(is_array) else None)
            for one, needs in zip((reference, other), is_array))
    found = run(_core.compare(a.source, b.source, align))
    if found["lengths_differ"]:
        warn(f"the lengths differ: {a.length / a.rate:g} and {b.length / b.rate:g} s; "
             "the first counts")
    return Comparison(*(found[name] for name in (
        "identical", "score_2f", "nmr_db", "modulation_difference", "distorted_blocks", "snr_db",
        "spectral_error", "auditory_db", "delay")))


@dataclass(frozen=True)
class Change:
    """A part that was removed, added or changed. The amounts are B less A."""

    kind: str
    index_a: int | None
    index_b: int | None
    start: float
    end: float
    frequency: float  #: 0 for a span of noise or of the residual
    level_db: float
    cents: float
    peak_cents: float  #: a peak is the largest deviation anywhere
    db: float
    peak_db: float
    start_ms: float
    end_ms: float
    radians: float
    other: str  #: names a further property that differs


@dataclass(frozen=True)
class Difference:
    """What `partita diff` reports. It is true if anything differs.

    B is A stretched by `ratio`, moved by `semitones`, `delay` seconds and `db`, and then changed.
    """

    ratio: float
    semitones: float
    delay: float
    db: float
    changes: dict[str, list[Change]]  #: by layer, the strongest first
    parameters: dict[str, tuple[str, str]]  #: the values in A and in B
    _compared: tuple[Plain, Plain, Plain] = field(compare=False)

    def __bool__(self) -> bool:
        moved = (self.ratio, self.semitones, self.delay, self.db) != (1, 0, 0, 0)
        return moved or bool(self.parameters) or any(self.changes.values())

    def __repr__(self) -> str:
        counts = "".join(f", {len(found)} in {name}" for name, found in self.changes.items()
                         if found)
        return (f"<Difference: ratio {self.ratio:g}, {self.semitones:g} semitones, "
                f"{self.delay:g} s, {self.db:g} dB{counts}, {len(self.parameters)} parameters>")

    def plot(self, path: Path | None = None, *, format: str | None = None,
             title: str = "") -> Picture | None:
        """Draws it as PNG, SVG or PDF, into `path` or else into a `Picture` for a notebook."""
        request = picture_request(path, format, title)
        if request["format"] == "html":
            raise UsageError("a difference is drawn as PNG, SVG or PDF")
        return picture_of(request, run(_core.plot_difference(*self._compared, request)))


def change_of(plain: Plain) -> Change:
    kind, hz, peak = plain.pop("kind"), plain.pop("hz"), plain.pop("peak")
    return Change(KINDS[kind], frequency=hz, **plain,
                  level_db=20 * math.log10(peak) if peak > 0 else -math.inf)


def diff(a: Stored, b: Stored, *, cents: float | None = None, db: float | None = None,
         ms: float | None = None, phase: float | None = None, floor: float | None = None,
         reach: float | None = None, global_change: bool = True) -> Difference:
    """Finds what differs between two models, as `partita diff` does with the same flags.

    cents, db, ms, phase:  ignore changes up to these; `phase` is in radians.
    floor:                 ignore parts that are weaker than this, in dB re full scale.
    reach:                 parts more cents apart count as one removed and one added.
    global_change:         look for a stretch, transposition, delay or gain of the whole.
    """
    tolerances: Plain = {"global": global_change}
    for key, name, value, least in [("cents", "cents", cents, 0), ("db", "db", db, 0),
                                    ("ms", "ms", ms, 0), ("radians", "phase", phase, 0),
                                    ("floor_db", "floor", floor, -math.inf),
                                    ("reach_cents", "reach", reach, 1)]:
        if value is not None:
            tolerances[key] = number(name, value, least)
    # Copies, so that a picture which is drawn later shows what was compared.
    first, second = (run(_core.validate(plain_model(model))) for model in (a, b))
    found = run(_core.diff(first, second, tolerances))
    return Difference(
        found["ratio"], found["semitones"], found["delay"], found["db"],
        {layer["name"]: list(map(change_of, layer["changes"])) for layer in found["layers"]},
        {one["name"]: (one["a"], one["b"]) for one in found["properties"]},
        (first, second, tolerances))
