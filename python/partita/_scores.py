"""A score's rows as the text of a table, so that one reader checks them and files alike."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any, Union

from ._errors import UsageError
from ._notes import NoteFacts
from ._values import Path, Plain, is_path, origin

#: A path, or a row for each note.
Score = Union[Path, Iterable[Any]]


def columns_of(row: Any) -> Mapping[str, Any]:
    if isinstance(row, NoteFacts):
        return {name: getattr(row, name)
                for name in ("start", "end", "hz", "id", "instrument", "confidence")}
    if isinstance(row, Mapping):
        return row
    cells = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else []
    if len(cells) not in (3, 4):
        raise UsageError("a row of score is a Note, a dict of a table's columns, or (start, end, "
                         f"MIDI key or name) and perhaps an instrument, not {row!r}")
    return dict(zip(("start", "end", "note" if isinstance(cells[2], str) else "midi", "instrument"),
                    cells))


def score_table(score: Score) -> Plain:
    if is_path(score):
        return origin(score)
    if not isinstance(score, Iterable):
        raise UsageError(f"score must be a path, or rows, not {score!r}")
    rows = [columns_of(row) for row in score]
    header = list(dict.fromkeys(name for row in rows for name in row)) or ["start", "end", "midi"]
    if len({frozenset({"midi", "note", "hz"} & row.keys()) for row in rows}) > 1:
        raise UsageError("the rows of score must all give their pitch in one way")
    text = io.StringIO()
    writer = csv.DictWriter(text, header, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return {"name": "score, where row 0 is line 2", "content": text.getvalue()}
