"""The steps of `Model.edit`, on the compiled layer's plain models."""

import math
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _core
from ._errors import UsageError, warn
from ._jobs import run
from ._values import (LAYERS, PARTS, Plain, bounds, flags, is_path, names_in, number, origin, pair,
                      table, whole)
from ._warp import freezes_in, make_warp

CONDITIONS = ("layers", "time", "freq", "duration", "level", "voice", "note", "harmonics", "parts")
ACTIONS = ("drop", "keep", "gain", "shift", "delay", "vibrato", "tune")
#: What each keyword needs beside it.
NEEDS = {"amount": "morph", "at": "mix"}
RANGES = {"time", "freq", "duration", "level", "harmonics", "crop", "freeze", "amount"}
MODELS = {"envelope_from", "morph", "mix"}
#: The tool does these in one pass, which rounds once.
ONE_PASS = {"layers", "time", "freq", "duration", "level", "drop", "keep", "gain"}
MIDDLE_C = 60
LONGEST_ROOT = 4  # letters, as in Bb-1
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
    if selects and acts & {"shift", "delay"} and acts & {"tune", "vibrato"} and "keep" not in acts:
        raise UsageError("notes that have moved are no longer the selection; give tune or vibrato "
                         "to a second edit")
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


def is_scale_file(scale: Any) -> bool:
    return not isinstance(scale, str) or scale.lower().endswith(".scl") or "/" in scale


def scale_of(given: Any) -> Plain:
    """A name, or a Scala file with or without a root ahead of it."""
    if not is_scale_file(given):
        return run(_core.named_scale(given))
    root, colon, path = os.fspath(given).partition(":")
    if not colon or len(root) > LONGEST_ROOT:
        return run(_core.read_scale(origin(given), MIDDLE_C))
    keys = run(_core.named_keys(root))
    # A root without an octave lies from middle C up.
    return run(_core.read_scale(origin(path), min(keys[keys >= MIDDLE_C], default=keys[-1])))


def is_amount_map(amount: Any) -> bool:
    return is_path(amount) or any(isinstance(row, Iterable) for row in listed(amount))


def amounts_of(given: Any, model: Plain) -> list[Plain]:
    if is_amount_map(given):
        file = table("amount", given, "time (s), amount")
        return run(_core.read_amounts(file, model["rate"], model["length"]))
    ends = pair("amount", given, "(from, to)") if isinstance(given, Iterable) else [given] * 2
    return [{"time": time, "share": number("amount", share, 0, 1)}
            for time, share in zip((0, seconds_of(model)), ends)]


def change_selection(model: Plain, asked: Plain) -> Plain:
    selection = selection_of(asked)
    limits = {"shift": _core.MAX_SEMITONES, "delay": _core.MAX_SECONDS, "gain": LARGEST_GAIN_DB}
    semitones, seconds, db = (number(name, asked.get(name, 0), -limit, limit)
                              for name, limit in limits.items())
    by = {"semitones": semitones, "seconds": seconds,
          "gain": 0 if "drop" in asked else 10 ** (db / 20)}
    if asked.keys() & {"voice", "note", "harmonics", "tune", "vibrato"}:
        if not run(_core.count_named_notes(model, selection)):
            warn("no note is selected; notes() lists those of the model")
    if asked.keys() <= ONE_PASS:
        return run(_core.scale(model, selection, by["gain"], 0 if "keep" in asked else 1))
    if "keep" in asked:
        model, selection = run(_core.scale(model, selection, 1, 0)), {}
    model = run(_core.shift(model, selection, by))
    if "vibrato" in asked:
        model = run(_core.scale_vibrato(model, number("vibrato", asked["vibrato"]), selection))
    if "tune" in asked:  # it renames notes, so it comes last
        model = run(_core.tune(model, scale_of(asked["tune"]), selection))
    return model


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
    for name, given in asked.items():
        is_file = (name in MODELS or (name == "tune" and is_scale_file(given))
                   or (name == "amount" and is_amount_map(given)))
        for value in given if name in ("freeze", "mix") else [given]:
            words.append("--" + name.replace("_", "-"))
            if value is not True and not is_file:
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
    if "tune" in asked and not is_path(asked["tune"]):
        asked["tune"] = ",".join(asked["tune"])
    check_combination(asked)
    model = change_selection(model, asked)
    if "freeze" in asked:
        freezes = freezes_in(asked["freeze"], seconds_of(model))
        asked["freeze"] = [one.values() for one in freezes]
        warp = make_warp(model["rate"], model["length"], {"freezes": freezes})
        model = run(_core.apply_warp(model, warp))
    if "crop" in asked:
        model = crop(model, asked["crop"])
    if "reverse" in asked:
        model = run(_core.reverse(model))
    if "envelope_from" in asked:
        model = run(_core.with_envelope_of(model, asked["envelope_from"]))
    if "morph" in asked:
        model = run(_core.morph(model, asked["morph"], amounts_of(asked.get("amount", 0.5), model)))
    for other in asked.get("mix", []):
        start = number("at", asked.get("at", 0), 0, _core.MAX_SECONDS)
        model = run(_core.mix(model, run(_core.crop(other, -start, seconds_of(other)))))
    model["provenance"]["transforms"].append(description(asked))
    return model
