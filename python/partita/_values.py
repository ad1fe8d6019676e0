"""Checks arguments, and puts them as the compiled layer takes them."""

import math
import numbers
import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeGuard, Union

import numpy as np
from numpy.typing import ArrayLike

from ._errors import UsageError

Plain = dict[str, Any]
Path = Union[str, os.PathLike[str]]
#: From and to. None leaves an end open.
Range = tuple[float | None, float | None]
#: Several names, or one string that lists them with commas.
Names = str | Iterable[str]
#: A file as the tools read it, or rows of two numbers.
Table = Union[Path, ArrayLike]

LAYERS = ("transients", "partials", "atoms", "noise", "residual")


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, (np.ndarray, np.generic)) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or math.isnan(value):
        raise UsageError(f"{name} must be a number, not {value!r}")
    if not low <= float(value) <= high:
        raise UsageError(f"{name} must be from {low:g} to {high:g}, not {value}")
    return float(value)


def whole(name: str, value: object, low: float = 0, high: float = 2**53) -> int:
    """Takes 44100.0 too."""
    checked = number(name, value, low, high)
    if not checked.is_integer():
        raise UsageError(f"{name} must be a whole number, not {value}")
    return int(checked)


def choice(name: str, value: object, choices: Sequence[str]) -> int:
    """Its place among the choices, which is its number as an enum."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise UsageError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value.lower())


def names_in(names: Names) -> list[str]:
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)


def flags(name: str, names: Names | None, choices: Sequence[str]) -> Plain:
    """Whether each choice is among the names. None is all of them."""
    chosen = {choice(f"each of {name}", one, choices)
              for one in names_in(choices if names is None else names)}
    return {one: n in chosen for n, one in enumerate(choices)}


def pair(name: str, given: object, meaning: str) -> list[Any]:
    both = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if len(both) != 2:
        raise UsageError(f"{name} must be a pair {meaning}, not {given!r}")
    return both


def ends(name: str, given: object) -> dict[str, float]:
    first, last = pair(name, given, "(from, to)")
    return {"low": -math.inf if first is None else number(name, first),
            "high": math.inf if last is None else number(name, last)}


def bounds(name: str, given: Range | None) -> dict[str, float]:
    both = ends(name, (None, None) if given is None else given)
    if both["low"] >= both["high"]:
        raise UsageError(f"{name} must run from low to high, not {given!r}")
    return both


def sample_at(seconds: float, rate: int, length: int) -> int:
    """The nearest within the sound. Halves round up, as in the tools."""
    return math.floor(min(max(seconds * rate, 0), length) + 0.5)


def span(time: Range | None, rate: int, length: int) -> tuple[int, int]:
    """The first sample of these seconds, and their count."""
    first, end = (sample_at(seconds, rate, length) for seconds in bounds("time", time).values())
    if time is not None and first == end:
        raise UsageError(f"time lies outside the sound, which lasts {length / rate:g} s")
    return first, end - first


def is_path(value: object) -> TypeGuard[Path]:
    return isinstance(value, (str, os.PathLike))


def file_name(path: Path) -> bytes:
    name = os.fsencode(path)
    if b"\0" in name:
        raise UsageError(f"the path {path!r} holds a zero byte")
    return b"./-" if name == b"-" else name  # to the library, "-" is a standard stream


def extension(path: Path) -> str:
    return os.path.splitext(os.fsdecode(path))[1][1:].lower()


def origin(source: Path | bytes) -> Plain:
    """A file, or the bytes of one."""
    if isinstance(source, (bytes, bytearray, memoryview)):
        return {"name": "the bytes", "content": bytes(source)}
    return {"name": file_name(source)}


def table(name: str, given: Table, header: str, unknown: float | None = None) -> Plain:
    """Rows become the text of a file with that header, so that one reader checks them both.

    `unknown` takes the place of NaN.
    """
    if is_path(given):
        return origin(given)
    try:
        rows = np.array(given, float)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if isinstance(given, tuple) and len(given) == 2 and rows.ndim == 2:
        if rows.shape[1] == 2 and isinstance(given[0], tuple):
            raise UsageError(f"{name} could be two rows or two columns: write rows as a list, "
                             "[(t0, v0), (t1, v1)], or columns as a tuple of lists, "
                             "([t0, t1], [v0, v1])")
        rows = rows.T
    if unknown is not None:
        rows[np.isnan(rows)] = unknown
    if rows.ndim != 2 or rows.shape[1] != 2:
        raise UsageError(f"{name} must be a path, or have the shape (rows, 2): {header}")
    lines = [header, *(f"{first!r}, {second!r}" for first, second in rows.tolist())]
    return {"name": f"{name}, where row 0 is line 2", "content": "\n".join(lines)}
