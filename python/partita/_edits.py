"""Puts the keywords of `Model.edit` as the library's edit request takes them."""

from collections.abc import Callable, Iterable
from typing import Any

from ._errors import UsageError
from ._values import Plain, ends, file_name, is_path, names_in, number, pair, table
from ._warp import freezes_in


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not is_path(value) else [value]


def names(name: str, given: Any) -> str:
    return ",".join(names_in(given))


def index_range(name: str, given: Any) -> Plain:
    return ends(name, given if isinstance(given, Iterable) else (given, given))


def indices(name: str, given: Any) -> list[Plain]:
    return [ends(name, (index, index)) for index in listed(given)]


def scale(name: str, given: Any) -> str | bytes:
    if isinstance(given, str) or not is_path(given):
        return file_name(names(name, given))
    path = file_name(given)
    return path if b"/" in path else b"./" + path  # so that it is not taken for a scale's name


def reference(name: str, given: Any) -> Plain:
    return {"hz": None if given == "auto" else number(name, given)}


def model(name: str, given: Any) -> Any:
    return file_name(given) if is_path(given) else given._plain()


def models(name: str, given: Any) -> list[Any]:
    return [model(name, one) for one in listed(given)]


def amount(name: str, given: Any) -> Plain:
    if is_path(given) or any(isinstance(row, Iterable) for row in listed(given)):
        return {"table": table(name, given, "time (s), amount")}
    first, last = pair(name, given, "(from, to)") if isinstance(given, Iterable) else [given] * 2
    return {"from": number(name, first), "to": number(name, last)}


def grid(name: str, given: Any) -> Plain:
    values = [number(name, value) for value in listed(given)]
    if len(values) not in (2, 3):
        raise UsageError(f"{name} is (beats a minute, steps a beat), and then perhaps a first beat")
    return dict(zip(("tempo", "steps", "first_beat"), values))


#: Any other keyword is a number.
FORMS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["drop", "keep", "reverse", "join", "copy", "formant", "align"],
                    lambda name, given: bool(given)),
    **dict.fromkeys(["layers", "note", "parts"], names),
    **dict.fromkeys(["time", "freq", "duration", "level", "crop"], ends),
    **dict.fromkeys(["envelope_from", "morph"], model),
    **dict.fromkeys(["id", "voice"], indices),
    **dict.fromkeys(["tune", "key"], scale),
    "harmonics": index_range, "amount": amount, "mix": models, "quantize": grid,
    "instrument": lambda name, given: listed(given),
    "contour": lambda name, given: table(name, given, "time (s), frequency (Hz)", unknown=0),
    "reference": reference, "kbm": lambda name, given: file_name(given),
    "freeze": lambda name, given: freezes_in(given)}


def request(keywords: Plain) -> Plain:
    return {name.replace("_", "-"): FORMS.get(name, number)(name, given)
            for name, given in keywords.items() if given is not None}
