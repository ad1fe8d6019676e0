"""The notes of a model."""

from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._jobs import run
from ._layers import Partial, Partials
from ._values import Plain


@dataclass(frozen=True, eq=False)
class Curve:
    """A frequency and a level, every 10 ms."""

    time: NDArray[np.float64]
    hz: NDArray[np.float64]
    level_db: NDArray[np.float64]


@dataclass(frozen=True)
class NoteFacts:
    """A line of `partita notes`."""

    voice: int  #: the id that it had when it was found
    start: float
    end: float
    name: str  #: such as "F#3"
    hz: float
    level_db: float  #: the peak of all harmonics together; a full-scale sine has 0
    confidence: float
    vibrato_hz: float  #: 0 if it has none
    vibrato_cents: float
    decay_db_per_s: float
    stiffness: float
    id: int  #: no edit or transform changes it
    instrument: str  #: as a score names it


@dataclass(frozen=True, eq=False)
class Note(NoteFacts):
    """One note, or one voiced stretch of speech, with its curves and its partials."""

    contour: Curve = field(repr=False)
    harmonics: dict[int, Curve] = field(repr=False)  #: 1 is the fundamental
    partials: list[Partial] = field(repr=False)  #: views of the model's columns


def named(notes: list[Plain]) -> list[Plain]:
    names = run(_core.note_names([note["hz"] for note in notes]))
    facts = [field.name for field in fields(NoteFacts) if field.name != "name"]
    return [{fact: note[fact] for fact in facts} | {"name": name}
            for note, name in zip(notes, names)]


def curves_in(points: Plain, notes: int) -> list[dict[int, Curve]]:
    """For each note, a curve for each harmonic. The points are sorted by both."""
    note, harmonic = points["note"], points["harmonic"]
    changes = np.flatnonzero((note[1:] != note[:-1]) | (harmonic[1:] != harmonic[:-1])) + 1
    edges = [0, *changes, len(note)] if len(note) else []
    curves: list[dict[int, Curve]] = [{} for _ in range(notes)]
    for first, end in zip(edges, edges[1:]):
        curves[note[first]][int(harmonic[first])] = Curve(
            *(points[name][first:end] for name in ("time", "hz", "level_db")))
    return curves


def notes_in(found: Plain, partials: Partials) -> list[Note]:
    count = len(found["notes"])
    silent = Curve(np.empty(0), np.empty(0), np.empty(0))
    notes = [Note(**note, contour=contour.get(0, silent), harmonics=harmonics, partials=[])
             for note, contour, harmonics in zip(named(found["notes"]),
                                                 curves_in(found["contours"], count),
                                                 curves_in(found["harmonics"], count))]
    owned = np.flatnonzero(found["partial_notes"] >= 0)
    for owner, partial in zip(found["partial_notes"][owned], partials._rows(owned)):
        notes[owner].partials.append(partial)
    return notes
