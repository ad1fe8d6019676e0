"""How far one sound is from another."""

from dataclasses import dataclass

from . import _core
from ._coding import model_or_sound
from ._errors import warn
from ._jobs import run
from ._model import Model
from ._sound import Audio, Sound, has_rate, hold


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
    samples = run(_core.synthesize(found, {}, None, 0, found["length"]))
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
