"""Errors and warnings."""

import inspect
import re
import warnings


class Error(Exception):
    """The work could not be done: bad data, a limit passed, or a file that cannot be used."""


class UsageError(Error, ValueError):
    """The request itself is wrong: an unknown name, or a value outside its range."""


class PartitaWarning(UserWarning):
    """Sound was changed or left out, or a choice had no effect."""


class PartitaNotice(PartitaWarning):
    """The sound is whole, but something else was changed or left out."""


def in_keywords(message: str) -> str:
    """The library calls each field of a request by its flag."""
    flag = re.compile(r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?![\w./-])")
    return flag.sub(lambda found: found[1].replace("-", "_"),
                    message.replace("--help lists", "help(Model.edit) lists"))


def warn(message: str, category: type[PartitaWarning] = PartitaWarning) -> None:
    """Points at the line that called into the package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
