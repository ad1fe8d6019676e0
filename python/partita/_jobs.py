"""Waits for the compiled layer's work, which runs on threads of its own."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from . import _core
from ._errors import Error, PartitaNotice, PartitaWarning, warn
from ._values import whole

Progress = Callable[[float], object]
T = TypeVar("T")
STOPPING_SECONDS = 0.25


def run(job: _core.Job[T], progress: Progress | None = None,
        answer: Callable[[dict[str, Any]], object] | None = None,
        reword: Callable[[str], str] = str) -> T:
    """Returns the job's result. Any exception here, Ctrl-C's included, first stops the work.

    `reword` changes the message of each error and warning.
    """
    shown = 0.0
    try:
        while not job.wait():
            while answer and (question := job.question()):
                job.answer(answer(question))
            if progress and shown < job.done() < 1:
                progress(shown := job.done())
    except BaseException:
        job.stop()
        # Work that is slow to notice, or is waiting for a pipe, ends later and has no effect.
        patience = time.monotonic() + STOPPING_SECONDS
        while not job.wait() and time.monotonic() < patience:
            pass
        raise
    try:
        result, remarks = job.result()
    except Error as error:
        error.args = (reword(str(error)),)
        raise
    for is_warning, message in remarks:
        warn(reword(message), PartitaWarning if is_warning else PartitaNotice)
    if progress:
        progress(1.0)
    return result


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Within `with threads(n):`, partita uses at most n threads in the whole process.

    No result depends on their number.
    """
    limit = _core.ThreadLimit(whole("the number of threads", count, 1, 4096))
    try:
        yield
    finally:
        del limit
