"""One call for one sound, or for a list of them."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from ._errors import Error, UsageError, warn
from ._jobs import Progress
from ._model import Model
from ._sound import Recording
from ._values import Path, is_path

Corpus = Iterable[Model | Recording | Path]
T = TypeVar("T")
Reader = Callable[[Any, Progress | None], T]


def listed(source: Any) -> Any:
    """An iterator, such as `Path.glob` gives, can be looked at only once."""
    return list(source) if isinstance(source, Iterator) else source


def is_corpus(source: object) -> bool:
    """Any other list holds samples."""
    return isinstance(source, (list, tuple)) and len(source) > 0 and all(
        is_path(one) or isinstance(one, (Model, Recording)) for one in source)


def name_of(source: object, index: int) -> str:
    return os.fsdecode(source) if is_path(source) else str(index)


def read_each(corpus: list[Any], read: Reader[T], progress: Progress | None) -> dict[int, T]:
    """The results by index. A source that fails is a warning and has none, unless all do."""
    results: dict[int, T] = {}
    for index, source in enumerate(corpus):
        def advance(done: float) -> None:
            if progress and done < 1:
                progress((index + done) / len(corpus))

        try:
            results[index] = read(source, advance)
        except UsageError:
            raise
        except Error as error:
            if index + 1 == len(corpus) and not results:
                raise
            warn(str(error))
        if progress:
            progress((index + 1) / len(corpus))
    return results


def one_or_each(source: Any, read: Reader[T], progress: Progress | None) -> T | dict[str, T]:
    source = listed(source)
    if not is_corpus(source):
        return read(source, progress)
    return {name_of(source[index], index): result
            for index, result in read_each(source, read, progress).items()}
