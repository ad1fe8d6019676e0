"""The steps of `Model.edit`, on the compiled layer's plain models."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _core
from ._errors import UsageError, warn
from ._jobs import run
from ._values import LAYERS, PARTS, Plain, bounds, flags, names_in, number, pair, whole

CONDITIONS = ("layers", "time", "freq", "duration", "level", "voice", "note", "harmonics", "parts")
ACTIONS = ("drop", "keep", "gain", "shift", "delay")
#: What each keyword needs beside it.
NEEDS = {"amount": "morph", "at": "mix"}
RANGES = {"time", "freq", "duration", "level", "harmonics", "crop"}
MODELS = {"morph", "mix"}
LARGEST_GAIN_DB = 200
LARGEST_INDEX = 10**6


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) else [value]


def check_combination(asked: Plain) -> None:
    selects, acts = (asked.keys() & set(names) for names in (CONDITIONS, ACTIONS))
    if not asked:
        raise UsageError("name an edit")
    if selects and not acts:
        raise UsageError(f"say what to do with the selection: {', '.join(ACTIONS)}")
    if "drop" in acts and len(acts) > 1:
        raise UsageError(f"drop leaves nothing for {min(acts - {'drop'})}")
    if acts & {"drop", "keep"} and not selects:
        raise UsageError(f"select something, by {', '.join(CONDITIONS)}")
    for name, need in NEEDS.items():
        if name in asked and need not in asked:
            raise UsageError(f"{name} needs {need}")


def harmonic_range(given: Any) -> Plain:
    ends = pair("harmonics", given if isinstance(given, Iterable) else [given] * 2, "(from, to)")
    low = 1 if ends[0] is None else whole("harmonics", ends[0], 1, LARGEST_INDEX)
    high = math.inf if ends[1] is None else whole("harmonics", ends[1], low, LARGEST_INDEX)
    return {"low": low, "high": high}


def selection_of(asked: Plain) -> Plain:
    selection: Plain = {name.replace("freq", "hz"): bounds(name, asked.get(name))
                        for name in ("time", "freq", "duration", "level")}
    selection["layers"] = flags("layers", asked.get("layers"), LAYERS)
    selection["parts"] = flags("parts", asked.get("parts"), PARTS)
    if "voice" in asked:
        selection["voices"] = [whole("voice", one, 0, LARGEST_INDEX) for one in asked["voice"]]
        if not selection["voices"]:  # to the library, that would be no condition
            raise UsageError("voice names no voice")
    if "note" in asked:
        selection["keys"] = run(_core.named_keys(",".join(asked["note"])))
    if "harmonics" in asked:
        selection["harmonics"] = harmonic_range(asked["harmonics"])
    return selection


def change_selection(model: Plain, asked: Plain) -> Plain:
    selection = selection_of(asked)
    limits = {"shift": _core.MAX_SEMITONES, "delay": _core.MAX_SECONDS, "gain": LARGEST_GAIN_DB}
    semitones, seconds, db = (number(name, asked.get(name, 0), -limit, limit)
                              for name, limit in limits.items())
    by = {"semitones": semitones, "seconds": seconds,
          "gain": 0 if "drop" in asked else 10 ** (db / 20)}
    if asked.keys() & {"voice", "note", "harmonics"}:
        if not run(_core.count_named_notes(model, selection)):
            warn("no note is selected; notes() lists those of the model")
    if "keep" in asked:
        model, selection = run(_core.scale(model, selection, 1, 0)), {}
    return run(_core.shift(model, selection, by))


def seconds_of(model: Plain) -> float:
    return float(model["length"] / model["rate"])


def crop(model: Plain, given: Any) -> Plain:
    low, high = bounds("crop", given).values()
    if low >= seconds_of(model) or high <= 0:
        raise UsageError(f"crop lies outside the model, which lasts {seconds_of(model):.3f} s")
    return run(_core.crop(model, max(low, 0), min(high, seconds_of(model))))


def description(asked: Plain) -> str:
    """The tool's command line for the same edit, which the provenance keeps."""
    def word(value: Any) -> str:
        return "" if value is None else value if isinstance(value, str) else f"{value:.12g}"

    words = ["edit"]
    for name, value in asked.items():
        words.append("--" + name.replace("_", "-"))
        if value is not True and name not in MODELS:
            values = [value] if isinstance(value, str) else listed(value)
            words.append((":" if name in RANGES else ",").join(map(word, values)))
    return " ".join(words)


def edit(model: Plain, keywords: Plain) -> Plain:
    """`keywords` come in the tool's order."""
    asked = {name: value.item() if isinstance(value, np.generic) else value
             for name, value in keywords.items()}
    asked = {name: value for name, value in asked.items()
             if value is not None and value is not False}
    for name in asked.keys() & {"layers", "parts", "note", "voice"}:
        asked[name] = (listed if name == "voice" else names_in)(asked[name])
    check_combination(asked)
    model = change_selection(model, asked)
    if "crop" in asked:
        model = crop(model, asked["crop"])
    if "reverse" in asked:
        model = run(_core.reverse(model))
    if "morph" in asked:
        amount = number("amount", asked.get("amount", 0.5), 0, 1)
        model = run(_core.morph(model, asked["morph"], amount))
    for other in asked.get("mix", []):
        start = number("at", asked.get("at", 0), 0, _core.MAX_SECONDS)
        model = run(_core.mix(model, run(_core.crop(other, -start, seconds_of(other)))))
    model["provenance"]["transforms"].append(description(asked))
    return model
