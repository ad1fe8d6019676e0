"""Edits from file to file."""

import inspect
from typing import Any

from . import _core, _edits
from ._errors import UsageError, in_keywords
from ._jobs import Progress, run
from ._model import Model
from ._sound import encoding_of, report_level
from ._values import Path, file_name


def edit(source: Path, output: Path | None = None, *, in_place: bool = False,
         format: str | None = None, subtype: str | None = None, clip: bool = False,
         tags: str | None = None, progress: Progress | None = None, **edits: Any) -> None:
    """Edits a file of audio or a model, as `partita edit` does, without holding its sound.

    output:    audio if its name or `format` says so, and else a model.
    in_place:  replace `source` instead, in its own format and with all of its tags.
    format, subtype, clip, tags:  as for `write_audio`.
    edits:     the keywords of `Model.edit`.
    """
    if in_place == (output is not None):
        raise UsageError("give either an output, or in_place=True")
    if in_place and (format or subtype):
        raise UsageError("in_place keeps the file's format, and cannot go with format or subtype")
    inspect.signature(Model.edit).bind(None, **edits)  # raises TypeError for an unknown keyword
    level = run(_core.edit_file(file_name(source), _edits.request(edits),
                                None if output is None else file_name(output),
                                encoding_of(format, subtype, clip),
                                tags or ("all" if in_place else "safe")),
                progress, reword=in_keywords)
    report_level(output or source, level)
